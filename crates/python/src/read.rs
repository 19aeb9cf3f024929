//! Reading documents.

use std::path::PathBuf;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyDict, PyString};
use xq4::{Document, Format, Reader};

use crate::error::OrRaise;
use crate::node::Node;

/// JSON, CSV or text in the engine's own form, to be the context or a variable of any number of runs.
#[pyclass(module = "xq4", frozen)]
pub struct Data(pub Document);

type Options<'py> = Bound<'py, PyDict>;

/// Parses XML, and returns its document node.
#[pyfunction]
#[pyo3(signature = (source, /, **options))]
pub fn parse_xml(source: &Bound<'_, PyAny>, options: Option<&Options>) -> PyResult<Py<PyAny>> {
    parse(source, reader(options)?.format(Format::Xml))
}

/// Parses HTML as a browser does, and returns its document node.
#[pyfunction]
#[pyo3(signature = (source, /, **options))]
pub fn parse_html(source: &Bound<'_, PyAny>, options: Option<&Options>) -> PyResult<Py<PyAny>> {
    parse(source, reader(options)?.format(Format::Html))
}

/// Parses JSON.
#[pyfunction]
#[pyo3(signature = (source, /, **options))]
pub fn parse_json(source: &Bound<'_, PyAny>, options: Option<&Options>) -> PyResult<Py<PyAny>> {
    parse(source, reader(options)?.format(Format::Json))
}

/// Reads a file, by default in the format that its extension or else its content shows.
#[pyfunction]
#[pyo3(signature = (path, /, *, format = None, **options))]
pub fn load(py: Python<'_>, path: PathBuf, format: Option<&str>, options: Option<&Options>) -> PyResult<Py<PyAny>> {
    let mut reader = reader(options)?;
    if let Some(name) = format {
        reader = reader.format(format_named(name)?);
    }
    wrap(py, py.detach(|| reader.path(path)))
}

fn parse(source: &Bound<'_, PyAny>, reader: Reader) -> PyResult<Py<PyAny>> {
    let py = source.py();
    if let Ok(text) = source.cast::<PyString>() {
        let text = text.to_str()?;
        return wrap(py, py.detach(|| reader.text(text)));
    }
    let Ok(bytes) = source.extract::<PyBackedBytes>() else {
        return Err(PyTypeError::new_err(format!("expected str or bytes, not {}", source.get_type().name()?)));
    };
    wrap(py, py.detach(|| reader.bytes(&bytes)))
}

fn wrap(py: Python<'_>, document: xq4::Result<Document>) -> PyResult<Py<PyAny>> {
    let document = document.or_raise(py)?;
    match document.root() {
        Some(root) => Node(root).into_py_any(py),
        None => Data(document).into_py_any(py),
    }
}

fn reader(options: Option<&Options>) -> PyResult<Reader> {
    options.into_iter().flatten().try_fold(Reader::new(), |reader, (name, value)| {
        Ok(match name.extract::<&str>()? {
            "uri" => reader.uri(value.extract::<String>()?),
            "positions" => reader.positions(value.extract()?),
            "external_entities" => reader.external_entities(value.extract()?),
            "max_depth" => reader.max_depth(value.extract()?),
            "max_entity_expansion" => reader.max_entity_expansion(value.extract()?),
            other => return Err(PyTypeError::new_err(format!("unexpected keyword argument '{other}'"))),
        })
    })
}

fn format_named(name: &str) -> PyResult<Format> {
    Ok(match name {
        "xml" => Format::Xml,
        "html" => Format::Html,
        "json" => Format::Json,
        "jsonl" => Format::JsonLines,
        "csv" => Format::Csv,
        "text" => Format::Text,
        _ => return Err(PyValueError::new_err(format!("format is xml, html, json, jsonl, csv or text, not '{name}'"))),
    })
}
