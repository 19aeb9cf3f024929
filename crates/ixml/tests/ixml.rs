use xq4_ixml::{Grammar, IXML_GRAMMAR, OnFailure};
use xq4_xdm::Node;

/// An element is `name(@attribute=value content)`.
fn show(node: &Node) -> String {
    let Some(name) = node.name() else { return node.text().to_owned() };
    let attributes: String = node.attributes().map(|a| format!("@{}={} ", a.name().unwrap().local, a.text())).collect();
    format!("{}({attributes}{})", name.local, node.children().map(|child| show(&child)).collect::<String>())
}

fn parse(grammar: &Grammar, input: &str) -> Node {
    grammar.parse(input, OnFailure::Document).unwrap().children().next().unwrap()
}

/// Runs the grammar from its text, and again from the XML form that the grammar of ixml gives it.
fn run(grammar: &str, input: &str) -> String {
    let result = show(&parse(&Grammar::from_text(grammar).unwrap(), input));
    let xml = parse(&Grammar::from_text(IXML_GRAMMAR).unwrap(), grammar);
    assert_eq!(xml.attributes().count(), 0, "{}", show(&xml));
    assert_eq!(show(&parse(&Grammar::from_xml(&xml).unwrap(), input)), result, "{grammar}");
    result
}

#[test]
fn parses() {
    for (grammar, input, expected) in [
        ("s:.", "", "s()"),
        ("e: e, -'-', n; n. n: [Nd].", "1-2-٣", "e(e(e(n(1))n(2))n(٣))"),
        ("l = 'a', l | .", "aa", "l(al(al()))"),
        ("s: a, a, 'x'. a: b. b: .", "x", "s(a(b())a(b())x)"),
        ("s: w**-', ', '!'?. w: ~[' ,!']+.", "é, bc!", "s(w(é)w(bc)!)"),
        ("s: 'x', -p, ^q>r. p: @q. -q>k: +'<', [#61-'c'], -#a.", "xa\r\nb\n", "s(@k=<a xr(<b))"),
        ("{a {b}} s {c}: a.b, c.. a.b: 'it''s'. c.: \"\"\"\".", "it's\"", "s(a.b(it's)c.(\"))"),
        ("-s: -'(', t, -')'. t: ('a'; 'b')++(-[]; -'.').", "(a.b)", "t(ab)"),
        ("ixml version '1.0'. s: .", "", "s()"),
        ("ixml version '9'. s: .", "", "s(@state=version-mismatch @version=1.0 )"),
        ("s: a; b. -a: 'x'. -b: 'x'.", "x", "s(@state=ambiguous x)"),
        ("s: 'x'*, 'x'*.", "xx", "s(@state=ambiguous xx)"),
        ("s: -s; 'x'; .", "", "s(@state=ambiguous )"),
        ("s: a, 'y'; 'xz'. a: 'x'; 'x'.", "xz", "s(xz)"),
        (
            "s: 'a', #a, ('b'; [Lu]).",
            "a\nc",
            "fail(@state=failed line(2)column(1)unexpected(\"c\")permitted(\"b\", [Lu]))",
        ),
        ("s: 'ab'.", "a", "fail(@state=failed line(1)column(2)unexpected(the end of the input)permitted(\"b\"))"),
    ] {
        assert_eq!(run(grammar, input), expected, "{grammar}");
    }
}

#[test]
fn reports_results_that_are_not_xml() {
    for (grammar, code) in [
        ("s: a, a. @a: .", "D02"),
        ("ª: .", "D03"),
        ("s: +#1.", "D04"),
        ("@s: .", "D05"),
        ("-s: a, a. a: .", "D06"),
        ("-s: +'x', a. a: .", "D06"),
        ("-s: .", "D06"),
        ("s: @xmlns. xmlns: .", "D07"),
    ] {
        assert!(run(grammar, "").starts_with(&format!("fail(@state=failed @error-code={code}")), "{grammar}");
        assert!(Grammar::from_text(grammar).unwrap().parse("", OnFailure::Raise).err().unwrap().is("FOIX0002"));
    }
}

#[test]
fn rejects_bad_grammars() {
    for (grammar, code) in [
        ("a: 'x'.b: 'y'.", "S01"),
        ("a: b.b: 'y'.", "S01"),
        ("a: b.", "S02"),
        ("a: . a: .", "S03"),
        ("a: #1g.", "S06"),
        ("a: #110000.", "S07"),
        ("a: #fffe.", "S08"),
        ("a: ['z'-'a'].", "S09"),
        ("a: [Xy].", "S10"),
        ("a: '\n'.", "S11"),
        ("", "S12"),
        ("a: ''.", "S12"),
        ("a: @'x'.", "S12"),
        ("a: 'x',.", "S12"),
        ("a: . {", "S12"),
        (&format!("a: {}", "(".repeat(100_000)), "S12"),
    ] {
        let error = Grammar::from_text(grammar).unwrap_err();
        assert!(error.is("FOIX0001") && error.message.starts_with(code), "{error}");
    }
}

#[test]
fn the_grammar_of_ixml_describes_itself() {
    assert!(run(IXML_GRAMMAR, IXML_GRAMMAR).starts_with("ixml(rule(@name=ixml alt(nonterminal(@name=s )"));
}

#[test]
fn deep_parses_need_no_stack() {
    let input = "a".repeat(200_000);
    for grammar in ["s: s, 'a'; .", "s: 'a', s; .", "s: 'a'*."] {
        assert_eq!(parse(&Grammar::from_text(grammar).unwrap(), &input).text(), input);
    }
}
