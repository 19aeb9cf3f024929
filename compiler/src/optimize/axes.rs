//! Makes the idioms that look along the following and preceding axes take time only for the nodes that they find.

use xq4_bytecode::{Intrinsic, NodeTest, Operation};
use xq4_ir::{Expr, Flags, Ir, Kinds, Op};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{ItemType, Occurrence};

use super::caches::Caches;
use super::search::Search;

/// The axis, the test and the origin of a step along a following or preceding axis.
fn sideways(nodes: Expr<'_>) -> Option<(Axis, &NodeTest, Expr<'_>)> {
    match nodes.op {
        Op::Step(
            axis @ (Axis::Following | Axis::FollowingSibling | Axis::Preceding | Axis::PrecedingSibling),
            test,
        ) => Some((axis, test, nodes.args[0])),
        _ => None,
    }
}

/// The conditions for a node to lie on an axis. The first says less than the second, but other rewrites can use it.
fn on_axis<'a>(ir: Ir<'a>, node: Expr<'a>, axis: Axis, origin: Expr<'a>) -> [Expr<'a>; 2] {
    let side = if axis.is_reverse() { Comparison::Less } else { Comparison::Greater };
    [Operation::CompareNodes(side), Operation::IsOnAxis(axis)].map(|test| ir.operate(test, &[node, origin]))
}

fn as_node<'a>(ir: Ir<'a>, origin: Expr<'a>) -> Expr<'a> {
    if origin.ty.is(Kinds::NODE) { origin } else { ir.operate(Operation::Origins, &[origin]) }
}

/// `A intersect $b/preceding::e` → `A[. << $b][is on the axis][self::e]`, where `A` is in document order.
pub(super) fn intersect_as_filter<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Operate(Operation::Intersect, _), &[a, b]) = (expr.op, expr.args) else { return None };
    let (nodes, (axis, test, origin)) = [(a, b), (b, a)].into_iter().find_map(|(nodes, step)| {
        Some((nodes, reverse_step(step)?)).filter(|_| nodes.order.is_sorted && nodes.ty.is(Kinds::NODE))
    })?;
    expr.is_repeatable().then(|| {
        ir.with(as_node(ir, origin), |origin| {
            ir.map(nodes, |node| {
                let [is_before, is_on_axis] = on_axis(ir, node, axis, origin);
                ir.when(is_before, ir.when(is_on_axis, ir.unary(Op::Step(Axis::Itself, test), node)))
            })
        })
    })
}

/// `generate-id(A) = generate-id(B)` → `A is B`, unless both may be empty.
pub(super) fn compare_identities<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Compare(test), &[a, b]) = (expr.op, expr.args) else { return None };
    let node = |id: Expr<'a>| (id.intrinsic() == Some(Intrinsic::GenerateId)).then(|| id.args[0]);
    let nodes = [node(a)?, node(b)?];
    let is_equality = test.comparison() == Comparison::Equal && !test.is_negated();
    (is_equality && nodes.iter().any(|node| node.ty.occurrence == Occurrence::ONE))
        .then(|| ir.truth(ir.operate(Operation::CompareNodes(Comparison::Equal), &nodes)))
}

/// `S[. >> $a]`, where `S` is stored, starts with a binary search.
pub(super) fn narrow<'a>(ir: Ir<'a>, caches: &Caches<'a, '_>, search: &Search<'a>) -> Option<Expr<'a>> {
    let source = search.source;
    let is_stored = matches!(source.op, Op::Var(_) | Op::Global(..)) || caches.unchanging_loop(source).is_some();
    if !is_stored || source.flags.has(Flags::ENDLESS) || matches!(source.op, Op::Operate(Operation::Narrow(_), _)) {
        return None;
    }
    let narrowed = Some(search.narrowed(ir, source)).filter(|narrowed| !std::ptr::eq(*narrowed, source))?;
    Some(search.over(ir, narrowed, &search.conditions, search.found))
}

/// Ends a search of nodes in document order once no later node can pass: in `following::e[. << $end]`, and in
/// `following-sibling::p[preceding-sibling::h[1] is $heading]`.
pub(super) fn stop_early<'a>(ir: Ir<'a>, search: &Search<'a>) -> Option<Expr<'a>> {
    if !search.source.order.is_sorted || !search.source.is_movable() {
        return None;
    }
    let (at, is_past) = search.conditions.iter().enumerate().find_map(|(at, condition)| {
        let (own, comparison, other) = search.node_comparison(condition)?;
        match comparison {
            Comparison::Less | Comparison::LessOrEqual if own.var() == Some(search.item) => {
                Some((at, ir.constant(true)))
            }
            Comparison::Equal if never_moves_back(own, search) => {
                Some((at, ir.copy(ir.operate(Operation::CompareNodes(Comparison::Greater), &[own, other]))))
            }
            _ => None,
        }
    })?;
    let (before, [condition, after @ ..]) = search.conditions.split_at(at) else { return None };
    let found = after.iter().rfold(search.found, |then, condition| ir.when(condition, then));
    Some(ir.block(|stop| {
        let otherwise = if is_past.constant().is_some() { stop } else { ir.when(is_past, stop) };
        search.over(ir, search.source, before, ir.if_(condition, found, otherwise))
    }))
}

/// Whether `nearest` is the nearest node of some kind before the item, so that a later item cannot have an earlier one.
fn never_moves_back<'a>(nearest: Expr<'a>, search: &Search<'a>) -> bool {
    let (Op::First, &[mut nodes]) = (nearest.op, nearest.args) else { return false };
    while let Some(filter) = Search::of(nodes)
        && filter.found.var() == Some(filter.item)
        && filter.conditions.iter().all(|condition| condition.is_repeatable() && !condition.mentions(search.item))
    {
        nodes = filter.source;
    }
    let are_siblings = match search.source.op {
        Op::Step(Axis::FollowingSibling, _) => true,
        _ => search.source.child_test().is_some(),
    };
    let is_one_tree = matches!(search.source.op, Op::Step(..));
    sideways(nodes).is_some_and(|(axis, _, origin)| {
        origin.var() == Some(search.item)
            && (axis == Axis::Preceding && is_one_tree || axis == Axis::PrecedingSibling && are_siblings)
    })
}

/// `V = preceding::e/K` → `exists(preceding::e[K = V])`, which [`widened`] can turn into a join.
pub(super) fn comparison_as_search<'a>(ir: Ir<'a>, comparison: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Compare(test), &[a, b]) = (comparison.op, comparison.args) else { return None };
    if !test.is_general() || test.comparison() != Comparison::Equal || !comparison.is_repeatable() {
        return None;
    }
    [(a, b), (b, a)].into_iter().find_map(|(value, path)| {
        let (item, nodes, key) = match (path.op, path.args) {
            (Op::For { item, position: None }, &[nodes, key]) => (item, nodes, key),
            _ => Some(ir.variable(path.ty.item())).map(|item| (item, path, ir.var(item)))?,
        };
        sideways(nodes).filter(|_| !value.flags.has(Flags::ENDLESS))?;
        let is_found = |value| ir.when(ir.node(comparison.op, &[key, value]), ir.constant(true));
        Some(ir.with(value, |value| ir.unary(Op::Exists, ir.for_(item, None, nodes, is_found(value)))))
    })
}

/// A search along an axis as a search of the whole tree, or of all the siblings. That has the same source for many
/// origins, so it can be indexed. It finds the nodes in document order, even on a reverse axis.
pub(super) fn widened<'a>(ir: Ir<'a>, search: &Search<'a>, is_order_ignored: bool) -> Option<Search<'a>> {
    let (axis, test, origin) = sideways(search.source)?;
    if !origin.is_trivial() || !origin.ty.is(Kinds::NODE) || axis.is_reverse() && !is_order_ignored {
        return None;
    }
    // Siblings tend to share their name, so an index of names would leave as many nodes to test as a scan does.
    let is_name = |key: &Expr<'a>| {
        matches!(key.intrinsic(), Some(Intrinsic::Name | Intrinsic::LocalName)) && key.mentions(search.item)
    };
    if search.conditions.iter().all(|condition| condition.args.iter().any(is_name)) {
        return None;
    }
    let any = ir.keep(NodeTest::Type(ItemType::GNode));
    let source = match axis {
        Axis::Following | Axis::Preceding => ir.unary(
            Op::Step(Axis::Descendant, test),
            ir.unary(Op::Last, ir.unary(Op::Step(Axis::AncestorOrSelf, any), origin)),
        ),
        _ => ir.unary(Op::Step(Axis::Child, test), ir.unary(Op::Step(Axis::Parent, any), origin)),
    };
    let conditions =
        on_axis(ir, ir.var(search.item), axis, origin).into_iter().chain(search.conditions.clone()).collect();
    Some(Search { source, conditions, ..search.clone() })
}

/// The axis, the test and the origin of a step back or sideways whose nodes are put into document order.
fn reverse_step(nodes: Expr<'_>) -> Option<(Axis, &NodeTest, Expr<'_>)> {
    match (nodes.op, nodes.args) {
        (Op::Operate(Operation::Reverse, _), &[step]) => sideways(step),
        (Op::For { item, position: None }, &[origin, step]) if origin.ty.is_at_most_one() => {
            reverse_step(step).filter(|(.., own)| own.var() == Some(item)).map(|(axis, test, _)| (axis, test, origin))
        }
        _ => None,
    }
}
