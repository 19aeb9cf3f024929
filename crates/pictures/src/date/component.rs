//! Writes the component of a date or time that a marker asks for.

use std::iter::repeat_n;

use xq4_xdm::{AtomicType, DateTime, Result};

use super::DateLocale;
use super::calendar::Day;
use super::marker::{Component, Marker, Style};
use crate::digits::DigitPattern;
use crate::language::Case;

/// A value as it is seen in the locale's place and calendar.
pub struct Moment<'a> {
    value: DateTime,
    ty: AtomicType,
    day: Day,
    locale: &'a DateLocale,
}

impl<'a> Moment<'a> {
    pub fn new(value: DateTime, ty: AtomicType, locale: &'a DateLocale) -> Result<Self> {
        let value = locale.place.adjust(value, ty)?;
        Ok(Moment { value, ty, day: locale.calendar.day(value), locale })
    }

    pub fn write(&self, marker: &Marker, out: &mut String) {
        let start = out.len();
        match (marker.component, &marker.style) {
            (Component::Timezone | Component::GmtOffset, _) => self.write_timezone(marker, out),
            (Component::Fraction, Style::Number(numbering)) => {
                // The leading 1 keeps the zeros after it.
                let mut buffer = itoa::Buffer::new();
                let digits = buffer.format(1_000_000_000 + self.value.nanosecond).as_bytes();
                numbering.digits().write_fraction(&digits[1..], out);
            }
            (_, Style::Number(numbering)) => {
                numbering.write(self.number(marker), &marker.form, self.locale.language, out)
            }
            (component, Style::Name(case)) => case.write(abbreviate(self.name(component), marker), out),
            (_, Style::Military) => {}
        }
        if marker.min_width > 0 && out.len() > start {
            let length = out[start..].chars().count();
            out.extend(repeat_n(' ', marker.min_width.saturating_sub(length)));
        }
    }

    fn number(&self, marker: &Marker) -> u64 {
        let (day, time) = (&self.day, self.value);
        let number = match marker.component {
            Component::Year => {
                let modulus = marker.max_width.and_then(|width| 10i64.checked_pow(width.try_into().ok()?));
                modulus.map_or(day.year, |modulus| day.year % modulus)
            }
            Component::Month => day.month.into(),
            Component::Day => day.day.into(),
            Component::DayOfYear => day.of_year(),
            Component::DayOfWeek => day.of_week(),
            Component::WeekOfYear => day.week_of_year(),
            Component::WeekOfMonth => day.week_of_month(),
            Component::Hour => time.hour.into(),
            Component::HourOfHalfDay => ((time.hour + 11) % 12 + 1).into(),
            Component::Minute => time.minute.into(),
            _ => time.second.into(),
        };
        number.unsigned_abs()
    }

    fn name(&self, component: Component) -> &'static str {
        let names = self.locale.language.names();
        match component {
            Component::Month => names.months[usize::from(self.day.month) - 1],
            Component::DayOfWeek => names.days[self.day.of_week() as usize - 1],
            Component::HalfDay if self.value.hour < 12 => "am",
            Component::HalfDay => "pm",
            Component::Era => self.locale.calendar.era(self.day.year),
            _ => self.locale.calendar.name(),
        }
    }

    fn write_timezone(&self, marker: &Marker, out: &mut String) {
        if let (Style::Military, Some(letter)) = (&marker.style, military_letter(self.value.timezone)) {
            return out.push(letter);
        }
        let Some(offset) = self.value.timezone else { return };
        if let Style::Name(case) = marker.style
            && let Some(name) = self.locale.place.zone_name(self.value, self.ty)
        {
            return out.push_str(&if let Case::Lower = case { name.to_lowercase() } else { name });
        }
        if marker.component == Component::GmtOffset {
            out.push_str("GMT");
        }
        match &marker.style {
            Style::Number(_) if marker.is_traditional && offset == 0 => out.push('Z'),
            Style::Number(numbering) => write_offset(offset, numbering.digits(), out),
            _ => write_offset(offset, &DigitPattern::hours_and_minutes(), out),
        }
    }
}

/// A name that is too long gets the usual three letters, where the widths allow that.
fn abbreviate<'n>(name: &'n str, marker: &Marker) -> &'n str {
    match marker.max_width {
        Some(max) if name.chars().count() > max => {
            let cut = name.char_indices().nth(3.clamp(marker.min_width, max));
            cut.map_or(name, |(end, _)| &name[..end])
        }
        _ => name,
    }
}

fn military_letter(timezone: Option<i16>) -> Option<char> {
    match timezone {
        None => Some('J'),
        Some(offset) if offset % 60 != 0 => None,
        Some(offset) => "YXWVUTSRQPONZABCDEFGHIKLM".chars().nth(usize::try_from(offset / 60 + 12).ok()?),
    }
}

fn write_offset(offset: i16, pattern: &DigitPattern, out: &mut String) {
    let (hours, minutes) = (u64::from(offset.unsigned_abs() / 60), u64::from(offset.unsigned_abs() % 60));
    out.push(if offset < 0 { '-' } else { '+' });
    if pattern.width > 2 || !pattern.grouping.is_empty() {
        return pattern.write_number(hours * 100 + minutes, out);
    }
    pattern.write_number(hours, out);
    if minutes > 0 {
        out.push(':');
        DigitPattern { zero: pattern.zero, ..DigitPattern::ascii(2) }.write_number(minutes, out);
    }
}
