//! Reads any bytes as JSON. What is accepted must survive serializing and parsing again.

#![no_main]

use std::sync::LazyLock;

use xq4::{Format, Query, Reader};

static ROUND_TRIP: LazyLock<Query> = LazyLock::new(|| {
    xq4_fuzz::compile(
        "try { deep-equal(., parse-json(serialize(., { 'method': 'json' }))) } catch err:FOJS0001 { false() }",
    )
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(document) = Reader::new().format(Format::Json).bytes(bytes) {
        assert_ne!(xq4_fuzz::finish(ROUND_TRIP.run().context(&document)).as_deref(), Some("false"));
    }
});
