//! Functions that read resources, parse formats and serialize.

mod collection;
mod csv;
mod environment;
mod html;
mod ixml;
mod json;
mod serialize;
pub mod source;
mod text;
pub mod xml;

use crate::Family;

pub const FAMILIES: &[Family] = &[
    collection::FUNCTIONS,
    csv::FUNCTIONS,
    environment::FUNCTIONS,
    html::FUNCTIONS,
    ixml::FUNCTIONS,
    json::FUNCTIONS,
    serialize::FUNCTIONS,
    text::FUNCTIONS,
    xml::FUNCTIONS,
];

pub const RECORDS: &[&str] = &[csv::RECORD];
