//! What is written in an encoding reads back the same, and has only bytes of that encoding.

use xq4_formats::decode::{self, Encoding};
use xq4_formats::serialize::{Method, Parameters, Serializer};
use xq4_formats::xml;
use xq4_xdm::{Result, Value, chars};

use crate::{check, node, show_error};

const LABELS: &str = "US-ASCII ISO-8859-1 ISO-8859-2 ISO-8859-3 ISO-8859-4 ISO-8859-5 ISO-8859-6 ISO-8859-7 \
    ISO-8859-8 ISO-8859-9 ISO-8859-10 ISO-8859-11 ISO-8859-13 ISO-8859-14 ISO-8859-15 ISO-8859-16 TIS-620 IBM866 \
    KOI8-R KOI8-U macintosh x-mac-cyrillic windows-874 windows-1250 windows-1251 windows-1252 windows-1253 \
    windows-1254 windows-1255 windows-1256 windows-1257 windows-1258 GB2312 GBK GB18030 Big5 Big5-HKSCS EUC-KR \
    windows-949 Shift_JIS windows-31j EUC-JP ISO-2022-JP UTF-16 UTF16 UTF-16LE UTF-32";

fn written(items: &Value, method: Method, label: &str) -> Result<Vec<u8>> {
    let (encoding, item_separator) = (label.to_owned().into(), Some(String::new()));
    let (parameters, mut bytes) = (Parameters { method, encoding, item_separator, ..Parameters::default() }, vec![]);
    let mut serializer = Serializer::new(&parameters, &mut bytes)?;
    serializer.item(items)?;
    serializer.finish()?;
    Ok(bytes)
}

#[test]
fn every_character_reads_back_from_every_encoding() {
    let is_sampled = |c: &char| !('\u{3400}'..'\u{E000}').contains(c) || u32::from(*c) % 23 == 0;
    let text: String = ('='..='\u{10010}').filter(|c| chars::is_xml_char(*c) && is_sampled(c)).collect();
    let element = node(xml::parse(&format!("<a>{text}</a>"), &xml::Options::default())).unwrap();
    for label in LABELS.split(' ') {
        let bytes = written(&element, Method::Xml, label).unwrap();
        let back = node(xml::parse_bytes(&bytes, &xml::Options::default())).unwrap();
        assert!(*back.string_value().unwrap() == *text, "{label}");
    }
}

#[test]
fn a_standard_gets_nothing_from_its_windows_superset() {
    for (standard, superset, own, foreign) in [
        ("ISO-8859-9", "windows-1254", "şĞ", "€’"),
        ("ISO-8859-11", "windows-874", "ก\u{A0}", "€…"),
        ("TIS-620", "ISO-8859-11", "ก", "\u{A0}"),
        ("GB2312", "GBK", "中啊", "國ⅰ丂"),
        ("GBK", "GB18030", "國", "€ǹ⿰"),
        ("EUC-KR", "windows-949", "한", "똠"),
        ("Shift_JIS", "windows-31j", "日ｱ", "①髙"),
        ("EUC-JP", "windows-31j", "日ｱ", "①髙"),
        ("ISO-2022-JP", "windows-31j", "日", "①髙ｱ\u{1B}"),
        ("Big5", "Big5-HKSCS", "中", "碁①"),
        ("KOI8-U", "KOI8-RU", "ї", "ў"),
        ("windows-1252", "ISO-8859-1", "é", "\u{81}"),
    ] {
        let [narrow, wide] = [standard, superset].map(|label| Encoding::named(label).unwrap());
        assert!(own.chars().all(|c| narrow.has(c)), "{standard}");
        for c in foreign.chars() {
            assert!(wide.has(c) && !narrow.has(c), "{c} in {standard}");
            assert_eq!(narrow.encode(&c.to_string(), &mut Vec::new()), Err(c));
        }
    }
}

#[test]
fn no_character_is_written_as_one_that_looks_like_it() {
    check(
        |(text, method): (&str, _)| match written(&text.into(), method, "Shift_JIS") {
            Ok(bytes) => decode::text(&bytes, Some("Shift_JIS")).unwrap().rsplit("?>").next().unwrap().into(),
            Err(error) => show_error(&error),
        },
        &[
            (("¥−‾～", Method::Xml), "&#xA5;&#x2212;&#x203E;&#xFF5E;"),
            (("¥", Method::Json), r#""\u00A5""#),
            (("¥", Method::Text), "SERE0008"),
            (("～", Method::Text), "～"),
        ],
    );
}

#[test]
fn a_stateful_encoding_goes_on_from_one_buffer_to_the_next() {
    let items = std::iter::repeat_n(Value::from("日本語"), 50_000).collect();
    let bytes = written(&items, Method::Text, "ISO-2022-JP").unwrap();
    let (text, has_errors) = encoding_rs::ISO_2022_JP.decode_without_bom_handling(&bytes);
    assert!(text == "日本語".repeat(50_000) && !has_errors && bytes.ends_with(b"\x1B(B"));
    assert!(decode::text(&bytes.repeat(2), Some("ISO-2022-JP")).unwrap() == text.repeat(2));
}
