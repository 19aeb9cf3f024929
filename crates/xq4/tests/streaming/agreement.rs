//! A run that reads its input in parts gives the answer, or the error, that the loaded document gives.
//!
//! The parts are a few bytes long, so their borders fall inside every kind of token. `XQ4_SEEDS=0..100000` gives a long run.

use std::io::{Cursor, Write};

use fastrand::Rng;
use xq4::{Compiler, ErrorKind, Format, Output, Reader, Run};

use crate::inputs::{self, pick};

const XML_RECORDS: &[&str] = &[
    "/r/e",
    "//e",
    "/r/*",
    "/r/s/e",
    "//*:e",
    "/r/s//e",
    "/r/e/e",
    "/*/(e | f)",
    "/r/e[@k = 'a']",
    "//e[v > 20]",
    "/r/e[2]",
];
const XML_PARTS: &[&str] = &[
    "v",
    "@k",
    ".",
    "text()",
    "*[1]",
    ".//v",
    "..",
    "../@n",
    "following-sibling::*[1]",
    "ancestor::*/@n",
    "/r/@n",
    "v/..",
    "@*",
    "comment()",
    "preceding::v[1]",
];
const DATA_PARTS: &[&str] =
    &["?v", "?k", "?x", ".", "?*", "?list?*?v", "?list?1", "?('k', 'v')", "map:get(., 'k')", "map:keys(.)"];

/// `R` stands for the records, `P` for a part of one, and `V` and `K` for its number and its key.
const FORMS: &[&str] = &[
    "R",
    "R ! (P)",
    "R[P]",
    "R/P",
    "count(R)",
    "(R)[3]",
    "(R)[last()]",
    "subsequence(R, 2, 3) ! (P)",
    "reverse(R) ! (P)",
    "sum(R ! V)",
    "max(R ! V)",
    "avg(R ! V)",
    "distinct-values(R ! K)",
    "exists(R[K = 'b'])",
    "every $r in R satisfies $r ! V > 1",
    "count(R), sum(R ! V), min(R ! V), count(distinct-values(R ! K)), head(R ! K)",
    "let $all := R return count($all) + count($all[K = 'a'])",
    "if (count(R) < 0) then sum(R ! K) else count(R ! (P))",
    "for $r at $i in R where $i mod 3 = 0 return [$i, $r ! (P)]",
    "for $r in R order by string($r ! K) return $r ! (P)",
    "for $r in R group by $k := $r ! K return [$k, count($r), sum($r ! V), max($r ! V), head($r) ! (P)]",
    "for $r in R group by $k := $r ! K order by count($r), $k return [$k, avg($r ! V), distinct-values($r ! K)]",
    "for $r in R let $v := $r ! V group by $k := $r ! K where $k = 'z' return [sum($r ! K), $v]",
    "for $r in R group by $k := $r ! K return sum($r/v)",
    "fold-left(R, 0, fn($n, $r) { $n + count($r ! (P)) })",
    "R ! { 'part': P }",
    "R ! <row>{ V }</row>",
    "(R, R)[5]",
    "R[K = (R)[1] ! K] ! (P)",
    "try { sum(R ! K) } catch * { 'caught' }",
    "declare function local:size($n) { 1 + sum($n/* ! local:size(.)) }; R ! local:size(.)",
    "(R | <last/>) ! name()",
    "let $r := R return $r[1] << $r[last()]",
    "R ! path()",
    "for tumbling window $w in R start at $i when $i mod 4 = 1 return count($w ! (P))",
];

fn query(rng: &mut Rng, format: Format) -> String {
    let (records, part, number, key) = match format {
        Format::Xml => (pick(rng, XML_RECORDS), pick(rng, XML_PARTS), "v", "@k"),
        Format::Json => {
            (pick(rng, &["?rows?*", "?rows?*?list?*", "?rows?*[?k = 'a']", "?*"]), pick(rng, DATA_PARTS), "?v", "?k")
        }
        _ => (pick(rng, &[".", ".", ".[?k = 'a']", "?list?*"]), pick(rng, DATA_PARTS), "?v", "?k"),
    };
    // JSON nodes from different maps have no fixed document order, so only XML gets the forms with paths.
    let is_fit = |form: &&str| format == Format::Xml || !form.contains('/');
    let form =
        pick(rng, &Vec::from_iter(FORMS.iter().copied().filter(is_fit))).replace('R', records).replace('P', part);
    form.replace('V', number).replace('K', key)
}

/// The result, or else the code of the error and its place in the input.
#[derive(Debug, PartialEq)]
enum Outcome {
    Result(String),
    Fault(String, Option<(usize, usize)>),
    Failure(String),
}

fn outcome(run: xq4::Result<Run>) -> Outcome {
    match run.and_then(|run| run.output(Output::new().parameter("method", "adaptive")).serialize()) {
        Ok(result) => Outcome::Result(result),
        Err(error) if error.kind() == ErrorKind::Input => {
            Outcome::Fault(error.code().into(), error.input_location().map(|place| (place.line(), place.column())))
        }
        Err(error) => Outcome::Failure(error.code().into()),
    }
}

/// Whether the input streamed.
fn check(seed: u64) -> bool {
    let rng = &mut Rng::with_seed(seed);
    let format = pick(rng, &[Format::Xml, Format::Xml, Format::Xml, Format::Json, Format::JsonLines, Format::Csv]);
    let mut bytes = match format {
        Format::Xml => inputs::xml(rng),
        Format::Json => inputs::json(rng),
        Format::JsonLines => inputs::json_lines(rng),
        _ => inputs::table(rng),
    };
    if rng.u8(..5) == 0 {
        inputs::damage(rng, &mut bytes);
    }
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&bytes).unwrap();
    let reader = Reader::new().format(format).positions(rng.bool()).skip_bad_records(rng.u8(..4) == 0);
    let text = query(rng, format);
    let query = Compiler::new().xquery(&text).unwrap_or_else(|error| panic!("{text}: {error}"));
    let expected = outcome(reader.bytes(&bytes).map(|document| query.run().context(document)));

    let mut is_streamed = false;
    for threads in [0, 1, 3] {
        let reader = reader.clone().threads(threads).part_size(1 << rng.u8(..10));
        let input =
            if threads == 0 { reader.open_stream(Cursor::new(bytes.clone())) } else { reader.open(file.path()) };
        let plan = input.as_ref().map(|input| query.explain_input(input)).unwrap_or_default();
        is_streamed |= plan.starts_with("the input streams");
        let found = outcome(input.map(|input| query.run().input(input.check_to_end(true))));
        // An error in an item that is never asked for need not be raised, and of two errors either may come first.
        let is_allowed = matches!((&expected, &found), (Outcome::Failure(_), Outcome::Failure(_)))
            || matches!(expected, Outcome::Failure(_))
                && ["[3]", "subsequence", "head", "exists", "every"].iter().any(|word| text.contains(word));
        assert!(
            found == expected || is_allowed,
            "seed {seed}, {threads} threads: {text}\n{plan}found {found:?}\nexpected {expected:?}\n{}",
            String::from_utf8_lossy(&bytes)
        );
    }
    is_streamed
}

#[test]
fn reading_in_parts_changes_no_answer_and_no_error() {
    let seeds = std::env::var("XQ4_SEEDS").unwrap_or("0..600".into());
    let (first, end) = seeds.split_once("..").map(|(a, b)| (a.parse().unwrap(), b.parse::<u64>().unwrap())).unwrap();
    let outcomes = Vec::from_iter((first..end).map(|seed| std::panic::catch_unwind(|| check(seed))));
    assert!(outcomes.iter().all(Result::is_ok), "some seeds failed");
    let streamed = outcomes.iter().filter(|outcome| matches!(outcome, Ok(true))).count();
    assert!(streamed * 3 >= outcomes.len() || outcomes.len() < 100, "only {streamed} inputs streamed");
}

#[test]
fn a_tree_that_threads_join_has_every_node_prefix_and_position() {
    let describe = |document: xq4::Document| {
        let root = document.root().unwrap();
        let nodes =
            root.descendants().map(|node| (node.name().map(|name| name.to_string()), node.line(), node.column()));
        (Vec::from_iter(nodes), xq4::Value::from(&document).serialize(&Output::new()).unwrap())
    };
    let indented = format!("<r>\n{}</r>", format!(" <s>\n{} </s>\n", "  <e>1</e>\n".repeat(40)).repeat(20));
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let bytes = if seed < 20 { indented.clone().into() } else { inputs::xml(rng) };
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&bytes).unwrap();
        let joined = Reader::new().threads(3).part_size(1 << rng.u8(..10)).open(file.path()).unwrap().load().unwrap();
        assert_eq!(describe(joined), describe(Reader::new().bytes(&bytes).unwrap()), "seed {seed}");
    }
}
