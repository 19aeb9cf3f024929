//! The second pass: declares the variables, functions, types and options of all the modules.

use xq4_syntax::ast::{self, DeclarationKind as D};
use xq4_xdm::types::SequenceType;
use xq4_xdm::{Error, Name, Result, ns};

use super::symbols::{Symbol, Table};
use super::{Undefined, XQuery};
use crate::lower::{
    Annotations, Callable, Declarations, GlobalDefinition, Scope, TypeDefinition, is_category, is_reserved,
    is_updating, reject,
};

impl<'a> XQuery<'a> {
    pub(super) fn declare_all(&mut self) -> Result<()> {
        // Types come first, since the other declarations name them.
        self.each_declaration(Self::declare_type)?;
        self.check_clashes(&self.symbols.types, "XQST0146", |_, _| true)?;
        self.check_against_schema(&self.symbols.types, "XQST0146", |_| true)?;
        self.declare_context_value()?;
        for callable in self.lowerer.host_functions()? {
            self.symbols.functions.add(Symbol::of_host(callable.name, callable));
        }
        self.each_declaration(Self::declare)?;
        for name in &self.lowerer.compiler.settings.variables {
            if self.symbols.variables.named(name.name()).is_empty() {
                self.symbols.variables.add(Symbol::of_host(name.name(), self.lowerer.host_global(name.name())?));
            }
        }
        self.check_clashes(&self.symbols.variables, "XQST0049", |_, _| true)?;
        self.check_against_schema(&self.symbols.functions, "XQST0034", |it| {
            it.required <= 1 && !it.parameters.is_empty()
        })?;
        self.check_clashes(&self.symbols.functions, "XQST0034", |a, b| {
            a.required <= b.parameters.len() && b.required <= a.parameters.len()
        })
    }

    fn each_declaration(&mut self, declare: fn(&mut Self, &'a ast::Declaration<'a>) -> Result<()>) -> Result<()> {
        for index in 0..self.symbols.module_count() {
            let module = self.symbols.module(index);
            self.lowerer.scope = module.scope;
            module.ast.declarations.iter().try_for_each(|declaration| declare(self, declaration))?;
        }
        Ok(())
    }

    fn check_clashes<T: Copy>(&self, table: &Table<'a, T>, code: &str, overlap: fn(T, T) -> bool) -> Result<()> {
        self.refuse_second(self.symbols.clash(table, overlap), code)
    }

    /// A simple type of a schema has taken its name, as a type and as a constructor function.
    fn check_against_schema<T: Copy>(&self, table: &Table<'a, T>, code: &str, overlaps: fn(T) -> bool) -> Result<()> {
        let Some(schema) = &self.lowerer.compiler.settings.statics.schema else { return Ok(()) };
        let is_taken = |name: Name| !name.uri.is_empty() && schema.type_named(name).is_some_and(|ty| ty.is_simple());
        self.refuse_second(table.all().into_iter().find(|it| overlaps(it.meaning) && is_taken(it.name)), code)
    }

    fn refuse_second<T>(&self, symbol: Option<Symbol<'a, T>>, code: &str) -> Result<()> {
        let Some(symbol) = symbol else { return Ok(()) };
        let mut error = Error::standard(code, format!("`{}` is declared twice", symbol.name));
        let placement = symbol.module.and_then(|module| self.symbols.module(module).scope.placement);
        error.location = placement.and_then(|placement| self.lowerer.parts.locate(placement.span(symbol.span)));
        Err(error)
    }

    /// The namespace of the current module, if it is a library.
    fn library_namespace(&self) -> Option<&'a str> {
        self.symbols.module(self.lowerer.scope.module?).namespace
    }

    /// A symbol of the current module. In a library, a public one must be in the module's namespace.
    fn symbol<T>(
        &self,
        name: Name<'a>,
        annotations: &Annotations,
        span: ast::Span,
        meaning: T,
    ) -> Result<Symbol<'a, T>> {
        let is_public = !annotations.iter().any(|(annotation, _)| annotation.is(ns::XQ, "private"));
        if let Some(namespace) = self.library_namespace().filter(|namespace| is_public && *namespace != name.uri) {
            reject!(
                self.lowerer,
                span,
                XQST0048,
                "`{name}` is public, so it must be in the module's namespace, `{namespace}`"
            );
        }
        Ok(Symbol { name, module: self.lowerer.scope.module, is_public, span, meaning })
    }

    fn check_unreserved(&self, name: Name, span: ast::Span) -> Result<()> {
        if is_reserved(name.uri) {
            reject!(self.lowerer, span, XQST0045, "`{}` is in a reserved namespace", name.readable());
        }
        Ok(())
    }

    fn declare_type(&mut self, declaration: &'a ast::Declaration<'a>) -> Result<()> {
        let (annotations, written, definition) = match declaration.kind {
            D::Type { annotations, name, ty } => (annotations, name, TypeDefinition::Alias(ty)),
            D::Record { annotations, name, fields } => (annotations, name, TypeDefinition::Record(fields)),
            _ => return Ok(()),
        };
        let lowerer = &self.lowerer;
        let name = lowerer.name(written, lowerer.type_namespace())?;
        self.check_unreserved(name, written.span)?;
        let named = lowerer.new_named_type(name, definition, declaration.span);
        self.symbols.types.add(self.symbol(
            name,
            &lowerer.annotations(annotations, "XQST0106")?,
            written.span,
            named,
        )?);
        Ok(())
    }

    fn declare_context_value(&mut self) -> Result<()> {
        let main = Some(self.symbols.module(0)).filter(|module| module.namespace.is_none());
        let declared =
            main.into_iter().flat_map(|main| main.ast.declarations).find_map(|declaration| match declaration.kind {
                D::ContextValue { ty, external, value } => Some((ty, external, value, declaration.span)),
                _ => None,
            });
        self.lowerer.scope = main.filter(|_| declared.is_some()).map_or(Scope::built_in(), |main| main.scope);
        let definition = match declared {
            Some((ty, is_external, value, span)) => {
                GlobalDefinition { ty: self.lowerer.type_or_any(ty)?, value, is_external, span }
            }
            None => self.lowerer.undeclared_context_value(),
        };
        let global = self.lowerer.declare_context_value(definition);
        self.undefined.push(Undefined::Global(global, definition, self.lowerer.scope));
        Ok(())
    }

    fn declare(&mut self, declaration: &'a ast::Declaration<'a>) -> Result<()> {
        match declaration.kind {
            D::Variable { annotations, variable, external: is_external, value } => {
                let lowerer = &mut self.lowerer;
                if let Some(category) = lowerer.categories_in(annotations)?.first() {
                    reject!(lowerer, category.name.span, XUST0032, "only a function can be %{}", category.name);
                }
                let (name, annotations) =
                    (lowerer.name(variable.name, "")?, lowerer.annotations(annotations, "XQST0116")?);
                let (ty, span) = (lowerer.type_or_any(variable.ty)?, declaration.span);
                let definition = GlobalDefinition { ty, value, is_external, span };
                let global = lowerer.declare_global(Some(name), definition);
                self.undefined.push(Undefined::Global(global, definition, lowerer.scope));
                self.symbols.variables.add(self.symbol(name, &annotations, variable.name.span, global)?);
                Ok(())
            }
            D::Function { annotations, signature, body } => self.declare_function(annotations, signature, body),
            D::Type { annotations, name, .. } | D::Record { annotations, name, .. } => {
                self.declare_constructor(annotations, name)
            }
            D::Option { name, value } => self.declare_option(name, value),
            _ => Ok(()),
        }
    }

    fn declare_function(
        &mut self,
        annotations: &[ast::Annotation<'a>],
        written: &'a ast::Signature<'a>,
        body: Option<&'a ast::Expr<'a>>,
    ) -> Result<()> {
        let annotations = self.lowerer.function_annotations(annotations, "XQST0106", is_category)?;
        let span = written.name.span;
        let (name, parameters, result) = self.lowerer.signature(written)?;
        self.check_unreserved(name, span)?;
        self.lowerer.distinct_names(written.parameters.iter().map(|parameter| parameter.variable.name), "XQST0039")?;
        if body.is_some() {
            let is_updating = is_updating(&annotations);
            if is_updating && !result.occurrence.allows(0) {
                reject!(
                    self.lowerer,
                    span,
                    XUST0028,
                    "an %updating function gives no value, so it cannot give {result}"
                );
            }
            let gives = if is_updating { const { &SequenceType::ANY } } else { result };
            let callable = Callable { result, ..self.lowerer.declared_function(name, &parameters, gives) };
            return self.add_function(callable, annotations, span, body);
        }
        let is_given = |symbol: &Symbol<&Callable>| symbol.module.is_none() && symbol.meaning.takes(parameters.len());
        if !self.symbols.functions.named(name).iter().any(is_given) {
            reject!(self.lowerer, span, XPST0017, "the host does not provide the external function `{name}`");
        }
        Ok(())
    }

    fn declare_constructor(&mut self, annotations: &[ast::Annotation<'a>], written: &ast::Name<'a>) -> Result<()> {
        let name = self.lowerer.name(written, self.lowerer.type_namespace())?;
        let Some(named) = self.symbols.named_type(name, &self.lowerer.scope) else { return Ok(()) };
        let Some(constructor) = self.lowerer.constructor(named)? else { return Ok(()) };
        self.add_function(constructor, self.lowerer.annotations(annotations, "XQST0106")?, written.span, None)
    }

    fn add_function(
        &mut self,
        callable: Callable<'a>,
        annotations: Annotations,
        span: ast::Span,
        body: Option<&'a ast::Expr<'a>>,
    ) -> Result<()> {
        let ir = self.lowerer.ir;
        let callable = ir.alloc(Callable { annotations: ir.keep(annotations), ..callable });
        self.symbols.functions.add(self.symbol(callable.name, callable.annotations, span, callable)?);
        self.undefined.push(Undefined::Function(callable, body));
        Ok(())
    }

    fn declare_option(&mut self, written: &ast::Name<'a>, value: &str) -> Result<()> {
        let name = self.lowerer.name(written, ns::XQ)?;
        if name.uri == ns::OUTPUT {
            if self.library_namespace().is_some() {
                reject!(self.lowerer, written.span, XQST0108, "a library module cannot declare output options");
            }
            if self.lowerer.parts.output.iter().any(|(earlier, _)| earlier == name.local) {
                reject!(self.lowerer, written.span, XQST0110, "the option `{name}` is declared twice");
            }
            self.lowerer.parts.output.push((name.local.into(), value.into()));
        }
        Ok(())
    }
}
