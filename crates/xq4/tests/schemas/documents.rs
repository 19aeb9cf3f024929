//! Where schemas and instances come from, and what they may reach.

use std::io::Read;

use xq4::{ErrorKind, Reader, SchemaCompiler};

use crate::{XSI, compile, directory, document, root};

const NUMBERS: &str = r#"<xs:sequence><xs:element name="n" type="xs:int" maxOccurs="unbounded"/></xs:sequence>"#;

#[test]
fn hints_are_followed_only_on_request_and_only_into_what_is_granted() {
    let hinted = |location: &str| format!(r#"<r {XSI} xsi:noNamespaceSchemaLocation="{location}"><n>1</n></r>"#);
    let schema = document(&root(NUMBERS));
    let place = directory(&[
        ("in/r.xsd", &schema),
        ("out.xsd", &schema),
        ("in/near.xml", &hinted("r.xsd")),
        ("in/far.xml", &hinted("../out.xsd")),
    ]);
    let granted = place.path().join("in");
    let validate = |follows, file| {
        let schema = SchemaCompiler::new().allow_directory(&granted).follow_hints(follows).compile().unwrap();
        schema.validate().path(granted.join(file)).unwrap()
    };
    assert!(validate(true, "near.xml").is_valid());
    assert!(!validate(false, "near.xml").is_valid());
    assert!(validate(true, "far.xml").faults()[0].message().contains("cannot read"));
}

#[test]
fn a_missing_name_is_blamed_on_the_document_that_could_not_be_read() {
    let error = compile(r#"<xs:include schemaLocation="more.xsd"/><xs:element name="r" type="T"/>"#).unwrap_err();
    assert!(error.message().contains("no type `T`") && error.message().contains("cannot read more.xsd"), "{error}");
    let error = SchemaCompiler::new().path("no-such.xsd").compile().unwrap_err();
    assert_eq!((error.kind(), error.code()), (ErrorKind::Static, "XQST0059"));
}

#[test]
fn one_file_may_be_reached_by_several_paths() {
    let place = directory(&[
        (
            "a b/main.xsd",
            &document(r#"<xs:include schemaLocation="../a%20b/r.xsd"/><xs:include schemaLocation="r.xsd"/>"#),
        ),
        ("a b/r.xsd", &document(&root(NUMBERS))),
    ]);
    let [main, other] = ["a b/main.xsd", "a b/../a b/r.xsd"].map(|name| place.path().join(name));
    let schema = SchemaCompiler::new().path(main).path(other).compile().unwrap();
    assert!(schema.validate().text("<r><n>1</n></r>").unwrap().is_valid());
}

#[test]
fn a_long_stream_keeps_its_positions() {
    let schema = compile(&root(NUMBERS)).unwrap();
    let start = format!("<!-- {} -->\r\n<!DOCTYPE r [<!ENTITY e '<n>e</n>'>]><r>\r\n", "<".repeat(200_000));
    let lines = "<n>1</n>\r\n".repeat(50_000);
    let report = schema.validate().read([&start, &lines, " <n>é</n>&e;</r>"].concat().as_bytes()).unwrap();
    let places: Vec<_> = report.faults().iter().map(|fault| (fault.line(), fault.column(), fault.path())).collect();
    assert_eq!(places, [(50_003, 2, "/r/n[50001]"), (50_003, 10, "/r/n[50002]")]);

    for (end, column) in [(&b" <n>1</m></r>"[..], 6), (b" <n>\xFF</n></r>", 5)] {
        let stream = start.as_bytes().chain(lines.as_bytes()).chain(end);
        let error = schema.validate().reader(Reader::new().name("long.xml")).read(stream).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert_eq!(error.input_location().unwrap().to_string(), format!("long.xml:50003:{column}"));
    }
}

#[test]
fn other_encodings_and_xml_1_1_are_read() {
    let schema = compile(r#"<xs:element name="r" type="xs:string" fixed="é&#10;"/>"#).unwrap();
    let is_valid = |reader, bytes: &[u8]| schema.validate().reader(reader).read(bytes).unwrap().is_valid();
    let wide: Vec<u8> = "\u{FEFF}<r>é\n</r>".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(is_valid(Reader::new(), &wide));
    assert!(is_valid(Reader::new().encoding("latin1"), b"<r>\xE9\n</r>"));
    assert!(is_valid(Reader::new(), "<?xml version='1.1'?><r>é\u{85}</r>".as_bytes()));
    assert!(!is_valid(Reader::new(), "<?xml version='1.0'?><r>é\u{85}</r>".as_bytes()));
}

#[test]
fn faults_can_be_taken_as_they_come_or_cut_short() {
    let (schema, mut paths) = (compile(&root(NUMBERS)).unwrap(), Vec::new());
    let validation = schema.validate().max_faults(2).on_fault(|fault| paths.push(fault.path().to_owned()));
    let report = validation.text("<r><n/><n/><n/><never-closed>").unwrap();
    assert!(!report.is_valid() && report.faults().is_empty());
    assert_eq!(paths, ["/r/n", "/r/n[2]"]);
}
