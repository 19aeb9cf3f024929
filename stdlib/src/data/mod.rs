//! Functions on sequences, nodes, maps, arrays and functions.

mod aggregate;
mod array;
mod boolean;
pub mod callback;
mod context;
pub mod deep_equal;
mod diagnostics;
mod distinct;
mod dynamic;
mod element_map;
mod function;
mod higher_order;
mod map;
mod node;
mod path;
mod positions;
mod random;
pub mod records;
mod sequence;
mod sort;
mod types;

use crate::Family;

pub const FAMILIES: &[Family] = &[
    aggregate::FUNCTIONS,
    array::FUNCTIONS,
    boolean::FUNCTIONS,
    context::FUNCTIONS,
    deep_equal::FUNCTIONS,
    diagnostics::FUNCTIONS,
    distinct::FUNCTIONS,
    dynamic::FUNCTIONS,
    element_map::FUNCTIONS,
    function::FUNCTIONS,
    higher_order::FUNCTIONS,
    map::FUNCTIONS,
    node::FUNCTIONS,
    path::FUNCTIONS,
    random::FUNCTIONS,
    sequence::FUNCTIONS,
    sort::FUNCTIONS,
    types::FUNCTIONS,
];

pub const RECORDS: &[&str] = &[
    dynamic::MODULE_RECORD,
    dynamic::VALIDATION_RECORD,
    element_map::ATTRIBUTE_RECORD,
    element_map::ELEMENT_RECORD,
    node::LOCATION_RECORD,
    random::RECORD,
    sort::ARRAY_KEY_RECORD,
    sort::KEY_RECORD,
    types::RECORD,
];
