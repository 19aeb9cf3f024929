use xq4_regex::{Piece, Regex};
use xq4_xdm::Result;

fn replace(text: &str, pattern: &str, flags: &str, replacement: &str) -> String {
    let run = || -> Result<String> {
        let regex = Regex::new(pattern, flags)?;
        let (mut cache, mut out) = (regex.cache(), String::new());
        let changed = regex.replace(&mut cache, text, &regex.replacement(replacement)?, &mut out)?;
        assert_eq!(regex.is_match(&mut cache, text)?, changed);
        Ok(if changed { out } else { text.to_owned() })
    };
    run().unwrap_or_else(|error| error.code.local().to_string())
}

#[test]
fn finds_the_disjoint_matches() {
    for (text, pattern, flags, expected) in [
        ("a,b", ",", "", "a<,>b"),
        ("éa", "", "", "<>é<>a<>"),
        ("ab", ".*", "", "<ab><>"),
        ("a.b.", "b.", "q", "a.<b.>"),
        ("x é\t\ny", r"\s+", "", "x< >é<\t\n>y"),
        ("a\rb", "a.b", "", "a\rb"),
        ("a\rb", "a.b", "s", "<a\rb>"),
        ("a\nb\n", "^", "m", "<>a\n<>b\n"),
        ("a\nb\n", "$", "m", "a<>\nb<>\n"),
        ("HIo\u{212A}", "[a-z-[io]]", "i", "<H>Io<\u{212A}>"),
        ("aB", r"\p{Lu}", "i", "a<B>"),
        ("aβ\u{2028}", r"\p{IsGreek}|\p{Zl}", "", "a<β><\u{2028}>"),
        ("1a-:", r"\i\c*", "", "1<a-:>"),
        ("a b#", r"a [ ] b #why# \#", "xc", "<a b#>"),
        ("a_b+é c", r"\b\w+\b", "", "<a>_<b+é> <c>"),
        ("Noon", r"(?<x>.)(.)\2\k<x>", "i", "<Noon>"),
        ("b", r"(a)?\1b", "", "<b>"),
        ("aa0", r"(a)\10", "", "<aa0>"),
        ("ééx", "é*(?=x)", "", "<éé><>x"),
        ("a1 éc2 c3", r"(?<=a|éc)\d", "", "a<1> éc<2> c3"),
        ("a1 bc2 c3", r"(*negative_lookbehind:a|bc)\d", "", "a1 bc2 c<3>"),
        ("ababab", "(?:ab){1,2}?(?!ab)", "", "ab<abab>"),
        ("aaa", "a{2,99999999999}", "", "<aaa>"),
        ("-b", "[a-c-1]", "", "<-><b>"),
    ] {
        let marked = if flags == "q" { "<b.>" } else { "<$0>" };
        assert_eq!(replace(text, pattern, flags, marked), expected, "{pattern}");
        if flags != "q" {
            let backtracked = format!("(?=)(?:{pattern})");
            assert_eq!(replace(text, &backtracked, flags, marked), expected, "{backtracked}");
        }
    }
}

#[test]
fn rejects_bad_patterns() {
    let patterns = r"( ) [ ] [] [^] [b-a] [a--] [a-\d] [\1] a** ^* \b+ (?=a)? a{ a{,1} a{2,1} } \ \e \0 \1 (a\1)
        \p{Xx} \p{IsNone} (?i)a (?<1>a) (?<a>.)(?<a>.) \k<a> (?<=a*) (?<=(a))";
    for pattern in patterns.split_whitespace() {
        assert_eq!(replace("", pattern, "", ""), "FORX0002", "{pattern}");
    }
    assert_eq!(replace("", "a", "g", ""), "FORX0001");
}

#[test]
fn limits_are_errors() {
    assert_eq!(replace("", &"(".repeat(100_000), "", ""), "XPDY0130");
    assert_eq!(replace("a", &format!("{}a{}", "(b|".repeat(200), ")+".repeat(200)), "", "$200"), "a");
    assert_eq!(replace(&"a".repeat(60), r"(a+)+\1b", "", ""), "XPDY0130");
}

#[test]
fn expands_replacements() {
    for (replacement, expected) in [
        ("$2$1", "ba"),
        ("$<n>$3$9", "b"),
        ("$12$01", "a2a"),
        (r"\$\\", r"$\"),
        ("$", "FORX0004"),
        ("$<m>", "FORX0004"),
        (r"\n", "FORX0004"),
    ] {
        assert_eq!(replace("ab", "(a)(?<n>b)(c)?", "", replacement), expected, "{replacement}");
    }
}

#[test]
fn tokenizes() {
    for (text, pattern, expected) in [
        ("", ",", &[][..]),
        (",a,,", ",", &["", "a", "", ""]),
        ("aé", "", &["a", "é"]),
        ("to be", r"\b", &["to", " ", "be"]),
    ] {
        let regex = Regex::new(pattern, "").unwrap();
        let tokens: Vec<_> = regex.tokenize(&mut regex.cache(), text).map(|span| &text[span.unwrap()]).collect();
        assert_eq!(tokens, expected);
    }
}

#[test]
fn outlines_groups() {
    for (text, pattern, expected) in [
        ("abc", "(a(b))()c", "(1a(2b))(3)c"),
        ("ab", "((a)|b)+", "(2a)(1b)"),
        ("ba", "(?:(a)|(b))+", "(2b)(1a)"),
        ("ab", "(?=(ab))(a)", "(2a)[1ab]"),
    ] {
        let regex = Regex::new(pattern, "").unwrap();
        let mut cache = regex.cache();
        let mut matches = regex.captures(&mut cache, text);
        matches.advance().unwrap();
        let show = |piece| match piece {
            Piece::Text(span) => text[span].to_owned(),
            Piece::StartGroup(number) => format!("({number}"),
            Piece::EndGroup => ")".to_owned(),
            Piece::LookaheadGroup(number, span) => format!("[{number}{}]", &text[span]),
        };
        assert_eq!(matches.outline().into_iter().map(show).collect::<String>(), expected);
    }
}

#[test]
fn can_be_shared() {
    let regex = Regex::new("a+b", "").unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| assert!(regex.is_match(&mut regex.cache(), "aab").unwrap()));
    });
}
