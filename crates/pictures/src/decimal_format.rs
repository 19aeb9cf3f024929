//! The symbols that `fn:format-number` reads in a picture and writes in its result.

use std::borrow::Cow;

use xq4_xdm::{Result, bail, err};

use crate::digits::zero_of;

/// A character of the picture, and what stands for it in the result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub marker: char,
    pub rendition: Cow<'static, str>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DecimalFormat {
    pub(crate) decimal_separator: Symbol,
    pub(crate) grouping_separator: Symbol,
    pub(crate) exponent_separator: Symbol,
    pub(crate) percent: Symbol,
    pub(crate) per_mille: Symbol,
    pub(crate) infinity: Cow<'static, str>,
    pub(crate) minus_sign: Cow<'static, str>,
    pub(crate) nan: Cow<'static, str>,
    pub(crate) zero_digit: char,
    pub(crate) digit: char,
    pub(crate) pattern_separator: char,
}

impl Default for DecimalFormat {
    fn default() -> Self {
        let symbol = |marker, rendition| Symbol { marker, rendition: Cow::Borrowed(rendition) };
        DecimalFormat {
            decimal_separator: symbol('.', "."),
            grouping_separator: symbol(',', ","),
            exponent_separator: symbol('e', "e"),
            percent: symbol('%', "%"),
            per_mille: symbol('‰', "‰"),
            infinity: "Infinity".into(),
            minus_sign: "-".into(),
            nan: "NaN".into(),
            zero_digit: '0',
            digit: '#',
            pattern_separator: ';',
        }
    }
}

impl DecimalFormat {
    /// The names that [`DecimalFormat::set`] takes.
    pub const PROPERTIES: [&str; 11] = [
        "decimal-separator",
        "grouping-separator",
        "exponent-separator",
        "percent",
        "per-mille",
        "infinity",
        "minus-sign",
        "NaN",
        "zero-digit",
        "digit",
        "pattern-separator",
    ];

    /// Fails with FODF1290, which a declaration reports as XQST0097.
    pub fn set(&mut self, property: &str, value: &str) -> Result<()> {
        let invalid = |wanted: &str| err!(FODF1290, "{property} must be {wanted}, not \"{value}\"");
        let character = || value.parse::<char>().map_err(|_| invalid("one character"));
        let symbol = || parse_symbol(value).ok_or_else(|| invalid("one character, or marker:rendition"));
        match property {
            "decimal-separator" => self.decimal_separator = symbol()?,
            "grouping-separator" => self.grouping_separator = symbol()?,
            "exponent-separator" => self.exponent_separator = symbol()?,
            "percent" => self.percent = symbol()?,
            "per-mille" => self.per_mille = symbol()?,
            "infinity" => self.infinity = value.to_owned().into(),
            "minus-sign" => self.minus_sign = value.to_owned().into(),
            "NaN" => self.nan = value.to_owned().into(),
            "zero-digit" => match character()? {
                zero if zero_of(zero) == Some(zero) => self.zero_digit = zero,
                _ => return Err(invalid("a digit whose value is zero")),
            },
            "digit" => self.digit = character()?,
            "pattern-separator" => self.pattern_separator = character()?,
            _ => bail!(FODF1290, "a decimal format has no property {property}"),
        }
        Ok(())
    }

    /// Checks, after the last `set`, that the markers differ. Fails with FODF1290, which a declaration reports as
    /// XQST0098.
    pub fn validate(&self) -> Result<()> {
        let markers = [
            self.decimal_separator.marker,
            self.grouping_separator.marker,
            self.exponent_separator.marker,
            self.percent.marker,
            self.per_mille.marker,
            self.digit,
            self.pattern_separator,
        ];
        for (index, marker) in markers.iter().enumerate() {
            if markers[..index].contains(marker) || self.is_digit(*marker) {
                bail!(FODF1290, "the decimal format gives {marker:?} two meanings");
            }
        }
        Ok(())
    }

    pub(crate) fn is_digit(&self, c: char) -> bool {
        (c as u32).wrapping_sub(self.zero_digit as u32) < 10
    }
}

fn parse_symbol(value: &str) -> Option<Symbol> {
    let mut chars = value.chars();
    let marker = chars.next()?;
    let rendition = if chars.as_str().is_empty() { value } else { chars.as_str().strip_prefix(':')? };
    Some(Symbol { marker, rendition: rendition.to_owned().into() })
}
