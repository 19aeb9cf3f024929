//! Validation, through the public API.

#![cfg(feature = "schema")]

mod catalogs;
mod documents;
mod faults;
mod limits;
mod typed_queries;
#[cfg(feature = "xslt")]
mod typed_stylesheets;

use xq4::{Schema, SchemaCompiler};

const XS: &str = r#"xmlns:xs="http://www.w3.org/2001/XMLSchema""#;
const XSI: &str = r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance""#;

fn document(body: &str) -> String {
    format!("<xs:schema {XS}>{body}</xs:schema>")
}

fn compile(body: &str) -> xq4::Result<Schema> {
    SchemaCompiler::new().text(&document(body)).compile()
}

/// An element `r` with this content in its complex type.
fn root(content: &str) -> String {
    format!(r#"<xs:element name="r"><xs:complexType>{content}</xs:complexType></xs:element>"#)
}

fn directory(files: &[(&str, &str)]) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = directory.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    directory
}
