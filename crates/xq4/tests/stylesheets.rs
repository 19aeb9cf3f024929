//! Stylesheets, through the public API.

#![cfg(feature = "xslt")]

use std::sync::{Arc, Mutex};

use xq4::{Compiler, Document, FileSystem, Query, Result, Stylesheet};

const SOURCE: &str = "<r><a k='x'>1</a><b k='y'>2</b><a k='y'>3</a></r>";

fn stylesheet(version: &str, declarations: &str) -> Stylesheet {
    Stylesheet::from_text(format!(
        "<x:stylesheet version='{version}' xmlns:x='http://www.w3.org/1999/XSL/Transform' \
         xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:exsl='http://exslt.org/common' \
         exclude-result-prefixes='xs exsl'><x:output omit-xml-declaration='yes' indent='no'/>\n{declarations}</x:stylesheet>"
    ))
}

fn results(query: &Query) -> Result<Vec<String>> {
    query.run().context(&Document::parse(SOURCE)?).transform()?.iter().map(|result| result.serialize()).collect()
}

/// The principal result or the error code, which must not depend on the optimiser.
fn outcome(version: &str, declarations: &str) -> String {
    let [optimized, plain] = [true, false].map(|optimizes| {
        let query = Compiler::new().optimize(optimizes).xslt(&stylesheet(version, declarations));
        query.and_then(|query| results(&query)).map_or_else(|error| error.name().local().into(), |all| all[0].clone())
    });
    assert_eq!(optimized, plain, "{declarations}");
    optimized
}

fn at_root(version: &str, body: &str) -> String {
    outcome(version, &format!("<x:template match='/'>{body}</x:template>"))
}

#[test]
fn the_rule_of_highest_priority_wins_and_can_pass_on() {
    let rules = "<x:template match='a[@k = \"y\"]'>[<x:next-match/>]</x:template><x:template match='a'>A</x:template>";
    assert_eq!(outcome("3.0", rules), "A2[A]");
    assert_eq!(outcome("2.0", "<x:template match='r/a | a[1]'>(<x:next-match/>)</x:template>"), "(1)2(3)");
}

#[test]
fn tunnel_parameters_pass_through_built_in_rules() {
    let rules = "<x:template match='/'><x:apply-templates><x:with-param name='p' select='7' tunnel='yes'/>\
                 </x:apply-templates></x:template>\
                 <x:template match='b'><x:param name='p' tunnel='yes'/><x:value-of select='$p'/></x:template>";
    assert_eq!(outcome("2.0", rules), "173");
}

#[test]
fn keys_groups_and_numbers() {
    let key = "<x:key name='k' match='*' use='@k'/><x:template match='/'><x:value-of select='key(\"k\", \"y\")'/></x:template>";
    assert_eq!(outcome("2.0", key), "2 3");
    assert_eq!(outcome("1.0", key), "2");
    let groups = "<x:for-each-group select='r/*' group-by='@k'><x:sort select='@k' order='descending'/>\
                  <g><x:value-of select='sum(current-group())'/></g></x:for-each-group>";
    assert_eq!(at_root("2.0", groups), "<g>5</g><g>1</g>");
    assert_eq!(at_root("1.0", "<x:for-each select='//a'><x:number format='i.'/></x:for-each>"), "i.ii.");
}

#[test]
fn version_1_has_the_conversions_of_xpath_1_and_exslt() {
    assert_eq!(at_root("1.0", "<x:value-of select='round(none)'/>"), "NaN");
    assert_eq!(at_root("1.0", "<x:value-of select='r/* + \"1\"'/>"), "2");
    assert_eq!(at_root("1.0", "<x:value-of select='substring(\"abc\", 2)'/>"), "bc");
    let fragment = "<x:variable name='v'><i/><i/></x:variable><x:value-of select='count(exsl:node-set($v)/i)'/>";
    assert_eq!(at_root("1.0", fragment), "2");
}

#[test]
fn duplicate_keys_follow_their_policy() {
    for (policy, expected) in [("use-first", "1"), ("use-last", "2"), ("combine", "1 2"), ("reject", "XTDE3365")] {
        let body = format!(
            "<x:variable name='m' as='map(*)'><x:map select='{{0: 1}}, {{0: 2}}' duplicates='\"{policy}\"'/></x:variable>\
             <x:value-of select='$m?0'/>"
        );
        assert_eq!(at_root("4.0", &body), expected);
    }
}

#[test]
fn html_5_is_the_default_from_version_4() {
    assert_eq!(at_root("1.0", "<html/>"), "<html></html>");
    assert_eq!(at_root("4.0", "<html/>"), "<!DOCTYPE html><html></html>");
}

#[test]
fn errors_have_their_codes_and_lines() {
    assert_eq!(
        at_root("3.0", "<x:variable name='v' as='xs:integer'>a</x:variable><x:copy-of select='$v'/>"),
        "XTTE0570"
    );
    assert_eq!(at_root("3.0", "<x:call-template name='absent'/>"), "XTSE0650");
    assert_eq!(at_root("3.0", "<e><x:apply-templates select='.'/></e>"), "XPDY0130");
    let unbound = stylesheet("3.0", "<x:template match='/'>\n<x:value-of select='$absent'/></x:template>");
    let error = Compiler::new().xslt(&unbound).unwrap_err().to_string();
    assert!(error.contains("XPST0008") && error.contains("3:"), "{error}");
}

#[test]
fn messages_and_secondary_results_reach_the_host() {
    let rule = "<x:template match='b'><x:message select='string(@k)'/>\
                <x:result-document href='b.xml'><x:copy-of select='.'/></x:result-document></x:template>";
    let query = Compiler::new().xslt(&stylesheet("3.0", rule)).unwrap();
    let (source, messages) = (Document::parse(SOURCE).unwrap(), Arc::new(Mutex::new(Vec::new())));
    let kept = messages.clone();
    let run = query.run().context(&source).output_uri("file:///out/main.xml");
    let all = run.on_message(move |message| kept.lock().unwrap().push(message)).transform().unwrap();
    let found: Vec<_> = all.iter().map(|result| format!("{} {}", result.uri(), result.serialize().unwrap())).collect();
    assert_eq!(found, ["file:///out/main.xml 13", "file:///out/b.xml <b k=\"y\">2</b>"]);
    assert_eq!(xq4::Value::from(messages.lock().unwrap()[0].content()).to_string(), "y");
}

#[test]
fn a_stylesheet_reads_only_what_the_host_grants() {
    let place = tempfile::tempdir().unwrap();
    let module = "<e x:version='3.0' xmlns:x='http://www.w3.org/1999/XSL/Transform'>secret</e>";
    std::fs::write(place.path().join("a.xsl"), module).unwrap();
    let uri = FileSystem::uri_of(place.path().join("a.xsl"));
    for route in [
        format!("<x:include href='{uri}'/>"),
        format!("<x:template match='/'><x:copy-of select='document(\"{uri}\")'/></x:template>"),
        format!(
            "<x:template match='/'><x:source-document href='{uri}'><x:copy-of select='.'/></x:source-document></x:template>"
        ),
        format!(
            "<x:variable name='v' static='yes' select='string(doc(\"{uri}\"))'/><x:template match='/'><x:value-of select='$v'/></x:template>"
        ),
    ] {
        let run = |compiler: Compiler| compiler.xslt(&stylesheet("3.0", &route)).and_then(|query| results(&query));
        assert!(run(Compiler::new()).is_err(), "{route}");
        let granted = run(Compiler::new().resolver(FileSystem::directory(place.path())));
        assert!(granted.unwrap()[0].contains("secret"), "{route}");
    }
}

#[test]
fn regular_expressions_may_be_compiled_and_have_named_groups() {
    let by_name = "<x:analyze-string select='\"a1 b2\"' regex='(?&lt;digit>\\d)'>\
                   <x:matching-substring select='regex-group(\"digit\"), regex-groups()?digit?position'/></x:analyze-string>";
    assert_eq!(at_root("4.0", by_name), "1 2 2 5");
    let compiled = "<x:analyze-string select='\"aXb\"' compiled-regex='regex(\"x\", \"i\")'>\
                    <x:non-matching-substring select='.'/></x:analyze-string>";
    assert_eq!(at_root("4.0", compiled), "a b");
}

#[test]
fn groups_merge_while_a_test_holds() {
    let groups = "<x:for-each-group select='1, 10, 2, 11, 3' merge-when='$group-a = $group-b ! (. - 1, . + 1)'>\
                  <g><x:value-of select='current-group()'/></g></x:for-each-group>";
    assert_eq!(at_root("4.0", groups), "<g>1 2 3</g><g>10 11</g>");
}

#[test]
fn applied_templates_may_have_a_separator() {
    assert_eq!(at_root("4.0", "<x:apply-templates select='r/*' separator='{count(r/*)};'/>"), "13;23;3");
}

#[test]
fn a_record_type_has_a_constructor_with_defaults() {
    let point = "<x:record-type name='Q{urn:p}point' constructor='yes'><x:field name='x' as='xs:integer'/>\
                 <x:field name='y' as='xs:integer' default='7'/></x:record-type>\
                 <x:template match='/'><x:apply-templates select='Q{urn:p}point(1), { \"x\": 2, \"y\": 3 }, { \"x\": 4 }'/></x:template>\
                 <x:template match='~Q{urn:p}point'>(<x:value-of select='?x, ?y'/>)</x:template>";
    assert_eq!(outcome("4.0", point), "(1 7)(2 3)");
}

#[test]
fn an_evaluated_expression_reads_files_only_if_it_is_trusted() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.txt"), "read").unwrap();
    let files = FileSystem::directory(folder.path());
    let compiler = Compiler::new().base_uri(files.base_uri()).resolver(files);
    let run = |trusted: &str| {
        let rule = format!(
            "<x:template match='/'><x:evaluate xpath='\"unparsed-text(&apos;a.txt&apos;)\"' {trusted}/></x:template>"
        );
        results(&compiler.xslt(&stylesheet("4.0", &rule)).unwrap())
    };
    assert_eq!(run("trusted='yes'").unwrap(), ["read"]);
    assert_eq!(run("").unwrap_err().code(), "FOUT1170");
}

#[test]
fn an_output_definition_has_the_parameters_of_csv_and_indentation() {
    let csv = "<x:output method='csv' csv-separator=';' csv-header='yes'/>\
               <x:template match='/'><x:sequence select='{ \"columns\": (\"k\", \"n\"), \"rows\": r/a ! [string(@k), string()] }'/></x:template>";
    assert_eq!(outcome("4.0", csv).lines().collect::<Vec<_>>(), ["k;n", "x;1", "y;3"]);
    let indented = "<x:result-document indent='yes' indent-unit='&#9;'><a><b/></a></x:result-document>";
    assert_eq!(at_root("4.0", indented).trim_end(), "<a>\n\t<b/>\n</a>");
}

#[test]
fn unescaped_text_passes_through_a_variable_only_in_version_1() {
    let body = "<x:variable name='v'><p><x:text disable-output-escaping='yes'>&lt;</x:text>&lt;</p></x:variable><x:copy-of select='$v'/>";
    assert_eq!(at_root("1.0", body), "<p><&lt;</p>");
    assert_eq!(at_root("2.0", body), "<p>&lt;&lt;</p>");
}

#[test]
fn text_is_cdata_only_in_markup() {
    let text = "<x:text cdata='yes'>&lt;</x:text>";
    let body = format!("<p><x:attribute name='a'>{text}</x:attribute>{text}&lt;</p>");
    assert_eq!(at_root("4.0", &body), "<p a=\"&lt;\"><![CDATA[<]]>&lt;</p>");
    assert_eq!(
        at_root("4.0", &format!("<x:result-document method='html'><p>{text}</p></x:result-document>")),
        "<p>&lt;</p>"
    );
}

#[test]
fn version_1_forgives_what_libxslt_forgives() {
    for (body, code) in [
        ("<x:if test='absent'><x:call-template name='absent'/></x:if><p/>", "XTSE0650"),
        ("<p x:use-attribute-sets='absent'/>", "XTSE0710"),
        ("<x:if test='r' colour='red'><p/></x:if>", "XTSE0090"),
    ] {
        assert_eq!([at_root("1.0", body), at_root("2.0", body)], ["<p/>", code]);
    }
    assert_eq!(at_root("1.0", "<x:call-template name='absent'/>"), "XTSE0650");
    let fragment = "<x:output doctype-system='d'/><x:template match='/'><p/><p/></x:template>";
    assert_eq!([outcome("1.0", fragment), outcome("2.0", fragment)], ["<!DOCTYPE p SYSTEM \"d\"><p/><p/>", "SEPM0004"]);
}

#[test]
fn a_module_may_be_bytes_in_any_encoding() {
    let module = b"<?xml version='1.0' encoding='ISO-8859-1'?><p>\xE9</p>";
    let query = Compiler::new().xslt(&Stylesheet::from_bytes(module)).unwrap();
    let principal = query.run().context(Document::parse(SOURCE).unwrap()).transform().unwrap().remove(0);
    assert_eq!((principal.value().to_string(), principal.encoding()), ("<p>é</p>".into(), "UTF-8"));
}

#[test]
fn a_streamed_result_is_the_same_as_a_stored_one() {
    let content = "<x:for-each select='1 to 9000'><p:b xmlns:p='urn:p' n='{.}'><c>&lt;<d/></c>\
        <x:if test='. mod 999 = 0'><x:text disable-output-escaping='yes'>&amp;x;</x:text></x:if></p:b>t</x:for-each>";
    for (body, is_streamed) in [
        (format!("<x:comment/><a xmlns='urn:a'><e>{content}</e><e>{content}</e></a><x:comment/>"), true),
        (content.into(), true),
        (format!("<html>{content}</html>"), false),
        ("<a/>".into(), false),
    ] {
        let query = Compiler::new().xslt(&stylesheet("3.0", &format!("<x:template match='/'>{body}</x:template>")));
        let (query, source, mut bytes) = (query.unwrap(), Document::parse(SOURCE).unwrap(), Vec::new());
        let principal = query.run().context(&source).transform_streaming(&mut bytes).unwrap().remove(0);
        principal.write(&mut bytes).unwrap();
        assert_eq!(principal.is_streamed(), is_streamed);
        assert!(bytes == results(&query).unwrap()[0].as_bytes(), "{body}");
    }
}

#[test]
fn streamability_is_checked_on_request() {
    for (select, is_streamable) in [("a", true), ("@k, count(.//a)", true), ("a, b", false), ("../*", false)] {
        let rule =
            format!("<x:mode streamable='yes'/><x:template match='r'><x:value-of select='{select}'/></x:template>");
        assert!(Compiler::new().xslt(&stylesheet("3.0", &rule)).is_ok());
        let checked = Compiler::new().xslt(&stylesheet("3.0", &rule).check_streamability(true));
        assert_eq!(checked.err().map(|error| error.code() == "XTSE3430"), (!is_streamable).then_some(true), "{select}");
    }
}

#[test]
fn rules_that_pass_through_give_the_same_for_whole_subtrees() {
    let tree = "<x:variable name='t'><r xmlns:p='urn:p' k='1'><a><b>1</b><x:comment/><b k='2'>2</b></a><a><p:c>3</p:c></a></r></x:variable>";
    let identity = "<x:template match='@*|node()' mode='m'><x:copy><x:apply-templates select='@*|node()' mode='m'/></x:copy></x:template>";
    let descent = "<x:template match='*' mode='m'><x:apply-templates select='*' mode='#current'/></x:template>";
    for (rules, expected) in [
        (String::new(), "3: 1,2,3"),
        ("<x:template match='*:c' mode='m'>c</x:template>".into(), "3: 1,2,c"),
        ("<x:template match='b' mode='m'/>".into(), "1: 3"),
        ("<x:template match='comment()' mode='m'>!</x:template>".into(), "4: 1,!,2,3"),
        (format!("{descent}<x:template match='b[@k]' mode='m'><x:value-of select='position()'/></x:template>"), "1: 2"),
        (
            format!(
                "{descent}<x:template match='c' mode='m' priority='1'>no</x:template><x:template match='*:c' mode='m'>c</x:template>"
            ),
            "1: c",
        ),
        (identity.into(), "1: 123 1 2"),
        (format!("{identity}<x:template match='b/@k' mode='m'/>"), "1: 123 1"),
        (format!("{identity}<x:template match='text()[. = 2]' mode='m'>x</x:template>"), "1: 1x3 1 2"),
    ] {
        let main = "<x:template match='/'><x:variable name='v' as='node()*'><x:apply-templates select='$t/*' mode='m'/></x:variable>\
            <x:value-of select='count($v) || \":\", string-join($v, \",\"), $v//@k/string()'/></x:template>";
        assert_eq!(outcome("3.0", &format!("{tree}{rules}{main}")), expected, "{rules}");
    }
}
