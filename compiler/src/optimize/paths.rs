//! Skips sorting nodes where they are known to be in order, or where their order does not matter.
//!
//! `sort(/a/b/c)` → `/a/b/c`;  `count(sort(//a/b))` → `count(//a/b)`

use xq4_bytecode::{Intrinsic, Operation};

use xq4_ir::{Expr, Flags, Ir, Kinds, Op};

pub(super) fn skip_sort<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    match (expr.op, expr.args) {
        (Op::Operate(Operation::Origins, _), &[items]) if items.are_origins() => Some(items),
        (Op::Operate(Operation::Reverse, _), &[nodes]) if nodes.ty.is_at_most_one() => Some(nodes),
        (Op::Operate(Operation::PathResult, _), &[items]) => {
            let is_in_order = items.ty.is_at_most_one()
                || !items.ty.may_be(Kinds::NODE)
                || items.ty.is(Kinds::NODE) && items.order.is_sorted;
            if is_in_order {
                Some(items)
            } else {
                Some(ir.unary(expr.op, unordered(ir, items, false).filter(|_| items.ty.is(Kinds::NODE))?))
            }
        }
        (Op::Count, &[items]) => Some(ir.unary(expr.op, unordered(ir, items, false)?)),
        (Op::Exists, &[items]) => Some(ir.unary(expr.op, unordered(ir, items, true)?)),
        (Op::If | Op::Not | Op::Truth | Op::And | Op::Or | Op::Compare(_), args) => {
            let tested = match expr.op {
                Op::Compare(test) if !test.is_general() => 0,
                Op::If => 1,
                _ => args.len(),
            };
            let ignores_order = |(_, arg): &(usize, &Expr)| arg.ty.is(Kinds::NODE) || matches!(expr.op, Op::Compare(_));
            let mut candidates = args[..tested].iter().enumerate().filter(ignores_order);
            let (index, simpler) = candidates.find_map(|(index, arg)| Some((index, unordered(ir, arg, true)?)))?;
            Some(ir.node(expr.op, &[&args[..index], &[simpler], &args[index + 1..]].concat()))
        }
        _ => None,
    }
}

/// The same items in any order, and perhaps with duplicates, if that saves a sort.
fn unordered<'a>(ir: Ir<'a>, items: Expr<'a>, allows_duplicates: bool) -> Option<Expr<'a>> {
    match (items.op, items.args) {
        (Op::Operate(Operation::Reverse, _), &[nodes]) => Some(nodes),
        (Op::Native(..), &[reversed]) if items.intrinsic() == Some(Intrinsic::Reverse) => Some(reversed),
        (Op::Operate(Operation::PathResult, _), &[nodes]) => {
            (nodes.ty.is(Kinds::NODE) && (allows_duplicates || nodes.order.is_distinct)).then_some(nodes)
        }
        (Op::For { position: None, .. }, &[source, body]) if items.is_movable() && items.size < 512 => {
            // New nodes are ordered as they are made, so a body that makes some must keep the order of its turns.
            let may_reorder = !body.flags.has(Flags::FRESH);
            let (simpler_source, simpler_body) =
                (unordered(ir, source, false).filter(|_| may_reorder), unordered(ir, body, allows_duplicates));
            simpler_source.or(simpler_body)?;
            Some(ir.at(items.span).node(items.op, &[simpler_source.unwrap_or(source), simpler_body.unwrap_or(body)]))
        }
        (Op::Let(_), &[value, body]) if items.size < 512 => {
            Some(ir.node(items.op, &[value, unordered(ir, body, allows_duplicates)?]))
        }
        _ => None,
    }
}
