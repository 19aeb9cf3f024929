//! What stylesheets need at run time.
//!
//! A function in the `fn` namespace here is one that XSLT adds to XPath. One with the prefix `local` is either a function
//! of EXSLT or does part of the work of an instruction, and only the compiler can call it by that name.

mod accumulators;
mod candidates;
mod construction;
pub(crate) mod documents;
mod evaluation;
mod exslt;
mod grouping;
mod keys;
mod messages;
mod numbering;
mod parameters;
mod results;
mod sorting;
mod substrings;
mod transform;
mod transformation;

pub use results::ResultDocument;
pub(crate) const TRANSFORM: xq4_vm::Native = transform::FUNCTIONS[0];
pub use transformation::{Inputs, Streaming, run};
use xq4_xdm::Value;

use crate::Family;

pub(crate) const FAMILIES: &[Family] = &[
    parameters::FUNCTIONS,
    construction::FUNCTIONS,
    sorting::FUNCTIONS,
    grouping::FUNCTIONS,
    keys::FUNCTIONS,
    numbering::FUNCTIONS,
    substrings::FUNCTIONS,
    accumulators::FUNCTIONS,
    documents::FUNCTIONS,
    messages::FUNCTIONS,
    results::FUNCTIONS,
    evaluation::FUNCTIONS,
    exslt::common::FUNCTIONS,
    exslt::dates::FUNCTIONS,
    exslt::math::FUNCTIONS,
    exslt::strings::FUNCTIONS,
];

/// The members of an array that compiled code has made in order to pass several values as one.
fn members(array: &Value) -> &[Value] {
    if let Value::Array(array) = array { array.members() } else { &[] }
}

fn tuple<const N: usize>(members: [Value; N]) -> Value {
    Value::Array(members.into_iter().collect())
}
