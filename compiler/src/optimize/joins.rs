//! Turns a search that a loop repeats into a probe of an index that is built once.
//!
//! `for $t in S where K($t) = P return B` → `for $t in probe(once(index(S, K)), P) return B`,
//! where the enclosing loop changes `P`, but neither `S` nor `K`.

use xq4_bytecode::{Operation, TableKind};
use xq4_xdm::atomic::Comparison;

use super::hoist::Hoister;
use crate::ir::{Expr, Flags, Ir, Op};

pub(super) fn index<'a>(ir: Ir<'a>, hoister: &mut Hoister<'a, '_>, search: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { item, position: None }, &[source, body]) = (search.op, search.args) else { return None };
    let (Op::If, &[condition, found, otherwise]) = (body.op, body.args) else { return None };
    let (Op::Compare(test), &[a, b]) = (condition.op, condition.args) else { return None };
    let (key, comparison, probe) = match (a.mentions(item), b.mentions(item)) {
        (true, false) => (a, test.comparison(), b),
        (false, true) => (b, test.comparison().mirrored(), a),
        _ => return None,
    };
    let is_indexable =
        !source.ty.is_at_most_one() && !source.flags.has(Flags::ENDLESS) && comparison != Comparison::NotEqual;
    if !is_indexable || !otherwise.is_nothing() || ![source, key, probe].iter().all(|part| part.is_repeatable()) {
        return None;
    }
    let mut inputs = source.free?.iter().chain(key.free?).copied().filter(|var| *var != item).peekable();
    // An index over globals alone serves every call of the function.
    let is_global = inputs.peek().is_none() && hoister.may_recur() && !probe.free?.is_empty();
    let level = if is_global { None } else { Some(hoister.unchanged_by(inputs)?) };
    if hoister.unchanged_by(probe.free?.iter().copied()).is_some_and(|unchanged| Some(unchanged) <= level) {
        return None;
    }
    // The table stands for its items, so that the probe keeps their type and order.
    let table = ir.mutable(source.ty);
    table.order.set(source.order.unanchored());
    let fill = ir.for_(item, None, source, ir.node(Op::Row(table), &[key, ir.var(item)]));
    let empty = ir.operate(Operation::NewTable(TableKind::Index { comparison, is_general: test.is_general() }), &[]);
    let index = ir.let_(table, empty, ir.sequence(&[fill, ir.var(table)]));
    let index = if let Some(level) = level { hoister.cache(index, level) } else { hoister.cache_globally(index) };
    // The probe must not fail unless there is something to compare it with.
    let probe = |index| ir.at(condition.span).operate(Operation::Probe, &[index, probe]);
    let items = ir.with(index, |index| ir.when(ir.operate(Operation::HasRows, &[index]), probe(index)));
    Some(if found.var() == Some(item) { items } else { ir.for_(item, None, items, found) })
}

/// Turns `A = S`, where a loop changes `A` but not the sequence `S`, into a test of a set that is built once.
pub(super) fn membership<'a>(ir: Ir<'a>, hoister: &mut Hoister<'a, '_>, comparison: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Compare(test), &[a, b]) = (comparison.op, comparison.args) else { return None };
    if !test.is_general() || test.comparison() != Comparison::Equal {
        return None;
    }
    let level_of = |expr: Expr<'a>| hoister.unchanged_by(expr.free?.iter().copied());
    let (value, items, level) = [(a, b), (b, a)].into_iter().find_map(|(value, items)| {
        let is_short = items.ty.is_at_most_one() || items.constant().is_some_and(|items| items.len() <= 8);
        if is_short || !items.is_repeatable() || items.flags.has(Flags::ENDLESS) {
            return None;
        }
        // A set of globals alone serves every call of the function.
        if items.free?.is_empty() && hoister.may_recur() && !value.free?.is_empty() {
            return Some((value, items, None));
        }
        let level = level_of(items)?;
        level_of(value).is_none_or(|own| own > level).then_some((value, items, Some(level)))
    })?;
    let members = ir.operate(Operation::NewMembers, &[items]);
    let members = if let Some(level) = level { hoister.cache(members, level) } else { hoister.cache_globally(members) };
    Some(ir.operate(Operation::HasMember, &[members, value]))
}

/// Makes `A = path` stop at the first node that matches, and store none.
pub(super) fn streamed_comparison<'a>(ir: Ir<'a>, hoister: &Hoister<'a, '_>, comparison: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Compare(test), &[a, b]) = (comparison.op, comparison.args) else { return None };
    // A path that no loop changes is better cached.
    let is_path = |nodes: Expr<'a>| {
        nodes.free.is_some_and(|free| hoister.unchanged_by(free.iter().copied()).is_none() && !free.is_empty())
            && matches!(nodes.op, Op::For { .. } | Op::Step(..))
            && !nodes.ty.is_at_most_one()
            && nodes.is_repeatable()
    };
    let (value, nodes, is_first) = [(a, b, true), (b, a, false)]
        .into_iter()
        .find(|(value, nodes, _)| test.is_general() && value.ty.is_at_most_one() && is_path(nodes))?;
    Some(ir.with(value, |value| {
        let node = ir.variable(nodes.ty.item());
        let holds = ir.node(comparison.op, &if is_first { [value, ir.var(node)] } else { [ir.var(node), value] });
        ir.unary(Op::Exists, ir.for_(node, None, nodes, ir.when(holds, ir.constant(true))))
    }))
}
