//! Lets the tree find the elements that have an attribute with a given value, which it may do from an index.
//!
//! `for $e in $o/a/b where $e/@k = $v return B` → `for $e in search($o, $v) where $e/@k = $v return B`
//!
//! The condition stays, because the search leaves out nothing unless `$v` turns out to be one string.

use xq4_bytecode::{NodeTest, Operation, SearchPath};
use xq4_xdm::NodeKind;
use xq4_xdm::atomic::Comparison;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::NameTest;

use xq4_ir::{Expr, Flags, Ir, Kinds, Op};

const MAX_SIZE: u32 = 64;

pub(super) fn by_attribute<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { item, position: None }, &[source, body]) = (expr.op, expr.args) else { return None };
    let (Op::If, &[condition, _, otherwise]) = (body.op, body.args) else { return None };
    let (Op::Compare(test), &[a, b]) = (condition.op, condition.args) else { return None };
    if test.comparison() != Comparison::Equal || test.is_negated() || !otherwise.is_nothing() {
        return None;
    }
    let (attribute, value) = [(a, b), (b, a)].into_iter().find_map(|(step, value)| match step.op {
        Op::Step(Axis::Attribute, name @ NodeTest::Name { name: NameTest::Exact(_), .. }) => {
            (step.args[0].var() == Some(item) && !value.mentions(item)).then_some((name, value))
        }
        _ => None,
    })?;
    let may_be_text = value.ty.may_be(Kinds::STRING | Kinds::UNTYPED | Kinds::XML_NODE);
    if !may_be_text || value.flags.has(Flags::ENDLESS) || source.size > MAX_SIZE {
        return None;
    }
    let (origin, axis, steps) = path(source)?;
    let path = SearchPath { axis, steps: NodeTest::Path(steps), attribute: attribute.clone() };
    let ir = ir.at(source.span);
    let search = |origin, path| ir.operate(Operation::Search(Box::new(path)), &[origin, value]);
    let found = match value.op {
        Op::Constant(_) | Op::Var(_) => search(origin, path),
        // It may fail, so it is not read unless there is something to compare it with.
        Op::Global(..) if let Op::Step(..) = source.op => {
            ir.with(origin, |origin| ir.when(ir.unary(Op::Exists, ir.unary(source.op, origin)), search(origin, path)))
        }
        _ => return None,
    };
    Some(ir.at(expr.span).node(expr.op, &[found, body]))
}

/// The origin, axis and tests of child steps to elements, or of one descendant step.
fn path(nodes: Expr<'_>) -> Option<(Expr<'_>, Axis, Vec<NodeTest>)> {
    let is_element = |test: &NodeTest| {
        matches!(test, NodeTest::Name { kind: NodeKind::Element, name: NameTest::Exact(_) | NameTest::Any, .. })
    };
    match (nodes.op, nodes.args) {
        (Op::Step(axis @ (Axis::Child | Axis::Descendant), test), &[origin]) => {
            let steps = if let NodeTest::Path(steps) = test { steps } else { std::slice::from_ref(test) };
            steps.iter().all(is_element).then(|| (origin, axis, steps.to_vec()))
        }
        (Op::For { item, position: None }, &[source, body]) => match (path(source)?, path(body)?) {
            ((origin, Axis::Child, first), (from, Axis::Child, then)) if from.var() == Some(item) => {
                Some((origin, Axis::Child, [first, then].concat()))
            }
            _ => None,
        },
        _ => None,
    }
}
