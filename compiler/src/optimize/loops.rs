//! Drops loops that need not loop, and puts the rest in one form for the passes that follow.

use xq4_xdm::types::Occurrence;

use xq4_ir::{Expr, Flags, Ir, Op};

pub(super) fn fuse<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::For { item, position }, &[source, body]) = (expr.op, expr.args) else { return None };
    Some(match (body.op, body.args) {
        _ if source.is_nothing() => source,
        _ if position.is_some_and(|position| !body.mentions(position)) => ir.for_(item, None, source, body),
        // `for $x in E return $x` → `E`
        _ if body.var() == Some(item) => source,
        // `for $x in 1 return B` → `let $x := 1 return B`
        _ if source.ty.occurrence == Occurrence::ONE => {
            ir.let_(item, source, position.map_or(body, |position| ir.let_(position, ir.constant(1), body)))
        }
        // `for $x in @a return $x/b` → `@a/b`, since a step from an empty origin gives nothing.
        _ if source.ty.is_at_most_one()
            && position.is_none()
            && let Some(steps) = with_origin(ir, body, item, source) =>
        {
            steps
        }
        // `for $x in A return (for $y in S($x) return B($y))` → `for $y in (for $x in A return S($x)) return B($y)`
        (Op::For { item: inner, position: None }, &[inner_source, inner_body])
            if !inner_body.mentions(item)
                && position.is_none_or(|position| !inner_body.mentions(position))
                && inner_source.is_movable()
                && !expr.flags.has(Flags::EFFECTS) =>
        {
            ir.at(body.span).for_(inner, None, ir.for_(item, position, source, inner_source), inner_body)
        }
        // `where A and B` → `where A where B`
        (Op::If, &[condition, then, otherwise]) if matches!(condition.op, Op::And) && otherwise.is_nothing() => {
            ir.node(expr.op, &[source, ir.when(condition.args[0], ir.when(condition.args[1], then))])
        }
        _ => return None,
    })
}

/// A chain of steps from `item`, restarted from `origin`.
fn with_origin<'a>(ir: Ir<'a>, steps: Expr<'a>, item: xq4_ir::Var<'a>, origin: Expr<'a>) -> Option<Expr<'a>> {
    match steps.op {
        Op::Var(var) if var == item => Some(origin),
        Op::Step(..) | Op::First | Op::Last if steps.size < 32 => {
            Some(ir.at(steps.span).unary(steps.op, with_origin(ir, steps.args[0], item, origin)?))
        }
        _ => None,
    }
}
