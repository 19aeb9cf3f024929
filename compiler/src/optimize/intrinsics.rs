//! Replaces calls of the simplest built-in functions by nodes that the emitter can fuse into loops.
//!
//! `count(E)` → `Count(E)`;  `tail(E)` → `Slice(E, 2, ())`;  `zero-or-one(@a)` → `@a`

use xq4_xdm::Value;
use xq4_xdm::atomic::Arithmetic;
use xq4_xdm::types::Occurrence;

use crate::ir::{Expr, Ir, Kinds, Op};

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
        ("fn:identity" | "fn:unordered", &[value]) => value,
        ("fn:string", &[value]) if value.ty.is_one(Kinds::STRING) && matches!(value.op, Op::Concat) => value,
        ("fn:zero-or-one", &[value]) if value.ty.is_at_most_one() => value,
        ("fn:exactly-one", &[value]) if value.ty.occurrence == Occurrence::ONE => value,
        ("array:get", &[array, position]) => ir.node(Op::Lookup, &[array, position]),
        _ => return None,
    })
}
