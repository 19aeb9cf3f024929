//! The characters that a terminal matches.

use std::fmt;

use unicode_general_category::get_general_category;

use crate::builder::Fault;

const CATEGORIES: &str =
    "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Cs Co Cn";

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct CharSet {
    ranges: Vec<(char, char)>,
    categories: Vec<&'static str>,
    is_exclusion: bool,
}

pub fn category(c: char) -> &'static str {
    get_general_category(c).abbreviation()
}

impl CharSet {
    pub fn new(is_exclusion: bool) -> CharSet {
        CharSet { is_exclusion, ..CharSet::default() }
    }

    pub fn single(c: char) -> CharSet {
        CharSet { ranges: vec![(c, c)], ..CharSet::default() }
    }

    pub fn add_chars(&mut self, text: &str) {
        self.ranges.extend(text.chars().map(|c| (c, c)));
    }

    /// Each bound must be one character.
    pub fn add_range(&mut self, from: &str, to: &str) -> Result<(), Fault> {
        let (Ok(first), Ok(last)) = (from.parse::<char>(), to.parse::<char>()) else {
            return Err(Fault::syntax("each end of a range must be one character"));
        };
        if first > last {
            return Err(Fault::new("S09", format!("the range from {first:?} to {last:?} runs backwards")));
        }
        self.ranges.push((first, last));
        Ok(())
    }

    pub fn add_category(&mut self, code: &str) -> Result<(), Fault> {
        match CATEGORIES.split(' ').find(|known| *known == code) {
            Some(known) => self.categories.push(known),
            None if code == "LC" => self.categories.extend(["Lu", "Ll", "Lt"]),
            None => return Err(Fault::new("S10", format!("there is no Unicode category {code}"))),
        }
        Ok(())
    }

    pub fn contains(&self, c: char) -> bool {
        let is_listed = self.ranges.iter().any(|&(first, last)| (first..=last).contains(&c))
            || self.categories.iter().any(|code| category(c).starts_with(code));
        is_listed != self.is_exclusion
    }

    pub fn is_ascii(&self) -> bool {
        !self.is_exclusion && self.categories.is_empty() && self.ranges.iter().all(|(_, last)| last.is_ascii())
    }
}

/// A character in ixml notation, which is safe to put in a document.
pub fn spell(c: char) -> String {
    match c {
        '"' => "'\"'".into(),
        _ if category(c).starts_with('C') => format!("#{:x}", c as u32),
        _ => format!("\"{c}\""),
    }
}

impl fmt::Display for CharSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let range = |&(first, last): &(char, char)| {
            if first == last { spell(first) } else { spell(first) + "-" + &spell(last) }
        };
        let members: Vec<_> =
            self.ranges.iter().map(range).chain(self.categories.iter().map(|&code| code.into())).collect();
        match self.ranges[..] {
            [(c, _)] if *self == CharSet::single(c) => f.write_str(&spell(c)),
            _ => write!(f, "{}[{}]", if self.is_exclusion { "~" } else { "" }, members.join("; ")),
        }
    }
}
