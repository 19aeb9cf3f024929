//! `--xsl` and `--xinclude`, through the real binary.

use std::fs;
use std::process::{Command, Stdio};

use tempfile::TempDir;

fn module(declarations: &str) -> String {
    format!(
        "<x:stylesheet version='3.0' xmlns:x='http://www.w3.org/1999/XSL/Transform' expand-text='yes' \
         xmlns:exsl='http://exslt.org/common' extension-element-prefixes='exsl'><x:output method='text'/>\n\
         {declarations}</x:stylesheet>"
    )
}

fn at_root(body: &str) -> String {
    format!("<x:template match='/'>{body}</x:template>")
}

/// A folder with the stylesheet `a.xsl` and the source `in.xml`.
struct Place(TempDir);

impl Place {
    fn new(declarations: &str) -> Place {
        let place = Place(TempDir::new().unwrap());
        place.write("a.xsl", &module(declarations));
        place.write("in.xml", "<r><a>1</a><a>2</a></r>");
        place
    }

    fn write(&self, name: &str, content: &str) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    fn read(&self, name: &str) -> Option<String> {
        fs::read_to_string(self.0.path().join(name)).ok()
    }

    /// The exit status, standard output and standard error.
    fn run(&self, arguments: &str) -> (i32, String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xq4"));
        command.args(["--xsl", "a.xsl"]).args(arguments.split_whitespace());
        let output = command.current_dir(self.0.path()).stdin(Stdio::null()).output().unwrap();
        let [out, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        (output.status.code().unwrap_or_else(|| panic!("{arguments} ended with {}", output.status)), out, errors)
    }

    #[track_caller]
    fn result(&self, arguments: &str) -> String {
        let (status, out, errors) = self.run(arguments);
        assert_eq!(status, 0, "{errors}");
        out.trim_end().to_owned()
    }

    /// What a run that must fail prints on standard error.
    #[track_caller]
    fn failure(&self, arguments: &str, expected_status: i32, code: &str) -> String {
        let (status, out, errors) = self.run(arguments);
        assert!(status == expected_status && out.is_empty() && errors.contains(code), "{status}: {out}\n{errors}");
        errors
    }
}

#[test]
fn a_run_starts_where_the_options_say() {
    let place = Place::new(
        "<x:template name='x:initial-template'>initial</x:template><x:template name='t'>t{count(//a)}</x:template>\
         <x:template match='a'>({.})</x:template><x:template match='a' mode='m'>[{.}]</x:template>",
    );
    assert_eq!(place.result(""), "initial");
    assert_eq!(place.result("in.xml"), "(1)(2)");
    assert_eq!(place.result("--mode m in.xml"), "[1][2]");
    assert_eq!(place.result("--template t in.xml"), "t2");
    place.failure("--template absent", 5, "XTDE0040");
    place.failure("--mode absent in.xml", 5, "XTDE0045");
}

#[test]
fn variables_set_parameters_static_or_not() {
    let place = Place::new(
        "<x:param name='by' select='1'/><x:param name='kind' static='yes' select='\"sum\"'/>\
         <x:template match='/' use-when='$kind = \"sum\"'>{sum(//a) * $by}</x:template>\
         <x:template match='/' use-when='$kind = \"max\"'>{max(//a) * $by}</x:template>",
    );
    assert_eq!(place.result("in.xml"), "3");
    assert_eq!(place.result("--var by=5 --var kind=max --var unused=1 in.xml"), "10");
}

#[test]
fn messages_go_to_standard_error() {
    let (status, out, errors) = Place::new(&at_root("<x:message>saw {count(//a)}</x:message>done")).run("in.xml");
    assert_eq!((status, out.trim_end(), errors.as_str()), (0, "done", "saw 2\n"));
}

#[test]
fn secondary_results_go_beside_the_principal_one() {
    let place = Place::new(&at_root(
        "<x:for-each select='//a'><x:result-document href='parts/{.}.txt'>a{.}</x:result-document></x:for-each>\
         <exsl:document href='old.txt' method='text'>old</exsl:document>index",
    ));
    assert_eq!(place.result("in.xml"), "index");
    assert_eq!(place.read("parts/2.txt").as_deref(), Some("a2"));
    place.write("site/index.txt", "earlier");
    assert_eq!(place.result("-o site/index.txt in.xml"), "");
    let written = ["site/index.txt", "site/parts/1.txt", "site/old.txt"].map(|name| place.read(name).unwrap());
    assert_eq!(written.each_ref().map(|text| text.trim_end()), ["index", "a1", "old"]);
}

#[test]
fn a_failed_run_replaces_no_file() {
    let place = Place::new(&at_root(
        "<x:result-document href='kept.txt'>new</x:result-document><x:result-document href='fresh.txt'/>\
         <x:if test='/bad'><x:message terminate='yes'>stop</x:message></x:if>\
         <x:if test='/unwritable'><x:result-document href='z.txt' encoding='US-ASCII'>é</x:result-document></x:if>new",
    ));
    place.write("bad.xml", "<bad/>");
    place.write("unwritable.xml", "<unwritable/>");
    place.write("out.txt", "old");
    place.write("kept.txt", "old");
    for (inputs, code) in [("bad.xml", "XTMM9000"), ("in.xml bad.xml", "XTMM9000"), ("unwritable.xml", "SERE0008")] {
        place.failure(&format!("-o out.txt {inputs}"), 5, code);
        let files = ["out.txt", "kept.txt", "fresh.txt"].map(|name| place.read(name));
        assert_eq!(files, [Some("old".into()), Some("old".into()), None], "{inputs}");
    }
}

#[test]
fn an_error_has_its_code_its_place_and_the_templates_that_led_there() {
    let place = Place::new(
        "<x:include href='b.xsl'/>\n\
         <x:template match='r'><x:apply-templates/></x:template>\n\
         <x:template match='a'><x:call-template name='divide'/></x:template>",
    );
    place.write("b.xsl", &module("<x:template name='divide'>\n<x:value-of select='1 idiv (. - 2)'/></x:template>"));
    let errors = place.failure("in.xml", 5, "FOAR0001");
    let frames: Vec<_> = errors.lines().filter_map(|line| line.strip_prefix("  in the ")).collect();
    assert!(frames[0].starts_with("template divide at ") && frames[0].contains("b.xsl:3:2"), "{errors}");
    assert_eq!(frames[1], "rule for a at a.xsl:4:23", "{errors}");
    assert!(frames.contains(&"rule for r at a.xsl:3:23"), "{errors}");

    let errors = Place::new(&at_root("\n  <x:if test='$absent'/>")).failure("in.xml", 3, "XPST0008");
    assert!(errors.contains("a.xsl:3:16"), "{errors}");
}

#[test]
fn endless_recursion_and_huge_output_meet_the_limits() {
    let deep = Place::new(&at_root("<p><x:apply-templates select='.'/></p>"));
    deep.failure("in.xml", 5, "XPDY0130");
    let endless = Place::new("<x:template name='t'><x:call-template name='t'/></x:template>");
    endless.failure("--timeout 0.2 --template t", 5, "XPDY0130");
    let items = "<x:for-each select='1 to 9999999999'><p>{.}</p></x:for-each>";
    let secondary = format!("<x:result-document href='b.txt'>{items}</x:result-document>");
    // A principal result that is written as it is made takes no memory, so only time limits it.
    for (body, limit) in
        [(items, "--timeout 0.2"), (items, "--method html --max-memory 64"), (&secondary, "--max-memory 64")]
    {
        let huge = Place::new(&at_root(body));
        huge.failure(&format!("{limit} -o out.txt in.xml"), 5, "XPDY0130");
        assert_eq!([huge.read("out.txt"), huge.read("b.txt")], [None, None]);
    }
}

#[test]
fn the_sandbox_lets_a_stylesheet_read_nothing() {
    for (declarations, status) in [
        (at_root("{document('private.xml')}"), 5),
        (at_root("{document('private.xml', /)}"), 5),
        (at_root("<x:source-document href='private.xml'>{.}</x:source-document>"), 5),
        (at_root("<x:evaluate xpath='\"doc(&apos;private.xml&apos;)\"' trusted='yes'/>"), 5),
        (at_root("{transform({ 'stylesheet-location': 'private.xsl', 'source-node': . })?output}"), 5),
        ("<x:include href='private.xsl'/>".into(), 3),
        ("<x:import href='private.xsl'/>".into(), 3),
        (at_root("{$v}") + "<x:variable name='v' static='yes' select='string(doc(\"private.xml\"))'/>", 3),
    ] {
        let place = Place::new(&declarations);
        place.write("private.xml", "<a>secret</a>");
        place.write("private.xsl", &module(&at_root("secret")));
        assert_eq!(place.result("in.xml"), "secret", "{declarations}");
        assert!(!place.failure("--sandbox in.xml", status, "Error").contains("secret"), "{declarations}");
    }
}

#[test]
fn the_sandbox_keeps_entities_from_a_stylesheet() {
    let place = Place::new("");
    place.write("private.txt", "secret");
    place.write("a.xsl", &format!("<!DOCTYPE a [<!ENTITY e SYSTEM 'private.txt'>]>{}", module(&at_root("&e;"))));
    assert_eq!(place.result("in.xml"), "secret");
    let (status, out, errors) = place.run("--sandbox in.xml");
    assert!(status != 0 && !(out + &errors).contains("secret"));
}

#[test]
fn the_sandbox_lets_a_stylesheet_write_only_its_principal_result() {
    for instruction in ["x:result-document", "exsl:document"] {
        let place = Place::new(&at_root(&format!("<{instruction} href='b.txt'>b</{instruction}>")));
        place.failure("--sandbox -o out.txt in.xml", 5, "FOXT0004");
        assert_eq!([place.read("out.txt"), place.read("b.txt")], [None, None]);
    }
}

#[test]
fn a_library_package_is_found_by_its_name() {
    let place = Place::new(&format!("<x:use-package name='urn:p'/>{}", at_root("<x:call-template name='t'/>")));
    let package = module("<x:template name='t' visibility='public'>used</x:template>");
    place.write(
        "p.xsl",
        &package.replacen("x:stylesheet", "x:package name='urn:p'", 1).replace("x:stylesheet", "x:package"),
    );
    assert_eq!(place.result("--package p.xsl in.xml"), "used");
    place.failure("in.xml", 3, "XTSE3000");
}

#[test]
fn xinclude_is_expanded_on_request_and_grants_no_entities() {
    let place = Place::new(&at_root("[{.}] {//b/tokenize(base-uri(), '/')[last()]}"));
    let including = |href| format!("<r><include xmlns='http://www.w3.org/2001/XInclude' href='{href}'/></r>");
    place.write("in.xml", &including("parts/b.xml"));
    place.write("parts/b.xml", "<b>part</b>");
    assert_eq!(place.result("in.xml"), "[]");
    assert_eq!(place.result("--xinclude in.xml"), "[part] b.xml");

    place.write("parts/b.xml", "<!DOCTYPE b [<!ENTITY e SYSTEM 'e.txt'>]><b>&e;</b>");
    place.write("parts/e.txt", "entity");
    place.failure("--xinclude in.xml", 2, "FODC0016");
    assert_eq!(place.result("--xinclude --external-entities in.xml"), "[entity] b.xml");
    place.write("in.xml", &including("absent.xml"));
    place.failure("--xinclude in.xml", 2, "absent.xml");
}
