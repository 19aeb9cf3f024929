//! Paths from a root.

use xq4_bytecode::{NodeTest, Operation};
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{ItemType, NameTest, NodeType};
use xq4_xdm::{NodeKind, deep};

use super::map_args;
use crate::ir::{Expr, Flags, Ir, Kinds, Op};

const MAX_STEPS: usize = 32;
const MAX_SIZE: u32 = 512;

/// Joins the steps of a path of names into one step, which the tree answers from an index.
///
/// `for $a in $root/a return $a/b` → `$root/(a/b)`
pub(super) fn join_steps<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { item, position: None }, &[source, body]) = (expr.op, expr.args) else { return None };
    let (Op::Step(Axis::Child, before), Op::Step(Axis::Child, next)) = (source.op, body.op) else { return None };
    let origin = source.args[0];
    let before = if let NodeTest::Path(steps) = before { steps } else { std::slice::from_ref(before) };
    let is_text = matches!(next, NodeTest::Type(ItemType::Node(NodeType::Kind(NodeKind::Text))));
    let is_joinable = body.args[0].var() == Some(item)
        && is_likely_root(origin)
        && before.len() < MAX_STEPS
        && before.iter().all(is_element_name)
        && (is_text || is_element_name(next));
    is_joinable.then(|| {
        let path = NodeTest::Path(before.iter().chain([next]).cloned().collect());
        ir.at(source.span).unary(Op::Step(Axis::Child, ir.keep(path)), origin)
    })
}

/// From any other node the path gives the same answer, but more slowly than the loops that it replaces.
fn is_likely_root(origin: Expr) -> bool {
    !origin.ty.may_be(Kinds::ELEMENT) && origin.ty.may_be(Kinds::DOCUMENT) || matches!(origin.op, Op::Global(..))
}

fn is_element_name(test: &NodeTest) -> bool {
    matches!(test, NodeTest::Name { kind: NodeKind::Element, name: NameTest::Exact(_), .. })
}

/// A `/` inside a predicate means the root of each item. Where all the items lie in one tree, this says so, and the
/// inner path can then leave the loop or become a join.
///
/// `for $x in $o//a return f(root($x))` → `for $x in $o//a return f(root($o))`
pub(super) fn share_root<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { item, .. }, &[source, body]) = (expr.op, expr.args) else { return None };
    let is_small = expr.size < MAX_SIZE && body.flags.has(Flags::COSTLY);
    let origin = sole_origin(source).filter(|origin| is_small && origin.ty.is(Kinds::NODE))?;
    let is_root = |node: Expr| matches!(node.op, Op::Operate(Operation::Root, _));
    let is_root_of_item = |node: Expr<'a>| is_root(node) && node.args[0].var() == Some(item);
    let mut is_asked_for = false;
    body.walk(&mut |node| is_asked_for |= is_root_of_item(node));
    is_asked_for.then(|| {
        ir.with(origin, |shared| {
            let root = if is_root(origin) { shared } else { ir.operate(Operation::Root, &[shared]) };
            let source = replace(ir, source, &|node| std::ptr::eq(node, origin), shared);
            ir.node(expr.op, &[source, replace(ir, body, &is_root_of_item, root)])
        })
    })
}

/// The one node that a path starts from, if the path never leaves its tree.
fn sole_origin(nodes: Expr) -> Option<Expr> {
    deep(|| match (nodes.op, nodes.args) {
        (Op::Step(..) | Op::First | Op::Last | Op::Select | Op::Slice, &[from, ..])
        | (Op::Operate(Operation::PathResult | Operation::Reverse | Operation::Covering(_), _), &[from]) => {
            sole_origin(from)
        }
        (Op::For { item, .. }, &[source, mut body]) => {
            while matches!(body.op, Op::If) && body.args[2].is_nothing() {
                body = body.args[1];
            }
            sole_origin(body).filter(|origin| origin.var() == Some(item)).and_then(|_| sole_origin(source))
        }
        _ => nodes.ty.is_at_most_one().then_some(nodes),
    })
}

fn replace<'a>(ir: Ir<'a>, expr: Expr<'a>, is_old: &impl Fn(Expr<'a>) -> bool, new: Expr<'a>) -> Expr<'a> {
    if is_old(expr) { new } else { map_args(ir, expr, |_, arg| replace(ir, arg, is_old, new)) }
}
