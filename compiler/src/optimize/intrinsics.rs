//! Replaces calls of the simplest built-in functions by nodes that the emitter can fuse into loops.
//!
//! `count(E)` → `Count(E)`;  `tail(E)` → `Slice(E, 2, ())`;  `zero-or-one(@a)` → `@a`

use xq4_bytecode::{Intrinsic, Operation};
use xq4_xdm::atomic::{Arithmetic, Comparison};
use xq4_xdm::types::{Occurrence, SequenceType};
use xq4_xdm::{AtomicType, Value};

use xq4_ir::{Expr, Exprs, Flags, Ir, Kinds, Op};

pub(super) fn replace<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    if let (Op::CallValue, &[container, key]) = (expr.op, expr.args) {
        let is_lookup = container.ty.is_one(Kinds::MAP | Kinds::ARRAY) && key.ty.is_one(Kinds::ATOMIC);
        return is_lookup.then(|| ir.node(Op::Lookup, expr.args));
    }
    if let (Op::First | Op::Exists | Op::Count, &[keys]) = (expr.op, expr.args) {
        let map = keys.args.first().filter(|_| keys.intrinsic() == Some(Intrinsic::MapKeys))?;
        return Some(match expr.op {
            Op::Count => ir.operate(Operation::CountKeys, &[map]),
            _ => ir.unary(expr.op, ir.operate(Operation::FirstKey, &[map])),
        });
    }
    let is_integer = |value: Expr| value.ty.is_one(Kinds::INTEGER);
    Some(match (expr.intrinsic()?, expr.args) {
        (Intrinsic::True, _) => ir.constant(true),
        (Intrinsic::False, _) => ir.constant(false),
        (Intrinsic::Not, &[value]) => ir.unary(Op::Not, value),
        (Intrinsic::Boolean, &[value]) => ir.truth(value),
        (Intrinsic::Data, &[value]) if !ir.arena.may_meet_typed_nodes => ir.atomize(value),
        (Intrinsic::Exists, &[items]) => ir.unary(Op::Exists, items),
        (Intrinsic::Empty, &[items]) => ir.unary(Op::Not, ir.unary(Op::Exists, items)),
        (Intrinsic::Count, &[items]) => ir.unary(Op::Count, items),
        (Intrinsic::Head, &[items]) => ir.unary(Op::First, items),
        (Intrinsic::Foot, &[items]) if !matches!(items.op, Op::Range) => ir.unary(Op::Last, items),
        (Intrinsic::Sum, &[items, zero]) if matches!(zero.constant(), Some(Value::Integer(0))) => {
            ir.unary(Op::Sum, if let Op::Atomize = items.op { items.args[0] } else { items })
        }
        (Intrinsic::Tail, &[items]) => ir.node(Op::Slice, &[items, ir.constant(2), ir.nothing()]),
        (Intrinsic::Subsequence, &[items, first, length]) if is_integer(first) && length.is_nothing() => {
            ir.node(Op::Slice, &[items, first, length])
        }
        (Intrinsic::Subsequence, &[items, first, length]) if is_integer(first) && is_integer(length) => {
            ir.with(first, |first| {
                ir.node(
                    Op::Slice,
                    &[items, first, ir.add(ir.node(Op::Arithmetic(Arithmetic::Add), &[first, length]), -1)],
                )
            })
        }
        (called @ (Intrinsic::Min | Intrinsic::Max), &[items, collation])
            if matches!(items.op, Op::Sequence) && items.args.len() <= 4 && collation.is_nothing() =>
        {
            extreme(ir, expr, if called == Intrinsic::Min { Comparison::Less } else { Comparison::Greater })?
        }
        (Intrinsic::Identity | Intrinsic::Unordered, &[value]) => value,
        (Intrinsic::StringLength | Intrinsic::NormalizeSpace, &[text])
            if text.intrinsic() == Some(Intrinsic::String) && text.args[0].ty.is_one(Kinds::STRING) =>
        {
            ir.node(expr.op, text.args)
        }
        (Intrinsic::String, &[value]) if value.ty.is_one(Kinds::STRING) && matches!(value.op, Op::Concat) => value,
        (Intrinsic::ZeroOrOne, &[value]) if value.ty.is_at_most_one() => value,
        (Intrinsic::ExactlyOne, &[value]) if value.ty.occurrence == Occurrence::ONE => value,
        (Intrinsic::ArrayGet, &[array, position]) => ir.node(Op::Lookup, &[array, position]),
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
    // The general call is wrapped in a block that does nothing, so that this rewrite does not match it again.
    let general = ir.node(call.op, &[ir.block(|_| ir.sequence(&values)), call.args[1]]);
    Some(ir.let_all(variables.into_iter().zip(operands.iter().copied()), ir.if_(are_integers, best, general)))
}
