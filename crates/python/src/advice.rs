//! Notes, hints and remedies, in the words of Python.

use pyo3::prelude::*;
use xq4::{Document, Remedy};

/// The remedies, to follow a message.
pub fn remedies(remedies: &[Remedy]) -> String {
    let spell = |remedy: &Remedy| {
        let value = match remedy.value() {
            None => "True".to_owned(),
            Some(number) if number.parse::<usize>().is_ok() => number.to_owned(),
            Some(placeholder) if placeholder.bytes().all(|byte| byte.is_ascii_uppercase()) => "...".to_owned(),
            Some(text) => format!("'{text}'"),
        };
        let function = if remedy.option() == "allow_directory" { " to xq4.compile" } else { "" };
        format!("; {}, pass {}={value}{function}", remedy.purpose(), remedy.option())
    };
    remedies.iter().map(spell).collect()
}

/// What may help with an error in compiling `text`, to follow its message.
pub fn on_compiling(error: &xq4::Error, text: &str) -> String {
    let is_in_text = error.location().is_some_and(|place| place.source().is_none());
    match (error.standard_function(text).filter(|_| is_in_text), error.undeclared_prefix()) {
        (Some(standard), _) => format!("; that function is another processor's, and the standard one is `{standard}`"),
        (None, Some(prefix)) => format!("; pass namespaces={{'{prefix}': ...}} to xq4.compile"),
        (None, None) => String::new(),
    }
}

/// What is known about an error in a run on these tables, to follow its message.
pub fn on_running(error: &xq4::Error, query: &xq4::Query, tables: &[Document]) -> String {
    let is_option = |name: &str| error.message().contains(&format!("has no variable `${name}`"));
    if error.code() == "XPST0008" && ["timeout", "timezone", "trace", "max_memory"].into_iter().any(is_option) {
        return "; for an option of the run, use `with_options`".into();
    }
    tables
        .iter()
        .filter_map(|table| table.failed_cell(query, error))
        .map(|note| format!("; {}", note.message()))
        .collect()
}

fn warn(py: Python<'_>, category: &str, message: &str) -> PyResult<()> {
    let module = py.import("xq4._warnings")?;
    module.call_method1("warn", (xq4::visible(message), module.getattr(category)?)).map(drop)
}

pub fn warn_of_notes(py: Python<'_>, notes: &[xq4::Note]) -> PyResult<()> {
    notes.iter().try_for_each(|note| warn(py, "InputWarning", &format!("{note}{}", remedies(note.remedies()))))
}

/// Warns if the query spells a column of a table in another case.
pub fn warn_of_columns(py: Python<'_>, query: &xq4::Query, tables: &[Document]) -> PyResult<()> {
    tables
        .iter()
        .filter_map(|table| table.missed_column(query))
        .try_for_each(|note| warn(py, "QueryWarning", &note.to_string()))
}

/// Warns if the query overlooks the default namespace of the context's tree.
pub fn warn_of_namespace(py: Python<'_>, query: &xq4::Query, context: &xq4::Value) -> PyResult<()> {
    let missed = context.iter().next().and_then(|item| item.as_node()?.missed_by(query));
    let Some(name) = missed.filter(|name| name.prefix().is_empty()) else { return Ok(()) };
    let (local, uri) = (name.local(), name.namespace());
    let remedy = format!("pass any_ns=True or namespaces={{'': '{uri}'}} to xq4.compile");
    warn(py, "QueryWarning", &format!("`{local}` matches nothing, as that element is in the namespace {uri}; {remedy}"))
}
