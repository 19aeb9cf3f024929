//! Counts the nodes before or after a node that pass a test, without testing them again for each node.
//!
//! `count($x/preceding-sibling::e[P])` → the rank of `$x` among `memo($x/../e[P])`, which a binary search finds

use xq4_bytecode::{NodeTest, Operation};
use xq4_ir::{Expr, Ir, Op, Type};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::ItemType;

use super::caches::Caches;
use super::memos::Memo;
use super::search::Search;

/// `count(E/preceding::e)`, where `E` may be many nodes, tests first for one node. Its result needs no sort, and so is
/// counted without being stored.
pub(super) fn from_one_origin<'a>(ir: Ir<'a>, count: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Count, &[sorted]) = (count.op, count.args) else { return None };
    let (Op::Operate(Operation::PathResult, _), &[steps]) = (sorted.op, sorted.args) else { return None };
    let (Op::For { item, position: None }, &[covering, step]) = (steps.op, steps.args) else { return None };
    let (Op::Operate(Operation::Covering(_), _), &[origins]) = (covering.op, covering.args) else { return None };
    // The origins are a variable after this rewrite, so it is not applied twice.
    if origins.is_trivial() || !step.order.is_distinct || step.size > 64 {
        return None;
    }
    Some(ir.with(origins, |origins| {
        let is_one = ir.compare(ir.unary(Op::Count, origins), Comparison::Equal, ir.constant(1));
        let of_one = ir.copy(ir.let_(item, ir.unary(Op::First, origins), ir.unary(Op::Count, step)));
        let of_many = ir.unary(sorted.op, ir.node(steps.op, &[ir.unary(covering.op, origins), step]));
        ir.if_(is_one, of_one, ir.unary(Op::Count, of_many))
    }))
}

pub(super) fn by_rank<'a>(ir: Ir<'a>, caches: &Caches<'a, '_>, count: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Count, &[nodes]) = (count.op, count.args) else { return None };
    let search = Search::of(nodes).filter(|search| search.found.var() == Some(search.item))?.with_filters_of_source(ir);
    let (Op::Step(axis, test), &[origin]) = (search.source.op, search.source.args) else { return None };
    let var = origin.var().filter(|_| origin.ty.is_at_most_one())?;
    let any = ir.keep(NodeTest::Type(ItemType::GNode));
    let (top, down) = match axis {
        Axis::PrecedingSibling | Axis::FollowingSibling => (ir.unary(Op::Step(Axis::Parent, any), origin), Axis::Child),
        Axis::Preceding | Axis::Following => {
            (ir.unary(Op::Last, ir.unary(Op::Step(Axis::AncestorOrSelf, any), origin)), Axis::Descendant)
        }
        _ => return None,
    };
    let passing = |nodes| ir.copy(search.over(ir, nodes, &search.conditions, search.found));
    let below = ir.unary(Op::Step(down, test), top);
    // The array tells a list with no nodes from one that is not to be had, because a test has failed or it is too early.
    let list = ir.operate(Operation::MakeArray, &[passing(below)]);
    let list = ir.node(Op::Try(ir.variable(Type::ANY)), &[list, ir.nothing()]);
    let list = Memo::of(ir, caches, list, below).filter(|memo| !memo.depends_on(var))?.finish(ir, true);
    let rank = |list| {
        let all = ir.node(Op::Lookup, &[list, ir.constant(1)]);
        ir.operate(Operation::CountOnAxis(axis), &[all, origin])
    };
    let give_up = ir.operate(Operation::Probe, &[ir.nothing()]);
    let attempt = ir.with(list, |list| ir.if_(ir.unary(Op::Exists, list), rank(list), give_up));
    Some(ir.node(Op::Shortcut { is_seldom_taken: true }, &[attempt, count]))
}
