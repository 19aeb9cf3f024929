//! Bad queries get the right code, place and message.

use bumpalo::Bump;
use xq4_syntax::{parse_xpath, parse_xquery};

/// `marked` is the query with the error's span between `«` and `»`.
fn check(marked: &str, code: &str, message: &str) {
    let query = marked.replace(['«', '»'], "");
    let error = parse_xquery(&Bump::new(), &query).expect_err(&query);
    let span = error.span.range();
    assert_eq!(format!("{}«{}»{}", &query[..span.start], &query[span.clone()], &query[span.end..]), marked, "{error}");
    assert_eq!(error.code, code, "{query}");
    assert!(error.message.contains(message), "{query}: {error}");
}

#[test]
fn grammar_errors() {
    for (marked, message) in [
        ("«»", "expected an expression, found the end of the query"),
        ("for $x in 1 «retrun» $x", "expected `return`, found `retrun`"),
        ("f(1, g(2 + «)»)", "expected an expression, found `)`"),
        ("[1, 2 «3»]", "expected `]`, found `3`"),
        ("if (1) then 2«»", "expected `else`"),
        ("1 = 2 «=» 3", "needs parentheses"),
        ("1 to 2 «to» 3", "needs parentheses"),
        ("1 instance of a «treat» as b", "needs parentheses"),
        ("1 cast as a «=> f()»", "needs parentheses"),
        ("1 + «if» (1) then 2 else 3", "needs parentheses"),
        ("4 treat as item() + «5»", "found `5`"),
        ("1 cast as «node()»", "target of a cast"),
        ("/ * «5»", "found `5`"),
        ("«map»(1)", "reserved"),
        ("declare function «item»() {}; 1", "reserved"),
        ("f(«a» := 1, 2)", "needs a keyword"),
        ("$f(«a» := 1)", "static function call"),
        ("$m =?> f(?«)»", "a key"),
        ("«10div» 3", "not a number"),
        ("«1_» + 1", "not a number"),
        ("1 «^» 2", "unexpected character"),
        ("'«\u{1}»'", "U+0001"),
        ("'«\u{FFFF}»'", "U+FFFF"),
        ("1 + «'»a", "no closing quote"),
        ("1 «2» 'a", "found `2`"),
        ("1 «(:» (: :)", "no closing `:)`"),
        ("'«&nbsp;»'", "character reference"),
        ("`a«}»`", "write `}}`"),
        ("``[`{1}« »]``", "a backtick"),
        ("<«a»><b/>", "no end tag `</a>`"),
        ("<a b='1'«c»='2'/>", "whitespace"),
        ("<a b='«<»'/>", "`&lt;`"),
        ("<a>{1«»", "expected `}`"),
        ("<!-- a «--» b -->", "cannot contain"),
        ("<a>«<?»xml ?></a>", "other than `xml`"),
        ("namespace «a:b» {}", "without a prefix"),
        ("«namespace»::a", "no namespace axis"),
        ("try {1}«»", "`catch` or `finally`"),
        ("for sliding window $w in 1 start «return» 1", "expected `end`"),
        ("declare «varible» $v := 1; 1", "such as `variable`"),
        ("declare ordering «sorted»; 1", "expected `ordered` or `unordered`"),
        ("declare option a 'b'; «declare base-uri 'u'»; 1", "must come before"),
        ("module namespace m = 'u'; «1»", "expected the end of the query"),
    ] {
        check(marked, "XPST0003", message);
    }
}

#[test]
fn errors_with_their_own_codes() {
    check("'«&#0;»'", "XQST0090", "not a character");
    check("<a>«&#x110000000000;»</a>", "XQST0090", "not a character");
    check("<p:a>«</a>»", "XQST0118", "expected `</p:a>`, found `</a>`");
    check("xquery version «'2.0'»; 1", "XQST0031", "not supported");
    check("xquery encoding «'8bit'»; 1", "XQST0087", "encoding");
    check("a/«namespace-node()»", "XQST0134", "namespace axis");
}

#[test]
fn well_known_mistakes_get_advice() {
    for (marked, advice) in [
        (".«name»", "write `?name`, not `.name`"),
        ("count(.«user.id»)", "write `?user?id`, not `.user.id`"),
        ("?items[1]«.»name", "write `?name`"),
        (".«'first name'»", "write `?` before it"),
        ("?items[«]»", "write `?*`"),
        ("(if (1) then 2«)»", "add `else ()`"),
        ("for $a in 1 return if ($a) then 2«»", "add `else ()`"),
        ("//p[. «contains» text 'a']", "Full Text is not supported"),
        ("if (1) then . «contains» text 'a' else 2", "Full Text is not supported"),
        ("for $p «score» $s in //p return $s", "Full Text is not supported"),
        ("declare «ft-option» using stemming; 1", "Full Text is not supported"),
        ("<a>{ attribute «for» { 1 } }</a>", "write `attribute #for {…}`"),
        ("for $a in 1 return element «return» { 1 }", "write `element #return {…}`"),
    ] {
        check(marked, "XPST0003", advice);
    }
    let error = parse_xquery(&Bump::new(), ". name").unwrap_err();
    assert_eq!(error.message, "expected the end of the query, found `name`");
}

#[test]
fn an_operator_as_the_name_of_a_node() {
    check("element «div» {}", "XPTY0004", "write `element #div {…}`");
    check("xquery version '4.0'; <a>{ attribute «to» { <b>{ `{1}` }</b> }, 2 }</a>", "XPTY0004", "`attribute #to {…}`");
    for valid in ["element div { 'n': 2 }?n", "attribute div {} ! 2", "element otherwise {}", "element = {}?a"] {
        assert!(parse_xquery(&Bump::new(), valid).is_ok(), "{valid}");
    }
}

#[test]
fn xpath_rejects_xquery() {
    let arena = Bump::new();
    for query in [
        "<a/>",
        "<!--a-->",
        "``[a]``",
        "element a {}",
        "%a fn {1}",
        "1 instance of %a fn(*)",
        "ordered {1}",
        "validate {1}",
        "(# p #) {1}",
        "try {1} catch * {2}",
        "switch (1) case 1 return 2 default return 3",
        "typeswitch (1) case a return 2 default return 3",
        "for $a in 1 where 2 return 3",
        "for $a allowing empty in 1 return 2",
        "for tumbling window $w in 1 return 2",
        "xquery version '4.0'; 1",
        "declare variable $a := 1; 2",
        "declare namespace p = 'u'; declare default element namespace 'd'; 1",
    ] {
        assert!(parse_xquery(&arena, query).is_ok(), "{query}");
        assert_eq!(parse_xpath(&arena, query).expect_err(query).code, "XPST0003", "{query}");
    }
}
