//! Functions on XML nodes and JSON nodes.

pub mod accessors;
mod element_map;
mod path;
pub mod validation;

pub const FAMILIES: &[crate::Family] =
    &[accessors::FUNCTIONS, path::FUNCTIONS, element_map::FUNCTIONS, validation::FUNCTIONS];

pub const RECORDS: &[&str] =
    &[accessors::LOCATION_RECORD, element_map::ATTRIBUTE_RECORD, element_map::ELEMENT_RECORD, validation::RECORD];
