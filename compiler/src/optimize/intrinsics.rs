//! Replaces calls of the simplest built-in functions by nodes that the emitter can fuse into loops.
//!
//! `count(E)` → `Count(E)`;  `tail(E)` → `Slice(E, 2, ())`;  `zero-or-one(@a)` → `@a`

use xq4_xdm::atomic::{Arithmetic, Comparison};
use xq4_xdm::types::{Occurrence, SequenceType};
use xq4_xdm::{AtomicType, Value};

use crate::ir::{Expr, Exprs, Flags, Ir, Kinds, Op};

pub(super) fn replace<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let is_integer = |value: Expr| value.ty.is_one(Kinds::INTEGER);
    Some(match (expr.native_name()?, expr.args) {
        ("fn:true", _) => ir.constant(true),
        ("fn:false", _) => ir.constant(false),
        ("fn:not", &[value]) => ir.unary(Op::Not, value),
        ("fn:boolean", &[value]) => ir.truth(value),
        ("fn:data", &[value]) => ir.atomize(value),
        ("fn:exists", &[items]) => ir.unary(Op::Exists, items),
        ("fn:empty", &[items]) => ir.unary(Op::Not, ir.unary(Op::Exists, items)),
        ("fn:count", &[items]) => ir.unary(Op::Count, items),
        ("fn:head", &[items]) => ir.unary(Op::First, items),
        ("fn:foot", &[items]) if !matches!(items.op, Op::Range) => ir.unary(Op::Last, items),
        ("fn:sum", &[items, zero]) if matches!(zero.constant(), Some(Value::Integer(0))) => {
            ir.unary(Op::Sum, if let Op::Atomize = items.op { items.args[0] } else { items })
        }
        ("fn:tail", &[items]) => ir.node(Op::Slice, &[items, ir.constant(2), ir.nothing()]),
        ("fn:subsequence", &[items, first, length]) if is_integer(first) && length.is_nothing() => {
            ir.node(Op::Slice, &[items, first, length])
        }
        ("fn:subsequence", &[items, first, length]) if is_integer(first) && is_integer(length) => {
            ir.with(first, |first| {
                ir.node(
                    Op::Slice,
                    &[items, first, ir.add(ir.node(Op::Arithmetic(Arithmetic::Add), &[first, length]), -1)],
                )
            })
        }
        (name @ ("fn:min" | "fn:max"), &[items, collation])
            if matches!(items.op, Op::Sequence) && items.args.len() <= 4 && collation.is_nothing() =>
        {
            extreme(ir, expr, if name == "fn:min" { Comparison::Less } else { Comparison::Greater })?
        }
        ("fn:identity" | "fn:unordered", &[value]) => value,
        ("fn:string-length" | "fn:normalize-space", &[text])
            if text.native_name() == Some("fn:string") && text.args[0].ty.is_one(Kinds::STRING) =>
        {
            ir.node(expr.op, text.args)
        }
        ("fn:string", &[value]) if value.ty.is_one(Kinds::STRING) && matches!(value.op, Op::Concat) => value,
        ("fn:zero-or-one", &[value]) if value.ty.is_at_most_one() => value,
        ("fn:exactly-one", &[value]) if value.ty.occurrence == Occurrence::ONE => value,
        ("array:get", &[array, position]) => ir.node(Op::Lookup, &[array, position]),
        _ => return None,
    })
}

/// `min((A, B))` compares its operands in place if they turn out to be integers.
fn extreme<'a>(ir: Ir<'a>, call: Expr<'a>, beats: Comparison) -> Option<Expr<'a>> {
    const INTEGER: &SequenceType = &SequenceType::atomic(AtomicType::Integer, Occurrence::ONE);
    let operands = call.args[0].args;
    if !operands.iter().all(|operand| operand.ty.may_be(Kinds::INTEGER) && !operand.flags.has(Flags::ENDLESS)) {
        return None;
    }
    let variables: Vec<_> = operands.iter().map(|operand| ir.variable_for(operand)).collect();
    let values: Exprs = variables.iter().map(|var| ir.var(var)).collect();
    let are_integers =
        values.iter().map(|value| ir.instance_of(value, INTEGER)).reduce(|a, b| ir.node(Op::And, &[a, b]))?;
    let best = values
        .iter()
        .copied()
        .reduce(|best, next| ir.with(best, |best| ir.if_(ir.compare(next, beats, best), next, best)))?;
    // The block keeps this rule from applying again.
    let general = ir.node(call.op, &[ir.block(|_| ir.sequence(&values)), call.args[1]]);
    Some(ir.let_all(variables.into_iter().zip(operands.iter().copied()), ir.if_(are_integers, best, general)))
}
