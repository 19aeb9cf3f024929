//! Functions that inspect, call, find or load other functions.

pub mod dynamic;
pub mod items;

pub const FAMILIES: &[crate::Family] = &[items::FUNCTIONS, dynamic::FUNCTIONS];

pub const RECORDS: &[&str] = &[dynamic::MODULE_RECORD];
