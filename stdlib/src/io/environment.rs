//! The environment variables that the host shows.

use xq4_vm::{Call, native};
use xq4_xdm::{Value, chars};

pub const FUNCTIONS: crate::Family = &[ENVIRONMENT_VARIABLE, AVAILABLE_ENVIRONMENT_VARIABLES];

/// A variable may hold a character that a string cannot, such as the escape in a coloured prompt.
fn permitted(text: &str) -> Value {
    text.replace(|c| !chars::is_xml_char(c), "\u{FFFD}").into()
}

#[native("fn:environment-variable($name as xs:string) as xs:string?")]
fn environment_variable(cx: &mut Call, name: &str) -> Option<Value> {
    cx.resolver().environment_variables().iter().find(|(own, _)| own == name).map(|(_, value)| permitted(value))
}

#[native("fn:available-environment-variables() as xs:string*")]
fn available_environment_variables(cx: &mut Call) -> Vec<Value> {
    cx.resolver().environment_variables().iter().map(|(name, _)| permitted(name)).collect()
}
