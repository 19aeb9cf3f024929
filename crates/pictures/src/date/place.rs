//! The `$place` argument: an IANA timezone or a country.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use xq4_xdm::{AtomicType, DateTime, Result};

const NORTH_AMERICA: &str =
    "America/New_York America/Chicago America/Denver America/Los_Angeles America/Anchorage Pacific/Honolulu";

/// Country codes, and the zones whose names those countries use.
const COUNTRIES: [(&str, &str); 10] = [
    ("ca", "America/St_Johns America/Halifax America/Toronto America/Winnipeg America/Edmonton America/Vancouver"),
    ("gb uk", "Europe/London"),
    ("ie", "Europe/Dublin"),
    ("pt", "Europe/Lisbon"),
    ("at be ch cz de dk es fr hu it nl no pl se", "Europe/Berlin"),
    ("bg fi gr ro", "Europe/Athens"),
    ("in", "Asia/Kolkata"),
    ("jp", "Asia/Tokyo"),
    ("au", "Australia/Sydney Australia/Brisbane Australia/Adelaide Australia/Perth"),
    ("nz", "Pacific/Auckland"),
];

#[derive(Clone, Debug)]
pub enum Place {
    Zone(TimeZone),
    Country { zones: &'static str },
}

impl Default for Place {
    fn default() -> Self {
        Place::Country { zones: NORTH_AMERICA }
    }
}

impl Place {
    /// A place that is not known is the default one.
    pub fn find(name: &str) -> Place {
        let country = COUNTRIES.iter().find(|(codes, _)| codes.split(' ').any(|code| code.eq_ignore_ascii_case(name)));
        match country {
            Some(&(_, zones)) => Place::Country { zones },
            None => TimeZone::get(name).ok().filter(|zone| !zone.is_unknown()).map(Place::Zone).unwrap_or_default(),
        }
    }

    /// The same instant on this place's clocks.
    pub fn adjust(&self, value: DateTime, ty: AtomicType) -> Result<DateTime> {
        match self {
            Place::Zone(zone) if value.timezone.is_some() => {
                let offset = zone.to_offset(timestamp(zone, value, ty)).seconds() / 60;
                DateTime::from_instant(value.instant(0), offset as i16)
            }
            _ => Ok(value),
        }
    }

    /// What this place calls the value's timezone.
    pub fn zone_name(&self, value: DateTime, ty: AtomicType) -> Option<String> {
        let name_in = |zone: &TimeZone| {
            let info = zone.to_offset_info(timestamp(zone, value, ty));
            let is_named = info.abbreviation().starts_with(char::is_alphabetic);
            (is_named && value.timezone == Some((info.offset().seconds() / 60) as i16))
                .then(|| info.abbreviation().into())
        };
        match self {
            Place::Zone(zone) => name_in(zone),
            Place::Country { zones } => {
                zones.split(' ').chain(["GMT"]).find_map(|id| name_in(&TimeZone::get(id).ok()?))
            }
        }
    }
}

/// When to look the zone's rules up. A value with no date gets standard time.
fn timestamp(zone: &TimeZone, value: DateTime, ty: AtomicType) -> Timestamp {
    const JANUARY_2025: Timestamp = Timestamp::constant(1_736_899_200, 0);
    const JULY_2025: Timestamp = Timestamp::constant(1_752_537_600, 0);
    if !ty.has_year() {
        return if zone.to_offset_info(JANUARY_2025).dst().is_dst() { JULY_2025 } else { JANUARY_2025 };
    }
    let second = value.instant(0).div_euclid(1_000_000_000) as i64;
    Timestamp::from_second(second).unwrap_or(if second < 0 { Timestamp::MIN } else { Timestamp::MAX })
}
