//! What a `catch` clause sees of an error.

use std::rc::Rc;

use xq4_bytecode::ErrorField;
use xq4_xdm::{Error, Map, Result, Value, bail};

/// The error in the register of a `Try`.
pub(crate) fn caught(register: &Value) -> Result<&Error> {
    match register {
        Value::State(state) if let Some(error) = state.downcast_ref() => Ok(error),
        _ => bail!(XPDY0130, "internal error: no error was caught"),
    }
}

/// Moves the error out, so that the frames that it passes on its way up keep no copies.
pub(crate) fn take(register: &mut Value) -> Result<Error> {
    let state = if let Value::State(state) = &register.take() { state.clone().downcast().ok() } else { None };
    state.map_or_else(|| caught(register).cloned(), |error| Ok(Rc::unwrap_or_clone(error)))
}

pub(crate) fn field(error: &Error, field_name: ErrorField) -> Value {
    let location = error.location.as_ref();
    match field_name {
        ErrorField::Code => error.code.clone().into(),
        ErrorField::Description => Some(error.message.as_str()).filter(|message| !message.is_empty()).into(),
        ErrorField::Value => error.value.clone(),
        ErrorField::Module => location.and_then(|location| location.source.as_deref()).into(),
        ErrorField::Line => location.map(|location| location.line).into(),
        ErrorField::Column => location.map(|location| location.column).into(),
        ErrorField::StackTrace => {
            let calls = error.stack.iter().map(|call| format!("{} at {}", call.function, call.location));
            calls.collect::<Vec<_>>().join("\n").into()
        }
        ErrorField::Additional => Value::Empty,
        ErrorField::Map => {
            let parts = ErrorField::ALL.into_iter().filter(|(_, part)| *part != ErrorField::Map);
            parts.map(|(name, part)| (name, field(error, part))).filter(|(_, v)| !v.is_empty()).collect::<Map>().into()
        }
    }
}
