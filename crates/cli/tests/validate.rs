//! `--validate`, `--schema` and `--catalog`.

#![cfg(feature = "schema")]

use std::process::{Command, Stdio};

const SCHEMA: &str = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="n" type="int"/></schema>"#;
const FILES: &[(&str, &str)] = &[
    ("n.xsd", SCHEMA),
    ("wrong.xsd", "<schema xmlns='http://www.w3.org/2001/XMLSchema'>\n<element name='n' type='itn'/></schema>"),
    ("good.xml", "<n>1</n>"),
    ("bad.xml", "\n<n a=''>x</n>"),
    ("broken.xml", "<n>"),
    ("hinted.xml", "<n xmlns:i='http://www.w3.org/2001/XMLSchema-instance' i:noNamespaceSchemaLocation='n.xsd'>1</n>"),
    (
        "catalog.xml",
        "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><uri name='urn:n' uri='n.xsd'/></catalog>",
    ),
];

/// The status and standard error. Standard input has `bad.xml`, and `$XML_CATALOG_FILES` names `catalog.xml`.
fn run(arguments: &str) -> (i32, String) {
    let place = tempfile::tempdir().unwrap();
    FILES.iter().for_each(|(name, content)| std::fs::write(place.path().join(name), content).unwrap());
    let output = Command::new(env!("CARGO_BIN_EXE_xq4"))
        .args(arguments.split(' '))
        .current_dir(place.path())
        .env("XML_CATALOG_FILES", "catalog.xml")
        .stdin(Stdio::from(std::fs::File::open(place.path().join("bad.xml")).unwrap()))
        .output()
        .unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn each_outcome_has_its_status() {
    for (arguments, status, start) in [
        ("--validate --schema n.xsd", 0, ""),
        ("--validate --schema n.xsd good.xml", 0, ""),
        ("--validate --schema n.xsd good.xml bad.xml", 1, "bad.xml:2:1: /n/@a: "),
        ("--validate --schema n.xsd -", 1, "stdin:2:1: "),
        ("--validate --schema n.xsd broken.xml bad.xml", 2, "Error: FODC0006"),
        ("--validate --schema n.xsd absent.xml", 2, "Error: FODC0002"),
        ("--validate --schema wrong.xsd good.xml", 3, "wrong.xsd:2:1: there is no type `itn`"),
        ("--validate --schema absent.xsd", 3, "Error: XQST0059"),
        ("--validate hinted.xml", 0, ""),
        ("--validate --sandbox hinted.xml", 1, "hinted.xml:1:1: "),
        ("--validate", 2, "Error: "),
        ("--schema n.xsd -e data(n)treat(:.:)as(:.:)xs:int good.xml", 0, ""),
        ("--schema n.xsd . bad.xml", 2, "bad.xml:2:1: /n/@a: "),
        ("--schema n.xsd .", 2, "stdin:2:1: /n/@a: "),
        ("--schema wrong.xsd . good.xml", 3, "Error: XQST0012"),
        ("--validate --schema urn:n good.xml", 0, ""),
        ("--validate --sandbox --schema urn:n good.xml", 3, "Error: XQST0059"),
        ("--validate --sandbox --catalog catalog.xml --schema urn:n good.xml", 0, ""),
        ("doc('urn:n')", 0, ""),
        ("--sandbox --catalog catalog.xml doc('urn:n')", 0, ""),
        ("--sandbox --catalog catalog.xml -e doc-available('good.xml')", 1, ""),
        ("--catalog good.xml 1", 2, "Error: FODC0002: good.xml is not a catalog"),
    ] {
        let (found, errors) = run(arguments);
        assert!(
            found == status && errors.starts_with(start) && errors.is_empty() == start.is_empty(),
            "{arguments}: {found} {errors}"
        );
    }
}

#[test]
fn threads_keep_the_order_of_the_faults() {
    let files = "bad.xml good.xml broken.xml bad.xml hinted.xml";
    let serial = run(&format!("--validate --schema n.xsd {files}"));
    assert_eq!(serial.1.lines().count(), 5);
    assert_eq!(run(&format!("--validate -j 3 --schema n.xsd {files}")), serial);
}
