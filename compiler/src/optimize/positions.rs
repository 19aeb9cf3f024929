//! Takes items by position without testing each one.
//!
//! `E[position() le 10]` → `Slice(E, 1, 10)`;  `E[1]` → `First(E)`

use xq4_bytecode::Operation;
use xq4_xdm::Value;
use xq4_xdm::atomic::{Arithmetic, Comparison};

use super::failure::cannot_fail;
use xq4_ir::{Expr, Exprs, Flags, Ir, Kinds, Op};

pub(super) fn select<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    match (expr.op, expr.args) {
        (Op::Select, &[items, position]) => match (position.op, position.args) {
            (Op::Constant(Value::Integer(1)), _) => Some(ir.unary(Op::First, items)),
            (Op::Range, &[first, last]) if is_safe_integer(first) && is_safe_integer(last) => {
                Some(ir.node(Op::Slice, &[items, first, last]))
            }
            // Counting in the loop lets it stop at the wanted item, and store none.
            _ if is_safe_integer(position) && is_loop(items) && items.child_test().is_none() => Some(ir.unary(
                Op::First,
                ir.each(items, |item, at| ir.when(ir.compare(at, Comparison::Equal, position), item)),
            )),
            _ => None,
        },
        (Op::Slice, &[items, first, last])
            if is_streamed(items) && [first, last].iter().all(|end| end.ty.is_one(Kinds::INTEGER)) =>
        {
            Some(ir.with(first, |first| ir.with(last, |last| between(ir, items, first, last))))
        }
        // Lowering puts `if (exists(E))` around `E[P]`, since `P` must not fail if `E` is empty. A safe `P` needs no guard.
        (Op::If, &[guard, selection, otherwise]) if matches!(guard.op, Op::Exists) && otherwise.is_nothing() => {
            let is_guarded =
                matches!(selection.op, Op::Select | Op::Slice | Op::First) && selection.args[0].var().is_some();
            let is_safe = selection.args.iter().skip(1).all(|position| is_safe_integer(position));
            (is_guarded && is_safe && guard.args[0].var() == selection.args[0].var()).then_some(selection)
        }
        // For `child::a[P]`, that guard can look for a first child, so the children need not be stored in a variable.
        (Op::Let(var), &[children, body])
            if children.child_test().is_some()
                && children.args[0].is_trivial()
                && let (Op::If, &[guard, selection, otherwise]) = (body.op, body.args)
                && let (Op::Exists, Op::Select) = (guard.op, selection.op)
                && [guard, selection].iter().all(|user| user.args[0].var() == Some(var))
                && otherwise.is_nothing()
                && !selection.args[1].mentions(var) =>
        {
            Some(ir.when(ir.unary(Op::Exists, children), ir.node(Op::Select, &[children, selection.args[1]])))
        }
        (Op::Operate(Operation::Selects, _), &[test, position]) if test.ty.is_one(Kinds::NUMERIC) => {
            Some(ir.compare(position, Comparison::Equal, test))
        }
        (Op::For { item, position: Some(position) }, &[items, body]) => {
            let (Op::If, &[condition, kept, otherwise]) = (body.op, body.args) else { return None };
            let (Op::Compare(test), &[at, limit]) = (condition.op, condition.args) else { return None };
            let is_fixed = !limit.mentions(item) && !limit.mentions(position);
            if !is_fixed || !otherwise.is_nothing() || at.var() != Some(position) {
                return None;
            }
            if kept.var() != Some(item) {
                return within(ir, expr, test.comparison(), limit);
            }
            if !is_safe_integer(limit) {
                let are_positions =
                    limit.ty.is(Kinds::INTEGER) && limit.is_trivial() && !limit.flags.has(Flags::ENDLESS);
                let is_among = are_positions && test.is_general() && test.comparison() == Comparison::Equal;
                return (is_among && items.is_trivial() && !items.flags.has(Flags::ENDLESS))
                    .then(|| ir.node(Op::Select, &[items, limit]));
            }
            let (first, last) = match test.comparison() {
                Comparison::Equal if !is_loop(items) || items.child_test().is_some() => {
                    return Some(ir.node(Op::Select, &[items, limit]));
                }
                Comparison::LessOrEqual => (ir.constant(1), limit),
                Comparison::Less => (ir.constant(1), ir.add(limit, -1)),
                Comparison::GreaterOrEqual => (limit, ir.nothing()),
                Comparison::Greater => (ir.add(limit, 1), ir.nothing()),
                Comparison::NotEqual if matches!(limit.constant(), Some(Value::Integer(1))) => {
                    (ir.constant(2), ir.nothing())
                }
                Comparison::NotEqual if items.is_trivial() => {
                    let before = ir.node(Op::Slice, &[items, ir.constant(1), ir.add(limit, -1)]);
                    return Some(ir.sequence(&[before, ir.node(Op::Slice, &[items, ir.add(limit, 1), ir.nothing()])]));
                }
                Comparison::Equal | Comparison::NotEqual => return None,
            };
            Some(ir.node(Op::Slice, &[items, first, last]))
        }
        _ => None,
    }
}

/// `E[position() > lower and position() <= upper]` and its kin, given the first comparison.
fn within<'a>(ir: Ir<'a>, filter: Expr<'a>, from: Comparison, lower: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { item, position: Some(position) }, &[items, body]) = (filter.op, filter.args) else { return None };
    let (Op::If, &[condition, kept, otherwise]) = (body.args[1].op, body.args[1].args) else { return None };
    let (Op::Compare(to), &[at, upper]) = (condition.op, condition.args) else { return None };
    let is_filter = kept.var() == Some(item) && otherwise.is_nothing() && at.var() == Some(position);
    if !is_filter
        || !is_safe_integer(lower)
        || !is_safe_integer(upper)
        || upper.mentions(item)
        || upper.mentions(position)
    {
        return None;
    }
    let first = match from {
        Comparison::Greater => ir.add(lower, 1),
        Comparison::GreaterOrEqual => lower,
        _ => return None,
    };
    let last = match to.comparison() {
        Comparison::Less => ir.add(upper, -1),
        Comparison::LessOrEqual => upper,
        _ => return None,
    };
    Some(ir.node(Op::Slice, &[items, first, last]))
}

/// A loop that passes on the items from `first` to `last`, and stops there.
fn between<'a>(ir: Ir<'a>, items: Expr<'a>, first: Expr<'a>, last: Expr<'a>) -> Expr<'a> {
    ir.block(|stop| {
        ir.each(items, |item, at| {
            let is = |comparison, end| ir.compare(at, comparison, end);
            let is_wanted =
                ir.node(Op::And, &[is(Comparison::GreaterOrEqual, first), is(Comparison::LessOrEqual, last)]);
            ir.sequence(&[ir.when(is_wanted, item), ir.when(is(Comparison::GreaterOrEqual, last), stop)])
        })
    })
}

/// The `Select` or the `Slice` that a loop which counts up to a varying position was made from, with its arguments. The
/// items are ones that cannot fail, since the loop might have stopped before one that does.
pub(super) fn as_selection<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<(Op<'a>, Exprs<'a>)> {
    let (Op::First | Op::Block(_), &[counting]) = (expr.op, expr.args) else { return None };
    let (Op::For { item, position: Some(at) }, &[items, body]) = (counting.op, counting.args) else { return None };
    let bound = |test: Expr<'a>, comparison| match (test.op, test.args) {
        (Op::Compare(own), &[position, bound]) if own.comparison() == comparison && position.var() == Some(at) => {
            (is_safe_integer(bound) && !bound.mentions(at) && !bound.mentions(item)).then_some(bound)
        }
        _ => None,
    };
    let wanted = |keep: Expr<'a>| match (keep.op, keep.args) {
        (Op::If, &[test, kept, otherwise]) if kept.var() == Some(item) && otherwise.is_nothing() => Some(test),
        _ => None,
    };
    let (op, args): (_, Exprs) = match (expr.op, body.op, body.args) {
        (Op::First, ..) => (Op::Select, smallvec::smallvec![items, bound(wanted(body)?, Comparison::Equal)?]),
        (_, Op::Sequence, &[keep, stop]) if matches!(stop.args, [_, end, _] if matches!(end.op, Op::Break(_))) => {
            let &[from, to] = wanted(keep).filter(|test| matches!(test.op, Op::And))?.args else { return None };
            let (first, last) = (bound(from, Comparison::GreaterOrEqual)?, bound(to, Comparison::LessOrEqual)?);
            bound(stop.args[0], Comparison::GreaterOrEqual)
                .filter(|end| end.var().is_some() && end.var() == last.var())?;
            (Op::Slice, smallvec::smallvec![items, first, last])
        }
        _ => return None,
    };
    (args[1].constant().is_none() && cannot_fail_midway(ir, items)).then_some((op, args))
}

/// Whether a sequence that gives its first item is sure to give them all.
fn cannot_fail_midway<'a>(ir: Ir<'a>, items: Expr<'a>) -> bool {
    match (items.op, items.args) {
        (Op::Step(..), _) => true,
        (Op::For { .. }, &[source, body]) => {
            items.size < 128 && cannot_fail_midway(ir, source) && cannot_fail(ir, body)
        }
        _ => items.ty.is_at_most_one() || cannot_fail(ir, items),
    }
}

/// Whether it is one integer, and cheap, and cannot fail.
fn is_safe_integer(expr: Expr) -> bool {
    let is_sum = matches!(expr.op, Op::Arithmetic(Arithmetic::Add | Arithmetic::Subtract | Arithmetic::Multiply));
    expr.ty.is_one(Kinds::INTEGER)
        && (expr.is_trivial() || is_sum && expr.size < 16 && expr.args.iter().all(|arg| is_safe_integer(arg)))
}

fn is_loop(expr: Expr) -> bool {
    matches!(expr.op, Op::For { .. } | Op::Step(..)) && !expr.flags.has(Flags::EFFECTS)
}

fn is_streamed(expr: Expr) -> bool {
    is_loop(expr) || matches!(expr.op, Op::Call(_)) && expr.flags.has(Flags::ENDLESS) && !expr.flags.has(Flags::EFFECTS)
}
