//! The `math:` functions.

use std::f64::consts;

use xq4_vm::native;
use xq4_xdm::{Value, atomic};

pub const FUNCTIONS: crate::Family =
    &[PI, E, POW, EXP10, ATAN2, EXP, LOG, LOG10, SQRT, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH];

#[native("math:pi() as xs:double")]
fn pi() -> f64 {
    consts::PI
}

#[native("math:e() as xs:double")]
fn e() -> f64 {
    consts::E
}

#[native("math:pow($x as xs:double?, $y as xs:numeric) as xs:double?", empty_only_for_empty)]
fn pow(x: Option<f64>, y: &Value) -> Option<f64> {
    let (x, power) = (x?, x?.powf(atomic::number(y)));
    // An odd integer of over 53 bits is even as a double.
    let is_odd = match y {
        Value::BigInteger(_, n) => &**n & 1u8 == 1,
        _ => y.as_integer().is_some_and(|n| n & 1 == 1),
    };
    Some(if is_odd { power.copysign(x) } else { power })
}

#[native("math:exp10($value as xs:double?) as xs:double?", empty_only_for_empty)]
fn exp10(value: Option<f64>) -> Option<f64> {
    value.map(|x| 10f64.powf(x))
}

#[native("math:atan2($y as xs:double, $x as xs:double) as xs:double")]
fn atan2(y: f64, x: f64) -> f64 {
    y.atan2(x)
}

#[native("math:exp($value as xs:double?) as xs:double?", empty_only_for_empty)]
fn exp(value: Option<f64>) -> Option<f64> {
    value.map(f64::exp)
}

#[native("math:log($value as xs:double?) as xs:double?", empty_only_for_empty)]
fn log(value: Option<f64>) -> Option<f64> {
    value.map(f64::ln)
}

#[native("math:log10($value as xs:double?) as xs:double?", empty_only_for_empty)]
fn log10(value: Option<f64>) -> Option<f64> {
    value.map(f64::log10)
}

#[native("math:sqrt($value as xs:double?) as xs:double?", empty_only_for_empty)]
fn sqrt(value: Option<f64>) -> Option<f64> {
    value.map(f64::sqrt)
}

#[native("math:sin($radians as xs:double?) as xs:double?", empty_only_for_empty)]
fn sin(value: Option<f64>) -> Option<f64> {
    value.map(f64::sin)
}

#[native("math:cos($radians as xs:double?) as xs:double?", empty_only_for_empty)]
fn cos(value: Option<f64>) -> Option<f64> {
    value.map(f64::cos)
}

#[native("math:tan($radians as xs:double?) as xs:double?", empty_only_for_empty)]
fn tan(value: Option<f64>) -> Option<f64> {
    value.map(f64::tan)
}

#[native("math:asin($value as xs:double?) as xs:double?", empty_only_for_empty)]
fn asin(value: Option<f64>) -> Option<f64> {
    value.map(f64::asin)
}

#[native("math:acos($value as xs:double?) as xs:double?", empty_only_for_empty)]
fn acos(value: Option<f64>) -> Option<f64> {
    value.map(f64::acos)
}

#[native("math:atan($value as xs:double?) as xs:double?", empty_only_for_empty)]
fn atan(value: Option<f64>) -> Option<f64> {
    value.map(f64::atan)
}

#[native("math:sinh($value as xs:double?) as xs:double?", empty_only_for_empty)]
fn sinh(value: Option<f64>) -> Option<f64> {
    value.map(f64::sinh)
}

#[native("math:cosh($value as xs:double?) as xs:double?", empty_only_for_empty)]
fn cosh(value: Option<f64>) -> Option<f64> {
    value.map(f64::cosh)
}

#[native("math:tanh($value as xs:double?) as xs:double?", empty_only_for_empty)]
fn tanh(value: Option<f64>) -> Option<f64> {
    value.map(f64::tanh)
}
