//! `fn:generator` and the `gn:` functions, which are extensions to the specification.
//!
//! A function reads its arguments into native [`stage::Generator`]s, and `record` turns its result into a map again.

mod consume;
mod record;
mod seen;
mod sources;
mod stage;
mod transform;

use xq4_xdm::{Error, err};

use crate::Family;

pub const FAMILIES: &[Family] = &[consume::FUNCTIONS, record::FUNCTIONS, sources::FUNCTIONS, transform::FUNCTIONS];

#[cold]
fn not_initialized() -> Error {
    err!(FOGR0001, "the generator is not initialized; call `move-next` on it first")
}

#[cold]
fn exhausted() -> Error {
    err!(FOGR0002, "the generator has no more values")
}
