//! Turns a search that a loop repeats into a look-up in an index that is built once.
//!
//! `for $t in S where K($t) = P return B` → `for $t in probe(once(index(S, K)), P) return B`,
//! where the enclosing loop changes the *probe* `P`, but neither `S` nor the *key* `K`.
//!
//! The index evaluates the key of every item, where the search might have stopped before one that fails. So if anything
//! fails, the index is not used, and the search runs as it was written.

use xq4_bytecode::{Operation, TableKind};
use xq4_ir::{Expr, Flags, Ir, Op, Type};
use xq4_xdm::atomic::Comparison;

use super::caches::Caches;

pub(super) fn index<'a>(ir: Ir<'a>, caches: &mut Caches<'a, '_>, search: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { item, position: None }, &[source, body]) = (search.op, search.args) else { return None };
    let (Op::If, &[condition, found, otherwise]) = (body.op, body.args) else { return None };
    let (Op::Compare(test), &[a, b]) = (condition.op, condition.args) else { return None };
    let (key, test, probe) = match (a.mentions(item), b.mentions(item)) {
        (true, false) => (a, test, b),
        (false, true) => (b, test.mirrored(), a),
        _ => return None,
    };
    let is_indexable =
        !source.ty.is_at_most_one() && !source.flags.has(Flags::ENDLESS) && test.comparison() != Comparison::NotEqual;
    if !is_indexable || !otherwise.is_nothing() || !probe.is_repeatable() || found.flags.conflicts_with(condition.flags)
    {
        return None;
    }
    // The variable of the table has the type of the items, which gives the probe its type.
    let table = ir.mutable(source.ty);
    let fill = ir.for_(item, None, source, ir.node(Op::Row(table), &[key, ir.var(item)]));
    let empty = ir.operate(Operation::NewTable(TableKind::Index(test)), &[]);
    let index = ir.let_(table, empty, ir.sequence(&[fill, ir.var(table)]));
    let lifetime = caches.lifetime_of_index(index).filter(|&lifetime| caches.changes_within(probe, lifetime))?;
    let index = caches.cache(ir.node(Op::Try(ir.variable(Type::ANY)), &[ir.copy(index), ir.nothing()]), lifetime);
    // The probe must not fail unless there is something to compare it with.
    let look_up = |index| ir.at(condition.span).operate(Operation::Probe, &[index, probe]);
    let attempt = ir.with(index, |index| ir.when(ir.operate(Operation::HasRows, &[index]), look_up(index)));
    let plain = ir.copy(ir.for_(item, None, source, ir.when(condition, ir.var(item))));
    let items = ir.node(Op::Shortcut { is_seldom_taken: false }, &[attempt, plain]);
    Some(if found.var() == Some(item) { items } else { ir.for_(item, None, items, found) })
}

/// Turns `A = S`, where a loop changes `A` but not the sequence `S`, into a test of a set that is built once.
pub(super) fn membership<'a>(ir: Ir<'a>, caches: &mut Caches<'a, '_>, comparison: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Compare(test), &[a, b]) = (comparison.op, comparison.args) else { return None };
    if !test.is_general() || test.comparison() != Comparison::Equal || !comparison.has_independent_args() {
        return None;
    }
    let (value, items, lifetime) = [(a, b), (b, a)].into_iter().find_map(|(value, items)| {
        let is_short = items.ty.is_at_most_one() || items.constant().is_some_and(|items| items.len() <= 8);
        let lifetime = caches.lifetime_of_index(items).filter(|_| !is_short && !items.flags.has(Flags::ENDLESS))?;
        caches.changes_within(value, lifetime).then_some((value, items, lifetime))
    })?;
    let members = caches.cache(ir.operate(Operation::NewMembers, &[items]), lifetime);
    Some(ir.operate(Operation::HasMember(test), &[members, value]))
}

/// Makes `A = path` stop at the first node that matches, and store none.
pub(super) fn streamed_comparison<'a>(ir: Ir<'a>, caches: &Caches<'a, '_>, comparison: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Compare(test), &[a, b]) = (comparison.op, comparison.args) else { return None };
    // A path that no loop changes is better cached.
    let is_path = |nodes: Expr<'a>| {
        matches!(nodes.op, Op::For { .. } | Op::Step(..))
            && !nodes.ty.is_at_most_one()
            && nodes.is_repeatable()
            && nodes.free.is_some_and(|free| !free.is_empty())
            && caches.unchanging_loop(nodes).is_none()
    };
    let (value, nodes, is_first) = [(a, b, true), (b, a, false)].into_iter().find(|(value, nodes, _)| {
        test.is_general() && value.ty.is_at_most_one() && is_path(nodes) && comparison.has_independent_args()
    })?;
    Some(ir.with(value, |value| {
        let node = ir.variable(nodes.ty.item());
        let holds = ir.node(comparison.op, &if is_first { [value, ir.var(node)] } else { [ir.var(node), value] });
        ir.unary(Op::Exists, ir.for_(node, None, nodes, ir.when(holds, ir.constant(true))))
    }))
}
