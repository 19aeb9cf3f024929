//! Reading documents.

use std::path::PathBuf;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict, PyString};
use xq4::{Document, FileSystem, Format, JsonNumbers, Reader};

use crate::advice;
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
    parse(source, Some(Format::Xml), options)
}

/// Parses HTML as a browser does, and returns its document node.
#[pyfunction]
#[pyo3(signature = (source, /, **options))]
pub fn parse_html(source: &Bound<'_, PyAny>, options: Option<&Options>) -> PyResult<Py<PyAny>> {
    parse(source, Some(Format::Html), options)
}

/// Parses JSON.
#[pyfunction]
#[pyo3(signature = (source, /, **options))]
pub fn parse_json(source: &Bound<'_, PyAny>, options: Option<&Options>) -> PyResult<Py<PyAny>> {
    parse(source, Some(Format::Json), options)
}

/// Parses a table, and returns its rows as maps.
#[pyfunction]
#[pyo3(signature = (source, /, **options))]
pub fn parse_csv(source: &Bound<'_, PyAny>, options: Option<&Options>) -> PyResult<Py<PyAny>> {
    parse(source, Some(Format::Csv), options)
}

/// Reads a path or a file object, by default in the format that its extension or else its content shows.
#[pyfunction]
#[pyo3(signature = (path, /, **options))]
pub fn load(path: &Bound<'_, PyAny>, options: Option<&Options>) -> PyResult<Py<PyAny>> {
    // Some libraries' paths have a `read` too.
    if path.hasattr("read")? && !path.hasattr("__fspath__")? {
        return parse(path, None, options);
    }
    let (py, reader, path) = (path.py(), configured(Reader::new(), options)?, path.extract::<PathBuf>()?);
    wrap(py, py.detach(|| reader.path(path)))
}

fn parse(source: &Bound<'_, PyAny>, format: Option<Format>, options: Option<&Options>) -> PyResult<Py<PyAny>> {
    let (py, mut reader) = (source.py(), format.into_iter().fold(Reader::new(), Reader::format));
    let mut content = source.clone();
    if !source.is_instance_of::<PyString>() && !source.is_instance_of::<PyBytes>() {
        if source.hasattr("read")? {
            reader = source.getattr("name").and_then(|name| name.extract()).into_iter().fold(reader, of_file);
            content = source.call_method0("read")?;
        } else if format == Some(Format::Xml) {
            let xml = py.import("xq4._foreign")?.call_method1("source_text", (source,))?;
            content = if xml.is_none() { content } else { xml };
        }
    }
    let reader = configured(reader, options)?;
    if let Ok(text) = content.cast::<PyString>() {
        let text = text.to_str()?;
        return wrap(py, py.detach(|| reader.text(text)));
    }
    let Ok(bytes) = content.extract::<PyBackedBytes>() else {
        let found = content.get_type().name()?;
        return Err(PyTypeError::new_err(format!("expected str or bytes, or a file object, not {found}")));
    };
    wrap(py, py.detach(|| reader.bytes(&bytes)))
}

/// The reader for a file object with this name.
pub fn of_file(reader: Reader, name: PathBuf) -> Reader {
    let reader = if name.is_file() { reader.uri(FileSystem::uri_of(&name)) } else { reader };
    if name.as_os_str().is_empty() { reader } else { reader.name(name.display().to_string()).file_name(name) }
}

pub fn wrap(py: Python<'_>, document: xq4::Result<Document>) -> PyResult<Py<PyAny>> {
    let document = document.or_raise(py)?;
    advice::warn_of_notes(py, document.notes())?;
    match document.root() {
        Some(root) => Node(root).into_py_any(py),
        None => Data(document).into_py_any(py),
    }
}

pub fn configured(reader: Reader, options: Option<&Options>) -> PyResult<Reader> {
    options.into_iter().flatten().try_fold(reader, |reader, (name, value)| {
        Ok(match name.extract::<&str>()? {
            "format" | "encoding" | "separator" | "json_numbers" | "member" if value.is_none() => reader,
            "format" => reader.format(format_named(value.extract()?)?),
            "encoding" => reader.encoding(value.extract::<String>()?),
            "separator" => reader.separator(value.extract()?),
            // To pandas, `None` means that there is no header, so taking it for the default would lose a row.
            "header" => reader.header(value.extract::<Option<usize>>()?.unwrap_or(0)),
            "json_numbers" => reader.json_numbers(numbers_named(value.extract()?)?),
            "skip_bad_records" => reader.skip_bad_records(value.extract()?),
            "member" => reader.member(value.extract::<String>()?),
            "max_expansion" => reader.max_expansion(value.extract()?),
            "threads" => reader.threads(value.extract()?),
            "uri" => reader.uri(value.extract::<String>()?),
            "positions" => reader.positions(value.extract()?),
            "external_entities" => reader.external_entities(value.extract()?),
            "max_depth" => reader.max_depth(value.extract()?),
            "max_entity_expansion" => reader.max_entity_expansion(value.extract()?),
            other => return Err(PyTypeError::new_err(format!("unexpected keyword argument '{other}'"))),
        })
    })
}

fn numbers_named(name: &str) -> PyResult<JsonNumbers> {
    Ok(match name {
        "double" => JsonNumbers::Double,
        "decimal" => JsonNumbers::Decimal,
        "adaptive" => JsonNumbers::Adaptive,
        _ => return Err(PyValueError::new_err(format!("json_numbers is double, decimal or adaptive, not '{name}'"))),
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
