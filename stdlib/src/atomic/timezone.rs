//! Functions on timezones.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use xq4_vm::{Call, native};
use xq4_xdm::atomic::{NANOS_PER_MINUTE, NANOS_PER_SECOND};
use xq4_xdm::{AtomicType, DateTime, Duration, Result, Value, bail, err};

pub const FUNCTIONS: crate::Family =
    &[ADJUST_DATE_TIME_TO_TIMEZONE, ADJUST_DATE_TO_TIMEZONE, ADJUST_TIME_TO_TIMEZONE, CIVIL_TIMEZONE];

/// A timezone as a duration.
pub fn offset(minutes: i16) -> Value {
    Value::Duration(AtomicType::DayTimeDuration, Duration::from_minutes(minutes))
}

/// A duration as a timezone.
pub fn minutes(offset: Duration) -> Result<i16> {
    let (minutes, rest) = (offset.nanos() / NANOS_PER_MINUTE, offset.nanos() % NANOS_PER_MINUTE);
    if rest != 0 || minutes.abs() > 14 * 60 {
        let written = offset.format(AtomicType::DayTimeDuration);
        bail!(FODT0003, "a timezone is a whole number of minutes from -PT14H to PT14H, not {written}");
    }
    Ok(minutes as i16)
}

fn adjust(value: Option<DateTime>, timezone: Option<Duration>, ty: AtomicType) -> Result<Value> {
    let Some(value) = value else { return Ok(Value::Empty) };
    let adjusted = match (value.timezone, timezone.map(minutes).transpose()?) {
        (Some(own), Some(wanted)) => DateTime::from_instant(value.instant(own), wanted)?.restrict(ty),
        (_, timezone) => DateTime { timezone, ..value },
    };
    Ok(Value::DateTime(ty, adjusted))
}

#[native(
    "fn:adjust-dateTime-to-timezone($value as xs:dateTime?, \
     $timezone as xs:dayTimeDuration? := fn:implicit-timezone()) as xs:dateTime?"
)]
fn adjust_date_time_to_timezone(value: Option<DateTime>, timezone: Option<Duration>) -> Result<Value> {
    adjust(value, timezone, AtomicType::DateTime)
}

#[native(
    "fn:adjust-date-to-timezone($value as xs:date?, $timezone as xs:dayTimeDuration? := fn:implicit-timezone()) \
     as xs:date?"
)]
fn adjust_date_to_timezone(value: Option<DateTime>, timezone: Option<Duration>) -> Result<Value> {
    adjust(value, timezone, AtomicType::Date)
}

#[native(
    "fn:adjust-time-to-timezone($value as xs:time?, $timezone as xs:dayTimeDuration? := fn:implicit-timezone()) \
     as xs:time?"
)]
fn adjust_time_to_timezone(value: Option<DateTime>, timezone: Option<Duration>) -> Result<Value> {
    adjust(value, timezone, AtomicType::Time)
}

/// The default place is one that keeps to the implicit timezone all year.
#[native("fn:civil-timezone($value as xs:dateTime, $place as xs:string? := ()) as xs:dayTimeDuration")]
fn civil_timezone(cx: &mut Call, value: DateTime, place: Option<&str>) -> Result<Value> {
    let Some(place) = place else { return Ok(offset(cx.timezone())) };
    let zone = cx.prepared([place, ""], |_| {
        let zone = TimeZone::get(place).ok().filter(|zone| !zone.is_unknown());
        zone.ok_or_else(|| err!(FODT0004, "\"{place}\" is not an IANA timezone, such as Europe/Rome"))
    })?;
    let second = value.instant(cx.timezone()).div_euclid(NANOS_PER_SECOND) as i64;
    let time = Timestamp::from_second(second);
    let time = time.map_err(|_| err!(FODT0004, "no timezone is known for the year {}", value.year))?;
    Ok(offset((zone.to_offset(time).seconds() / 60) as i16))
}
