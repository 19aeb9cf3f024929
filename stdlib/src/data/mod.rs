//! Functions on sequences, nodes, maps, arrays and functions.

mod aggregate;
mod array;
mod boolean;
mod callback;
mod context;
mod deep_equal;
mod diagnostics;
mod distinct;
mod function;
mod higher_order;
mod map;
mod node;
mod path;
mod sequence;
mod sort;

use crate::Family;

pub const FAMILIES: &[Family] = &[
    aggregate::FUNCTIONS,
    array::FUNCTIONS,
    boolean::FUNCTIONS,
    context::FUNCTIONS,
    deep_equal::FUNCTIONS,
    diagnostics::FUNCTIONS,
    distinct::FUNCTIONS,
    function::FUNCTIONS,
    higher_order::FUNCTIONS,
    map::FUNCTIONS,
    node::FUNCTIONS,
    path::FUNCTIONS,
    sequence::FUNCTIONS,
    sort::FUNCTIONS,
];

pub const RECORDS: &[&str] = &[node::LOCATION_RECORD, sort::ARRAY_KEY_RECORD, sort::KEY_RECORD];
