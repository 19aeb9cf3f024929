//! The class `Query`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyDict, PyString};
use pyo3::{PyTraverseError, PyVisit};
use xq4::{Compiler, FileSystem, Output, Run};

use crate::directory::Directory;
use crate::error::OrRaise;
use crate::results::Results;
use crate::{allocator, from_python, functions, gil, to_python};

/// A compiled query. It is immutable, can run on many threads at once, and can be pickled.
#[pyclass(module = "xq4", frozen)]
pub struct Query {
    compiled: xq4::Query,
    limits: Limits,
    output: Output,
    /// The text that it was compiled from.
    #[pyo3(get)]
    text: Py<PyString>,
    /// The keyword arguments of `xq4.compile`.
    options: Py<PyDict>,
    /// Those that `compiled` calls, for the garbage collector to see.
    callables: Vec<Arc<Py<PyAny>>>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings<'py> {
    language: String,
    variables: Vec<String>,
    namespaces: BTreeMap<String, String>,
    functions: Bound<'py, PyDict>,
    output: BTreeMap<String, String>,
    base_uri: Option<String>,
    allow_directory: Option<PathBuf>,
    max_nesting: Option<usize>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Limits {
    #[pyo3(from_py_with = seconds)]
    timeout: Option<Duration>,
    max_memory: Option<usize>,
    max_call_depth: Option<usize>,
    max_backtracking: Option<usize>,
    max_tree_nodes: Option<usize>,
}

fn seconds(number: &Bound<'_, PyAny>) -> PyResult<Option<Duration>> {
    Ok(number.extract::<Option<f64>>()?.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)))
}

/// Applies an option of a builder if it was given.
fn with<B, T>(builder: B, option: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match option {
        Some(value) => set(builder, value),
        None => builder,
    }
}

/// The work of `xq4.compile`, which has checked the options and gives all of them.
#[pyfunction]
pub fn compile_query(text: Bound<'_, PyString>, options: Bound<'_, PyDict>) -> PyResult<Query> {
    let (py, settings) = (text.py(), options.extract::<Settings>()?);
    let compile = match settings.language.as_str() {
        "xquery" => Compiler::xquery,
        "xpath" => Compiler::xpath,
        other => return Err(PyValueError::new_err(format!("language is xquery or xpath, not '{other}'"))),
    };
    let mut compiler = settings.variables.iter().fold(Compiler::new(), Compiler::variable);
    compiler = settings.namespaces.iter().fold(compiler, |compiler, (prefix, uri)| compiler.namespace(prefix, uri));
    if let Some(files) = settings.allow_directory.map(FileSystem::directory) {
        compiler = compiler.base_uri(files.base_uri()).resolver(Directory(files));
    }
    compiler = with(compiler, settings.base_uri, Compiler::base_uri);
    compiler = with(compiler, settings.max_nesting, Compiler::max_nesting);
    let mut callables = Vec::new();
    for (signature, callable) in settings.functions {
        let callable = Arc::new(callable.unbind());
        compiler = functions::add(compiler, signature.extract()?, callable.clone());
        callables.push(callable);
    }
    let source = text.to_str()?;
    let compiled = py.detach(|| compile(&compiler, source)).or_raise(py)?;
    let output = settings.output.iter().fold(Output::new(), |output, (name, value)| output.parameter(name, value));
    if !settings.output.is_empty() {
        output.check(&compiled).or_raise(py)?;
    }
    Ok(Query {
        compiled,
        limits: options.extract()?,
        output,
        text: text.unbind(),
        options: options.unbind(),
        callables,
    })
}

type Context<'py> = Bound<'py, PyAny>;
type Variables<'py> = Bound<'py, PyDict>;

impl Query {
    /// Describes a run, and hands it to `finish`.
    fn with_run<T>(
        &self,
        context: Option<&Context>,
        variables: Option<&Variables>,
        finish: impl FnOnce(Run) -> T,
    ) -> PyResult<T> {
        let mut run = self.compiled.run();
        run = with(run, context.map(from_python::value).transpose()?, Run::context);
        let binding = |(name, value): (Bound<PyAny>, _)| Ok((name.extract()?, from_python::value(&value)?));
        let bindings: Vec<(PyBackedStr, _)> = variables.into_iter().flatten().map(binding).collect::<PyResult<_>>()?;
        run = bindings.iter().fold(run, |run, (name, value)| run.bind(name, value));
        run = with(run, self.limits.timeout, Run::timeout);
        if let Some(bytes) = self.limits.max_memory {
            allocator::release_free_memory();
            run = run.max_memory(bytes);
        }
        run = with(run, self.limits.max_call_depth, Run::max_call_depth);
        run = with(run, self.limits.max_backtracking, Run::max_backtracking);
        run = with(run, self.limits.max_tree_nodes, Run::max_tree_nodes);
        Ok(finish(run.stop_when(gil::checkpoint)))
    }
}

#[pymethods]
impl Query {
    /// An iterator over the items of the result. Each is computed when it is asked for.
    #[pyo3(signature = (context = None, /, **variables))]
    fn run(this: &Bound<'_, Self>, context: Option<&Context>, variables: Option<&Variables>) -> PyResult<Results> {
        this.get().with_run(context, variables, |run| Results::new(this.clone().unbind(), run.iter()))
    }

    /// The first item of the result, or `None`. The others are not computed.
    #[pyo3(signature = (context = None, /, **variables))]
    fn first<'py>(
        &self,
        py: Python<'py>,
        context: Option<&Context>,
        variables: Option<&Variables>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let first = self.with_run(context, variables, |run| gil::released(py, || run.first()))?;
        first.or_raise(py)?.map(|item| to_python::item(py, &item)).transpose()
    }

    /// The result as XML, or as the `output` option and the query's `output:` declarations say.
    #[pyo3(signature = (context = None, /, **variables))]
    fn serialize(&self, py: Python<'_>, context: Option<&Context>, variables: Option<&Variables>) -> PyResult<String> {
        let serialize = |run: Run| gil::released(py, || run.output(self.output.clone()).serialize());
        self.with_run(context, variables, serialize)?.or_raise(py)
    }

    /// A pickle is a call of `xq4.compile`, so every later release can read it.
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (&Py<PyString>,))> {
        let compile = py.import("xq4")?.getattr("compile")?;
        Ok((py.import("functools")?.call_method("partial", (compile,), Some(self.options.bind(py)))?, (&self.text,)))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("<xq4.Query {}>", self.text.bind(py).repr()?))
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.options)?;
        self.callables.iter().try_for_each(|callable| visit.call(&**callable))
    }
}
