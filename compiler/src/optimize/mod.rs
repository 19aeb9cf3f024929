//! The optimiser. It takes callees before their callers, so that each function sees the types, the flags and the
//! simplified bodies of those that it calls.
//!
//! 1. Each body is rewritten from the leaves up, in rounds, until nothing changes. Each file holds one kind of rewrite.
//! 2. `laziness` chooses the variables that may hold a lazy sequence.
//! 3. `hoist` caches what loops do not change, and turns the searches that they repeat into indexes.
//!
//! A rewrite must keep the result, the side effects and their order, and the identity and order of new nodes. It may
//! skip an error, as the specification allows, but must never add one.

mod axes;
mod caches;
mod conditions;
mod constants;
mod counts;
mod effects;
mod failure;
mod generators;
mod graph;
mod higher_order;
mod hoist;
mod inline;
mod intrinsics;
mod joins;
mod laziness;
mod local_names;
mod loops;
mod memos;
mod paths;
mod positions;
pub mod reach;
mod rebuild;
mod rooted;
mod search;
mod searches;
mod steps;
mod summaries;
mod tables;
mod unions;
mod variables;

use xq4_bytecode::Intrinsic;
use xq4_ir::{Expr, Flags, Function, Ir, Op, Plan};

use rebuild::update;
use variables::Rewrite;

const REWRITES: &[Rewrite] = &[
    constants::fold,
    |ir, expr| reordering(intrinsics::replace, ir, expr),
    |ir, expr| reordering(higher_order::unroll, ir, expr),
    |ir, expr| reordering(generators::fuse, ir, expr),
    inline::inline,
    conditions::test_first,
    |ir, expr| reordering(positions::select, ir, expr),
    failure::drop_handler,
    loops::fuse,
    local_names::narrow,
    paths::skip_sort,
    axes::intersect_as_filter,
    axes::compare_identities,
    rooted::join_steps,
    rooted::share_root,
    tables::trim,
];

/// The rewrites that decide whether a query ends, or fails, and so apply even when the optimiser is off.
const ESSENTIAL_REWRITES: &[Rewrite] = &[conditions::test_first, |ir, expr| {
    let rewrites = [intrinsics::replace as Rewrite, higher_order::unroll, positions::select, paths::skip_sort];
    let is_needed = expr.args.iter().any(|input| may_be_endless(input)) || reads_part_of_a_stream(expr);
    rewrites.into_iter().filter(|_| is_needed).find_map(|rewrite| reordering(rewrite, ir, expr))
}];

const MAX_ROUNDS: usize = 10;

pub fn optimize(plan: &Plan, is_enabled: bool, input: Option<(&reach::InputRequest, &xq4_bytecode::Parts)>) {
    let (ir, groups) = (plan.ir, graph::callees_first(plan));
    let functions = groups.concat();
    ir.arena.dynamic_call_flags.set(effects::of_function_items(&functions));
    for group in &groups {
        summaries::before_rewriting(plan, group, is_enabled);
        for function in group {
            update(function, |body| simplify(ir, body, function, is_enabled));
        }
        summaries::after_rewriting(plan, group, is_enabled);
    }
    let may_write = ir.arena.dynamic_call_flags.get().has(Flags::WRITES)
        || functions.iter().any(|function| function.flags.get().has(Flags::WRITES));
    input.into_iter().for_each(|(request, parts)| reach::answer(request, plan, parts));
    if !plan.is_eager {
        laziness::mark_lazy_variables(plan, &groups, may_write);
    }
    if is_enabled {
        hoist::hoist_all(plan, functions, may_write);
    }
}

/// Applies a rewrite that may evaluate a node's arguments in another order, unless their effects forbid that.
fn reordering<'a>(rewrite: Rewrite, ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let takes_turns = matches!(expr.op, Op::For { .. } | Op::If | Op::Let(_));
    (takes_turns || !expr.flags.has(Flags::EFFECTS) || expr.has_independent_args()).then(|| rewrite(ir, expr))?
}

fn may_be_endless(input: Expr) -> bool {
    match input.op {
        Op::Var(_) | Op::Global(..) => !input.ty.is_at_most_one(),
        _ if input.intrinsic() == Some(Intrinsic::Reverse) => input.args[0].flags.has(Flags::ENDLESS),
        Op::Call(_) if input.args.iter().any(|arg| !arg.ty.is_at_most_one()) => true,
        _ => input.flags.has(Flags::ENDLESS),
    }
}

/// Whether it asks for only the first items of a sequence whose later items are computed, and so may fail.
fn reads_part_of_a_stream(expr: Expr) -> bool {
    use Intrinsic::{Empty, Every, Exists, Head, Subsequence, TakeWhile};
    let stops_early = matches!(expr.op, Op::Select | Op::Slice)
        || matches!(expr.intrinsic(), Some(Head | Exists | Empty | Subsequence | TakeWhile | Intrinsic::Some | Every));
    stops_early && matches!(expr.args[0].op, Op::Sequence | Op::For { .. } | Op::If | Op::Let(_))
}

fn simplify<'a>(ir: Ir<'a>, mut body: Expr<'a>, function: &Function<'a>, is_enabled: bool) -> Expr<'a> {
    for _ in 0..MAX_ROUNDS {
        let rewrites = if is_enabled { REWRITES } else { ESSENTIAL_REWRITES };
        let has_changed;
        (body, has_changed) = variables::rewrite_all(ir, body, function.parameters, rewrites, is_enabled);
        if !has_changed {
            break;
        }
    }
    body
}
