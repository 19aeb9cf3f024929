//! The arithmetic operators.

use std::fmt;

use super::decimal::{bit_length, check_bits};
use super::{AtomicType as T, Decimal, Duration, Rounding, cast, cast_text, float, number};
use crate::{Error, IBig, Namespaces, Result, Value, bail, chars, err};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
}

impl fmt::Display for Arithmetic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["+", "-", "*", "div", "idiv", "mod"][*self as usize])
    }
}

/// An operand of arithmetic: atomized, at most one item, and a double if it was untyped.
#[inline]
pub fn numeric_operand(value: &Value) -> Result<Value> {
    if let Value::Node(node) = value
        && node.is_untyped()
        && let Some(x) = float::parse_short(node.bytes()).or_else(|| float::parse(chars::trim(node.text())))
    {
        return Ok(Value::Double(x));
    }
    if let Value::String(T::UntypedAtomic, text) = value
        && let Some(x) = float::parse_short(text.as_bytes())
    {
        return Ok(Value::Double(x));
    }
    match value.atomize_optional("an operand of arithmetic")? {
        Value::String(T::UntypedAtomic, text) => cast_text(&text, T::Double, Namespaces::PREDECLARED),
        Value::DerivedInteger(_, n) => Ok(Value::Integer(n)),
        atom => Ok(atom),
    }
}

/// Unary minus if `is_minus`, else unary plus.
#[inline]
pub fn negate(value: &Value, is_minus: bool) -> Result<Value> {
    match *value {
        Value::Integer(n) if is_minus && n != i64::MIN => Ok(Value::Integer(-n)),
        Value::Double(x) if is_minus => Ok(Value::Double(-x)),
        _ => negate_any(value, is_minus),
    }
}

fn negate_any(value: &Value, is_minus: bool) -> Result<Value> {
    let operand = numeric_operand(value)?;
    Ok(match &operand {
        _ if !operand.is_empty() && !operand.is_numeric() => bail!(XPTY0004, "{} is not a number", operand.describe()),
        _ if !is_minus => operand,
        Value::Integer(n) => (-i128::from(*n)).into(),
        Value::BigInteger(_, n) => (-&**n).into(),
        Value::Double(x) => (-x).into(),
        Value::Float(x) => (-x).into(),
        _ => operand.as_decimal().map(|decimal| decimal.negate()).into(),
    })
}

fn division_by_zero() -> Error {
    err!(FOAR0001, "division by zero")
}

impl Arithmetic {
    /// Applies the operator to any two values. The timezone is the implicit one.
    #[inline]
    pub fn apply(self, a: &Value, b: &Value, timezone: i16) -> Result<Value> {
        match (a, b) {
            (Value::Integer(a), Value::Integer(b)) => self.on_integers(*a, *b),
            (Value::Double(a), Value::Double(b)) => self.on_doubles(*a, *b),
            (Value::Integer(a), Value::Double(b)) => self.on_doubles(*a as f64, *b),
            (Value::Double(a), Value::Integer(b)) => self.on_doubles(*a, *b as f64),
            (Value::Decimal(a), Value::Decimal(b)) => self.on_decimals(&Decimal::Small(*a), &Decimal::Small(*b)),
            (Value::Integer(a), Value::Decimal(b)) => self.on_decimals(&(*a).into(), &Decimal::Small(*b)),
            (Value::Decimal(a), Value::Integer(b)) => self.on_decimals(&Decimal::Small(*a), &(*b).into()),
            _ => self.on_others(a, b, timezone),
        }
    }

    /// The fast path for `+`, `-` and `*` on short decimals, such as prices. `None` unless the result is a decimal and
    /// the digits of both operands and of the result fit 64 bits.
    #[inline(always)]
    pub fn on_short_decimals(self, a: &Value, b: &Value) -> Option<rust_decimal::Decimal> {
        let short = |value: &Value| match value {
            Value::Integer(n) => Some((*n, 0)),
            Value::Decimal(d) => Some((i64::try_from(d.mantissa()).ok()?, d.scale())),
            _ => None,
        };
        if !matches!(a, Value::Decimal(_)) && !matches!(b, Value::Decimal(_)) {
            return None;
        }
        let ((a, a_scale), (b, b_scale)) = (short(a)?, short(b)?);
        let scale = a_scale.max(b_scale);
        let aligned = |digits: i64, own: u32| digits.checked_mul(10i64.checked_pow(scale - own)?);
        let (digits, scale) = match self {
            Arithmetic::Add => (aligned(a, a_scale)?.checked_add(aligned(b, b_scale)?)?, scale),
            Arithmetic::Subtract => (aligned(a, a_scale)?.checked_sub(aligned(b, b_scale)?)?, scale),
            Arithmetic::Multiply => (a.checked_mul(b)?, a_scale + b_scale),
            _ => return None,
        };
        rust_decimal::Decimal::try_new(digits, scale).ok()
    }

    /// The fast path for arithmetic on doubles. `None` unless an operand is a double, or a node whose text is a plain
    /// number, and the operator cannot raise an error.
    #[inline(always)]
    pub fn on_plain_doubles(self, a: &Value, b: &Value) -> Option<f64> {
        #[inline(always)]
        fn double(value: &Value) -> Option<f64> {
            match value {
                Value::Node(node) if node.is_untyped() => float::parse_short(node.bytes()),
                Value::Double(_) | Value::Integer(_) | Value::Decimal(_) => value.as_double(),
                _ => None,
            }
        }
        if ![a, b].iter().any(|operand| matches!(operand, Value::Double(_) | Value::Node(_))) {
            return None;
        }
        let (a, b) = (double(a)?, double(b)?);
        match self {
            Arithmetic::Add => Some(a + b),
            Arithmetic::Subtract => Some(a - b),
            Arithmetic::Multiply => Some(a * b),
            Arithmetic::Divide => Some(a / b),
            Arithmetic::IntegerDivide | Arithmetic::Modulo => None,
        }
    }

    fn on_others(self, a: &Value, b: &Value, timezone: i16) -> Result<Value> {
        if let (
            Value::DateTime(..) | Value::Duration(..) | Value::Integer(_),
            Value::DateTime(..) | Value::Duration(..),
        ) = (a, b)
        {
            return self.on_times(a, b, timezone);
        }
        // The cells of a table are untyped, and nearly always short numbers.
        if let (Value::String(T::UntypedAtomic, a), Value::String(T::UntypedAtomic, b)) = (a, b)
            && let (Some(a), Some(b)) = (float::parse_short(a.as_bytes()), float::parse_short(b.as_bytes()))
        {
            return self.on_doubles(a, b);
        }
        let (a, b) = (numeric_operand(a)?, numeric_operand(b)?);
        match (&a, &b) {
            (&Value::Double(a), &Value::Double(b)) => self.on_doubles(a, b),
            (Value::Empty, _) | (_, Value::Empty) => Ok(Value::Empty),
            _ if !a.is_numeric() || !b.is_numeric() => self.on_times(&a, &b, timezone),
            (Value::Double(_), _) | (_, Value::Double(_)) => self.on_doubles(number(&a), number(&b)),
            (Value::Float(_), _) | (_, Value::Float(_)) => {
                let widened = |x| cast(x, T::Float, Namespaces::PREDECLARED).map(|x| number(&x));
                // Floats are computed as doubles and then rounded. A double has over twice the digits of a float, so
                // that gives the same result as computing on floats.
                Ok(match self.on_doubles(widened(&a)?, widened(&b)?)? {
                    Value::Double(x) => Value::Float(x as f32),
                    integer => integer,
                })
            }
            _ => match (a.as_big_integer(), b.as_big_integer()) {
                (Some(a), Some(b)) => self.on_big_integers(a, b),
                _ => {
                    self.on_decimals(&a.as_decimal().unwrap_or(Decimal::ZERO), &b.as_decimal().unwrap_or(Decimal::ZERO))
                }
            },
        }
    }

    fn on_integers(self, a: i64, b: i64) -> Result<Value> {
        let (wide_a, wide_b) = (i128::from(a), i128::from(b));
        Ok(match self {
            Arithmetic::Add => (wide_a + wide_b).into(),
            Arithmetic::Subtract => (wide_a - wide_b).into(),
            Arithmetic::Multiply => (wide_a * wide_b).into(),
            _ if b == 0 => return Err(division_by_zero()),
            Arithmetic::Divide => self.on_decimals(&a.into(), &b.into())?,
            Arithmetic::IntegerDivide => (wide_a / wide_b).into(),
            Arithmetic::Modulo => a.wrapping_rem(b).into(),
        })
    }

    fn on_big_integers(self, a: IBig, b: IBig) -> Result<Value> {
        if !matches!(self, Arithmetic::Add | Arithmetic::Subtract) {
            self.check_size(bit_length(&a), bit_length(&b))?;
        }
        Ok(match self {
            Arithmetic::Add => (a + b).into(),
            Arithmetic::Subtract => (a - b).into(),
            Arithmetic::Multiply => (a * b).into(),
            _ if b == IBig::from(0u8) => return Err(division_by_zero()),
            Arithmetic::Divide => self.on_decimals(&a.into(), &b.into())?,
            Arithmetic::IntegerDivide => (a / b).into(),
            Arithmetic::Modulo => (a % b).into(),
        })
    }

    fn check_size(self, a_bits: usize, b_bits: usize) -> Result<()> {
        check_bits(if self == Arithmetic::Multiply { a_bits + b_bits } else { a_bits.max(b_bits) })
    }

    fn on_decimals(self, a: &Decimal, b: &Decimal) -> Result<Value> {
        if matches!(a, Decimal::Big(_)) || matches!(b, Decimal::Big(_)) {
            self.check_size(a.bits(), b.bits())?;
        }
        match self {
            Arithmetic::Add => Some(a.add(b).into()),
            Arithmetic::Subtract => Some(a.subtract(b).into()),
            Arithmetic::Multiply => Some(a.multiply(b).into()),
            Arithmetic::Divide => a.divide(b).map(Value::from),
            Arithmetic::IntegerDivide => a.divide_to(b, 0, Rounding::TowardZero).map(|quotient| quotient.to_integer()),
            Arithmetic::Modulo => a.remainder(b).map(Value::from),
        }
        .ok_or_else(division_by_zero)
    }

    #[inline]
    fn on_doubles(self, a: f64, b: f64) -> Result<Value> {
        Ok(Value::Double(match self {
            Arithmetic::Add => a + b,
            Arithmetic::Subtract => a - b,
            Arithmetic::Multiply => a * b,
            Arithmetic::Divide => a / b,
            Arithmetic::Modulo => a % b,
            Arithmetic::IntegerDivide if b == 0.0 => return Err(division_by_zero()),
            Arithmetic::IntegerDivide => {
                let quotient = Decimal::from_f64((a / b).trunc()).map(|quotient| quotient.to_integer());
                return quotient.ok_or_else(|| err!(FOAR0002, "{a} idiv {b} is not an integer"));
            }
        }))
    }

    fn on_times(self, a: &Value, b: &Value, timezone: i16) -> Result<Value> {
        use Arithmetic::{Add, Divide, Multiply, Subtract};
        let signed = |duration: Duration| if self == Subtract { duration.negate() } else { duration };
        let has_arithmetic = |ty: &T| matches!(ty.primitive(), T::DateTime | T::Date | T::Time);
        let can_add = |duration: &T, to: &T| {
            has_arithmetic(to)
                && (*duration == T::DayTimeDuration || *duration == T::YearMonthDuration && *to != T::Time)
        };
        Ok(match (a, self, b) {
            (Value::DateTime(ty, time), Add | Subtract, Value::Duration(by, duration))
            | (Value::Duration(by, duration), Add, Value::DateTime(ty, time))
                if can_add(by, ty) =>
            {
                Value::DateTime(ty.primitive(), time.plus(signed(*duration), *ty)?)
            }
            (Value::DateTime(ty, a), Subtract, Value::DateTime(other, b))
                if has_arithmetic(ty) && ty.primitive() == other.primitive() =>
            {
                Value::Duration(T::DayTimeDuration, Duration::new(0, a.instant(timezone) - b.instant(timezone))?)
            }
            (Value::Duration(ty, a), Add | Subtract, Value::Duration(other, b))
                if ty == other && *ty != T::Duration =>
            {
                let b = signed(*b);
                Value::Duration(
                    *ty,
                    Duration::new(i128::from(a.months()) + i128::from(b.months()), a.nanos() + b.nanos())?,
                )
            }
            (Value::Duration(ty, a), Divide, Value::Duration(other, b)) if ty == other && *ty != T::Duration => {
                let length = |duration: &Duration| Decimal::new(duration.nanos() + i128::from(duration.months()), 0);
                self.on_decimals(&length(a), &length(b))?
            }
            (Value::Duration(ty, duration), Multiply | Divide, factor)
            | (factor, Multiply, Value::Duration(ty, duration))
                if factor.is_numeric() =>
            {
                Value::Duration(*ty, self.scale(*duration, factor)?)
            }
            _ => bail!(XPTY0004, "`{self}` is not defined for {} and {}", a.describe(), b.describe()),
        })
    }

    fn scale(self, duration: Duration, factor: &Value) -> Result<Duration> {
        if let (Arithmetic::Multiply, Value::Integer(factor)) = (self, factor) {
            return duration.times(*factor);
        }
        if factor.is_nan() {
            bail!(FOCA0005, "a duration cannot be scaled by NaN");
        }
        let factor = factor.as_decimal().or_else(|| Decimal::from_f64(number(factor)));
        duration.scaled(|part| match (self, &factor) {
            (Arithmetic::Divide, Some(factor)) => part.divide_to(factor, 0, Rounding::HalfToCeiling),
            (Arithmetic::Divide, None) => Some(Decimal::ZERO),
            (_, factor) => Some(part.multiply(factor.as_ref()?).round(0, Rounding::HalfToCeiling)),
        })
    }
}
