//! Chooses the variables, parameters and globals that may hold a lazy sequence: those that can be given an endless
//! value, unless some use is sure to read that to the end anyway.

use std::cell::Cell;

use foldhash::HashSet;
use xq4_xdm::deep;

use super::rebuild::{map_args, retype, update};
use xq4_ir::{Expr, Exprs, Flags, Function, Ir, Kinds, Op, Plan, Var, is_bounded, streamed, testable_sources};

/// `groups` are the functions, callees first. `may_write` says whether any of them writes outside the query.
pub(super) fn mark_lazy_variables<'a>(plan: &Plan<'a>, groups: &[Vec<&'a Function<'a>>], may_write: bool) {
    let functions = || groups.iter().flatten();
    if functions().all(|function| candidates(function, may_write).is_empty()) {
        return;
    }
    let mut read_whole: HashSet<u32> = plan.exported_globals.iter().map(|(_, global)| global.id).collect();
    // A `try` must not catch the error of a global, which it would if it were the first to read the failing item. Any
    // function may be called from inside a `try`, so one `try` anywhere makes all globals eager.
    let mut has_handler = false;
    functions()
        .filter_map(|it| it.body.get())
        .for_each(|body| body.walk(&mut |node| has_handler |= matches!(node.op, Op::Try(_))));
    read_whole.extend(functions().filter(|_| has_handler).map(|function| function.id));
    functions().filter_map(|it| it.body.get()).for_each(|body| find_bounded_recursion_inputs(body, &mut read_whole));
    // A value that is passed to a parameter which is read whole is read whole too, so callees go first.
    for group in groups {
        loop {
            let before = read_whole.len();
            group.iter().filter_map(|it| it.body.get()).for_each(|body| find_whole_reads(body, false, &mut read_whole));
            if read_whole.len() == before || !group[0].is_recursive.get() {
                break;
            }
        }
    }
    // A lazy variable makes what reads it endless, and that may be bound or passed on in its turn.
    loop {
        let mut has_changed = false;
        for function in functions().rev() {
            loop {
                update(function, |body| if has_changed { retype(plan.ir, body) } else { body });
                let mut lazy = candidates(function, may_write);
                lazy.retain(|(id, _)| !read_whole.contains(id));
                if lazy.is_empty() {
                    break;
                }
                lazy.iter().for_each(|(_, is_lazy)| is_lazy.set(true));
                has_changed = true;
            }
        }
        if !has_changed {
            break;
        }
        for function in functions() {
            update(function, |body| retype(plan.ir, body));
            function.flags.set(function.body.get().map_or(Flags::NONE, |body| body.flags).with(function.flags.get()));
        }
    }
    for function in functions().filter(|function| function.parameters.iter().any(|parameter| parameter.is_lazy.get())) {
        update(function, |body| store_additions(plan.ir, body));
    }
}

/// Adds to `stored` the ids of the variables that give a recursive function a sequence which is safe to store. If that
/// were lazy, each level of the recursion might wrap it in one more generator.
fn find_bounded_recursion_inputs(body: Expr, stored: &mut HashSet<u32>) {
    let mut bounded = HashSet::default();
    body.walk(&mut |node| match node.op {
        Op::Let(var) if node.args[0].flags.has(Flags::ENDLESS) && is_bounded(node.args[0]) => {
            _ = bounded.insert(var.id)
        }
        Op::Call(function) if function.is_recursive.get() => {
            stored.extend(node.free.into_iter().flatten().map(|var| var.id).filter(|id| bounded.contains(id)))
        }
        _ => {}
    });
}

/// In `f((tail($queue), E))`, where `$queue` is the parameter that gets this argument, `E` is stored if it is short.
/// Otherwise the queue would become lazy for good, and each item would pass through a generator for each later call.
fn store_additions<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Expr<'a> {
    let expr = map_args(ir, expr, |_, arg| store_additions(ir, arg));
    let Op::Call(function) = expr.op else { return expr };
    let (ir, mut additions) = (ir.at(expr.span), Vec::new());
    let call = map_args(ir, expr, |index, argument| {
        let parameter = function.parameters[index];
        let is_accumulator =
            parameter.is_lazy.get() && matches!(argument.op, Op::Sequence) && argument.mentions(parameter);
        if !is_accumulator || expr.flags.has(Flags::EFFECTS) || !argument.is_movable() {
            return argument;
        }
        let named = |&part: &Expr<'a>| {
            if !part.flags.has(Flags::ENDLESS) || testable_sources(part).is_some() {
                return part;
            }
            let var = ir.variable_for(part);
            var.is_lazy.set(true);
            var.is_likely_short.set(true);
            additions.push((var, part));
            ir.var(var)
        };
        ir.at(argument.span).sequence(&argument.args.iter().map(named).collect::<Exprs>())
    });
    ir.let_all(additions.into_iter(), call)
}

/// The id and the `is_lazy` mark of each variable, parameter or global that a function gives an endless value, and that
/// is not marked yet.
fn candidates<'a>(function: &Function<'a>, may_write: bool) -> Vec<(u32, &'a Cell<bool>)> {
    let mut found: Vec<(u32, &Cell<bool>)> = Vec::new();
    let mut look = |node: Expr<'a>| match node.op {
        // A global that depends on itself is an error, which only evaluating it in full reveals.
        Op::Global(_, global) => {
            let is_candidate =
                !global.is_recursive.get() && global.body.get().is_some_and(|it| is_deferrable(it, may_write));
            found.extend(is_candidate.then_some((global.id, &global.is_lazy)));
        }
        _ => {
            let is_recursion = matches!(node.op, Op::Call(function) if function.is_recursive.get());
            let deferrable = bindings(node).filter(|(_, value)| {
                is_deferrable(value, node.flags.has(Flags::WRITES)) && !(is_recursion && is_bounded(value))
            });
            found.extend(deferrable.map(|(var, _)| (var.id, &var.is_lazy)));
        }
    };
    function.body.get().into_iter().for_each(|body| body.walk(&mut look));
    found.retain(|(_, is_lazy)| !is_lazy.get());
    found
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

/// Whether computing a value can wait until its items are read, given whether something may be written meanwhile. A
/// range itself gains nothing by that, since it is stored in constant space.
fn is_deferrable(value: Expr, may_write: bool) -> bool {
    let is_tied_to_now = value.flags.has(Flags::EFFECTS) || may_write && value.flags.has(Flags::READS);
    value.flags.has(Flags::ENDLESS) && !is_tied_to_now && !matches!(value.op, Op::Range)
}

/// Adds to `read_whole` the ids of the variables and globals that are sure to be read to their ends. `is_whole` says
/// whether the value of `expr` is.
fn find_whole_reads(expr: Expr, is_whole: bool, read_whole: &mut HashSet<u32>) {
    match expr.op {
        Op::Var(var) if is_whole => drop(read_whole.insert(var.id)),
        Op::Global(_, global) if is_whole => drop(read_whole.insert(global.id)),
        // A `try` must not catch the error of a variable that is bound outside it, and a function item may be called in one.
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
        arg.descend(|| find_whole_reads(arg, is_arg_whole, read_whole));
    }
}

/// Whether a group of functions that call each other may give some items before their recursion ends. They cannot if each
/// call among them is a tail call. Divide and conquer counts as that too: after a test for the base case, the calls are
/// the arguments of another recursive function.
pub(super) fn may_give_items_for_ever(group: &[&Function]) -> bool {
    fn recurs_early(expr: Expr, group: &HashSet<u32>, is_tested: bool) -> bool {
        let is_member = |expr: Expr| matches!(expr.op, Op::Call(function) if group.contains(&function.id));
        let recurs = |expr: Expr| {
            let mut is_found = false;
            expr.walk(&mut |node| is_found |= is_member(node));
            is_found
        };
        deep(|| match (expr.op, expr.args) {
            (Op::If, [test, results @ ..]) => {
                recurs(test) || results.iter().any(|result| recurs_early(result, group, true))
            }
            (Op::Let(_), &[value, body]) => recurs(value) || recurs_early(body, group, is_tested),
            (Op::Call(_), arguments) if is_member(expr) => arguments.iter().any(|argument| recurs(argument)),
            (Op::Call(other), arguments)
                if is_tested && other.is_recursive.get() && !other.flags.get().has(Flags::ENDLESS) =>
            {
                arguments.iter().any(|argument| recurs_early(argument, group, true))
            }
            _ => recurs(expr),
        })
    }
    let ids = group.iter().map(|function| function.id).collect();
    group.iter().filter_map(|function| function.body.get()).any(|body| recurs_early(body, &ids, false))
}
