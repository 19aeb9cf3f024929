//! Calls of function items and of native functions. Calls of declared functions are in the dispatch loop.

pub(crate) mod dynamic_call;
pub(crate) mod function_items;
pub(crate) mod methods;
pub(crate) mod native;
