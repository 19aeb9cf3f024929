//! Compiles and runs any text as a stylesheet of each version, with and without the optimiser.

#![no_main]

use xq4::{Compiler, Document, Stylesheet};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let document = Document::parse("<a b='1'><c>2</c>text<c/></a>").expect("the document is well-formed");
    for (version, optimizes) in [("1.0", true), ("3.0", true), ("4.0", true), ("4.0", false)] {
        // This spares the fuzzer from having to find the namespace.
        let wrapped = format!(
            r#"<xsl:stylesheet version="{version}" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">{text}</xsl:stylesheet>"#
        );
        let stylesheet = Stylesheet::from_text(if text.contains("XSL/Transform") { text } else { &wrapped });
        match Compiler::new().optimize(optimizes).xslt(&stylesheet) {
            Ok(query) => drop(xq4_fuzz::finish(query.run().context(&document))),
            Err(error) => assert!(!error.message().starts_with("internal error"), "{error}"),
        }
    }
});
