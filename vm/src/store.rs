//! Putting the result of a call into a register.

use std::mem::ManuallyDrop;

use xq4_xdm::{Result, Value};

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
