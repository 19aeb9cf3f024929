//! Chooses the variables and parameters that may hold a lazy sequence: those that can be given an endless one, and
//! that nothing is sure to read to the end.

use foldhash::HashSet;
use xq4_xdm::deep;

use super::{retype, update};
use crate::ir::{Expr, Flags, Function, Ir, Kinds, Op, Var, streamed};

pub(super) fn mark_lazy_variables<'a>(ir: Ir<'a>, functions: &[&'a Function<'a>]) {
    let bodies = || functions.iter().filter_map(|function| function.body.get());
    let endless_bindings = || {
        let mut found = Vec::new();
        bodies().for_each(|body| {
            body.walk(&mut |node| {
                found.extend(bindings(node).filter(|(var, value)| !var.is_lazy.get() && is_deferrable(value)))
            })
        });
        found
    };
    if endless_bindings().is_empty() {
        return;
    }
    // What is passed to a variable that is read whole is read whole too.
    let mut read_whole = HashSet::default();
    loop {
        let before = read_whole.len();
        bodies().for_each(|body| find_whole_reads(body, false, &mut read_whole));
        if read_whole.len() == before {
            break;
        }
    }
    loop {
        let lazy: Vec<_> = endless_bindings().into_iter().filter(|(var, _)| !read_whole.contains(&var.id)).collect();
        if lazy.is_empty() {
            return;
        }
        lazy.iter().for_each(|(var, _)| var.is_lazy.set(true));
        for function in functions {
            update(function, |body| retype(ir, body));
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
