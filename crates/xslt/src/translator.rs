//! What lowers a stylesheet, and how it lowers the expressions and types in attributes.

use std::sync::Arc;

use xq4_bytecode::{Check, FunctionHeader, StaticContext};
use xq4_compiler::lower::{Callable, Focus, GlobalVariable, Lowerer, Placement, Scope};
use xq4_ir::{Expr, Ir, Kinds, Type, Var};
use xq4_syntax::{SyntaxError, ast};
use xq4_xdm::types::{FunctionType, ItemType, NodeType, Occurrence, SequenceType};
use xq4_xdm::{Error, Name, Result, bail, err};

use crate::sheet::Sheet;
use crate::source::{Attribute, Element};

pub const ONE_ITEM: &SequenceType = &SequenceType::new(ItemType::Item, Occurrence::ONE);
pub const OPTIONAL_ITEM: &SequenceType = &SequenceType::new(ItemType::Item, Occurrence::OPTIONAL);
pub const ONE_NODE: &SequenceType = &SequenceType::new(ItemType::Node(NodeType::Any), Occurrence::ONE);

pub struct Translator<'t, 'a> {
    pub lowerer: &'t mut Lowerer<'a>,
    pub sheet: &'t Sheet<'a>,
}

/// Coerces a value to a type, with XSLT's own code for a mismatch.
pub fn coerce<'a>(
    ir: Ir<'a>,
    value: Expr<'a>,
    ty: &SequenceType,
    code: &'static str,
    role: impl FnOnce() -> String,
) -> Expr<'a> {
    if value.ty.satisfies(ty) {
        value
    } else {
        ir.check(value, ir.keep(Check { code: Some(code), ..Check::new(ty, role()) }))
    }
}

/// A function item for a native to call.
pub fn callback<'a>(ir: Ir<'a>, parameters: &[Var<'a>], body: Expr<'a>) -> Expr<'a> {
    let signature =
        Arc::new(FunctionType { parameters: vec![SequenceType::ANY; parameters.len()], result: SequenceType::ANY });
    let header = FunctionHeader { name: None, signature, annotations: Vec::new(), is_identified_by_name: false };
    ir.closure(ir.keep(Arc::new(header)), parameters, body)
}

impl<'a> Translator<'_, 'a> {
    /// Runs `lower`, and then forgets the scope and the variables that it has set.
    pub fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (scope, variables, ir) = (self.lowerer.scope, self.lowerer.variables.len(), self.lowerer.ir);
        let result = lower(self);
        (self.lowerer.scope, self.lowerer.ir) = (scope, ir);
        self.lowerer.variables.truncate(variables);
        result
    }

    pub fn focused<T>(&mut self, focus: Focus<'a>, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped(|translator| {
            translator.lowerer.scope.focus = focus;
            lower(translator)
        })
    }

    /// Whether the expression that is being lowered is in a stylesheet of an earlier version.
    pub fn predates_4(&self) -> bool {
        self.lowerer.statics().promotes_decimals
    }

    pub fn package(&self) -> usize {
        self.lowerer.scope.module.unwrap_or(0)
    }

    /// Takes on the static context of an element. The nodes that are made with the result are placed at it.
    pub fn enter(&mut self, element: &'a Element<'a>) -> Ir<'a> {
        let (setting, lowerer) = (element.setting, &mut *self.lowerer);
        let (context, namespaces) =
            *self.sheet.caches.borrow_mut().contexts.entry(std::ptr::from_ref(setting).addr()).or_insert_with(|| {
                let (locals, unshared) = (self.sheet.locals.borrow(), StaticContext::default());
                let statics = setting
                    .statics(lowerer.compiler, locals.get(setting.package).map_or(&unshared, |local| &local.statics));
                let namespaces = lowerer.ir.keep(statics.namespaces.clone());
                (lowerer.add_context(statics), namespaces)
            });
        self.sheet.default_namespace.set(setting.declared("").unwrap_or_default());
        let is_any_namespace = setting.element_namespace == "##any";
        lowerer.scope = Scope {
            placement: None,
            module: Some(setting.package),
            context,
            namespaces,
            is_any_namespace,
            ..lowerer.scope
        };
        lowerer.ir = lowerer.ir.at(element.span());
        lowerer.ir
    }

    /// Runs `lower` in the static context of an element.
    pub fn within<T>(&mut self, element: &'a Element<'a>, lower: impl FnOnce(&mut Self, Ir<'a>) -> T) -> T {
        self.scoped(|translator| {
            let ir = translator.enter(element);
            lower(translator, ir)
        })
    }

    /// Runs `lower` where spans point into the value of an attribute.
    pub fn in_attribute<T>(
        &mut self,
        element: &'a Element<'a>,
        attribute: &Attribute,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.within(element, |translator, ir| {
            let file = element.setting.file;
            translator.lowerer.scope.placement =
                element.range_of(attribute).map(|range| Placement::in_attribute(ir, file.index, file.text, range));
            lower(translator)
        })
    }

    pub fn syntax_error(&self, error: SyntaxError) -> Error {
        self.lowerer.locate(Error::standard(error.code, error.message), error.span)
    }

    pub fn parse(&self, text: &'a str) -> Result<&'a ast::Module<'a>> {
        xq4_syntax::parse_xpath(&self.lowerer.ir.arena.bump, text).map_err(|error| self.syntax_error(error))
    }

    /// Lowers a whole expression, within which `fn:current` gives the focus that it starts with.
    pub fn lower(&mut self, module: &'a ast::Module<'a>) -> Result<Expr<'a>> {
        let ast::ModuleKind::Main(body) = &module.kind else { bail!(XPST0003, "expected an expression") };
        self.sheet.current.set(self.lowerer.scope.focus);
        self.lowerer.scoped(|lowerer| {
            for declaration in module.declarations {
                let mut statics = lowerer.statics().clone();
                match declaration.kind {
                    ast::DeclarationKind::Namespace { prefix, uri } => statics.namespaces.bind(prefix, uri),
                    ast::DeclarationKind::DefaultElementNamespace { uri, .. } => {
                        lowerer.scope.is_any_namespace = uri == "##any";
                        statics.namespaces.bind("", if uri == "##any" { "" } else { uri });
                    }
                    _ => {}
                }
                lowerer.scope.namespaces = lowerer.ir.keep(statics.namespaces.clone());
                lowerer.scope.context = lowerer.add_context(statics);
            }
            lowerer.expr(body)
        })
    }

    pub fn attribute(&mut self, element: &'a Element<'a>, attribute: &Attribute<'a>) -> Result<Expr<'a>> {
        self.in_attribute(element, attribute, |translator| translator.lower(translator.parse(attribute.value)?))
    }

    /// The expression in an attribute, if the element has that.
    pub fn optional(&mut self, element: &'a Element<'a>, name: &str) -> Result<Option<Expr<'a>>> {
        element.attribute("", name).map(|attribute| self.attribute(element, attribute)).transpose()
    }

    /// The expression in an attribute, or else the empty sequence.
    pub fn expression(&mut self, element: &'a Element<'a>, name: &str) -> Result<Expr<'a>> {
        Ok(self.optional(element, name)?.unwrap_or_else(|| self.lowerer.ir.nothing()))
    }

    /// Drafts of 4.0 wrote a type as `type(T)`. The keyword gives way to four other characters, so that spans stay true.
    pub fn without_type_keyword(&self, text: &'a str, instead: &str) -> &'a str {
        match text.strip_prefix("type(") {
            Some(rest) => self.lowerer.ir.text(&format!("{instead}({rest}")),
            None => text,
        }
    }

    pub fn parse_type(&self, element: &Element, text: &'a str) -> Result<&'a ast::SequenceType<'a>> {
        xq4_syntax::parse_sequence_type(&self.lowerer.ir.arena.bump, self.without_type_keyword(text, "    "))
            .map_err(|error| element.error(error.code, error.message))
    }

    pub fn sequence_type(&mut self, element: &'a Element<'a>, text: &'a str) -> Result<&'a SequenceType> {
        let key = (std::ptr::from_ref(element.setting).addr(), text);
        if let Some(known) = self.sheet.caches.borrow().types.get(&key) {
            return Ok(known);
        }
        let written = self.parse_type(element, text)?;
        let ty = self.within(element, |translator, _| translator.lowerer.type_or_any(Some(written)))?;
        self.sheet.caches.borrow_mut().types.insert(key, ty);
        Ok(ty)
    }

    /// The type in the attribute `as`.
    pub fn declared_type(&mut self, element: &'a Element<'a>) -> Result<Option<&'a SequenceType>> {
        element.standard("as").map(|text| self.sequence_type(element, text)).transpose()
    }

    /// A value, coerced to the type in the attribute `as`.
    pub fn as_declared(&mut self, element: &'a Element<'a>, value: Expr<'a>, code: &'static str) -> Result<Expr<'a>> {
        let role = || match (element.kind, element.token("name")) {
            ("variable" | "param" | "with-param", Some(name)) => format!("${name}"),
            (_, name) => format!("the result of {}", name.map_or(element.name.to_string(), str::to_owned)),
        };
        let ir = self.lowerer.ir.at(element.span());
        Ok(self.declared_type(element)?.map_or(value, |ty| coerce(ir, value, ty, code, role)))
    }

    /// A function that the library has for stylesheets alone.
    pub fn stylesheet_function(&mut self, name: &str) -> Result<Option<&'a Callable<'a>>> {
        if let Some(known) = self.sheet.caches.borrow().natives.get(name) {
            return Ok(Some(known));
        }
        let Some(&(id, declaration)) = self.lowerer.compiler.library.stylesheet_functions(name).first() else {
            return Ok(None);
        };
        let callable = self.lowerer.elsewhere(Scope::built_in(), |lowerer| lowerer.native_callable(id, declaration))?;
        self.sheet.caches.borrow_mut().natives.insert(declaration.name, callable);
        Ok(Some(callable))
    }

    /// Calls a function of the library, or one that it has for stylesheets, by a name with its usual prefix.
    pub fn call(&mut self, ir: Ir<'a>, name: &'static str, arguments: &[Expr<'a>]) -> Result<Expr<'a>> {
        let (prefix, local) = name.split_once(':').unwrap_or_default();
        let standard =
            xq4_xdm::ns::predeclared(prefix).filter(|_| prefix != "local").map(|uri| Name::new(prefix, uri, local));
        let callable = match standard.map(|name| self.lowerer.built_in(name, arguments.len())).transpose()?.flatten() {
            None => self.stylesheet_function(name)?,
            found => found,
        };
        self.lowerer.call_with(ir, callable.ok_or_else(|| err!(XPST0017, "the library lacks `{name}`"))?, arguments)
    }

    /// The external variable with a name, which is declared on first use.
    pub fn external(&mut self, name: Name<'a>) -> Result<GlobalVariable<'a>> {
        if let Some((_, known)) = self.sheet.caches.borrow().added_variables.iter().find(|(own, _)| *own == name) {
            return Ok(*known);
        }
        let global = self.lowerer.host_global(name)?;
        self.sheet.caches.borrow_mut().added_variables.push((name, global));
        Ok(global)
    }

    /// The context item, or the empty sequence where there is none.
    pub fn context_item(&self, ir: Ir<'a>) -> Expr<'a> {
        match self.lowerer.scope.focus {
            Focus::Loop(focus) | Focus::Optional(focus) => ir.var(focus.item),
            _ => self.lowerer.focus_arguments(ir)[0],
        }
    }

    /// A function item of one argument, which is the focus of its body.
    pub fn focus_function(
        &mut self,
        ir: Ir<'a>,
        lower: impl FnOnce(&mut Self, Expr<'a>) -> Result<Expr<'a>>,
    ) -> Result<Expr<'a>> {
        let node = ir.variable(Type::one(Kinds::XML_NODE));
        Ok(callback(ir, &[node], self.focused(Focus::Fixed(node), |translator| lower(translator, ir.var(node)))?))
    }
}
