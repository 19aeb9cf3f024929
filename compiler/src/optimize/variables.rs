//! One round of rewriting, which also replaces variables by their values and drops those that are not used.
//!
//! `let $x := 1 return $x + $x` → `1 + 1`;  `let $s := //a return count($s)` → `count(//a)`

use xq4_bytecode::Operation;

use super::rebuild::{map_args, type_variables};
use xq4_ir::{Expr, Flags, Ir, Kinds, Op, Var};

/// Gives a simpler expression with the same meaning, if it knows one. The arguments are already simplified.
pub(super) type Rewrite = for<'a> fn(Ir<'a>, Expr<'a>) -> Option<Expr<'a>>;

/// The rewritten expression, and whether any rewrite applied.
pub(super) fn rewrite_all<'a>(
    ir: Ir<'a>,
    body: Expr<'a>,
    parameters: &[Var<'a>],
    rewrites: &[Rewrite],
    inlines_variables: bool,
) -> (Expr<'a>, bool) {
    parameters.iter().for_each(|parameter| parameter.value.set(None));
    count_uses(body, 0);
    let mut round = Round { ir, rewrites, inlines_variables, has_changed: false };
    let body = round.rewrite(body);
    (body, round.has_changed)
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
        var.has_changed.set(false);
    }
    for (index, arg) in expr.args.iter().enumerate() {
        arg.descend(|| count_uses(arg, depth + u32::from(is_deeper(expr.op, index))));
    }
}

struct Round<'a, 'r> {
    ir: Ir<'a>,
    rewrites: &'r [Rewrite],
    inlines_variables: bool,
    has_changed: bool,
}

impl<'a> Round<'a, '_> {
    fn rewrite(&mut self, old: Expr<'a>) -> Expr<'a> {
        let is_as_before = |var: &Var| !var.has_changed.get() && var.value.get().is_none();
        if old.is_settled.get() && old.free.is_some_and(|free| free.iter().all(is_as_before)) {
            return old;
        }
        let ir = self.ir.at(old.span);
        let mut expr = match (old.op, old.args) {
            // A function item is not copied to its uses. Inlining finds its body through the variable.
            (Op::Var(var), _)
                if let Some(value) = var.value.get().filter(|value| !matches!(value.op, Op::Closure(_))) =>
            {
                return value;
            }
            // Making a node for a variable counts as a use of it, and inlining relies on that count for function items.
            (Op::Var(var), _) if old.ty.is(Kinds::CLOSURE) => ir.var(var),
            (Op::Let(var), _) if self.inlines_variables && !var.is_mutable => self.binding(ir, var, old),
            _ => match map_args(ir, old, |_, arg| self.rewrite(arg)) {
                same if std::ptr::eq(same, old) => ir.renewed(old),
                other => other,
            },
        };
        // No rewrite applies to a variable or a constant, and they are half of all nodes.
        while !matches!(expr.op, Op::Var(_) | Op::Constant(_))
            && let Some(simpler) = self.rewrites.iter().find_map(|rewrite| rewrite(ir, expr))
        {
            (expr, self.has_changed) = (simpler, true);
        }
        old.is_settled.set(std::ptr::eq(expr, old));
        expr
    }

    fn binding(&mut self, ir: Ir<'a>, var: Var<'a>, old: Expr<'a>) -> Expr<'a> {
        let (value, body) = (old.args[0], old.args[1]);
        let (uses, value) = (var.uses.get(), value.descend(|| self.rewrite(value)));
        type_variables(Op::Let(var), value);
        let is_function = matches!(value.op, Op::Closure(_));
        let is_replaced = !is_function
            && (value.is_trivial() || uses == 1 && !var.is_used_deeper.get() && can_move(value, var, body));
        var.value.set((is_replaced || is_function).then_some(value));
        let body = body.descend(|| self.rewrite(body));
        let is_dead = !body.mentions(var) && value.is_movable() && !is_check(value);
        if is_replaced || is_dead || body.var() == Some(var) {
            self.has_changed = true;
            return if is_replaced || is_dead { body } else { value };
        }
        if std::ptr::eq(value, old.args[0]) && std::ptr::eq(body, old.args[1]) {
            old
        } else {
            ir.let_(var, value, body)
        }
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
    match value.op {
        Op::Coerce(check) => check.conversion.is_none(),
        op => matches!(op, Op::Operate(Operation::Origins, _)),
    }
}
