//! Helpers for functions that take functions.

use xq4_vm::Context;
use xq4_xdm::{Result, Value};

/// Calls a predicate. The empty sequence counts as false.
#[inline(always)]
pub fn holds<const N: usize>(cx: &mut Context, predicate: &Value, mut arguments: [Value; N]) -> Result<bool> {
    let mut verdict = Value::Empty;
    cx.call_into(predicate, &mut arguments, &mut verdict)?;
    Ok(matches!(verdict, Value::Boolean(true)))
}

/// Each element with its position.
#[inline]
pub fn numbered<T>(elements: impl IntoIterator<Item = T>) -> impl Iterator<Item = (T, Value)> {
    elements.into_iter().zip((1..).map(Value::Integer))
}
