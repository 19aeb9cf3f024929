//! `fn:serialize`.

use xq4_formats::serialize::{Parameters, items_to_string};
use xq4_vm::{Call, native};
use xq4_xdm::{Result, Value};

pub const FUNCTIONS: crate::Family = &[SERIALIZE];

#[native(
    "fn:serialize($input as item()*, $options as (element(output:serialization-parameters) | map(*))? := {}) \
     as xs:string"
)]
fn serialize(cx: &mut Call, input: &Value, options: &Value) -> Result<String> {
    let parameters = Parameters::from_options(options)?;
    let text = items_to_string(input.iter().map(|item| cx.tick().map(|()| item)), &parameters)?;
    // One item may be a whole document.
    cx.spend(text.len() / 64).map(|()| text)
}
