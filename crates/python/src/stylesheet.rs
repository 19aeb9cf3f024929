//! The native half of the class `Stylesheet`, which holds a `Query` that no user sees.

use std::path::PathBuf;
use std::sync::mpsc;

use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyBytes, PyDict, PyList, PyString};
use xq4::{Catalog, Compiler, FileSystem, Run, Stylesheet};

use crate::allowance::Allowance;
use crate::directory::{Directory, NoFiles};
use crate::error::{self, OrRaise};
use crate::from_python::Converter;
use crate::node::Node;
use crate::query::{Context, Query, Variables, compile_with, with};
use crate::{gil, to_python};

#[derive(FromPyObject)]
pub enum Module {
    Text(PyBackedStr),
    Bytes(PyBackedBytes),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings<'py> {
    name: Option<String>,
    template: Option<String>,
    mode: Option<String>,
    static_parameters: Bound<'py, PyDict>,
    packages: Vec<PathBuf>,
    catalogs: Vec<PathBuf>,
    assertions: bool,
    allow_directory: Option<PathBuf>,
}

/// The work of the constructor of `xq4.Stylesheet`, which has checked the options and gives all of them.
#[pyfunction]
pub fn compile_stylesheet(module: Module, options: Bound<'_, PyDict>) -> PyResult<Query> {
    let (py, settings) = (options.py(), options.extract::<Settings>()?);
    let mut stylesheet = match module {
        Module::Text(text) => Stylesheet::from_text(&*text),
        Module::Bytes(bytes) => Stylesheet::from_bytes(&*bytes),
    };
    stylesheet = with(stylesheet, settings.template, Stylesheet::template);
    stylesheet = with(stylesheet, settings.mode, Stylesheet::mode).assertions(settings.assertions);
    stylesheet = settings.packages.iter().map(FileSystem::uri_of).fold(stylesheet, Stylesheet::package);
    let mut converter = Converter::new(Allowance { deadline: None, memory: None });
    for (name, value) in settings.static_parameters {
        stylesheet = stylesheet.static_parameter(name.extract::<String>()?, converter.value(&value)?);
    }
    let (name, catalogs, directory) = (settings.name, settings.catalogs, settings.allow_directory);
    let compile = |compiler: Compiler| {
        let catalog = catalogs.iter().try_fold(Catalog::new(), Catalog::path)?;
        let compiler = match directory.map(FileSystem::directory) {
            _ if catalogs.is_empty() => compiler,
            Some(files) => compiler.resolver(catalog.over(Directory(files))),
            None => compiler.resolver(catalog.over(NoFiles)),
        };
        with(compiler, name, Compiler::source_name).xslt(&stylesheet)
    };
    compile_with(PyString::new(py, ""), options, true, |compiler| py.detach(|| compile(compiler)).or_raise(py))
}

/// The URI, the value, the serialization and its encoding.
type Written<'py> = (String, Bound<'py, PyAny>, Bound<'py, PyBytes>, String);

/// Gives the principal result and then the others. The content and code of each message go to `messages`, even if the
/// run fails.
#[pyfunction]
pub fn transform<'py>(
    query: &Query,
    source: Option<&Context<'py>>,
    parameters: &Variables<'py>,
    output_uri: Option<String>,
    messages: &Bound<'py, PyList>,
) -> PyResult<Vec<Written<'py>>> {
    let (py, (sender, received)) = (messages.py(), mpsc::channel());
    let write_all = |run: Run| {
        let run = run.output(query.output.clone()).on_message(move |message| drop(sender.send(message)));
        let write = |result: xq4::ResultDocument| {
            let mut bytes = Vec::new();
            result.write(&mut bytes).map(|()| (result, bytes))
        };
        with(run, output_uri, Run::output_uri).transform()?.into_iter().map(write).collect::<xq4::Result<Vec<_>>>()
    };
    let results = query.with_run(source, Some(parameters), |run, companion| {
        companion.step(py, query, || gil::released(py, || write_all(run)))
    });
    for message in received.try_iter() {
        messages.append((Node(message.content().clone()), message.code().map(error::code_of)))?;
    }
    let convert = |(result, bytes): (xq4::ResultDocument, Vec<u8>)| {
        let value = to_python::value(py, result.value())?;
        Ok((result.uri().into(), value, PyBytes::new(py, &bytes), result.encoding().into()))
    };
    results?.into_iter().map(convert).collect()
}
