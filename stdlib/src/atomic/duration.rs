//! Functions on durations.

use xq4_vm::native;
use xq4_xdm::atomic::{NANOS_PER_DAY, NANOS_PER_HOUR, NANOS_PER_MINUTE};
use xq4_xdm::{AtomicType, Decimal, Duration, Result, Value};

pub const FUNCTIONS: crate::Family = &[
    SECONDS,
    YEARS_FROM_DURATION,
    MONTHS_FROM_DURATION,
    DAYS_FROM_DURATION,
    HOURS_FROM_DURATION,
    MINUTES_FROM_DURATION,
    SECONDS_FROM_DURATION,
];

#[native("fn:seconds($value as xs:decimal?) as xs:dayTimeDuration?")]
fn seconds(value: Option<Decimal>) -> Result<Option<Value>> {
    value.map(|seconds| Ok(Value::Duration(AtomicType::DayTimeDuration, Duration::from_seconds(&seconds)?))).transpose()
}

#[native("fn:years-from-duration($value as xs:duration?) as xs:integer?")]
fn years_from_duration(value: Option<Duration>) -> Option<i64> {
    Some(value?.months() / 12)
}

#[native("fn:months-from-duration($value as xs:duration?) as xs:integer?")]
fn months_from_duration(value: Option<Duration>) -> Option<i64> {
    Some(value?.months() % 12)
}

#[native("fn:days-from-duration($value as xs:duration?) as xs:integer?")]
fn days_from_duration(value: Option<Duration>) -> Option<i128> {
    Some(value?.nanos() / NANOS_PER_DAY)
}

#[native("fn:hours-from-duration($value as xs:duration?) as xs:integer?")]
fn hours_from_duration(value: Option<Duration>) -> Option<i128> {
    Some(value?.nanos() / NANOS_PER_HOUR % 24)
}

#[native("fn:minutes-from-duration($value as xs:duration?) as xs:integer?")]
fn minutes_from_duration(value: Option<Duration>) -> Option<i128> {
    Some(value?.nanos() / NANOS_PER_MINUTE % 60)
}

#[native("fn:seconds-from-duration($value as xs:duration?) as xs:decimal?")]
fn seconds_from_duration(value: Option<Duration>) -> Option<Decimal> {
    Some(Decimal::new(value?.nanos() % NANOS_PER_MINUTE, 9))
}
