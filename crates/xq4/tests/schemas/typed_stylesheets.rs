//! Stylesheets that import schemas, or are given typed sources.

use xq4::{Compiler, Stylesheet};

use super::typed_queries::{ORDERS, order};
use super::{XS, compile, document};

/// The text that a template for the root gives, or the error code.
fn outcome(attributes: &str, declarations: &str, body: &str) -> String {
    let text = format!(
        "<x:transform version='3.0' xmlns:x='http://www.w3.org/1999/XSL/Transform' {XS} expand-text='yes' {attributes}>\
         <x:output method='text'/>{declarations}<x:template match='/'>{body}</x:template></x:transform>"
    );
    let (query, source) = (Compiler::new().xslt(&Stylesheet::from_text(text)), order(&compile(ORDERS).unwrap()));
    query.and_then(|query| query.run().context(&source).serialize()).unwrap_or_else(|error| error.code().into())
}

#[test]
fn a_typed_source_keeps_its_types_unless_they_are_stripped() {
    let body = "{sum(//price)} {/*/@sizes}";
    assert_eq!(outcome("", "", body), "0.3 10 9");
    assert_eq!(outcome("input-type-annotations='strip'", "", body), "0.30000000000000004 10 9");
}

#[test]
fn instructions_validate_keep_or_strip() {
    let import = format!("<x:import-schema>{}</x:import-schema>", document(ORDERS));
    for (content, expected) in [
        ("<price x:type='xs:decimal'>1</price>", "true"),
        ("<x:copy-of select='//price[1]'/>", "false"),
        ("<x:copy-of select='//price[1]' validation='preserve'/>", "true"),
        ("<a><x:copy-of select='//price[1]' validation='preserve'/></a>", "false"),
        ("<a x:validation='preserve'><x:copy-of select='//price[1]' validation='preserve'/></a>", "true"),
        ("<due x:validation='strict'>soon</due>", "XTTE1510"),
        ("<price x:type='missing'/>", "XTSE1520"),
    ] {
        let body =
            format!("<x:variable name='v'>{content}</x:variable>{{$v//price instance of element(*, xs:decimal)}}");
        assert_eq!(outcome("", &import, &body), expected, "{content}");
    }
}
