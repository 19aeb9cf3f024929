//! Finds expressions that cannot fail, and drops the handlers around them.
//!
//! `try { @a = 'x' } catch * { E }` → `@a = 'x'`

use xq4_bytecode::Operation;
use xq4_ir::{Expr, Ir, Kinds, Op};

pub(super) fn drop_handler<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Try(_), &[body, _]) = (expr.op, expr.args) else { return None };
    cannot_fail(ir, body).then_some(body)
}

/// Whether it only takes steps from XML nodes, and tests them against text.
pub(super) fn cannot_fail<'a>(ir: Ir<'a>, expr: Expr<'a>) -> bool {
    const LARGEST: u32 = 128;
    let is_text = |part: &Expr<'a>| part.ty.is(Kinds::STRING | Kinds::UNTYPED | Kinds::XML_NODE);
    let has_truth = |part: &Expr<'a>| part.ty.is(Kinds::NODE) || part.ty.is_one(Kinds::BOOLEAN);
    let is_safe_itself = || match expr.op {
        Op::Compare(test) => test.is_general() && expr.args.iter().all(is_text) && !ir.arena.may_meet_typed_nodes,
        Op::If => has_truth(&expr.args[0]),
        Op::And | Op::Or | Op::Not | Op::Truth => expr.args.iter().all(has_truth),
        Op::Step(..) | Op::Operate(Operation::PathResult, _) => expr.args[0].ty.is(Kinds::XML_NODE),
        Op::Var(var) => !var.is_lazy.get(),
        Op::Constant(_) | Op::For { .. } | Op::Let(_) | Op::Exists | Op::First | Op::InstanceOf(_) => true,
        _ => false,
    };
    expr.size <= LARGEST && is_safe_itself() && expr.args.iter().all(|arg| cannot_fail(ir, arg))
}
