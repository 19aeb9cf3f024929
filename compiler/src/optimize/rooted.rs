//! Rewrites of paths that start at the root of a tree, which every item of a loop over that tree has in common.

use xq4_bytecode::Operation;
use xq4_xdm::deep;
use xq4_xdm::tree::Axis;

use super::rebuild::replace;
use super::steps;
use xq4_ir::{Expr, Flags, Ir, Kinds, Op};

const MAX_SIZE: u32 = 512;

/// Joins the steps of a path of names from a root early, so that other rewrites see it as one.
///
/// `for $a in $root/a return $a/b` → `$root/(a/b)`
pub(super) fn join_steps<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { .. }, &[source, body]) = (expr.op, expr.args) else { return None };
    let (Op::Step(Axis::Child, _), Op::Step(Axis::Child, _)) = (source.op, body.op) else { return None };
    if is_likely_root(source.args[0]) { steps::join(ir, expr) } else { None }
}

fn is_likely_root(origin: Expr) -> bool {
    !origin.ty.may_be(Kinds::ELEMENT) && origin.ty.may_be(Kinds::DOCUMENT) || matches!(origin.op, Op::Global(..))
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
