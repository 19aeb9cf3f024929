//! Functions that build dates and times, and take them apart.

use xq4_vm::native;
use xq4_xdm::atomic::{NANOS_PER_MINUTE, NANOS_PER_SECOND, days_in_month};
use xq4_xdm::{AtomicType, DateTime, Decimal, Map, Result, Rounding, Value, bail, err};

use super::timezone;
use crate::records::record;

pub const FUNCTIONS: crate::Family = &[
    DATE_TIME,
    UNIX_DATE_TIME,
    PARSE_IETF_DATE,
    PARTS_OF_DATE_TIME,
    BUILD_DATE_TIME,
    YEAR_FROM_DATE_TIME,
    YEAR_FROM_DATE,
    MONTH_FROM_DATE_TIME,
    MONTH_FROM_DATE,
    DAY_FROM_DATE_TIME,
    DAY_FROM_DATE,
    HOURS_FROM_DATE_TIME,
    HOURS_FROM_TIME,
    MINUTES_FROM_DATE_TIME,
    MINUTES_FROM_TIME,
    SECONDS_FROM_DATE_TIME,
    SECONDS_FROM_TIME,
    TIMEZONE_FROM_DATE_TIME,
    TIMEZONE_FROM_DATE,
    TIMEZONE_FROM_TIME,
];

pub const DATE_TIME_RECORD: &str = "declare record fn:dateTime-record(
    year as xs:integer? := (),
    month as xs:integer? := (),
    day as xs:integer? := (),
    hours as xs:integer? := (),
    minutes as xs:integer? := (),
    seconds as xs:decimal? := (),
    timezone as xs:dayTimeDuration? := ()
)";

#[native("fn:dateTime($date as xs:date?, $time as xs:time?) as xs:dateTime?")]
fn date_time(date: Option<DateTime>, time: Option<DateTime>) -> Result<Value> {
    let (Some(DateTime { year, month, day, timezone, .. }), Some(time)) = (date, time) else { return Ok(Value::Empty) };
    if timezone.zip(time.timezone).is_some_and(|(a, b)| a != b) {
        bail!(FORG0008, "the date and the time have different timezones");
    }
    let timezone = timezone.or(time.timezone);
    Ok(Value::DateTime(AtomicType::DateTime, DateTime { year, month, day, timezone, ..time }))
}

#[native("fn:unix-dateTime($value as xs:nonNegativeInteger? := 0) as xs:dateTimeStamp")]
fn unix_date_time(value: Option<Decimal>) -> Result<Value> {
    let millis = value.map_or(Some(0), |millis| millis.to_i128()).unwrap_or(i128::MAX);
    let instant = millis.saturating_mul(NANOS_PER_SECOND / 1000);
    Ok(Value::DateTime(AtomicType::DateTimeStamp, DateTime::from_instant(instant, 0)?))
}

#[native("fn:parse-ietf-date($value as xs:string?) as xs:dateTime?")]
fn parse_ietf_date(value: Option<&str>) -> Result<Option<Value>> {
    value.map(|text| Ok(Value::DateTime(AtomicType::DateTime, xq4_pictures::parse_ietf_date(text)?))).transpose()
}

#[native(
    "fn:parts-of-dateTime($value as (xs:dateTime | xs:date | xs:time | xs:gYear | xs:gYearMonth | xs:gMonth | \
     xs:gMonthDay | xs:gDay)?) as dateTime-record?"
)]
fn parts_of_date_time(value: &Value) -> Value {
    if value.is_empty() {
        return Value::Empty;
    }
    record([
        ("year", year_from_date_time(value).into()),
        ("month", month_from_date_time(value).into()),
        ("day", day_from_date_time(value).into()),
        ("hours", hours_from_date_time(value).into()),
        ("minutes", minutes_from_date_time(value).into()),
        ("seconds", seconds_from_date_time(value).into()),
        ("timezone", timezone_from_date_time(value).into()),
    ])
}

#[native(
    "fn:build-dateTime($value as dateTime-record?) \
     as (xs:dateTime | xs:date | xs:time | xs:gYear | xs:gYearMonth | xs:gMonth | xs:gMonthDay | xs:gDay)?"
)]
fn build_date_time(value: Option<&Map>) -> Result<Value> {
    let Some(parts) = value else { return Ok(Value::Empty) };
    let field = |name| parts.field(name).filter(|value| !value.is_empty());
    let timezone = match field("timezone") {
        Some(Value::Duration(_, offset)) => Some(timezone::minutes(*offset)?),
        _ => None,
    };
    let ty = match ["year", "month", "day", "hours", "minutes", "seconds"].map(|name| u8::from(field(name).is_some())) {
        [1, 1, 1, 1, 1, 1] if timezone.is_some() => AtomicType::DateTimeStamp,
        [1, 1, 1, 1, 1, 1] => AtomicType::DateTime,
        [1, 1, 1, 0, 0, 0] => AtomicType::Date,
        [0, 0, 0, 1, 1, 1] => AtomicType::Time,
        [1, 0, 0, 0, 0, 0] => AtomicType::GYear,
        [1, 1, 0, 0, 0, 0] => AtomicType::GYearMonth,
        [0, 1, 0, 0, 0, 0] => AtomicType::GMonth,
        [0, 1, 1, 0, 0, 0] => AtomicType::GMonthDay,
        [0, 0, 1, 0, 0, 0] => AtomicType::GDay,
        _ => bail!(FODT0005, "no date or time type has just these components"),
    };
    let out_of_range = |name| err!(FORG0001, "the component `{name}` is out of range");
    // An absent component has its least value, as in `DateTime::REFERENCE`.
    let within = |name, least: u8, greatest: u8| {
        let n = field(name).and_then(Value::as_integer).unwrap_or(least.into());
        u8::try_from(n).ok().filter(|n| (least..=greatest).contains(n)).ok_or_else(|| out_of_range(name))
    };
    let year = field("year").and_then(Value::as_integer).map_or(Ok(DateTime::REFERENCE.year), i32::try_from);
    let (year, month) = (year.map_err(|_| err!(FODT0001, "the year is out of range"))?, within("month", 1, 12)?);
    let seconds = field("seconds").and_then(Value::as_decimal).unwrap_or(Decimal::ZERO);
    let nanos = seconds.multiply(&Decimal::new(NANOS_PER_SECOND, 0)).round(0, Rounding::Floor).to_i128();
    let nanos = nanos.filter(|nanos| (0..NANOS_PER_MINUTE).contains(nanos)).ok_or_else(|| out_of_range("seconds"))?;
    let built = DateTime {
        year,
        month,
        day: within("day", 1, days_in_month(year, month))?,
        hour: within("hours", 0, 23)?,
        minute: within("minutes", 0, 59)?,
        second: (nanos / NANOS_PER_SECOND) as u8,
        nanosecond: (nanos % NANOS_PER_SECOND) as u32,
        timezone,
    };
    Ok(Value::DateTime(ty, built))
}

/// The date or time, if its type has the component that `has` asks about.
#[inline]
fn having(value: &Value, has: impl Fn(AtomicType) -> bool) -> Option<DateTime> {
    match value {
        Value::DateTime(ty, value) if has(*ty) => Some(*value),
        _ => None,
    }
}

#[native(
    "fn:year-from-dateTime($value as (xs:dateTime | xs:date | xs:time | xs:gYear | xs:gYearMonth | xs:gMonth | \
     xs:gMonthDay | xs:gDay)?) as xs:integer?"
)]
fn year_from_date_time(value: &Value) -> Option<i32> {
    Some(having(value, AtomicType::has_year)?.year)
}

#[native("fn:year-from-date($value as xs:date?) as xs:integer?")]
fn year_from_date(value: Option<DateTime>) -> Option<i32> {
    Some(value?.year)
}

#[native(
    "fn:month-from-dateTime($value as (xs:dateTime | xs:date | xs:time | xs:gYear | xs:gYearMonth | xs:gMonth | \
     xs:gMonthDay | xs:gDay)?) as xs:integer?"
)]
fn month_from_date_time(value: &Value) -> Option<u8> {
    Some(having(value, AtomicType::has_month)?.month)
}

#[native("fn:month-from-date($value as xs:date?) as xs:integer?")]
fn month_from_date(value: Option<DateTime>) -> Option<u8> {
    Some(value?.month)
}

#[native(
    "fn:day-from-dateTime($value as (xs:dateTime | xs:date | xs:time | xs:gYear | xs:gYearMonth | xs:gMonth | \
     xs:gMonthDay | xs:gDay)?) as xs:integer?"
)]
fn day_from_date_time(value: &Value) -> Option<u8> {
    Some(having(value, AtomicType::has_day)?.day)
}

#[native("fn:day-from-date($value as xs:date?) as xs:integer?")]
fn day_from_date(value: Option<DateTime>) -> Option<u8> {
    Some(value?.day)
}

#[native(
    "fn:hours-from-dateTime($value as (xs:dateTime | xs:date | xs:time | xs:gYear | xs:gYearMonth | xs:gMonth | \
     xs:gMonthDay | xs:gDay)?) as xs:integer?"
)]
fn hours_from_date_time(value: &Value) -> Option<u8> {
    Some(having(value, AtomicType::has_time)?.hour)
}

#[native("fn:hours-from-time($value as xs:time?) as xs:integer?")]
fn hours_from_time(value: Option<DateTime>) -> Option<u8> {
    Some(value?.hour)
}

#[native(
    "fn:minutes-from-dateTime($value as (xs:dateTime | xs:date | xs:time | xs:gYear | xs:gYearMonth | xs:gMonth | \
     xs:gMonthDay | xs:gDay)?) as xs:integer?"
)]
fn minutes_from_date_time(value: &Value) -> Option<u8> {
    Some(having(value, AtomicType::has_time)?.minute)
}

#[native("fn:minutes-from-time($value as xs:time?) as xs:integer?")]
fn minutes_from_time(value: Option<DateTime>) -> Option<u8> {
    Some(value?.minute)
}

#[native(
    "fn:seconds-from-dateTime($value as (xs:dateTime | xs:date | xs:time | xs:gYear | xs:gYearMonth | xs:gMonth | \
     xs:gMonthDay | xs:gDay)?) as xs:decimal?"
)]
fn seconds_from_date_time(value: &Value) -> Option<Decimal> {
    Some(having(value, AtomicType::has_time)?.seconds())
}

#[native("fn:seconds-from-time($value as xs:time?) as xs:decimal?")]
fn seconds_from_time(value: Option<DateTime>) -> Option<Decimal> {
    Some(value?.seconds())
}

#[native(
    "fn:timezone-from-dateTime($value as (xs:dateTime | xs:date | xs:time | xs:gYear | xs:gYearMonth | xs:gMonth \
     | xs:gMonthDay | xs:gDay)?) as xs:dayTimeDuration?"
)]
fn timezone_from_date_time(value: &Value) -> Option<Value> {
    having(value, |_| true)?.timezone.map(timezone::offset)
}

#[native("fn:timezone-from-date($value as xs:date?) as xs:dayTimeDuration?")]
fn timezone_from_date(value: &Value) -> Option<Value> {
    timezone_from_date_time(value)
}

#[native("fn:timezone-from-time($value as xs:time?) as xs:dayTimeDuration?")]
fn timezone_from_time(value: &Value) -> Option<Value> {
    timezone_from_date_time(value)
}
