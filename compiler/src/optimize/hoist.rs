//! Evaluates once what a loop does not change. The expression stays where it is and is cached on first use, so
//! nothing runs that would not have run.
//!
//! `for $x in A return f($x, //b)` → `slot $s (for $x in A return f($x, once($s, //b)))`
//!
//! The rewrites that need to know the enclosing loops, such as joins, are applied on the way.

use xq4_ir::{Expr, Flags, Function, Ir, Op, Plan};

use super::caches::Caches;
use super::rebuild::{map_args, update};
use super::{joins, searches, steps};

pub(super) fn hoist_all<'a>(plan: &Plan<'a>, mut functions: Vec<&'a Function<'a>>, may_write: bool) {
    while let Some(function) = functions.pop() {
        let mut caches = Caches::new(plan, function, may_write);
        update(function, |body| steps::join_all(plan.ir, visit(plan.ir, &mut caches, body)));
        functions.extend(caches.initializers);
    }
}

fn visit<'a>(ir: Ir<'a>, caches: &mut Caches<'a, '_>, expr: Expr<'a>) -> Expr<'a> {
    let ir = ir.at(expr.span);
    let is_worth_caching = expr.flags.has(Flags::COSTLY)
        && !expr.flags.has(Flags::ENDLESS)
        && !expr.ty.has_no_items()
        && !matches!(expr.op, Op::Once(_));
    let expr = match caches.unchanging_loop(expr).filter(|_| is_worth_caching) {
        Some(lifetime) => caches.cache(expr, lifetime),
        None => joins::index(ir, caches, expr)
            .or_else(|| searches::by_attribute(ir, expr))
            .or_else(|| joins::membership(ir, caches, expr))
            .or_else(|| joins::streamed_comparison(ir, caches, expr))
            .unwrap_or(expr),
    };
    let repeated_arg = match expr.op {
        Op::Once(_) => return caches.apart(|caches| map_args(ir, expr, |_, value| visit(ir, caches, value))),
        // The plain form of a join runs only if the index fails, and is left as it is.
        Op::Shortcut { .. } => {
            return map_args(ir, expr, |index, arg| if index == 0 { visit(ir, caches, arg) } else { arg });
        }
        Op::For { .. } if !expr.args[0].ty.is_at_most_one() => Some(1),
        Op::Rows { .. } | Op::Closure(_) => Some(0),
        _ => None,
    };
    caches.bind(expr, repeated_arg.is_some());
    let mut slots = Vec::new();
    let visited = map_args(ir, expr, |index, arg| {
        if Some(index) != repeated_arg {
            return visit(ir, caches, arg);
        }
        let body;
        (body, slots) = caches.inside(expr, |caches| visit(ir, caches, arg));
        body
    });
    slots.into_iter().fold(visited, |body, slot| ir.unary(Op::Slot(slot), body))
}
