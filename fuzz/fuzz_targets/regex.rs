//! Takes a pattern, flags and a text, each on a line, to the functions that use regular expressions.

#![no_main]

use std::sync::LazyLock;

const USES: &str = "
    for $use in (
        fn() { matches($c, $a, $b) },
        fn() { tokenize($c, $a, $b) },
        fn() { replace($c, $a, $c, $b) },
        fn() { analyze-string($c, $a, $b) }
    )
    return try { $use() } catch * { }";

static QUERY: LazyLock<xq4::Query> = LazyLock::new(|| xq4_fuzz::compile(USES));

libfuzzer_sys::fuzz_target!(|text: &str| xq4_fuzz::run_on_lines(&QUERY, text));
