//! A large XML file is read in parts. That must not show.

use std::path::Path;

fn load(name: &str, bytes: &[u8]) -> xq4::Result<xq4::Document> {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, bytes).unwrap();
    xq4::Document::from_path(path)
}

fn rows() -> String {
    (1..=30_000).map(|n| format!("<row n='{n}'>é&e;<![CDATA[<{n}>]]></row>\r\n")).collect()
}

const START: &str = "<!DOCTYPE r [<!ENTITY e 'x'>]><r>\r\n";

#[test]
fn it_has_the_content_and_positions_of_the_whole_in_any_encoding() {
    let text = format!("{START}{}</r>", rows());
    let wide: Vec<u8> = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let last = xq4::Compiler::new().xpath("/r[count(row) = 30000]/row[last()]").unwrap();
    for (name, bytes) in [("narrow.xml", text.as_bytes()), ("wide.xml", &wide)] {
        let row: xq4::Node = last.run().context(load(name, bytes).unwrap()).get().unwrap();
        assert_eq!((row.text(), row.line()), ("éx<30000>".into(), Some(30_001)));
    }
}

#[test]
fn an_error_near_its_end_has_its_position() {
    let error = load("broken.xml", format!("{START}{}  </row></r>", rows()).as_bytes()).unwrap_err();
    assert!(error.to_string().contains("broken.xml:30002:3"), "{error}");
}
