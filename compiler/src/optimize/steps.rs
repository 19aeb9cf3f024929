//! Joins steps by name into one, which the tree takes without a loop for each and may answer from an index.
//!
//! `for $b in $a/b return $b/@c` → `$a/(b/@c)`
//!
//! Most other rewrites look for single steps, so this one comes last, but for paths from a root.

use xq4_bytecode::NodeTest;
use xq4_xdm::tree::{Axis, MAX_STEPS};
use xq4_xdm::types::{ItemType, NameTest, NodeType};
use xq4_xdm::{NodeKind, deep};

use super::{are_same, changed_args};
use crate::ir::{Expr, Ir, Op};

pub(super) fn join_all<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Expr<'a> {
    let args = changed_args(expr, |_, arg| join_all(ir, arg));
    let expr = if are_same(&args, expr) { expr } else { ir.at(expr.span).node(expr.op, &args) };
    join(ir, expr).or_else(|| visit_only_elements(ir, expr)).unwrap_or(expr)
}

/// `$o//@a` → `$o/descendant-or-self::*/@a`
fn visit_only_elements<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { item, position: None }, &[source, body]) = (expr.op, expr.args) else { return None };
    let Op::Step(axis @ Axis::DescendantOrSelf, NodeTest::Type(ItemType::GNode)) = source.op else { return None };
    let mut first = body;
    while matches!(first.op, Op::For { .. }) {
        first = first.args[0];
    }
    (matches!(first.op, Op::Step(Axis::Attribute, test) if !matches!(test, NodeTest::Path(_)))
        && first.args[0].var() == Some(item))
    .then(|| {
        let elements = ir.keep(NodeTest::Name { kind: NodeKind::Element, name: NameTest::Any, key: None });
        ir.at(expr.span).node(expr.op, &[ir.at(source.span).unary(Op::Step(axis, elements), source.args[0]), body])
    })
}

pub(super) fn join<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { item, position: None }, &[source, body]) = (expr.op, expr.args) else { return None };
    let Op::Step(axis, test) = body.op else { return None };
    let can_end = match (axis, steps_of(test).last()?) {
        (Axis::Child, NodeTest::Type(ItemType::Node(NodeType::Kind(NodeKind::Text)))) => true,
        (Axis::Child | Axis::Attribute, last) => is_name(last, axis.principal_kind()),
        _ => false,
    };
    if can_end && body.args[0].var() == Some(item) { extend(ir, source, axis, steps_of(test)) } else { None }
}

/// Adds steps to the last one of `nodes`.
fn extend<'a>(ir: Ir<'a>, nodes: Expr<'a>, axis: Axis, more: &[NodeTest]) -> Option<Expr<'a>> {
    let ir = ir.at(nodes.span);
    match (nodes.op, nodes.args) {
        (Op::Step(Axis::Child, test), &[origin]) => {
            let steps = steps_of(test);
            let fits =
                steps.len() + more.len() <= MAX_STEPS && steps.iter().all(|step| is_name(step, NodeKind::Element));
            fits.then(|| ir.unary(Op::Step(axis, ir.keep(NodeTest::Path([steps, more].concat()))), origin))
        }
        (Op::For { .. }, &[source, body]) => Some(ir.node(nodes.op, &[source, deep(|| extend(ir, body, axis, more))?])),
        _ => None,
    }
}

fn steps_of(test: &NodeTest) -> &[NodeTest] {
    if let NodeTest::Path(steps) = test { steps } else { std::slice::from_ref(test) }
}

fn is_name(test: &NodeTest, wanted: NodeKind) -> bool {
    matches!(test, NodeTest::Name { kind, name: NameTest::Exact(_), .. } if *kind == wanted)
}
