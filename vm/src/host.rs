//! What a run gets from its host: settings, resources and the compiler.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xq4_bytecode::StaticContext;
use xq4_xdm::types::SequenceType;
use xq4_xdm::{QName, Result, Value};

use crate::Executable;

/// Takes the label and the text of a call of `fn:trace` or `fn:message`.
pub type TraceHook = Arc<dyn Fn(Option<&str>, &str) + Send + Sync>;

/// The settings of one run.
#[derive(Clone, Default)]
pub struct Environment {
    /// With none, the query can reach nothing.
    pub resolver: Option<Arc<dyn Resolver>>,
    /// The implicit timezone, in minutes.
    pub timezone: i16,
    /// With none, English.
    pub language: Option<String>,
    /// With none, traces are dropped.
    pub trace: Option<TraceHook>,
}

/// Why a resource is being read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Document,
    Text,
    Module,
    /// An external DTD or entity.
    Entity,
}

/// The content at a URI.
pub struct Resource {
    pub content: Box<dyn std::io::Read>,
    /// The size in bytes, if known.
    pub size: Option<u64>,
    /// The encoding, if something outside the content gives it.
    pub encoding: Option<String>,
    pub media_type: Option<String>,
}

/// The one way from a query to the world. URIs are absolute where the query has a base URI.
///
/// By default nothing is there. An error says why in words; the caller gives it its code.
pub trait Resolver: Send + Sync {
    fn open(&self, _uri: &str, _purpose: Purpose) -> Result<Resource, String> {
        Err(NoAccess::MESSAGE.into())
    }

    /// A document that the host has already loaded. It is asked for before [`Resolver::open`].
    fn document(&self, _uri: &str) -> Option<Value> {
        None
    }

    /// The items of a collection that the host has already loaded. `None` is the default collection.
    fn collection(&self, _uri: Option<&str>) -> Option<Value> {
        None
    }

    /// The URIs of the members of a collection.
    fn collection_uris(&self, _uri: Option<&str>) -> Result<Vec<String>, String> {
        Err(NoAccess::MESSAGE.into())
    }

    /// Where the modules with a namespace are, if the host knows better than the query's hints.
    fn module_locations(&self, _namespace: &str) -> Vec<String> {
        Vec::new()
    }

    fn environment_variables(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// What the paths of the `file:` functions are relative to.
    fn current_directory(&self) -> Option<PathBuf> {
        None
    }

    /// Whether the `file:` functions may use an absolute path.
    fn check_path(&self, _path: &Path, _is_writing: bool) -> Result<(), String> {
        Err(NoAccess::MESSAGE.into())
    }
}

/// The resolver that grants nothing.
pub struct NoAccess;

impl NoAccess {
    pub const MESSAGE: &str = "the host has not granted access to it";
}

impl Resolver for NoAccess {}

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
