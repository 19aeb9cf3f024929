//! Functions on sequences of any items.

mod aggregate;
pub mod basic;
pub mod deep_equal;
mod distinct;
pub mod higher_order;
mod searched;
mod sort;

pub const FAMILIES: &[crate::Family] = &[
    basic::FUNCTIONS,
    aggregate::FUNCTIONS,
    distinct::FUNCTIONS,
    deep_equal::FUNCTIONS,
    higher_order::FUNCTIONS,
    sort::FUNCTIONS,
];

pub const RECORDS: &[&str] = &[sort::ARRAY_KEY_RECORD, sort::KEY_RECORD];
