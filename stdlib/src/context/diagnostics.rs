//! Raising errors and tracing.

use xq4_formats::serialize::{self, Method, Parameters};
use xq4_vm::{Call, native};
use xq4_xdm::{Error, QName, Result, Value, ns};

pub const FUNCTIONS: crate::Family = &[ERROR, TRACE, MESSAGE];

#[native(
    "fn:error($code as xs:QName? := (), $description as xs:string? := (), $value as item()* := .) as xs:error",
    intrinsic(Error)
)]
fn error(code: Option<&QName>, description: Option<&str>, value: Value) -> Result<Value> {
    let code = code.cloned().unwrap_or_else(|| QName::new("err", ns::ERR, "FOER0000"));
    let mut error = Error::new(code, description.unwrap_or("the query called fn:error"));
    error.value = value;
    Err(error)
}

#[native("fn:trace($input as item()*, $label as xs:string? := ()) as item()*", effects, gives_all_items)]
fn trace(cx: &mut Call, input: Value, label: Option<&str>) -> Value {
    message(cx, &input, label);
    input
}

#[native("fn:message($input as item()*, $label as xs:string? := ()) as empty-sequence()", effects, intrinsic(Message))]
fn message(cx: &mut Call, input: &Value, label: Option<&str>) {
    if let Some(trace) = &cx.environment.trace {
        trace(label, &shown(input));
    }
}

/// The adaptive serialization of a value, of which a huge range shows only its ends.
fn shown(value: &Value) -> String {
    const LONGEST_RANGE: usize = 1000;
    if let Value::Range(first, len @ LONGEST_RANGE..) = *value {
        return format!("{first} to {}", first + (len - 1) as i64);
    }
    let parameters = Parameters {
        method: Method::Adaptive,
        item_separator: Some(", ".into()),
        omit_xml_declaration: Some(true),
        ..Parameters::default()
    };
    let text = serialize::to_string(value, &parameters).unwrap_or_else(|_| value.describe());
    if value.len() == 1 { text } else { format!("({text})") }
}
