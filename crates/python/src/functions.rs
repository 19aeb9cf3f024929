//! Python callables as functions of a query.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use xq4::{Compiler, Value};

use crate::allowance::Allowance;
use crate::from_python::Converter;
use crate::{error, gil, to_python};

pub fn add(compiler: Compiler, signature: &str, callable: Arc<Py<PyAny>>) -> Compiler {
    let takes_many = parameters_that_take_many(signature);
    compiler.function(signature, move |arguments| {
        gil::attached(|py| {
            call(callable.bind(py), arguments, &takes_many).map_err(|exception| error::from_exception(py, exception))
        })
    })
}

fn call(callable: &Bound<'_, PyAny>, arguments: &[Value], takes_many: &[bool]) -> PyResult<Value> {
    let py = callable.py();
    let convert = |(index, argument)| match takes_many.get(index) {
        Some(true) => to_python::tuple(py, argument),
        _ => to_python::value(py, argument),
    };
    let arguments = arguments.iter().enumerate().map(convert).collect::<PyResult<Vec<_>>>()?;
    let result = callable.call1(PyTuple::new(py, arguments)?)?;
    Converter::new(Allowance::current()).value(&result)
}

/// For each parameter, whether its type ends in `*` or `+`. The compiler checks the signature itself.
fn parameters_that_take_many(signature: &str) -> Vec<bool> {
    let mut parameters = vec![String::new()];
    let (mut closers, mut characters) = (Vec::new(), signature.chars().peekable());
    while let Some(character) = characters.next() {
        match (closers.last().copied(), character) {
            // A comment ends in `:)`, whose `)` then closes the comment's `(`.
            (Some(':'), ':') if characters.peek() != Some(&')') => {}
            (Some(closer), _) if closer == character => drop(closers.pop()),
            (None | Some(')' | ']' | ':'), '(') if characters.next_if_eq(&':').is_some() => closers.extend([')', ':']),
            (Some('"' | '\'' | '}' | ':'), _) => {}
            (_, '(') => closers.push(')'),
            (_, '[') => closers.push(']'),
            (_, '{') => closers.push('}'),
            (_, '"' | '\'') => closers.push(character),
            (_, ',') if closers.len() == 1 => parameters.push(String::new()),
            _ if closers.len() == 1 => parameters.last_mut().into_iter().for_each(|text| text.push(character)),
            _ => {}
        }
    }
    let takes_many = |text: &String| text.split(":=").next().is_some_and(|head| head.trim_end().ends_with(['*', '+']));
    parameters.iter().map(takes_many).collect()
}
