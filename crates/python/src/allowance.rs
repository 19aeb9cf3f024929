//! The limits of a run, as they apply to Python iterators that are read for it. The engine sees only the result.

use std::cell::Cell;
use std::time::Instant;

use pyo3::prelude::*;

use crate::error;

/// With no memory limit, the engine lets no sequence grow to this size either.
const MAX_SEQUENCE: usize = 1 << 30;

#[derive(Clone, Copy, Default)]
pub struct Allowance {
    pub deadline: Option<Instant>,
    pub memory: Option<usize>,
}

thread_local! {
    /// That of the run which may now call a Python function.
    static CURRENT: Cell<Allowance> = Cell::default();
}

impl Allowance {
    pub fn current() -> Allowance {
        CURRENT.get()
    }

    /// Makes it the current one during some work.
    pub fn during<T>(self, work: impl FnOnce() -> T) -> T {
        let outer = CURRENT.replace(self);
        let outcome = work();
        CURRENT.set(outer);
        outcome
    }

    /// Fails if the time is up, or if that many items with that many bytes of their own are too much.
    pub fn check(self, py: Python<'_>, items: usize, bytes: usize) -> PyResult<()> {
        let size = items * size_of::<xq4::Value>();
        let cause = match self.memory {
            _ if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) => "ran out of time",
            Some(limit) if size + bytes > limit => "needs more memory than its limit",
            None if size >= MAX_SEQUENCE => "needs 1 GiB of memory or more",
            _ => return Ok(()),
        };
        Err(error::new(py, "XPDY0130", format!("the query {cause} while it reads a Python iterator")))
    }
}
