//! Decimals as their digits. Facets only compare them and count digits, which needs no arithmetic and has no limit.

use std::borrow::Cow;
use std::cmp::Ordering;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Numeral<'a> {
    /// Never true of zero.
    pub is_negative: bool,
    /// With no leading zero.
    pub whole: Cow<'a, str>,
    /// With no trailing zero.
    pub fraction: Cow<'a, str>,
}

impl<'a> Numeral<'a> {
    #[inline]
    pub fn parse(text: &'a str, is_integer: bool) -> Option<Numeral<'a>> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, rest) = unsigned.split_at(unsigned.bytes().take_while(u8::is_ascii_digit).count());
        let fraction = if rest.is_empty() { rest } else { rest.strip_prefix('.').filter(|_| !is_integer)? };
        if whole.is_empty() && fraction.is_empty() || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        let is_negative = text.starts_with('-') && !(whole.is_empty() && fraction.is_empty());
        Some(Numeral { is_negative, whole: whole.into(), fraction: fraction.into() })
    }

    /// A non-negative integer. One that is too large for anything to be counted up to it is made smaller.
    pub fn count(text: &str) -> Option<u64> {
        const HUGE: u64 = u64::MAX - 1;
        let numeral = Numeral::parse(text, true).filter(|numeral| !numeral.is_negative)?;
        Some(if numeral.whole.is_empty() { 0 } else { numeral.whole.parse().unwrap_or(HUGE).min(HUGE) })
    }

    pub fn into_owned(self) -> Numeral<'static> {
        let (whole, fraction) = (self.whole.into_owned().into(), self.fraction.into_owned().into());
        Numeral { is_negative: self.is_negative, whole, fraction }
    }

    pub fn compare(&self, other: &Numeral) -> Ordering {
        let magnitude = || {
            let by_length = self.whole.len().cmp(&other.whole.len());
            by_length.then_with(|| (&*self.whole, &*self.fraction).cmp(&(&*other.whole, &*other.fraction)))
        };
        match (self.is_negative, other.is_negative) {
            (false, false) => magnitude(),
            (true, true) => magnitude().reverse(),
            (mine, theirs) => theirs.cmp(&mine),
        }
    }
}
