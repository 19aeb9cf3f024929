//! Ordering of atomic items, and the value and general comparisons built on it.

use std::cmp::Ordering;
use std::fmt;

use super::{AtomicType as T, Decimal, cast_text, float, number};
use crate::{Collation, Namespaces, Result, Value, chars, err};

/// A comparison operator. Comparing two items has one of four *outcomes*: less, equal, greater, or unordered because of
/// NaN. Each operator's number has a bit set for every outcome that makes it true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Comparison {
    Less = 0b0001,
    Equal = 0b0010,
    LessOrEqual = 0b0011,
    Greater = 0b0100,
    GreaterOrEqual = 0b0110,
    NotEqual = 0b1101,
}

impl Comparison {
    /// The bit that stands for the outcome of a comparison. `None` is the outcome "unordered".
    #[inline(always)]
    pub fn outcome(order: Option<Ordering>) -> u8 {
        order.map_or(0b1000, |order| 1 << (order as i8 + 1))
    }

    #[inline(always)]
    pub fn holds(self, order: Option<Ordering>) -> bool {
        self as u8 & Comparison::outcome(order) != 0
    }

    /// The operator that gives the same answer when the operands are swapped: `>` for `<`.
    pub fn mirrored(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::Greater => Comparison::Less,
            Comparison::LessOrEqual => Comparison::GreaterOrEqual,
            Comparison::GreaterOrEqual => Comparison::LessOrEqual,
            symmetric => symmetric,
        }
    }

    #[inline]
    pub fn is_equality(self) -> bool {
        matches!(self, Comparison::Equal | Comparison::NotEqual)
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Comparison::Less => "lt",
            Comparison::Equal => "eq",
            Comparison::LessOrEqual => "le",
            Comparison::Greater => "gt",
            Comparison::GreaterOrEqual => "ge",
            Comparison::NotEqual => "ne",
        })
    }
}

/// The context that comparisons depend on.
#[derive(Clone, Copy)]
pub struct Comparer<'a> {
    pub collation: &'a Collation,
    /// The implicit timezone, in minutes.
    pub timezone: i16,
    /// Resolves the prefix of an untyped value that is compared with a QName.
    pub namespaces: &'a Namespaces,
    /// Whether numbers compare as they do up to version 3.1, where a decimal is first rounded to the type of a double
    /// or a float, and an untyped value is read as a double. Version 4.0 compares exact values.
    pub promotes_decimals: bool,
}

/// The exact order of two numbers, with NaN equal to itself and below the rest.
pub(super) fn order_numbers(a: &Value, b: &Value) -> Ordering {
    let (exact_a, exact_b) = (a.as_decimal(), b.as_decimal());
    if let (Some(a), Some(b)) = (&exact_a, &exact_b) {
        return a.cmp(b);
    }
    let (x, y) = (number(a), number(b));
    // Two numbers that differ as doubles differ the same way exactly. Two that are equal as doubles may only have been
    // rounded to the same one, and are compared again as decimals.
    let against = |exact: Decimal, rounded: f64| match Decimal::from_f64(rounded) {
        Some(finite) => exact.cmp(&finite),
        None => 0f64.total_cmp(&rounded),
    };
    match (x.partial_cmp(&y), exact_a, exact_b) {
        (None, ..) => y.is_nan().cmp(&x.is_nan()),
        (Some(Ordering::Equal), Some(a), _) => against(a, y),
        (Some(Ordering::Equal), _, Some(b)) => against(b, x).reverse(),
        (Some(order), ..) => order,
    }
}

/// An integer or a decimal in the type of `other`, if that is a double or a float.
fn promoted(own: &Value, other: &Value) -> Value {
    match other {
        _ if matches!(own, Value::Double(_) | Value::Float(_)) => own.clone(),
        Value::Double(_) => Value::Double(number(own)),
        Value::Float(_) => super::cast(own, T::Float, Namespaces::PREDECLARED).unwrap_or_else(|_| own.clone()),
        _ => own.clone(),
    }
}

impl<'a> Comparer<'a> {
    /// Compares strings by code point, and takes UTC as the implicit timezone.
    pub const PLAIN: Comparer<'static> = Comparer {
        collation: &Collation::Codepoint,
        timezone: 0,
        namespaces: Namespaces::PREDECLARED,
        promotes_decimals: false,
    };

    pub fn new(collation: &'a Collation, timezone: i16) -> Self {
        Comparer { collation, timezone, ..Comparer::PLAIN }
    }

    /// The order of `fn:compare`, or `None` for items that cannot be compared.
    #[inline]
    pub fn try_order(&self, a: &Value, b: &Value) -> Option<Ordering> {
        Some(match (a, b) {
            (Value::Integer(a), Value::Integer(b)) => a.cmp(b),
            (Value::String(_, a), Value::String(_, b)) => self.collation.compare(a, b),
            (Value::Double(x), Value::Double(y)) => x.partial_cmp(y).unwrap_or_else(|| y.is_nan().cmp(&x.is_nan())),
            _ => return self.order_others(a, b),
        })
    }

    fn order_others(&self, a: &Value, b: &Value) -> Option<Ordering> {
        Some(match (a, b) {
            _ if a.is_numeric() && b.is_numeric() && self.promotes_decimals => {
                order_numbers(&promoted(a, b), &promoted(b, a))
            }
            _ if a.is_numeric() && b.is_numeric() => order_numbers(a, b),
            (Value::Boolean(a), Value::Boolean(b)) => a.cmp(b),
            (Value::Labelled(_), _) | (_, Value::Labelled(_)) => return self.try_order(a.plain(), b.plain()),
            (Value::DateTime(ty, a), Value::DateTime(other, b)) if ty.primitive() == other.primitive() => {
                a.instant(self.timezone).cmp(&b.instant(self.timezone))
            }
            (Value::Duration(_, a), Value::Duration(_, b)) => a.cmp(b),
            (Value::Binary(_, a), Value::Binary(_, b)) => a.cmp(b),
            (Value::QName(a), Value::QName(b)) => (a.uri(), a.local()).cmp(&(b.uri(), b.local())),
            _ => return None,
        })
    }

    /// The result of `fn:compare` for two atomic items.
    #[inline]
    pub fn order(&self, a: &Value, b: &Value) -> Result<Ordering> {
        self.try_order(a, b).ok_or_else(|| err!(XPTY0004, "{} cannot be compared with {}", a.describe(), b.describe()))
    }

    /// Equality of atomic items as in `fn:distinct-values`: NaN equals itself, and unrelated types differ.
    #[inline]
    pub fn equal(&self, a: &Value, b: &Value) -> bool {
        match (a, b) {
            (Value::String(_, a), Value::String(_, b)) if self.collation.is_codepoint() => a == b,
            _ => self.try_order(a, b) == Some(Ordering::Equal),
        }
    }

    #[inline]
    fn test(&self, op: Comparison, a: &Value, b: &Value) -> Result<bool> {
        let order = self.order(a, b)?;
        Ok(op.holds(Some(order).filter(|_| !a.is_nan() && !b.is_nan())))
    }

    /// A value comparison of any two values. `None` if either is empty.
    pub fn value(&self, op: Comparison, a: &Value, b: &Value) -> Result<Option<bool>> {
        if let (Some(a), Some(b)) = (text_of(a), text_of(b)) {
            return Ok(Some(self.test_text(op, a, b)));
        }
        const ROLE: &str = "an operand of a value comparison";
        let (a, b) = (a.atomize_optional(ROLE)?, b.atomize_optional(ROLE)?);
        if a.is_empty() || b.is_empty() { Ok(None) } else { self.test(op, &a, &b).map(Some) }
    }

    #[inline]
    fn test_text(&self, op: Comparison, a: &str, b: &str) -> bool {
        if op.is_equality() {
            self.collation.equal(a, b) == (op == Comparison::Equal)
        } else {
            op.holds(Some(self.collation.compare(a, b)))
        }
    }

    /// A general comparison of any two values.
    #[inline]
    pub fn general(&self, op: Comparison, a: &Value, b: &Value) -> Result<bool> {
        match (text_of(a), text_of(b)) {
            (Some(a), Some(b)) => Ok(self.test_text(op, a, b)),
            _ => self.general_on_others(op, a, b),
        }
    }

    fn general_on_others(&self, op: Comparison, a: &Value, b: &Value) -> Result<bool> {
        if a.is_empty() || b.is_empty() {
            return Ok(false);
        }
        let (a, b) = (a.atomize()?, b.atomize()?);
        if a.len() == 1 && b.len() == 1 {
            return self.general_pair(op, &a, &b);
        }
        // A range of integers goes on the right, where an item is compared with its two ends and not with each integer.
        let (op, a, b) =
            if matches!(a, Value::Range(..)) && a.len() > b.len() { (op.mirrored(), b, a) } else { (op, a, b) };
        if b.len() == 1 {
            return any_item(&a, |x| self.general_pair(op, x, &b));
        }
        for x in &a {
            crate::limits::spend(1)?;
            if let (Value::Range(first, len), true) = (&b, x.is_numeric()) {
                let ends = [Value::Integer(*first), Value::Integer(first + (*len - 1) as i64)];
                let holds = match op {
                    Comparison::Equal => {
                        super::key::whole_number(&x).is_some_and(|n| n >= *first && n.abs_diff(*first) < *len as u64)
                    }
                    _ => self.test(op, &x, &ends[0])? || self.test(op, &x, &ends[1])?,
                };
                if holds {
                    return Ok(true);
                }
                continue;
            }
            if any_item(&b, |y| self.general_pair(op, &x, y))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline(always)]
    fn general_pair(&self, op: Comparison, a: &Value, b: &Value) -> Result<bool> {
        if let (Value::Integer(a), Value::Integer(b)) = (a, b) {
            return Ok(op.holds(Some(a.cmp(b))));
        }
        match (a.is_untyped(), b.is_untyped()) {
            (true, false) => self.test(op, &self.adapt(a, b)?, b),
            (false, true) => self.test(op, a, &self.adapt(b, a)?),
            _ => self.test(op, a, b),
        }
    }

    /// Casts an untyped item to the type that a general comparison with `other` requires.
    pub fn adapt(&self, untyped: &Value, other: &Value) -> Result<Value> {
        let (Value::String(_, text), Some(ty)) = (untyped, other.atomic_type()) else { return Ok(untyped.clone()) };
        let target = match ty.primitive() {
            T::Decimal | T::Float if self.promotes_decimals => T::Double,
            T::Decimal => match Decimal::parse(chars::trim(text)) {
                Some(decimal) => return Ok(decimal.into()),
                None => T::Double,
            },
            T::Double => match float::parse(chars::trim(text)) {
                Some(x) => return Ok(Value::Double(x)),
                None => T::Double,
            },
            primitive => primitive,
        };
        cast_text(text, target, self.namespaces)
    }

    /// A general comparison in XPath 1.0 compatibility mode.
    pub fn general_compatible(&self, op: Comparison, a: &Value, b: &Value) -> Result<bool> {
        let plain_number = |value: &Value| match *value {
            Value::Integer(n) => Some(n as f64),
            Value::Double(x) => Some(x),
            _ => None,
        };
        if let (Some(a), Some(b)) = (plain_number(a), plain_number(b)) {
            return Ok(op.holds(a.partial_cmp(&b)));
        }
        if let (Some(a), Some(b), true) = (text_of(a), text_of(b), op.is_equality()) {
            return Ok(self.test_text(op, a, b));
        }
        let (a, b) = match (a, b) {
            (Value::Boolean(_), _) | (_, Value::Boolean(_)) => (a.truth()?.into(), b.truth()?.into()),
            _ => (a.atomize()?, b.atomize()?),
        };
        let is_string = |atom: &Value| atom.atomic_type().is_some_and(|ty| ty.derives_from(T::String));
        for x in &a {
            for y in &b {
                crate::limits::spend(1)?;
                let holds = if !op.is_equality() || x.is_numeric() || y.is_numeric() {
                    op.holds(number(&x).partial_cmp(&number(&y)))
                } else if is_string(&x) || is_string(&y) {
                    self.test_text(op, &x.string_value()?, &y.string_value()?)
                } else {
                    self.general_pair(op, &x, &y)?
                };
                if holds {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

#[inline(always)]
fn any_item(items: &Value, passes: impl Fn(&Value) -> Result<bool>) -> Result<bool> {
    let first_decisive = |outcome: &Result<bool>| !matches!(outcome, Ok(false));
    match items {
        Value::Sequence(stored) => {
            crate::limits::spend(stored.len())?;
            stored.iter().map(passes).find(first_decisive)
        }
        _ => items.iter().map(|item| crate::limits::spend(1).and_then(|()| passes(&item))).find(first_decisive),
    }
    .unwrap_or(Ok(false))
}

/// The text of a single node, string or untyped value: these all compare as strings.
#[inline]
fn text_of(value: &Value) -> Option<&str> {
    match value {
        Value::Node(node) if node.atomizes_to_text() => Some(node.text()),
        Value::String(ty, text) if *ty != T::AnyUri => Some(text),
        _ => None,
    }
}
