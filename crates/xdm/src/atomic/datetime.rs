//! Dates and times, in the proleptic Gregorian calendar with a year zero.

use super::duration::{NANOS_PER_DAY, NANOS_PER_MINUTE, NANOS_PER_SECOND, amount, parse_fraction};
use super::{AtomicType, Decimal, Duration};
use crate::{Error, Result, err};

/// A value of any date or time type. Components that the type lacks are those of [`DateTime::REFERENCE`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DateTime {
    pub year: i32,
    pub month: u8,
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
    pub nanosecond: u32,
    /// Minutes east of UTC.
    pub timezone: Option<i16>,
}

const DAYS_PER_ERA: i64 = 146_097;
/// The days from 0000-03-01, the start of a 400-year cycle of leap years, to 1970-01-01.
const DAYS_TO_EPOCH: i64 = 719_468;

pub fn is_leap_year(year: i32) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

pub fn days_in_month(year: i32, month: u8) -> u8 {
    match month {
        2 => 28 + u8::from(is_leap_year(year)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// `Z`, or an offset such as `-05:00`.
pub fn format_timezone(minutes: i16) -> String {
    let sign = if minutes < 0 { '-' } else { '+' };
    if minutes == 0 { "Z".into() } else { format!("{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60) }
}

fn overflow() -> Error {
    err!(FODT0001, "the year is out of range")
}

impl DateTime {
    pub const REFERENCE: DateTime =
        DateTime { year: 1972, month: 1, day: 1, hour: 0, minute: 0, second: 0, nanosecond: 0, timezone: None };

    /// Days since 1970-01-01.
    pub fn epoch_day(self) -> i64 {
        // Counting years from March puts the leap day at the end of the year, where it shifts no other day.
        let year = i64::from(self.year) - i64::from(self.month <= 2);
        let day_of_year = (153 * ((i64::from(self.month) + 9) % 12) + 2) / 5 + i64::from(self.day) - 1;
        year * 365 + year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400) + day_of_year - DAYS_TO_EPOCH
    }

    /// Nanoseconds since 1970-01-01T00:00:00, ignoring the timezone.
    pub fn local_nanos(self) -> i128 {
        let seconds = (i64::from(self.hour) * 60 + i64::from(self.minute)) * 60 + i64::from(self.second);
        i128::from(self.epoch_day() * 86_400 + seconds) * NANOS_PER_SECOND + i128::from(self.nanosecond)
    }

    /// Nanoseconds since 1970-01-01T00:00:00Z.
    pub fn instant(self, implicit_timezone: i16) -> i128 {
        self.local_nanos() - i128::from(self.timezone.unwrap_or(implicit_timezone)) * NANOS_PER_MINUTE
    }

    pub fn from_local_nanos(nanos: i128, timezone: Option<i16>) -> Result<DateTime> {
        // Dividing an `i128` is many times slower than dividing an `i64`, which is enough for the years 1678 to 2261.
        let (days, time) = match i64::try_from(nanos) {
            Ok(nanos) => (nanos.div_euclid(NANOS_PER_DAY as i64).into(), nanos.rem_euclid(NANOS_PER_DAY as i64) as u64),
            Err(_) => (nanos.div_euclid(NANOS_PER_DAY), nanos.rem_euclid(NANOS_PER_DAY) as u64),
        };
        let days = i64::try_from(days).ok().and_then(|days| days.checked_add(DAYS_TO_EPOCH)).ok_or_else(overflow)?;
        let seconds = (time / NANOS_PER_SECOND as u64) as u32;
        let (era, day_of_era) = (days.div_euclid(DAYS_PER_ERA), days.rem_euclid(DAYS_PER_ERA));
        let year_of_era = (day_of_era - day_of_era / 1460 + day_of_era / 36_524 - day_of_era / 146_096) / 365;
        let day_of_year = day_of_era - (year_of_era * 365 + year_of_era / 4 - year_of_era / 100);
        let months_since_march = (5 * day_of_year + 2) / 153;
        let month = (months_since_march + 2) % 12 + 1;
        Ok(DateTime {
            year: i32::try_from(era * 400 + year_of_era + i64::from(month <= 2)).map_err(|_| overflow())?,
            month: month as u8,
            day: (day_of_year - (153 * months_since_march + 2) / 5 + 1) as u8,
            hour: (seconds / 3600) as u8,
            minute: (seconds / 60 % 60) as u8,
            second: (seconds % 60) as u8,
            nanosecond: (time % NANOS_PER_SECOND as u64) as u32,
            timezone,
        })
    }

    /// The time at `instant` in a timezone.
    pub fn from_instant(instant: i128, timezone: i16) -> Result<DateTime> {
        DateTime::from_local_nanos(instant + i128::from(timezone) * NANOS_PER_MINUTE, Some(timezone))
    }

    /// The seconds with their fraction.
    pub fn seconds(self) -> Decimal {
        Decimal::new(i128::from(self.second) * NANOS_PER_SECOND + i128::from(self.nanosecond), 9)
    }

    /// Sets the components that `ty` does not have, such as the time of an `xs:date`, to those of
    /// [`DateTime::REFERENCE`].
    pub fn restrict(self, ty: AtomicType) -> DateTime {
        let pick = |has: bool| if has { self } else { DateTime::REFERENCE };
        DateTime {
            year: pick(ty.has_year()).year,
            month: pick(ty.has_month()).month,
            day: pick(ty.has_day()).day,
            timezone: self.timezone,
            ..pick(ty.has_time())
        }
    }

    /// Adds a duration to a value of type `ty`.
    pub fn plus(mut self, duration: Duration, ty: AtomicType) -> Result<DateTime> {
        let months = i64::from(self.year) * 12 + i64::from(self.month) - 1;
        let months = months.checked_add(duration.months()).ok_or_else(overflow)?;
        self.year = i32::try_from(months.div_euclid(12)).map_err(|_| overflow())?;
        self.month = months.rem_euclid(12) as u8 + 1;
        self.day = self.day.min(days_in_month(self.year, self.month));
        let nanos = if ty == AtomicType::Time { duration.nanos() % NANOS_PER_DAY } else { duration.nanos() };
        Ok(DateTime::from_local_nanos(self.local_nanos() + nanos, self.timezone)?.restrict(ty))
    }

    /// Reads a lexical form of `ty`. `None` if the text is malformed, and an error if it is well formed but out of
    /// range.
    pub fn parse(text: &str, ty: AtomicType) -> Option<Result<DateTime>> {
        let (mut value, mut input) = (DateTime::REFERENCE, Scanner(text));
        let mut year = i128::from(value.year);
        if ty.has_year() {
            let sign = if input.skip("-").is_some() { -1 } else { 1 };
            let digits = input.digits();
            if digits.len() < 4 || digits.len() > 4 && digits.starts_with('0') {
                return None;
            }
            year = sign * amount(digits)?;
        } else if ty != AtomicType::Time {
            input.skip(if ty.has_month() { "-" } else { "--" })?;
        }
        if ty.has_month() {
            value.month = input.field("-", 1..=12)?;
        }
        if ty.has_day() {
            value.day = input.field("-", 1..=days_in_month((year % 400) as i32, value.month))?;
        }
        if ty.has_time() {
            value.hour = input.field(if ty.has_day() { "T" } else { "" }, 0..=24)?;
            value.minute = input.field(":", 0..=59)?;
            value.second = input.field(":", 0..=59)?;
            if input.skip(".").is_some() {
                value.nanosecond = parse_fraction(input.digits())?;
            }
        }
        value.timezone = input.timezone()?;
        let is_past_midnight = value.hour == 24 && (value.minute, value.second, value.nanosecond) != (0, 0, 0);
        if is_past_midnight || ty == AtomicType::DateTimeStamp && value.timezone.is_none() {
            return None;
        }
        Some(i32::try_from(year).map_err(|_| overflow()).and_then(|year| match (DateTime { year, ..value }) {
            value if value.hour == 24 => value.plus(Duration::default(), ty),
            value => Ok(value),
        }))
    }

    /// The canonical form as an instance of `ty`.
    pub fn format(self, ty: AtomicType) -> String {
        let mut text = String::with_capacity(32);
        if ty.has_year() {
            let mut buffer = itoa::Buffer::new();
            let digits = buffer.format(self.year.unsigned_abs());
            text.extend([if self.year < 0 { "-" } else { "" }, &"0000"[digits.len().min(4)..], digits]);
        } else if ty != AtomicType::Time {
            text.push_str(if ty.has_month() { "-" } else { "--" });
        }
        let mut field = |is_present: bool, before: &str, n: u8| {
            if is_present {
                text.push_str(before);
                text.extend([n / 10, n % 10].map(|digit| char::from(b'0' + digit)));
            }
        };
        field(ty.has_month(), "-", self.month);
        field(ty.has_day(), "-", self.day);
        field(ty.has_time(), if ty.has_day() { "T" } else { "" }, self.hour);
        field(ty.has_time(), ":", self.minute);
        field(ty.has_time(), ":", self.second);
        if self.nanosecond != 0 {
            text.push_str(format!(".{:09}", self.nanosecond).trim_end_matches('0'));
        }
        text.extend(self.timezone.map(format_timezone));
        text
    }
}

struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn skip(&mut self, literal: &str) -> Option<()> {
        self.0 = self.0.strip_prefix(literal)?;
        Some(())
    }

    fn digits(&mut self) -> &'a str {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        digits
    }

    /// Reads the separator `before`, and then a two-digit number that must lie within `range`.
    fn field(&mut self, before: &str, range: std::ops::RangeInclusive<u8>) -> Option<u8> {
        self.skip(before)?;
        Some(self.digits()).filter(|digits| digits.len() == 2)?.parse().ok().filter(|n| range.contains(n))
    }

    /// Reads the rest of the text as a timezone. `Some(None)` if there is no rest, and `None` if it is malformed.
    fn timezone(&mut self) -> Option<Option<i16>> {
        let (sign, mark) = match self.0 {
            "" => return Some(None),
            "Z" => return Some(Some(0)),
            rest if rest.starts_with('-') => (-1, "-"),
            _ => (1, "+"),
        };
        let minutes = i16::from(self.field(mark, 0..=14)?) * 60 + i16::from(self.field(":", 0..=59)?);
        (self.0.is_empty() && minutes <= 14 * 60).then_some(Some(sign * minutes))
    }
}
