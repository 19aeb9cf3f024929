//! Functions on numbers.

use xq4_vm::{Call, native};
use xq4_xdm::{Decimal, IBig, Map, Result, Rounding, Value, atomic, bail, chars, err};

pub const FUNCTIONS: crate::Family =
    &[ABS, CEILING, FLOOR, ROUND, ROUND_HALF_TO_EVEN, DIVIDE_DECIMALS, PARSE_INTEGER, NUMBER, IS_NAN];

pub const DIVISION_RECORD: &str = "declare record fn:division-record(quotient as xs:decimal, remainder as xs:decimal)";

/// The greatest precision of `fn:divide-decimals`, on either side of the point.
const MAX_PRECISION: i64 = 100_000;

#[native("fn:abs($value as xs:numeric?) as xs:numeric?", keeps_number_type)]
fn abs(value: &Value) -> Value {
    match value {
        Value::Integer(n) | Value::DerivedInteger(_, n) => i128::from(*n).abs().into(),
        Value::Double(x) => x.abs().into(),
        Value::Float(x) => x.abs().into(),
        Value::BigInteger(_, n) => (&**n * n.signum()).into(),
        _ => value.as_decimal().map(|decimal| decimal.abs()).into(),
    }
}

#[native("fn:ceiling($value as xs:numeric?) as xs:numeric?", keeps_number_type)]
fn ceiling(value: &Value) -> Value {
    rounded(value, 0, Rounding::Ceiling)
}

#[native("fn:floor($value as xs:numeric?) as xs:numeric?", keeps_number_type)]
fn floor(value: &Value) -> Value {
    rounded(value, 0, Rounding::Floor)
}

#[native(
    "fn:round($value as xs:numeric?, $precision as xs:integer? := 0, \
     $mode as enum('floor', 'ceiling', 'toward-zero', 'away-from-zero', 'half-to-floor', 'half-to-ceiling', \
     'half-toward-zero', 'half-away-from-zero', 'half-to-even')? := 'half-to-ceiling') as xs:numeric?",
    keeps_number_type
)]
fn round(value: &Value, precision: Option<i64>, mode: &str) -> Value {
    let rounding = match mode {
        "floor" => Rounding::Floor,
        "ceiling" => Rounding::Ceiling,
        "toward-zero" => Rounding::TowardZero,
        "away-from-zero" => Rounding::AwayFromZero,
        "half-to-floor" => Rounding::HalfToFloor,
        "half-toward-zero" => Rounding::HalfTowardZero,
        "half-away-from-zero" => Rounding::HalfAwayFromZero,
        "half-to-even" => Rounding::HalfToEven,
        _ => Rounding::HalfToCeiling,
    };
    rounded(value, precision.unwrap_or(0), rounding)
}

#[native(
    "fn:round-half-to-even($value as xs:numeric?, $precision as xs:integer? := 0) as xs:numeric?",
    keeps_number_type
)]
fn round_half_to_even(value: &Value, precision: Option<i64>) -> Value {
    rounded(value, precision.unwrap_or(0), Rounding::HalfToEven)
}

/// A number rounded to `places` after the point, in its own primitive type.
#[inline(always)]
pub fn rounded(value: &Value, places: i64, rounding: Rounding) -> Value {
    match value {
        Value::Integer(n) | Value::DerivedInteger(_, n) if places >= 0 => Value::Integer(*n),
        Value::Decimal(small) if let Some(short) = rounding.on_short(small, places) => Value::Decimal(short),
        Value::Double(x) => round_double(*x, places, rounding).into(),
        _ => round_other(value, places, rounding),
    }
}

fn round_other(value: &Value, places: i64, rounding: Rounding) -> Value {
    let round = |exact: Decimal| exact.round(places, rounding);
    match value {
        Value::Float(x) => {
            Decimal::from_f64(f64::from(*x)).map_or(*x, |exact| round(exact).to_f32().copysign(*x)).into()
        }
        _ if value.is_integer() => value.as_decimal().map(|exact| round(exact).to_integer()).into(),
        _ => value.as_decimal().map(round).into(),
    }
}

#[inline]
fn round_double(x: f64, places: i64, rounding: Rounding) -> f64 {
    const POWERS_OF_TEN: [f64; 13] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12];
    /// Below this, there are doubles between each whole number and the next half.
    const FINE: f64 = (1u64 << 50) as f64;

    let magnitude = x.abs();
    let power = usize::try_from(places).ok().and_then(|places| POWERS_OF_TEN.get(places));
    let Some(&power) = power.filter(|&power| magnitude * power < FINE) else {
        return Decimal::from_f64(x).map_or(x, |exact| exact.round(places, rounding).to_f64().copysign(x));
    };
    let mut scaled = magnitude * power;
    // A product that was rounded onto a whole number or a half has to get back to its own side of that.
    if places > 0 && (scaled * 2.0) as i64 as f64 == scaled * 2.0 {
        let error = magnitude.mul_add(power, -scaled);
        if error != 0.0 {
            scaled = if error > 0.0 { scaled.next_up() } else { scaled.next_down() };
        }
    }
    let whole = scaled as i64;
    let rest = scaled - whole as f64;
    let away = rest != 0.0 && rounding.moves_away(x < 0.0, rest.total_cmp(&0.5), whole & 1 == 1);
    ((whole + i64::from(away)) as f64 / power).copysign(x)
}

#[native(
    "fn:divide-decimals($value as xs:decimal, $divisor as xs:decimal, $precision as xs:integer? := 0) \
     as fn:division-record"
)]
fn divide_decimals(value: Decimal, divisor: Decimal, precision: Option<i64>) -> Result<Map> {
    let places = precision.unwrap_or(0).clamp(-MAX_PRECISION, MAX_PRECISION);
    let quotient = value.divide_to(&divisor, places, Rounding::TowardZero);
    let quotient = quotient.ok_or_else(|| err!(FOAR0001, "division by zero"))?;
    let remainder = value.subtract(&quotient.multiply(&divisor));
    Ok(Map::from_iter([("quotient", quotient), ("remainder", remainder)]))
}

#[native("fn:parse-integer($value as xs:string?, $radix as xs:integer? := 10) as xs:integer?")]
fn parse_integer(cx: &mut Call, value: Option<&str>, radix: Option<i64>) -> Result<Value> {
    let Some(value) = value else { return Ok(Value::Empty) };
    let radix = match radix.unwrap_or(10) {
        radix @ 2..=36 => radix as u32,
        radix => bail!(FORG0011, "the radix must be from 2 to 36, not {radix}"),
    };
    if let Ok(small) = i64::from_str_radix(value, radix) {
        return Ok(small.into());
    }
    crate::sizes::spend_on(cx, value.len())?;
    let text = value.replace(|c| c == '_' || chars::is_space(c), "");
    let digits = text.strip_prefix(['+', '-']).unwrap_or(&text);
    match IBig::from_str_radix(&text, radix) {
        Ok(integer) if digits.chars().all(|c| c.is_digit(radix)) => Ok(integer.into()),
        _ => bail!(FORG0012, "\"{value}\" is not an integer in radix {radix}"),
    }
}

#[native("fn:number($value as xs:anyAtomicType? := .) as xs:double", intrinsic(Number))]
fn number(value: &Value) -> f64 {
    atomic::number(value)
}

#[native("fn:is-NaN($value as xs:anyAtomicType) as xs:boolean")]
fn is_nan(value: &Value) -> bool {
    value.is_nan()
}
