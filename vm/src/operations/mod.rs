//! What instructions do to values, in the cases that the dispatch loop does not handle itself.

pub(crate) mod arithmetic;
pub(crate) mod comparison;
mod construct;
pub(crate) mod containers;
mod filter;
pub(crate) mod operate;
