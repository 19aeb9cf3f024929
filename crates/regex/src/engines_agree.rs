//! A pattern may move from the backtracker to the automaton at any time, so the two must give the same answers.

use std::ops::Range;

use fastrand::Rng;

use crate::{Cache, Regex};

const ATOMS: &[&str] = &[
    "a",
    "a",
    "b",
    "b",
    "c",
    "é",
    "k",
    " ",
    "1",
    r"\n",
    ".",
    ".",
    "[ab]",
    "[^a]",
    "[a-cé]",
    r"\w",
    r"\W",
    r"\d",
    r"\s",
    r"\S",
    r"\p{Lu}",
    r"\P{L}",
    r"[\w-[aé]]",
    r"[^\d\sé]",
    r"[\p{Ll}\d-[^a-c٣]]",
];
const QUANTIFIERS: &[&str] =
    &["?", "*", "+", "??", "*?", "+?", "{2}", "{0}", "{1,2}", "{0,2}", "{2,}", "{1,3}?", "{2,}?", "{2}?"];
const LETTERS: &[char] = &['a', 'a', 'a', 'b', 'b', 'c', 'A', 'é', 'É', '\u{212A}', ' ', '\n', '1', '٣', '-', '𝒜'];

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn pattern(rng: &mut Rng, depth: usize) -> String {
    let branches: Vec<String> =
        (0..pick(rng, &[1, 1, 1, 2, 2, 3])).map(|_| (0..rng.usize(..5)).map(|_| piece(rng, depth)).collect()).collect();
    // Branches that start alike tempt an engine to merge them.
    let prefix = if rng.usize(..4) == 0 { piece(rng, 0) } else { String::new() };
    branches.iter().map(|branch| format!("{prefix}{branch}")).collect::<Vec<_>>().join("|")
}

fn piece(rng: &mut Rng, depth: usize) -> String {
    let atom = match rng.usize(..12) {
        0 => return pick(rng, &["^", "$"]).to_owned(),
        1..=3 if depth > 0 => format!("{}{})", pick(rng, &["(", "(", "(?:"]), pattern(rng, depth - 1)),
        _ => pick(rng, ATOMS).to_owned(),
    };
    if rng.usize(..5) < 2 { atom + pick(rng, QUANTIFIERS) } else { atom }
}

type Groups = Vec<Option<Range<usize>>>;

/// What each kind of search gives.
fn answers(regex: &Regex, cache: &mut Cache, text: &str) -> (bool, Vec<Range<usize>>, Vec<Groups>) {
    let is_match = regex.is_match(cache, text).unwrap();
    let mut matches = regex.matches(cache, text);
    let spans = std::iter::from_fn(|| matches.advance().unwrap()).collect();
    let (mut captures, mut groups) = (regex.captures(cache, text), Vec::new());
    while captures.advance().unwrap().is_some() {
        groups.push((0..regex.groups().len()).map(|number| captures.group(number)).collect());
    }
    (is_match, spans, groups)
}

fn on_automaton(regex: &Regex) -> Cache {
    let mut cache = regex.cache();
    cache.choices.iter_mut().for_each(|choice| choice.has_switched = true);
    cache
}

/// `$XQ4_REGEX_CASES` asks for a longer run.
#[test]
fn on_random_patterns() {
    let cases = std::env::var("XQ4_REGEX_CASES").map_or(1500, |cases| cases.parse().unwrap());
    let mut backtracked = 0;
    for seed in 0..cases {
        let rng = &mut Rng::with_seed(seed);
        let (pattern, flags) = (pattern(rng, seed as usize % 3), pick(rng, &["", "", "", "i", "s", "m"]));
        let regex = Regex::new(&pattern, flags).unwrap();
        let (mut fresh, mut switched) = (regex.cache(), on_automaton(&regex));
        for _ in 0..20 {
            let letters = &LETTERS[..pick(rng, &[5, LETTERS.len()])];
            let text: String = (0..rng.usize(..10)).map(|_| pick(rng, letters)).collect();
            let expected = answers(&regex, &mut switched, &text);
            assert_eq!(answers(&regex, &mut fresh, &text), expected, "{pattern:?} with {flags:?} on {text:?}");
        }
        backtracked += u64::from(fresh.automaton.is_none() && switched.automaton.is_some());
    }
    assert!(backtracked > cases / 2, "only {backtracked} patterns compared the two engines");
}

#[test]
fn a_few_uses_build_no_automaton() {
    let regex = Regex::new(r"(^|\W)needle(\W|$)", "i").unwrap();
    let (mut cache, text) = (regex.cache(), "hay and more hay, ".repeat(20));
    let mut search = || {
        assert!(!regex.is_match(&mut cache, &text).unwrap());
        cache.automaton.is_some()
    };
    assert!(!(0..10).any(|_| search()));
    assert!((0..10_000).any(|_| search()), "many uses should");
}

#[test]
fn a_search_that_explodes_moves_to_the_automaton() {
    for (pattern, text) in [("(a+)+b", "a".repeat(100)), ("(a|aa)*b", "a".repeat(100)), ("a.*a.*b", "a".repeat(50_000))]
    {
        let regex = Regex::new(pattern, "").unwrap();
        let mut cache = regex.cache();
        assert_eq!(answers(&regex, &mut cache, &text), (false, vec![], vec![]));
        assert!(cache.automaton.is_some());
    }
}
