//! Takes a picture, a number and a language, each on a line, to the formatting functions.

#![no_main]

use std::sync::LazyLock;

const USES: &str = "
    for $use in (
        fn() { format-integer(xs:integer($b), $a, $c) },
        fn() { format-number(xs:decimal($b), $a) },
        fn() { format-number(number($b), $a) },
        fn() { format-dateTime(xs:dateTime('2001-02-03T04:05:06.789+05:30'), $a, $c, (), ()) },
        fn() { format-dateTime(unix-dateTime(xs:integer($b)), $a) }
    )
    return try { $use() } catch * { }";

static QUERY: LazyLock<xq4::Query> = LazyLock::new(|| xq4_fuzz::compile(USES));

libfuzzer_sys::fuzz_target!(|text: &str| xq4_fuzz::run_on_lines(&QUERY, text));
