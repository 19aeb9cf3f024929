use crate::{check, check_refused};

#[test]
fn what_has_not_changed_keeps_its_spelling() {
    let text = "\u{FEFF} { \"a\" : 1.50 ,\"\\u0062\":[ 1e3,\"\\/\" , null, { } ] }\n\n";
    check(text, ".", text);
    check(text, "parse-json(serialize(., { 'method': 'json' }))", text);
    check(text, "map:put(., 'a', 2)", &text.replace("1.50", "2"));
    check("[1.0, 2.00, 3.000]", "array:remove(., 1)", "[2.00, 3.000]");
    check("[1.0, 2.00, 3.000]", "array:reverse(.)", "[3.000, 2.00, 1.0]");
    check(r#"{"old":1.0,"b":2}"#, "{ 'new': ?old, 'b': ?b }", r#"{"new":1.0,"b":2}"#);
    check(r#"{"a":0.12345678901234567890}"#, "{ 'b': [?a] }", r#"{"b":[0.12345678901234567890]}"#);
}

#[test]
fn new_values_follow_the_layout() {
    let new = "{\r\n\t\"a\": [1, 2, 3],\r\n\t\"b\": {\r\n\t\t\"c\": [\r\n\t\t\t\"/é\"\r\n\t\t]\r\n\t}\r\n}";
    check("{\r\n\t\"a\": [1, 2]\r\n}", "{ 'a': array:append(?a, 3), 'b': { 'c': ['/é'] } }", new);
    check("{\n  \"a\": [\n    1.0\n  ]\n}", "{ 'x': . }", "{\n  \"x\": {\n    \"a\": [\n      1.0\n    ]\n  }\n}");
    check("{\n  \"a\": 1,\n  \"b\": 2\n}", "map:remove(., 'b')", "{\n  \"a\": 1\n}");
    check(r#"["\u00e9"]"#, "array:append(., 'è')", r#"["\u00e9","\u00e8"]"#);
}

#[test]
fn records_keep_their_lines() {
    check("{\"n\": 1.0}\n{\"n\": 2.0}\n", ".[?n = 2], { 'n': 3 }", "{\"n\": 2.0}\n{\"n\": 3}\n");
    check_refused("{}\nnull\n{}\n", ".", "`null`");
}

#[test]
fn a_repeated_key_stays_until_it_is_changed() {
    check(r#"{"//":"x","a":1,"//":"y"}"#, "map:put(., 'a', 2)", r#"{"//":"x","a":2,"//":"y"}"#);
    check(r#"{"//":"x","a":1,"//":"y"}"#, "map:remove(., 'a')", r#"{"//":"x","//":"y"}"#);
    check(r#"{"//":"x","a":1,"//":"y"}"#, "map:put(., '//', 2)", r#"{"//":2,"a":1}"#);
}

#[test]
fn a_result_that_would_lose_the_data_is_refused() {
    check_refused("{}", "?missing", "gave nothing");
    check_refused("[1, 2]", "?*", "holds one value");
    check_refused("{}", "{ 'a': (1, 2) }", "use an array");
    check_refused("{}", "{ 'a': number('x') }", "NaN");
}

#[test]
fn deep_nesting() {
    let deep = |inner: &str| "[".repeat(20_000) + inner + &"]".repeat(20_000);
    check(&deep("1"), "fold-left(1 to 20000, 2, fn($inner, $_) { [$inner] })", &deep("2"));
}
