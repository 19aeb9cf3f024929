//! Searches that are repeated often enough for an index or a memo to take over. Each must use its rewrite, and give what
//! the unoptimised query gives.

const PROLOG: &str = "
    declare variable $n := 120;
    declare function rows() {
        <rows>{
            for $i in 1 to $n
            return element { if ($i mod 10 = 1) then 'h' else 'e' } {
                attribute id { $i }, attribute k { $i * $i mod 7 }, attribute from { $i * 37 mod 101 },
                attribute #to { $i * 37 mod 101 + $i mod 9 }, attribute on { xs:date('2020-01-01') + xs:dayTimeDuration('P1D') * ($i mod 13) },
                if ($i mod 4 = 0) then <e id='in{$i}' k='{$i mod 3}'/> else ()
            }
        }</rows>
    };";

#[track_caller]
fn check(query: &str, code: &str) {
    let outcomes = [false, true].map(|is_optimized| {
        let query = xq4::Compiler::new().optimize(is_optimized).xquery(&format!("{PROLOG} {query}")).unwrap();
        assert!(!is_optimized || query.explain().contains(code), "`{code}` in\n{}", query.explain());
        query.run().value().map_or_else(|error| error.code().to_owned(), |value| value.to_string())
    });
    assert_eq!(outcomes[0], outcomes[1]);
    assert!(outcomes[0].len() > 7, "the query gives next to nothing: {}", outcomes[0]);
}

#[test]
fn a_recursive_function_indexes_the_sequence_that_it_keeps_searching() {
    let walk = "declare function walk($in, $i) { if ($i > 40) then () else (FOUND, walk($in, $i + 1)) };";
    for found in [
        "$in[@k = $i]/@id ! string()",
        "count($in[@id = string($i)][@k = 1])",
        "$in[@k eq string($i mod 5)][1]/@id ! string()",
    ] {
        check(&format!("{} walk(rows()/*, 0)", walk.replace("FOUND", found)), "Recall");
    }
    check(&format!("{} walk((1 to $n) ! (. mod 50), 0)", walk.replace("FOUND", "exists($in[. + 1 = $i])")), "Recall");
}

#[test]
fn a_memo_tells_its_inputs_apart() {
    let find = "declare function find($in, $k, $depth) { if ($depth > 0) then find($in, $k, $depth - 1) else count($in[. mod 9 = $k]) };";
    check(&format!("{find} for $i in 1 to 300 return find(reverse($i to $i + 40), $i mod 9, 1)"), "Recall");
    check(
        &format!(
            "{find} let $all := reverse(1 to 99) for $i in 1 to 300 return find(subsequence($all, $i idiv 20), $i mod 9, 1)"
        ),
        "Recall",
    );
}

#[test]
fn a_memo_waits_while_its_source_may_be_endless() {
    let from = "declare function from($i) { $i, from($i + 1) };";
    check(&format!("{from} let $all := from(1) for $i in 1 to 30 return head($all[. mod 31 = $i])"), "Recall");
}

#[test]
fn an_aggregate_over_the_siblings_or_the_tree_is_remembered() {
    check("(rows(), rows())//e[@k > avg(../e/@k)]/@id ! string()", "Recall");
    check("(rows(), rows())//e ! count(root()//e[@k = 2])", "Recall");
    check("for $e in (rows(), rows())//e return $e/@k = root($e)//h/@id", "Recall");
}

#[test]
fn a_search_along_an_axis_is_a_join() {
    for axis in ["preceding", "following", "preceding-sibling", "following-sibling"] {
        check(&format!("rows()//e[not(@k = {axis}::e/@k)]/@id ! string()"), "IsOnAxis");
        check(&format!("for $e in rows()//* return count($e/{axis}::e[@k = $e/@k])"), "IsOnAxis");
        check(&format!("for $a in rows()//@k return count($a/{axis}::*[@k = $a])"), "IsOnAxis");
    }
}

#[test]
fn keys_of_any_type_are_indexed() {
    check("let $r := rows()/* for $i in 1 to 20 return count($r[@k = $i div 2])", "Index eq");
    check("let $r := rows()/* for $i in 1 to 9 return count($r[@on >= xs:date('2020-01-0' || $i)])", "Index ge");
    check("let $r := rows()/* for $e in $r return count($r[xs:date(@on) = $e/@on])", "Index eq");
    check("let $r := rows()/* for $e in $r return count($r[string(@id) < string($e/@k)])", "Index lt");
    check("let $r := rows()/* for $e in $r return count($r[preceding-sibling::h[1] is $e])", "NodeKey");
    check("let $r := (1 to 9, number('x'), 2.5) for $x in $r return count($r[. + 0 <= $x])", "Index le");
    check("let $r := (1 to 9, current-date()) for $x in 1 to 3 return count($r[data() = $x])", "Index eq");
}

#[test]
fn a_join_may_follow_other_conditions_and_have_two_keys() {
    let pairs = "let $r := rows()/* for $a in $r, $b in $r";
    check(
        &format!(
            "{pairs} where $a << $b where number($a/@from) < number($b/@to) and number($b/@from) < number($a/@to) return $b/@id + 0"
        ),
        "Index gt lt",
    );
    check(
        &format!("{pairs} where xs:integer($b/@from) <= $a/@id and xs:integer($b/@to) >= $a/@id return $b/@id + 0"),
        "Index le ge",
    );
    check(&format!("{pairs} where $a/@k != 0 and $b/@k = 4 idiv $a/@k and $b >> $a return $b/@id + 0"), "Index eq");
}

#[test]
fn searches_in_document_order_skip_and_stop() {
    check(
        "let $r := rows(), $all := $r//e for $h in $r/h let $next := $h/following-sibling::h[1] return count($all[. >> $h and . << $next])",
        "Narrow",
    );
    check("let $r := rows(), $all := reverse($r//e) for $h in $r/h return $all[. << $h][1]/@id ! string()", "Narrow");
    check(
        "let $r := rows() for $h in $r/h, $e in $r//e[@k = 2] return count($h/following::e intersect $e/preceding::e)",
        "IsOnAxis",
    );
    check(
        "for $h in rows()/h return count($h/following-sibling::e[preceding-sibling::h[1] is $h])",
        "CompareNodes(Greater)",
    );
    check(
        "for $h in rows()/h return count($h/following::*[generate-id(preceding::h[1]) = generate-id($h)])",
        "CompareNodes(Greater)",
    );
}

#[test]
fn what_a_loop_does_not_change_leaves_it_even_if_it_is_lazy() {
    check(
        "let $ids := string-join(1 to 30, ',') return rows()/*[string(@id) = tokenize($ids, ',')]/@k ! string()",
        "HasMember",
    );
    check(
        "let $ids := string-join(1 to 30, ',') return rows()/*[some $id in tokenize($ids, ',') satisfies $id = @k]/@k ! string()",
        "Index eq",
    );
}
