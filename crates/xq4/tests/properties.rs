//! Laws that must hold for random values. The seeds are fixed, so a failure repeats.

use fastrand::Rng;
use xq4::{Compiler, Query, Value};
use xq4_xdm::IBig;

fn for_seeds(count: u64, mut check: impl FnMut(&mut Rng)) {
    (0..count).for_each(|seed| check(&mut Rng::with_seed(seed)));
}

fn compile(query: &str) -> Query {
    Compiler::new().variable("a").variable("b").xquery(query).unwrap()
}

fn apply(query: &Query, a: impl Into<Value>, b: impl Into<Value>) -> Vec<String> {
    query.run().bind("a", a).bind("b", b).value().unwrap().iter().map(|item| item.to_string()).collect()
}

fn evaluate(query: &str) -> String {
    let value = Compiler::new().xquery(query).and_then(|query| query.run().value());
    value.unwrap_or_else(|error| panic!("{query}: {error}")).to_string()
}

/// A string literal, rich in the characters that some format escapes.
fn text(rng: &mut Rng) -> String {
    let characters: Vec<char> = "ab <>&\"'\\/]-{},;\t\n\r\u{7F}\u{85}\u{A0}é\u{2028}語😀".chars().collect();
    let references = (0..rng.usize(..20)).map(|_| format!("&#{};", u32::from(*rng.choice(&characters).unwrap())));
    format!("'{}'", references.collect::<String>())
}

fn element(rng: &mut Rng, depth: u32) -> String {
    let name = |rng: &mut Rng, local: u32| {
        let (uri, prefix) = [("", ""), ("urn:a", ""), ("urn:b", "p:"), ("urn:c", "q:")][rng.usize(..4)];
        format!("{{ QName('{uri}', '{prefix}n{local}') }}")
    };
    let mut content: Vec<_> =
        (0..rng.u32(..3)).map(|i| format!("attribute {} {{ {} }}", name(rng, i), text(rng))).collect();
    content.extend((0..rng.u32(..depth + 1)).map(|_| match rng.u8(..4) {
        0 => format!("text {{ {} }}", text(rng)),
        1 => "<!--a<b-->, <?pi a&b?>".into(),
        _ => element(rng, depth - 1),
    }));
    format!("element {} {{ {} }}", name(rng, 0), content.join(", "))
}

fn json(rng: &mut Rng, depth: u32) -> String {
    let count = rng.u32(..5);
    match rng.u8(..if depth == 0 { 4 } else { 8 }) {
        0 => text(rng),
        1 => format!("{:e}", (rng.f64() - 0.5) * 10f64.powi(rng.i32(-300..300))),
        2 => format!("{}()", rng.bool()),
        3 => "()".into(),
        4 | 5 => format!("[{}]", (0..count).map(|_| json(rng, depth - 1)).collect::<Vec<_>>().join(", ")),
        _ => {
            let entries = (0..count).map(|i| format!("{} || {i}: {}", text(rng), json(rng, depth - 1)));
            format!("{{ {} }}", entries.collect::<Vec<_>>().join(", "))
        }
    }
}

#[test]
fn xml_survives_serializing_and_parsing() {
    for_seeds(200, |rng| {
        let same =
            "deep-equal($e, parse-xml(serialize($e))/*, { 'comments': true(), 'processing-instructions': true() })";
        let query = format!("let $e := {} return {same}", element(rng, 4));
        assert_eq!(evaluate(&query), "true", "{query}");
    });
}

#[test]
fn json_survives_serializing_and_parsing() {
    for_seeds(200, |rng| {
        let query = format!(
            "let $v := {} let $text := serialize($v, {{ 'method': 'json', 'indent': {}() }})
             return (parse-json($text), parse-json(xml-to-json(json-to-xml($text)))) ! deep-equal(., $v)",
            format_args!("[{}]", json(rng, 3)),
            rng.bool()
        );
        assert_eq!(evaluate(&query), "true true", "{query}");
    });
}

#[test]
fn casts_to_text_and_back_keep_the_value() {
    let numbers =
        compile("string($a), xs:double(xs:decimal($a)) eq $a, xs:float(string(xs:float($a))) eq xs:float($a)");
    let others = compile(
        "let $duration := seconds($a div 1000), $time := xs:dateTime('2000-01-01T00:00:00+05:30') + $duration
         return (xs:dayTimeDuration(string($duration)) eq $duration, xs:dateTime(string($time)) eq $time,
                 $time - xs:dateTime('1999-12-31T18:30:00Z') eq $duration, xs:integer(string($a)) eq $a,
                 string(xs:hexBinary(xs:base64Binary(string(xs:base64Binary(xs:hexBinary($b)))))) eq $b)",
    );
    for_seeds(2000, |rng| {
        let x = Some(f64::from_bits(rng.u64(..))).filter(|x| x.is_finite()).unwrap_or(0.0);
        let results = apply(&numbers, x, 0);
        assert_eq!((results[0].parse(), &*results[1], &*results[2]), (Ok(x), "true", "true"), "{x:e}");
        let (n, hex) = (rng.i64(..) >> rng.u32(17..64), (0..rng.u8(..9)).map(|_| format!("{:02X}", rng.u8(..))));
        let hex: String = hex.collect();
        assert_eq!(apply(&others, n, &*hex), ["true"; 5], "{n} {hex}");
    });
}

/// The canonical form of `digits / 10^scale`.
fn decimal(digits: &IBig, scale: usize) -> String {
    let text = digits.to_string();
    let (sign, magnitude) = text.split_at(usize::from(text.starts_with('-')));
    let padded = format!("{magnitude:0>width$}", width = scale + 1);
    let (whole, fraction) = padded.split_at(padded.len() - scale);
    format!("{sign}{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').into()
}

#[test]
fn decimal_arithmetic_is_exact() {
    const SCALE: usize = 120;
    let query = compile(
        "let $a := xs:decimal($a), $b := xs:decimal($b)
         return ($a + $b, $a - $b, $a * $b, $a idiv $b, $a mod $b, $a lt $b, abs($a div $b * $b - $a) le abs($b) div 1_000_000_000_000_000_000)",
    );
    // Lengths lie on both sides of what 64, 96 and 128 bits hold.
    let number = |rng: &mut Rng| {
        let digits: String =
            (0..rng.usize(..45)).map(|_| rng.choice("00990123456789".chars().collect::<Vec<_>>()).unwrap()).collect();
        let digits: IBig = format!("{}{}{digits}", ["", "-"][rng.usize(..2)], rng.u8(1..10)).parse().unwrap();
        let scale = [0, rng.usize(..30), rng.usize(..SCALE)][rng.usize(..3)];
        digits * IBig::from(10).pow(SCALE - scale)
    };
    for_seeds(3000, |rng| {
        let (a, b) = (number(rng), number(rng));
        let exact = [(&a + &b, SCALE), (&a - &b, SCALE), (&a * &b, 2 * SCALE), (&a / &b, 0), (&a % &b, SCALE)];
        let mut expected = exact.map(|(digits, scale)| decimal(&digits, scale)).to_vec();
        expected.extend([(a < b).to_string(), "true".into()]);
        let (a, b) = (decimal(&a, SCALE), decimal(&b, SCALE));
        assert_eq!(apply(&query, &*a, &*b), expected, "{a} and {b}");
    });
}

/// Changes random versions of a container, and then compares all of them with their models, so that a change in place
/// to a shared one shows.
fn check_versions<M: Clone + Default>(
    empty: &str,
    show: &str,
    change: impl Fn(&mut Rng, &mut M) -> String,
    expect: impl Fn(&M) -> String,
) {
    for_seeds(20, |rng| {
        let (mut query, mut models) = (format!("let $v0 := {empty}"), vec![M::default()]);
        for version in 1..60usize {
            let base = version.saturating_sub(rng.usize(1..3));
            let mut model = models[base].clone();
            let changes: String = (0..rng.u8(1..8)).map(|_| format!(" => {}", change(rng, &mut model))).collect();
            query += &format!(" let $v{version} := $v{base}{changes}");
            models.push(model);
        }
        let versions: Vec<_> = (0..models.len()).map(|version| format!("$v{version}")).collect();
        query += &format!(" return string-join(({}) ! string-join({show}, ' '), '|')", versions.join(", "));
        assert_eq!(evaluate(&query), models.iter().map(&expect).collect::<Vec<_>>().join("|"), "{query}");
    });
}

#[test]
fn maps_behave_like_lists_of_entries() {
    let change = |rng: &mut Rng, model: &mut Vec<(u8, u16)>| {
        let (key, value) = (rng.u8(..90), rng.u16(..));
        // These all spell the same key.
        let spelled = format!("{key}{}", ["", ".0", "e0"][rng.usize(..3)]);
        if rng.u8(..4) == 0 {
            model.retain(|entry| entry.0 != key);
            return format!("map:remove({spelled})");
        }
        match model.iter_mut().find(|entry| entry.0 == key) {
            Some(entry) => entry.1 = value,
            None => model.push((key, value)),
        }
        format!("map:put({spelled}, {value})")
    };
    let expect =
        |model: &Vec<_>| model.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(" ");
    check_versions("{}", "for $key in map:keys(.) return $key || '=' || .($key)", change, expect);
}

#[test]
fn arrays_behave_like_vectors() {
    let change = |rng: &mut Rng, model: &mut Vec<u16>| {
        let (at, value) = (rng.usize(..model.len().max(1)), rng.u16(..));
        let position = at + 1;
        match if model.is_empty() { 0 } else { rng.u8(..9) } {
            0..4 => {
                model.push(value);
                format!("array:append({value})")
            }
            4 => {
                model.insert(at, value);
                format!("array:insert-before({position}, {value})")
            }
            5 => {
                model[at] = value;
                format!("array:put({position}, {value})")
            }
            6 => {
                model.remove(at);
                format!("array:remove({position})")
            }
            7 => {
                model.remove(0);
                "array:tail()".into()
            }
            _ => {
                model.reverse();
                "array:reverse()".into()
            }
        }
    };
    check_versions("[]", "?*", change, |model| model.iter().map(u16::to_string).collect::<Vec<_>>().join(" "));
}

#[test]
fn short_and_long_strings_behave_like_those_of_rust() {
    let query = compile(
        "upper-case($a), lower-case($a), $a || $a, substring($a, $b), substring($a, 2, $b), string-length($a),
         normalize-space($a), translate($a, 'aZ@', 'b'), string-join(tokenize($a, ' '), '_')",
    );
    for_seeds(3000, |rng| {
        let alphabet = ['a', 'z', 'A', 'Z', '@', '[', '`', '{', ' ', ' ', '\n', '!', 'é', '€'];
        let usable = if rng.bool() { &alphabet[..12] } else { &alphabet[..] };
        let (text, n): (String, _) =
            ((0..rng.usize(..24)).map(|_| usable[rng.usize(..usable.len())]).collect(), rng.usize(1..20));
        let expected = [
            text.to_uppercase(),
            text.to_lowercase(),
            text.repeat(2),
            text.chars().skip(n - 1).collect(),
            text.chars().skip(1).take(n).collect(),
            text.chars().count().to_string(),
            text.split_whitespace().collect::<Vec<_>>().join(" "),
            text.replace('a', "b").replace(['Z', '@'], ""),
            text.replace(' ', "_"),
        ];
        assert_eq!(apply(&query, text.as_str(), n as i64), expected);
    });
}

#[test]
fn trees_compare_alike_by_rows_and_by_nodes() {
    fn content(rng: &mut Rng, depth: u32) -> String {
        let piece = |_| match rng.u8(..if depth == 0 { 4 } else { 7 }) {
            0 | 1 => "x".into(),
            2 => "<!--c-->".into(),
            3 => "<b/>".into(),
            _ => {
                let tags = ["", "", " k='1'", " k='1' l='2'", " l='2' k='1'", " xmlns:p='u'", " xmlns:p='u' k='1'"];
                format!("<a{}>{}</a>", tags[rng.usize(..tags.len())], content(rng, depth - 1))
            }
        };
        (0..2).map(piece).skip(depth as usize % 2).collect()
    }
    // Any option makes the comparison go node by node.
    let query = compile(
        "let $a := parse-xml($a)//*, $b := parse-xml($b)//* for $x in $a, $y in ($a, $b)
         where deep-equal($x, $y) ne deep-equal($x, $y, { 'comments': false() }) return serialize(($x, $y))",
    );
    for_seeds(100, |rng| {
        let mut document = || format!("<r>{}</r>", (0..20).map(|_| content(rng, 2)).collect::<String>());
        assert_eq!(apply(&query, document(), document()), [""; 0]);
    });
}

#[test]
fn a_string_stays_as_it_is_while_others_extend_it() {
    // Each step extends one of the earlier versions.
    let query = compile("fold-left($b, $a, fn($all, $at) { $all, $all[count($all) - $at] || count($all) })");
    for_seeds(50, |rng| {
        let mut versions = vec!["é".repeat(rng.usize(..200))];
        let steps: Vec<i64> = (0..200).map(|len| if rng.u8(..4) == 0 { rng.i64(0..=len) } else { 0 }).collect();
        for &back in &steps {
            versions.push(format!("{}{}", versions[versions.len() - 1 - back as usize], versions.len()));
        }
        assert_eq!(apply(&query, versions[0].as_str(), steps), versions);
    });
}
