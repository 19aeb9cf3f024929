//! The compiler of xq4: resolves names, infers types, optimises, allocates registers and emits bytecode.
//!
//! Internal: use the `xq4` crate instead.
//!
//! A *front end* reads a source language and declares its functions, variables and types. [`lower`] turns its XPath
//! expressions into IR. The optimiser and the emitter see only that IR. The front end for XQuery and XPath is here too.

mod emit;
pub mod lower;
mod optimize;
mod xquery;

use std::sync::Arc;

use xq4_bytecode::{Library, Program, StaticContext};
use xq4_ir::Arena;
use xq4_xdm::types::{Components, RecordType, SchemaRequest, SequenceType};
use xq4_xdm::{QName, Result, bail};

use lower::Lowerer;
pub use optimize::reach::{InputRequest, Model, Reading};
use xquery::XQuery;

/// Finds and reads library modules and schemas.
pub trait Modules {
    /// Where the modules with a namespace are, if that is known better than a query's hints say.
    fn locations(&self, namespace: &str) -> Vec<String>;

    fn read(&self, uri: &str) -> Result<String, String>;

    /// Compiles a schema. `None` if the host has no types to offer, and the request names no document.
    fn schema(&self, request: &SchemaRequest) -> Result<Option<Arc<dyn Components>>> {
        if !request.imports.is_empty() || !request.documents.is_empty() {
            bail!(XQST0009, "xq4 was built without the feature `schema`");
        }
        Ok(None)
    }
}

/// What the host says about a query.
#[derive(Clone, Default)]
pub struct Settings {
    /// What the prolog starts from.
    pub statics: StaticContext,
    /// The name of the query in error messages.
    pub source_name: Option<String>,
    /// External variables that the query need not declare.
    pub variables: Vec<QName>,
    /// The signatures of the host's functions. Each is called through the external variable that
    /// [`host_function_variable`] names.
    pub functions: Vec<String>,
    /// Whether unprefixed element names match any namespace.
    pub is_any_namespace: bool,
    /// Whether a context value that the query does not declare may be other than one item.
    pub takes_any_context: bool,
    /// Whether the schema in `statics` already has what the program imports.
    pub has_imported_schemas: bool,
    pub skips_optimizer: bool,
    /// Set to compile for an input that is still to be read.
    pub input: Option<Arc<InputRequest>>,
    /// With none, the parser's own limit.
    pub max_nesting: Option<u32>,
}

#[derive(Clone, Copy)]
pub struct Compiler<'c> {
    pub library: &'c dyn Library,
    pub modules: &'c dyn Modules,
    pub settings: &'c Settings,
}

/// The external variable that holds the host's function with this index.
pub fn host_function_variable(index: usize) -> QName {
    QName::new("", "", &format!("host function {index}"))
}

impl Compiler<'_> {
    /// The memory for one compilation.
    pub fn arena(self) -> Arena {
        Arena::new(self.settings.statics.schema.is_some())
    }

    /// Runs a compilation in an arena of its own. If that finds that it needs a schema, it is run again with one.
    pub fn with_schemas<T>(self, compile: impl Fn(Compiler, &Arena) -> Result<T>) -> Result<T> {
        let arena = self.arena();
        let outcome = compile(self, &arena);
        let Some((request, location)) = arena.wanted_schema.take() else { return outcome };
        drop((outcome, arena));
        let mut settings = Settings { has_imported_schemas: true, ..self.settings.clone() };
        let request = SchemaRequest { base: settings.statics.schema.take(), ..request };
        settings.statics.schema = self.modules.schema(&request).map_err(|mut error| {
            error.location = error.location.take().or(location);
            error
        })?;
        let compiler = Compiler { settings: &settings, ..self };
        compile(compiler, &compiler.arena())
    }

    /// Compiles a main module or an XPath expression.
    pub fn query(self, text: &str) -> Result<Program> {
        self.with_schemas(|compiler, arena| compiler.finish(XQuery::new(compiler, arena).query(text)?))
    }

    /// Compiles the library modules with a namespace, from `content` or else from `hints`, and exports them.
    pub fn library_modules(self, namespace: &str, content: Option<&str>, hints: &[String]) -> Result<Program> {
        self.with_schemas(|compiler, arena| {
            compiler.finish(XQuery::new(compiler, arena).library_modules(namespace, content, hints)?)
        })
    }

    /// Compiles a program whose only export is a built-in function, if there is one.
    pub fn reference(self, name: &QName, arity: usize) -> Result<Option<Program>> {
        self.with_schemas(|compiler, arena| {
            let mut lowerer = Lowerer::without_declarations(compiler, arena);
            lowerer.export_built_in(name.name(), arity)?.then(|| compiler.finish(lowerer)).transpose()
        })
    }

    /// How many parameters a function of the host's has.
    pub fn arity(signature: &str) -> usize {
        xq4_syntax::parse_signature(&Arena::new(false).bump, signature)
            .map_or(0, |signature| signature.parameters.len())
    }

    /// Resolves a sequence type over the built-in names. It is valid while the records that come with it live.
    pub fn sequence_type(self, text: &str) -> Result<(SequenceType, Vec<Arc<RecordType>>)> {
        Lowerer::without_declarations(self, &self.arena()).built_in_type(text)
    }

    /// Optimises and emits all that a front end has lowered.
    pub fn finish(self, lowerer: Lowerer) -> Result<Program> {
        lowerer.stop_if_schema_is_wanted()?;
        let (plan, parts) = lowerer.finish()?;
        optimize::optimize(&plan, !self.settings.skips_optimizer, self.settings.input.as_deref().zip(Some(&parts)));
        emit::emit(&plan, parts)
    }
}
