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
