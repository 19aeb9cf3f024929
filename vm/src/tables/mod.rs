//! Rows that are gathered in order to be sorted, grouped or searched.

mod join;
pub(crate) mod members;
pub mod sort;
pub(crate) mod table;
mod texts;
