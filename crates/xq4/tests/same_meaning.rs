//! Programs whose meaning a rewrite could change: through a module's own context, side effects, the identity and order
//! of new nodes, or an error. Each must give its answer with and without the optimiser.

use xq4::{Compiler, FileSystem};

const CASELESS: &str = "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";

/// Runs a query in a new directory that holds `files`.
fn run(files: &[(&str, &str)], query: &str, is_optimized: bool) -> xq4::Result<String> {
    let directory = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = directory.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    let granted = FileSystem::directory(directory.path()).writable();
    let compiler = Compiler::new().base_uri(granted.base_uri()).resolver(granted).variable("n").optimize(is_optimized);
    Ok(compiler.xquery(query)?.run().bind("n", 2).value()?.to_string())
}

#[track_caller]
fn check_with(files: &[(&str, &str)], query: &str, expected: &str) {
    for is_optimized in [false, true] {
        let outcome = run(files, query, is_optimized).unwrap_or_else(|error| format!("!{}", error.code()));
        assert_eq!(outcome, expected, "optimised: {is_optimized}");
    }
}

#[track_caller]
fn check(query: &str, expected: &str) {
    check_with(&[], query, expected);
}

#[test]
fn nodes_built_in_a_last_step_are_in_the_order_of_their_origins() {
    let tree = "<a><b><c/></b><d/><e/></a>";
    check(&format!("{tree}//c/ancestor-or-self::*/<x>{{ name() }}</x> ! string()"), "a b c");
    check(&format!("{tree}/e/preceding-sibling::*/text {{ name() }} ! string()"), "b d");
    check(&format!("({tree}/(e, b)/attribute n {{ name() }}) ! string()"), "b e");
}

#[test]
fn a_join_compares_as_its_own_module_does() {
    let library = |prolog: &str| {
        format!(
            "module namespace w = 'urn:w'; {prolog}
             declare function w:hits($wanted, $all) {{ for $x in $wanted return (count($all[. = $x]), $x = $all) }};"
        )
    };
    let main =
        |prolog: &str, call: &str| format!("import module namespace w = 'urn:w' at 'w.xqm'; {prolog} w:hits({call})");
    let (caseless, words) = (format!("declare default collation '{CASELESS}';"), "('a', 'b'), ('A', 'a', 'B')");
    check_with(&[("w.xqm", &library(""))], &main(&caseless, words), "1 true 0 false");
    check_with(&[("w.xqm", &library(&caseless))], &main("", words), "2 true 1 true");
    let (old, numbers) = (format!("xquery version '3.1'; {}", library("")), "(0.1e0, 2e0), (0.1, 2)");
    check_with(&[("w.xqm", &old)], &main("", numbers), "1 true 1 true");
    check_with(&[("w.xqm", &library(""))], &format!("xquery version '3.1'; {}", main("", numbers)), "0 false 1 true");
}

#[test]
fn a_callback_in_an_options_map_keeps_its_effects_and_its_new_nodes() {
    let log = "file:append-text('log', 'x')";
    for call in [
        format!("map:merge(({{ 1: 1 }}, {{ 1: 2 }}), {{ 'duplicates': fn($a, $b) {{ {log} }} }})"),
        format!("map:build((1, 1), options := {{ 'duplicates': fn($a, $b) {{ {log} }} }})"),
        format!("deep-equal(1, 2, {{ 'items-equal': fn($a, $b) {{ {log} }} }})"),
        format!(r#"parse-json('"\u0000"', {{ 'fallback': fn($s) {{ {log}, '?' }} }})"#),
        format!("sort-by((2, 1), {{ 'key': fn {{ {log}, . }} }})"),
        format!("map:merge(({{ 1: 1 }}, {{ 1: 2 }}), map:entry('duplicates', (fn($a, $b) {{ {log} }}, 0)[$n - 1]))"),
    ] {
        check(&format!("let $unused := {call} return file:exists('log')"), "true");
    }
    check(
        "let $o := { 'duplicates': fn($a, $b) { <x/> } }, $maps := ({ 1: 1 }, { 1: 2 })
         let $r := (1 to $n) ! map:merge($maps, $o)?1 return $r[1] is $r[2]",
        "false",
    );
}

#[test]
fn an_effect_in_one_function_does_not_hold_back_the_others() {
    let query = "declare variable $f external; let $unused := $f(1) return trace(2)";
    assert!(!Compiler::new().xquery(query).unwrap().explain().contains("CallValue"));
    let query = "declare variable $f external; let $unused := $f(1) return trace#1";
    assert!(Compiler::new().xquery(query).unwrap().explain().contains("CallValue"));
}

#[test]
fn a_read_stays_on_its_side_of_a_write() {
    let (write, files) = ("file:write-text('n', string($i))", &[("n", "0")]);
    check_with(files, &format!("for $i in 1 to 3 return ({write}, unparsed-text('n'))"), "1 2 3");
    check_with(files, &format!("for $i in 1 to $n return ({write}, json-doc('n'))"), "1 2");
    check_with(files, &format!("let $old := unparsed-text('n'), $i := 1 return ({write}, $old)"), "0");
    check_with(files, &format!("let $old := unparsed-text-lines('n'), $i := 1 return ({write}, head($old))"), "0");
    check_with(
        files,
        &format!("for $i in 1 to 2 return ({write}, '2' = characters(unparsed-text('n')))"),
        "false true",
    );
    check_with(files, &format!("for $i in (1 to 3) ! (number(unparsed-text('n')) + .) return ({write}, $i)"), "1 2 3");
    let read = "declare function read($k) { characters(unparsed-text('n'))[. = $k] };";
    check_with(files, &format!("{read} for $i in 1 to $n return ({write}, read(string($i)))"), "1 2");
}

#[test]
fn stopping_early_keeps_the_effects_of_a_finite_source() {
    let logged = "(1, 2, 3) ! (file:append-text('log', string()), .)";
    let after = |value: &str| format!("let $v := {value} return ($v, file:read-text('log'))");
    check(&after(&format!("take-while({logged}, fn {{ . < 2 }})")), "1 123");
    check(&after(&format!("for $x in {logged} while $x < 2 return $x")), "1 123");
    check(&after(&format!("for-each-pair({logged}, 5, op('+'))")), "6 123");
    check(&after("(for $x in (2, 1, 3) order by $x return (file:append-text('log', string($x)), $x))[1]"), "1 123");
    check(&after("some((1, 2, 3), fn { file:append-text('log', string()), . = 2 })"), "true 12");
    check(&after(&format!("fold-left({logged}, (file:append-text('log', 'i'), 0), op('+'))")), "6 123i");
}

#[test]
fn a_join_adds_no_error() {
    let each = "let $codes := ('1', 'n/a') for $x in (1, 1) return";
    check(&format!("{each} some $c in $codes satisfies xs:integer($c) = $x"), "true true");
    check(&format!("{each} head(for $c in $codes where xs:integer($c) = $x return $c || '!')"), "1! 1!");
    check(&format!("{each} count($codes[xs:integer(.) = $x])"), "!FORG0001");
    check("let $keys := (1, 'a', {}) for $x in (1, 1) return exists($keys[. = $x])", "true true");
}

#[test]
fn an_item_that_is_never_asked_for_raises_nothing() {
    check("head(('first', error())), ('first', error())[1], exists((1, error()))", "first first true");
    check("head(('first', if ($n = 2) then error() else ())), head(($n, error()) ! (. + 1))", "first 3");
    check("foot(('first', error()))", "!FOER0000");
}

#[test]
fn a_condition_is_tested_before_a_let_that_it_does_not_need() {
    check("for $d in (0, 2) let $q := 4 idiv $d where $d > 0 return $q + $q", "4");
    check(
        "for $d in (0, 1, 2) let $q := 4 idiv $d, $r := $q + 1 where $d > 0 and $d < 9 and $r > $q and $q > 2 return $r",
        "5",
    );
    check("for $d in (0, 2) let $q := 4 idiv $d where $q > 0 and $d > 0 return $q", "!FOAR0001");
    check(
        "for $d in (0, 2) let $q := file:append-text('log', 'x') where $d > 0 return ($q, file:read-text('log'))",
        "xx",
    );
}

#[test]
fn a_stack_trace_names_inlined_functions() {
    let query = "declare function inner($x) { if ($x > 0) then error() else $x };
                 declare function outer($x) { 1 + inner($x) };
                 try { 2 * outer($n) } catch * { $err:stack-trace ! replace(., ':\\d+', '') }";
    check(query, "inner#1 at 1\nouter#1 at 2\nthe query at 3");
}

#[test]
fn a_collection_selects_and_recurses() {
    let files =
        &[("d/a.xml", "<a/>"), ("d/b.xsl", "<b/>"), ("d/e/c.xml", "<c/>"), ("d/.git/h.xml", "<h/>"), ("d/n.txt", "")];
    let names = |query: &str| format!("collection('d?{query}') ! name(*)");
    check_with(files, &names("select=*.xml"), "a");
    check_with(files, &names("select=*.xml;recurse=yes"), "a c");
    check_with(files, &names("recurse=true&amp;select=%3F.(xml|xsl)"), "a b c");
    check_with(files, &names("match=[b-z].x..;recurse=yes"), "b c");
    check_with(files, &names("selects=*.xml"), "!FODC0002");
}
