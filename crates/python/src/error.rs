//! Errors, in both directions.

use std::cell::Cell;

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;

use crate::{advice, to_python};

const STANDARD_CODES: &str = "http://www.w3.org/2005/xqt-errors";

thread_local! {
    /// The Python exception for which a run is ending.
    static CARRIED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

fn class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "xq4._error", "Error")
}

/// Keeps an exception until the run has ended, and gives an error that ends it whatever `try` surrounds it.
pub fn carry(exception: PyErr) -> xq4::Error {
    CARRIED.set(Some(exception));
    xq4::Error::new("XPDY0130", "the query was ended by a Python exception")
}

/// An `xq4.Error` becomes an error that the query can catch. Any other exception ends the run.
pub fn from_exception(py: Python<'_>, exception: PyErr) -> xq4::Error {
    let value = exception.value(py);
    let text = |name| value.getattr(name)?.extract::<String>();
    match (class(py).and_then(|class| value.is_instance(class)), text("code"), text("message")) {
        (Ok(true), Ok(code), Ok(message)) => xq4::Error::new(&code, message),
        _ => carry(exception),
    }
}

/// An `xq4.Error` of the binding's own.
pub fn new(py: Python<'_>, code: &str, message: impl std::fmt::Display) -> PyErr {
    describe(py, &xq4::Error::new(code, message), "").unwrap_or_else(|failure| failure)
}

/// Raises an exception that has been [carried](carry) although the run went on to its end.
pub fn raise_carried() -> PyResult<()> {
    CARRIED.take().map_or(Ok(()), Err)
}

pub trait OrRaise<T>: Sized {
    /// Turns the engine's error into an `xq4.Error`, or into the exception that it carries.
    fn or_raise(self, py: Python<'_>) -> PyResult<T> {
        self.or_raise_with(py, |_| String::new())
    }

    /// The same, with a hint after the message.
    fn or_raise_with(self, py: Python<'_>, hint: impl FnOnce(&xq4::Error) -> String) -> PyResult<T>;
}

impl<T> OrRaise<T> for xq4::Result<T> {
    fn or_raise_with(self, py: Python<'_>, hint: impl FnOnce(&xq4::Error) -> String) -> PyResult<T> {
        self.map_err(|error| {
            let carried = CARRIED.take().filter(|_| error.kind() == xq4::ErrorKind::Limit);
            carried.unwrap_or_else(|| describe(py, &error, &hint(&error)).unwrap_or_else(|failure| failure))
        })
    }
}

/// A code as Python sees it.
pub fn code_of(name: &xq4::QName) -> String {
    match name.namespace() {
        STANDARD_CODES => name.local().to_owned(),
        namespace => format!("Q{{{namespace}}}{}", name.local()),
    }
}

#[cold]
fn describe(py: Python<'_>, error: &xq4::Error, hint: &str) -> PyResult<PyErr> {
    let code = code_of(error.name());
    let exception = class(py)?.call1(([error.message(), &advice::remedies(error.remedies()), hint].concat(), code))?;
    if let Some(location) = error.input_location().or(error.location()) {
        exception.setattr("source", location.source())?;
        exception.setattr("line", location.line())?;
        exception.setattr("column", location.column())?;
    }
    let frames = error.stack().iter().map(|frame| format!("{} at {}", frame.function(), frame.location()));
    exception.setattr("stack", frames.collect::<Vec<_>>())?;
    // A value that Python cannot hold must not hide the error that it came with.
    if let Ok(value) = to_python::value(py, &error.value()) {
        exception.setattr("value", value)?;
    }
    Ok(PyErr::from_value(exception))
}
