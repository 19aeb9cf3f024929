//! Helpers for functions that take functions.

use xq4_vm::Context;
use xq4_xdm::{Result, Value};

/// Calls a predicate. The empty sequence counts as false.
#[inline]
pub fn holds<const N: usize>(cx: &mut Context, predicate: &Value, arguments: [Value; N]) -> Result<bool> {
    Ok(matches!(cx.call(predicate, arguments)?, Value::Boolean(true)))
}

/// Each element with its position.
#[inline]
pub fn numbered<T>(elements: impl IntoIterator<Item = T>) -> impl Iterator<Item = (T, Value)> {
    elements.into_iter().zip((1..).map(Value::Integer))
}
