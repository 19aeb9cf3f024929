//! Dynamic calls of updating functions.
//!
//! No other dynamic call may get primitives, and the result type of a function item must not see them. So an updating
//! function item checks that `invoke updating` is its caller, and passes its primitives to that through the run's state.

use xq4_vm::{Call, native};
use xq4_xdm::{Array, Body, Result, Value, bail, ns};

use super::separate;

pub const FUNCTIONS: crate::Family = &[INVOKE, ENTER_UPDATING, LEAVE_UPDATING, HAVE_CATEGORY];

#[derive(Default)]
struct Invocation {
    /// Whether `invoke updating` has called an updating function, whose body has yet to start.
    is_starting: bool,
    /// What the function that has just ended gave.
    primitives: Value,
}

fn is_updating(mut item: &Value) -> bool {
    while let Value::Function(function) = item {
        match &function.body {
            Body::Coerced { target } | Body::Partial { target, .. } => item = target,
            _ => return function.info.annotations.iter().any(|annotation| annotation.name.is(ns::XQ, "updating")),
        }
    }
    false
}

#[native("local:invoke($functions as item()*, $arguments as array(*)) as item()*", effects, fresh, calls(functions))]
fn invoke(cx: &mut Call, functions: &Value, arguments: &Array) -> Result<Value> {
    functions.flat_map(|function| {
        cx.state::<Invocation>().is_starting = is_updating(&function);
        let result = cx.call_with(&function, &mut arguments.iter().cloned().collect::<Vec<_>>());
        let mut primitives = std::mem::take(cx.state::<Invocation>()).primitives;
        primitives.append(result?).map(|_| primitives)
    })
}

#[native("local:enter-updating() as empty-sequence()", effects)]
fn enter_updating(cx: &mut Call) -> Result<()> {
    if !std::mem::take(&mut cx.state::<Invocation>().is_starting) {
        bail!(XUDY0038, "an updating function item can be called only by `invoke updating`");
    }
    Ok(())
}

#[native("local:leave-updating($result as item()*) as item()*", effects)]
fn leave_updating(cx: &mut Call, result: &Value) -> Value {
    let (primitives, others) = separate(result);
    cx.state::<Invocation>().primitives = primitives;
    others
}

#[native("local:have-category($functions as item()*, $updating as xs:boolean) as xs:boolean")]
fn have_category(functions: &Value, updating: bool) -> bool {
    functions.iter().all(|function| is_updating(&function) == updating)
}
