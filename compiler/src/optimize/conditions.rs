//! Tests a `where` condition before a `let` that it does not need. Programs written for other processors rely on this:
//! they bind a value that fails for some tuples, and filter those out afterwards.
//!
//! `let $v := E where A and B($v) return R` → `where A let $v := E where B($v) return R`

use xq4_ir::{Expr, Ir, Op};

pub(super) fn test_first<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Let(var), &[value, body]) = (expr.op, expr.args) else { return None };
    let (Op::If, &[mut condition, mut rest, otherwise]) = (body.op, body.args) else { return None };
    if !otherwise.is_nothing() || var.is_mutable || !value.is_movable() || value.is_trivial() {
        return None;
    }
    let mut later = Vec::new();
    while let (Op::And, &[first, second], true) = (condition.op, condition.args, condition.mentions(var)) {
        later.push(second);
        condition = first;
    }
    if condition.mentions(var) || !condition.is_movable() {
        return None;
    }
    let at_condition = ir.at(body.span);
    rest = later.into_iter().fold(rest, |rest, second| at_condition.when(second, rest));
    let binding = ir.let_(var, value, rest);
    Some(at_condition.when(condition, xq4_xdm::deep(|| test_first(ir, binding)).unwrap_or(binding)))
}
