//! Functions on booleans.

use xq4_vm::native;
use xq4_xdm::{Result, Value};

pub const FUNCTIONS: crate::Family = &[TRUE, FALSE, BOOLEAN, NOT];

#[native("fn:true() as xs:boolean", intrinsic(True))]
fn true_() -> bool {
    true
}

#[native("fn:false() as xs:boolean", intrinsic(False))]
fn false_() -> bool {
    false
}

#[native("fn:boolean($input as item()*) as xs:boolean", intrinsic(Boolean))]
fn boolean(input: &Value) -> Result<bool> {
    input.truth()
}

#[native("fn:not($input as item()*) as xs:boolean", intrinsic(Not))]
fn not(input: &Value) -> Result<bool> {
    Ok(!input.truth()?)
}
