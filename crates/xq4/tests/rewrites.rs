//! Each rewrite of the optimiser: its result, the code that it leaves, and a case where it must not fire.

const DOCUMENT: &str = r#"<r><a id="1"><a id="2"><b>x</b></a><b>y</b></a><p ref="2"/><p ref="1"/><p ref="9"/></r>"#;

/// `code` lists text that the bytecode must have or, after `!`, must not have.
#[track_caller]
fn check(query: &str, result: &str, code: &[&str]) {
    let document = xq4::Document::parse(DOCUMENT).unwrap();
    for is_optimized in [false, true] {
        let query = xq4::Compiler::new().variable("n").optimize(is_optimized).xquery(query).unwrap();
        let outcome = query.run().context(&document).bind("n", 2).value();
        assert_eq!(outcome.map_or_else(|error| error.code().to_owned(), |value| value.to_string()), result);
        let listing = query.explain().split_whitespace().collect::<Vec<_>>().join(" ");
        for text in code.iter().filter(|_| is_optimized) {
            let (text, is_wanted) = text.strip_prefix('!').map_or((*text, true), |text| (text, false));
            assert_eq!(listing.contains(text), is_wanted, "`{text}` in\n{}", query.explain());
        }
    }
}

#[test]
fn folds_constants() {
    check("if (2 * 3 > 5) then 'a' || 1 else //b", "a1", &["\"a1\"", "!Multiply", "!Axis"]);
    check("if ($n = 1) then 1 idiv 0 else 2", "2", &["IntegerDivide"]);
    check("xs:dateTime('2020-01-01T00:00:00') lt xs:dateTime('2020-01-01T01:00:00Z')", "true", &["Compare"]);
}

#[test]
fn types_remove_coercions_and_choose_instructions() {
    let halve = "declare function f($x as xs:double) as xs:double { if ($x < 1) then $x else f($x - $x * 0.5e0) };";
    check(&format!("{halve} f(4e0)"), "0.5", &["SubtractDouble", "Repeat", "!Coerce"]);
    check(&format!("{halve} f($n)"), "0.5", &["Coerce"]);
    let untyped = "declare function len($n) { if ($n = 0) then 0 else 1 + len($n - 1) };";
    check(&format!("{untyped} substring('abc', len($n))"), "bc", &["!xs:numeric"]);
}

#[test]
fn inlines_variables_that_are_used_once() {
    check("let $b := //b return count($b)", "2", &["CountNodes", "!Append"]);
    check("let $unused := //b return 1", "1", &["!Axis"]);
    check("let $e := <e/> return count((1 to $n) ! $e | ())", "1", &[]);
    check("let $unused as xs:string := $n return 1", "XPTY0004", &["Coerce"]);
    check("let $x := 1 idiv ($n - 2) return try { $x } catch * { 0 }", "FOAR0001", &[]);
}

#[test]
fn inlines_small_functions() {
    check("declare function twice($x) { $x * 2 }; twice($n)", "4", &["!Call "]);
    check("declare function f($x) { if ($x = 0) then 0 else 1 + f($x - 1) }; f($n)", "2", &["Call "]);
    check("declare function e() { <e/> }; e() is e()", "false", &[]);
}

#[test]
fn turns_callbacks_into_loops() {
    let pipeline = "(1 to 9) => for-each(fn($k, $x) { $k * $x }(3, ?)) => filter(fn { . mod 2 = 0 }) => fold-left(0, fn($a, $b) { $a + $b })";
    check(pipeline, "60", &["StartRange", "!Closure", "!Call", "!Append"]);
    check("for-each(1 to 2, (abs#1, string#1)[$n])", "1 2", &["CallValue"]);
    check("filter(1 to 2, fn { . })", "XPTY0004", &[]);
}

#[test]
fn moves_a_value_at_its_last_use() {
    check("fold-left(1 to 3, {}, fn($m, $i) { map:put($m, $i, count($m?*)) })?3", "2", &["Move"]);
    check("let $m := map:entry(1, $n) return (map:put($m, 1, 0)?1, $m?1)", "0 2", &[]);
}

#[test]
fn skips_the_sort_where_order_is_known_or_does_not_matter() {
    check("/r/a/b, //a/@id, //b[. = 'x']", r#"<b>y</b> id="1" id="2" <b>x</b>"#, &["!PathResult"]);
    check("count(//a/b), exists(//b/..)", "2 true", &["!PathResult"]);
    check("//a/b", "<b>x</b> <b>y</b>", &["PathResult"]);
    check("count(//a//b)", "2", &["PathResult"]);
}

#[test]
fn takes_positions_without_a_scan() {
    check("/r/p[1]/@ref, /r/p[2]/@ref", r#"ref="2" ref="1""#, &["FirstNode Child", "!Append"]);
    check("(10 to 20)[position() le 2]", "10 11", &["Slice", "!Start"]);
    check("(10 to 20)[$n]", "11", &["Select", "!Start"]);
    check("(10 to 20)[position() le . - 9][last()]", "20", &["!Slice"]);
    check("//b[1]", "<b>x</b> <b>y</b>", &["Parent", "PathResult"]);
}

#[test]
fn hoists_what_a_loop_does_not_change() {
    check("for $i in 1 to 2 return $i + count(//b)", "3 4", &["BranchSet"]);
    check("for $i in 1 to 2 return if ($i > 2) then sum(//b) else $i", "1 2", &["BranchSet"]);
    check("count((for $i in 1 to 2 return <e>{ $n }</e>) | ())", "2", &["!BranchSet"]);
    check("for $i in 1 to 2 return try { sum(//b) } catch * { $i }", "1 2", &[]);
}

#[test]
fn indexes_joins() {
    check("for $p in //p for $a in //a where $a/@id = $p/@ref return string($a)", "x xy", &["Index eq"]);
    check("//p ! (let $r := @ref return count(//a[@id = $r]))", "1 1 0", &["Index eq"]);
    check("for $x in (0, 1.5, 2) return count(//a[@id * 1 > $x])", "2 1 0", &["Index gt"]);
    check("for $x in (1, '1.0') return count(//a[@id = $x])", "1 0", &["Index eq"]);
    check("for $x in (1, 2) return count(//b[. = $x])", "FORG0001", &["Index eq"]);
    check("for $x in (0, 1) return count(//none[@id = 1 idiv $x])", "0 0", &["Index eq"]);
    check("for $p in //p return count($p/../a[@id = $p/@ref])", "0 1 0", &["Recall"]);
    check("for $p in //p return count(//a[@id != $p/@ref])", "1 1 2", &["!Index"]);
}

#[test]
fn nested_constructors_share_one_tree() {
    let copy = "declare function f($e) { element { name($e) } { $e/* ! f(.) } };";
    check(&format!("{copy} <o>{{ f(/r/a) }}</o>"), "<o><a><a><b/></a><b/></a></o>", &["!OpenCollector"]);
    check(
        "declare copy-namespaces no-preserve, inherit; <o>{ <e xmlns:p='u'/> }</o>",
        "<o><e/></o>",
        &["OpenCollector"],
    );
}

#[test]
fn indexes_a_search_that_a_function_repeats() {
    let find = "declare variable $r := /r; declare function f($id, $in) { if ($id = 0) then () else (count(IN//a[@id = $id]), f($id - 1, $in)) };";
    check(&format!("{} f(3, /r)", find.replace("IN", "$r")), "0 1 1", &["Index eq", "an index"]);
    check(&format!("{} f(3, /r)", find.replace("IN", "$in")), "0 1 1", &["Index eq", "Recall"]);
}

#[test]
fn sorts_only_the_top_that_is_read() {
    check("(for $i in 1 to 20 order by $i mod 3, -$i return $i)[position() le 2]", "18 15", &["Top 2"]);
    check("(for $i in 1 to 20 order by -$i where $i < 4 return $i)[1]", "3", &["!Top"]);
}

#[test]
fn tallies_a_group_that_is_only_counted() {
    check("for $i in 1 to 5 group by $k := $i mod 2 return count($i)", "3 2", &["Tally"]);
    check("for $i in 1 to 5 group by $k := $i mod 2 return count($i) + sum($i)", "12 8", &["!Tally"]);
}

#[test]
fn compares_a_few_operands_of_min_and_max_in_place() {
    check("for $i in 1 to 3 return (min(($i, 2)), max(($i, 2, -$i)))", "1 2 2 2 2 3", &["!CallNative"]);
    check("for $x in (1, 2.5, number('x')) return max(($x, $n))", "2 2.5 NaN", &["fn:max"]);
}

#[test]
fn carries_only_a_count_through_a_sort() {
    let groups = "for $i in 1 to 5 group by $k := $i mod 2 order by count($i)";
    check(&format!("{groups} return count($i)"), "2 3", &["Tally"]);
    check(&format!("{groups} return sum($i)"), "6 9", &["!Tally"]);
}

#[test]
fn joins_the_steps_of_a_path_from_the_root() {
    check("/r/a/a/b/text(), count(/r/p), exists(/r/b)", "x 3 false", &["r/a/a/b/text()", "r/p"]);
    check("/r/*/b/string(), /r/a[2]/b", "y", &["!/b"]);
}

#[test]
fn joins_steps_by_name() {
    check("for $a in //a return count($a/a/b)", "1 0", &["CountNodes Child, r4, r2, a/b"]);
    check("for $e in //* return string($e/a/@id)[.]", "1 2", &["a/id"]);
    check("for $e in /r return $e/a[1]/a/b/text()", "x", &["a/b/text()"]);
    check("for $m in ({ 'a': { 'b': 1 } }, { 'a': 2 }) return $m/a/b ! jvalue()", "1", &["a/b"]);
    check("for $m in ({ 'a': 1 }, { 'a': 2 }) return $m/a/@b", "XPTY0004", &[]);
    check("for $e in //* return for $a at $at in $e/a return $a/b ! $at", "1 1", &["!a/b"]);
    check("for $e in //* return count($e/*/b)", "1 1 0 0 0 0 0 0", &["!*/b"]);
}

#[test]
fn joined_steps_give_the_nodes_that_single_steps_give() {
    let group = "<g><a k='1'><b>1</b><g><a><b>2</b></a></g><b>3<i/>4</b></a><b>no</b><a/><a k='2'><b>5</b></a></g>";
    let few = "<g><a k='3'><b>6</b></a></g><g/>";
    let document = xq4::Document::parse(&format!("<r>{}</r>", [group, few].concat().repeat(400))).unwrap();
    for origins in ["//g", "reverse(//g)", "sort(//g, (), fn { count(preceding-sibling::*) mod 7 })"] {
        let text = format!("for $g in {origins} return (count($g/a/b), $g/a/b/text(), data($g/a/@k), head($g/a/b))");
        let run = |is_optimized| {
            let query = xq4::Compiler::new().optimize(is_optimized).xquery(&text).unwrap();
            query.run().context(&document).value().unwrap().to_string()
        };
        // The first run walks until the tree makes its indexes, and the second has them from early on.
        assert!([run(true), run(true)].iter().all(|joined| *joined == run(false)), "{text}");
    }
}

#[test]
fn branches_straight_to_where_a_jump_would_lead() {
    check("some $i in 1 to $n satisfies $i = 2", "true", &["BranchInteger any-eq"]);
    check("for $i in 1 to $n return if ($i = 2) then 'a' else 'b'", "b a", &["BranchInteger not-any-eq"]);
}

#[test]
fn tests_for_a_multiple_in_one_instruction() {
    check("(-4 to 4)[. mod 2 = 0], (1 to 4)[. mod -3 ne 0]", "-4 -2 0 2 4 1 2 4", &["BranchMultiple", "!Modulo"]);
    check("(1 to 4)[. * 10000000000000000000 mod 3 eq 0], (2 to 4)[6 mod . eq 0]", "3 2 3", &["BranchMultiple"]);
    check("(0 to 1)[1 mod . eq 0]", "FOAR0001", &["BranchMultiple"]);
    check("(1 to 4)[. mod 2 gt 0], (1 to 4)[. mod 1.5 eq 0]", "1 3 3", &["!BranchMultiple"]);
}

#[test]
fn stores_the_nodes_of_a_step_without_a_loop() {
    check("reverse(//b), <e a='{ /r/p/@ref }'/>", r#"<b>y</b> <b>x</b> <e a="2 1 9"/>"#, &["AppendNodes", "!Next"]);
    check("reverse(//b[. = 'x'])", "<b>x</b>", &["!AppendNodes"]);
}

#[test]
fn scans_once_for_the_attributes_of_descendants() {
    check("//@id, count(//@*)", r#"id="1" id="2" 5"#, &["DescendantAttribute", "!gnode()"]);
    check("/r/a//@id, /r/a/@id//@id", r#"id="1" id="2""#, &[]);
    check("{ 'a': $n }//@a", "XPTY0004", &[]);
    check("count(//..)", "6", &["gnode()"]);
}

#[test]
fn compares_the_cases_of_a_switch_in_place() {
    check("//b ! (switch (string()) case 'x' return 1 default return 2)", "1 2", &["!MatchesCase"]);
    check("(0 to 2) ! (switch (.[. > 0]) case 1 return 'a' default return 'b')", "b a b", &["!MatchesCase"]);
    check("//@id ! (switch (.) case 1 return 'a' case '2' return 'b' default return 'c')", "c b", &["MatchesCase"]);
}

#[test]
fn pairs_items_in_a_loop() {
    check("for-each-pair(1 to 9, (5, $n), fn($a, $b, $at) { $a * $b + $at })", "6 6", &["!Call", "!Closure"]);
    check("for-each-pair(1 to $n, 5 to 9, op('+')), for-each-pair(1 to $n, (), op('+'))", "6 8", &[]);
    check("array:for-each-pair([1, $n], [5, 6], op('+'))", "[6,8]", &["array:for-each-pair"]);
    check("for-each-pair(1 to $n, 5 to 9, (op('+'), op('-'))[$n])", "-4 -4", &["CallValue"]);
}

#[test]
fn moves_a_test_of_the_name_into_the_step() {
    check("//*[local-name() = 'b'], /r/*/@*[name() eq 'id']", r#"<b>x</b> <b>y</b> id="1""#, &["*:b", "*:id"]);
    let mixed = "<r xmlns:p='u'><p:b>1</p:b><b>2</b><b xmlns='v'>3</b></r>";
    check(
        &format!("{mixed} ! (*[name() = 'p:b'], *[name() = 'b'], *[local-name() = 'b']) ! data()"),
        "1 2 3 1 2 3",
        &["*:b"],
    );
    check("count({ 'k': <b/> }/*[name() = 'b'])", "1", &["*:b"]);
    check("count(//*[local-name() != 'b']), count(//*[local-name() = 'b' or @id])", "6 4", &["!*:b"]);
}

#[test]
fn an_indexed_path_gives_the_nodes_that_a_walk_gives() {
    let rows = "<g><e>1</e><x><e>no</e></x><e>2</e></g>".repeat(200);
    let document = xq4::Document::parse(&format!("<r><e/>{rows}</r>")).unwrap();
    // More paths than a tree remembers come before the last ones.
    let others: String = (0..70).map(|n| format!("/r/g/n{n}, ")).collect();
    let query =
        format!("sum(/r/g/e), count(/r/g/e/text()), string((/r/g/x/e)[1]), {others} count(/r/e), count(/r/g/x)");
    for is_optimized in [true, true, false] {
        let query = xq4::Compiler::new().optimize(is_optimized).xquery(&query).unwrap();
        assert_eq!(query.run().context(&document).value().unwrap().to_string(), "600 400 no 1 200");
    }
    let query = xq4::Compiler::new().xpath("/r/g ! jvalue(.)").unwrap();
    let json = xq4::Document::from_json(r#"{"r": {"g": 7}}"#).unwrap();
    assert_eq!(query.run().context(&json).value().unwrap().to_string(), "7");
}

#[test]
fn knows_that_the_items_of_a_path_share_their_root() {
    check("count(//p[let $r := @ref return //a[@id = $r]])", "2", &["Index eq"]);
    check("(/r, document { <a id='9'/> }/a) ! count(//a[@id = $n + 7])", "0 1", &["!Index"]);
}

#[test]
fn streams_a_slice_whose_ends_are_computed() {
    let from = "declare variable $k as xs:integer := $n + 1; declare function from($i) { $i, from($i + 1) };";
    check(&format!("{from} sum(subsequence(from(1), 2, $k))"), "9", &["!Slice", "!Append"]);
    check(&format!("{from} let $s := reverse(1 to $k) return (subsequence($s, 2, $k), $s)"), "2 1 3 2 1", &["Slice"]);
}

#[test]
fn finds_positions_at_any_depth_from_the_index_of_names() {
    check(
        "//b[1]/string(), //a[last()]/@id/string(), count(//p[2]), count(/r/a//a[1])",
        "x y 1 2 1 1",
        &["!DescendantOrSelf"],
    );
    check("count(//*[1])", "4", &["DescendantOrSelf"]);
}

#[test]
fn tests_membership_of_a_sequence_that_a_loop_does_not_change() {
    let evens = "let $s := (1 to 20) ! (. * $n) return";
    check(&format!("{evens} count((1 to 30)[. = $s]) + count($s)"), "35", &["HasMember"]);
    check(
        "let $s := (1 to 20) ! <e>{ . * $n }</e> return count((1 to 30)[$s = string(.)][. = $s])",
        "15",
        &["HasMember"],
    );
    check(&format!("{evens} ((1 to 30, 'x') ! (. = $s))[last()] or empty($s)"), "XPTY0004", &["HasMember"]);
    check(&format!("{evens} count((1 to 30)[. != $s]) + count($s)"), "50", &["!HasMember"]);
    check("count((1 to 30)[. = (2, 4)])", "2", &["!HasMember"]);
}

#[test]
fn compares_with_a_path_as_it_is_walked() {
    check("count(//p[@ref > preceding-sibling::p/@ref]), count(//a[b = 'x'])", "1 1", &["!Append"]);
    check("count(//a[b = a/b])", "0", &["Append"]);
}

#[test]
fn loops_over_the_members_of_an_array_where_they_are() {
    check("sum(array { 1 to $n }?* ! (. * 2))", "6", &["StartMembers"]);
    check("sum([($n, 1), (), 5]?* ! (. * 2)), sum({ 'a': ($n, 1) }?* ! (-.)), count([]?* ! $n)", "16 -3 0", &[]);
    check("sum(({ 'a': [$n, 3] }, { 'b': 0 }, { 'a': [4] })?a?* ! (. * 2))", "18", &["StartMembers"]);
    check("[[$n, 3], [4]]?* ! array:size(.)", "2 1", &[]);
    check("$n?* ! (. * 2)", "XPTY0004", &[]);
    check("reverse(array { 1 to $n }?*)", "2 1", &["!StartMembers"]);
}

#[test]
fn searches_for_the_value_of_an_attribute() {
    check("//a[@id = '2']/b/string(), /r/a/a['2' eq @id]/b/string(), count(/r/*[@id = '2'])", "x x 0", &["Search"]);
    check("let $k := string($n) return (//p[@ref = $k] is //p[1], $k)", "true 2", &["Search"]);
    check("count(//p[@ref = $n]), count(//absent[@ref = $n])", "1 0", &["Search"]);
    check("declare variable $k := error(); count(//absent[@ref = $k]) + count(//absent[@id = $k])", "0", &[]);
    check("{ 'a': 1 }/a[@id = '2']", "XPTY0004", &[]);
    check("count(//p[@ref != '2']), count(//p[@ref = 2]), count(//p[2][@ref = '2'])", "2 1 0", &["!Search"]);
    check("count(//p[not(@ref = '2')]), count(//p[@ref = '2' or @ref = '1'])", "2 2", &["!Search"]);
}

#[test]
fn selects_a_child_by_position_in_one_instruction() {
    check("/r/p[$n]/@ref/string(), /r/p[last()]/@ref/string(), count(/r/p[$n + 2])", "1 9 0", &["SelectChild"]);
    check("{ 'a': [5, 6] }/a/*[$n] ! jvalue()", "6", &["SelectChild"]);
    check("count(/r/absent[1 idiv ($n - 2)]), count(/r/p[$n - 1, 3])", "0 2", &["SelectChild"]);
    check("string((/r/p)[last()]/@ref)", "9", &["!SelectChild"]);
}

#[test]
fn takes_ranges_and_sets_of_positions_without_a_loop() {
    let items = "let $s := characters('abcde'), $i := count(//b), $at := (4, $i, 4, 9) return";
    check(&format!("{items} ($s[position() > $i and position() <= $i + 2], $s[1])"), "c d a", &["!StartItems"]);
    check(
        &format!("{items} ($s[position() != $i], $s[position() != 1], $s[position() != $i - 5])"),
        "a c d e b c d e a b c d e",
        &["!Branch "],
    );
    check(&format!("{items} ($s[position() = $at], $s[1], $at[1])"), "b d a 4", &["!HasMember"]);
    check(
        &format!("{items} ($s[position() > $i and . != 'd'], $s[position() != $at])"),
        "c e a b c d e",
        &["StartItems"],
    );
}

#[test]
fn filters_a_stored_sequence_by_a_comparison_in_one_operation() {
    let halves = |items: &str| {
        format!("let $s := {items}, $p := count(//b) return (reverse($s[. lt $p]), reverse($s[. >= $p]))")
    };
    check(&halves("(3, 1, $n, 0.5, 4e0)"), "0.5 1 4 2 3", &["Filter(lt)"]);
    check(&halves("(1, $n, 'x')"), "XPTY0004", &["Filter("]);
    check("let $s := 1 to $n * 5000 return (sum(reverse($s[. > 9998])), count($s))", "19999 10000", &["Filter("]);
    let down = "declare function down($i) { if ($i > 0) then ($i, down($i - 1)) else () };";
    check(&format!("{down} let $s := down($n + 2) return (head($s), reverse($s[. != 3]))"), "4 1 2 4", &["Filter("]);
    check("let $s := (1, $n, 3) return (count($s[. > 1]), count($s))", "2 3", &["!Filter("]);
}

#[test]
fn scans_the_siblings_for_those_of_one_name() {
    let query = "for $e in <r><a/><b/><a/></r>/* return count($e/preceding-sibling::*[name() = name($e)])";
    check(query, "0 0 1", &["!IsOnAxis"]);
}
