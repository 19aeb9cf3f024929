//! The second part of a prolog: variables, functions, types and options, of all modules together.

use foldhash::HashMap;
use xq4_bytecode::{Export, Global, Operation, Span};
use xq4_syntax::ast::{self, DeclarationKind as D};
use xq4_xdm::types::{ItemType, Occurrence, SequenceType};
use xq4_xdm::{Error, Name, QName, Result, ns};

use super::focus::Focus;
use super::functions::{Callable, Target};
use super::names::{Annotations, is_reserved};
use super::types::NamedType;
use super::{Lowerer, Scope, reject};
use crate::ir::{Expr, Function, Type};

#[derive(Clone, Copy)]
pub(super) struct Symbol<'a, T> {
    pub name: Name<'a>,
    /// `None` for what the host or the library declares, which every module sees.
    pub module: Option<usize>,
    pub is_public: bool,
    pub span: ast::Span,
    pub meaning: T,
}

/// The declarations with each expanded name.
pub(super) struct Table<'a, T>(HashMap<(&'a str, &'a str), Vec<Symbol<'a, T>>>);

#[derive(Default)]
pub(super) struct Symbols<'a> {
    pub variables: Table<'a, (u32, &'a Function<'a>)>,
    pub functions: Table<'a, &'a Callable<'a>>,
    pub types: Table<'a, &'a NamedType<'a>>,
    /// The initializer of the context value, and whether that may be absent.
    pub context: Option<(&'a Function<'a>, bool)>,
    /// The named types that are being resolved, innermost last.
    pub resolving: Vec<&'a NamedType<'a>>,
    pub may_look_up_functions: bool,
}

/// A body to be lowered once every name is declared.
pub(super) enum Task<'a> {
    Function(&'a Callable<'a>, Option<&'a ast::Expr<'a>>),
    Global { index: u32, initializer: &'a Function<'a>, module: Option<usize>, declared: Declared<'a> },
}

/// The declaration of a variable or of the context value.
#[derive(Clone, Copy)]
pub(super) struct Declared<'a> {
    ty: &'a SequenceType,
    value: Option<&'a ast::Expr<'a>>,
    is_external: bool,
    span: ast::Span,
}

impl<'a, T> Symbol<'a, T> {
    pub fn of_host(name: Name<'a>, meaning: T) -> Self {
        Symbol { name, module: None, is_public: true, span: ast::Span::default(), meaning }
    }
}

impl<T> Default for Table<'_, T> {
    fn default() -> Self {
        Table(HashMap::default())
    }
}

impl<'a, T: Copy> Table<'a, T> {
    pub fn add(&mut self, symbol: Symbol<'a, T>) {
        self.0.entry((symbol.name.uri, symbol.name.local)).or_default().push(symbol);
    }

    pub fn named(&self, name: Name<'a>) -> &[Symbol<'a, T>] {
        self.0.get(&(name.uri, name.local)).map_or(&[], Vec::as_slice)
    }

    /// In the order of their declarations.
    pub fn all(&self) -> Vec<Symbol<'a, T>> {
        let mut all: Vec<_> = self.0.values().flatten().copied().collect();
        all.sort_by_key(|symbol| (symbol.module, symbol.span.start));
        all
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn is_visible<T>(&self, symbol: &Symbol<'a, T>, from: Option<usize>) -> bool {
        let (Some(owner), Some(from)) = (symbol.module, from) else { return symbol.module.is_none() };
        let is_imported = self.modules[owner].namespace.is_some_and(|uri| self.modules[from].imports.contains(&uri));
        owner == from || symbol.is_public && is_imported
    }

    pub(super) fn declare_all(&mut self) -> Result<()> {
        self.each_declaration(Self::declare_type)?;
        self.check_clashes(&self.symbols.types, "XQST0146", |_, _| true)?;
        let is_context = |declaration: &&ast::Declaration| matches!(declaration.kind, D::ContextValue { .. });
        let main = self.modules.first().filter(|module| module.namespace.is_none());
        self.declare_context(main.and_then(|main| main.ast.declarations.iter().find(is_context)))?;
        self.declare_host_functions()?;
        self.each_declaration(Self::declare)?;
        for name in &self.compiler.settings.variables {
            if self.symbols.variables.named(name.name()).is_empty() {
                let global = self.add_host_global(name.name());
                self.symbols.variables.add(Symbol::of_host(name.name(), global));
            }
        }
        self.check_clashes(&self.symbols.variables, "XQST0049", |_, _| true)?;
        self.check_clashes(&self.symbols.functions, "XQST0034", |a, b| {
            a.required <= b.parameters.len() && b.required <= a.parameters.len()
        })
    }

    fn each_declaration(&mut self, declare: fn(&mut Self, &'a ast::Declaration<'a>) -> Result<()>) -> Result<()> {
        for module in 0..self.modules.len() {
            self.scope = self.scope_of(Some(module));
            self.modules[module].ast.declarations.iter().try_for_each(|declaration| declare(self, declaration))?;
        }
        Ok(())
    }

    /// Rejects two declarations of one name that some module sees together.
    fn check_clashes<T: Copy>(&self, table: &Table<'a, T>, code: &str, overlap: fn(T, T) -> bool) -> Result<()> {
        for symbols in table.0.values() {
            for (index, later) in symbols.iter().enumerate() {
                let clashes = |earlier: &Symbol<'a, T>| {
                    let sees_both = |from| self.is_visible(earlier, Some(from)) && self.is_visible(later, Some(from));
                    overlap(earlier.meaning, later.meaning) && (0..self.modules.len()).any(sees_both)
                };
                if let Some(source) = later.module.filter(|_| symbols[..index].iter().any(clashes)) {
                    let mut error = Error::standard(code, format!("`{}` is declared twice", later.name));
                    let span = Span { source: source as u32, start: later.span.start, end: later.span.end };
                    error.location = Some(self.parts.sources[source].locate(span));
                    return Err(error);
                }
            }
        }
        Ok(())
    }

    /// A symbol of the current module, whose name must suit that.
    pub(super) fn symbol<T>(
        &self,
        name: Name<'a>,
        annotations: &Annotations,
        span: ast::Span,
        meaning: T,
    ) -> Result<Symbol<'a, T>> {
        let is_public = !annotations.iter().any(|(annotation, _)| annotation.is(ns::XQ, "private"));
        if let Some(namespace) = self.library_namespace().filter(|namespace| is_public && *namespace != name.uri) {
            reject!(self, span, XQST0048, "`{name}` is public, so it must be in the module's namespace, `{namespace}`");
        }
        Ok(Symbol { name, module: self.scope.module, is_public, span, meaning })
    }

    pub(super) fn check_unreserved(&self, name: Name, span: ast::Span) -> Result<()> {
        if is_reserved(name.uri) {
            reject!(self, span, XQST0045, "`{}` is in a reserved namespace", name.readable());
        }
        Ok(())
    }

    fn declare(&mut self, declaration: &'a ast::Declaration<'a>) -> Result<()> {
        let span = declaration.span;
        match declaration.kind {
            D::Variable { annotations, variable, external, value } => {
                let (name, annotations) = (self.name(variable.name, "")?, self.annotations(annotations, "XQST0116")?);
                let declared = Declared { ty: self.type_or_any(variable.ty)?, value, is_external: external, span };
                let global = self.add_global(Some(name), self.scope.module, declared);
                self.symbols.variables.add(self.symbol(name, &annotations, variable.name.span, global)?);
            }
            D::Function { annotations, signature, body } => self.declare_function(annotations, signature, body)?,
            D::Type { name, .. } | D::Record { name, .. } => self.declare_constructor(name)?,
            D::Option { name, value } => self.declare_option(name, value)?,
            _ => {}
        }
        Ok(())
    }

    fn declare_option(&mut self, written: &ast::Name<'a>, value: &str) -> Result<()> {
        let name = self.name(written, ns::XQ)?;
        if name.uri == ns::OUTPUT {
            if self.library_namespace().is_some() {
                reject!(self, written.span, XQST0108, "a library module cannot declare output options");
            }
            if self.parts.output.iter().any(|(earlier, _)| earlier == name.local) {
                reject!(self, written.span, XQST0110, "the option `{name}` is declared twice");
            }
            self.parts.output.push((name.local.into(), value.into()));
        }
        Ok(())
    }

    /// Declares the context value, as global 0. Unless the main module or the host says otherwise it is one item.
    pub(super) fn declare_context(&mut self, declaration: Option<&'a ast::Declaration<'a>>) -> Result<()> {
        const ONE_ITEM: &SequenceType = &SequenceType::new(ItemType::Item, Occurrence::ONE);
        let module = declaration.map(|_| 0);
        self.scope = self.scope_of(module);
        let declared = match declaration {
            Some(&ast::Declaration { kind: D::ContextValue { ty, external, value }, span }) => {
                Declared { ty: self.type_or_any(ty)?, value, is_external: external, span }
            }
            _ => {
                let ty = if self.compiler.settings.takes_any_context { const { &SequenceType::ANY } } else { ONE_ITEM };
                Declared { ty, value: None, is_external: true, span: ast::Span::default() }
            }
        };
        self.symbols.context = Some((self.add_global(None, module, declared).1, declared.value.is_none()));
        Ok(())
    }

    pub(super) fn add_host_global(&mut self, name: Name) -> (u32, &'a Function<'a>) {
        let ty = const { &SequenceType::ANY };
        self.add_global(Some(name), None, Declared { ty, value: None, is_external: true, span: ast::Span::default() })
    }

    fn add_global(
        &mut self,
        name: Option<Name>,
        module: Option<usize>,
        declared: Declared<'a>,
    ) -> (u32, &'a Function<'a>) {
        let label = name.map_or("the context value".into(), |name| format!("${name}"));
        let (index, initializer) =
            (self.parts.globals.len() as u32, self.ir.function(&label, &[], Type::declared(declared.ty)));
        let name = name.map(QName::from);
        self.parts.globals.push(Global {
            name,
            initializer: None,
            is_external: declared.is_external,
            glance: None,
            is_exported: false,
        });
        self.tasks.push(Task::Global { index, initializer, module, declared });
        (index, initializer)
    }

    /// Lowers every body, and exports the library with this namespace.
    pub(super) fn define_all(&mut self, exported: Option<&str>) -> Result<()> {
        self.run_tasks()?;
        let is_exported = |lowerer: &Self, module: Option<usize>, is_public: bool| {
            is_public && exported.is_some() && module.and_then(|module| lowerer.modules[module].namespace) == exported
        };
        if exported.is_some() || self.symbols.may_look_up_functions {
            for symbol in self.symbols.functions.all() {
                let modules = 0..self.modules.len();
                let visible_in: Vec<u32> =
                    modules.filter(|&m| self.is_visible(&symbol, Some(m))).map(|m| m as u32).collect();
                self.scope = self.scope_of(symbol.module);
                for arity in symbol.meaning.required..=symbol.meaning.parameters.len() {
                    self.export(
                        symbol.meaning,
                        arity,
                        visible_in.clone(),
                        is_exported(self, symbol.module, symbol.is_public),
                    )?;
                }
            }
        }
        for symbol in self.symbols.variables.all() {
            if is_exported(self, symbol.module, symbol.is_public) {
                self.parts.globals[symbol.meaning.0 as usize].is_exported = true;
                self.lowered.exported_globals.push(symbol.meaning);
            }
        }
        Ok(())
    }

    fn run_tasks(&mut self) -> Result<()> {
        for task in std::mem::take(&mut self.tasks) {
            match task {
                Task::Function(callable, body) => {
                    let scope = Scope { focus: Focus::Absent, ..self.scope_of(callable.module) };
                    self.within(scope, |lowerer| lowerer.define_function(callable, body))?;
                }
                Task::Global { index, initializer, module, declared } => {
                    let body =
                        self.within(self.scope_of(module), |l| l.global_value(index, initializer.label, declared))?;
                    initializer.body.set(Some(body));
                }
            }
        }
        Ok(())
    }

    fn define_function(&mut self, callable: &'a Callable<'a>, body: Option<&'a ast::Expr<'a>>) -> Result<()> {
        // Each default is lowered where it is used. This finds the errors in those that are not.
        for default in callable.parameters.iter().filter_map(|parameter| parameter.default) {
            self.focused(Focus::Global, |lowerer| lowerer.expr(default))?;
        }
        let (Target::Declared(function), Some(body)) = (callable.target, body) else { return Ok(()) };
        self.variables.extend(callable.parameters.iter().map(|p| p.name).zip(function.parameters.iter().copied()));
        let result = self.expr(body)?;
        function.body.set(Some(self.ir.coerce(result, callable.result, || format!("the result of {}", callable.name))));
        Ok(())
    }

    fn global_value(&mut self, index: u32, label: &str, declared: Declared<'a>) -> Result<Expr<'a>> {
        let ir = self.at(declared.span);
        let mut value = match declared.value {
            Some(value) => self.expr(value)?,
            None if index == 0 => ir.raise("XPDY0002", "the query needs a context value, but none was given"),
            None => ir.raise("XPDY0002", &format!("no value was given for {label}")),
        };
        if declared.is_external {
            value = ir.if_(
                ir.operate(Operation::IsSupplied(index), &[]),
                ir.operate(Operation::Supplied(index), &[]),
                value,
            );
        }
        value = ir.coerce(value, declared.ty, || label.to_owned());
        let checked = if index == 0 { self.check_context(value)? } else { value };
        if declared.is_external && std::ptr::eq(checked, value) {
            self.parts.globals[index as usize].glance = Some(xq4_xdm::types::Glance::of(declared.ty));
        }
        Ok(checked)
    }

    /// Checks the context value against the types that library modules declare for it.
    fn check_context(&mut self, mut value: Expr<'a>) -> Result<Expr<'a>> {
        for (index, module) in self.modules.clone().into_iter().enumerate().filter(|(_, m)| m.namespace.is_some()) {
            self.scope = self.scope_of(Some(index));
            for declaration in module.ast.declarations {
                if let D::ContextValue { ty, .. } = declaration.kind {
                    let (ir, ty) = (self.at(declaration.span), self.type_or_any(ty)?);
                    let mismatch = ir.raise("XPTY0004", &format!("the context value is not an instance of {ty}"));
                    value = ir.with(value, |value| ir.if_(ir.instance_of(value, ty), value, mismatch));
                }
            }
        }
        Ok(value)
    }

    /// Makes a function at one arity available to `fn:function-lookup` or `fn:load-xquery-module`.
    pub(super) fn export(
        &mut self,
        callable: &'a Callable<'a>,
        arity: usize,
        visible_in: Vec<u32>,
        is_exported: bool,
    ) -> Result<()> {
        let ir = self.ir;
        let focus = [Type::ANY, Type::INTEGER, Type::INTEGER].map(|ty| ir.variable(ty));
        let closure = self.focused(Focus::Captured(focus), |lowerer| lowerer.reference(ir, callable, arity))?;
        let function = ir.function("", &focus, closure.ty);
        function.body.set(Some(closure));
        self.lowered.exports.push(function);
        self.parts.exports.push(Export { name: callable.name.into(), arity, function: 0, visible_in, is_exported });
        Ok(())
    }
}
