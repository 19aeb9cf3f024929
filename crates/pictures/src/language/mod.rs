//! What depends on the language: numbers in words, ordinal suffixes, and the names of months and days.

mod english;
mod french;
mod german;
mod italian;

use crate::numbering::Form;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    #[default]
    English,
    French,
    German,
    Italian,
}

/// In lower case.
pub struct Names {
    pub months: [&'static str; 12],
    /// From Monday.
    pub days: [&'static str; 7],
}

impl Language {
    /// The language of a tag such as `de-CH`, if it is supported.
    pub fn from_tag(tag: &str) -> Option<Language> {
        let primary = tag.trim().split('-').next()?;
        let known =
            [("en", Language::English), ("fr", Language::French), ("de", Language::German), ("it", Language::Italian)];
        known.into_iter().find(|(code, _)| code.eq_ignore_ascii_case(primary)).map(|(_, language)| language)
    }

    pub(crate) fn names(self) -> &'static Names {
        match self {
            Language::English => &english::NAMES,
            Language::French => &french::NAMES,
            Language::German => &german::NAMES,
            Language::Italian => &italian::NAMES,
        }
    }

    /// A number in lower-case words.
    pub(crate) fn words(self, number: u64, form: &Form) -> String {
        match (self, form.is_ordinal) {
            (Language::English, false) => english::cardinal(number),
            (Language::English, true) => english::ordinal(number),
            (Language::French, false) => french::cardinal(number),
            (Language::French, true) => french::ordinal(number, is_feminine(form, "-e")),
            (Language::German, false) => german::cardinal(number),
            (Language::German, true) => german::ordinal(number, &form.variant),
            (Language::Italian, false) => italian::cardinal(number),
            (Language::Italian, true) => italian::ordinal(number, is_feminine(form, "-a")),
        }
    }

    /// What follows a number in digits.
    pub(crate) fn suffix(self, number: u64, form: &Form) -> &'static str {
        match self {
            _ if !form.is_ordinal => "",
            Language::English => english::suffix(number),
            Language::French if number != 1 => "e",
            Language::French if is_feminine(form, "-e") => "re",
            Language::French => "er",
            Language::German => ".",
            Language::Italian if is_feminine(form, "-a") || form.variant == "-ª" => "ª",
            Language::Italian => "º",
        }
    }
}

fn is_feminine(form: &Form, ending: &str) -> bool {
    form.variant == ending || form.variant.ends_with("-feminine")
}

/// Splits a number of at least 1000 at its highest power of 1000: how many, the exponent, and the rest.
fn split_thousands(number: u64) -> (u64, usize, u64) {
    let exponent = number.ilog(1000);
    let unit = 1000u64.pow(exponent);
    (number / unit, exponent as usize, number % unit)
}

/// Adds the words for `rest`, unless it is zero.
fn followed_by(words: String, joint: &str, rest: u64, spell: fn(u64) -> String) -> String {
    if rest == 0 { words } else { words + joint + &spell(rest) }
}

#[derive(Clone, Copy, Debug)]
pub enum Case {
    Lower,
    Upper,
    Title,
}

impl Case {
    /// Appends lower-case `text` in this case.
    pub fn write(self, text: &str, out: &mut String) {
        match self {
            Case::Lower => out.push_str(text),
            Case::Upper => out.extend(text.chars().flat_map(char::to_uppercase)),
            Case::Title => {
                for word in text.split_inclusive([' ', '-']) {
                    let mut chars = word.chars();
                    if word != "and " {
                        out.extend(chars.next().into_iter().flat_map(char::to_uppercase));
                    }
                    out.push_str(chars.as_str());
                }
            }
        }
    }
}
