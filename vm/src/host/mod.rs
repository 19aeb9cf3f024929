//! What a run gets from its host. The VM itself reads no clock and touches no file.

pub(crate) mod resolver;
pub(crate) mod trust;

use std::sync::Arc;

use xq4_bytecode::StaticContext;
use xq4_xdm::types::SequenceType;
use xq4_xdm::{QName, Result};

use crate::{Executable, Resolver};

/// Takes the label and the text of a call of `fn:trace` or `fn:message`.
pub type TraceHook = Arc<dyn Fn(Option<&str>, &str) + Send + Sync>;

/// The settings of one run.
#[derive(Clone, Default)]
pub struct Environment {
    /// With none, the query can reach nothing.
    pub resolver: Option<Arc<dyn Resolver>>,
    /// Gives the nanoseconds since 1970. With none, it is always the start of 1970.
    pub clock: Option<fn() -> i128>,
    /// The implicit timezone, in minutes.
    pub timezone: i16,
    /// With none, English.
    pub language: Option<String>,
    /// With none, traces are dropped.
    pub trace: Option<TraceHook>,
}

/// The compiler, for the native functions that need it at run time.
pub trait Services: Send + Sync {
    /// A program whose only export is the built-in function `name#arity`. `None` if there is no such function.
    fn compile_reference(&self, name: &QName, arity: usize, statics: &StaticContext)
    -> Result<Option<Arc<Executable>>>;

    /// A program that exports the library modules with a namespace: from `content`, or else from `hints`.
    fn compile_library(
        &self,
        namespace: &str,
        content: Option<&str>,
        hints: &[String],
        statics: &StaticContext,
        resolver: &dyn Resolver,
    ) -> Result<Arc<Executable>>;

    /// A sequence type that uses only the predeclared prefixes and the built-in records.
    fn sequence_type(&self, text: &str) -> Result<SequenceType>;
}
