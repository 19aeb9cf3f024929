//! Which queries stream, what they store, and what stops the others.

use std::io::{Read, repeat};
use std::time::Duration;

use xq4::{Compiler, ErrorKind, Format, Reader};

#[track_caller]
fn check(format: Format, cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(query, words)| {
        let plan = Compiler::new().xquery(query).unwrap().explain_format(format);
        (!plan.contains(words)).then(|| format!("{query}\n{plan}"))
    });
    let wrong = Vec::from_iter(wrong);
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

const FLAT: &str = "streams in flat memory";

#[test]
fn filters_mappings_aggregates_and_groups_stream_from_xml() {
    check(
        Format::Xml,
        &[
            (
                "sum(/log/e[@kind = 'a']/ms)",
                "flat memory\nits records are: /log/e\nonly this is stored: /log/e/@kind, /log/e/ms\n",
            ),
            ("count(//note)", FLAT),
            ("//e[ms > 1]/note", FLAT),
            ("/log/e[1]", FLAT),
            ("//e ! { 'ms': ms }", FLAT),
            ("/a/row/c ! string(../@n)", "flat memory\nits records are: /a/row\n"),
            ("distinct-values(//e/@kind)", FLAT),
            ("let $e := //e return (count($e), avg($e/ms), max($e/ms))", FLAT),
            ("for $e in /log/e group by $k := $e/@kind order by $k return sum($e/ms) div count($e)", FLAT),
        ],
    );
}

#[test]
fn filters_mappings_aggregates_and_groups_stream_from_data() {
    check(
        Format::Json,
        &[
            ("?a", FLAT),
            (
                "sum(?data?*[?type = 'a']?ms)",
                "flat memory\nits records are: ?data?*\nonly this is stored: ?data?*?type, ?data?*?ms\n",
            ),
            ("count(.), min(?ms)", FLAT),
            ("for $r in . group by $s := $r?shop order by $s return count(distinct-values($r?item))", FLAT),
        ],
    );
}

#[test]
fn the_plan_names_what_stands_in_the_way() {
    check(
        Format::Xml,
        &[
            ("for $e in //e order by $e/@n return $e", "keeps every row"),
            ("string-join(//e)", "keeps every item"),
            ("/log/e/following-sibling::f", "goes outside its record"),
            ("//a, //b", "reads the input a second time\nonly this is stored: //a, //b\n"),
            ("//e ! path()", "loaded whole: `path()` at 1:7 may look at any part"),
            ("//e ! trace(1)", "has side effects"),
        ],
    );
}

#[test]
fn the_limits_of_a_reader_and_of_a_run_end_an_endless_input() {
    let endless = || b"<a><b>".chain(repeat(b'x'));
    let reader = Reader::new().format(Format::Xml);
    assert_eq!(reader.clone().max_memory(8 << 20).read(endless()).unwrap_err().kind(), ErrorKind::Limit);
    let (query, input) = (Compiler::new().xpath("count(//b)").unwrap(), reader.open_stream(endless()).unwrap());
    assert_eq!(
        query.run().input(input).timeout(Duration::from_millis(20)).value().unwrap_err().kind(),
        ErrorKind::Limit
    );
}
