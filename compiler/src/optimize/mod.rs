//! The optimiser. Functions are taken callees first, so that each sees the types and the bodies of those that it calls.
//!
//! Local rewrites run bottom-up, in rounds, until nothing changes. Each file holds one kind.

mod constants;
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
mod paths;
mod positions;
mod rooted;
mod searches;
mod steps;
mod tables;
mod variables;

use crate::ir::{Expr, Exprs, Flags, Function, Ir, Op, Type};
use crate::lower::Lowered;

/// Gives a simpler expression with the same meaning, if it knows one. The arguments are already simplified.
type Rewrite = for<'a> fn(Ir<'a>, Expr<'a>) -> Option<Expr<'a>>;

const REWRITES: &[Rewrite] = &[
    constants::fold,
    intrinsics::replace,
    higher_order::unroll,
    generators::fuse,
    inline::inline,
    positions::select,
    loops::fuse,
    local_names::narrow,
    paths::skip_sort,
    rooted::join_steps,
    rooted::share_root,
    tables::trim,
];

/// What a query over an endless sequence needs in order to end, with or without the optimiser.
const ESSENTIAL_REWRITES: &[Rewrite] = &[|ir, expr| {
    let rewrites = [intrinsics::replace as Rewrite, higher_order::unroll, positions::select, paths::skip_sort];
    rewrites
        .iter()
        .filter(|_| expr.args.iter().any(|input| may_be_endless(input)))
        .find_map(|rewrite| rewrite(ir, expr))
}];

const MAX_ROUNDS: usize = 10;

pub fn optimize(lowered: &Lowered, is_enabled: bool) {
    let (ir, groups) = (lowered.ir, graph::callees_first(lowered));
    for group in &groups {
        summarize(ir, group, is_enabled, true);
        for function in group {
            update(function, |body| simplify(ir, body, function, is_enabled));
        }
        summarize(ir, group, is_enabled, false);
    }
    let functions = groups.concat();
    laziness::mark_lazy_variables(lowered, &functions);
    for function in functions.iter().filter(|_| is_enabled) {
        update(function, |body| steps::join_all(ir, hoist::hoist(lowered, body, function.parameters)));
    }
}

fn may_be_endless(input: Expr) -> bool {
    match input.op {
        Op::Var(_) | Op::Global(..) => !input.ty.is_at_most_one(),
        _ if input.native_name() == Some("fn:reverse") => input.args[0].flags.has(Flags::ENDLESS),
        Op::Call(_) if input.args.iter().any(|arg| !arg.ty.is_at_most_one()) => true,
        _ => input.flags.has(Flags::ENDLESS),
    }
}

fn update<'a>(function: &Function<'a>, change: impl FnOnce(Expr<'a>) -> Expr<'a>) {
    function.body.set(function.body.get().map(change));
}

fn simplify<'a>(ir: Ir<'a>, mut body: Expr<'a>, function: &Function<'a>, is_enabled: bool) -> Expr<'a> {
    for _ in 0..MAX_ROUNDS {
        let rewrites = if is_enabled { REWRITES } else { ESSENTIAL_REWRITES };
        let Some(simpler) = variables::rewrite_all(ir, body, function.parameters, rewrites, is_enabled) else { break };
        body = simpler;
    }
    body
}

/// Works out the flags and the result types of functions that call each other, by growing them from nothing.
fn summarize<'a>(ir: Ir<'a>, group: &[&'a Function<'a>], infers_types: bool, has_new_callees: bool) {
    let is_recursive = group.iter().any(|function| function.is_recursive.get());
    let declared: Vec<Type> = group.iter().map(|function| function.result.get()).collect();
    for function in group {
        function.flags.set(if is_recursive { Flags::ENDLESS } else { Flags::NONE });
        if infers_types {
            function.result.set(Type::NEVER);
        }
    }
    loop {
        let mut is_stable = true;
        for (function, &declared) in group.iter().zip(&declared) {
            if is_recursive || has_new_callees {
                update(function, |body| retype(ir, body));
            }
            let Some(body) = function.body.get() else { continue };
            let (flags, result) =
                (function.flags.get().with(body.flags), function.result.get().or(declared.and(body.ty)));
            is_stable &= function.flags.replace(flags) == flags;
            is_stable &= !infers_types || function.result.replace(result) == result;
            if !is_recursive {
                function.order.set(body.order.unanchored());
            }
        }
        if is_stable || !is_recursive {
            break;
        }
    }
}

/// Gives the variables that a node binds what is known from its first argument.
fn type_variables<'a>(op: Op<'a>, first: Expr<'a>) {
    match op {
        Op::Let(var) if !var.is_mutable => {
            var.ty.set(first.ty);
            var.order.set(first.order.unanchored());
        }
        Op::For { item, .. } => item.ty.set(first.ty.item()),
        _ => {}
    }
}

/// The same expression, with types and flags that reflect what is known now.
fn retype<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Expr<'a> {
    map_args(ir, expr, |_, arg| retype(ir, arg))
}

/// The same node over other arguments.
fn map_args<'a>(ir: Ir<'a>, expr: Expr<'a>, change: impl FnMut(usize, Expr<'a>) -> Expr<'a>) -> Expr<'a> {
    if expr.constant().is_some() { expr } else { ir.at(expr.span).node(expr.op, &changed_args(expr, change)) }
}

fn are_same(args: &[Expr], expr: Expr) -> bool {
    args.iter().zip(expr.args).all(|(new, old)| std::ptr::addr_eq(*new, *old))
}

fn changed_args<'a>(expr: Expr<'a>, mut change: impl FnMut(usize, Expr<'a>) -> Expr<'a>) -> Exprs<'a> {
    let mut args = Exprs::new();
    for (index, arg) in expr.args.iter().enumerate() {
        args.push(xq4_xdm::deep(|| change(index, arg)));
        if index == 0 {
            type_variables(expr.op, args[0]);
        }
    }
    args
}
