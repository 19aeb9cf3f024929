//! Keeps the conversion of containers from overflowing the stack or running without end.

use pyo3::prelude::*;

use crate::error;

/// Python's own default limit on recursion.
const MAX_DEPTH: usize = 1000;
/// A thread with a small stack may not reach `MAX_DEPTH`. This much is kept for converting a leaf or raising the error.
const STACK_RESERVE: usize = 64 * 1024;

/// The depth of the members of a container at `depth`.
pub fn descend(py: Python<'_>, depth: usize) -> PyResult<usize> {
    if depth == MAX_DEPTH || stacker::remaining_stack().is_some_and(|left| left < STACK_RESERVE) {
        return Err(error::new(py, "XPDY0130", format!("a value contains itself or is nested more than {depth} deep")));
    }
    // Containers that share their members can have more parts than could ever be copied.
    py.check_signals()?;
    Ok(depth + 1)
}
