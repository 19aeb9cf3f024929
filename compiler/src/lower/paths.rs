//! Paths, steps and predicates.

use xq4_bytecode::{NodeTest, Operation};
use xq4_syntax::ast::{self, ExprKind as E, Operator};
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{ItemType, NameTest, NodeType, Occurrence, SequenceType};
use xq4_xdm::{NodeKind, Result, deep};

use super::Lowerer;
use super::focus::{Focus, Loop, Part};
use xq4_ir::{Expr, Ir, Kinds, Op, Type};

/// How a step chooses among the nodes on its axis.
#[derive(Clone, Copy)]
enum Selector<'a> {
    Test(&'a NodeTest),
    /// The names or keys are computed, as in `child::{$name}`.
    Keys(Expr<'a>),
}

pub struct Predicate<'a> {
    ir: Ir<'a>,
    focus: Loop<'a>,
    test: Expr<'a>,
}

impl<'a> Predicate<'a> {
    pub fn is_positional(&self) -> bool {
        self.focus.is_position_used() || self.test.ty.may_be(Kinds::NUMERIC)
    }

    /// Whether an item passes, for a predicate that is not positional.
    pub fn holds_for(&self, item: Expr<'a>) -> Expr<'a> {
        self.ir.let_(self.focus.item, item, self.ir.truth(self.test))
    }

    /// Whether an item passes, at a position among a number of items.
    pub fn holds_at(&self, item: Expr<'a>, position: Expr<'a>, size: Expr<'a>) -> Expr<'a> {
        let Predicate { ir, focus, test } = *self;
        let test = if test.ty.may_be(Kinds::NUMERIC) {
            ir.operate(Operation::Selects, &[test, ir.var(focus.position)])
        } else {
            ir.truth(test)
        };
        let parts = [(focus.item, item), (focus.position, position), (focus.size, size)];
        ir.let_all(parts.into_iter().filter(|(var, _)| test.mentions(var)), test)
    }

    /// Whether it is `[1]`.
    pub fn is_first(&self) -> bool {
        self.test.constant().and_then(xq4_xdm::Value::as_integer) == Some(1)
    }

    /// Whether it is `[last()]`.
    pub fn is_last(&self) -> bool {
        self.test.var() == Some(self.focus.size)
    }

    pub fn apply(&self, source: Expr<'a>) -> Expr<'a> {
        let Predicate { ir, focus, test } = *self;
        if !test.ty.may_be(Kinds::NUMERIC) {
            return focus.over(ir, source, ir.when(test, ir.var(focus.item)));
        }
        if focus.item.uses.get() + focus.position.uses.get() > 0 {
            let is_selected = ir.operate(Operation::Selects, &[test, ir.var(focus.position)]);
            return focus.over(ir, source, ir.when(is_selected, ir.var(focus.item)));
        }
        if test.var() == Some(focus.size) {
            return ir.unary(Op::Last, source);
        }
        let select = |source| ir.node(Op::Select, &[source, test]);
        focus.sized(ir, source, |source| match test.is_trivial() {
            true => select(source),
            // A predicate must not fail unless there is an item to test.
            false => ir.with(source, |source| ir.when(ir.unary(Op::Exists, source), select(source))),
        })
    }
}

impl<'a> Lowerer<'a> {
    pub fn predicate(&mut self, items: Type<'a>, written: &'a ast::Expr<'a>) -> Result<Predicate<'a>> {
        let (ir, focus) = (self.at(written.span), Loop::new(self.ir, items));
        Ok(Predicate { ir, focus, test: self.focused(Focus::Loop(focus), |lowerer| lowerer.expr(written))? })
    }

    /// A leading `/`.
    pub fn root(&self, ir: Ir<'a>) -> Expr<'a> {
        path_result(ir, ir.each(self.focus(ir, Part::Value), |item, _| ir.operate(Operation::Root, &[item])))
    }

    pub fn path(&mut self, steps: &'a [ast::Expr<'a>]) -> Result<Expr<'a>> {
        let (mut nodes, mut rest) = (self.expr(&steps[0])?, &steps[1..]);
        while let [first, others @ ..] = rest {
            (nodes, rest) = match (first.kind, others) {
                (E::Step(slashes), [ast::Expr { kind: E::Step(step), span }, others @ ..])
                    if is_double_slash(slashes) && step.axis == Axis::Child =>
                {
                    (self.step(nodes, step, *span, true)?, others)
                }
                (E::Step(step), _) => (self.step(nodes, step, first.span, false)?, others),
                _ => (self.other_step(nodes, first, others.is_empty())?, others),
            };
        }
        Ok(nodes)
    }

    /// `origins/step`, or `origins//step` for a step on the child axis.
    pub fn step(
        &mut self,
        mut origins: Expr<'a>,
        step: &'a ast::Step<'a>,
        span: ast::Span,
        is_after_slashes: bool,
    ) -> Result<Expr<'a>> {
        let ir = self.at(span);
        let selector = match step.test {
            ast::NodeTest::Dynamic(keys) => Selector::Keys(self.focused(Focus::Absent, |lowerer| lowerer.expr(keys))?),
            _ => Selector::Test(ir.keep(self.node_test(&step.test, step.axis, span)?)),
        };
        let along = |axis, origin| match selector {
            Selector::Test(test) => ir.unary(Op::Step(axis, test), origin),
            Selector::Keys(keys) => ir.operate(Operation::DynamicStep(axis), &[origin, keys]),
        };
        let items = along(step.axis, ir.var(ir.variable(origins.ty.item()))).ty;
        let predicates =
            step.predicates.iter().map(|predicate| self.predicate(items, predicate)).collect::<Result<Vec<_>>>()?;
        let axis = match is_after_slashes {
            true if !predicates.iter().any(Predicate::is_positional) => Axis::Descendant,
            true => {
                let any = ir.keep(NodeTest::Type(ItemType::GNode));
                // A position counts among the children of one parent, so the step must start from each parent. If the
                // step has a name, only the parents of such elements matter, and the tree's index finds those.
                origins = from_each(ir, origins, |origin| match selector {
                    Selector::Test(NodeTest::Name { name: NameTest::Exact(_), .. }) => ir
                        .each(along(Axis::Descendant, origin), |child, _| ir.unary(Op::Step(Axis::Parent, any), child)),
                    _ => ir.unary(Op::Step(Axis::DescendantOrSelf, any), origin),
                });
                Axis::Child
            }
            false => step.axis,
        };
        let is_sideways =
            matches!(axis, Axis::FollowingSibling | Axis::PrecedingSibling | Axis::Following | Axis::Preceding);
        if is_sideways && !origins.ty.is_at_most_one() && !predicates.iter().any(Predicate::is_positional) {
            origins = ir.operate(Operation::Covering(axis), &[as_origins(ir, origins)]);
        }
        Ok(from_each(ir, origins, |origin| {
            let nodes = predicates.iter().fold(along(axis, origin), |nodes, predicate| predicate.apply(nodes));
            if axis.is_reverse() && !nodes.ty.is_at_most_one() {
                ir.operate(Operation::Reverse, &[nodes])
            } else {
                nodes
            }
        }))
    }

    /// `origins/step`, where the step is not an axis step.
    fn other_step(&mut self, origins: Expr<'a>, step: &'a ast::Expr<'a>, is_last: bool) -> Result<Expr<'a>> {
        const XML_NODE: &SequenceType = &SequenceType::new(ItemType::Node(NodeType::Any), Occurrence::ONE);
        let ir = self.at(step.span);
        let origins = as_origins(ir, origins);
        let focus = Loop::new(ir, origins.ty);
        let mut body = self.focused(Focus::Loop(focus), |lowerer| lowerer.expr(step))?;
        if origins.ty.may_be(Kinds::JSON_NODE) && !is_navigational(step) {
            // From a JSON node, the step gives the keys of children, and has no focus.
            let (is_focus_used, origin) = (focus.item.uses.get() > 0 || focus.is_position_used(), ir.var(focus.item));
            let is_xml = ir.instance_of(origin, XML_NODE);
            body = match is_focus_used {
                true => ir.if_(
                    is_xml,
                    body,
                    ir.raise("XPDY0002", "this step has no focus on a JSON node; use `!`, not `/`"),
                ),
                false => ir.with(body, |keys| {
                    ir.if_(is_xml, keys, ir.operate(Operation::DynamicStep(Axis::Child), &[origin, keys]))
                }),
            };
        }
        let items = focus.over(ir, origins, body);
        // Only the last step can fail by mixing nodes with atoms; before that, any atom fails.
        Ok(path_result(ir, if is_last { items } else { as_origins(ir, items) }))
    }

    pub fn node_test(&mut self, test: &'a ast::NodeTest<'a>, axis: Axis, span: ast::Span) -> Result<NodeTest> {
        Ok(match *test {
            ast::NodeTest::Name(written) => {
                let kind = axis.principal_kind();
                let key = if let ast::NameTest::Name(name) = written {
                    name.is_ncname().then(|| name.local.into())
                } else {
                    None
                };
                NodeTest::Name { kind, name: self.name_test(&written, kind == NodeKind::Element)?, key }
            }
            ast::NodeTest::Type(ty) => NodeTest::Type(self.item_type(ty, span)?),
            ast::NodeTest::Union(tests) => {
                NodeTest::Union(tests.iter().map(|test| self.node_test(test, axis, span)).collect::<Result<_>>()?)
            }
            ast::NodeTest::Dynamic(_) => NodeTest::Type(ItemType::GNode),
        })
    }
}

/// The nodes that an axis step gives from each origin, in document order.
fn from_each<'a>(ir: Ir<'a>, origins: Expr<'a>, step: impl FnOnce(Expr<'a>) -> Expr<'a>) -> Expr<'a> {
    // The instruction for a step checks that its origin is a node. Only several origins need a check that they do not mix.
    let origins = if origins.ty.is_at_most_one() { origins } else { as_origins(ir, origins) };
    path_result(ir, ir.each(origins, |origin, _| step(origin)))
}

fn as_origins<'a>(ir: Ir<'a>, items: Expr<'a>) -> Expr<'a> {
    if items.are_origins() { items } else { ir.operate(Operation::Origins, &[items]) }
}

fn path_result<'a>(ir: Ir<'a>, items: Expr<'a>) -> Expr<'a> {
    if items.ty.is_at_most_one() { items } else { ir.operate(Operation::PathResult, &[items]) }
}

fn is_double_slash(step: &ast::Step) -> bool {
    step.axis == Axis::DescendantOrSelf
        && step.predicates.is_empty()
        && matches!(step.test, ast::NodeTest::Type(ast::ItemType::GNode))
}

/// Whether a step, by its form, selects nodes. From a JSON node, any other kind of step gives the keys of children.
fn is_navigational(step: &ast::Expr) -> bool {
    deep(|| match step.kind {
        E::ContextValue | E::Step(_) => true,
        E::Binary { first, rest } => {
            let is_set_operation = matches!(rest[0].operator, Operator::Union | Operator::Intersect | Operator::Except);
            is_set_operation && is_navigational(first) && rest.iter().all(|right| is_navigational(&right.operand))
        }
        E::Path(parts) | E::Sequence(parts) => parts.iter().all(is_navigational),
        E::Postfix { base, suffixes } => {
            suffixes.iter().all(|suffix| matches!(suffix.kind, ast::SuffixKind::Filter(_))) && is_navigational(base)
        }
        E::Flwor { result, .. } => is_navigational(result),
        E::If { branches, otherwise } => {
            branches.iter().all(|branch| is_navigational(&branch.result)) && is_navigational(otherwise)
        }
        E::Switch(switch) => switch.cases.iter().all(|case| is_navigational(&case.result)),
        E::Typeswitch(typeswitch) => typeswitch.cases.iter().all(|case| is_navigational(&case.result)),
        _ => false,
    })
}
