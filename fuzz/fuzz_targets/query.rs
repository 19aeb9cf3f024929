//! Compiles and runs any text, with and without the optimiser.

#![no_main]

use xq4::{Compiler, Document};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let document = Document::parse("<a b='1'><c>2</c>text<c/></a>").expect("the document is well-formed");
    for compiler in [Compiler::new(), Compiler::new().optimize(false)] {
        match compiler.xquery(text) {
            Ok(query) => drop(xq4_fuzz::finish(query.run().context(&document))),
            Err(error) => assert!(!error.message().starts_with("internal error"), "{error}"),
        }
    }
});
