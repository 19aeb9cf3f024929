//! Functions that format numbers, dates and times by a picture.

use std::rc::Rc;

use xq4_pictures::{DateLocale, DatePicture, DecimalFormat, IntegerPicture, Language, NumberPicture};
use xq4_vm::{Call, native};
use xq4_xdm::{AtomicType, DateTime, Map, QName, Result, Str, Value, bail};

use crate::options::Options;
use crate::sizes::build_text;

pub const FUNCTIONS: crate::Family = &[FORMAT_INTEGER, FORMAT_NUMBER, FORMAT_DATE_TIME, FORMAT_DATE, FORMAT_TIME];

#[native("fn:format-integer($value as xs:integer?, $picture as xs:string, $language as xs:string? := ()) as xs:string")]
fn format_integer(cx: &mut Call, value: &Value, picture: &str, language: Option<&str>) -> Result<Str> {
    let parsed = cx.prepared([picture, ""], |_| IntegerPicture::parse(picture))?;
    let language = language.and_then(Language::from_tag).or_else(|| Language::from_tag(cx.language()));
    build_text(cx, |out| {
        parsed.format(value, language.unwrap_or_default(), out);
        Ok(())
    })
}

#[native(
    "fn:format-number($value as xs:numeric?, $picture as xs:string, $options as (xs:string | map(*))? := {}) \
     as xs:string"
)]
fn format_number(cx: &mut Call, value: &Value, picture: &str, options: &Value) -> Result<Str> {
    let parsed = match options {
        Value::Empty if cx.statics().decimal_formats.is_empty() => {
            cx.prepared([picture, ""], |_| NumberPicture::parse(picture, &DecimalFormat::default()))?
        }
        _ => number_picture(cx, picture, options)?,
    };
    build_text(cx, |out| {
        parsed.format(value, out);
        Ok(())
    })
}

/// The picture that was last parsed for some options and static context.
struct CustomPicture {
    options: Value,
    statics: usize,
    picture: Rc<NumberPicture>,
}

fn are_same_options(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Map(a), Value::Map(b)) => a.identity() == b.identity(),
        (Value::String(_, a), Value::String(_, b)) => a == b,
        _ => a.is_empty() && b.is_empty(),
    }
}

fn number_picture(cx: &mut Call, picture: &str, options: &Value) -> Result<Rc<NumberPicture>> {
    let statics = std::ptr::from_ref(cx.statics()).addr();
    let slot = cx.prepared([picture, options.as_str().unwrap_or_default()], |_| Ok(std::cell::RefCell::new(None)))?;
    let last: &mut Option<CustomPicture> = &mut slot.borrow_mut();
    if let Some(last) = last.as_ref().filter(|last| last.statics == statics && are_same_options(&last.options, options))
    {
        return Ok(last.picture.clone());
    }
    let format = match options {
        Value::Map(map) => format_from_options(cx, map)?,
        Value::String(_, name) => {
            let name = cx.statics().namespaces.expand(name, "").map_err(|error| error.recode("FODF1280"))?;
            declared_format(cx, Some(&name))?
        }
        _ => declared_format(cx, None)?,
    };
    let picture = Rc::new(NumberPicture::parse(picture, &format)?);
    *last = Some(CustomPicture { options: options.clone(), statics, picture: picture.clone() });
    Ok(picture)
}

fn declared_format(cx: &Call, name: Option<&QName>) -> Result<DecimalFormat> {
    let mut format = DecimalFormat::default();
    match (cx.statics().decimal_formats.iter().find(|declared| declared.name.as_ref() == name), name) {
        (Some(declared), _) => {
            declared.properties.iter().try_for_each(|(property, value)| format.set(property, value))?
        }
        (None, Some(name)) => bail!(FODF1280, "no decimal format is named {name}"),
        (None, None) => {}
    }
    Ok(format)
}

fn format_from_options(cx: &mut Call, map: &Map) -> Result<DecimalFormat> {
    let options = Options::new(Some(map), &[&["format-name"], &DecimalFormat::PROPERTIES[..]].concat())?;
    let mut format = match options.get(cx, "format-name", "(xs:NCName | xs:QName)?")? {
        Some(Value::QName(name)) => declared_format(cx, Some(&name))?,
        Some(Value::String(_, local)) => declared_format(cx, Some(&QName::new("", "", &local)))?,
        _ => declared_format(cx, None)?,
    };
    for property in DecimalFormat::PROPERTIES {
        if let Some(value) = options.string(cx, property)? {
            format.set(property, &value)?;
        }
    }
    format.validate()?;
    Ok(format)
}

fn format_moment(
    cx: &mut Call,
    value: Option<DateTime>,
    ty: AtomicType,
    picture: &str,
    [language, calendar, place]: [Option<&str>; 3],
) -> Result<Option<Str>> {
    let Some(value) = value else { return Ok(None) };
    let parsed = cx.prepared([picture, ""], |_| DatePicture::parse(picture))?;
    let language = language.or_else(|| Some(cx.language()).filter(|tag| Language::from_tag(tag).is_some()));
    let locale = DateLocale::new(language, calendar, place, &cx.statics().namespaces)?;
    build_text(cx, |out| parsed.format(value, ty, &locale, out)).map(Some)
}

#[native(
    "fn:format-dateTime($value as xs:dateTime?, $picture as xs:string, $language as xs:string? := (), \
     $calendar as xs:string? := (), $place as xs:string? := ()) as xs:string?"
)]
fn format_date_time(
    cx: &mut Call,
    value: Option<DateTime>,
    picture: &str,
    language: Option<&str>,
    calendar: Option<&str>,
    place: Option<&str>,
) -> Result<Option<Str>> {
    format_moment(cx, value, AtomicType::DateTime, picture, [language, calendar, place])
}

#[native(
    "fn:format-date($value as xs:date?, $picture as xs:string, $language as xs:string? := (), \
     $calendar as xs:string? := (), $place as xs:string? := ()) as xs:string?"
)]
fn format_date(
    cx: &mut Call,
    value: Option<DateTime>,
    picture: &str,
    language: Option<&str>,
    calendar: Option<&str>,
    place: Option<&str>,
) -> Result<Option<Str>> {
    format_moment(cx, value, AtomicType::Date, picture, [language, calendar, place])
}

#[native(
    "fn:format-time($value as xs:time?, $picture as xs:string, $language as xs:string? := (), \
     $calendar as xs:string? := (), $place as xs:string? := ()) as xs:string?"
)]
fn format_time(
    cx: &mut Call,
    value: Option<DateTime>,
    picture: &str,
    language: Option<&str>,
    calendar: Option<&str>,
    place: Option<&str>,
) -> Result<Option<Str>> {
    format_moment(cx, value, AtomicType::Time, picture, [language, calendar, place])
}
