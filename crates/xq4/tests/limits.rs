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
fn size_of_a_declared_type() {
    let _turn = alone();
    let chain = |count, shape: &str| {
        let link = |n| format!("declare type t{n} as {};", shape.replace('T', &format!("t{}", n - 1)));
        let links: String = (1..count).map(link).collect();
        Compiler::new().xquery(&format!("declare type t0 as item(); {links} [] instance of t{}", count - 1))
    };
    assert!(chain(2000, "array(T)").unwrap().run().get::<bool>().unwrap());
    assert_refused(chain(2001, "array(T)"), "2000 parts");
    assert_refused(chain(60, "(array(T) | record(a as T))"), "2000 parts");
}

#[test]
fn constants_do_not_multiply_in_the_compiler() {
    for operator in [",", "||"] {
        let lets: String = (0..60).map(|_| format!("let $v := ($v {operator} $v) ")).collect();
        assert_refused(run(&format!("let $v := 1 {lets} return [$v]"), |run| run.max_memory(8 * MIB)), "memory");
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
fn an_error_takes_no_more_memory_for_each_handler_that_it_passes() {
    let query = "declare function f($n) { try { 1 + f($n + 1) } catch other { 0 } }; f(0)";
    assert_refused(run(query, |run| run.max_call_depth(200_000).max_memory(100 * MIB)), "200000 calls");
}

#[test]
fn fixed_limits_on_nesting() {
    let regex = |depth| format!("matches('a', '{}a{}')", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(run(&regex(200), |run| run).unwrap(), "true");
    assert_refused(run(&regex(201), |run| run), "nested");

    let _turn = alone();
    let entities = |depth| {
        let chain: String = (1..depth).map(|n| format!("<!ENTITY e{} '&e{n};'>", n + 1)).collect();
        Reader::new().text(&format!("<!DOCTYPE a [<!ENTITY e1 '<b/>'>{chain}]><a>&e{depth};</a>"))
    };
    let model = |depth| {
        Reader::new().text(&format!("<!DOCTYPE a [<!ELEMENT a {}b{}>]><a/>", "(".repeat(depth), ")".repeat(depth)))
    };
    assert!(entities(1000).is_ok() && model(1000).is_ok());
    assert_refused(entities(1001), "nested");
    assert_refused(model(1001), "nested");

    // `html` and `body` are two more levels.
    let html = |depth| Reader::new().format(Format::Html).text(&"<span>".repeat(depth));
    assert!(html(4998).is_ok());
    assert_refused(html(4999), "nested");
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
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn a_run_gains_nothing_from_what_earlier_ones_freed() {
    let query = "count(fold-left(1 to 2_000_000, [], fn($a, $i) { [$a, $i] })?*)";
    let mut kept = Vec::new();
    for _ in 0..12 {
        let Err(error) = run(query, |run| run.max_memory(32 * MIB)) else { panic!("run {} had room", kept.len()) };
        assert!(error.message().contains("32 MiB"), "{error}");
        kept.push(error);
    }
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
        "parse-csv(string-join(replicate(char(10), 30_000)), { 'select-columns': 1 to 30_000 })",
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

/// A sequence can hold one long string many times over.
#[test]
fn time_inside_functions_on_long_strings() {
    let uses = [
        "all-equal($many)",
        "max($many)",
        "contains-token($many, 'x')",
        "replace($s, 'b.*c|a', '')",
        "contains($s, substring($s, 1, 500_000) || 'x', 'http://www.w3.org/2013/collation/UCA')",
    ];
    let strings = "let $s := string-join(replicate(string-join(replicate('ab', 1000)), 2000))
                   let $many := replicate(($s || 'a', $s || 'a'), 50_000)";
    for used in uses {
        let query = format!("{strings} return {used}");
        assert_all_stopped(&[&query], "time", |run| run.timeout(Duration::from_millis(100)));
    }
}

#[test]
fn size_of_the_value_of_an_error() {
    let kept = |value: &str| {
        let error = run(&format!("error(#e, '', {value})"), |run| run).unwrap_err();
        let _turn = alone();
        error.value().len()
    };
    assert_eq!(kept("replicate(1, 1_048_575)"), 1_048_575);
    assert_eq!(kept("replicate(1, 1_048_576)"), 0);
    assert_eq!(kept("replicate(string-join(1 to 100_000), 100_000)"), 0);
}

#[test]
fn formatting_elements_that_html_copies() {
    let _turn = alone();
    let open: String = (0..500).map(|n| format!("<b id={n}>")).collect();
    let read = |paragraphs| Reader::new().format(Format::Html).text(&format!("<p>{open}{}", "<p>x".repeat(paragraphs)));
    assert!(read(1000).is_ok());
    assert_refused(read(1010), "never closed");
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
