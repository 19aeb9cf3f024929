//! The general cases of the instructions that compare.

use xq4_bytecode::Test;
use xq4_xdm::atomic::{Comparison, float};
use xq4_xdm::{AtomicType, Result, Value};

use crate::{Context, Unit};

#[inline]
fn outcome(test: Test, a: &Value, b: &Value, unit: &Unit, cx: &Context) -> Result<Option<bool>> {
    let comparer = unit.comparer_for(test, cx);
    if test.is_general() {
        comparer.general(test.comparison(), a, b).map(Some)
    } else {
        comparer.value(test.comparison(), a, b)
    }
}

/// The common comparisons of text and of numbers, which cannot fail. `None` leaves it to [`holds`].
#[inline(never)]
pub(crate) fn holds_plainly(test: Test, a: &Value, b: &Value) -> Option<bool> {
    #[inline(always)]
    fn number(value: &Value, test: Test) -> Option<f64> {
        match value {
            Value::Double(x) => Some(*x),
            // A double holds these exactly, so comparing them as doubles gives the exact answer.
            Value::Integer(n) | Value::DerivedInteger(_, n) if n.unsigned_abs() < 1 << 40 => Some(*n as f64),
            Value::Decimal(d) if d.mantissa().unsigned_abs() < 1 << 40 && d.scale() == 0 => {
                Some(d.mantissa() as i64 as f64)
            }
            Value::Node(node) if test.is_general() && node.is_untyped() => float::parse_short(node.bytes()),
            Value::String(AtomicType::UntypedAtomic, text) if test.is_general() => float::parse_short(text.as_bytes()),
            _ => None,
        }
    }
    let if_equal = |is_equal: bool| test.holds_for_integers(0, i64::from(!is_equal));
    match (a, b) {
        (Value::Node(node), Value::String(AtomicType::String, text))
            if test.is_equality() && node.atomizes_to_text() =>
        {
            Some(if_equal(node.bytes() == text.as_bytes()))
        }
        (Value::String(a_type, a), Value::String(b_type, b)) if a_type == b_type && test.is_equality() => {
            Some(if_equal(a == b))
        }
        (Value::String(AtomicType::UntypedAtomic, a), Value::String(AtomicType::String, b)) if test.is_equality() => {
            Some(if_equal(a == b))
        }
        (Value::QName(a), Value::QName(b)) if test.is_equality() => Some(if_equal(a == b)),
        (Value::Boolean(a), Value::Boolean(b)) => Some(test.holds_for_integers((*a).into(), (*b).into())),
        (Value::Empty, _) | (_, Value::Empty) if test.is_general() => Some(test.is_negated()),
        (Value::Node(_) | Value::String(..), Value::Node(_) | Value::String(..)) => None,
        (item, Value::Sequence(few)) if test.is_general() && test.comparison() == Comparison::Equal => {
            Some(is_among(item, few)? != test.is_negated())
        }
        _ => Some(test.holds(number(a, test)?, number(b, test)?)),
    }
}

/// `item = few`, for an integer among integers or for text among strings.
#[inline(never)]
fn is_among(item: &Value, few: &[Value]) -> Option<bool> {
    const FEW: usize = 32;
    let mut few = Some(few).filter(|few| few.len() <= FEW)?.iter();
    let text = match item {
        Value::Integer(n) => {
            return few.try_fold(
                false,
                |found, other| if let Value::Integer(m) = other { Some(found | (n == m)) } else { None },
            );
        }
        Value::Node(node) if node.atomizes_to_text() => &node.string_value(),
        Value::String(_, text) => text,
        _ => return None,
    };
    few.try_fold(false, |found, other| match other {
        Value::String(AtomicType::String, other) => Some(found | (text == other)),
        _ => None,
    })
}

#[inline(never)]
pub(crate) fn holds(test: Test, a: &Value, b: &Value, unit: &Unit, cx: &Context) -> Result<bool> {
    Ok(outcome(test, a, b, unit, cx)?.unwrap_or(false) != test.is_negated())
}

#[inline(never)]
pub(crate) fn compare(test: Test, a: &Value, b: &Value, unit: &Unit, cx: &Context) -> Result<Value> {
    Ok(match holds_plainly(test, a, b) {
        Some(holds) => holds.into(),
        None => outcome(test, a, b, unit, cx)?.map(|holds| holds != test.is_negated()).into(),
    })
}
