//! Python objects as the engine's values.

use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{
    PyBool, PyByteArray, PyBytes, PyDict, PyFloat, PyFrozenSet, PyInt, PyIterator, PyList, PyMapping, PyRange, PySet,
    PyString, PyTuple,
};
use xq4::{Item, Value};

use crate::error::{self, OrRaise};
use crate::node::Node;
use crate::read::Data;
use crate::{gil, nesting, to_python};

pub fn value(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    convert(object, 0)
}

fn convert(object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Value> {
    if let Some(value) = leaf(object)? {
        return Ok(value);
    }
    let depth = nesting::descend(object.py(), depth)?;
    if object.is_instance_of::<PyList>() {
        Ok(Item::array(members(object, depth)?).into())
    } else if object.is_instance_of::<PyDict>() {
        map(object, depth)
    } else if is_sequence(object) {
        members(object, depth).map(Value::from)
    } else if object.is_instance_of::<PyMapping>() {
        map(object, depth)
    } else {
        rare_leaf(object)
    }
}

/// Not every iterable: an lxml element, say, would silently become its children.
fn is_sequence(object: &Bound<'_, PyAny>) -> bool {
    object.is_instance_of::<PyTuple>()
        || object.is_instance_of::<PyIterator>()
        || object.is_instance_of::<PyRange>()
        || object.is_instance_of::<PySet>()
        || object.is_instance_of::<PyFrozenSet>()
}

fn members(container: &Bound<'_, PyAny>, depth: usize) -> PyResult<Vec<Value>> {
    let mut members = Vec::new();
    for member in container.try_iter()? {
        // An iterator need not end.
        container.py().check_signals()?;
        members.push(convert(&member?, depth)?);
    }
    Ok(members)
}

fn map(mapping: &Bound<'_, PyAny>, depth: usize) -> PyResult<Value> {
    let (py, mut entries) = (mapping.py(), Vec::new());
    for entry in mapping.call_method0(intern!(py, "items"))?.try_iter()? {
        let (key, value): (Bound<PyAny>, Bound<PyAny>) = entry?.extract()?;
        entries.push((convert(&key, depth)?, convert(&value, depth)?));
    }
    distinct_map(py, entries)
}

#[inline(never)]
fn distinct_map(py: Python<'_>, entries: Vec<(Value, Value)>) -> PyResult<Value> {
    let count = entries.len();
    let map = Item::map(entries).or_raise(py)?;
    if map.entries().is_some_and(|entries| entries.count() < count) {
        return Err(error::new(py, "XQDY0137", "two keys of a dict are the same key in a map"));
    }
    Ok(map.into())
}

/// The leaves are kept apart so that the frames of the recursion stay small.
#[inline(never)]
fn leaf(object: &Bound<'_, PyAny>) -> PyResult<Option<Value>> {
    Ok(Some(if let Ok(node) = object.cast_exact::<Node>() {
        (&node.get().0).into()
    } else if let Ok(text) = object.cast::<PyString>() {
        text.to_str()?.into()
    } else if object.is_none() {
        Value::default()
    } else if let Ok(truth) = object.cast_exact::<PyBool>() {
        truth.is_true().into()
    } else if object.is_instance_of::<PyInt>() {
        integer(object)?
    } else if let Ok(number) = object.cast::<PyFloat>() {
        number.value().into()
    } else if let Ok(data) = object.cast_exact::<Data>() {
        // A thread parses it on first use.
        let document = &data.get().0;
        gil::released(object.py(), || document.into())
    } else {
        return Ok(None);
    }))
}

#[inline(never)]
fn rare_leaf(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    static LEXICAL_FORM: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = object.py();
    if let Ok(bytes) = object.cast::<PyBytes>() {
        return Ok(Item::binary(bytes.as_bytes()).into());
    }
    if let Ok(bytes) = object.cast::<PyByteArray>() {
        return Ok(Item::binary(bytes.to_vec()).into());
    }
    if object.is_instance(to_python::decimal_class(py)?)? {
        return number("xs:decimal", object);
    }
    let form = LEXICAL_FORM.import(py, "xq4._temporal", "lexical_form")?.call1((object,))?;
    match form.extract::<Option<(String, String)>>()? {
        Some((type_name, text)) => Item::parse(&type_name, &text).map(Value::from).or_raise(py),
        None => {
            Err(PyTypeError::new_err(format!("xq4 has no value for an object of type {}", object.get_type().name()?)))
        }
    }
}

fn integer(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    match object.extract::<i64>() {
        Ok(small) => Ok(small.into()),
        // `str` refuses an `int` of more than 4,300 digits, but `Decimal` takes any.
        Err(_) => number("xs:integer", &to_python::decimal_class(object.py())?.call1((object,))?),
    }
}

fn number(type_name: &str, decimal: &Bound<'_, PyAny>) -> PyResult<Value> {
    let digits: String = decimal.call_method1(intern!(decimal.py(), "__format__"), ("f",))?.extract()?;
    Item::parse(type_name, &digits).map(Value::from).or_raise(decimal.py())
}
