//! Works out what a call of an unknown function item may do outside the query.
//!
//! It can do only what one of the program's function items does. So a `trace` or a write in code that no function item
//! reaches leaves every dynamic call free to be moved or dropped.

use foldhash::HashSet;
use xq4_bytecode::Traits;
use xq4_ir::{Expr, Flags, Function, Op};

pub(super) fn of_function_items<'a>(functions: &[&'a Function<'a>]) -> Flags {
    let (mut flags, mut visited) = (Flags::NONE, HashSet::default());
    // Each expression comes with whether a function item may evaluate it.
    let mut pending: Vec<(Expr, bool)> = functions.iter().filter_map(|it| Some((it.body.get()?, false))).collect();
    while let Some((expr, is_in_item)) = pending.pop() {
        match expr.op {
            Op::Native(builtin, _) if builtin.declaration.traits.has(Traits::LOADS_CODE) => return Flags::OUTSIDE,
            Op::Call(callee) if is_in_item && visited.insert(callee.id) => {
                pending.extend(callee.body.get().map(|body| (body, true)))
            }
            Op::Native(..) | Op::HostCall if is_in_item => flags = flags.with(Flags::own(expr.op, expr.args)),
            _ => {}
        }
        pending.extend(expr.args.iter().map(|&arg| (arg, is_in_item || matches!(expr.op, Op::Closure(_)))));
    }
    flags.only(Flags::OUTSIDE)
}
