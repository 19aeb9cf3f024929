//! The iterator that `Query.run` returns.

use std::cell::RefCell;
use std::sync::mpsc::{Receiver, Sender, channel};

use pyo3::exceptions::{PyRuntimeError, PyStopIteration};
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};
use send_wrapper::SendWrapper;

use crate::query::{Companion, Query};
use crate::{gil, to_python};

enum Progress {
    Unstarted(Box<xq4::Items>),
    Started(Box<xq4::Items>),
    Ended,
}

/// A run can be used and dropped only on the thread that began it.
type LocalRun = SendWrapper<RefCell<Progress>>;

thread_local! {
    /// The runs of this thread that other threads have let go of.
    static RETURNED: (Sender<LocalRun>, Receiver<LocalRun>) = channel();
}

/// The items of a result, computed as they are read.
#[pyclass(module = "xq4._native", frozen)]
pub struct Results {
    /// It is taken only to be dropped.
    run: Option<LocalRun>,
    home: Sender<LocalRun>,
    /// It owns the callables that the run calls.
    query: Py<Query>,
    companion: Companion,
}

impl Results {
    pub fn new(query: Py<Query>, items: xq4::Items, companion: Companion) -> Results {
        let home = RETURNED.with(|(home, returned)| {
            returned.try_iter().for_each(drop);
            home.clone()
        });
        Results {
            run: Some(SendWrapper::new(RefCell::new(Progress::Unstarted(Box::new(items))))),
            home,
            query,
            companion,
        }
    }
}

#[pymethods]
impl Results {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let Some(run) = self.run.as_ref().filter(|run| run.valid()) else {
            return Err(PyRuntimeError::new_err("a result can be read only on the thread that called run()"));
        };
        let mut progress = run.try_borrow_mut().map_err(|_| PyRuntimeError::new_err("the query is already running"))?;
        let (is_first, mut items) = match std::mem::replace(&mut *progress, Progress::Ended) {
            Progress::Unstarted(items) => (true, items),
            Progress::Started(items) => (false, items),
            Progress::Ended => return Ok(None),
        };
        let next = self.companion.step(py, self.query.get(), || {
            if is_first { gil::released(py, || items.next()) } else { gil::released_if_slow(py, &mut items) }
                .transpose()
        });
        let Some(item) = next.map_err(|exception| unmistakable(py, exception))? else { return Ok(None) };
        *progress = Progress::Started(items);
        to_python::item(py, &item).map(Some)
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.query)
    }
}

/// A `StopIteration` from a function of the query would pass for the end of the result. Generators do the same.
fn unmistakable(py: Python<'_>, exception: PyErr) -> PyErr {
    if !exception.is_instance_of::<PyStopIteration>(py) {
        return exception;
    }
    let wrapper = PyRuntimeError::new_err("a function that the query called raised StopIteration");
    wrapper.set_cause(py, Some(exception));
    wrapper
}

impl Drop for Results {
    fn drop(&mut self) {
        if let Some(run) = self.run.take().filter(|run| !run.valid()) {
            // Once its thread has ended, nothing may free it.
            self.home.send(run).unwrap_or_else(std::mem::forget);
        }
    }
}
