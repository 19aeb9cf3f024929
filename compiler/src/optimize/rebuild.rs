//! Making a node again over changed arguments, which every pass does.

use xq4_ir::{Expr, Exprs, Function, Ir, Op};

pub(super) fn update<'a>(function: &Function<'a>, change: impl FnOnce(Expr<'a>) -> Expr<'a>) {
    function.body.set(function.body.get().map(change));
}

/// Gives the variable that a `let` or a loop binds the type and order of its value, which is the first argument.
pub(super) fn type_variables<'a>(op: Op<'a>, first: Expr<'a>) {
    match op {
        Op::Let(var) if !var.is_mutable => {
            var.ty.set(first.ty);
            var.order.set(first.order.unanchored());
        }
        Op::For { item, .. } => item.ty.set(first.ty.item()),
        _ => {}
    }
}

/// The same expression, with types and flags that reflect what is now known about its variables and callees.
pub(super) fn retype<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Expr<'a> {
    if expr.constant().is_some() {
        return expr;
    }
    let args = changed_args(expr, |_, arg| retype(ir, arg));
    if are_same(&args, expr) && is_current(expr) { expr } else { ir.at(expr.span).node(expr.op, &args) }
}

/// Whether making the node again from the same arguments would give it the same type and flags.
fn is_current(expr: Expr) -> bool {
    match expr.op {
        Op::Var(var) => expr.ty.is_at_most_one() && expr.ty == var.ty.get(),
        Op::Native(builtin, _) => builtin.declaration.called_parameters == 0,
        Op::Call(_) | Op::Global(..) | Op::CallValue => false,
        _ => true,
    }
}

/// The same operation over other arguments. `change` gets the index of each, and its old value.
pub(super) fn map_args<'a>(ir: Ir<'a>, expr: Expr<'a>, change: impl FnMut(usize, Expr<'a>) -> Expr<'a>) -> Expr<'a> {
    let args = changed_args(expr, change);
    if are_same(&args, expr) { expr } else { ir.at(expr.span).node(expr.op, &args) }
}

/// Puts `new` in the place of each node that `is_old`.
pub(super) fn replace<'a>(ir: Ir<'a>, expr: Expr<'a>, is_old: &impl Fn(Expr<'a>) -> bool, new: Expr<'a>) -> Expr<'a> {
    if is_old(expr) { new } else { map_args(ir, expr, |_, arg| replace(ir, arg, is_old, new)) }
}

pub(super) fn are_same(args: &[Expr], expr: Expr) -> bool {
    args.iter().zip(expr.args).all(|(new, old)| std::ptr::addr_eq(*new, *old))
}

pub(super) fn changed_args<'a>(expr: Expr<'a>, mut change: impl FnMut(usize, Expr<'a>) -> Expr<'a>) -> Exprs<'a> {
    let mut args = Exprs::new();
    for (index, arg) in expr.args.iter().enumerate() {
        args.push(xq4_xdm::deep(|| change(index, arg)));
        if index == 0 {
            type_variables(expr.op, args[0]);
        }
    }
    args
}
