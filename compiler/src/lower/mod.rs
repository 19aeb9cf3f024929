//! *Lowering*: turning the syntax tree of an expression into IR. It resolves names and raises the static errors.
//!
//! A front end drives a [`Lowerer`]. It gives each expression a [`Scope`], and answers through [`Declarations`] for the
//! variables, functions and types that its language has declared. The built-in ones are the lowerer's own business.

mod built_ins;
mod callable;
mod calls;
mod categories;
mod compatibility;
mod constructors;
mod control;
mod expr;
mod flwor;
mod focus;
mod globals;
mod named_types;
mod names;
mod paths;
mod placement;
mod schemas;
mod scope;
mod signatures;
mod types;
mod updates;
mod windows;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use xq4_bytecode::{Check, Parts, Span, StaticContext};
use xq4_ir::{Arena, Ir, Plan, Var};
use xq4_syntax::{SyntaxError, ast};
use xq4_xdm::types::{Conversion, Occurrence};
use xq4_xdm::{Error, Location, Name};

use crate::Compiler;
pub use callable::{Annotations, Callable, Parameter, Target};
pub(crate) use categories::{is_category, is_updating};
pub use focus::{Focus, InitialFocus, Loop, Part};
pub use globals::{GlobalDefinition, GlobalVariable};
pub use named_types::{NamedType, TypeDefinition};
pub use names::{check_binding, is_reserved};
pub use paths::Predicate;
pub use placement::Placement;
pub use scope::{Declarations, Scope};

/// Returns a static error at a span of the text that is being lowered.
macro_rules! reject {
    ($lowerer:expr, $span:expr, $($error:tt)+) => {
        return Err($lowerer.locate(xq4_xdm::err!($($error)+), $span))
    };
}
pub(crate) use reject;

pub struct Lowerer<'a> {
    pub compiler: Compiler<'a>,
    pub ir: Ir<'a>,
    /// The tables that lowering fills: sources, contexts, globals, exports, records and output options.
    pub parts: Parts,
    pub plan: Plan<'a>,
    pub scope: Scope<'a>,
    /// The local variables, innermost last.
    pub variables: Vec<(Name<'a>, Var<'a>)>,
    /// What [`Focus::Global`] stands for, once the front end has declared it.
    pub initial_focus: Option<InitialFocus<'a>>,
    /// Whether any expression of the program has a `%method`. The front end sets this before it lowers one.
    pub has_methods: bool,
    declarations: Rc<dyn Declarations<'a> + 'a>,
    built_ins: built_ins::BuiltIns<'a>,
    /// The named types that are being resolved, innermost last.
    resolving: Vec<&'a NamedType<'a>>,
    /// The checks that convert as XPath 1.0 does. A large stylesheet uses these few thousands of times.
    conversions: RefCell<foldhash::HashMap<(Conversion, Occurrence), &'a Check>>,
    unclaimed: categories::Unclaimed,
}

impl<'a> Lowerer<'a> {
    pub fn new(compiler: Compiler<'a>, arena: &'a Arena, declarations: Rc<dyn Declarations<'a> + 'a>) -> Self {
        let ir = Ir { arena, span: Span::default() };
        Lowerer {
            compiler,
            ir,
            parts: Parts::default(),
            plan: Plan::new(ir),
            scope: Scope::built_in(),
            variables: Vec::new(),
            initial_focus: None,
            has_methods: false,
            declarations,
            built_ins: Default::default(),
            resolving: Vec::new(),
            conversions: RefCell::default(),
            unclaimed: Default::default(),
        }
    }

    /// A lowerer for what uses only built-in names, in the host's static context.
    pub fn without_declarations(compiler: Compiler<'a>, arena: &'a Arena) -> Self {
        let mut lowerer = Lowerer::new(compiler, arena, Rc::new(scope::NoDeclarations));
        lowerer.add_context(compiler.settings.statics.clone());
        lowerer
    }

    pub(crate) fn finish(self) -> xq4_xdm::Result<(Plan<'a>, Parts)> {
        self.check_all_claimed()?;
        self.plan.globals.set(self.parts.globals.len() as u32);
        Ok((self.plan, self.parts))
    }

    /// Makes nodes at a span of the text that is being lowered. The default of a built-in's parameter has no place of
    /// its own, and gets that of the call.
    pub fn at(&self, span: ast::Span) -> Ir<'a> {
        self.scope.placement.map_or(self.ir, |placement| self.ir.at(placement.span(span)))
    }

    pub fn locate(&self, mut error: Error, span: ast::Span) -> Error {
        let span = self.at(span).span;
        error.location = self.parts.sources.get(span.source as usize).map(|source| source.locate(span));
        error
    }

    pub fn statics(&self) -> &StaticContext {
        &self.parts.contexts[self.scope.context as usize]
    }

    pub fn local_variable(&self, name: Name) -> Option<Var<'a>> {
        self.variables[self.scope.hidden_variables..].iter().rfind(|(bound, _)| *bound == name).map(|(_, var)| *var)
    }

    /// Gives the index for [`Scope::context`].
    pub fn add_context(&mut self, statics: StaticContext) -> u32 {
        let StaticContext { schema, is_xml_1_1, .. } = &self.compiler.settings.statics;
        self.parts.contexts.push(Arc::new(StaticContext {
            schema: schema.clone(),
            is_xml_1_1: *is_xml_1_1,
            ..statics
        }));
        self.parts.contexts.len() as u32 - 1
    }

    /// Runs `lower` in another scope. The local variables that it binds end with it.
    pub fn within<T>(&mut self, scope: Scope<'a>, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (outer, variables) = (std::mem::replace(&mut self.scope, scope), self.variables.len());
        let result = lower(self);
        self.scope = outer;
        self.variables.truncate(variables);
        result
    }

    /// Like [`Lowerer::within`], for text that is written somewhere else, and so sees none of the local variables.
    pub fn elsewhere<T>(&mut self, scope: Scope<'a>, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.within(Scope { hidden_variables: self.variables.len(), ..scope }, lower)
    }

    pub fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.within(self.scope, lower)
    }

    pub fn focused<T>(&mut self, focus: Focus<'a>, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.within(Scope { focus, ..self.scope }, lower)
    }
}

/// The error for a text that cannot be parsed, where that text is a whole source.
pub fn syntax_error(error: SyntaxError, name: Option<&str>, text: &str) -> Error {
    let mut located = Error::standard(error.code, error.message);
    located.location = Some(Location::in_text(name, text.as_bytes(), error.span.range()));
    located
}
