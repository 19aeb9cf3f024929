//! Durations.

use std::fmt::Write;

use super::{AtomicType, Decimal, Rounding};
use crate::{Error, Result, err};

pub const NANOS_PER_SECOND: i128 = 1_000_000_000;
pub const NANOS_PER_MINUTE: i128 = 60 * NANOS_PER_SECOND;
pub const NANOS_PER_HOUR: i128 = 60 * NANOS_PER_MINUTE;
pub const NANOS_PER_DAY: i128 = 24 * NANOS_PER_HOUR;

/// A duration as a number of months and a number of nanoseconds, which never have opposite signs. The derived order
/// compares months first, and is only meaningful within one of the two duration subtypes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(C, packed(4))]
pub struct Duration {
    months: i64,
    seconds: i64,
    nanos: i32,
}

fn overflow() -> Error {
    err!(FODT0002, "the duration is too long")
}

impl Duration {
    pub fn new(months: i128, nanos: i128) -> Result<Duration> {
        let narrow = |n: i128| i64::try_from(n).ok().filter(|&n| n != i64::MIN).ok_or_else(overflow);
        // Dividing an `i128` is many times slower than dividing an `i64`, which is enough for 292 years.
        let seconds = match i64::try_from(nanos) {
            Ok(nanos) => nanos / NANOS_PER_SECOND as i64,
            Err(_) => narrow(nanos / NANOS_PER_SECOND)?,
        };
        Ok(Duration {
            months: narrow(months)?,
            seconds,
            nanos: (nanos - i128::from(seconds) * NANOS_PER_SECOND) as i32,
        })
    }

    /// Drops what is finer than a nanosecond, as [`Duration::parse`] does.
    pub fn from_seconds(seconds: &Decimal) -> Result<Duration> {
        let nanos = seconds.multiply(&Decimal::new(NANOS_PER_SECOND, 0)).round(0, Rounding::TowardZero);
        Duration::new(0, nanos.to_i128().ok_or_else(overflow)?)
    }

    /// The offset of a timezone.
    pub fn from_minutes(minutes: i16) -> Duration {
        Duration { months: 0, seconds: i64::from(minutes) * 60, nanos: 0 }
    }

    pub fn months(self) -> i64 {
        self.months
    }

    /// The days, hours, minutes and seconds together.
    pub fn nanos(self) -> i128 {
        i128::from(self.seconds) * NANOS_PER_SECOND + i128::from(self.nanos)
    }

    /// The days, hours, minutes and seconds together.
    pub fn seconds(self) -> Decimal {
        Decimal::new(self.nanos(), 9)
    }

    pub fn negate(self) -> Duration {
        Duration { months: -self.months, seconds: -self.seconds, nanos: -self.nanos }
    }

    /// Keeps only the months for `xs:yearMonthDuration`, and only the time for `xs:dayTimeDuration`.
    pub fn restrict(self, ty: AtomicType) -> Duration {
        match ty {
            AtomicType::YearMonthDuration => Duration { seconds: 0, nanos: 0, ..self },
            AtomicType::DayTimeDuration => Duration { months: 0, ..self },
            _ => self,
        }
    }

    pub(super) fn times(self, factor: i64) -> Result<Duration> {
        let nanos = self.nanos().checked_mul(factor.into()).ok_or_else(overflow)?;
        Duration::new(i128::from(self.months) * i128::from(factor), nanos)
    }

    /// Applies `scale` to the months and to the nanoseconds.
    pub(super) fn scaled(self, scale: impl Fn(Decimal) -> Option<Decimal>) -> Result<Duration> {
        let part = |n: i128| scale(Decimal::new(n, 0)).and_then(|scaled| scaled.to_i128()).ok_or_else(overflow);
        Duration::new(part(self.months.into())?, part(self.nanos())?)
    }

    /// Reads a lexical form of `ty`. `None` if the text is malformed, and an error if it is well formed but out of
    /// range.
    pub fn parse(text: &str, ty: AtomicType) -> Option<Result<Duration>> {
        let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let body = text.strip_prefix('P').filter(|body| !body.is_empty() && !body.ends_with('T'))?;
        let (mut date, mut time) = body.split_once('T').unwrap_or((body, ""));
        let mut months = 0i128;
        let mut nanos = 0i128;
        if ty != AtomicType::DayTimeDuration {
            months = component(&mut date, 'Y', 12) + component(&mut date, 'M', 1);
        }
        if ty != AtomicType::YearMonthDuration {
            nanos = component(&mut date, 'D', NANOS_PER_DAY)
                + component(&mut time, 'H', NANOS_PER_HOUR)
                + component(&mut time, 'M', NANOS_PER_MINUTE);
            if let Some(seconds) = time.strip_suffix('S') {
                let (whole, fraction) = seconds.split_once('.').unwrap_or((seconds, "0"));
                nanos += amount(whole)? * NANOS_PER_SECOND + i128::from(parse_fraction(fraction)?);
                time = "";
            }
        }
        (date.is_empty() && time.is_empty()).then(|| Duration::new(sign * months, sign * nanos))
    }

    /// The canonical form as an instance of `ty`.
    pub fn format(self, ty: AtomicType) -> String {
        let (months, nanos) = (i128::from(self.months).abs(), self.nanos().abs());
        if months == 0 && nanos == 0 {
            return if ty == AtomicType::YearMonthDuration { "P0M" } else { "PT0S" }.into();
        }
        let mut text = String::from(if self < Duration::default() { "-P" } else { "P" });
        let put = |text: &mut String, amount: i128, unit: char| {
            if amount != 0 {
                let _ = write!(text, "{amount}{unit}");
            }
        };
        put(&mut text, months / 12, 'Y');
        put(&mut text, months % 12, 'M');
        put(&mut text, nanos / NANOS_PER_DAY, 'D');
        if nanos % NANOS_PER_DAY != 0 {
            text.push('T');
            put(&mut text, nanos / NANOS_PER_HOUR % 24, 'H');
            put(&mut text, nanos / NANOS_PER_MINUTE % 60, 'M');
            if nanos % NANOS_PER_MINUTE != 0 {
                let _ = write!(text, "{}S", Decimal::new(nanos % NANOS_PER_MINUTE, 9));
            }
        }
        text
    }
}

/// Reads the number of one component. A huge one is capped at a value that is still too large for a duration, but that
/// cannot overflow an `i128` when it is multiplied by its unit.
pub(super) fn amount(digits: &str) -> Option<i128> {
    let add = |n: i128, byte: u8| byte.is_ascii_digit().then(|| (n * 10 + i128::from(byte - b'0')).min(1 << 70));
    digits.bytes().try_fold(0, add).filter(|_| !digits.is_empty())
}

/// Takes a number followed by `designator` from the start of `text`, if it is there.
fn component(text: &mut &str, designator: char, unit: i128) -> i128 {
    let Some((count, rest)) = text.split_once(designator).and_then(|(digits, rest)| Some((amount(digits)?, rest)))
    else {
        return 0;
    };
    *text = rest;
    count * unit
}

/// The digits after the point of a number of seconds, as nanoseconds.
pub(super) fn parse_fraction(digits: &str) -> Option<u32> {
    amount(digits)?;
    Some(digits.bytes().chain([b'0'; 9]).take(9).fold(0, |nanos, byte| nanos * 10 + u32::from(byte - b'0')))
}
