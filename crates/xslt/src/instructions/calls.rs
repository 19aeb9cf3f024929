//! The instructions that call templates.

use xq4_bytecode::Operation;
use xq4_ir::{Expr, Exprs, Ir, Op, Var};
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{CastTarget, ItemType, Occurrence, SequenceType};
use xq4_xdm::{AtomicType, Name, Result, ns};

use super::loops::Items;
use crate::implicit::{Implicit, Passed};
use crate::sheet::Kind;
use crate::source::Element;
use crate::templates::{Given, Template, distinct_names};
use crate::translator::Translator;

struct Argument<'a> {
    name: Name<'a>,
    value: Expr<'a>,
    is_tunnel: bool,
}

type Bindings<'a> = Vec<(Var<'a>, Expr<'a>)>;

/// A value that a loop can use on each turn.
fn bound<'a>(ir: Ir<'a>, bindings: &mut Bindings<'a>, value: Expr<'a>) -> Expr<'a> {
    if value.is_trivial() {
        return value;
    }
    let var = ir.variable_for(value);
    bindings.push((var, value));
    ir.var(var)
}

impl<'a> Translator<'_, 'a> {
    fn arguments(&mut self, element: &'a Element<'a>) -> Result<Vec<Argument<'a>>> {
        let written: Vec<_> = element.all("with-param").collect();
        let argument = |(&element, name): (&&'a Element<'a>, _)| {
            Ok(Argument {
                name,
                value: self.bound_value(element, "XTTE0570")?,
                is_tunnel: element.flag("tunnel") == Some(true),
            })
        };
        written.iter().zip(distinct_names(&written)?).map(argument).collect()
    }

    /// A set of parameters, with the tunnel arguments or else the others added.
    fn extended(&mut self, ir: Ir<'a>, set: Expr<'a>, arguments: &[Argument<'a>], is_tunnel: bool) -> Result<Expr<'a>> {
        let added = arguments.iter().filter(|argument| argument.is_tunnel == is_tunnel);
        let cells: Exprs = added
            .flat_map(|argument| [ir.constant(self.sheet.parameter_number(argument.name)), argument.value])
            .collect();
        match cells[..] {
            [] => Ok(set),
            _ if set.is_nothing() => Ok(ir.operate(Operation::MakeArray, &cells)),
            _ => self.call(ir, "local:with-parameters", &[set, ir.operate(Operation::MakeArray, &cells)]),
        }
    }

    /// Puts the arguments of an instruction that applies rules into the context. `inherited` are the parameters to keep.
    fn with_arguments(
        &mut self,
        ir: Ir<'a>,
        element: &'a Element<'a>,
        passed: Passed<'a>,
        inherited: Expr<'a>,
    ) -> Result<(Passed<'a>, Bindings<'a>)> {
        let (arguments, mut bindings) = (self.arguments(element)?, Vec::new());
        let supplied = self.extended(ir, inherited, &arguments, false)?;
        let tunnel = self.extended(ir, passed.get(ir, Implicit::Tunnel), &arguments, true)?;
        let passed = passed
            .with(Implicit::Supplied, bound(ir, &mut bindings, supplied))
            .with(Implicit::Tunnel, bound(ir, &mut bindings, tunnel));
        Ok((passed, bindings))
    }

    pub fn current_mode(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        match self.sheet.known_mode.get().map(|mode| ir.constant(mode)).or_else(|| self.implicit(ir, Implicit::Mode)) {
            Some(mode) => Ok(mode),
            None => Ok(ir.constant(self.mode(self.sheet.packages[element.setting.package].root, None)?)),
        }
    }

    pub(super) fn apply_templates(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let mode = match element.token("mode").unwrap_or("#default") {
            "#current" => self.current_mode(ir, element)?,
            "#default" => ir.constant(self.mode(element, element.setting.default_mode)?),
            "#unnamed" => ir.constant(self.mode(element, None)?),
            name => ir.constant(self.mode(element, Some(element.expand(name, "")?))?),
        };
        let items = self.optional(element, "select")?.unwrap_or_else(|| self.children(ir));
        let items = self.sorted(ir, items, Items::Plain, &element.all("sort").collect::<Vec<_>>())?;
        let passed = self.passed_without_focus(ir);
        let (passed, mut bindings) = self.with_arguments(ir, element, passed, ir.nothing())?;
        let separator = self.computed(element, "separator")?.map(|separator| bound(ir, &mut bindings, separator));
        Ok(ir.let_all(bindings.into_iter(), self.apply_to_all(ir, mode, items, passed, separator)))
    }

    /// What `xsl:apply-templates` selects if it does not say.
    fn children(&self, ir: Ir<'a>) -> Expr<'a> {
        ir.with(self.required_item(ir), |item| {
            let children = |ty| ir.unary(Op::Step(Axis::Child, ir.keep(xq4_bytecode::NodeTest::Type(ty))), item);
            let has_children = ItemType::Choice([ItemType::GNode, ItemType::Map(None), ItemType::Array(None)].into());
            if item.ty.is(xq4_ir::Kinds::XML_NODE) {
                return children(ItemType::GNode);
            }
            let is_parent = ir.instance_of(item, ir.keep(SequenceType::new(has_children, Occurrence::ONE)));
            ir.if_(
                is_parent,
                children(ItemType::GNode),
                ir.raise("XTTE0510", "the context item has no children to apply templates to"),
            )
        })
    }

    pub(super) fn next_rule(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        if element.kind == "apply-imports" && self.sheet.is_in_override.get() {
            refuse!(element, XTSE3460, "a rule within `xsl:override` has no imports; use `xsl:next-match`");
        }
        let (mut passed, rank) = (self.passed(ir), self.required(ir, Implicit::Rule, "XTDE0560"));
        let inherited = if element.setting.version < 4.0 { ir.nothing() } else { passed.get(ir, Implicit::Supplied) };
        passed.item = crate::translator::coerce(ir, passed.item, crate::translator::ONE_ITEM, "XTDE0560", || {
            "the item of the current rule".into()
        });
        let ((passed, bindings), mode) =
            (self.with_arguments(ir, element, passed, inherited)?, self.current_mode(ir, element)?);
        Ok(ir.let_all(
            bindings.into_iter(),
            self.apply_to_item(ir, mode, passed, Some([rank, ir.constant(element.kind == "apply-imports")])),
        ))
    }

    pub(super) fn check_original(&self, element: &Element, name: Name) -> Result<()> {
        if name.is(ns::XSL, "original")
            && self.sheet.original.get().is_some_and(|original| self.sheet.component(original).is_abstract())
        {
            refuse!(element, XTSE3075, "the component that is overridden here is abstract");
        }
        Ok(())
    }

    pub(super) fn call_by_name(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let name = element.name_in("name")?.unwrap_or_default();
        let Some(template) = self.sheet.template(self.package(), Kind::Template, name) else {
            // libxslt misses a template only when it is called, and stylesheets in use, DocBook's too, rely on that.
            if element.setting.is_version_1() {
                return Ok(ir.raise("XTSE0650", &format!("there is no template named `{name}`")));
            }
            refuse!(element, XTSE0650, "there is no template named `{name}`")
        };
        self.check_original(element, name)?;
        let arguments = self.arguments(element)?;
        self.call_with_arguments(ir, element, template, &arguments)
    }

    fn call_with_arguments(
        &mut self,
        ir: Ir<'a>,
        element: &'a Element<'a>,
        template: &'a Template<'a>,
        arguments: &[Argument<'a>],
    ) -> Result<Expr<'a>> {
        let (given, declared) =
            (arguments.iter().filter(|own| !own.is_tunnel), template.parameters.iter().filter(|own| !own.is_tunnel));
        if let Some(extra) = given
            .clone()
            .find(|own| !element.setting.is_version_1() && declared.clone().all(|parameter| parameter.name != own.name))
        {
            refuse!(element, XTSE0680, "the template has no parameter `${}`", extra.name);
        }
        let value = |name: Name| given.clone().find(|own| own.name == name).map(|own| own.value);
        if let Some(missing) =
            declared.clone().find(|own| own.element.flag("required") == Some(true) && value(own.name).is_none())
        {
            refuse!(element, XTSE0690, "the template needs its parameter `${}`", missing.name);
        }
        let mut passed = self.passed(ir);
        passed = passed.with(Implicit::Tunnel, self.extended(ir, passed.get(ir, Implicit::Tunnel), arguments, true)?);
        if self.sheet.needs.has(Implicit::Mode) {
            passed = passed.with(Implicit::Mode, self.current_mode(ir, element)?);
        }
        self.call_template(ir, template, passed, |parameter| value(parameter.name).map_or(Given::Nothing, Given::Value))
    }

    /// An extension instruction, which calls the template of its name if there is one.
    pub(super) fn extension(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let Some(template) = self.sheet.template(self.package(), Kind::Template, element.name) else {
            return match element.children {
                [] => Ok(ir.raise(
                    "XTDE1450",
                    &format!("the extension `{}` is not available, and has no fallback", element.name),
                )),
                _ => self.fallback(ir, element),
            };
        };
        let mut arguments = Vec::new();
        for attribute in element.attributes.iter().filter(|attribute| !matches!(attribute.name.uri, ns::XSL | ns::XML))
        {
            let parameter = template.parameters.iter().find(|parameter| parameter.name == attribute.name);
            let ty = parameter.map(|parameter| self.declared_type(parameter.element)).transpose()?.flatten();
            let value = match ty.filter(|ty| ty.occurrence == Occurrence::ONE && ty.item.is_atomic()) {
                None => self.attribute(element, attribute)?,
                Some(ty) => {
                    let text = self.value_template(element, attribute)?;
                    let untyped = Operation::Cast(CastTarget::Type(SequenceType::atomic(
                        AtomicType::UntypedAtomic,
                        Occurrence::ONE,
                    )));
                    if ty.item == ItemType::Atomic(AtomicType::Boolean) {
                        self.call(ir, "local:boolean", &[text])?
                    } else {
                        self.lowerer.operate(ir, untyped, &[text])
                    }
                }
            };
            arguments.push(Argument {
                name: attribute.name,
                value,
                is_tunnel: parameter.is_some_and(|parameter| parameter.is_tunnel),
            });
        }
        self.call_with_arguments(ir, element, template, &arguments)
    }
}
