//! The modules of a query, what they declare, and which of that each can see.

use std::cell::RefCell;

use foldhash::HashMap;
use smallvec::SmallVec;
use xq4_syntax::ast;
use xq4_xdm::Name;

use crate::lower::{Callable, Declarations, GlobalVariable, NamedType, Scope};

#[derive(Default)]
pub struct Symbols<'a> {
    /// A module has the same index as its source.
    pub modules: RefCell<Vec<Module<'a>>>,
    pub variables: Table<'a, GlobalVariable<'a>>,
    pub functions: Table<'a, &'a Callable<'a>>,
    pub types: Table<'a, &'a NamedType<'a>>,
}

#[derive(Clone, Copy)]
pub struct Module<'a> {
    pub ast: &'a ast::Module<'a>,
    /// `None` for the main module.
    pub namespace: Option<&'a str>,
    /// The namespaces of the modules that it imports.
    pub imports: &'a [&'a str],
    /// The scope at the end of its prolog.
    pub scope: Scope<'a>,
}

/// A declaration, with the `meaning` that it gives its name.
#[derive(Clone, Copy)]
pub struct Symbol<'a, T> {
    pub name: Name<'a>,
    /// `None` for what the host declares, which every module sees.
    pub module: Option<usize>,
    pub is_public: bool,
    pub span: ast::Span,
    pub meaning: T,
}

/// The declarations of one name. There are several if they differ in arity, or are private to different modules.
type Namesakes<'a, T> = SmallVec<[Symbol<'a, T>; 1]>;

/// Declarations by the URIs and local parts of their names.
pub struct Table<'a, T>(RefCell<HashMap<(&'a str, &'a str), Namesakes<'a, T>>>);

impl<'a, T> Symbol<'a, T> {
    pub fn of_host(name: Name<'a>, meaning: T) -> Self {
        Symbol { name, module: None, is_public: true, span: ast::Span::default(), meaning }
    }
}

impl<T> Default for Table<'_, T> {
    fn default() -> Self {
        Table(RefCell::default())
    }
}

impl<'a, T: Copy> Table<'a, T> {
    pub fn add(&self, symbol: Symbol<'a, T>) {
        self.0.borrow_mut().entry((symbol.name.uri, symbol.name.local)).or_default().push(symbol);
    }

    pub fn named(&self, name: Name<'a>) -> Namesakes<'a, T> {
        self.0.borrow().get(&(name.uri, name.local)).cloned().unwrap_or_default()
    }

    /// In the order of their declarations.
    pub fn all(&self) -> Vec<Symbol<'a, T>> {
        let mut all: Vec<_> = self.0.borrow().values().flatten().copied().collect();
        all.sort_by_key(|symbol| (symbol.module, symbol.span.start));
        all
    }
}

impl<'a> Symbols<'a> {
    pub fn module(&self, index: usize) -> Module<'a> {
        self.modules.borrow()[index]
    }

    pub fn module_count(&self) -> usize {
        self.modules.borrow().len()
    }

    pub fn is_visible<T>(&self, symbol: &Symbol<'a, T>, from: Option<usize>) -> bool {
        let (Some(owner), Some(from)) = (symbol.module, from) else { return symbol.module.is_none() };
        let modules = self.modules.borrow();
        owner == from
            || symbol.is_public && modules[owner].namespace.is_some_and(|uri| modules[from].imports.contains(&uri))
    }

    /// A declaration that some module sees together with an earlier one of the same name, where the two `overlap`.
    pub fn clash<T: Copy>(&self, table: &Table<'a, T>, overlap: fn(T, T) -> bool) -> Option<Symbol<'a, T>> {
        let clashes = |earlier: &Symbol<'a, T>, later: &Symbol<'a, T>| {
            let sees_both = |from| self.is_visible(earlier, Some(from)) && self.is_visible(later, Some(from));
            later.module.is_some() && overlap(earlier.meaning, later.meaning) && (0..self.module_count()).any(sees_both)
        };
        table.0.borrow().values().find_map(|symbols| {
            let at = (1..symbols.len()).find(|&at| symbols[..at].iter().any(|earlier| clashes(earlier, &symbols[at])));
            at.map(|at| symbols[at])
        })
    }

    fn visible<T: Copy>(&self, table: &Table<'a, T>, name: Name<'a>, from: &Scope<'a>) -> impl Iterator<Item = T> {
        let from = from.module;
        table.named(name).into_iter().filter(move |symbol| self.is_visible(symbol, from)).map(|symbol| symbol.meaning)
    }
}

impl<'a> Declarations<'a> for Symbols<'a> {
    fn variable(&self, name: Name<'a>, from: &Scope<'a>) -> Option<GlobalVariable<'a>> {
        self.visible(&self.variables, name, from).next()
    }

    fn functions(&self, name: Name<'a>, from: &Scope<'a>) -> Vec<&'a Callable<'a>> {
        self.visible(&self.functions, name, from).collect()
    }

    fn named_type(&self, name: Name<'a>, from: &Scope<'a>) -> Option<&'a NamedType<'a>> {
        self.visible(&self.types, name, from).next()
    }

    fn variable_names(&self) -> Vec<Name<'a>> {
        self.variables.all().into_iter().map(|symbol| symbol.name).collect()
    }

    fn function_names(&self) -> Vec<Name<'a>> {
        self.functions.all().into_iter().map(|symbol| symbol.name).collect()
    }
}
