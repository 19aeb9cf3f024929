//! Putting values into registers.

use std::mem::ManuallyDrop;

use xq4_bytecode::{Operand, Reg};
use xq4_xdm::{Result, Value};

use crate::stack::Active;

/// A result that is read where the call left it. Passing it on, or `?`, would first copy it in one wide piece.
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

/// Like [`Value::put`], but nothing has to be saved across the call that releases the old value.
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
