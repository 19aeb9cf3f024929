//! Long queries and deep values, on a thread with a 2 MiB stack.

use xq4::{Compiler, Document};

fn on_small_stack(test: impl FnOnce() + Send) {
    std::thread::scope(|scope| {
        drop(std::thread::Builder::new().stack_size(2 << 20).spawn_scoped(scope, test).unwrap())
    });
}

/// `$x` is 1, which the compiler does not know.
fn check(query: &str, expected: &str) {
    on_small_stack(|| {
        let value = Compiler::new().variable("x").xquery(query).and_then(|query| query.run().bind("x", 1).value());
        let outcome = value.map_or_else(|error| format!("!{}", error.code()), |value| value.to_string());
        assert_eq!(outcome, expected, "{query:.200}");
    });
}

fn list(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (1..=count).map(part).collect::<Vec<_>>().join(separator)
}

#[test]
fn long_runs_of_operators() {
    check(&list(50_000, " + ", |_| "$x".into()), "50000");
    check(&list(50_000, " + ", |i| format!("$x * {i}")), "1250025000");
    check(&list(10_000, " or ", |i| format!("$x = {}", 10_001 - i)), "true");
    check(&format!("string-length({})", list(50_000, " || ", |_| "$x".into())), "50000");
    check(&format!("$x{}", " => abs()".repeat(5000)), "1");
    check(&format!("count(<a/>{})", "/self::a[$x]".repeat(1000)), "1");
}

#[test]
fn many_branches() {
    check(&(list(3000, " ", |i| format!("if ($x + 2999 = {i}) then {i} else")) + " 0"), "3000");
    check(
        &format!("switch ($x + 2999) {} default return 0", list(3000, " ", |i| format!("case {i} return {i}"))),
        "3000",
    );
}

#[test]
fn many_variables() {
    let lets = list(1000, " ", |i| format!("let $v{i} := $v{} + $v0", i - 1));
    let sum = list(1000, " + ", |i| format!("$v{i}"));
    check(&format!("declare function f($v0) {{ {lets} return {sum} }}; f($x)"), "501500");
}

#[test]
fn long_literals() {
    check(&format!("sum(({}))", list(100_000, ", ", |i| i.to_string())), "5000050000");
    check(&format!("sum(({}))", list(100_000, ", ", |i| format!("$x * {i}"))), "5000050000");
    check(&format!("[{}]($x)", list(100_000, ", ", |i| format!("'s{i}'"))), "s1");
    check(&format!("{{ {} }}($x)", list(100_000, ", ", |i| format!("{i}: {i}"))), "1");
}

#[test]
fn many_attributes() {
    let element = format!("<a {}/>", list(100_000, " ", |i| format!("a{i}='{i}'")));
    check(&format!("count({element}/@*)"), "100000");
    check("count(<a>{ (1 to 100_000) ! attribute { 'a' || . } { . } }</a>/@*)", "100000");
    let query = "count(<b>{ a }</b>/a/@*), deep-equal(a, <a>{ reverse(a/@*) }</a>), count(parse-xml(serialize(.))//@*)";
    let (query, document) = (Compiler::new().xquery(query).unwrap(), Document::parse(&element).unwrap());
    assert_eq!(query.run().context(&document).value().unwrap().to_string(), "100000 true 100000");
}

#[test]
fn many_namespaces() {
    let attributes = "(1 to 50_000) ! attribute { QName('urn:' || ., `p{ . }:a`) } { . }";
    let siblings = "<b xmlns:p40='urn:other'><p40:c/></b>, <d>{ attribute { QName('urn:40', 'p40:a') } { 0 } }</d>";
    let uses = "count($a/@*), $a/* ! namespace-uri-for-prefix('p40', .)";
    check(
        &format!("let $a := <r>{{ <a>{{ {attributes}, {siblings} }}</a> }}</r>/a return ({uses})"),
        "50000 urn:other urn:40",
    );
}

#[test]
fn nested_calls() {
    check("declare function f($n) { if ($n = 0) then 0 else 1 + f($n - 1) }; f(200_000)", "200000");
    check("declare function f($n) { if ($n = 0) then 0 else 1 + apply(f#1, [$n - 1]) }; f(200_000)", "200000");
    check("declare function f($n) { if ($n = 0) then () else (f($n - 1), $n) }; head(f(200_000))", "1");
}

#[test]
fn queries_nested_to_the_limit() {
    for (open, close) in [("-(", ")"), ("abs(", ")"), ("[", "]?1"), ("fn() { ", " }()"), ("$x[", "]")] {
        check(&format!("abs({}$x{})", open.repeat(990), close.repeat(990)), "1");
    }
    check(&format!("string({}{{ $x }}{})", "<a>".repeat(990), "</a>".repeat(990)), "1");
    check(&format!("[] instance of {}item(){}", "array(".repeat(990), ")".repeat(990)), "true");
}

#[test]
fn values_nested_a_million_deep() {
    for (wrapped, length) in [("[$v]", 2_000_001), ("{ 'k': $v }", 6_000_001)] {
        let make =
            format!("declare function make($leaf) {{ fold-left(1 to 1_000_000, $leaf, fn($v, $_) {{ {wrapped} }}) }};");
        let uses = "deep-equal($v, make(1.0)), string-length(serialize($v, { 'method': 'json' }))";
        check(&format!("{make} let $v := make($x) return ({uses})"), &format!("true {length}"));
        check(&format!("{make} error(#deep, 'deep', make($x))"), "!deep");
    }
    check("data(fold-left(1 to 1_000_000, $x, fn($v, $_) { [$v] }))", "1");
    check("fold-left(1 to 1_000_000, fn() { $x }, fn($f, $_) { fn() { $f() } })()", "1");
}

#[test]
fn trees_nested_a_million_deep() {
    let tree = "parse-xml(string-join((replicate('<a>', 1_000_000), replicate('</a>', 1_000_000))))";
    check(
        &format!("let $d := {tree} return (deep-equal($d/a, <b>{{ $d }}</b>/a), string-length(serialize($d)))"),
        "true 6999997",
    );
}

#[test]
fn an_error_with_more_parts_than_memory() {
    check("error(#wide, 'wide', fold-left(1 to 60, [], fn($a, $_) { [$a, $a] }))", "!wide");
}
