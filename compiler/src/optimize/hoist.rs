//! Evaluates once what a loop does not change. The expression stays where it is and is cached on first use, so
//! nothing runs that would not have run.
//!
//! `for $x in A return f($x, //b)` → `slot $s (for $x in A return f($x, once($s, //b)))`
//!
//! The rewrites that need to know the enclosing loops, such as joins, are applied on the way.

use xq4_ir::{Expr, Flags, Function, Ir, Kinds, Op, Plan, is_bounded, streamed};

use super::caches::Caches;
use super::rebuild::{map_args, update};
use super::search::Search;
use super::{axes, counts, joins, memos, positions, searches, steps, unions};

/// How the node above uses an expression.
#[derive(Clone, Copy, Default)]
struct Use {
    /// It stores all the items, even if they could have been made lazily.
    is_stored: bool,
    is_order_ignored: bool,
    /// It lies within a memo, or within the search that one will replace, and so gets none of its own.
    is_remembered: bool,
    /// It lies within the making of an index, or within the search that an index will replace.
    is_indexed: bool,
}

pub(super) fn hoist_all<'a>(plan: &Plan<'a>, mut functions: Vec<&'a Function<'a>>, may_write: bool) {
    while let Some(function) = functions.pop() {
        let mut caches = Caches::new(plan, function, may_write);
        update(function, |body| steps::join_all(plan.ir, visit(plan.ir, &mut caches, body, Use::default())));
        functions.extend(caches.initializers);
    }
}

fn is_worth_caching(expr: Expr, usage: Use) -> bool {
    // Atomizing an element joins all its text.
    let reads_text =
        matches!(expr.op, Op::Atomize) && expr.args[0].ty.may_be(Kinds::ELEMENT | Kinds::DOCUMENT | Kinds::ARRAY);
    let computes_its_items =
        expr.flags.has(Flags::COSTLY) && !matches!(expr.op, Op::Once(_) | Op::Range | Op::Memo { is_patient: true });
    (computes_its_items || reads_text)
        && !expr.ty.has_no_items()
        && (usage.is_stored || expr.size < 512 && is_bounded(expr) || !expr.flags.has(Flags::ENDLESS))
}

fn improve<'a>(ir: Ir<'a>, caches: &mut Caches<'a, '_>, expr: Expr<'a>, usage: Use) -> Option<Expr<'a>> {
    if let Some(lifetime) = caches.unchanging_loop(expr).filter(|_| is_worth_caching(expr, usage)) {
        return Some(caches.cache(expr, lifetime));
    }
    if let Some(search) = Search::of(expr) {
        return joins::index_for_loop(ir, caches, &search)
            .or_else(|| searches::by_attribute(ir, expr))
            .or_else(|| axes::narrow(ir, caches, &search))
            .or_else(|| axes::stop_early(ir, &search))
            .or_else(|| {
                let search = Some(search).filter(|_| !usage.is_indexed)?.with_filters_of_source(ir);
                let widened = axes::widened(ir, &search, usage.is_order_ignored);
                joins::index_in_memo(ir, caches, widened.as_ref().unwrap_or(&search), &search)
            });
    }
    by_position(ir, caches, expr)
        .or_else(|| unions::as_one_step(ir, expr))
        .or_else(|| counts::from_one_origin(ir, expr))
        .or_else(|| counts::by_rank(ir, caches, Some(expr).filter(|_| !usage.is_remembered)?))
        .or_else(|| memos::remember(ir, caches, Some(expr).filter(|_| !usage.is_remembered)?))
        .or_else(|| joins::membership(ir, caches, expr))
        .or_else(|| axes::comparison_as_search(ir, expr))
        .or_else(|| joins::streamed_comparison(ir, caches, expr))
}

/// Takes items by position from a sequence that can be kept, instead of counting up to them each time.
fn by_position<'a>(ir: Ir<'a>, caches: &mut Caches<'a, '_>, expr: Expr<'a>) -> Option<Expr<'a>> {
    // A path that needs a sort is stored whole anyway. In a loop it is hoisted like any other value.
    if let (Op::Select, &[path, position]) = (expr.op, expr.args)
        && matches!(path.op, Op::Operate(xq4_bytecode::Operation::PathResult, _))
        && position.constant().is_none()
        && caches.unchanging_loop(path).is_none()
    {
        return Some(ir.node(Op::Select, &[memos::of_descendants(ir, caches, path)?, position]));
    }
    let (op, mut args) = positions::as_selection(ir, expr)?;
    args[0] = match caches.unchanging_loop(args[0]) {
        Some(lifetime) => {
            caches.cache(Some(args[0]).filter(|items| is_worth_caching(items, Use::default()))?, lifetime)
        }
        None => memos::of_descendants(ir, caches, args[0])?,
    };
    Some(ir.node(op, &args))
}

fn visit<'a>(ir: Ir<'a>, caches: &mut Caches<'a, '_>, expr: Expr<'a>, usage: Use) -> Expr<'a> {
    if expr.args.is_empty() {
        return expr;
    }
    let ir = ir.at(expr.span);
    let expr = improve(ir, caches, expr, usage).unwrap_or(expr);
    let use_of = |index: usize| Use {
        is_stored: match expr.op {
            Op::Compare(_) | Op::Native(..) | Op::Concat => true,
            Op::Let(var) if index == 0 => !var.is_lazy.get(),
            _ => usage.is_stored && streamed(expr.op, expr.args).as_ptr_range().contains(&&raw const expr.args[index]),
        },
        is_order_ignored: match expr.op {
            Op::Exists | Op::Count => true,
            Op::If | Op::Not | Op::Truth => index == 0 && expr.args[0].ty.is(Kinds::NODE),
            _ => false,
        },
        is_remembered: usage.is_remembered || matches!(expr.op, Op::Memo { .. }),
        is_indexed: usage.is_indexed || matches!(expr.op, Op::Memo { .. }) && !memos::is_aggregate(expr.args[0]),
    };
    let repeated_arg = match expr.op {
        Op::Once(_) => {
            return caches.apart(|caches| map_args(ir, expr, |_, value| visit(ir, caches, value, use_of(0))));
        }
        // The plain form of a join that is seldom evaluated is left as it is, and so are the inputs of a memo.
        Op::Shortcut { is_seldom_taken: false } | Op::Memo { .. } => {
            return map_args(ir, expr, |index, arg| if index == 0 { visit(ir, caches, arg, use_of(0)) } else { arg });
        }
        Op::Shortcut { .. } => {
            return map_args(ir, expr, |index, arg| match index {
                0 => visit(ir, caches, arg, use_of(0)),
                _ => visit_args(ir, caches, arg, Some(1), |_| Use {
                    is_remembered: true,
                    is_indexed: true,
                    ..Use::default()
                }),
            });
        }
        Op::For { .. } if !expr.args[0].ty.is_at_most_one() => Some(1),
        Op::Rows { .. } | Op::Closure(_) => Some(0),
        _ => None,
    };
    visit_args(ir, caches, expr, repeated_arg, use_of)
}

/// `repeated_arg` is the one that is the body of a loop or a function item.
fn visit_args<'a>(
    ir: Ir<'a>,
    caches: &mut Caches<'a, '_>,
    expr: Expr<'a>,
    repeated_arg: Option<usize>,
    use_of: impl Fn(usize) -> Use,
) -> Expr<'a> {
    caches.bind(expr, repeated_arg.is_some());
    let mut slots = Vec::new();
    let visited = map_args(ir, expr, |index, arg| {
        if Some(index) != repeated_arg {
            return visit(ir, caches, arg, use_of(index));
        }
        let body;
        (body, slots) = caches.inside(expr, |caches| visit(ir, caches, arg, use_of(index)));
        body
    });
    slots.into_iter().fold(visited, |body, slot| ir.unary(Op::Slot(slot), body))
}
