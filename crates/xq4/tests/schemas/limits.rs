//! A hostile or careless schema gets an answer or a refusal, on a small stack too.

use std::time::Duration;

use xq4::ErrorKind;

use crate::{compile, root};

/// Definitions numbered from 1, each made from its own number and the one before.
fn chain(count: usize, link: impl Fn(usize, usize) -> String) -> String {
    (1..=count).rev().map(|number| link(number, number - 1)).collect()
}

#[test]
fn what_would_explode_is_refused() {
    let group =
        |number, body: &str| format!(r#"<xs:group name="g{number}"><xs:sequence>{body}</xs:sequence></xs:group>"#);
    let simple = |number, body: &str| format!(r#"<xs:simpleType name="t{number}">{body}</xs:simpleType>"#);
    let first_type = simple(0, r#"<xs:restriction base="xs:int"/>"#);
    for body in [
        chain(60, |n, m| group(n, &format!(r#"<xs:group ref="g{m}"/>"#).repeat(2)))
            + &group(0, r#"<xs:element name="a"/>"#)
            + &root(r#"<xs:group ref="g60"/>"#),
        chain(60, |n, m| simple(n, &format!(r#"<xs:union memberTypes="t{m} t{m}"/>"#))) + &first_type,
        chain(5000, |n, m| simple(n, &format!(r#"<xs:restriction base="t{m}"/>"#))) + &first_type,
        chain(5000, |n, m| format!(r#"<xs:element name="e{n}" substitutionGroup="e{m}"/>"#))
            + r#"<xs:element name="e0"/>"#,
        root(&("<xs:sequence>".repeat(5000) + &"</xs:sequence>".repeat(5000))),
        simple(
            0,
            &format!(r#"<xs:restriction base="xs:string"><xs:pattern value="{}"/></xs:restriction>"#, "(".repeat(5000)),
        ),
    ] {
        assert_eq!(compile(&body).unwrap_err().code(), "XPDY0130", "{}", &body[..100]);
    }
}

#[test]
fn large_counts_are_not_unrolled() {
    let counted = |max: u64| {
        format!(
            r#"<xs:sequence maxOccurs="{max}"><xs:element name="a" minOccurs="3" maxOccurs="{max}"/></xs:sequence>"#
        )
    };
    let schema = compile(&format!(
        r#"<xs:element name="r" type="D"/><xs:complexType name="B">{}</xs:complexType>
           <xs:complexType name="D"><xs:complexContent><xs:restriction base="B">{}</xs:restriction></xs:complexContent></xs:complexType>"#,
        counted(u64::MAX),
        counted(1_000_000_000_000)
    ))
    .unwrap();
    let is_valid = |count| schema.validate().text(&format!("<r>{}</r>", "<a/>".repeat(count))).unwrap().is_valid();
    assert!(is_valid(20_000) && !is_valid(2));
}

#[test]
fn a_deep_document_and_a_costly_pattern_get_their_answers() {
    let schema = compile(&root(r#"<xs:sequence><xs:element ref="r" minOccurs="0"/></xs:sequence>"#)).unwrap();
    assert!(schema.validate().text(&("<r>".repeat(200_000) + &"</r>".repeat(200_000))).unwrap().is_valid());
    let report = schema.validate().text(&("<r>".repeat(1000) + "x" + &"</r>".repeat(1000))).unwrap();
    assert_eq!(report.faults()[0].path(), "/".to_owned() + &"/r".repeat(100));
    let pattern = r#"<xs:element name="r"><xs:simpleType><xs:restriction base="xs:string">
        <xs:pattern value="(a*)*(a|aa)+b"/></xs:restriction></xs:simpleType></xs:element>"#;
    assert!(!compile(pattern).unwrap().validate().text(&format!("<r>{}</r>", "a".repeat(100_000))).unwrap().is_valid());
}

#[test]
fn an_endless_assertion_is_stopped() {
    let schema =
        compile(&root(r#"<xs:assert test="every $n in 1 to 999999999999 satisfies $n + count(*) ne 0"/>"#)).unwrap();
    let timed = schema.validate().timeout(Duration::from_millis(1)).text("<r/>").unwrap_err();
    let untimed = schema.validate().text("<r/>").unwrap_err();
    assert_eq!((timed.kind(), untimed.kind()), (ErrorKind::Limit, ErrorKind::Limit));
    assert!(timed.message().contains("time") && untimed.message().contains("too many steps"));
}
