//! Chooses the variables, parameters and globals that may hold a lazy sequence: those that can be given an endless one, and
//! that nothing is sure to read to the end.

use std::cell::Cell;

use foldhash::HashSet;
use xq4_xdm::deep;

use super::{retype, update};
use crate::ir::{Expr, Flags, Function, Kinds, Op, Var, streamed};
use crate::lower::Lowered;

pub(super) fn mark_lazy_variables<'a>(lowered: &Lowered<'a>, functions: &[&'a Function<'a>]) {
    let bodies = || functions.iter().filter_map(|function| function.body.get());
    // The id and the mark of each that is given an endless value.
    let candidates = || {
        let mut found: Vec<(u32, &Cell<bool>)> = Vec::new();
        let mut look = |node: Expr<'a>| match node.op {
            // One that depends on itself is an error, which only evaluating it in full reveals.
            Op::Global(_, global) if !global.is_recursive.get() && global.body.get().is_some_and(is_deferrable) => {
                found.push((global.id, &global.is_lazy))
            }
            _ => found.extend(
                bindings(node).filter(|(_, value)| is_deferrable(value)).map(|(var, _)| (var.id, &var.is_lazy)),
            ),
        };
        bodies().for_each(|body| body.walk(&mut look));
        found.retain(|(_, is_lazy)| !is_lazy.get());
        found
    };
    if candidates().is_empty() {
        return;
    }
    let mut read_whole: HashSet<u32> = lowered.exported_globals.iter().map(|(_, global)| global.id).collect();
    // An error in a global must not reach a handler, and any function may be called under one.
    let mut has_handler = false;
    bodies().for_each(|body| body.walk(&mut |node| has_handler |= matches!(node.op, Op::Try(_))));
    read_whole.extend(functions.iter().filter(|_| has_handler).map(|function| function.id));
    // What is passed to a variable that is read whole is read whole too.
    loop {
        let before = read_whole.len();
        bodies().for_each(|body| find_whole_reads(body, false, &mut read_whole));
        if read_whole.len() == before {
            break;
        }
    }
    loop {
        let lazy: Vec<_> = candidates().into_iter().filter(|(id, _)| !read_whole.contains(id)).collect();
        if lazy.is_empty() {
            return;
        }
        lazy.iter().for_each(|(_, is_lazy)| is_lazy.set(true));
        for function in functions {
            update(function, |body| retype(lowered.ir, body));
            function.flags.set(function.body.get().map_or(Flags::NONE, |body| body.flags).with(function.flags.get()));
        }
    }
}

/// The variables that a node gives values to, by the order of its arguments.
fn bindings<'a>(node: Expr<'a>) -> impl Iterator<Item = (Var<'a>, Expr<'a>)> {
    let variables = match &node.op {
        Op::Let(var) if !var.is_mutable => std::slice::from_ref(var),
        Op::Call(function) => function.parameters,
        _ => &[],
    };
    variables.iter().copied().zip(node.args.iter().copied())
}

/// A range alone is stored in constant space.
fn is_deferrable(value: Expr) -> bool {
    value.flags.has(Flags::ENDLESS) && !value.flags.has(Flags::EFFECTS) && !matches!(value.op, Op::Range)
}

fn find_whole_reads(expr: Expr, is_whole: bool, read_whole: &mut HashSet<u32>) {
    match expr.op {
        Op::Var(var) if is_whole => drop(read_whole.insert(var.id)),
        Op::Global(_, global) if is_whole => drop(read_whole.insert(global.id)),
        // An error in a variable must not reach a handler that it was bound outside of.
        Op::Try(_) | Op::Closure(_) => expr.walk(&mut |node| read_whole.extend(node.op.uses().map(|var| var.id))),
        _ => {}
    }
    let (streamed, mut receivers) = (streamed(expr.op, expr.args).as_ptr_range(), bindings(expr));
    for (index, arg) in expr.args.iter().enumerate() {
        let is_arg_whole = match (expr.op, index, receivers.next()) {
            (.., Some((var, _))) => read_whole.contains(&var.id) || arg.flags.has(Flags::EFFECTS),
            (Op::First | Op::Exists | Op::Block(_), ..) => false,
            _ if streamed.contains(&std::ptr::from_ref(arg)) => is_whole,
            (Op::Slice, 0, _) => false,
            (Op::Select, 0, _) => !expr.args[1].ty.is_one(Kinds::INTEGER),
            _ => true,
        };
        deep(|| find_whole_reads(arg, is_arg_whole, read_whole));
    }
}
