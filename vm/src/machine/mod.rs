//! The machine itself: the dispatch loop, and the registers, frames, loops and sinks that it works on.

pub(crate) mod catch;
pub(crate) mod fiber;
mod interpreter;
pub mod lazy;
mod loops;
pub(crate) mod sink;
pub(crate) mod stack;
pub(crate) mod store;
