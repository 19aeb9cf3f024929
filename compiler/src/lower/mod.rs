//! From syntax trees to IR: loads modules, resolves names and raises the static errors.

mod calls;
mod constructors;
mod control;
mod declarations;
mod expr;
mod flwor;
mod focus;
mod functions;
mod modules;
mod names;
mod paths;
mod prolog;
mod types;
mod windows;

use std::cell::Cell;
use std::sync::Arc;

use foldhash::HashMap;
use xq4_bytecode::{Parts, Span, StaticContext};
use xq4_syntax::ast;
use xq4_xdm::{Error, Name, Namespaces};

use crate::Compiler;
use crate::ir::{Arena, Function, Ir, Var};
use declarations::{Symbols, Task};
use focus::Focus;
use functions::Callable;

/// Returns a static error at a span of the current module.
macro_rules! reject {
    ($lowerer:expr, $span:expr, $($error:tt)+) => {
        return Err($lowerer.locate(xq4_xdm::err!($($error)+), $span))
    };
}
use reject;

/// The IR of a whole program.
pub struct Lowered<'a> {
    pub ir: Ir<'a>,
    pub main: Option<&'a Function<'a>>,
    /// For each of the program's exports, a function whose body is a closure over its three parameters.
    pub exports: Vec<&'a Function<'a>>,
    /// The globals that must be compiled even if nothing uses them, with their indexes.
    pub exported_globals: Vec<(u32, &'a Function<'a>)>,
    /// How many globals there are. The optimiser may add some.
    pub globals: Cell<u32>,
}

pub struct Lowerer<'a> {
    compiler: Compiler<'a>,
    ir: Ir<'a>,
    /// The tables that lowering fills: sources, contexts, globals, exports, records and output options.
    parts: Parts,
    lowered: Lowered<'a>,
    /// By the index of their sources.
    modules: Vec<Module<'a>>,
    symbols: Symbols<'a>,
    /// The built-in functions that have been looked up.
    built_ins: HashMap<(&'a str, &'a str), &'a [&'a Callable<'a>]>,
    /// Whether any module has a `%method`. All are parsed before a body is lowered.
    has_methods: bool,
    /// The bodies that are still to be lowered.
    tasks: Vec<Task<'a>>,
    scope: Scope<'a>,
    /// Innermost last.
    variables: Vec<(Name<'a>, Var<'a>)>,
}

#[derive(Clone, Copy)]
struct Module<'a> {
    ast: &'a ast::Module<'a>,
    /// `None` for the main module.
    namespace: Option<&'a str>,
    imports: &'a [&'a str],
    /// The scope at the end of its prolog.
    scope: Scope<'a>,
}

/// What an expression's meaning depends on, apart from variables.
#[derive(Clone, Copy)]
struct Scope<'a> {
    /// `None` within the declarations of the built-in functions and records.
    module: Option<usize>,
    /// The index of the static context at run time.
    context: u32,
    namespaces: &'a Namespaces,
    /// `None` looks in no namespace, then in `fn`.
    function_namespace: Option<&'a str>,
    /// For the names of direct constructors, which a fixed default namespace does not govern.
    constructor_namespace: &'a str,
    /// What the enclosing direct constructors declare.
    declarations: &'a [(&'a str, &'a str)],
    is_any_namespace: bool,
    is_default_namespace_fixed: bool,
    keeps_boundary_space: bool,
    is_empty_greatest: bool,
    focus: Focus<'a>,
    /// How many of the variables are hidden.
    hidden_variables: usize,
    /// How many default values are being lowered inside each other.
    default_depth: u32,
}

impl<'a> Lowerer<'a> {
    pub fn new(compiler: Compiler<'a>, arena: &'a Arena) -> Self {
        let ir = Ir { arena, span: Span::default() };
        Lowerer {
            compiler,
            ir,
            parts: Parts::default(),
            lowered: Lowered {
                ir,
                main: None,
                exports: Vec::new(),
                exported_globals: Vec::new(),
                globals: Cell::new(0),
            },
            modules: Vec::new(),
            symbols: Symbols::default(),
            built_ins: HashMap::default(),
            has_methods: false,
            tasks: Vec::new(),
            scope: Scope::built_in(),
            variables: Vec::new(),
        }
    }

    pub fn finish(self) -> (Lowered<'a>, Parts) {
        self.lowered.globals.set(self.parts.globals.len() as u32);
        (self.lowered, self.parts)
    }

    /// Makes nodes at a span of the current module. Within a built-in's default, that is the place of the call.
    fn at(&self, span: ast::Span) -> Ir<'a> {
        match self.scope.module {
            Some(module) => self.ir.at(Span { source: module as u32, start: span.start, end: span.end }),
            None => self.ir,
        }
    }

    fn locate(&self, mut error: Error, span: ast::Span) -> Error {
        let span = self.at(span).span;
        error.location = self.parts.sources.get(span.source as usize).map(|source| source.locate(span));
        error
    }

    fn statics(&self) -> &StaticContext {
        &self.parts.contexts[self.scope.context as usize]
    }

    /// The namespace of the current module, if it is a library.
    fn library_namespace(&self) -> Option<&'a str> {
        self.modules[self.scope.module?].namespace
    }

    fn add_context(&mut self, statics: StaticContext) -> u32 {
        self.parts.contexts.push(Arc::new(statics));
        self.parts.contexts.len() as u32 - 1
    }

    /// Runs `lower` in another scope. The variables that it binds end with it.
    fn within<T>(&mut self, scope: Scope<'a>, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (outer, variables) = (std::mem::replace(&mut self.scope, scope), self.variables.len());
        let result = lower(self);
        self.scope = outer;
        self.variables.truncate(variables);
        result
    }

    fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.within(self.scope, lower)
    }

    fn focused<T>(&mut self, focus: Focus<'a>, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.within(Scope { focus, ..self.scope }, lower)
    }

    /// The scope of a module's prolog, or of the built-in declarations, in which no local variable is visible.
    fn scope_of(&self, module: Option<usize>) -> Scope<'a> {
        let scope = module.map_or(Scope::built_in(), |module| self.modules[module].scope);
        Scope { hidden_variables: self.variables.len(), ..scope }
    }
}

impl Scope<'_> {
    fn built_in() -> Self {
        Scope {
            module: None,
            context: 0,
            namespaces: Namespaces::PREDECLARED,
            function_namespace: None,
            constructor_namespace: "",
            declarations: &[],
            is_any_namespace: false,
            is_default_namespace_fixed: false,
            keeps_boundary_space: false,
            is_empty_greatest: false,
            focus: Focus::Absent,
            hidden_variables: 0,
            default_depth: 0,
        }
    }
}
