//! Reads any bytes in tiny parts, with projection or streaming. The answer must be that of the loaded document.
//!
//! The first byte chooses the format and the query, and the second the size of the parts.

#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use xq4::{Format, Query, Reader};

static JOBS: LazyLock<Vec<(Format, Query)>> = LazyLock::new(|| {
    let xml = [".", "//*:a", "/*/*:b[@*]", "count(//*:a), string-join(/*/*/@*)", "/*/* ! (name(), count(*:a/..))"];
    let json = [".", "?*", "?a?*?b", "count(?*), ?a"];
    let formats = [(Format::Xml, &xml[..]), (Format::Json, &json), (Format::JsonLines, &json), (Format::Csv, &[".", "?a"])];
    let compile = |text| xq4_fuzz::compile(&format!("({text}) ! serialize(., {{ 'method': 'adaptive' }})"));
    // Plain serialization keeps XML streaming, where a call that takes nodes would load all of it.
    let job = |format, text| (format, if format == Format::Xml { xq4_fuzz::compile(text) } else { compile(text) });
    formats.into_iter().flat_map(|(format, texts)| texts.iter().map(move |text| job(format, *text))).collect()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [job, size, bytes @ ..] = bytes else { return };
    let (format, query) = &JOBS[usize::from(*job) % JOBS.len()];
    let mut reader = Reader::new().format(*format).max_entity_expansion(1 << 20).max_expansion(1 << 20);
    if *format == Format::Csv {
        // The first rows of a stream settle the guesses only if they leave no doubt, which later rows could raise.
        reader = reader.separator(',').header(1);
    }
    let loaded = reader.bytes(bytes).ok().and_then(|document| xq4_fuzz::finish(query.run().context(&document)));
    let input = reader.part_size(usize::from(*size) % 64).open_stream(Cursor::new(bytes.to_vec()));
    let streamed = input.ok().and_then(|input| xq4_fuzz::finish(query.run().input(input.check_to_end(true))));
    assert_eq!(streamed, loaded);
});
