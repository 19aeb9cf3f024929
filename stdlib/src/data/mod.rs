//! Functions on sequences, nodes, maps, arrays and functions.

mod boolean;

use crate::Family;

pub const FAMILIES: &[Family] = &[boolean::FUNCTIONS];

pub const RECORDS: &[&str] = &[];
