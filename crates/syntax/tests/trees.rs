//! The trees that queries parse to.

use bumpalo::Bump;
use xq4_syntax::ast::{ExprKind, ModuleKind};
use xq4_syntax::{parse_sequence_type, parse_signature, parse_xpath, parse_xquery};

/// The `Debug` form of a tree, without spans and with names as plain text.
fn show(tree: impl std::fmt::Debug) -> String {
    let debug = format!("{tree:?}");
    let mut pieces = debug.split("Span { start: ");
    let mut shown = pieces.next().unwrap().to_owned();
    shown.extend(pieces.map(|piece| piece.split_once(" }").unwrap().1));
    shown
        .replace(", span: ", "")
        .replace("Name { uri: None, prefix: \"\", local: ", "{ ")
        .replace("Expr { kind: ", "{ ")
}

fn tree(query: &str) -> String {
    show(parse_xquery(&Bump::new(), query).unwrap_or_else(|error| panic!("{query}: {error}")))
}

#[test]
fn spellings_of_the_same_tree() {
    for (short, long) in [
        ("1 or 2 and 3 = 4 otherwise 5 || 6 to 7", "1 or (2 and (3 = (4 otherwise (5 || (6 to 7)))))"),
        ("1 to 2 + 3 * 4 | 5 except 6 +:= 7", "1 to (2 + (3 * (4 | (5 except (6 +:= 7)))))"),
        ("1 * 2 + 3 * 4 - 5", "(1 * 2) + (3 * 4) - 5"),
        (
            "1 cast as a castable as b treat as c instance of d",
            "(((1 cast as a) castable as b) treat as c) instance of d",
        ),
        ("1 -> -2 ! 3 => f() cast as a", "(1 -> ((-(2 ! 3)) => f())) cast as a"),
        ("4 treat as item() + - 5", "(4 treat as item()+) - 5"),
        ("1 instance of fn() as a*", "1 instance of (fn() as a*)"),
        ("-+-1", "+1"),
        ("2 × 3 ÷ 4", "2 * 3 div 4"),
        ("a precedes b", "a << b"),
        ("a//b", "child::a/descendant-or-self::gnode()/child::b"),
        ("//@a/..", "/descendant-or-self::gnode()/attribute::a/parent::gnode()"),
        ("attribute(a)", "attribute::attribute(a)"),
        ("self::(a)", "self::a"),
        ("/union/*", "/child::union/child::*"),
        ("div div div", "child::div div child::div"),
        ("element div {}?a", "child::element div map {}?a"),
        ("for/let/if/declare", "child::for/child::let/child::if/child::declare"),
        ("declare div 2", "child::declare div 2"),
        ("$a<b", "$a < b"),
        ("$a<?b", "$a < (.?b)"),
        ("?a?1", ".?('a')?(1)"),
        ("element Q{}", "element Q {}"),
        ("1(: a (: b :) :)+2", "1 + 2"),
        ("\u{FEFF}1", "1"),
        ("1_000.0_1e1_0", "1000.01e10"),
        ("'a''&lt;&#x41;&#66;\r\n\r'", "\"a'<AB\n\n\""),
        ("Q{ a \n b&amp; }c", "Q{a b&#38;}c"),
        ("`a{{``{1}}}`", "``[a{``{1}`}]``"),
        ("<a b='\t\r\n''{{'/>", "<a b = \"  '&#123;\" ></a >"),
        ("<a>x<![CDATA[<&\r\n]]>}}</a>", "<a>x&lt;&amp;\n&#125;</a>"),
        ("<!--a-->, <?b  c ?>", "comment {'a'}, processing-instruction b {'c '}"),
        ("if (1) {2}", "if (1) then 2 else ()"),
        ("unordered {1}", "1"),
        ("for $a in 1, $b in 2 return let $c := 3 return 4", "for $a in 1 for $b in 2 let $c := 3 return 4"),
        ("let $a := 1 return for $b in 2 count $c return 3", "let $a := 1 return (for $b in 2 count $c return 3)"),
        ("switch (1) { case 2 return 3 default return 4 }", "switch (1) case 2 return 3 default return 4"),
        ("document-node(a|b)", "document-node(element(a|b))"),
        ("declare context item external; 1", "declare context value as item() external; 1"),
    ] {
        assert_eq!(tree(short), tree(long), "{short}");
    }
}

#[test]
fn parentheses_that_matter() {
    for (bare, parenthesized) in
        [("a[1]", "(a)[1]"), ("a/b/c", "a/(b/c)"), ("1 - 2 - 3", "1 - (2 - 3)"), ("?a", "?(a)")]
    {
        assert_ne!(tree(bare), tree(parenthesized), "{bare}");
    }
}

#[test]
fn details() {
    for (query, expected) in [
        ("0xF_f", r#"Integer { radix: 16 }, digits: "Ff""#),
        ("0b1_0", r#"Integer { radix: 2 }, digits: "10""#),
        (".5", r#"Decimal, digits: ".5""#),
        ("1.e-3", r#"Double, digits: "1.e-3""#),
        ("#Q{u}p:é·", r#"QName(Name { uri: Some("u"), prefix: "p", local: "é·" })"#),
        ("@(*:a | p:* | Q{u}* | *)", r#"Union([Name(Local("a")), Name(Prefix("p", )), Name(Uri("u")), Name(Any)])"#),
        ("'&#13;'", r#"String("\r")"#),
        ("<a b='&#9;\t'/>", r#"value: [Text("\t ")]"#),
        ("<a> \r\n{.}&#32;</a>", r#"[BoundarySpace(" \n"), Enclosed({ ContextValue }), Text(" ")]"#),
        ("<a> <![CDATA[]]></a>", r#"content: [Text(" ")]"#),
        ("`&lt;`", r#"Template([Text("&lt;")])"#),
        (
            "f(?, k := ?)",
            r#"[Argument { keyword: None, value: None }, Argument { keyword: Some({ "k" }), value: None }]"#,
        ),
        (". =!> f#1()", r#"mapping: true, target: Dynamic({ FunctionRef { name: { "f" }, arity: "1" } })"#),
        (". =?> m(.)?*", r#"Method { name: "m", arguments: [{ ContextValue }] } }, Suffix { kind: LookupAll }]"#),
        ("{.: ., .}", "Map([Pair({ ContextValue }, { ContextValue }), Maps({ ContextValue })])"),
        ("%a(-1, true()) fn {.}", r#"digits: "1" } }, Boolean(true)] }], parameters: None"#),
        ("element #div {}", r#"Element(Literal({ "div" }))"#),
        ("(# p  a b#) {}", r#"contents: "a b" }], body: None"#),
        ("validate lax {.}", "mode: Lax"),
        ("every $a in . satisfies .", "every: true"),
        ("try {.} finally {}", "catches: [], finally: Some({ Sequence([]) })"),
        ("typeswitch (.) case a return . default $d return .", r#"variable: Some({ "d" }), types: []"#),
        (
            "for value $v at $p in . return .",
            r#"key: None, value: Some(Variable { name: { "v" }, ty: None }) }, position: Some"#,
        ),
        ("let $[$a] := . return .", "shape: Array"),
        (
            "for sliding window $w in . only end next $n return .",
            r#"next: Some({ "n" }), when: None }), only_end: true"#,
        ),
        (
            "let $a := . stable order by . descending empty least return .",
            "descending: true, empty_greatest: Some(false)",
        ),
        ("let $a := . group by $a collation ' c ' return .", r#"value: None, collation: Some("c")"#),
        ("xquery version '3.1' encoding 'UTF-8'; .", r#"version: Some("3.1"), encoding: Some("UTF-8")"#),
        (
            "module namespace m = 'u'; declare function m:f() external;",
            r#"body: None } }], kind: Library { prefix: "m""#,
        ),
        ("import module 'u' at 'a', 'b'; .", r#"ModuleImport { prefix: None, uri: "u", locations: ["a", "b"] }"#),
        ("import schema fixed default element namespace 'u'; .", "Some(DefaultElementNamespace { fixed: true })"),
        ("declare copy-namespaces no-preserve, inherit; .", "preserve: false, inherit: true"),
        ("declare default decimal-format NaN = 'x'; .", r#"name: None, properties: [("NaN", "x")]"#),
        ("declare variable $v external := .; .", "external: true, value: Some({ ContextValue })"),
        ("declare record r(a := .); .", r#"Field { name: "a", ty: None, default: Some({ ContextValue }) }"#),
    ] {
        let tree = tree(query);
        assert!(tree.contains(expected), "{query}\n{tree}");
    }
}

#[test]
fn sequence_types() {
    for (text, expected) in [
        ("empty-sequence()", "item: Item, occurrence: Occurrence(1)"),
        ("(text() | enum('a'))+", r#"Choice([Text, Enum(["a"])]), occurrence: Occurrence(6)"#),
        ("element(*, t?)", r#"Element { names: [Any], annotation: Some({ "t" }), nillable: true }"#),
        ("processing-instruction(' a ')", r#"ProcessingInstruction(Some("a"))"#),
        ("jnode(true)", r#"selector: Key(String("true")), content: None"#),
        ("jnode((), map(*))", "selector: Root, content: Some(SequenceType { item: AnyMap"),
        ("record('a b')", r#"Record([Field { name: "a b", ty: None"#),
        ("fn($a as array(*)) as node()", r#"name: Some({ "a" }), ty: SequenceType { item: AnyArray"#),
    ] {
        let tree = show(parse_sequence_type(&Bump::new(), text).unwrap());
        assert!(tree.contains(expected), "{text}\n{tree}");
    }
}

#[test]
fn signature() {
    let arena = Bump::new();
    let signature = parse_signature(&arena, "p:f($a as item()*, $b as xs:string? := '&') as node()").unwrap();
    assert_eq!(signature.name.to_string(), "p:f");
    let defaults: Vec<_> = signature.parameters.iter().map(|parameter| show(parameter.default)).collect();
    assert_eq!(defaults, ["None", r#"Some({ String("&") })"#]);
    assert_eq!(show(signature.result.unwrap().item), "Node");
}

#[test]
fn xpath() {
    for (text, expected) in [
        ("'&lt;'", r#"String("&lt;")"#),
        ("namespace::a", "axis: Namespace"),
        ("namespace-node()", "axis: Namespace"),
        (
            "declare default element namespace 'd'; declare namespace p = 'u'; .",
            r#"Namespace { prefix: "p", uri: "u" }"#,
        ),
    ] {
        let tree = show(parse_xpath(&Bump::new(), text).unwrap());
        assert!(tree.contains(expected), "{text}\n{tree}");
    }
}

#[test]
fn spans_are_bytes_of_the_original_text() {
    let items = ["'é\r\n'", "(1 + 2) * 3", "-a//b[1]", "$f(1)?x => g()", "<a>{1}</a>", "1 cast as t?", "if (1) {2}"];
    let query = items.join(" (: gap :),\r\n");
    let arena = Bump::new();
    let ModuleKind::Main(body) = parse_xquery(&arena, &query).unwrap().kind else { panic!("not a main module") };
    let ExprKind::Sequence(parsed) = body.kind else { panic!("not a sequence") };
    assert_eq!(parsed.iter().map(|item| &query[item.span.range()]).collect::<Vec<_>>(), items);
}
