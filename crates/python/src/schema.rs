//! The native half of the class `Schema`.

use std::path::PathBuf;
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::PyDict;
use xq4::{Catalog, FileSystem, Format, Reader, SchemaCompiler};

use crate::directory::NoFiles;
use crate::error::OrRaise;
use crate::{gil, read};

#[pyclass(module = "xq4._native", frozen)]
pub struct CompiledSchema(xq4::Schema);

/// A `str` is always text here. The Python half has made paths into `pathlib.Path`.
#[derive(FromPyObject)]
pub enum Source {
    Text(PyBackedStr),
    Bytes(PyBackedBytes),
    Path(PathBuf),
}

/// The code, message, path, source, line and column.
type Fault = (String, String, String, Option<String>, usize, usize);

#[pyfunction]
pub fn compile_schema(
    py: Python<'_>,
    paths: Vec<PathBuf>,
    text: Option<&str>,
    allow_directory: Option<PathBuf>,
    catalogs: Vec<PathBuf>,
    follow_hints: bool,
) -> PyResult<CompiledSchema> {
    let compile = || {
        let catalog = catalogs.iter().try_fold(Catalog::new(), Catalog::path)?;
        let compiler = match allow_directory.map(FileSystem::directory) {
            Some(files) => SchemaCompiler::new().base_uri(files.base_uri()).resolver(catalog.over(files)),
            None => SchemaCompiler::new().resolver(catalog.over(NoFiles)),
        };
        let compiler = paths.iter().fold(compiler.follow_hints(follow_hints), SchemaCompiler::path);
        text.into_iter().fold(compiler, SchemaCompiler::text).compile()
    };
    py.detach(compile).map(CompiledSchema).or_raise(py)
}

#[pymethods]
impl CompiledSchema {
    fn annotate(&self, py: Python<'_>, source: Source, options: &Bound<'_, PyDict>) -> PyResult<Py<PyAny>> {
        let reader = read::configured(Reader::new().format(Format::Xml).positions(true), Some(options))?;
        let typed = py.detach(|| {
            let document = match &source {
                Source::Text(text) => reader.text(text),
                Source::Bytes(bytes) => reader.bytes(bytes),
                Source::Path(path) => reader.path(path),
            };
            self.0.validate().stop_when(gil::checkpoint).annotate(&document?)
        });
        read::wrap(py, typed)
    }

    fn validate(
        &self,
        py: Python<'_>,
        source: Source,
        max_faults: Option<usize>,
        timeout: Option<f64>,
        options: &Bound<'_, PyDict>,
    ) -> PyResult<Vec<Fault>> {
        let reader = read::configured(Reader::new(), Some(options))?;
        let report = py.detach(|| {
            let mut validation = self.0.validate().reader(reader).stop_when(gil::checkpoint);
            if let Some(seconds) = timeout {
                validation = validation.timeout(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
            }
            let validation = validation.max_faults(max_faults.unwrap_or(usize::MAX));
            match &source {
                Source::Text(text) => validation.text(text),
                Source::Bytes(bytes) => validation.read(&**bytes),
                Source::Path(path) => validation.path(path),
            }
        });
        let as_tuple = |fault: &xq4::Fault| {
            let source = fault.source().map(str::to_owned);
            (fault.code().into(), fault.message().into(), fault.path().into(), source, fault.line(), fault.column())
        };
        Ok(report.or_raise(py)?.faults().iter().map(as_tuple).collect())
    }
}
