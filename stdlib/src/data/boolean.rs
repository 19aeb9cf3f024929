//! Functions on booleans.

use xq4_vm::native;
use xq4_xdm::{Result, Value};

pub const FUNCTIONS: crate::Family = &[TRUE, FALSE, BOOLEAN, NOT];

#[native("fn:true() as xs:boolean")]
fn true_() -> bool {
    true
}

#[native("fn:false() as xs:boolean")]
fn false_() -> bool {
    false
}

#[native("fn:boolean($input as item()*) as xs:boolean")]
fn boolean(input: &Value) -> Result<bool> {
    input.truth()
}

#[native("fn:not($input as item()*) as xs:boolean")]
fn not(input: &Value) -> Result<bool> {
    Ok(!input.truth()?)
}
