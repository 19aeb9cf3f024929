//! What belongs to one run of a program: its context, and each program that it has loaded.

pub(crate) mod context;
pub(crate) mod unit;
