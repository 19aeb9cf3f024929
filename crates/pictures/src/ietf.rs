//! Reads the dates of email and HTTP headers.

use std::ops::RangeInclusive;

use xq4_xdm::chars::{is_space, trim};
use xq4_xdm::{AtomicType, DateTime, Result, err};

use crate::Language;

#[rustfmt::skip]
const ZONES: [(&str, i32); 11] = [
    ("UT", 0), ("UTC", 0), ("GMT", 0), ("EST", -5), ("EDT", -4), ("CST", -6), ("CDT", -5), ("MST", -7), ("MDT", -6),
    ("PST", -8), ("PDT", -7),
];

/// The `xs:dateTime` that `fn:parse-ietf-date` returns. Fails with FORG0010.
pub fn parse_ietf_date(text: &str) -> Result<DateTime> {
    let lexical = Scanner(trim(text)).date_time();
    let value = lexical.and_then(|lexical| DateTime::parse(&lexical, AtomicType::DateTime)?.ok());
    value.ok_or_else(|| err!(FORG0010, "\"{text}\" is not a valid IETF date"))
}

#[derive(Clone, Copy)]
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    /// Rewrites the whole input as the lexical form of an `xs:dateTime`, whose parser checks the ranges.
    fn date_time(&mut self) -> Option<String> {
        if self.attempt(Self::day_name).is_some() {
            self.eat(',');
            self.space()?;
        }
        let (day, month, year, time);
        if let Some(leading) = self.attempt(Self::month) {
            month = leading;
            self.date_separator()?;
            day = self.digits(1..=2)?;
            self.space()?;
            time = self.time()?;
            self.space()?;
            year = self.year()?;
        } else {
            day = self.digits(1..=2)?;
            self.date_separator()?;
            month = self.month()?;
            self.date_separator()?;
            year = self.year()?;
            self.space()?;
            time = self.time()?;
        }
        self.0.is_empty().then(|| format!("{year}-{month:02}-{day:0>2}T{time}"))
    }

    /// Consumes nothing if the rule fails.
    fn attempt<T>(&mut self, rule: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        rule(&mut ahead).inspect(|_| *self = ahead)
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.find(|c| !wanted(c)).unwrap_or(self.0.len()));
        taken
    }

    fn eat(&mut self, c: char) -> Option<char> {
        self.0 = self.0.strip_prefix(c)?;
        Some(c)
    }

    fn space(&mut self) -> Option<()> {
        (!self.take_while(is_space).is_empty()).then_some(())
    }

    fn digits(&mut self, lengths: RangeInclusive<usize>) -> Option<&'a str> {
        Some(self.take_while(|c| c.is_ascii_digit())).filter(|digits| lengths.contains(&digits.len()))
    }

    fn word(&mut self) -> &'a str {
        self.take_while(|c| c.is_ascii_alphabetic())
    }

    fn day_name(&mut self) -> Option<()> {
        let word = self.word();
        let is_day = |day: &&str| word.eq_ignore_ascii_case(day) || word.eq_ignore_ascii_case(&day[..3]);
        Language::English.names().days.iter().any(is_day).then_some(())
    }

    fn month(&mut self) -> Option<usize> {
        let word = self.word();
        Some(Language::English.names().months.iter().position(|month| word.eq_ignore_ascii_case(&month[..3]))? + 1)
    }

    fn date_separator(&mut self) -> Option<()> {
        let space = self.space();
        let hyphen = self.eat('-');
        self.space();
        space.or(hyphen.map(drop))
    }

    fn year(&mut self) -> Option<String> {
        let digits = self.digits(2..=4)?;
        (digits.len() != 3).then(|| format!("{}{digits}", if digits.len() == 2 { "19" } else { "" }))
    }

    fn time(&mut self) -> Option<String> {
        let hours = self.digits(1..=2)?;
        self.eat(':')?;
        let minutes = self.digits(2..=2)?;
        let seconds = if self.eat(':').is_some() { self.take_while(|c| c.is_ascii_digit() || c == '.') } else { "00" };
        let timezone = self.attempt(Self::timezone).unwrap_or_else(|| "Z".into());
        Some(format!("{hours:0>2}:{minutes}:{seconds}{timezone}"))
    }

    fn timezone(&mut self) -> Option<String> {
        self.space();
        let Some(sign) = self.eat('+').or_else(|| self.eat('-')) else {
            return Some(format!("{:+03}:00", self.zone_name()?));
        };
        let digits = self.digits(1..=4)?;
        let (hours, minutes) = if digits.len() > 2 {
            digits.split_at(digits.len() - 2)
        } else {
            (digits, self.eat(':').and_then(|_| self.attempt(|ahead| ahead.digits(2..=2))).unwrap_or("00"))
        };
        self.attempt(Self::zone_comment);
        Some(format!("{sign}{hours:0>2}:{minutes}"))
    }

    fn zone_name(&mut self) -> Option<i32> {
        let word = self.word();
        ZONES.iter().find(|(name, _)| word.eq_ignore_ascii_case(name)).map(|&(_, hours)| hours)
    }

    fn zone_comment(&mut self) -> Option<char> {
        self.space();
        self.eat('(')?;
        self.space();
        self.zone_name()?;
        self.space();
        self.eat(')')
    }
}
