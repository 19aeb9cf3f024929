//! Putting values into registers.

use std::mem::ManuallyDrop;

use xq4_bytecode::{Operand, Reg};
use xq4_xdm::{Result, Value};

use crate::machine::stack::Active;

/// An empty range marks an unset register, since no real value is one.
pub(crate) const UNSET: Value = Value::Range(0, 0);

#[inline(always)]
pub(crate) fn is_unset(register: &Value) -> bool {
    matches!(register, Value::Range(_, 0))
}

/// A function's result, which [`store`] reads at the address where the function wrote it. Moving it first, as `?` does,
/// would read it with one wide load, and `moves.rs` in the data model says why that is slow.
pub(crate) type Returned = ManuallyDrop<Result<Value>>;

#[inline(always)]
pub(crate) fn store(result: &mut Returned, register: &mut Value) -> Result<()> {
    let Ok(value) = &mut **result else { return take_error(result) };
    register.set(value.take());
    Ok(())
}

#[cold]
fn take_error(result: &mut Result<Value>) -> Result<()> {
    std::mem::replace(result, Ok(Value::Empty)).map(drop)
}

/// Like [`Value::put`], but the whole rare case, in which the old value must be dropped, is a separate function. The
/// dispatch loop then has no call in the middle of the common case, and saves no machine registers for one.
#[inline(always)]
pub(crate) fn put(register: &mut Value, make: impl FnOnce() -> Value) {
    #[cold]
    #[inline(never)]
    fn replace(register: &mut Value, make: impl FnOnce() -> Value) {
        register.put(make)
    }
    if register.owns_nothing() { register.put(make) } else { replace(register, make) }
}

#[inline(always)]
pub(crate) fn take_or_clone(vm: &mut Active, operand: Operand, may_take: bool) -> Value {
    match (vm.get(operand), operand.register()) {
        (Value::Integer(n), _) => Value::Integer(*n),
        (_, Some(register)) if may_take => vm.slot(register).take(),
        (value, _) => value.clone(),
    }
}

/// Moves a register's value, or copies a constant.
#[inline(always)]
pub(crate) fn transfer(vm: &mut Active, to: Reg, from: Operand) {
    match *vm.get(from) {
        Value::Integer(n) => put(vm.slot(to), move || Value::Integer(n)),
        Value::Double(x) => put(vm.slot(to), move || Value::Double(x)),
        Value::Empty => put(vm.slot(to), || Value::Empty),
        _ if let Some(from) = from.register() => {
            let value = vm.slot(from).take();
            vm.slot(to).set(value);
        }
        _ => vm.pair(to, from).into_iter().for_each(|(to, constant)| to.assign(constant)),
    }
}

/// Drops what a finished call has left in a register. A node stays, since the next call is likely to put another of its
/// tree there, which then touches no count. Its tree lives until the register is used again, or the run ends.
#[inline(always)]
pub(crate) fn clear_unless_node(register: &mut Value) {
    if !matches!(register, Value::Node(_)) {
        register.clear();
    }
}
