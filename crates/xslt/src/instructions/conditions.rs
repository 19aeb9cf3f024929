//! `xsl:if`, `xsl:choose`, `xsl:switch` and `xsl:try`.

use xq4_bytecode::{ErrorField, Operation};
use xq4_ir::{Expr, Ir, Op, Type};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::types::{Occurrence, SequenceType};
use xq4_xdm::{AtomicType, Name, Result, chars, ns};

use crate::source::{Element, leading};
use crate::translator::Translator;

impl<'a> Translator<'_, 'a> {
    pub(super) fn if_(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let then = match self.optional(element, "then")? {
            Some(_) if element.has_content() => {
                refuse!(element, XTSE0010, "`xsl:if` cannot have both `then` and content")
            }
            then => then.map_or_else(|| self.content(element), Ok)?,
        };
        Ok(ir.if_(self.expression(element, "test")?, then, self.expression(element, "else")?))
    }

    pub(super) fn choose(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        const ATOM: &SequenceType = &SequenceType::atomic(AtomicType::AnyAtomic, Occurrence::OPTIONAL);
        let (branches, rest) = leading(element.children, "when");
        let (last, rest) = leading(rest, "otherwise");
        if branches.is_empty() || last.len() > 1 || !rest.iter().all(|child| child.is("fallback")) {
            refuse!(
                element,
                XTSE0010,
                "`{}` needs at least one `xsl:when`, and then at most one `xsl:otherwise`",
                element.name
            );
        }
        let selected = self
            .optional(element, "select")?
            .map(|value| ir.coerce(value, ATOM, || "the value of `xsl:switch`".into()));
        let (binding, mut cases) = (selected.map(|value| (ir.variable_for(value), value)), Vec::new());
        for branch in branches {
            let mut test = self.expression(branch, "test")?;
            if let Some((var, _)) = binding {
                test = self.within(branch, |translator, ir| {
                    translator.lowerer.operate(ir, Operation::CompareGeneral(Comparison::Equal), &[ir.var(var), test])
                });
            }
            cases.push((ir.at(branch.span()), test, self.selected(branch, "XTSE3185")?));
        }
        let otherwise = last.first().map_or(Ok(ir.nothing()), |last| self.selected(last, "XTSE3185"))?;
        Ok(ir.let_all(
            binding.into_iter(),
            cases.into_iter().rfold(otherwise, |rest, (ir, test, result)| ir.if_(test, result, rest)),
        ))
    }

    pub(super) fn try_(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let (body, handlers) =
            element.children.split_at(element.children.iter().take_while(|child| !child.is("catch")).count());
        if handlers.is_empty() || !handlers.iter().all(|child| child.is("catch") || child.is("fallback")) {
            refuse!(element, XTSE0010, "`xsl:try` must end with at least one `xsl:catch`");
        }
        let body = match self.optional(element, "select")? {
            Some(_) if !body.iter().all(|child| child.is("fallback")) => {
                refuse!(element, XTSE3140, "`xsl:try` cannot have both `select` and instructions")
            }
            value => value.map_or_else(|| self.sequence(element, body), Ok)?,
        };
        let (error, mut cases) = (ir.variable(Type::ANY), Vec::new());
        for catch in element.all("catch") {
            let codes = chars::tokens(catch.get("errors").unwrap_or("*"))
                .map(|code| catch.name_test(code, ""))
                .collect::<Result<_>>()?;
            let fields = ErrorField::ALL.map(|(name, field)| (name, field, ir.variable(Type::ANY)));
            let result = self.scoped(|translator| {
                translator
                    .lowerer
                    .variables
                    .extend(fields.map(|(name, _, var)| (Name::new("err", ns::ERR, name), var)));
                translator.selected(catch, "XTSE3150")
            })?;
            let used = fields.into_iter().filter(|(.., var)| var.uses.get() > 0);
            let bindings =
                used.map(|(_, field, var)| (var, ir.operate(Operation::ErrorField(field), &[ir.var(error)])));
            cases.push((ir.operate(Operation::ErrorMatches(codes), &[ir.var(error)]), ir.let_all(bindings, result)));
        }
        let handler =
            cases.into_iter().rfold(ir.operate(Operation::Rethrow, &[ir.var(error)]), |rest, (matches, result)| {
                ir.if_(matches, result, rest)
            });
        Ok(ir.node(Op::Try(error), &[body, handler]))
    }
}
