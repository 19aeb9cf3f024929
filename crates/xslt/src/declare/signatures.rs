//! Declares functions and named types.

use xq4_compiler::lower::{Callable, Parameter, TypeDefinition};
use xq4_syntax::ast;
use xq4_xdm::types::{Occurrence, SequenceType};
use xq4_xdm::{Name, Result, chars};

use super::check_unreserved;
use crate::sheet::{Component, Kind, Meaning};
use crate::source::{Declaration, Element, leading};
use crate::templates::distinct_names;
use crate::translator::Translator;

const ANY: &SequenceType = &SequenceType::ANY;

impl<'a> Translator<'_, 'a> {
    fn written(&self, kind: ast::ExprKind<'a>) -> &'a ast::Expr<'a> {
        self.lowerer.ir.alloc(ast::Expr { kind, span: ast::Span::default() })
    }

    fn parsed(&mut self, element: &'a Element<'a>, attribute: &str) -> Result<Option<&'a ast::Expr<'a>>> {
        let Some(attribute) = element.attribute("", attribute) else { return Ok(None) };
        let module = self.in_attribute(element, attribute, |translator| translator.parse(attribute.value))?;
        Ok(if let ast::ModuleKind::Main(body) = &module.kind { Some(body) } else { None })
    }

    pub(super) fn declare_type(&mut self, name: Name<'a>, declaration: &'a Declaration<'a>) -> Result<()> {
        let (element, mut fields) = (declaration.element, Vec::<ast::Field>::new());
        check_unreserved(element, name)?;
        for field in element.all("field") {
            let (name, ty) = (
                field.token("name").unwrap_or_default(),
                field.get("as").map(|text| self.parse_type(field, text)).transpose()?,
            );
            if !chars::is_ncname(name) {
                refuse!(field, XTSE0020, "`{name}` cannot name a field");
            }
            if fields.iter().any(|earlier| earlier.name == name) {
                refuse!(field, XTSE4050, "the field `{name}` is declared twice");
            }
            // Drafts of 4.0 had optional fields, which are now those that may be empty.
            let or_empty = |ty: &ast::SequenceType<'a>| ast::SequenceType {
                occurrence: ty.occurrence.or(Occurrence::OPTIONAL),
                ..*ty
            };
            let ty = if field.flag("required") == Some(false) {
                ty.map(|ty| self.lowerer.ir.alloc(or_empty(ty)))
            } else {
                ty
            };
            fields.push(ast::Field { name, ty, default: self.parsed(field, "default")?, span: ast::Span::default() });
        }
        let definition = match self.parse_type(element, element.get("as").unwrap_or("item()"))? {
            _ if element.kind == "record-type" => TypeDefinition::Record(self.lowerer.ir.slice(&fields)),
            ty if ty.occurrence == Occurrence::ONE => TypeDefinition::Alias(&ty.item),
            _ => refuse!(element, XTSE0020, "a named type must be that of one item"),
        };
        let named = self
            .within(element, |translator, _| translator.lowerer.new_named_type(name, definition, ast::Span::default()));
        self.add(Kind::Type, name, &[declaration], Meaning::Type(named))
    }

    pub(super) fn declare_constructor(&mut self, name: Name<'a>, declaration: &'a Declaration<'a>) -> Result<()> {
        let element = declaration.element;
        let Some(Meaning::Type(named)) =
            self.sheet.bound(element.setting.package, Kind::Type, name).next().map(|own| own.meaning)
        else {
            return Ok(());
        };
        let constructor = self.within(element, |translator, _| translator.lowerer.constructor(named));
        let Some(constructor) =
            constructor.map_err(|error| if error.is("XQST0140") { error.recode("XTSE4035") } else { error })?
        else {
            return Ok(());
        };
        let mut rivals = self.sheet.bound(element.setting.package, Kind::Function, name);
        if rivals.any(|rival| rival.arity() == Some(constructor.parameters.len())) {
            return Ok(());
        }
        self.add(Kind::Function, name, &[declaration], Meaning::Function(self.lowerer.ir.alloc(constructor)))
    }

    /// Declares those of the functions with one name that no other eclipses.
    pub(super) fn declare_functions(&mut self, name: Name<'a>, namesakes: &[&'a Declaration<'a>]) -> Result<()> {
        let mut kept: Vec<(&Declaration, &Callable)> = Vec::new();
        for &declaration in namesakes.iter().rev() {
            let (element, own) = (declaration.element, self.signature(name, declaration.element)?);
            let overlaps = |(_, other): &&(_, &Callable)| {
                other.required <= own.parameters.len() && own.required <= other.parameters.len()
            };
            match kept.iter().find(overlaps) {
                None => kept.push((declaration, own)),
                Some((other, _))
                    if other.overrides.or(declaration.overrides).is_some()
                        && other.overrides.and(declaration.overrides).is_none() =>
                {
                    let code = if other.precedence == declaration.precedence {
                        element.setting.code("XTSE3055", "XTSE0770")
                    } else {
                        "XTSE3055"
                    };
                    return Err(element
                        .error(code, format_args!("`{name}` overrides a function, and cannot be declared again")));
                }
                Some((other, _)) if other.precedence == declaration.precedence => {
                    refuse!(element, XTSE0770, "the function `{name}` is declared twice")
                }
                Some((_, other)) if other.takes(own.required) && other.takes(own.parameters.len()) => {}
                Some(_) => refuse!(
                    element,
                    XTSE0769,
                    "another function `{name}` overrides only some of the arities of this one"
                ),
            }
        }
        kept.into_iter().try_for_each(|(declaration, callable)| {
            self.add(Kind::Function, name, &[declaration], Meaning::Function(callable))
        })
    }

    fn signature(&mut self, name: Name<'a>, element: &'a Element<'a>) -> Result<&'a Callable<'a>> {
        let (written, is_exslt) = (leading(element.children, "param").0, element.kind == "func:function");
        if name.uri.is_empty()
            && (element.setting.version < 4.0 || element.token("visibility").is_some_and(|own| own != "private"))
        {
            refuse!(element, XTSE0740, "the function `{name}` needs a namespace");
        }
        if element
            .flag("override")
            .zip(element.flag("override-extension-function"))
            .is_some_and(|(old, new)| old != new)
        {
            refuse!(element, XTSE0020, "`override` and `override-extension-function` disagree");
        }
        if written.is_empty() && element.token("streamability").is_some_and(|own| own != "unclassified") {
            refuse!(element, XTSE3155, "a function without parameters cannot have a `streamability`");
        }
        let mut parameters: Vec<Parameter> = Vec::new();
        for (&parameter, name) in written.iter().zip(distinct_names(&written)?) {
            let is_optional = is_exslt || parameter.flag("required") == Some(false);
            match (is_optional, parameter.has("select") || !parameter.children.is_empty()) {
                _ if parameter.flag("tunnel") == Some(true) => {
                    refuse!(parameter, XTSE0020, "a function has no tunnel parameters")
                }
                (false, true) => refuse!(parameter, XTSE0760, "a default needs `required=\"no\"`"),
                (false, _) if parameters.iter().any(|earlier| earlier.default.is_some()) => {
                    refuse!(parameter, XTSE0761, "a required parameter cannot follow an optional one")
                }
                _ => {}
            }
            let default = is_optional.then(|| self.default_of(parameter)).transpose()?;
            parameters.push(Parameter { name, ty: self.declared_type(parameter)?.unwrap_or(ANY), default });
        }
        // A function of EXSLT keeps the context item of its caller.
        parameters.extend(is_exslt.then(|| Parameter {
            name: Name::local("context item"),
            ty: ANY,
            default: Some(self.written(ast::ExprKind::ContextValue)),
        }));
        let result = self.declared_type(element)?.unwrap_or(ANY);
        Ok(self.within(element, |translator, ir| {
            ir.alloc(translator.lowerer.declared_function(name, &parameters, result))
        }))
    }

    /// The default of a function's parameter. One that is made of instructions becomes a global variable.
    fn default_of(&mut self, parameter: &'a Element<'a>) -> Result<&'a ast::Expr<'a>> {
        if parameter.children.is_empty() {
            let absent = if parameter.has("as") { ast::ExprKind::Sequence(&[]) } else { ast::ExprKind::String("") };
            return Ok(self.parsed(parameter, "select")?.unwrap_or_else(|| self.written(absent)));
        }
        let ir = self.lowerer.ir;
        let name = Name::local(ir.text(&format!("default {}", self.sheet.new_number())));
        let meaning = Meaning::Global(self.new_global(name, None, false));
        let component = Component {
            kind: Kind::Variable,
            name,
            elements: ir.slice(&[parameter]),
            meaning,
            replacement: None,
            original: None,
        };
        self.add_component(parameter.setting.package, component)?;
        Ok(self.written(ast::ExprKind::Variable(ir.alloc(ast::Name {
            uri: None,
            prefix: "",
            local: name.local,
            span: ast::Span::default(),
        }))))
    }
}
