//! Templates as functions, and their parameters.
//!
//! A template takes the context item, the position, and the [implicit](crate::implicit) parts of the context. Then it
//! takes each of its own parameters, followed by whether that was given, unless the caller can fill in the default.

use xq4_compiler::lower::{Focus, Loop};
use xq4_ir::{Expr, Function, Ir, Kinds, Op, Type, Var};
use xq4_xdm::types::{ItemType, Occurrence, SequenceType};
use xq4_xdm::{Name, Result, Value, chars};

use crate::implicit::{Implicit, Passed};
use crate::source::{Child, Element, leading};
use crate::translator::{OPTIONAL_ITEM, Translator, coerce};

pub struct Template<'a> {
    pub function: &'a Function<'a>,
    pub element: &'a Element<'a>,
    pub parameters: &'a [Parameter<'a>],
}

#[derive(Clone, Copy)]
pub struct Parameter<'a> {
    pub name: Name<'a>,
    pub number: usize,
    pub element: &'a Element<'a>,
    pub is_tunnel: bool,
    /// Its default, if that is plainly a constant.
    default: Option<&'a Value>,
}

/// What a caller has for one parameter.
pub enum Given<'a> {
    Nothing,
    Value(Expr<'a>),
    /// Whatever this set has under the parameter's number.
    InSet(Expr<'a>),
}

/// The `xsl:context-item` of a template, its `xsl:param` elements, and the rest.
pub fn parts<'a>(template: &Element<'a>) -> (Option<&'a Element<'a>>, Vec<&'a Element<'a>>, &'a [Child<'a>]) {
    let context =
        template.children.first().and_then(|first| first.element()).filter(|first| first.kind == "context-item");
    let (parameters, body) = leading(&template.children[usize::from(context.is_some())..], "param");
    (context, parameters, body)
}

/// The names of some `xsl:param` or `xsl:with-param` elements, which must differ.
pub fn distinct_names<'a>(elements: &[&'a Element<'a>]) -> Result<Vec<Name<'a>>> {
    let mut names = Vec::with_capacity(elements.len());
    for element in elements {
        let (name, is_declared) = (element.declared_name()?, element.kind == "param");
        if names.contains(&name) {
            return Err(element
                .error(if is_declared { "XTSE0580" } else { "XTSE0670" }, format_args!("`${name}` is given twice")));
        }
        if element.flag("static") == Some(true) {
            refuse!(element, XTSE0020, "only a parameter of the stylesheet can be static");
        }
        names.push(name);
    }
    Ok(names)
}

fn constant_default(parameter: &Element) -> Option<Value> {
    let is_plain = parameter.children.is_empty() && !parameter.has("as") && !parameter.has("required");
    let Some(select) = parameter.token("select") else { return is_plain.then(|| "".into()) };
    let string = select.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')).filter(|text| !text.contains('\''));
    let integer = select.parse::<u32>().ok().filter(|_| !select.starts_with('+'));
    string.map(Value::from).or(integer.map(|integer| i64::from(integer).into())).filter(|_| is_plain)
}

impl<'a> Translator<'_, 'a> {
    /// `item` is what is known about its context item.
    pub fn declare_template(&mut self, element: &'a Element<'a>, item: Type<'a>) -> Result<&'a Template<'a>> {
        let (ir, (_, written, _)) = (self.lowerer.ir, parts(element));
        let implicit = self.sheet.needs.of_template().map(|part| ir.variable(part.ty()));
        let mut variables: Vec<Var> =
            [ir.variable(item), ir.variable(Type::INTEGER)].into_iter().chain(implicit).collect();
        let mut parameters = Vec::with_capacity(written.len());
        for (&element, name) in written.iter().zip(distinct_names(&written)?) {
            let (is_tunnel, default) =
                (element.flag("tunnel") == Some(true), constant_default(element).map(|value| ir.keep(value)));
            parameters.push(Parameter { name, number: self.sheet.parameter_number(name), element, is_tunnel, default });
            if !is_tunnel {
                variables.push(ir.variable(Type::ANY));
                variables.extend(default.is_none().then(|| ir.variable(Type::BOOLEAN)));
            }
        }
        let label = match (element.token("name"), element.get("match")) {
            (Some(name), _) => {
                format!("the {} {name}", if element.kind == "template" { "template" } else { "attribute set" })
            }
            (_, pattern) => format!("the rule for {}", chars::collapse(pattern.unwrap_or_default())),
        };
        Ok(ir.alloc(Template {
            function: ir.function(&label, &variables, Type::ANY),
            element,
            parameters: ir.slice(&parameters),
        }))
    }

    /// Gives a template the body that `lower` makes, within its context and its parameters.
    pub fn define_template(
        &mut self,
        template: &'a Template<'a>,
        lower: impl FnOnce(&mut Self) -> Result<Expr<'a>>,
    ) -> Result<()> {
        let (focus, mut rest) = template.function.parameters.split_at(2);
        let given: Vec<_> = self.sheet.needs.of_template().zip(rest.iter().copied()).collect();
        rest = &rest[given.len()..];
        let body = self.within(template.element, |translator, ir| {
            translator.with_context(&given, |translator, size| {
                let (mut bindings, mut checks) = (Vec::new(), Vec::new());
                checks.push(translator.take_focus(
                    ir,
                    template.element,
                    Loop { item: focus[0], position: focus[1], size },
                    &mut bindings,
                )?);
                let mut arguments = rest.iter().map(|var| ir.var(var));
                for parameter in template.parameters {
                    let value = translator.parameter_value(
                        ir.at(parameter.element.span()),
                        parameter,
                        &mut arguments,
                        &mut checks,
                    )?;
                    let var = value.var().unwrap_or_else(|| ir.variable_for(value));
                    bindings.extend(value.var().is_none().then_some((var, value)));
                    translator.lowerer.variables.push((parameter.name, var));
                }
                checks.push(lower(translator)?);
                Ok(ir.let_all(bindings.into_iter(), ir.sequence(&checks)))
            })
        })?;
        template.function.body.set(Some(body));
        Ok(())
    }

    /// The type that an `xsl:context-item` or an `xsl:global-context-item` asks for.
    pub fn context_type(&mut self, declaration: &'a Element<'a>) -> Result<&'a SequenceType> {
        if declaration.token("use") == Some("absent") && declaration.has("as") {
            let code = if declaration.kind == "context-item" { "XTSE3088" } else { "XTSE3089" };
            return Err(declaration.error(code, "a context item that is absent cannot have a type"));
        }
        match self.declared_type(declaration)? {
            Some(ty) if ty.occurrence != Occurrence::ONE => {
                refuse!(declaration, XTSE0020, "the type of a context item must be that of one item")
            }
            ty => Ok(self
                .lowerer
                .ir
                .keep(SequenceType::new(ty.map_or(ItemType::Item, |ty| ty.item.clone()), Occurrence::OPTIONAL))),
        }
    }

    /// Gives what fails if the context item is not as the template asks, even if it does not go on to use that.
    fn take_focus(
        &mut self,
        ir: Ir<'a>,
        template: &'a Element<'a>,
        mut focus: Loop<'a>,
        bindings: &mut Vec<(Var<'a>, Expr<'a>)>,
    ) -> Result<Expr<'a>> {
        let (declaration, mut check) = (parts(template).0, ir.nothing());
        let usage = declaration.and_then(|declaration| declaration.token("use"));
        if let Some(declaration) = declaration {
            let (ty, item) = (self.context_type(declaration)?, ir.var(focus.item));
            if usage == Some("absent") && !template.has("name") {
                refuse!(declaration, XTSE0020, "a template rule needs its context item");
            }
            let checked = coerce(ir, item, ty, "XTTE0590", || "the context item".into());
            focus.item = ir.variable_for(checked);
            let missing = ir.raise("XTTE3090", "the template needs a context item");
            let is_fit = if usage == Some("required") { ir.constant(false) } else { ir.instance_of(item, ty) };
            check = ir.if_(ir.node(Op::Or, &[is_fit, ir.unary(Op::Exists, ir.var(focus.item))]), ir.nothing(), missing);
            bindings.push((focus.item, checked));
        }
        self.lowerer.scope.focus = match usage {
            Some("absent") => Focus::Absent,
            _ if focus.item.ty.get().occurrence.allows(0) => Focus::Optional(focus),
            _ => Focus::Loop(focus),
        };
        if usage == Some("absent") {
            self.clear(Implicit::Rule);
        }
        Ok(check)
    }

    fn parameter_value(
        &mut self,
        ir: Ir<'a>,
        parameter: &Parameter<'a>,
        arguments: &mut impl Iterator<Item = Expr<'a>>,
        checks: &mut Vec<Expr<'a>>,
    ) -> Result<Expr<'a>> {
        let (value, is_given) = if parameter.is_tunnel {
            let operands = [self.implicit(ir, Implicit::Tunnel).unwrap_or(ir.nothing()), ir.constant(parameter.number)];
            (self.call(ir, "local:parameter", &operands)?, Some(self.call(ir, "local:has-parameter", &operands)?))
        } else {
            (arguments.next().unwrap_or(ir.nothing()), parameter.default.map_or_else(|| arguments.next(), |_| None))
        };
        let Some(is_given) = is_given else { return Ok(value) };
        let (element, value) = (parameter.element, self.as_declared(parameter.element, value, "XTTE0590")?);
        let default = self.default_value(element, "XTDE0700")?;
        // A parameter that must be given is missed even if nothing uses it.
        checks.extend(
            (default.ty.occurrence == Occurrence::NEVER).then(|| ir.if_(is_given, ir.nothing(), ir.copy(default))),
        );
        Ok(ir.if_(is_given, value, default))
    }

    /// The value of a parameter that is not given. `code` is for one that must be.
    pub fn default_value(&mut self, parameter: &'a Element<'a>, code: &'static str) -> Result<Expr<'a>> {
        let (is_required, has_default) =
            (parameter.flag("required") == Some(true), parameter.has("select") || !parameter.children.is_empty());
        if is_required && has_default {
            refuse!(parameter, XTSE0010, "a required parameter cannot have a default");
        }
        if is_required || !has_default && self.declared_type(parameter)?.is_some_and(|ty| !ty.occurrence.allows(0)) {
            let message = format!("no value was given for ${}", parameter.token("name").unwrap_or_default());
            let code = if is_required { code } else { parameter.setting.code(code, "XTDE0700") };
            return Ok(self.lowerer.ir.at(parameter.span()).raise(code, &message));
        }
        let mismatch = if parameter.flag("static") == Some(true) { code } else { "XTTE0600" };
        self.bound_value(parameter, parameter.setting.code("XTTE0590", mismatch))
    }

    pub fn call_template(
        &mut self,
        ir: Ir<'a>,
        template: &Template<'a>,
        passed: Passed<'a>,
        given: impl Fn(&Parameter<'a>) -> Given<'a>,
    ) -> Result<Expr<'a>> {
        let mut arguments = passed.arguments(ir, self.sheet.needs.of_template());
        arguments[0] = coerce(ir, passed.item, OPTIONAL_ITEM, "XPTY0004", || "the context item".into());
        for parameter in template.parameters.iter().filter(|parameter| !parameter.is_tunnel) {
            let default = parameter.default.map_or(ir.nothing(), |default| ir.node(Op::Constant(default), &[]));
            let (value, is_given) = match given(parameter) {
                Given::Value(value) => (value, ir.constant(true)),
                Given::InSet(set) if !set.is_nothing() => {
                    let operands = [set, ir.constant(parameter.number)];
                    let (value, is_given) = (
                        self.call(ir, "local:parameter", &operands)?,
                        self.call(ir, "local:has-parameter", &operands)?,
                    );
                    (if parameter.default.is_some() { ir.if_(is_given, value, default) } else { value }, is_given)
                }
                _ => (default, ir.constant(false)),
            };
            arguments.push(value);
            arguments.extend(parameter.default.is_none().then_some(is_given));
        }
        Ok(ir.node(Op::Call(template.function), &arguments))
    }
}

/// The type of the context item of a template that may be called by name.
pub const ANY_CONTEXT: Type<'static> = Type::new(Kinds::ALL, Occurrence::OPTIONAL);
