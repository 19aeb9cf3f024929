//! Conditionals, quantifiers and `try`.

use xq4_bytecode::{ErrorField, Operation, Test};
use xq4_syntax::ast;
use xq4_xdm::atomic::Comparison;
use xq4_xdm::types::{Occurrence, SequenceType};
use xq4_xdm::{AtomicType, Name, Result, ns};

use super::Lowerer;
use super::flwor::nest;
use xq4_ir::{Expr, Ir, Kinds, Op, Type};

/// `if`, `else if`, …, `else`.
fn chain<'a>(cases: Vec<(Ir<'a>, Expr<'a>, Expr<'a>)>, otherwise: Expr<'a>) -> Expr<'a> {
    cases.into_iter().rfold(otherwise, |rest, (ir, condition, result)| ir.if_(condition, result, rest))
}

fn any<'a>(ir: Ir<'a>, conditions: Vec<Expr<'a>>) -> Expr<'a> {
    conditions.into_iter().reduce(|a, b| ir.node(Op::Or, &[a, b])).unwrap_or_else(|| ir.constant(false))
}

impl<'a> Lowerer<'a> {
    pub fn conditional(&mut self, branches: &'a [ast::Branch<'a>], otherwise: &'a ast::Expr<'a>) -> Result<Expr<'a>> {
        let mut cases = Vec::new();
        for branch in branches {
            cases.push((self.at(branch.condition.span), self.expr(&branch.condition)?, self.expr(&branch.result)?));
        }
        Ok(chain(cases, self.expr(otherwise)?))
    }

    pub fn switch(&mut self, ir: Ir<'a>, switch: &'a ast::Switch<'a>) -> Result<Expr<'a>> {
        const ATOM: &SequenceType = &SequenceType::atomic(AtomicType::AnyAtomic, Occurrence::OPTIONAL);
        let comparand = switch.comparand.as_ref().map_or(Ok(ir.constant(true)), |comparand| self.expr(comparand))?;
        let comparand = ir.coerce(comparand, ATOM, || "the operand of `switch`".into());
        let (var, mut cases) = (ir.variable_for(comparand), Vec::new());
        for case in switch.cases {
            let operands = self.exprs(case.operands)?.into_iter();
            let matches = operands.map(|case| self.matches_case(ir.at(case.span), ir.var(var), case));
            cases.push((ir, any(ir, matches.collect()), self.expr(&case.result)?));
        }
        Ok(ir.let_(var, comparand, chain(cases, self.expr(&switch.default)?)))
    }

    /// Whether a `switch` takes a case. If the types rule out errors and conversions, `=` gives the same answer faster.
    fn matches_case(&self, ir: Ir<'a>, comparand: Expr<'a>, case: Expr<'a>) -> Expr<'a> {
        let are_alike = |kinds| comparand.ty.is(kinds) && case.ty.is_one(kinds);
        let are_text = are_alike(Kinds::STRING | Kinds::UNTYPED) && self.statics().collation.is_codepoint();
        if are_text || are_alike(Kinds::INTEGER) || are_alike(Kinds::BOOLEAN) {
            return ir.node(Op::Compare(Test::new(Comparison::Equal, true)), &[comparand, case]);
        }
        self.operate(ir, Operation::MatchesCase, &[comparand, case])
    }

    pub fn typeswitch(&mut self, ir: Ir<'a>, typeswitch: &'a ast::Typeswitch<'a>) -> Result<Expr<'a>> {
        let operand = self.expr(&typeswitch.operand)?;
        let (var, mut cases) = (ir.variable_for(operand), Vec::new());
        let result = |lowerer: &mut Self, case: &'a ast::TypeswitchCase<'a>| {
            lowerer
                .scoped(|lowerer| lowerer.name_variable(case.variable, var).and_then(|()| lowerer.expr(&case.result)))
        };
        for case in typeswitch.cases {
            let tests = case.types.iter().map(|ty| self.instance_of(ir, ir.var(var), ty));
            cases.push((ir, any(ir, tests.collect::<Result<_>>()?), result(self, case)?));
        }
        Ok(ir.let_(var, operand, chain(cases, result(self, &typeswitch.default)?)))
    }

    /// `some` looks for an item that passes the test, and `every` for one that fails it.
    pub fn quantified(
        &mut self,
        ir: Ir<'a>,
        is_every: bool,
        bindings: &'a [ast::QuantifierBinding<'a>],
        test: &'a ast::Expr<'a>,
    ) -> Result<Expr<'a>> {
        let mut layers = Vec::new();
        for binding in bindings {
            let source = self.expr(&binding.source)?;
            // Atomizing an array can give several items, each of which is tested.
            let ty = self.type_or_any(binding.variable.ty)?;
            let source =
                if ty.item.is_atomic() && source.ty.may_be(Kinds::ARRAY) { ir.atomize(source) } else { source };
            self.for_each_item(ir, &mut layers, source, binding.variable, None)?;
        }
        let (test, negate) = (self.expr(test)?, |value| if is_every { ir.unary(Op::Not, value) } else { value });
        Ok(negate(ir.unary(Op::Exists, nest(layers, ir.when(negate(test), ir.constant(true))))))
    }

    pub fn try_catch(&mut self, ir: Ir<'a>, attempt: &'a ast::Try<'a>) -> Result<Expr<'a>> {
        let earlier_updates = self.unclaimed.len();
        let (mut result, error) = (self.expr(&attempt.body)?, ir.variable(Type::ANY));
        if self.unclaimed.len() > earlier_updates {
            // Updates that conflict with each other are an error that this `try` can catch.
            result = self.call_update_native(ir, "local:check-updates", &[result])?;
        }
        if !attempt.catches.is_empty() {
            let mut cases = Vec::new();
            for catch in attempt.catches {
                let codes = catch.codes.iter().map(|code| self.name_test(code, true)).collect::<Result<_>>()?;
                let fields = ErrorField::ALL.map(|(name, field)| (name, field, ir.variable(Type::ANY)));
                let body = self.scoped(|lowerer| {
                    lowerer.variables.extend(fields.map(|(name, _, var)| (Name::new("err", ns::ERR, name), var)));
                    lowerer.expr(&catch.body)
                })?;
                let used = fields.into_iter().filter(|(.., var)| var.uses.get() > 0);
                let bindings =
                    used.map(|(_, field, var)| (var, ir.operate(Operation::ErrorField(field), &[ir.var(error)])));
                cases.push((
                    ir,
                    ir.operate(Operation::ErrorMatches(codes), &[ir.var(error)]),
                    ir.let_all(bindings, body),
                ));
            }
            result = ir.node(Op::Try(error), &[result, chain(cases, ir.operate(Operation::Rethrow, &[ir.var(error)]))]);
        }
        let Some(finally) = &attempt.finally else { return Ok(result) };
        let finally = ir.unary(Op::Count, self.expr(finally)?);
        let finally = ir.when(finally, ir.raise("XQTY0153", "`finally` must give the empty sequence"));
        // An error is put aside in a variable and raised again after `finally`, which then needs only one copy of its code.
        let (failure, caught) = (ir.mutable(Type::ANY), ir.variable(Type::ANY));
        let result = ir.node(Op::Try(caught), &[result, ir.assign(failure, ir.var(caught))]);
        let rethrow =
            ir.when(ir.unary(Op::Exists, ir.var(failure)), ir.operate(Operation::Rethrow, &[ir.var(failure)]));
        Ok(ir.let_(failure, ir.nothing(), ir.with(result, |result| ir.sequence(&[finally, rethrow, result]))))
    }
}
