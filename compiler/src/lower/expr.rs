//! Expressions in general: primaries, operators and suffixes.

use xq4_bytecode::{Intrinsic, Operation, Test};
use xq4_syntax::ast::{self, ExprKind as E, Operator, SuffixKind, TypeOperator};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::types::{Conversion, Occurrence};
use xq4_xdm::{AtomicType, QName, Result, deep};

use super::focus::{Focus, Loop, Part};
use super::names::{number, suggestion};
use super::{Lowerer, reject};
use xq4_ir::{Expr, Exprs, Ir, Kinds, Op};

/// The most registers that one array or map constructor takes its values from. A longer one is built in parts.
const WIDEST: usize = 512;

impl<'a> Lowerer<'a> {
    pub fn expr(&mut self, written: &'a ast::Expr<'a>) -> Result<Expr<'a>> {
        deep(|| self.any_expr(written))
    }

    pub fn exprs(&mut self, written: &'a [ast::Expr<'a>]) -> Result<Exprs<'a>> {
        written.iter().map(|expr| self.expr(expr)).collect()
    }

    fn any_expr(&mut self, written: &'a ast::Expr<'a>) -> Result<Expr<'a>> {
        let (ir, span) = (self.at(written.span), written.span);
        Ok(match written.kind {
            E::Number(literal) => ir.constant(number(literal)),
            E::String(text) => ir.constant(text),
            E::QName(name) => ir.constant(QName::from(self.name(name, "")?)),
            E::Variable(name) => self.variable(ir, name)?,
            E::ContextValue => self.focus(ir, Part::Value),
            E::Sequence(parts) => ir.sequence(&self.exprs(parts)?),
            E::Binary { first, rest } => {
                rest.iter().try_fold(self.expr(first)?, |left, right| self.binary(left, right))?
            }
            E::Unary { negate, operand } => {
                let operand = self.expr(operand)?;
                let operand = self.number_operand(ir, operand);
                match operand.constant().filter(|value| value.is_numeric()) {
                    Some(value) => ir.constant(xq4_xdm::atomic::negate(value, negate)?),
                    None => ir.operate(Operation::Negate(negate), &[operand]),
                }
            }
            E::TypeOperation { operator, operand, ty } => {
                let (operand, is_any_item) = (self.expr(operand)?, matches!(ty.item, ast::ItemType::Item));
                let operation = match operator {
                    TypeOperator::InstanceOf => return self.instance_of(ir, operand, ty),
                    TypeOperator::Treat => Operation::Treat(self.sequence_type(ty)?),
                    TypeOperator::Castable if is_any_item => {
                        return Ok(ir.instance_of(operand, self.type_or_any(Some(ty))?));
                    }
                    TypeOperator::Cast if is_any_item => {
                        return Ok(ir.coerce(operand, self.type_or_any(Some(ty))?, || "the cast".into()));
                    }
                    TypeOperator::Castable => Operation::Castable(self.cast_target(ty)?),
                    TypeOperator::Cast => Operation::Cast(self.cast_target(ty)?),
                };
                self.operate(ir, operation, &[operand])
            }
            E::Postfix { base, suffixes } => {
                suffixes.iter().try_fold(self.expr(base)?, |base, suffix| self.suffix(base, suffix))?
            }
            E::Root => self.root(ir),
            E::Path(steps) => self.path(steps)?,
            E::Step(step) => self.step(self.focus(ir, Part::Value), step, span, false)?,
            E::Call { name, arguments } => self.call(ir, name, None, arguments)?,
            E::FunctionRef { name, arity } => {
                let Ok(arity) = arity.parse() else { reject!(self, span, FOAR0002, "the arity {arity} is too large") };
                let callable = self.function(name, arity)?;
                self.reference(ir, callable, arity)?
            }
            E::InlineFunction(function) => self.inline_function(span, function)?,
            E::Map(entries) => self.map(ir, entries)?,
            E::SquareArray(members) if members.len() <= WIDEST => {
                ir.operate(Operation::MakeArray, &self.exprs(members)?)
            }
            E::SquareArray(members) => {
                let parts: Exprs =
                    self.exprs(members)?.chunks(WIDEST).map(|part| ir.operate(Operation::MakeArray, part)).collect();
                self.call_intrinsic(ir, Intrinsic::ArrayJoin, &[ir.sequence(&parts)])?
            }
            E::CurlyArray(items) => ir.operate(Operation::ArrayOfItems, &[self.expr(items)?]),
            E::Template(parts) => self.template(ir, parts)?,
            E::Flwor { clauses, result } => self.scoped(|lowerer| lowerer.flwor(clauses, result))?,
            E::Quantified { every, bindings, test } => {
                self.scoped(|lowerer| lowerer.quantified(ir, every, bindings, test))?
            }
            E::If { branches, otherwise } => self.conditional(branches, otherwise)?,
            E::Switch(switch) => self.switch(ir, switch)?,
            E::Typeswitch(typeswitch) => self.typeswitch(ir, typeswitch)?,
            E::Try(attempt) => self.try_catch(ir, attempt)?,
            E::Update(update) => self.update(ir, update)?,
            E::CopyModify(copy) => self.scoped(|lowerer| lowerer.copy_modify(ir, copy))?,
            E::DirectElement(element) => self.scoped(|lowerer| lowerer.direct_element(ir, element, None))?,
            E::Node { kind, content } => self.computed_node(ir, kind, content)?,
            E::Validate { mode, operand } => self.validate(ir, mode, operand)?,
            E::Extension { pragmas, body } => {
                pragmas.iter().try_for_each(|pragma| self.name(pragma.name, "").map(drop))?;
                let Some(body) = body else {
                    reject!(self, span, XQST0079, "xq4 knows no pragmas, so this needs an expression")
                };
                self.expr(body)?
            }
        })
    }

    /// An operation under the current static context.
    pub fn operate(&self, ir: Ir<'a>, operation: Operation, args: &[Expr<'a>]) -> Expr<'a> {
        ir.node(Op::Operate(ir.keep(operation), self.scope.context), args)
    }

    fn variable(&mut self, ir: Ir<'a>, written: &ast::Name<'a>) -> Result<Expr<'a>> {
        let name = self.name(written, "")?;
        if let Some(var) = self.local_variable(name) {
            return Ok(ir.var(var));
        }
        if let Some(global) = self.declarations.variable(name, &self.scope) {
            return Ok(global.read(ir));
        }
        if let Some(global) = self.declarations.clone().added_variable(self, name)? {
            return Ok(global.read(ir));
        }
        let known = self.variables[self.scope.hidden_variables..]
            .iter()
            .map(|(name, _)| *name)
            .chain(self.declarations.variable_names());
        let hint = suggestion(&format!("${written}"), known.map(|name| format!("${name}")));
        reject!(self, written.span, XPST0008, "there is no variable `${written}`{hint}")
    }

    fn binary(&mut self, left: Expr<'a>, operation: &'a ast::Operation<'a>) -> Result<Expr<'a>> {
        let (ir, operand) = (self.at(operation.span), &operation.operand);
        let mut both = || Ok::<_, xq4_xdm::Error>([left, self.expr(operand)?]);
        Ok(match operation.operator {
            Operator::Pipeline => {
                let value = ir.variable_for(left);
                ir.let_(value, left, self.focused(Focus::Fixed(value), |lowerer| lowerer.expr(operand))?)
            }
            Operator::SimpleMap => {
                let focus = Loop::new(ir, left.ty);
                focus.over(ir, left, self.focused(Focus::Loop(focus), |lowerer| lowerer.expr(operand))?)
            }
            Operator::Or => ir.node(Op::Or, &both()?),
            Operator::And => ir.node(Op::And, &both()?),
            Operator::ValueComparison(comparison) | Operator::GeneralComparison(comparison) => {
                let both = both()?;
                self.comparison(ir, comparison, matches!(operation.operator, Operator::GeneralComparison(_)), both)
            }
            Operator::NodeComparison(comparison) => ir.operate(Operation::CompareNodes(comparison), &both()?),
            Operator::Otherwise => {
                let right = self.expr(operand)?;
                ir.with(left, |left| ir.if_(ir.unary(Op::Exists, left), left, right))
            }
            Operator::Concat if matches!(left.op, Op::Concat) => {
                ir.concat(&[left.args, &[self.expr(operand)?]].concat())
            }
            Operator::Concat => ir.concat(&both()?),
            Operator::Range => match (both()?, self.statics().is_xpath_1_compatible) {
                (ends, true) => ir.node(Op::Range, &ends.map(|end| ir.unary(Op::First, end))),
                (ends, false) => ir.node(Op::Range, &ends),
            },
            Operator::Arithmetic(operator) => {
                let both = both()?;
                ir.node(Op::Arithmetic(operator), &both.map(|operand| self.number_operand(ir, operand)))
            }
            Operator::Union => ir.operate(Operation::Union, &both()?),
            Operator::Intersect => ir.operate(Operation::Intersect, &both()?),
            Operator::Except => ir.operate(Operation::Except, &both()?),
            Operator::RecordPut => ir.operate(Operation::PutFields, &both()?),
        })
    }

    /// In XPath 1.0 compatibility mode, an operand other than a date or a duration becomes one double.
    fn number_operand(&self, ir: Ir<'a>, operand: Expr<'a>) -> Expr<'a> {
        match ir.atomized(operand.ty).may_be(Kinds::OTHER_ATOMIC) {
            _ if !self.statics().is_xpath_1_compatible => operand,
            true => self.converted(ir, operand, Conversion::ToOperand, Occurrence::ONE),
            false => self.converted(ir, operand, Conversion::ToNumber, Occurrence::ONE),
        }
    }

    /// `Op::Compare` is the fast form. It compares strings by code point and reads untyped QNames with the namespaces of
    /// the main module, so where that could be wrong, the comparison is an operation under this module's context.
    fn comparison(&self, ir: Ir<'a>, comparison: Comparison, is_general: bool, both: [Expr<'a>; 2]) -> Expr<'a> {
        let (statics, [a, b]) = (self.statics(), both.map(|operand| ir.atomized(operand.ty)));
        let needs_collation = !statics.collation.is_codepoint() && !a.is(Kinds::NUMERIC) && !b.is(Kinds::NUMERIC);
        let may_read_qname =
            a.may_be(Kinds::QNAME) && b.may_be(Kinds::UNTYPED) || b.may_be(Kinds::QNAME) && a.may_be(Kinds::UNTYPED);
        let needs_namespaces = may_read_qname && statics.namespaces != self.parts.contexts[0].namespaces;
        // XPath 1.0 differs only if it has to convert an operand.
        let are_both =
            |kinds| both.iter().all(|operand| operand.ty.is(Kinds::XML_NODE | kinds)) && a.is(kinds) && b.is(kinds);
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        let converts = statics.is_xpath_1_compatible
            && !(is_equality && are_both(Kinds::STRING | Kinds::UNTYPED) || are_both(Kinds::INTEGER | Kinds::DOUBLE));
        if is_general && (needs_collation || needs_namespaces || converts) {
            self.operate(ir, Operation::CompareGeneral(comparison), &both)
        } else if needs_collation {
            self.operate(ir, Operation::CompareValues(comparison), &both)
        } else {
            ir.node(Op::Compare(Test::new(comparison, is_general).promoting(statics.promotes_decimals)), &both)
        }
    }

    fn suffix(&mut self, base: Expr<'a>, suffix: &'a ast::Suffix<'a>) -> Result<Expr<'a>> {
        let ir = self.at(suffix.span);
        match suffix.kind {
            SuffixKind::Filter(predicate) => Ok(self.predicate(base.ty, predicate)?.apply(base)),
            SuffixKind::Call(arguments) => self.call_value(ir, base, None, arguments),
            SuffixKind::Lookup(key) => self.expr(key).map(|key| self.lookup(ir, base, Some(key))),
            SuffixKind::LookupAll => Ok(self.lookup(ir, base, None)),
            SuffixKind::Method { name, arguments } => self.method_call(ir, base, name, arguments),
            SuffixKind::Transform { each, updates } => self.transform(ir, base, each, updates),
            SuffixKind::Arrow { mapping, target, arguments } => {
                let item = mapping.then(|| ir.variable(base.ty.item()));
                let first = Some(item.map_or(base, |item| ir.var(item)));
                let call = match target {
                    ast::ArrowTarget::Static(name) => self.call(ir, name, first, arguments)?,
                    ast::ArrowTarget::Dynamic(function) => {
                        let function = self.expr(function)?;
                        self.call_value(ir, function, first, arguments)?
                    }
                };
                Ok(item.map_or(call, |item| ir.for_(item, None, base, call)))
            }
        }
    }

    fn map(&mut self, ir: Ir<'a>, entries: &'a [ast::MapEntry<'a>]) -> Result<Expr<'a>> {
        let of_pairs = |cells: &[Expr<'a>]| {
            let mut seen = foldhash::HashSet::default();
            let new_name = |key: &Expr| match key.constant() {
                Some(xq4_xdm::Value::String(AtomicType::String, name)) if seen.insert(name.clone()) => {
                    Some(name.as_str().into())
                }
                _ => None,
            };
            match cells.iter().step_by(2).map(new_name).collect() {
                Some(keys) if !cells.is_empty() => ir.operate(
                    Operation::MakeMapWith(keys),
                    &cells.iter().skip(1).step_by(2).copied().collect::<Exprs>(),
                ),
                _ => ir.operate(Operation::MakeMap, cells),
            }
        };
        let (mut maps, mut cells) = (Exprs::new(), Exprs::new());
        for entry in entries {
            if cells.len() >= WIDEST || matches!(entry, ast::MapEntry::Maps(_)) && !cells.is_empty() {
                maps.push(of_pairs(&std::mem::take(&mut cells)));
            }
            match entry {
                ast::MapEntry::Pair(key, value) => cells.extend([self.expr(key)?, self.expr(value)?]),
                ast::MapEntry::Maps(written) => match self.expr(written)? {
                    more if more.constant().is_some_and(|atoms| !atoms.is_empty()) => {
                        reject!(self, written.span, XPTY0004, "this entry of a map lacks a `:` and a value")
                    }
                    more => maps.push(more),
                },
            }
        }
        if maps.is_empty() {
            return Ok(of_pairs(&cells));
        }
        maps.push(of_pairs(&cells));
        Ok(ir.operate(Operation::MergeMaps, &[ir.sequence(&maps)]))
    }

    /// A string template, a string constructor or the value of a direct attribute.
    pub fn template(&mut self, ir: Ir<'a>, parts: &'a [ast::Part<'a>]) -> Result<Expr<'a>> {
        let mut pieces = Exprs::new();
        for part in parts {
            pieces.push(match part {
                ast::Part::Text(text) => ir.constant(*text),
                ast::Part::Enclosed(enclosed) => match self.expr(enclosed)? {
                    value if ir.atomized(value.ty).is_at_most_one() => value,
                    value => ir.operate(Operation::Join, &[value]),
                },
            });
        }
        Ok(ir.concat(&pieces))
    }
}
