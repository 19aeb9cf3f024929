//! The parameters that a template rule is given, and the tunnel parameters.
//!
//! The compiler gives each name a number. A *set* of parameters is the empty sequence, or an array in which those numbers
//! alternate with the values.

use xq4_vm::native;
use xq4_xdm::{Array, Map, Value};

use super::members;

pub const FUNCTIONS: crate::Family = &[HAS_PARAMETER, PARAMETER, WITH_PARAMETERS, NUMBERED_PARAMETERS];

fn entries(set: &Value) -> &[[Value; 2]] {
    members(set).as_chunks().0
}

fn find(set: &Value, number: i64) -> Option<&Value> {
    entries(set).iter().find(|[own, _]| matches!(own, Value::Integer(own) if *own == number)).map(|[_, value]| value)
}

#[native("local:has-parameter($set as item()*, $number as xs:integer) as xs:boolean")]
fn has_parameter(set: &Value, number: i64) -> bool {
    find(set, number).is_some()
}

#[native("local:parameter($set as item()*, $number as xs:integer) as item()*")]
fn parameter(set: &Value, number: i64) -> Value {
    find(set, number).cloned().unwrap_or_default()
}

#[native("local:with-parameters($set as item()*, $more as item()*) as array(*)?")]
fn with_parameters(set: &Value, more: Value) -> Value {
    if set.is_empty() {
        return more;
    }
    let kept = entries(set).iter().filter(|[number, _]| find(&more, number.as_integer().unwrap_or(0)).is_none());
    Value::Array(entries(&more).iter().chain(kept).flatten().cloned().collect())
}

/// The set for the values that a host has given by name. Each name's number is its index in `names`.
#[native("local:numbered-parameters($values as map(*)?, $names as item()*) as array(*)?")]
fn numbered_parameters(values: Option<&Map>, names: &Value) -> Option<Array> {
    let values = values?;
    let given = names.iter().enumerate().filter_map(|(number, name)| Some([number.into(), values.get(&name)?.clone()]));
    Some(given.flatten().collect())
}
