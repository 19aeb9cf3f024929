//! Turns the basic higher-order functions into loops, where their callbacks can be inlined and their inputs streamed.
//!
//! `for-each(E, $f)` → `for $x at $i in E return $f($x, $i)`

use xq4_bytecode::{Intrinsic, Operation};
use xq4_xdm::atomic::{Arithmetic, Comparison};
use xq4_xdm::types::{ItemType, Occurrence};

use xq4_ir::{Expr, Flags, Ir, Op, Type};

pub(super) fn unroll<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    if let Some(repeated) = repeat(ir, expr) {
        return Some(repeated);
    }
    let (called, &[items, .., callback]) = (expr.intrinsic()?, expr.args) else { return None };
    let tests_items =
        matches!(called, Intrinsic::Some | Intrinsic::Every) && callback.ty.occurrence == Occurrence::ZERO;
    if callback.ty.occurrence != Occurrence::ONE && !tests_items {
        return None;
    }
    let each = |body: &dyn Fn(Expr<'a>, Expr<'a>) -> Expr<'a>| {
        ir.with(callback, |callback| {
            ir.each(items, |item, at| body(item, if tests_items { item } else { ir.call_value(callback, &[item, at]) }))
        })
    };
    let not = |value| ir.unary(Op::Not, value);
    let has_item_that = |test: &dyn Fn(Expr<'a>) -> Expr<'a>| {
        // A loop with side effects runs to its end even if only one item is wanted, so this one must stop itself.
        let found = match expr.flags.has(Flags::EFFECTS) {
            true => ir.block(|stop| each(&|item, holds| ir.when(test(holds), ir.sequence(&[item, stop])))),
            false => each(&|item, holds| ir.when(test(holds), item)),
        };
        ir.unary(Op::Exists, found)
    };
    Some(match called {
        Intrinsic::ForEach => each(&|_, result| result),
        Intrinsic::Filter => each(&|item, is_kept| ir.when(is_kept, item)),
        Intrinsic::TakeWhile => ir.block(|stop| each(&|item, is_kept| ir.if_(is_kept, item, stop))),
        Intrinsic::Some => has_item_that(&|holds| holds),
        Intrinsic::Every => not(has_item_that(&not)),
        Intrinsic::IndexWhere => {
            ir.with(callback, |test| ir.each(items, |item, at| ir.when(ir.call_value(test, &[item, at]), at)))
        }
        Intrinsic::ForEachPair => ir.with(callback, |action| {
            ir.with(expr.args[1], |others| {
                ir.block(|stop| {
                    ir.each(items, |item, at| {
                        let other = ir.variable(others.ty.item());
                        let result = ir.call_value(action, &[item, ir.var(other), at]);
                        let is_paired = ir.compare(at, Comparison::LessOrEqual, ir.unary(Op::Count, others));
                        ir.if_(is_paired, ir.for_(other, None, ir.node(Op::Select, &[others, at]), result), stop)
                    })
                })
            })
        }),
        Intrinsic::FoldRight => ir.with(callback, |action| {
            let (total, size) = (ir.mutable(Type::ANY), ir.variable(Type::INTEGER));
            let fold = ir.with(items, |items| {
                let item = |back| {
                    ir.node(Op::Select, &[items, ir.node(Op::Arithmetic(Arithmetic::Subtract), &[ir.var(size), back])])
                };
                let steps = ir.node(Op::Range, &[ir.constant(0), ir.add(ir.var(size), -1)]);
                let fold =
                    ir.each(steps, |back, _| ir.assign(total, ir.call_value(action, &[item(back), ir.var(total)])));
                ir.let_(size, ir.unary(Op::Count, items), fold)
            });
            ir.let_(total, expr.args[1], ir.sequence(&[fold, ir.var(total)]))
        }),
        Intrinsic::FoldLeft => ir.with(callback, |action| {
            let total = ir.mutable(Type::ANY);
            let fold = ir.each(items, |item, _| ir.assign(total, ir.call_value(action, &[ir.var(total), item])));
            ir.let_(total, expr.args[1], ir.sequence(&[fold, ir.var(total)]))
        }),
        Intrinsic::ArrayFoldLeft if is_of_single_items(items.ty) => ir.with(callback, |action| {
            let (total, members) = (ir.mutable(Type::ANY), ir.operate(Operation::Members, &[items]));
            let fold = ir.map(members, |member| ir.assign(total, ir.call_value(action, &[ir.var(total), member])));
            ir.let_(total, expr.args[1], ir.sequence(&[fold, ir.var(total)]))
        }),
        Intrinsic::Scan | Intrinsic::ScanLeft => ir.with(callback, |action| {
            let (total, arity) = (ir.mutable(Type::ANY), if called == Intrinsic::Scan { 3 } else { 2 });
            let so_far = || ir.operate(Operation::MakeArray, &[ir.var(total)]);
            let steps = ir.each(items, |item, at| {
                ir.sequence(&[ir.assign(total, ir.call_value(action, &[ir.var(total), item, at][..arity])), so_far()])
            });
            ir.let_(total, expr.args[1], ir.sequence(&[so_far(), steps]))
        }),
        _ => return None,
    })
}

fn is_of_single_items(array: Type) -> bool {
    matches!(array.declared, Some(ItemType::Array(Some(member))) if member.occurrence == Occurrence::ONE)
}

/// `while-do` and `do-until`.
fn repeat<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (called @ (Intrinsic::WhileDo | Intrinsic::DoUntil), &[input, first, second]) = (expr.intrinsic()?, expr.args)
    else {
        return None;
    };
    if [first, second].iter().any(|callback| callback.ty.occurrence != Occurrence::ONE) {
        return None;
    }
    let (state, turns) = (ir.mutable(Type::ANY), ir.node(Op::Range, &[ir.constant(1), ir.constant(i64::MAX)]));
    let turn = |first, second, at, stop| {
        let call = |callback| ir.call_value(callback, &[ir.var(state), at]);
        match called {
            Intrinsic::WhileDo => ir.if_(call(first), ir.assign(state, call(second)), stop),
            _ => ir.sequence(&[ir.assign(state, call(first)), ir.when(call(second), stop)]),
        }
    };
    let repeated = ir.with(first, |first| {
        ir.with(second, |second| ir.block(|stop| ir.each(turns, |_, at| turn(first, second, at, stop))))
    });
    Some(ir.let_(state, input, ir.sequence(&[repeated, ir.var(state)])))
}
