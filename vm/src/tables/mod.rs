//! Rows that are gathered in order to be sorted, grouped or searched.

mod corners;
mod join;
mod keys;
pub(crate) mod members;
pub(crate) mod memo;
pub mod sort;
pub(crate) mod table;
mod texts;
