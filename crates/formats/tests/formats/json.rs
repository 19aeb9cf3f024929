use xq4_formats::Limits;
use xq4_formats::json::{self, Duplicates, NumberFormat, Options};

use crate::{check, node, show};

fn reading(options: Options) -> impl Fn(&str) -> String {
    move |text| show(json::parse(&text.into(), &options))
}

#[test]
fn strict_syntax() {
    check(
        reading(Options::default()),
        &[
            (
                "\u{FEFF} {\"b\": [1, -0, 2.5e1, true, null, {}, []], \"a\": \"\"} ",
                r#"{"b":[1,-0,25,true,null,{},[]],"a":""}"#,
            ),
            (r#""a long string with \u00e9\/\ud83d\ude00\\""#, "a long string with é/😀\\"),
            (r#""\ud83d\u0000""#, "\u{FFFD}\u{FFFD}"),
            (r#"{"a":1,"b":2,"a":3}"#, r#"{"a":1,"b":2}"#),
            ("1e999", "INF"),
            ("", "FOJS0001 1:1"),
            ("[1,\n]", "FOJS0001 2:1"),
            ("[1}", "FOJS0001 1:3"),
            ("{a:1}", "FOJS0001 1:2"),
            ("01", "FOJS0001 1:1"),
            ("1.", "FOJS0001 1:3"),
            ("1 2", "FOJS0001 1:3"),
            ("\"a\nb\"", "FOJS0001 1:3"),
            (r#""\x""#, "FOJS0001 1:2"),
            (r#""a"#, "FOJS0001 1:3"),
        ],
    );
}

#[test]
fn options() {
    let base = Options::default;
    let fallback = |escape: &str| Ok(format!("[{escape}]").into());
    let written = |number: &str| Ok(number.into());
    let run = |options, text| reading(options)(text);
    assert_eq!(run(Options { liberal: true, ..base() }, "{a:[+01,],}"), r#"{"a":[1]}"#);
    assert_eq!(
        run(Options { escape: true, ..base() }, "\"\\u0009\\u0041\\\"\\\\\u{7F}\\udead\""),
        r#"\tA"\\\u007F\uDEAD"#
    );
    assert_eq!(run(Options { fallback: Some(&fallback), ..base() }, r#""\b\udead""#), r"[\b][\udead]");
    assert_eq!(run(Options { fallback: Some(&fallback), escape: true, ..base() }, "1"), "FOJS0005");
    assert_eq!(run(Options { fallback: Some(&json::refuse), ..base() }, r#""\u0000""#), "FOJS0001 1:8");
    assert_eq!(run(Options { null: "nil".into(), ..base() }, "[null]"), r#"["nil"]"#);
    assert_eq!(run(Options { duplicates: Some(Duplicates::UseLast), ..base() }, r#"{"a":1,"a":2}"#), r#"{"a":2}"#);
    assert_eq!(run(Options { duplicates: Some(Duplicates::Reject), ..base() }, r#"{"a":1,"a":2}"#), "FOJS0003 1:13");
    assert_eq!(run(Options { number_format: NumberFormat::Custom(&written), ..base() }, "[1.0]"), r#"["1.0"]"#);
    let numbers = "[2.0,0.12345678901234567890123,1e21]";
    let exact = |number_format| run(Options { number_format, ..base() }, numbers);
    assert_eq!(exact(NumberFormat::Adaptive), "[2,0.12345678901234567890123,1e+21]");
    assert_eq!(exact(NumberFormat::Decimal), "[2,0.12345678901234567890123,1000000000000000000000]");
    let shallow = Options { limits: Limits { depth: 2, ..Limits::default() }, ..base() };
    check(reading(shallow), &[("[[]]", "[[]]"), ("[[[]]]", "XPDY0130 1:3")]);
}

#[test]
fn lines() {
    check(
        |text: &str| show(json::parse_lines(&text.into(), &Options::default())),
        &[("1\r\n\n{\"a\":2}\n", "1\n{\"a\":2}"), ("", ""), ("1\n2 3", "FOJS0001 2:3")],
    );
}

#[test]
fn as_xml() {
    let text = r#"{"a\\":[1.0,"\n"],"a\\":{"x":[null]},"b":true}"#;
    let convert = |duplicates| {
        let xml = show(node(json::to_xml(
            text,
            &Options { escape: true, duplicates: Some(duplicates), ..Options::default() },
            None,
        )));
        xml.replace(r#" xmlns="http://www.w3.org/2005/xpath-functions""#, "")
    };
    let first =
        r#"<map><array key="a\\" escaped-key="true"><number>1.0</number><string escaped="true">\n</string></array>"#;
    let (second, last) = (
        r#"<map key="a\\" escaped-key="true"><array key="x"><null/></array></map>"#,
        r#"<boolean key="b">true</boolean></map>"#,
    );
    assert_eq!(convert(Duplicates::Retain), [first, second, last].concat());
    assert_eq!(convert(Duplicates::UseFirst), [first, last].concat());
    assert_eq!(convert(Duplicates::Reject), "FOJS0003 1:24");
}

#[test]
fn deep_and_wide_values_round_trip() {
    let deep = "[{\"a\":".repeat(500_000) + "1" + &"}]".repeat(500_000);
    let wide = format!("{{{}\"z\":0}}", (0..100_000).map(|n| format!("\"k{n}\":{n},")).collect::<String>());
    for text in [deep, wide] {
        assert!(reading(Options::default())(&text) == text);
    }
}
