//! Helpers for functions that take functions.

use xq4_vm::Context;
use xq4_xdm::{Body, Result, Value, ns};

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

/// A function argument, unless it is absent or is its default `fn:local#arity`, whose work the caller does itself.
pub fn unless_default<'a>(function: &'a Value, local: &str, arity: usize) -> Option<&'a Value> {
    let target = match function {
        Value::Function(wrapper) if let Body::Coerced { target } = &wrapper.body => target,
        _ => function,
    };
    let is_default = matches!(target, Value::Function(target)
        if matches!(target.body, Body::Bytecode { .. })
            && target.arity() == arity
            && target.info.name.as_ref().is_some_and(|name| name.is(ns::FN, local)));
    (!is_default && !function.is_empty()).then_some(function)
}
