//! Works out the *summary* of each function, which is the type, order and flags of a call of it.

use xq4_ir::{Flags, Function, Op, Plan, Type};

use super::laziness::may_give_items_for_ever;
use super::rebuild::{retype, update};

/// In a larger group of functions that call each other, such as the templates of a stylesheet, a type would take many
/// passes to travel round, and would end up saying little.
const LARGEST_INFERRED_GROUP: usize = 200;

pub(super) fn before_rewriting<'a>(plan: &Plan<'a>, group: &[&'a Function<'a>], infers_types: bool) {
    summarize(plan, group, infers_types && group.len() <= LARGEST_INFERRED_GROUP, true);
}

pub(super) fn after_rewriting<'a>(plan: &Plan<'a>, group: &[&'a Function<'a>], infers_types: bool) {
    if group.len() <= LARGEST_INFERRED_GROUP {
        summarize(plan, group, infers_types, false);
    }
}

/// Each function of a group starts as one that never returns and does only what the group is seen to do, and is widened
/// by what its body shows, until none changes.
fn summarize<'a>(plan: &Plan<'a>, group: &[&'a Function<'a>], infers_types: bool, has_new_callees: bool) {
    let is_recursive = group.iter().any(|function| function.is_recursive.get());
    let declared: Vec<Type> = group.iter().map(|function| function.result.get()).collect();
    let may_never_end = is_recursive && !plan.is_eager && may_give_items_for_ever(group);
    group.iter().for_each(|function| function.flags.set(Flags::NONE));
    let shared = if group.len() > 1 { flags_of_all(group) } else { Flags::NONE };
    for function in group {
        function.flags.set(shared.with(if may_never_end { Flags::ENDLESS } else { Flags::NONE }));
        if infers_types {
            function.result.set(Type::NEVER);
        }
    }
    loop {
        let mut is_stable = true;
        // The last of a group was found last, and so is likely to be called by the others.
        for (function, &declared) in group.iter().zip(&declared).rev() {
            if is_recursive || has_new_callees {
                update(function, |body| retype(plan.ir, body));
            }
            let Some(body) = function.body.get() else { continue };
            // In an eager language, the caller of a function takes its result as it would a stored one.
            let of_body = if plan.is_eager { body.flags.without(Flags::ENDLESS) } else { body.flags };
            let (flags, result) = (function.flags.get().with(of_body), function.result.get().or(declared.and(body.ty)));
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

/// What any of some functions does itself. Since each can reach the others, each may do all of it.
fn flags_of_all<'a>(group: &[&'a Function<'a>]) -> Flags {
    let mut flags = Flags::COSTLY;
    let mut pending: Vec<_> = group.iter().filter_map(|function| function.body.get()).collect();
    while let Some(node) = pending.pop() {
        flags = flags.with(Flags::own(node.op, node.args));
        if !matches!(node.op, Op::Closure(_)) {
            pending.extend(node.args.iter().filter(|arg| !arg.args.is_empty() || arg.flags != Flags::NONE));
        }
    }
    flags.without(Flags::ENDLESS)
}
