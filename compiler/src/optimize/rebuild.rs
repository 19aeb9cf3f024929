//! Making a node again over changed arguments, which every pass does.

use xq4_ir::{Expr, Exprs, Function, Ir, Op};

pub(super) fn update<'a>(function: &Function<'a>, change: impl FnOnce(Expr<'a>) -> Expr<'a>) {
    function.body.set(function.body.get().map(change));
}

/// Gives the variable that a `let` or a loop binds the type and order of its value, which is the first argument.
pub(super) fn type_variables<'a>(op: Op<'a>, first: Expr<'a>) {
    let (var, ty, order) = match op {
        Op::Let(var) if !var.is_mutable => (var, first.ty, first.order.unanchored()),
        Op::For { item, .. } => (item, first.ty.item(), item.order.get()),
        _ => return,
    };
    var.has_changed.set((var.ty.replace(ty), var.order.replace(order)) != (ty, order));
}

/// The same expression, with types and flags that reflect what is now known about its variables and callees.
pub(super) fn retype<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Expr<'a> {
    let same = map_args(ir, expr, |_, arg| retype(ir, arg));
    if std::ptr::eq(same, expr) { ir.renewed(expr) } else { same }
}

/// The same operation over other arguments. `change` gets the index of each, and its old value.
#[inline]
pub(super) fn map_args<'a>(
    ir: Ir<'a>,
    expr: Expr<'a>,
    mut change: impl FnMut(usize, Expr<'a>) -> Expr<'a>,
) -> Expr<'a> {
    // Most nodes stay as they are, so the list is made only once an argument has changed.
    let mut changed: Option<Exprs> = None;
    for (index, &old) in expr.args.iter().enumerate() {
        let new = old.descend(|| change(index, old));
        if !std::ptr::eq(new, old) {
            changed.get_or_insert_with(|| Exprs::from_slice(expr.args))[index] = new;
        }
        if index == 0 {
            type_variables(expr.op, new);
        }
    }
    changed.map_or(expr, |args| ir.at(expr.span).node(expr.op, &args))
}

/// Puts `new` in the place of each node that `is_old`.
pub(super) fn replace<'a>(ir: Ir<'a>, expr: Expr<'a>, is_old: &impl Fn(Expr<'a>) -> bool, new: Expr<'a>) -> Expr<'a> {
    if is_old(expr) { new } else { map_args(ir, expr, |_, arg| replace(ir, arg, is_old, new)) }
}
