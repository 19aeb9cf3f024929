//! Assertions and type alternatives, compiled to bytecode like any other XPath expression.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use xq4_schema::{Expression, Subject, Test};
use xq4_xdm::limits::Watch;
use xq4_xdm::{self as xdm, bail};

use crate::{Compiler, Query, Resolver, Schema, Value};

/// How often one evaluation may have its limits checked, which the VM does every 256 loop rounds or calls.
const MAX_CHECKS: usize = 10_000;
/// How many more it may have for each node and each item that it is about.
const CHECKS_PER_NODE: usize = 40;

thread_local! {
    /// The limits of the validation that is under way. Each evaluation is a run of its own, which would hide them.
    pub static VALIDATION: RefCell<Option<Rc<Watch>>> = const { RefCell::new(None) };
}

/// An expression in a schema has no documents, and its default collection is empty.
struct Nothing;

impl Resolver for Nothing {
    fn collection(&self, uri: Option<&str>) -> Option<Value> {
        uri.is_none().then_some(Value(xdm::Value::Empty))
    }
}

pub struct Assertion {
    query: Query,
    has_value: bool,
}

impl Assertion {
    pub fn compile(expression: &Expression) -> xdm::Result<Assertion> {
        let mut compiler = Compiler::new().resolver(Nothing);
        for (prefix, uri) in &expression.namespaces {
            compiler = compiler.namespace(prefix, uri);
        }
        if let Some(uri) = &expression.base_uri {
            compiler = compiler.base_uri(uri);
        }
        // In a type alternative there is no `$value`, and nothing has a type yet.
        if expression.has_value {
            compiler = compiler.variable("value").schema(Schema::built_in());
        }
        let query = compiler.xpath(&expression.text);
        Ok(Assertion { query: query.map_err(|error| error.to_engine())?, has_value: expression.has_value })
    }
}

impl Test for Assertion {
    fn holds(&self, subject: &Subject) -> xdm::Result<bool> {
        let nodes = subject.element.as_ref().map_or(0, |element| element.tree().end(0) as usize);
        let allowed = MAX_CHECKS + CHECKS_PER_NODE * (nodes + subject.value.len());
        let (checks, validation) = (Rc::new(Cell::new(0)), VALIDATION.with_borrow(Clone::clone));
        let should_stop = {
            let (checks, validation) = (checks.clone(), validation.clone());
            move || {
                checks.replace(checks.get() + 1) > allowed
                    || validation.as_ref().is_some_and(|watch| watch.check(0).is_err())
            }
        };
        let mut run = self.query.run().stop_when(should_stop);
        if let Some(bytes) = validation.as_ref().and_then(|watch| watch.limits.memory) {
            run = run.max_memory(bytes);
        }
        if let Some(element) = &subject.element {
            run = run.context(Value(element.clone().into()));
        }
        if self.has_value {
            run = run.bind("value", Value(subject.value.clone()));
        }
        let result = run.value();
        validation.map_or(Ok(()), |watch| watch.verdict())?;
        if checks.get() > allowed {
            bail!(XPDY0130, "an assertion or a type alternative takes too many steps");
        }
        result.map_err(|error| error.to_engine())?.0.truth()
    }
}
