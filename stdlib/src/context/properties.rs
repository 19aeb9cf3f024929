//! Functions that read the dynamic context.

use xq4_vm::{Call, native};
use xq4_xdm::{AtomicType, Collation, Decimal, Duration, Map, QName, Result, Value, bail};

pub const FUNCTIONS: crate::Family = &[
    POSITION,
    LAST,
    CURRENT_DATE_TIME,
    CURRENT_DATE,
    CURRENT_TIME,
    IMPLICIT_TIMEZONE,
    DEFAULT_COLLATION,
    DEFAULT_LANGUAGE,
    STATIC_BASE_URI,
    SYSTEM_PROPERTIES,
];

fn check_focus(position: i64) -> Result<()> {
    if position == 0 {
        bail!(XPDY0002, "the context value is absent");
    }
    Ok(())
}

#[native("fn:position() as xs:integer", focus, intrinsic(Position))]
fn position(_value: &Value, position: i64, _size: &Value) -> Result<i64> {
    check_focus(position).map(|()| position)
}

#[native("fn:last() as xs:integer", focus, intrinsic(Last))]
fn last(_value: &Value, position: i64, size: Value) -> Result<Value> {
    check_focus(position).map(|()| size)
}

fn now(cx: &mut Call, ty: AtomicType) -> Result<Value> {
    Ok(Value::DateTime(ty, cx.now()?.restrict(ty)))
}

#[native("fn:current-dateTime() as xs:dateTimeStamp")]
fn current_date_time(cx: &mut Call) -> Result<Value> {
    now(cx, AtomicType::DateTimeStamp)
}

#[native("fn:current-date() as xs:date")]
fn current_date(cx: &mut Call) -> Result<Value> {
    now(cx, AtomicType::Date)
}

#[native("fn:current-time() as xs:time")]
fn current_time(cx: &mut Call) -> Result<Value> {
    now(cx, AtomicType::Time)
}

#[native("fn:implicit-timezone() as xs:dayTimeDuration")]
fn implicit_timezone(cx: &mut Call) -> Value {
    Value::Duration(AtomicType::DayTimeDuration, Duration::from_minutes(cx.timezone()))
}

#[native("fn:default-collation() as xs:string", intrinsic(DefaultCollation))]
fn default_collation(cx: &mut Call) -> Value {
    cx.statics().collation_uri.as_deref().unwrap_or(Collation::CODEPOINT_URI).into()
}

#[native("fn:default-language() as xs:language")]
fn default_language(cx: &mut Call) -> Value {
    Value::String(AtomicType::Language, cx.language().into())
}

#[native("fn:static-base-uri() as xs:anyURI?")]
fn static_base_uri(cx: &mut Call) -> Option<Value> {
    cx.statics().base_uri.as_deref().map(Value::uri)
}

#[native("fn:system-properties() as map(xs:QName, xs:anyAtomicType)")]
fn system_properties() -> Map {
    let properties = [
        ("xpath-version", Decimal::from(4).into()),
        ("xsd-version", Decimal::new(11, 1).into()),
        ("product-name", "xq4".into()),
        ("product-version", env!("CARGO_PKG_VERSION").into()),
        ("schema-aware", Value::FALSE),
        ("accepts-typed-data", Value::FALSE),
        ("supports-xinclude", Value::TRUE),
        ("supports-dtd", Value::TRUE),
        ("supports-invisible-xml", Value::TRUE),
        ("supports-dynamic-xquery", Value::TRUE),
        ("supports-dynamic-xslt", Value::FALSE),
        ("supports-binary-library", Value::TRUE),
        ("supports-file-library", Value::TRUE),
    ];
    properties.into_iter().map(|(name, value)| (QName::new("", "", name), value)).collect()
}
