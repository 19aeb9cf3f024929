//! Each limit, just under and just over.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use xq4::{Cancellation, Compiler, ErrorKind, Format, Reader, Result, Run};

const MIB: usize = 1 << 20;

/// The memory limit measures the whole process, so these tests take turns.
fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn run(query: &str, limit: impl Fn(Run) -> Run) -> Result<String> {
    let _turn = alone();
    let query = Compiler::new().xquery(query).unwrap_or_else(|error| panic!("{query}: {error}"));
    limit(query.run()).value().map(|value| value.to_string())
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, cause: &str) {
    let Err(error) = outcome else { panic!("no refusal for `{cause}`") };
    assert!(error.code() == "XPDY0130" && error.message().contains(cause), "{error}");
}

/// Each query must be stopped for this cause, even inside `try`.
fn assert_all_stopped(queries: &[&str], cause: &str, limit: impl Fn(Run) -> Run) {
    for query in queries {
        let guarded = format!("declare variable $one external := 1; try {{ {query} }} catch * {{ 'caught' }}");
        let Err(error) = run(&guarded, &limit) else { panic!("{query} was not stopped") };
        assert!(error.kind() == ErrorKind::Limit && error.message().contains(cause), "{query}: {error}");
    }
}

#[test]
fn nesting_of_queries() {
    let _turn = alone();
    let nested = |depth| format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
    for (compiler, limit) in
        [(Compiler::new(), 1000), (Compiler::new().max_nesting(5), 5), (Compiler::new().max_nesting(3000), 3000)]
    {
        assert_eq!(compiler.xquery(&nested(limit)).unwrap().run().get::<i64>().unwrap(), 1);
        assert_refused(compiler.xquery(&nested(limit + 1)), "nested");
    }
}

#[test]
fn nesting_of_input() {
    let _turn = alone();
    let (xml, json) = (Reader::new().format(Format::Xml).max_depth(2), Reader::new().format(Format::Json).max_depth(2));
    assert!(xml.text("<a><b/></a>").is_ok() && json.text("[[]]").is_ok());
    assert_refused(xml.text("<a><b><c/></b></a>"), "nested");
    assert_refused(json.text("[[[]]]"), "nested");
}

#[test]
fn entity_expansion() {
    let _turn = alone();
    let xml = format!("<!DOCTYPE a [<!ENTITY e '{}'>]><a>{}</a>", "x".repeat(1000), "&e;".repeat(100));
    let read = |limit| Reader::new().max_entity_expansion(limit).text(&xml);
    let needed = 100_000 - 10 * xml.len();
    assert!(read(needed).is_ok());
    assert_refused(read(needed - 1), "expand");
}

#[test]
fn call_depth() {
    let calls = |n| format!("declare function f($n) {{ if ($n = 1) then 1 else 1 + f($n - 1) }}; 0 + f({n})");
    assert_eq!(run(&calls(1000), |run| run.max_call_depth(1000)).unwrap(), "1000");
    assert_refused(run(&calls(1001), |run| run.max_call_depth(1000)), "1000 calls");
    assert_refused(run(&calls(0), |run| run), "endless");

    let callbacks =
        |n| format!("declare function f($n) {{ if ($n = 0) then 0 else sort(1, (), fn {{ f($n - 1) }}) }}; f({n})");
    assert_eq!(run(&callbacks(45), |run| run.max_call_depth(50)).unwrap(), "1");
    assert_refused(run(&callbacks(55), |run| run.max_call_depth(50)), "callbacks");
    assert_refused(run(&callbacks(-1), |run| run), "endless");
}

#[test]
fn backtracking() {
    let query = r"matches(string-join(replicate('a', 16)), '^(a+)+\1b')";
    assert_eq!(run(query, |run| run.max_backtracking(200_000)).unwrap(), "false");
    assert_refused(run(query, |run| run.max_backtracking(50_000)), "backtracking");
}

#[test]
fn size_of_a_tree() {
    for query in ["<a>{ (1 to 99) ! <b/> }</a>", "parse-xml('<a>' || string-join(replicate('<b/>', 98)) || '</a>')"] {
        assert!(run(query, |run| run.max_tree_nodes(100)).is_ok());
        assert_refused(run(query, |run| run.max_tree_nodes(99)), "99 nodes");
    }
    assert_refused(run("<a>{ (1 to 99_999_999_999) ! <b/> }</a>", |run| run.max_tree_nodes(99)), "99 nodes");
}

#[test]
fn size_of_a_number() {
    let squared = |times| format!("fold-left(1 to {times}, 2, fn($n, $_) {{ $n * $n }}) > 0");
    assert_eq!(run(&squared(22), |run| run).unwrap(), "true");
    assert_refused(run(&squared(23), |run| run), "digits");
    assert_refused(run("fold-left(1 to 40, 0.1, fn($n, $_) { $n * $n })", |run| run), "digits");
    assert_refused(run("xs:integer(string-join(replicate('1', 2_500_001)))", |run| run), "digits");
}

#[test]
fn size_of_a_value_without_a_memory_limit() {
    assert_refused(run("replicate('a', 50_000_000)[last()], reverse(1 to 50_000_000)", |run| run), "1 GiB");
}

#[test]
fn memory() {
    let query = "bin:length(bin:pad-left(bin:hex('01'), 40 * 1024 * 1024, 1))";
    assert!(run(query, |run| run.max_memory(90 * MIB)).is_ok());
    assert_refused(run(query, |run| run.max_memory(39 * MIB)), "39 MiB");
}

#[test]
fn memory_inside_functions_and_operators() {
    let queries = [
        "[replicate($one, 400_000_000)]",
        "string-join(1 to 100_000_000 * $one)",
        "fold-left(1 to 50, 'ab', fn($s, $_) { $s || $s })",
        "fold-left(1 to 50, $one, fn($s, $_) { $s, $s })",
        "fold-left(1 to 50, <a/>, fn($e, $_) { <a>{ $e, $e }</a> })",
        "fold-left(1 to 50, 'ab', fn($s, $_) { replace($s, '.+', '$0$0$0$0', 's') })",
        "data(fold-left(1 to 50, [$one], fn($a, $_) { [$a, $a] }))",
        "serialize(fold-left(1 to 50, ['some text to repeat'], fn($a, $_) { [$a, $a] }), { 'method': 'json' })",
        "count(fold-left(1 to 50, [$one], fn($a, $_) { [$a, $a] })//*)",
        "map:build(1 to 400_000_000 * $one)",
        "array { 1 to 400_000_000 * $one }",
        "sort(1 to 400_000_000 * $one)",
        "for $i in 1 to 400_000_000 order by -$i return $i",
        "<a>{ (1 to 99_999_999_999) ! <b/> }</a>",
        "let $f := fn($f) { 1 + $f($f) } return $f($f)",
    ];
    assert_all_stopped(&queries, "memory", |run| run.max_memory(8 * MIB));
}

#[test]
fn time() {
    let query = "sum((1 to 100_000) ! (. mod 7))";
    assert_eq!(run(query, |run| run.timeout(Duration::from_secs(600))).unwrap(), "300000");
    assert_refused(run(query, |run| run.timeout(Duration::ZERO)), "time");
}

/// Each of these would take hours.
#[test]
fn time_inside_functions_and_operators() {
    let queries = [
        "(1 to 99_999_999_999_999 * $one) = (-99_999_999_999_999 to -1)",
        "let $a := (1 to 100_000) ! string() return (1 to 999) ! ($a = $a ! (. || 'x'))",
        "let $make := fn { fold-left(1 to 60, [.], fn($a, $_) { [$a, $a] }) } return deep-equal($make(1), $make(1.0))",
        "data(fold-left(1 to 60, [], fn($a, $_) { [$a, $a] }))",
        "<a>{ fold-left(1 to 60, [], fn($a, $_) { [$a, $a] }) }</a>",
        "fold-left(1 to 60, [], fn($a, $_) { [$a, $a] }) castable as xs:integer",
        "serialize(fold-left(1 to 60, [], fn($a, $_) { [$a, $a] }), { 'method': 'json' })",
        r"matches(string-join(replicate('a', 60)), '(a+)+\1b')",
        r"matches(string-join(replicate('a', 100_000)), '(a*)(?=a*)\1b')",
        "invisible-xml('s: s, s; \"a\".')(string-join(replicate('a', 20_000)))",
        "switch (0) case 1 to 99_999_999_999_999 * $one return 1 default return 2",
        "{ 1: 2 }?(1 to 99_999_999_999_999 * $one)",
        "serialize(fold-left(1 to 60, [], fn($a, $_) { [$a, $a] }))",
        "sort((1, 2), (), fn { 1 to 99_999_999_999_999 })",
        "let $n := fold-left(1 to 17, 3, fn($n, $_) { $n * $n }) return (1 to 9_999_999) ! string($n * ($n + .))",
    ];
    let nested_type = format!("{}*{}", "array(".repeat(50), ")".repeat(50));
    let type_test = format!("fold-left(1 to 60, [], fn($a, $_) {{ [$a, $a] }}) instance of {nested_type}");
    let limit: fn(Run) -> Run = |run| run.timeout(Duration::from_millis(100)).max_backtracking(usize::MAX);
    assert_all_stopped(&[&queries[..], &[&type_test]].concat(), "time", limit);
}

#[test]
fn cancellation() {
    let cancellation = Cancellation::new();
    assert_eq!(run("count((1 to 9999)[. mod 2 = 0])", |run| run.cancellation(&cancellation)).unwrap(), "4999");
    cancellation.cancel();
    assert_all_stopped(&["sum((1 to 99_999_999_999) ! (. mod 7))"], "cancelled", |run| run.cancellation(&cancellation));
}

#[test]
fn limits_hold_while_the_result_is_written() {
    let _turn = alone();
    let text = "declare option output:method 'json'; fold-left(1 to 60, [], fn($a, $_) { [$a, $a] })";
    let query = Compiler::new().xquery(text).unwrap();
    assert_refused(query.run().timeout(Duration::from_millis(50)).write(std::io::sink()), "time");
    assert_refused(query.run().timeout(Duration::from_millis(50)).serialize(), "time");
}

#[test]
fn interleaved_runs_keep_their_own_limits() {
    let _turn = alone();
    let query = Compiler::new().xquery("(1 to 3) ! <a>{ (1 to .) ! <b/> }</a>").unwrap();
    let (strict, free) = (query.run().max_tree_nodes(3).iter(), query.run().iter());
    let verdicts: Vec<_> = strict.zip(free).map(|(strict, free)| (strict.is_ok(), free.is_ok())).collect();
    assert_eq!(verdicts, [(true, true), (true, true), (false, true)]);
}
