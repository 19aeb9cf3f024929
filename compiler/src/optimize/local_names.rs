//! Moves a test of a node's name into the step that finds it, where an index of names can answer it.
//!
//! `$o//*[local-name() = 'a']` → `$o//*:a[local-name() = 'a']`

use std::sync::Arc;

use xq4_bytecode::{Intrinsic, NodeTest, Operation};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::types::{ItemType, JNodeType, KeyTest, NameTest, SequenceType};
use xq4_xdm::{NodeKind, deep};

use xq4_ir::{Expr, Ir, Op};

pub(super) fn narrow<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { item, position: None }, &[source, body]) = (expr.op, expr.args) else { return None };
    let (Op::If, &[condition, _, otherwise]) = (body.op, body.args) else { return None };
    let (Op::Compare(test), &[call, name]) = (condition.op, condition.args) else { return None };
    let (Some(Intrinsic::LocalName | Intrinsic::Name), &[node]) = (call.intrinsic(), call.args) else { return None };
    let node = if let Op::Coerce(_) = node.op { node.args[0] } else { node };
    if test.comparison() != Comparison::Equal
        || test.is_negated()
        || !otherwise.is_nothing()
        || node.var() != Some(item)
    {
        return None;
    }
    let local = name.constant()?.as_str()?.rsplit(':').next()?;
    Some(ir.node(expr.op, &[with_local_name(ir, source, local)?, body]))
}

fn with_local_name<'a>(ir: Ir<'a>, nodes: Expr<'a>, local: &str) -> Option<Expr<'a>> {
    let (ir, inner) = (ir.at(nodes.span), |nodes| deep(|| with_local_name(ir, nodes, local)));
    Some(match (nodes.op, nodes.args) {
        (Op::Step(axis, &NodeTest::Name { kind, name: NameTest::Any, .. }), &[origin])
            if kind != NodeKind::Namespace =>
        {
            // A JSON node has no name of its own, so the condition is left to decide on it.
            let json = ItemType::JNode(Arc::new(JNodeType { key: KeyTest::Any, value: SequenceType::ANY }));
            let named = NodeTest::Name { kind, name: NameTest::Local(local.into()), key: None };
            ir.unary(Op::Step(axis, ir.keep(NodeTest::Union(vec![named, NodeTest::Type(json)]))), origin)
        }
        (Op::For { .. }, &[source, body]) => ir.node(nodes.op, &[source, inner(body)?]),
        (Op::Operate(Operation::PathResult, _), &[unsorted]) => ir.unary(nodes.op, inner(unsorted)?),
        _ => return None,
    })
}
