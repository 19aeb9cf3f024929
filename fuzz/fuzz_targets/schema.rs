//! Compiles the text before the first NUL as a schema, and validates what follows it. The verdict may not depend on
//! whether the instance is given as text or as a stream, nor on how soon validation stops.

#![no_main]

use std::time::Duration;

use xq4::{Report, SchemaCompiler};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (schema, instance) = text.split_once('\0').unwrap_or((text, "<a/>"));
    // This spares the fuzzer from having to find the namespace.
    let wrapped = format!(r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">{schema}</xs:schema>"#);
    let compiler = SchemaCompiler::new().text(if schema.contains("XMLSchema") { schema } else { &wrapped });
    let Ok(schema) = compiler.compile() else { return };
    let validation = || schema.validate().timeout(Duration::from_millis(250)).max_memory(256 << 20);
    if let (Ok(whole), Ok(first)) = (validation().text(instance), validation().max_faults(1).read(instance.as_bytes()))
    {
        let first_fault = |report: &Report| report.faults().first().cloned();
        assert!(first_fault(&whole) == first_fault(&first) || !instance.is_ascii() || instance.contains("encoding"));
    }
});
