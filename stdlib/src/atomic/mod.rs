//! Functions on the atomic values that are not text: numbers, booleans, dates, names and binary data.

mod binary;
mod boolean;
mod calendar;
mod duration;
mod math;
pub mod number;
mod qname;
mod random;
mod timezone;
mod types;

pub const FAMILIES: &[crate::Family] = &[
    boolean::FUNCTIONS,
    number::FUNCTIONS,
    math::FUNCTIONS,
    random::FUNCTIONS,
    calendar::FUNCTIONS,
    duration::FUNCTIONS,
    timezone::FUNCTIONS,
    qname::FUNCTIONS,
    types::FUNCTIONS,
    binary::FUNCTIONS,
    binary::bits::FUNCTIONS,
    binary::packing::FUNCTIONS,
    binary::text::FUNCTIONS,
];

pub const RECORDS: &[&str] = &[number::DIVISION_RECORD, calendar::DATE_TIME_RECORD, random::RECORD, types::RECORD];
