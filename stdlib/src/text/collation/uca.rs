//! The collations of the Unicode Collation Algorithm, on ICU4X.

use std::cmp::Ordering;
use std::ops::Range;

use icu_collator::options::{AlternateHandling, CaseLevel, CollatorOptions, MaxVariable, Strength};
use icu_collator::preferences::{CollationCaseFirst, CollationNumericOrdering};
use icu_collator::{CollatorBorrowed, CollatorPreferences};
use icu_locale_core::{Locale, locale};
use icu_normalizer::DecomposingNormalizer;
use xq4_xdm::{Anchor, Collator, Result, limits};

use super::reorder::Reordering;

/// Languages that sort as the root locale does, and so differ from Canadian French only in the order of accents.
const UNTAILORED: [&str; 9] = ["und", "en", "fr", "de", "it", "nl", "pt", "id", "ms"];

/// What the query part of a collation URI asks for.
#[derive(Default)]
struct Parameters {
    locale: Option<Locale>,
    options: CollatorOptions,
    case_first: Option<CollationCaseFirst>,
    numeric: Option<CollationNumericOrdering>,
    is_blanked: bool,
    is_backwards: Option<bool>,
    reordering: Option<Reordering>,
    forbids_fallback: bool,
}

impl Parameters {
    /// `None` for what is not supported.
    fn set(&mut self, keyword: &str, value: &str) -> Option<()> {
        fn pick<T>(value: &str, names: &str, choices: impl IntoIterator<Item = T>) -> Option<T> {
            names.split(' ').zip(choices).find(|(name, _)| *name == value).map(|(_, choice)| choice)
        }
        let options = &mut self.options;
        match keyword {
            "fallback" => self.forbids_fallback = pick(value, "yes no", [false, true])?,
            // ICU4X has no rules for the Sami languages. Swedish is nearest: it too puts å, ä and ö after z.
            "lang" if ["se", "sma", "smj", "smn", "sms"].contains(&value) => {
                self.locale = Some(locale!("sv"));
                return None;
            }
            "lang" => self.locale = Some(value.parse().ok()?),
            "strength" => {
                use Strength::*;
                let levels = [Primary, Secondary, Tertiary, Quaternary, Identical].into_iter().cycle();
                options.strength =
                    Some(pick(value, "primary secondary tertiary quaternary identical 1 2 3 4 5", levels)?);
            }
            "maxVariable" => {
                use MaxVariable::*;
                let groups = [Space, Punctuation, Symbol, Currency];
                options.max_variable = Some(pick(value, "space punct symbol currency", groups)?);
            }
            "alternate" => {
                use AlternateHandling::*;
                let handlings = [NonIgnorable, Shifted, Shifted];
                options.alternate_handling = Some(pick(value, "non-ignorable shifted blanked", handlings)?);
                self.is_blanked = value == "blanked";
            }
            "backwards" => self.is_backwards = Some(pick(value, "yes no", [true, false])?),
            // ICU4X always normalizes, which `no` merely permits it to skip.
            "normalization" => pick(value, "yes no", [(), ()])?,
            "caseLevel" => options.case_level = Some(pick(value, "yes no", [CaseLevel::On, CaseLevel::Off])?),
            "caseFirst" => {
                use CollationCaseFirst::*;
                self.case_first = Some(pick(value, "upper lower", [Upper, Lower])?);
            }
            "numeric" => {
                use CollationNumericOrdering::*;
                self.numeric = Some(pick(value, "yes no", [True, False])?);
            }
            "reorder" if value.is_empty() => self.reordering = None,
            "reorder" => self.reordering = Some(Reordering::parse(value)?),
            _ => return None,
        }
        Some(())
    }

    /// ICU4X takes the order of accents from the locale alone. `None` if no locale has the one wanted.
    fn locale_with_accent_order(&self) -> Option<Locale> {
        let locale = self.locale.clone().unwrap_or(Locale::UNKNOWN);
        let is_untailored = UNTAILORED.contains(&locale.id.language.as_str()) && locale.extensions.is_empty();
        match self.is_backwards {
            Some(true) => is_untailored.then_some(locale!("fr-CA")),
            Some(false) if is_untailored => Some(Locale::UNKNOWN),
            _ => Some(locale),
        }
    }
}

pub struct Uca {
    collator: CollatorBorrowed<'static>,
    /// The same at primary strength.
    primary: CollatorBorrowed<'static>,
    reordering: Option<Reordering>,
    /// Whether code points break ties: the identical level without the quaternary one.
    breaks_ties: bool,
}

impl Uca {
    /// `None` if the query forbids a fallback and needs one.
    pub fn new(query: &str) -> Option<Uca> {
        let (mut parameters, mut is_exact) = (Parameters::default(), true);
        for parameter in query.split(';').filter(|parameter| !parameter.is_empty()) {
            is_exact &= parameter.split_once('=').and_then(|(keyword, value)| parameters.set(keyword, value)).is_some();
        }
        let locale = parameters.locale_with_accent_order();
        if parameters.forbids_fallback && (!is_exact || locale.is_none()) {
            return None;
        }
        let mut preferences = CollatorPreferences::from(locale.or(parameters.locale).unwrap_or(Locale::UNKNOWN));
        preferences.case_first = parameters.case_first.or(preferences.case_first);
        preferences.numeric_ordering = parameters.numeric.or(preferences.numeric_ordering);

        let mut options = parameters.options;
        let breaks_ties = parameters.is_blanked && options.strength == Some(Strength::Identical);
        if parameters.is_blanked {
            options.strength = options.strength.min(Some(Strength::Tertiary));
        }
        let collator = CollatorBorrowed::try_new(preferences, options).ok()?;
        (options.strength, options.case_level) = (Some(Strength::Primary), None);
        let primary = CollatorBorrowed::try_new(preferences, options).ok()?;
        Some(Uca { collator, primary, reordering: parameters.reordering, breaks_ties })
    }

    /// Whether `at` lies between collation units: parting the characters there must not change their weights.
    fn is_boundary(&self, text: &str, at: usize) -> bool {
        const GRAPHEME_JOINER: &str = "\u{34F}";
        let start = text[..at].char_indices().nth_back(1).map_or(0, |(start, _)| start);
        let end = text[at..].char_indices().nth(2).map_or(text.len(), |(end, _)| at + end);
        self.primary.compare(&text[start..end], &[&text[start..at], GRAPHEME_JOINER, &text[at..end]].concat()).is_eq()
    }

    /// The boundaries after `from`.
    fn boundaries(&self, text: &str, from: usize) -> impl Iterator<Item = usize> {
        let ends = text[from..].char_indices().map(move |(at, c)| from + at + c.len_utf8());
        ends.filter(|&at| self.is_boundary(text, at))
    }

    fn is_ignorable(&self, text: &str) -> bool {
        self.compare(text, "").is_eq()
    }

    /// Whether the primary weights of `needle` start with those of `part`. U+FFFF has the highest weight.
    fn may_start(&self, needle: &str, part: &str) -> bool {
        self.primary.compare(part, needle).is_le() && self.primary.compare(&[part, "\u{FFFF}"].concat(), needle).is_gt()
    }
}

impl Collator for Uca {
    fn compare(&self, a: &str, b: &str) -> Ordering {
        if self.reordering.is_some() || self.breaks_ties {
            return self.key(a).cmp(&self.key(b));
        }
        self.collator.compare(a, b)
    }

    fn key(&self, text: &str) -> Vec<u8> {
        let mut key = self.reordering.as_ref().map_or_else(Vec::new, |order| order.primary_key(&self.primary, text));
        let Ok(()) = self.collator.write_sort_key_to(text, &mut key);
        if self.breaks_ties {
            key.push(0);
            key.extend(DecomposingNormalizer::new_nfd().normalize(text).bytes());
        }
        key
    }

    fn find(&self, text: &str, needle: &str, anchor: Anchor) -> Result<Option<Range<usize>>> {
        if self.is_ignorable(needle) {
            return Ok(Some(0..0));
        }
        let mut start = 0;
        for next in self.boundaries(text, 0) {
            if !self.is_ignorable(&text[start..next]) {
                let found = (self.boundaries(text, start))
                    .take_while(|&end| limits::may_go_on(end - start) && self.may_start(needle, &text[start..end]))
                    .find(|&end| self.compare(&text[start..end], needle).is_eq())
                    .filter(|&end| anchor != Anchor::End || self.is_ignorable(&text[end..]));
                limits::spend(1)?;
                if found.is_some() || anchor == Anchor::Start {
                    return Ok(found.map(|end| start..end));
                }
            }
            start = next;
        }
        Ok(None)
    }
}
