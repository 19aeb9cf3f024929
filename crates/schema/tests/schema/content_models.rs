//! Random content models, against a matcher that tries every way and is plainly right.

use std::collections::BTreeSet;

use fastrand::Rng;
use xq4_schema::{Schema, Start, Validator};
use xq4_xdm::Name;

use crate::compile;

const NAMES: [&str; 3] = ["a", "b", "c"];
const LONGEST_WORD: u32 = 5;

struct Particle {
    min: usize,
    max: Option<usize>,
    term: Term,
}

enum Term {
    Element(usize),
    Group(&'static str, Vec<Particle>),
}

impl Particle {
    fn random(rng: &mut Rng, depth: usize) -> Particle {
        let min = [0, 0, 1, 1, 1, 2][rng.usize(..6)];
        let max = [Some(0), Some(0), Some(1), Some(2), None][rng.usize(..5)].map(|more| (min + more).max(1));
        let term = match depth == 0 || depth < 2 && rng.bool() {
            true => Term::Element(rng.usize(..NAMES.len())),
            false => {
                let parts = (0..rng.usize(1..4)).map(|_| Particle::random(rng, depth - 1)).collect();
                Term::Group(["sequence", "choice"][rng.usize(..2)], parts)
            }
        };
        Particle { min, max, term }
    }

    fn xml(&self) -> String {
        let max = self.max.map_or("unbounded".into(), |max| max.to_string());
        let counts = format!(r#"minOccurs="{}" maxOccurs="{max}""#, self.min);
        match &self.term {
            Term::Element(name) => format!(r#"<xs:element name="{}" {counts}/>"#, NAMES[*name]),
            Term::Group(kind, parts) => {
                format!("<xs:{kind} {counts}>{}</xs:{kind}>", parts.iter().map(Particle::xml).collect::<String>())
            }
        }
    }

    /// Where in the word it can end, if it starts at any of `starts`.
    fn ends(&self, word: &[usize], mut starts: BTreeSet<usize>) -> BTreeSet<usize> {
        let mut ends = BTreeSet::new();
        for round in 0..=self.max.unwrap_or(self.min + word.len()) {
            ends.extend(starts.iter().filter(|_| round >= self.min));
            starts = match &self.term {
                Term::Element(name) => {
                    starts.iter().filter(|&&at| word.get(at) == Some(name)).map(|at| at + 1).collect()
                }
                Term::Group("choice", parts) => parts.iter().flat_map(|part| part.ends(word, starts.clone())).collect(),
                Term::Group(_, parts) => parts.iter().fold(starts, |starts, part| part.ends(word, starts)),
            };
            if starts.is_empty() {
                break;
            }
        }
        ends
    }

    fn matches(&self, word: &[usize]) -> bool {
        self.ends(word, [0].into()).contains(&word.len())
    }
}

fn words() -> Vec<Vec<usize>> {
    let word = |length, number: usize| (0..length).map(|place| number / 3usize.pow(place) % 3).collect();
    (0..=LONGEST_WORD).flat_map(|length| (0..3usize.pow(length)).map(move |number| word(length, number))).collect()
}

fn accepts(schema: &Schema, word: &[usize]) -> bool {
    let mut ignore = |_| Ok(());
    let mut validator = Validator::new(schema, Start::Type(schema.find(Name::local("Base")).ty.unwrap()), &mut ignore);
    for (index, local) in ["r"].into_iter().chain(word.iter().map(|&name| NAMES[name])).enumerate() {
        let name = validator.key(Name::local(local));
        validator.open(name, Default::default());
        validator.enter().unwrap();
        if index > 0 {
            validator.close().unwrap();
        }
    }
    validator.close().unwrap();
    validator.faults() == 0
}

fn base_type(particle: &Particle) -> String {
    format!(r#"<xs:complexType name="Base">{}</xs:complexType>"#, particle.xml())
}

/// Models that are not refused as ambiguous.
fn models(seed: u64, count: usize) -> Vec<(Particle, Schema)> {
    let mut rng = Rng::with_seed(seed);
    let candidates = std::iter::repeat_with(|| Particle::random(&mut rng, 2));
    candidates
        .filter_map(|particle| compile(&base_type(&particle)).ok().map(|schema| (particle, schema)))
        .take(count)
        .collect()
}

#[test]
fn the_automaton_accepts_what_the_model_matches() {
    let words = words();
    for (particle, schema) in models(1, 150) {
        for word in &words {
            assert_eq!(accepts(&schema, word), particle.matches(word), "{word:?} in {}", particle.xml());
        }
    }
}

#[test]
fn a_restriction_that_is_accepted_allows_nothing_new() {
    let (words, models, mut accepted) = (words(), models(2, 40), 0);
    let languages: Vec<BTreeSet<_>> =
        models.iter().map(|(particle, _)| words.iter().filter(|word| particle.matches(word)).collect()).collect();
    for ((base, _), allowed) in models.iter().zip(&languages) {
        for ((derived, _), own) in models.iter().zip(&languages) {
            let restriction = format!(
                r#"<xs:complexType name="Derived"><xs:complexContent><xs:restriction base="Base">{}</xs:restriction></xs:complexContent></xs:complexType>"#,
                derived.xml()
            );
            let is_accepted = compile(&(base_type(base) + &restriction)).is_ok();
            assert!(is_accepted || !std::ptr::eq(base, derived), "{}", base.xml());
            assert!(!is_accepted || own.is_subset(allowed), "{} within {}", derived.xml(), base.xml());
            accepted += usize::from(is_accepted);
        }
    }
    assert!(accepted > 2 * models.len());
}
