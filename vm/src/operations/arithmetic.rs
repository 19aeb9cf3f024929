//! The general cases of the instructions that calculate.

use xq4_bytecode::{Operand, Reg};
use xq4_xdm::atomic::{Arithmetic, numeric_operand};
use xq4_xdm::{AtomicType, Decimal, Result, Str, Value, bail};

use crate::Context;
use crate::machine::stack::Active;
use crate::machine::store::{Returned, store};

#[inline(always)]
pub(crate) fn calculate(
    vm: &mut Active,
    operator: Arithmetic,
    to: Reg,
    a: Operand,
    b: Operand,
    cx: &Context,
) -> Result<()> {
    let (a, b) = (vm.get(a), vm.get(b));
    if let Some(decimal) = operator.on_short_decimals(a, b) {
        vm.slot(to).put(|| Value::Decimal(decimal));
        return Ok(());
    }
    let result = &mut Returned::new(calculate_any(operator, a, b, cx));
    store(result, vm.slot(to))
}

#[inline(never)]
fn calculate_any(operator: Arithmetic, a: &Value, b: &Value, cx: &Context) -> Result<Value> {
    match operator.on_plain_doubles(a, b) {
        Some(x) => Ok(Value::Double(x)),
        None if a.is_empty() && b.is_numeric() || b.is_empty() && a.is_numeric() => Ok(Value::Empty),
        None => operator.apply(a, b, cx.timezone()),
    }
}

#[inline(always)]
pub(crate) fn add_integer(vm: &mut Active, to: Reg, a: Reg, n: i64, cx: &Context) -> Result<()> {
    let (a, b) = (vm.get(a.into()), &Value::Integer(n));
    match Arithmetic::Add.on_short_decimals(a, b) {
        Some(decimal) => vm.slot(to).put(|| Value::Decimal(decimal)),
        None => store(&mut Returned::new(Arithmetic::Add.apply(a, b, cx.timezone())), vm.slot(to))?,
    }
    Ok(())
}

#[inline(never)]
pub(crate) fn is_multiple(a: &Value, b: &Value) -> Result<bool> {
    Ok(!Arithmetic::Modulo.apply(a, b, 0)?.truth()?)
}

/// Adds up many decimals without aligning each with the total: one sum for each number of digits after the point.
/// `None` if there are few items, or any is not a decimal.
fn sums_by_scale(items: &[Value]) -> Option<Value> {
    const SCALES: usize = 29;
    // These cannot overflow: a decimal has 96 bits, and a sequence has at most 2²⁹ items.
    let mut sums = [0i128; SCALES];
    for item in Some(items).filter(|items| items.len() > SCALES)? {
        let Value::Decimal(decimal) = item else { return None };
        sums[decimal.scale() as usize] += decimal.mantissa();
    }
    let parts = (0..).zip(sums).filter(|&(scale, sum)| sum != 0 || scale == 0);
    Some(parts.map(|(scale, sum)| Decimal::new(sum, scale)).collect())
}

/// The result of `sum(($total, $items), ())`, where `total` is such a result.
#[inline(never)]
pub fn add_to_sum(total: &Value, items: &Value, cx: &mut Context) -> Result<Value> {
    if total.is_numeric() && items.is_numeric() {
        return Arithmetic::Add.apply(total, items, 0);
    }
    if let (Value::Double(_), Value::Node(_)) = (total, items)
        && let Some(sum) = Arithmetic::Add.on_plain_doubles(total, items)
    {
        return Ok(Value::Double(sum));
    }
    let mut total = total.clone();
    if let Value::Range(first, len) = *items {
        let (first, len) = (xq4_xdm::IBig::from(first), xq4_xdm::IBig::from(len));
        return add_to_sum(&total, &(&first * &len + &len * (&len - 1u8) / 2u8).into(), cx);
    }
    let atoms = match items {
        Value::Sequence(stored)
            if total.is_empty()
                && let Some(sums) = sums_by_scale(stored) =>
        {
            sums
        }
        _ => items.atomize()?,
    };
    let atoms = atoms.items()?;
    for atom in atoms.iter() {
        cx.tick()?;
        match (&mut total, atom) {
            (Value::Integer(a), Value::Integer(b)) if let Some(sum) = a.checked_add(*b) => {
                *a = sum;
                continue;
            }
            (Value::Double(a), Value::Double(b)) => {
                *a += b;
                continue;
            }
            (total, _) if let Some(sum) = Arithmetic::Add.on_short_decimals(total, atom) => {
                total.put(|| Value::Decimal(sum));
                continue;
            }
            _ => {}
        }
        let converted;
        let atom = if atom.is_untyped() {
            converted = numeric_operand(atom)?;
            &converted
        } else {
            atom
        };
        let is_summable = match (&total, atom) {
            (_, Value::Duration(AtomicType::Duration, _)) => false,
            (Value::Empty, Value::Duration(..)) => true,
            (Value::Duration(a, _), Value::Duration(b, _)) => a == b,
            _ => atom.is_numeric() && (total.is_numeric() || total.is_empty()),
        };
        if !is_summable {
            bail!(FORG0006, "{} cannot be added to this sum", atom.describe());
        }
        total = if total.is_empty() { atom.clone() } else { Arithmetic::Add.apply(&total, atom, 0)? };
    }
    Ok(total)
}

/// Joins the string values of `parts`, and empties their registers. A long string grows in place, at either end.
#[inline(never)]
pub(crate) fn concat(parts: &mut [Value]) -> Result<Value> {
    let mut text = Str::EMPTY;
    for part in parts {
        if let Value::String(_, more) = part
            && let Some(joined) = text.short_joined(more)
        {
            text = joined;
            continue;
        }
        match part.take() {
            Value::String(_, first) if text.is_empty() => text = first,
            Value::String(_, more) => text.join(more)?,
            number @ Value::Integer(_) => text.append(&number.string_value()?)?,
            other => text.append(&other.join("")?)?,
        }
    }
    Ok(text.into())
}
