//! What a run gets from its host. The VM itself reads no clock and touches no file.

pub(crate) mod resolver;
pub(crate) mod trust;

use std::sync::Arc;

use xq4_bytecode::StaticContext;
use xq4_bytecode::stylesheet::Entry;
use xq4_xdm::types::{Components, SchemaRequest, SequenceType};
use xq4_xdm::{Node, QName, Result, Value};

use crate::{Executable, Resolver};

/// Takes the label and the text of a call of `fn:trace` or `fn:message`.
pub type TraceHook = Arc<dyn Fn(Option<&str>, &str) + Send + Sync>;

/// Takes the document that an `xsl:message` makes, and its code. A warning has no code.
pub type MessageHook = Arc<dyn Fn(&Node, Option<&QName>) + Send + Sync>;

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
    /// With none, messages are traced.
    pub message: Option<MessageHook>,
}

pub enum StylesheetSource {
    Location(String),
    Text(String),
    Node(Node),
    /// A package that the host knows, by its name and a range of versions.
    Package(String, String),
}

/// A stylesheet that `fn:transform` wants to have compiled.
pub struct StylesheetRequest {
    pub source: StylesheetSource,
    pub base_uri: Option<String>,
    pub entry: Entry,
    pub static_parameters: Vec<(QName, Value)>,
    pub checks_assertions: bool,
    /// Whether the principal result is delivered as a document. `None` leaves that to `xsl:output`.
    pub builds_tree: Option<bool>,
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

    fn compile_stylesheet(
        &self,
        _request: &StylesheetRequest,
        _resolver: &Arc<dyn Resolver>,
    ) -> Result<Arc<Executable>> {
        Err(xq4_xdm::err!(FOXT0001, "xq4 was built without the feature `xslt`"))
    }

    /// A program for an expression that a stylesheet has put together. Each variable that it uses is an external one, and
    /// so is each function that the library lacks, under the name of the function with `#` and its arity added.
    fn compile_expression(&self, _text: &str, _statics: &StaticContext) -> Result<Arc<Executable>> {
        Err(xq4_xdm::err!(XTDE3175, "xq4 was built without the feature `xslt`"))
    }

    /// The errors are those of `import schema`.
    fn compile_schema(&self, _request: &SchemaRequest, _resolver: &dyn Resolver) -> Result<Arc<dyn Components>> {
        Err(xq4_xdm::err!(FODC0009, "xq4 was built without the feature `schema`"))
    }

    /// A sequence type that uses only the predeclared prefixes and the built-in records.
    fn sequence_type(&self, text: &str) -> Result<SequenceType>;
}
