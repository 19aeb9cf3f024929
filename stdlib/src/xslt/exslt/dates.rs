//! The module `dates-and-times`. Its values are strings, and one that is not valid gives NaN or the empty string.

use xq4_vm::{Call, native};
use xq4_xdm::atomic::{Arithmetic, cast_text};
use xq4_xdm::{AtomicType as T, DateTime, Namespaces, Result, Str, Value};

pub const FUNCTIONS: crate::Family = &[
    DATE_TIME,
    DATE,
    TIME,
    YEAR,
    LEAP_YEAR,
    MONTH_IN_YEAR,
    MONTH_NAME,
    MONTH_ABBREVIATION,
    WEEK_IN_YEAR,
    WEEK_IN_MONTH,
    DAY_IN_YEAR,
    DAY_IN_MONTH,
    DAY_OF_WEEK_IN_MONTH,
    DAY_IN_WEEK,
    DAY_NAME,
    DAY_ABBREVIATION,
    HOUR_IN_DAY,
    MINUTE_IN_HOUR,
    SECOND_IN_MINUTE,
    ADD,
    ADD_DURATION,
    SUM,
    DIFFERENCE,
    DURATION,
    SECONDS,
];

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
const DAYS: [&str; 7] = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

const WITH_YEAR: &[T] = &[T::DateTime, T::Date, T::GYearMonth, T::GYear];
const WITH_MONTH: &[T] = &[T::DateTime, T::Date, T::GYearMonth, T::GMonth, T::GMonthDay];
const WITH_DAY: &[T] = &[T::DateTime, T::Date, T::GMonthDay, T::GDay];
const WITH_DATE: &[T] = &[T::DateTime, T::Date];
const WITH_TIME: &[T] = &[T::DateTime, T::Time];

fn parse(text: &str, types: &[T]) -> Option<(T, DateTime)> {
    types.iter().find_map(|&ty| {
        let value = DateTime::parse(text.trim(), ty)?.ok()?;
        let (month, day) = (
            if ty == T::GYear { 1 } else { value.month },
            if matches!(ty, T::GYear | T::GYearMonth) { 1 } else { value.day },
        );
        Some((ty, DateTime { month, day, ..value }))
    })
}

/// With no text, it is now.
fn read(cx: &mut Call, text: Option<&str>, types: &[T]) -> Result<Option<DateTime>> {
    text.map_or_else(|| cx.now().map(Some), |text| Ok(parse(text, types).map(|(_, value)| value)))
}

/// Days since Sunday.
fn weekday(date: DateTime) -> i64 {
    (date.epoch_day() + 4).rem_euclid(7)
}

fn days_into_year(date: DateTime) -> i64 {
    date.epoch_day() - DateTime { month: 1, day: 1, ..date }.epoch_day()
}

/// A week belongs to the year that its Thursday is in.
fn week(date: DateTime) -> Option<i64> {
    let thursday = date.epoch_day() + 3 - (weekday(date) + 6) % 7;
    Some(days_into_year(DateTime::from_local_nanos(i128::from(thursday) * 86_400_000_000_000, None).ok()?) / 7 + 1)
}

/// Declares the functions that give one part of a date or a time.
macro_rules! parts {
    ($($function:ident $signature:tt $types:ident, $otherwise:expr, $part:expr;)*) => {$(
        #[native($signature)]
        fn $function(cx: &mut Call, text: Option<&str>) -> Result<Value> {
            let part: fn(DateTime) -> Value = $part;
            Ok(read(cx, text, $types)?.map_or_else(|| $otherwise.into(), part))
        }
    )*};
}

parts! {
    date "local:date-date($value as xs:string? := ()) as xs:string" WITH_DATE, "", |at| at.format(T::Date).into();
    time "local:date-time($value as xs:string? := ()) as xs:string" WITH_TIME, "", |at| at.format(T::Time).into();
    year "local:date-year($value as xs:string? := ()) as xs:numeric" WITH_YEAR, f64::NAN, |at| i64::from(at.year).into();
    leap_year "local:date-leap-year($value as xs:string? := ()) as xs:anyAtomicType" WITH_YEAR, f64::NAN,
        |at| (days_into_year(DateTime { month: 12, day: 31, ..at }) == 365).into();
    month_in_year "local:date-month-in-year($value as xs:string? := ()) as xs:numeric" WITH_MONTH, f64::NAN, |at| i64::from(at.month).into();
    month_name "local:date-month-name($value as xs:string? := ()) as xs:string" WITH_MONTH, "", |at| MONTHS[usize::from(at.month - 1)].into();
    month_abbreviation "local:date-month-abbreviation($value as xs:string? := ()) as xs:string" WITH_MONTH, "",
        |at| MONTHS[usize::from(at.month - 1)][..3].into();
    week_in_year "local:date-week-in-year($value as xs:string? := ()) as xs:numeric" WITH_DATE, f64::NAN, |at| week(at).unwrap_or(1).into();
    week_in_month "local:date-week-in-month($value as xs:string? := ()) as xs:numeric" WITH_DATE, f64::NAN,
        |at| ((i64::from(at.day) - 1 + (weekday(DateTime { day: 1, ..at }) + 6) % 7) / 7 + 1).into();
    day_in_year "local:date-day-in-year($value as xs:string? := ()) as xs:numeric" WITH_DATE, f64::NAN, |at| (days_into_year(at) + 1).into();
    day_in_month "local:date-day-in-month($value as xs:string? := ()) as xs:numeric" WITH_DAY, f64::NAN, |at| i64::from(at.day).into();
    day_of_week_in_month "local:date-day-of-week-in-month($value as xs:string? := ()) as xs:numeric" WITH_DATE, f64::NAN,
        |at| i64::from((at.day - 1) / 7 + 1).into();
    day_in_week "local:date-day-in-week($value as xs:string? := ()) as xs:numeric" WITH_DATE, f64::NAN, |at| (weekday(at) + 1).into();
    day_name "local:date-day-name($value as xs:string? := ()) as xs:string" WITH_DATE, "", |at| DAYS[weekday(at) as usize].into();
    day_abbreviation "local:date-day-abbreviation($value as xs:string? := ()) as xs:string" WITH_DATE, "",
        |at| DAYS[weekday(at) as usize][..3].into();
    hour_in_day "local:date-hour-in-day($value as xs:string? := ()) as xs:numeric" WITH_TIME, f64::NAN, |at| i64::from(at.hour).into();
    minute_in_hour "local:date-minute-in-hour($value as xs:string? := ()) as xs:numeric" WITH_TIME, f64::NAN, |at| i64::from(at.minute).into();
    second_in_minute "local:date-second-in-minute($value as xs:string? := ()) as xs:numeric" WITH_TIME, f64::NAN, |at| at.seconds().into();
}

#[native("local:date-date-time() as xs:string")]
fn date_time(cx: &mut Call) -> Result<String> {
    Ok(DateTime { nanosecond: 0, ..cx.now()? }.format(T::DateTime))
}

/// The months and the rest of a duration, as the two kinds of duration that can be added.
fn duration_parts(text: &str) -> Option<[Value; 2]> {
    let whole = cast_text(&text.into(), T::Duration, Namespaces::PREDECLARED).ok()?;
    let part = |ty| xq4_xdm::atomic::cast(&whole, ty, Namespaces::PREDECLARED).ok();
    Some([part(T::YearMonthDuration)?, part(T::DayTimeDuration)?])
}

fn text_or_empty(value: Option<Value>) -> Result<Str> {
    value.unwrap_or_default().string_value()
}

#[native("local:date-add($value as xs:string, $duration as xs:string) as xs:string")]
fn add(value: &str, duration: &str) -> String {
    let added = || {
        let (ty, start) = parse(value, WITH_YEAR)?;
        let add = |at: Value, part: &Value| Arithmetic::Add.apply(&at, part, 0).ok();
        let Value::DateTime(_, end) =
            duration_parts(duration)?.iter().try_fold(Value::DateTime(T::DateTime, start), add)?
        else {
            return None;
        };
        // The result has as many parts as the value had, or more if it needs them.
        let fits = |ty: &&T| {
            parse(&end.format(**ty), &[**ty]).is_some_and(|(_, kept)| kept.local_nanos() == end.local_nanos())
        };
        WITH_YEAR.iter().rev().skip_while(|own| **own != ty).find(fits).map(|&ty| end.format(ty))
    };
    added().unwrap_or_default()
}

fn total(durations: impl Iterator<Item = Str>) -> Option<Value> {
    let add = |a: &Value, b: &Value| Arithmetic::Add.apply(a, b, 0).ok();
    let sum = durations
        .map(|text| duration_parts(&text))
        .reduce(|a, b| Some([add(&a.as_ref()?[0], &b.as_ref()?[0])?, add(&a?[1], &b?[1])?]))??;
    let [months, rest] = sum.map(|part| part.string_value().unwrap_or_default());
    match (&*months, &*rest) {
        ("P0M", "PT0S") => Some("P0D".into()),
        ("P0M", only) | (only, "PT0S") => Some(only.into()),
        _ if months.starts_with('-') != rest.starts_with('-') => None,
        _ => Some(format!("{months}{}", rest.trim_start_matches(['-', 'P'])).into()),
    }
}

#[native("local:date-add-duration($first as xs:string, $second as xs:string) as xs:string")]
fn add_duration(first: Str, second: Str) -> Result<Str> {
    text_or_empty(total([first, second].into_iter()))
}

#[native("local:date-sum($durations as item()*) as xs:string")]
fn sum(durations: &Value) -> Result<Str> {
    text_or_empty(total(durations.iter().map(|item| item.string_value().unwrap_or_default())))
}

#[native("local:date-difference($start as xs:string, $end as xs:string) as xs:string")]
fn difference(cx: &mut Call, start: &str, end: &str) -> Result<Str> {
    let Some(((start_type, start), (end_type, end))) = parse(start, WITH_YEAR).zip(parse(end, WITH_YEAR)) else {
        return Ok(Str::EMPTY);
    };
    let has = |ty: T| [start_type, end_type].contains(&ty);
    let written = if has(T::GYear) || has(T::GYearMonth) {
        let months = (i64::from(end.year) - i64::from(start.year)) * 12
            + if has(T::GYear) { 0 } else { i64::from(end.month) - i64::from(start.month) };
        format!("{}P{}M", if months < 0 { "-" } else { "" }, months.abs()).into()
    } else {
        let ty = if has(T::Date) { T::Date } else { T::DateTime };
        let [start, end] = [start, end].map(|at| Value::DateTime(ty, at.restrict(ty)));
        Arithmetic::Subtract.apply(&end, &start, cx.timezone())?.string_value()?
    };
    text_or_empty(total(std::iter::once(written)))
}

#[native("local:date-duration($seconds as xs:double? := ()) as xs:string")]
fn duration(cx: &mut Call, given: Option<f64>) -> Result<Str> {
    let seconds = given.map_or_else(|| seconds(cx, None), Ok)?;
    text_or_empty(total(std::iter::once(
        format!("{}PT{}S", if seconds < 0.0 { "-" } else { "" }, seconds.abs()).into(),
    )))
}

#[native("local:date-seconds($value as xs:string? := ()) as xs:double")]
fn seconds(cx: &mut Call, text: Option<&str>) -> Result<f64> {
    if let Some(at) = read(cx, text, WITH_YEAR)? {
        return Ok(at.instant(cx.timezone()) as f64 / 1e9);
    }
    let of_duration = || {
        let ([months, rest], [_, second]) = (duration_parts(text?)?, duration_parts("PT1S")?);
        Arithmetic::Divide
            .apply(&rest, &second, 0)
            .ok()
            .filter(|_| months.string_value().is_ok_and(|text| &*text == "P0M"))?
            .as_double()
    };
    Ok(of_duration().unwrap_or(f64::NAN))
}
