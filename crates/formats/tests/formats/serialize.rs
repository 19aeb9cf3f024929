use xq4_formats::serialize::{Parameters, Serializer, is_closed_pipe};
use xq4_formats::{json, xml};
use xq4_xdm::{Array, Map, Namespaces, Node, QName, Result, Str, Value, ns};

use crate::{check, node, show, show_error, show_with};

fn fragment(text: &str) -> Node {
    xml::parse(text, &xml::Options { fragment: true, ..xml::Options::default() }).unwrap().into()
}

fn parsed(text: &str) -> Value {
    json::parse(&text.into(), &json::Options::default()).unwrap()
}

/// The parameters of `fn:serialize`, changed by `name=value` settings between spaces.
fn parameters(settings: &str) -> Result<Parameters> {
    let mut parameters = Parameters::from_options(&Value::Empty)?;
    for (name, value) in settings.split(' ').filter_map(|setting| setting.split_once('=')) {
        parameters.set(name, value, Namespaces::PREDECLARED)?;
    }
    Ok(parameters)
}

fn write(settings: &str, value: Value) -> String {
    parameters(settings).map_or_else(|error| show_error(&error), |parameters| show_with(Ok(value), &parameters))
}

fn write_xml((settings, text): (&str, &str)) -> String {
    write(settings, fragment(text).into())
}

#[test]
fn xml_method() {
    check(
        write_xml,
        &[
            (("", "<a b='\"&#9;'>&#x85;&#x2028;…\"&gt;</a>"), "<a b=\"&quot;&#x9;\">&#x85;&#x2028;…\"&gt;</a>"),
            (
                ("omit-xml-declaration=no standalone=yes doctype-system=s", "<a/>"),
                r#"<?xml version="1.0" encoding="UTF-8" standalone="yes"?><!DOCTYPE a SYSTEM "s"><a/>"#,
            ),
            (
                ("indent=yes", "<!--c--><a> <b>x<i><j/></i></b><c><d> </d></c></a>"),
                "<!--c-->\n<a>\n  <b>x<i><j/></i></b>\n  <c>\n    <d> </d>\n  </c>\n</a>",
            ),
            (
                ("indent=1 indent-unit=\\t line-ending=\\r\\n suppress-indentation=b", "<a><b><c/></b></a>"),
                "<a>\r\n\t<b><c/></b>\r\n</a>",
            ),
            (("indent=1 indent-attributes=1", "<a b='' c=''/>"), "<a\n    b=\"\"\n    c=\"\"/>"),
            (("indent=1", "<a xml:space='preserve'><b/></a>"), r#"<a xml:space="preserve"><b/></a>"#),
            (
                ("cdata-section-elements=a encoding=ascii", "<a>]]&gt;é<b>é</b></a>"),
                "<a><![CDATA[]]]]><![CDATA[>]]>&#xE9;<b>&#xE9;</b></a>",
            ),
            (("normalization-form=NFC", "<a>e\u{301}</a>"), "<a>é</a>"),
            (
                ("canonical=1 indent=1", "<?p?><a z='>' xmlns:q='q:' xmlns='d:' q:a='' b=''><b/></a>"),
                "<?p?>\n<a xmlns=\"d:\" xmlns:q=\"q:\" b=\"\" z=\">\" q:a=\"\"><b></b></a>",
            ),
            (("canonical=1", "<a xmlns='relative'/>"), "SERE0024"),
            (("encoding=ascii", "<é/>"), "SERE0008"),
            (("normalization-form=fully-normalized", "<a>\u{301}</a>"), "SERE0012"),
            (("doctype-system=s", "<a/><b/>"), "SEPM0004"),
            (("standalone=no", "<a/>"), "SEPM0009"),
            (("undeclare-prefixes=yes", "<a/>"), "SEPM0010"),
            (("indent=maybe", "<a/>"), "SEPM0016"),
            (("encoding=klingon", "<a/>"), "SESU0007"),
            (("version=2.0", "<a/>"), "SESU0013"),
            (("outdent=yes", "<a/>"), "XQST0109"),
        ],
    );
}

#[test]
fn an_inner_element_declares_the_namespaces_in_scope() {
    let inner = fragment("<a xmlns='u' xmlns:p='v'><p:b xmlns=''><c xmlns='w'/></p:b></a>").at(4);
    for settings in ["", "encoding=ascii"] {
        assert_eq!(write(settings, inner.clone().into()), r#"<p:b xmlns:p="v"><c xmlns="w"/></p:b>"#);
    }
}

#[test]
fn prefixes_are_undeclared_only_on_request() {
    let text = "<?xml version='1.1'?><a xmlns:p='u'><b xmlns:p=''/></a>";
    check(
        |settings| write(settings, node(xml::parse(text, &xml::Options::default())).unwrap()),
        &[
            ("version=1.1", r#"<a xmlns:p="u"><b/></a>"#),
            ("version=1.1 undeclare-prefixes=yes", r#"<a xmlns:p="u"><b xmlns:p=""/></a>"#),
        ],
    );
}

#[test]
fn html_methods() {
    let page = "<html><head><meta charset='x'/></head><body><br/><p/></body></html>";
    check(
        write_xml,
        &[
            (
                ("method=html", page),
                r#"<!DOCTYPE html><html><head><meta charset="UTF-8"></head><body><br><p></p></body></html>"#,
            ),
            (
                ("method=xhtml", page),
                r#"<!DOCTYPE html><html><head><meta charset="UTF-8"/></head><body><br/><p></p></body></html>"#,
            ),
            (
                ("method=html version=4.0", "<head/><?p d?>"),
                r#"<head><meta http-equiv="Content-Type" content="text/html; charset=UTF-8"></head><?p d>"#,
            ),
            (
                ("method=html", "<a href='é &amp;' b='&lt;&amp;{' hidden='HIDDEN'><script>&lt;</script><?p ---?></a>"),
                r#"<a href="%C3%A9 &amp;" b="<&{" hidden><script><</script><!--?p - - -?--></a>"#,
            ),
            (
                ("method=html indent=yes", "<div><p><b>a</b><i>b</i></p><pre><p/></pre></div>"),
                "<div>\n  <p><b>a</b><i>b</i></p>\n  <pre><p></p></pre>\n</div>",
            ),
            (
                ("method=html", "<s:svg xmlns:s='http://www.w3.org/2000/svg'><s:g/></s:svg>"),
                r#"<svg xmlns="http://www.w3.org/2000/svg"><g/></svg>"#,
            ),
            (
                ("method=xhtml html-version=4", "<br xmlns='http://www.w3.org/1999/xhtml'/>"),
                r#"<br xmlns="http://www.w3.org/1999/xhtml" />"#,
            ),
            (("method=html version=4.0", "<p>&#x80;</p>"), "SERE0014"),
            (("method=html version=4.0", "<?p >?>"), "SERE0015"),
        ],
    );
}

#[test]
fn sequences_are_normalized() {
    let element = fragment("<a b='c'>d<!--e--></a>").at(1);
    let items = Value::from_iter([1.into(), parsed("[\"<\",[2]]"), element.clone().into(), 3.into()]);
    assert_eq!(write("", items.clone()), r#"1 &lt; 2<a b="c">d<!--e--></a>3"#);
    assert_eq!(write("method=text item-separator=|", items), "1|<|2|d|3");
    assert_eq!(write("", element.at(2).into()), "SENR0001");
    assert_eq!(write("", Map::new().into()), "SENR0001");
}

#[test]
fn json_and_csv_methods() {
    check(
        |(settings, text): (&str, &str)| {
            write(settings, json::parse_lines(&Str::from(text), &json::Options::default()).unwrap())
        },
        &[
            (("method=json", r#"["/\n\u0080",1e21,1e-7,1e999]"#), r#"["\/\n\u0080",1e+21,1e-7,1e9999]"#),
            (("method=json", ""), "null"),
            (("method=json indent=yes", r#"{"a":[1,{}]}"#), "{\n  \"a\": [\n    1,\n    {}\n  ]\n}"),
            (("method=json encoding=latin1", r#""é😀""#), r#""é\uD83D\uDE00""#),
            (("method=json canonical=yes", r#"{"\ufb33":-0,"😀":"/"}"#), "{\"😀\":\"/\",\"\u{FB33}\":0}"),
            (("method=json json-lines=yes indent=yes", "[1]\n2"), "[1]\n2"),
            (("method=json", "1\n2"), "SERE0023"),
            (("method=json canonical=yes", "1e999"), "SERE0020"),
            (("method=csv", "[1,\"a,\\\"\\r\"]\n[]"), "1,\"a,\"\"\n\"\n\n"),
            (("method=csv csv-header=yes csv-separator=;", r#"{"columns":"a","rows":[1,2]}"#), "a\n1;2\n"),
            (("method=csv", "[[1]]"), "SERE0025"),
        ],
    );
}

#[test]
fn adaptive_and_lines() {
    let element = fragment("<a b='&lt;'>&lt;</a>").at(1);
    let ambiguous = Map::from_iter([(Value::from(1), Value::TRUE), ("1".into(), QName::new("", ns::FN, "x").into())]);
    let items = Value::from_iter([
        element.at(2).into(),
        element.at(3).into(),
        Value::hex(vec![15]),
        Array::from(vec![element.into(), Value::Empty]).into(),
        Array::from(vec![Value::range(1, 2).unwrap(), "\"".into()]).into(),
        ambiguous.clone().into(),
    ]);
    let rest = "\n[(1,2),\"\"\"\"]\n{1:true(),\"1\":#fn:x}";
    let adaptive = "b=\"&lt;\"\n&lt;\nxs:hexBinary(\"0F\")\n[<a b=\"&lt;\">&lt;</a>,()]";
    assert_eq!(write("method=adaptive", items.clone()), [adaptive, rest].concat());
    assert_eq!(show(Ok(items)), ["b=\"&lt;\"\n<\n0F\n[\"<a b=\\\"&lt;\\\">&lt;</a>\",null]", rest].concat());
    assert_eq!(write("method=json", ambiguous.into()), "SERE0022");
}

fn write_with_options(options: Value) -> String {
    let input = node(xml::parse("<a b='x'>x&lt;</a>", &xml::Options::default()));
    Parameters::from_options(&options)
        .map_or_else(|error| show_error(&error), |parameters| show_with(input, &parameters))
}

#[test]
fn parameters_from_a_map() {
    check(
        |text| write_with_options(parsed(text)),
        &[
            (r#"{"use-character-maps":{"x":"&"},"indent":null}"#, r#"<a b="&">&&lt;</a>"#),
            (r#"{"method":"text"}"#, "x<"),
            (r#"{"indent":"yes"}"#, "XPTY0004"),
            (r#"{"outdent":true}"#, "XPTY0004"),
            (r#"{"use-character-maps":{"xy":""}}"#, "SEPM0016"),
        ],
    );
}

#[test]
fn parameters_from_an_element() {
    let wrap =
        |inside| format!("<o:serialization-parameters xmlns:o='{}'>{inside}</o:serialization-parameters>", ns::OUTPUT);
    let mapping = "<o:character-map character='x' map-string='y'/>";
    let maps = |count| format!("<o:use-character-maps>{}</o:use-character-maps>", mapping.repeat(count));
    check(
        |inside: &str| write_with_options(fragment(&wrap(inside.to_owned())).at(1).into()),
        &[
            ("<o:method value=' text '/><v:x xmlns:v='v'/>", "x<"),
            (&maps(1), r#"<a b="y">y&lt;</a>"#),
            (&maps(2), "SEPM0018"),
            ("<o:indent value='maybe'/>", "SEPM0017"),
            ("<o:indent value='no' other=''/>", "SEPM0017"),
            ("<o:indent value='no'/><o:indent value='no'/>", "SEPM0019"),
        ],
    );
}

#[test]
fn output_streams_in_its_encoding() {
    let (mut settings, mut bytes) = (parameters("method=text encoding=UTF-16").unwrap(), Vec::new());
    settings.byte_order_mark = None;
    let mut serializer = Serializer::new(&settings, &mut bytes).unwrap();
    serializer.item(&"é".repeat(50_000).into()).unwrap();
    serializer.item(&"z".into()).unwrap();
    serializer.finish().unwrap();
    assert!(bytes == [&b"\xFE\xFF"[..], &b"\0\xE9".repeat(50_000), b"\0 \0z"].concat());
}

#[test]
fn a_closed_pipe_is_told_apart() {
    let ((reader, mut writer), settings) = (std::io::pipe().unwrap(), Parameters::lines());
    drop(reader);
    let mut serializer = Serializer::new(&settings, &mut writer).unwrap();
    assert!(is_closed_pipe(&serializer.item(&Value::range(1, 1_000_000).unwrap()).unwrap_err()));
}
