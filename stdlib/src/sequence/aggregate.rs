//! Functions that reduce a sequence to one item.

use std::cmp::Ordering;

use xq4_vm::{Call, add_to_sum, native};
use xq4_xdm::atomic::{Arithmetic, Comparer, numeric_operand};
use xq4_xdm::{Result, Value, bail};

use crate::text::collation;

pub const FUNCTIONS: crate::Family = &[COUNT, SUM, AVG, MAX, MIN];

#[native("fn:count($input as item()*) as xs:integer", intrinsic(Count))]
fn count(input: &Value) -> usize {
    input.len()
}

/// Adds the leading run of integers or doubles in a machine register, and leaves the rest to the general rule.
fn total(cx: &mut Call, values: &Value) -> Result<Value> {
    let Value::Sequence(items) = values else { return add_to_sum(&Value::Empty, values, cx) };
    cx.spend(items.len())?;
    let mut done = 0;
    let so_far = match items[0] {
        Value::Integer(_) => {
            let mut sum = 0;
            while let Some(Value::Integer(n)) = items.get(done) {
                (sum, done) = (sum + i128::from(*n), done + 1);
            }
            sum.into()
        }
        Value::Double(_) => {
            let mut sum = -0.0;
            while let Some(Value::Double(x)) = items.get(done) {
                (sum, done) = (sum + x, done + 1);
            }
            sum.into()
        }
        _ => Value::Empty,
    };
    add_to_sum(&so_far, &values.slice(done..usize::MAX), cx)
}

#[native("fn:sum($values as xs:anyAtomicType*, $zero as xs:anyAtomicType? := 0) as xs:anyAtomicType?", intrinsic(Sum))]
fn sum(cx: &mut Call, values: &Value, zero: Value) -> Result<Value> {
    if values.is_empty() { Ok(zero) } else { total(cx, values) }
}

#[native("fn:avg($values as xs:anyAtomicType*) as xs:anyAtomicType?", intrinsic(Avg))]
fn avg(cx: &mut Call, values: &Value) -> Result<Value> {
    Arithmetic::Divide.apply(&total(cx, values)?, &values.len().into(), 0)
}

#[native(
    "fn:max($values as xs:anyAtomicType*, $collation as xs:string? := fn:default-collation()) as xs:anyAtomicType?",
    keeps_number_type,
    intrinsic(Max)
)]
fn max(cx: &mut Call, values: &Value, collation: Option<&str>) -> Result<Value> {
    extreme(cx, values, collation, Ordering::Greater)
}

#[native(
    "fn:min($values as xs:anyAtomicType*, $collation as xs:string? := fn:default-collation()) as xs:anyAtomicType?",
    keeps_number_type,
    intrinsic(Min)
)]
fn min(cx: &mut Call, values: &Value, collation: Option<&str>) -> Result<Value> {
    extreme(cx, values, collation, Ordering::Less)
}

/// An atomic item as `fn:max` and its kin see it: an untyped one is a double.
#[inline]
pub fn converted(atom: Value) -> Result<Value> {
    if atom.is_untyped() { numeric_operand(&atom) } else { Ok(atom) }
}

/// The first value that no other is on the `wanted` side of.
#[inline]
fn extreme(cx: &mut Call, values: &Value, collation: Option<&str>, wanted: Ordering) -> Result<Value> {
    let collation = collation::resolve(cx, collation)?;
    let Value::Sequence(items) = values else {
        return converted(values.item(if wanted.is_lt() { 0 } else { values.len().saturating_sub(1) }));
    };
    cx.spend(items.len())?;
    let (comparer, mut best) = (Comparer::new(&collation, cx.timezone()), converted(items[0].clone())?);
    for item in &items[1..] {
        match (item, &mut best) {
            (Value::Integer(n), Value::Integer(best)) => *best = if n.cmp(best) == wanted { *n } else { *best },
            (Value::Double(x), Value::Double(best)) => {
                *best = if x.is_nan() || x.partial_cmp(best) == Some(wanted) { *x } else { *best };
            }
            (_, best) if best.is_nan() => break,
            _ => {
                let item = converted(item.clone())?;
                cx.spend(item.as_str().map_or(0, str::len) / 64)?;
                let Some(order) = comparer.try_order(&item, &best) else {
                    bail!(FORG0006, "{} cannot be compared with {}", best.describe(), item.describe());
                };
                if order == wanted || item.is_nan() {
                    best = item;
                }
            }
        }
    }
    Ok(best)
}
