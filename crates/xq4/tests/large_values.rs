//! Sequences, arrays and maps that are large enough to become ropes, and to remember which of their parts have passed a
//! type check.

#[track_caller]
fn check(query: &str, result: &str) {
    for is_optimized in [false, true] {
        let outcome = xq4::Compiler::new().optimize(is_optimized).xquery(query).unwrap().run().value();
        assert_eq!(outcome.map_or_else(|error| error.code().to_owned(), |value| value.to_string()), result);
    }
}

/// `$v` passes the check, is changed, and is checked again.
#[track_caller]
fn check_again(ty: &str, value: &str, change: &str, read: &str, result: &str) {
    let pass = format!("declare function pass($v as {ty}, $n) {{ if ($n = 0) then $v else pass($v, $n - 1) }};");
    let hide =
        "declare function hide($v, $n) { if ($n = 0) then $v else hide(($v, $n)[position() < last()], $n - 1) };";
    let changed = format!("let $v := pass({value}, 1) let $w := pass(hide({change}, 1), 1)");
    check(&format!("{pass} {hide} {changed} return {read}"), result);
    check(&format!("{pass} {hide} {changed} return ({read}, pass($v, 1)[0])"), result);
}

#[test]
fn a_part_that_changes_after_a_check_is_checked_again() {
    let (numbers, map) = ("reverse(1 to 900)", "map:build(1 to 900)");
    for change in ["($v, 'x')", "('x', $v)", "insert-before($v, 450, 'x')", "(tail($v), 'x', $v)", "(trunk($v), 'x')"] {
        check_again("xs:integer*", numbers, change, "count($w)", "XPTY0004");
    }
    for change in [
        "array:put($v, 450, 'x')",
        "array:put($v, 1, ())",
        "array:insert-before($v, 9, 'x')",
        "array:append(array:trunk($v), 'x')",
    ] {
        check_again("array(xs:integer)", &format!("array {{ {numbers} }}"), change, "array:size($w)", "XPTY0004");
    }
    for change in ["map:put($v, 450, 'x')", "map:put($v, 'x', 1)", "map:put(map:remove($v, 7), 7, 'x')"] {
        check_again("map(xs:integer, xs:integer)", map, change, "map:size($w)", "XPTY0004");
    }
    let many_changes = "fold-left(1 to 9, $v, fn($m, $i) { map:put($m, $i, if ($i = 2) then 'x' else 0) })";
    check_again("map(xs:integer, xs:integer)", map, many_changes, "map:size($w)", "XPTY0004");
}

#[test]
fn a_part_that_changes_after_a_check_is_converted() {
    let is_double = "instance of xs:double";
    check_again("xs:double*", "reverse(1 to 900)", "insert-before($v, 5, 7)", &format!("$w[5] {is_double}"), "true");
    check_again("array(xs:double)", "array { 1 to 900 }", "array:put($v, 5, 7)", &format!("$w(5) {is_double}"), "true");
    check_again(
        "map(xs:integer, xs:double)",
        "map:build(1 to 900)",
        "map:put($v, 5, 7)",
        &format!("$w(5) {is_double}"),
        "true",
    );
    let records = "(1 to 90) ! { 'a': . }";
    check_again("record(a as xs:double)*", records, "($v, { 'a': 1 })", &format!("foot($w)?a {is_double}"), "true");
}

#[test]
fn a_check_for_one_type_says_nothing_about_a_stricter_one() {
    check(
        "let $v as xs:decimal* := (reverse(1 to 900), 0.5) return ($v instance of xs:integer*, trunk($v) instance of xs:integer*)",
        "false true",
    );
}

#[test]
fn removing_and_adding_keys_keeps_every_other() {
    let churn = "fn($m, $i) { let $k := $i * 7 mod 300 return map:put(map:remove($m, ($k, $k + 1)), $k, $i) }";
    let found = "every $k in 0 to 300 satisfies map:contains($m, $k) = ($k = map:keys($m))";
    check(&format!("let $m := fold-left(1 to 5000, map:build(0 to 299), {churn}) return {found}"), "true");
}

#[test]
fn a_small_map_merged_before_a_large_one_comes_first() {
    for (policy, value) in [("use-first", "0"), ("use-last", "7")] {
        let merged = format!("map:merge(({{ $i + 100: 1, 7: 0 }}, $m), {{ 'duplicates': '{policy}' }})");
        let all = format!("let $m := fold-left(1 to 200, map:build(1 to 99), fn($m, $i) {{ {merged} }})");
        let keys = "deep-equal(map:keys($m), (300, 7, reverse(101 to 299), 1 to 6, 8 to 99))";
        check(
            &format!("{all} return ({keys}, $m(7), $m(150), head(map:keys(map:remove($m, 300))))"),
            &format!("true {value} 1 7"),
        );
    }
}

#[test]
fn a_long_string_grows_at_both_ends_while_older_ones_are_kept() {
    let versions =
        "scan-left(1 to 400, '', fn($s, $i) { if ($i mod 3) then 'é' || $i || $s else string-join(($s, $i), 'ü') })?*";
    let slowly =
        "string-join((reverse(1 to $at - 1)[. mod 3 != 0] ! ('é' || .), (1 to $at - 1)[. mod 3 = 0] ! ('ü' || .)))";
    let is_right = format!("$s = {slowly} and string-length('x' || $s) = count(characters($s)) + 1");
    check(&format!("count(for $s at $at in {versions} where {is_right} return 1)"), "401");
}

#[test]
fn characters_far_apart_are_found() {
    let text = "let $c := (1 to 3000) ! char(40 + . * . mod 3000), $s := string-join($c)";
    check(
        &format!(
            "{text} return every $i in (1 to 3000) ! (. * 769 mod 3000 + 1) satisfies substring($s, $i, 1) = $c[$i]"
        ),
        "true",
    );
}

#[test]
fn a_set_of_nodes_grows_and_shrinks_a_node_at_a_time() {
    let nodes = "let $all := <r>{ (1 to 2000) ! <e>{ . }</e> }</r>/e";
    let pick = "$all[$i * 769 mod 2000 + 1]";
    check(&format!("{nodes} return deep-equal(fold-left(1 to 2500, (), fn($s, $i) {{ $s | {pick} }}), $all)"), "true");
    check(&format!("{nodes} return count(fold-left(1 to 1990, $all, fn($s, $i) {{ $s except {pick} }}))"), "10");
    check(&format!("{nodes} return sum(for $i in 1 to 9 return count(reverse($all) intersect {pick}))"), "9");
}

#[test]
fn counts_on_the_preceding_axis_leave_out_ancestors() {
    let nodes =
        "let $r := <r>{ (1 to 300) ! <e><e><f/></e></e> }</r> return every $x in ($r//*, reverse($r//f)) satisfies";
    for name in ["e", "*"] {
        let slowly = format!("count($r//{name}[. << $x] except $x/ancestor::*)");
        check(
            &format!(
                "{nodes} count($x/preceding::{name}) = {slowly} and count($x/preceding::{name}[not(@a)]) = {slowly}"
            ),
            "true",
        );
    }
}
