//! Functions on maps and arrays.

mod array;
pub mod map;

pub const FAMILIES: &[crate::Family] = &[map::FUNCTIONS, array::FUNCTIONS];
