//! One round of rewriting, which also replaces variables by their values and drops those that are not used.
//!
//! `let $x := 1 return $x + $x` → `1 + 1`;  `let $s := //a return count($s)` → `count(//a)`

use xq4_bytecode::Operation;
use xq4_xdm::deep;

use super::rebuild::{are_same, changed_args, type_variables};
use xq4_ir::{Expr, Flags, Ir, Kinds, Op, Var};

/// Gives a simpler expression with the same meaning, if it knows one. The arguments are already simplified.
pub(super) type Rewrite = for<'a> fn(Ir<'a>, Expr<'a>) -> Option<Expr<'a>>;

/// The rewritten expression, or `None` if nothing applied.
pub(super) fn rewrite_all<'a>(
    ir: Ir<'a>,
    body: Expr<'a>,
    parameters: &[Var<'a>],
    rewrites: &[Rewrite],
    inlines_variables: bool,
) -> Option<Expr<'a>> {
    parameters.iter().for_each(|parameter| parameter.value.set(None));
    count_uses(body, 0);
    let mut round = Round { ir, rewrites, inlines_variables, has_changed: false };
    let body = round.rewrite(body);
    round.has_changed.then_some(body)
}

/// Whether an argument may be evaluated many times, or under a handler, for one evaluation of its node.
fn is_deeper(op: Op, index: usize) -> bool {
    matches!((op, index), (Op::For { .. }, 1) | (Op::Rows { .. } | Op::Closure(_) | Op::Try(_), 0))
}

fn count_uses(expr: Expr, depth: u32) {
    if let Some(var) = expr.op.uses() {
        var.uses.set(var.uses.get() + 1);
        var.is_used_deeper.set(var.is_used_deeper.get() || depth > var.depth.get());
    }
    for var in expr.op.binds() {
        var.uses.set(0);
        var.is_used_deeper.set(false);
        var.depth.set(depth);
        var.value.set(None);
    }
    for (index, arg) in expr.args.iter().enumerate() {
        deep(|| count_uses(arg, depth + u32::from(is_deeper(expr.op, index))));
    }
}

struct Round<'a, 'r> {
    ir: Ir<'a>,
    rewrites: &'r [Rewrite],
    inlines_variables: bool,
    has_changed: bool,
}

impl<'a> Round<'a, '_> {
    fn rewrite(&mut self, expr: Expr<'a>) -> Expr<'a> {
        let ir = self.ir.at(expr.span);
        let mut expr = match (expr.op, expr.args) {
            // A function item is not copied to its uses. Inlining finds its body through the variable.
            (Op::Var(var), _)
                if let Some(value) = var.value.get().filter(|value| !matches!(value.op, Op::Closure(_))) =>
            {
                return value;
            }
            (Op::Let(var), &[value, body]) if self.inlines_variables && !var.is_mutable => {
                self.binding(ir, var, value, body)
            }
            _ => {
                let args = changed_args(expr, |_, arg| self.rewrite(arg));
                if are_same(&args, expr) && is_current(expr) { expr } else { ir.node(expr.op, &args) }
            }
        };
        // No rewrite applies to a variable or a constant, and they are half of all nodes.
        while !matches!(expr.op, Op::Var(_) | Op::Constant(_))
            && let Some(simpler) = self.rewrites.iter().find_map(|rewrite| rewrite(ir, expr))
        {
            (expr, self.has_changed) = (simpler, true);
        }
        expr
    }

    fn binding(&mut self, ir: Ir<'a>, var: Var<'a>, value: Expr<'a>, body: Expr<'a>) -> Expr<'a> {
        let (uses, value) = (var.uses.get(), deep(|| self.rewrite(value)));
        type_variables(Op::Let(var), value);
        let is_function = matches!(value.op, Op::Closure(_));
        let is_replaced = !is_function
            && (value.is_trivial() || uses == 1 && !var.is_used_deeper.get() && can_move(value, var, body));
        var.value.set((is_replaced || is_function).then_some(value));
        let body = deep(|| self.rewrite(body));
        let is_dead = !body.mentions(var) && value.is_movable() && !is_check(value);
        if is_replaced || is_dead || body.var() == Some(var) {
            self.has_changed = true;
            return if is_replaced || is_dead { body } else { value };
        }
        ir.let_(var, value, body)
    }
}

/// Whether making the node again from the same arguments would teach nothing new about it.
fn is_current(expr: Expr) -> bool {
    match expr.op {
        // Making a node for a variable counts as a use of it, and inlining relies on that count for function items.
        Op::Var(var) => expr.ty.is_at_most_one() && !expr.ty.is(Kinds::CLOSURE) && expr.ty == var.ty.get(),
        Op::Call(_) | Op::Global(..) | Op::CallValue => false,
        op => op.uses().is_none(),
    }
}

/// Whether a value can be computed where `body` uses its variable, instead of before `body`.
///
/// It must not pass a write that it could see. Nor should it pass another use of a sequence, map or array that it
/// reads: that use might have been the last, and could then have changed the value in place instead of copying it.
fn can_move<'a>(value: Expr<'a>, var: Var<'a>, body: Expr<'a>) -> bool {
    let Some(free) = value.free.filter(|_| value.is_movable()) else { return false };
    let is_container = |read: &&Var| !read.ty.get().is_at_most_one() || read.ty.get().may_be(Kinds::MAP | Kinds::ARRAY);
    let is_obstacle = |part: Expr<'a>| {
        let shares_a_container = free.iter().filter(is_container).any(|read| part.mentions(read));
        part.flags.conflicts_with(value.flags) || shares_a_container && !value.flags.has(Flags::ENDLESS)
    };
    (!is_check(value) || value.flags.has(Flags::ENDLESS)) && is_reached_before(var, body, is_obstacle)
}

/// Whether evaluating `expr` gets to its one use of `var` before any part that `is_obstacle`.
fn is_reached_before<'a>(var: Var<'a>, mut expr: Expr<'a>, is_obstacle: impl Fn(Expr<'a>) -> bool) -> bool {
    while is_obstacle(expr)
        && let Some(at) = expr.args.iter().position(|arg| arg.mentions(var))
    {
        // The branches of a conditional exclude each other, and a plain variable is read after its neighbours.
        let before = &expr.args[..if let Op::If = expr.op { at.min(1) } else { at }];
        let is_binding = matches!(expr.op, Op::Let(_) | Op::For { .. });
        if before.iter().any(|part| (is_binding || part.var().is_none()) && is_obstacle(part)) {
            return false;
        }
        expr = expr.args[at];
    }
    true
}

/// Whether it checks a declared type, which is done even if the variable is never used.
fn is_check(value: Expr) -> bool {
    matches!(value.op, Op::Coerce(_) | Op::Operate(Operation::Origins, _))
}
