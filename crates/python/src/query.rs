//! The class `Query`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{IntoPyDict, PyDict, PyString};
use pyo3::{PyTraverseError, PyVisit};
use xq4::{Cancellation, Compiler, Document, FileSystem, Output, Run};

use crate::allowance::Allowance;
use crate::directory::Directory;
use crate::editing::{self, Editable};
use crate::error::{self, OrRaise};
use crate::from_python::Converter;
use crate::node::Node;
use crate::results::Results;
use crate::stream::{Reading, Stream};
use crate::{advice, allocator, functions, gil, to_python};

/// A compiled query. It is immutable, can run on many threads at once, and can be pickled.
#[pyclass(module = "xq4", frozen)]
pub struct Query {
    compiled: xq4::Query,
    run_options: RunOptions,
    pub(crate) output: Output,
    is_stylesheet: bool,
    /// The text that it was compiled from.
    #[pyo3(get)]
    text: Py<PyString>,
    /// The keyword arguments of `xq4.compile`.
    options: Py<PyDict>,
    /// Those that `compiled` calls, for the garbage collector to see.
    callables: Vec<Arc<Py<PyAny>>>,
    /// The query that owns those, if this one came from `with_options`.
    origin: Option<Py<Query>>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings<'py> {
    #[pyo3(default)]
    variables: Vec<String>,
    namespaces: BTreeMap<String, String>,
    functions: Bound<'py, PyDict>,
    output: BTreeMap<String, String>,
    base_uri: Option<String>,
    allow_directory: Option<PathBuf>,
    max_nesting: Option<usize>,
    #[pyo3(default)]
    any_ns: bool,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct RunOptions {
    #[pyo3(from_py_with = seconds)]
    timeout: Option<Duration>,
    max_memory: Option<usize>,
    max_call_depth: Option<usize>,
    max_backtracking: Option<usize>,
    max_tree_nodes: Option<usize>,
    #[pyo3(default, from_py_with = minutes)]
    timezone: Option<i16>,
    #[pyo3(default, from_py_with = shared)]
    trace: Option<Arc<Py<PyAny>>>,
}

fn minutes(offset: &Bound<'_, PyAny>) -> PyResult<Option<i16>> {
    Ok(Some((offset.call_method0("total_seconds")?.extract::<f64>()? / 60.0) as i16))
}

fn shared(object: &Bound<'_, PyAny>) -> PyResult<Option<Arc<Py<PyAny>>>> {
    Ok(Some(Arc::new(object.clone().unbind())))
}

fn seconds(number: &Bound<'_, PyAny>) -> PyResult<Option<Duration>> {
    Ok(number.extract::<Option<f64>>()?.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)))
}

/// Applies an option of a builder if it was given.
pub fn with<B, T>(builder: B, option: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match option {
        Some(value) => set(builder, value),
        None => builder,
    }
}

/// The work of `xq4.compile`, which has checked the options and gives all of them.
#[pyfunction]
pub fn compile_query(text: Bound<'_, PyString>, options: Bound<'_, PyDict>) -> PyResult<Query> {
    let compile = match options.as_any().get_item("language")?.extract::<&str>()? {
        "xquery" => Compiler::xquery,
        "xpath" => Compiler::xpath,
        other => return Err(PyValueError::new_err(format!("language is xquery or xpath, not '{other}'"))),
    };
    let (py, source) = (text.py(), text.to_str()?);
    compile_with(text.clone(), options, false, |compiler| {
        py.detach(|| compile(&compiler, source)).or_raise_with(py, |error| advice::on_compiling(error, source))
    })
}

/// Sets a compiler up by the options that queries and stylesheets share, and hands it to `compile`.
pub fn compile_with(
    text: Bound<'_, PyString>,
    options: Bound<'_, PyDict>,
    is_stylesheet: bool,
    compile: impl FnOnce(Compiler) -> PyResult<xq4::Query>,
) -> PyResult<Query> {
    let (py, settings) = (text.py(), options.extract::<Settings>()?);
    let mut compiler =
        settings.variables.iter().fold(Compiler::new().any_namespace(settings.any_ns), Compiler::variable);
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
    let compiled = compile(compiler)?;
    let output = settings.output.iter().fold(Output::new(), |output, (name, value)| output.parameter(name, value));
    if !settings.output.is_empty() {
        output.check(&compiled).or_raise(py)?;
    }
    Ok(Query {
        compiled,
        run_options: options.extract()?,
        output,
        is_stylesheet,
        text: text.unbind(),
        options: options.unbind(),
        callables,
        origin: None,
    })
}

pub type Context<'py> = Bound<'py, PyAny>;
pub type Variables<'py> = Bound<'py, PyDict>;

/// What is kept beside a run, to limit the Python code that it calls and to explain its errors.
pub struct Companion {
    allowance: Allowance,
    tables: Vec<Document>,
    reading: Option<Reading>,
}

impl Companion {
    /// Takes the run a step further.
    pub fn step<T>(&self, py: Python<'_>, query: &Query, work: impl FnOnce() -> xq4::Result<T>) -> PyResult<T> {
        let hint = |error: &xq4::Error| advice::on_running(error, &query.compiled, &self.tables);
        let outcome = self.allowance.during(work).or_raise_with(py, hint);
        self.reading.iter().try_for_each(|reading| reading.report(py))?;
        let outcome = outcome?;
        if query.run_options.trace.is_some() {
            error::raise_carried()?;
        }
        Ok(outcome)
    }
}

impl Query {
    /// Runs the query, and hands its updates to `finish`.
    fn with_updates<'py, T>(
        &self,
        py: Python<'py>,
        context: Option<&Context<'py>>,
        variables: Option<&Variables<'py>>,
        finish: impl FnOnce(&xq4::Updates) -> xq4::Result<T>,
    ) -> PyResult<T> {
        let updates = self.with_run(context, variables, |run, companion| {
            companion.step(py, self, || gil::released(py, || run.update()))
        })?;
        gil::released(py, || finish(&updates)).or_raise(py)
    }

    /// Describes a run, and hands it to `finish`.
    pub(crate) fn with_run<'py, T>(
        &self,
        context: Option<&Context<'py>>,
        variables: Option<&Variables<'py>>,
        finish: impl FnOnce(Run, Companion) -> PyResult<T>,
    ) -> PyResult<T> {
        let options = &self.run_options;
        let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let allowance = Allowance { deadline, memory: options.max_memory };
        let (mut run, mut converter) = (self.compiled.run(), Converter::new(allowance));
        gil::start_loop();
        let mut reading = None;
        if let Some(stream) = context.and_then(|context| context.cast::<Stream>().ok()) {
            let (input, own) = stream.get().open(stream.py())?;
            (run, reading) = (run.input(input), Some(own));
        } else if let Some(context) = context {
            let value = converter.value(context)?;
            if !self.is_stylesheet {
                advice::warn_of_namespace(context.py(), &self.compiled, &value)?;
            }
            run = run.context(value);
        }
        let binding = |(name, value): (Bound<PyAny>, _)| Ok((name.extract()?, converter.value(&value)?));
        let bindings: Vec<(PyBackedStr, _)> = variables.into_iter().flatten().map(binding).collect::<PyResult<_>>()?;
        run = bindings.iter().fold(run, |run, (name, value)| run.bind(name, value));
        if !converter.tables.is_empty() {
            Python::attach(|py| advice::warn_of_columns(py, &self.compiled, &converter.tables))?;
        }
        // Reading an iterator is part of the run.
        let left = deadline
            .filter(|_| converter.has_read_iterator())
            .map(|deadline| deadline.saturating_duration_since(Instant::now()));
        run = with(run, left.or(options.timeout), Run::timeout);
        if let Some(bytes) = options.max_memory {
            allocator::release_free_memory();
            run = run.max_memory(bytes);
        }
        run = with(run, options.max_call_depth, Run::max_call_depth);
        run = with(run, options.max_backtracking, Run::max_backtracking);
        run = with(run, options.max_tree_nodes, Run::max_tree_nodes);
        run = with(run, options.timezone, Run::timezone);
        run = with(run, options.trace.clone(), traced);
        finish(run.stop_when(gil::checkpoint), Companion { allowance, tables: converter.tables, reading })
    }
}

/// An exception in the hook ends the run.
fn traced(run: Run, hook: Arc<Py<PyAny>>) -> Run {
    let (cancellation, has_failed) = (Cancellation::new(), std::sync::Once::new());
    run.cancellation(&cancellation).on_trace(move |label, text| {
        if !has_failed.is_completed()
            && let Err(exception) = gil::attached(|py| hook.call1(py, (label, text)).map(drop))
        {
            error::carry(exception);
            has_failed.call_once(|| cancellation.cancel());
        }
    })
}

#[pymethods]
impl Query {
    /// An iterator over the items of the result. Each is computed when it is asked for.
    #[pyo3(signature = (context = None, /, **variables))]
    fn run<'py>(
        this: &Bound<'py, Self>,
        context: Option<&Context<'py>>,
        variables: Option<&Variables<'py>>,
    ) -> PyResult<Results> {
        this.get().with_run(context, variables, |run, companion| {
            Ok(Results::new(this.clone().unbind(), run.iter(), companion))
        })
    }

    /// The first item of the result, or `None`. The others are not computed.
    #[pyo3(signature = (context = None, /, **variables))]
    fn first<'py>(
        &self,
        py: Python<'py>,
        context: Option<&Context<'py>>,
        variables: Option<&Variables<'py>>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let first = self.with_run(context, variables, |run, companion| {
            companion.step(py, self, || gil::released(py, || run.first()))
        })?;
        first.map(|item| to_python::item(py, &item)).transpose()
    }

    /// The result as XML, or as the `output` option and the query's `output:` declarations say.
    #[pyo3(signature = (context = None, /, **variables))]
    fn serialize<'py>(
        &self,
        py: Python<'py>,
        context: Option<&Context<'py>>,
        variables: Option<&Variables<'py>>,
    ) -> PyResult<String> {
        let serialize = |run: Run| gil::released(py, || run.output(self.output.clone()).serialize());
        self.with_run(context, variables, |run, companion| companion.step(py, self, || serialize(run)))
    }

    /// Runs an updating query. It maps the root of each tree that was updated, and of the context, to its new form.
    #[pyo3(signature = (context = None, /, **variables))]
    fn update<'py>(
        &self,
        py: Python<'py>,
        context: Option<&Context<'py>>,
        variables: Option<&Variables<'py>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let root = context.and_then(|context| Some(context.cast::<Node>().ok()?.get().0.root()));
        self.with_updates(py, context, variables, |updates| editing::roots(updates, root))?.into_py_dict(py)
    }

    /// Runs on a file, and changes it in place. It returns whether there was anything to change.
    #[pyo3(signature = (file, /, **variables))]
    fn edit<'py>(&self, file: &Context<'py>, variables: Option<&Variables<'py>>) -> PyResult<bool> {
        let (py, file) = (file.py(), Editable::of(file)?);
        let file = file.get();
        self.with_updates(py, Some(&file.document(py)?), variables, |updates| file.save(updates))
    }

    /// The bytes that `edit` would give the file, which stays as it is.
    #[pyo3(signature = (file, /, **variables))]
    fn preview<'py>(&self, file: &Context<'py>, variables: Option<&Variables<'py>>) -> PyResult<Vec<u8>> {
        let (py, file, mut bytes) = (file.py(), Editable::of(file)?, Vec::new());
        let file = file.get();
        self.with_updates(py, Some(&file.document(py)?), variables, |updates| file.0.write(updates, &mut bytes))?;
        Ok(bytes)
    }

    /// The same query, not compiled again, with other limits, another `timezone` or another `trace` for its runs.
    #[pyo3(signature = (**options))]
    fn with_options(this: &Bound<'_, Self>, options: Option<Bound<'_, PyDict>>) -> PyResult<Query> {
        let (py, query) = (this.py(), this.get());
        let changes = options.unwrap_or_else(|| PyDict::new(py));
        let options = py.import("xq4._run_options")?.call_method1("merged", (&query.options, changes))?;
        Ok(Query {
            compiled: query.compiled.clone(),
            run_options: options.extract()?,
            output: query.output.clone(),
            is_stylesheet: query.is_stylesheet,
            text: query.text.clone_ref(py),
            options: options.cast_into()?.unbind(),
            callables: Vec::new(),
            origin: Some(query.origin.as_ref().map_or_else(|| this.clone().unbind(), |origin| origin.clone_ref(py))),
        })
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
        visit.call(&self.origin)?;
        self.callables.iter().chain(&self.run_options.trace).try_for_each(|callable| visit.call(&**callable))
    }
}
