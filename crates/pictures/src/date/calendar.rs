//! The calendars, and the numbering of days and weeks.

use xq4_xdm::{DateTime, Namespaces, Result, bail};

/// Valid names of calendars that are not supported.
const OTHER_DESIGNATORS: &str = "AH AME AM AP AS BE CB CL CS EE FE JE KE KY ME MS NS RS SE SH SS TE VE VS";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Calendar {
    #[default]
    AnnoDomini,
    CommonEra,
    Iso,
    Julian,
}

/// A date in some calendar.
pub struct Day {
    pub year: i64,
    pub month: u8,
    pub day: u8,
    calendar: Calendar,
    value: DateTime,
}

impl Calendar {
    /// `None` for a valid name that is not supported.
    pub fn find(text: &str, namespaces: &Namespaces) -> Result<Option<Calendar>> {
        let Ok(name) = namespaces.expand(text.trim(), "") else {
            bail!(FOFD1340, "\"{text}\" is not a valid calendar name");
        };
        Ok(match name.local() {
            _ if !name.uri().is_empty() => None,
            "AD" => Some(Calendar::AnnoDomini),
            "CE" => Some(Calendar::CommonEra),
            "ISO" => Some(Calendar::Iso),
            "OS" => Some(Calendar::Julian),
            other if OTHER_DESIGNATORS.split(' ').any(|known| known == other) => None,
            _ => bail!(FOFD1340, "there is no calendar \"{text}\""),
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Calendar::AnnoDomini => "ad",
            Calendar::CommonEra => "ce",
            Calendar::Iso => "iso",
            Calendar::Julian => "os",
        }
    }

    pub fn era(self, year: i64) -> &'static str {
        match self {
            Calendar::Iso if year < 0 => "-",
            Calendar::Iso => "",
            Calendar::CommonEra if year <= 0 => "bce",
            Calendar::CommonEra => "ce",
            _ if year <= 0 => "bc",
            _ => "ad",
        }
    }

    pub fn day(self, value: DateTime) -> Day {
        if self != Calendar::Julian {
            return Day { year: value.year.into(), month: value.month, day: value.day, calendar: self, value };
        }
        // Counted from the Julian 1 March of year 0, so that leap days come last.
        let days = value.epoch_day() + 719_470;
        let year = (4 * days + 3).div_euclid(1461);
        let day_of_year = days - (1461 * year).div_euclid(4);
        let months = (5 * day_of_year + 2) / 153;
        let (month, day) = (((months + 2) % 12 + 1) as u8, (day_of_year - (153 * months + 2) / 5 + 1) as u8);
        Day { year: year + i64::from(month <= 2), month, day, calendar: self, value }
    }

    fn leap_days(self, year: i64) -> i64 {
        i64::from(year % 4 == 0 && (self == Calendar::Julian || year % 100 != 0 || year % 400 == 0))
    }

    /// The days of a year before `month`, which may be 13.
    fn days_before(self, year: i64, month: u8) -> i64 {
        const COMMON_YEAR: [i64; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
        COMMON_YEAR[usize::from(month) - 1] + if month > 2 { self.leap_days(year) } else { 0 }
    }
}

impl Day {
    pub fn of_year(&self) -> i64 {
        self.calendar.days_before(self.year, self.month) + i64::from(self.day)
    }

    /// Monday is 1.
    pub fn of_week(&self) -> i64 {
        (self.value.epoch_day() + 3).rem_euclid(7) + 1
    }

    /// A week belongs to the year of its Thursday.
    pub fn week_of_year(&self) -> i64 {
        let length = |year| self.calendar.days_before(year, 13);
        match self.of_year() + 4 - self.of_week() {
            thursday if thursday < 1 => (thursday + length(self.year - 1) + 6) / 7,
            thursday if thursday > length(self.year) => 1,
            thursday => (thursday + 6) / 7,
        }
    }

    /// Days before a month's first week belong to the last week of the month before. The days after its last Thursday
    /// count on, as the QT4 suite requires.
    pub fn week_of_month(&self) -> i64 {
        let mut thursday = i64::from(self.day) + 4 - self.of_week();
        if thursday < 1 {
            let previous = (self.month + 10) % 12 + 1;
            thursday +=
                self.calendar.days_before(self.year, previous + 1) - self.calendar.days_before(self.year, previous);
        }
        (thursday + 6) / 7
    }
}
