//! Joins steps by name into one, which the tree takes without a loop for each and may answer from an index.
//!
//! `for $b in $a/b return $b/@c` → `$a/(b/@c)`
//!
//! Most other rewrites look for single steps, so this one comes last. Only paths from a root are joined earlier.

use xq4_bytecode::NodeTest;
use xq4_xdm::tree::{Axis, MAX_STEPS};
use xq4_xdm::types::{ItemType, NameTest, NodeType};
use xq4_xdm::{NodeKind, deep};

use super::rebuild::map_args;
use xq4_ir::{Expr, Ir, Op};

pub(super) fn join_all<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Expr<'a> {
    let expr = map_args(ir, expr, |_, arg| join_all(ir, arg));
    join(ir, expr).or_else(|| scan_for_attributes(ir, expr)).unwrap_or(expr)
}

/// `$o//@a` is one scan of the rows inside `$o`.
fn scan_for_attributes<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { item, position: None }, &[source, body]) = (expr.op, expr.args) else { return None };
    let (Op::Step(Axis::DescendantOrSelf, NodeTest::Type(ItemType::GNode)), Op::Step(Axis::Attribute, test)) =
        (source.op, body.op)
    else {
        return None;
    };
    (body.args[0].var() == Some(item) && !matches!(test, NodeTest::Path(_)))
        .then(|| ir.at(body.span).unary(Op::Step(Axis::DescendantAttribute, test), source.args[0]))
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
