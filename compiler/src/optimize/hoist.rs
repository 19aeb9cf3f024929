//! Evaluates once what a loop does not change. The expression stays where it is and is cached on first use, so
//! nothing runs that would not have run.
//!
//! `for $x in A return f($x, //b)` → `slot $s (for $x in A return f($x, once($s, //b)))`

use super::{are_same, changed_args, joins, searches, steps};
use crate::ir::{Expr, Flags, Ir, Op, Type, Var};
use crate::lower::Lowered;

pub(super) fn hoist<'a>(lowered: &Lowered<'a>, body: Expr<'a>, parameters: &[Var<'a>]) -> Expr<'a> {
    parameters.iter().for_each(|parameter| parameter.depth.set(0));
    Hoister { ir: lowered.ir, lowered, has_parameters: !parameters.is_empty(), slots: Vec::new(), floor: 0 }.visit(body)
}

pub(super) struct Hoister<'a, 'l> {
    ir: Ir<'a>,
    lowered: &'l Lowered<'a>,
    has_parameters: bool,
    /// For each enclosing loop or function, the slots that go around it.
    slots: Vec<Vec<Var<'a>>>,
    /// How many of those are outside the innermost function or cached expression.
    floor: usize,
}

impl<'a> Hoister<'a, '_> {
    /// Whether this place may be reached many times in a run, with other values each time.
    pub fn may_recur(&self) -> bool {
        self.has_parameters || !self.slots.is_empty()
    }

    /// Caches an expression without variables for the whole run, in a global that has no name.
    pub fn cache_globally(&mut self, expr: Expr<'a>) -> Expr<'a> {
        let initializer = self.ir.function("an index", &[], expr.ty);
        initializer.order.set(expr.order);
        initializer.body.set(Some(steps::join_all(self.ir, hoist(self.lowered, expr, &[]))));
        self.ir.node(Op::Global(self.lowered.globals.replace(self.lowered.globals.get() + 1), initializer), &[])
    }

    /// The outermost loop that changes none of these variables.
    pub fn unchanged_by(&self, variables: impl IntoIterator<Item = Var<'a>>) -> Option<usize> {
        let level = variables.into_iter().map(|var| var.depth.get() as usize).fold(self.floor, usize::max);
        (level < self.slots.len()).then_some(level)
    }

    /// Caches an expression for the length of a loop.
    pub fn cache(&mut self, expr: Expr<'a>, level: usize) -> Expr<'a> {
        let (slot, depth) = (self.ir.variable(Type::ANY), self.slots.len());
        self.slots[level].push(slot);
        let floor = std::mem::replace(&mut self.floor, depth);
        let value = self.visit(expr);
        self.floor = floor;
        self.ir.at(expr.span).unary(Op::Once(slot), value)
    }

    fn visit(&mut self, mut expr: Expr<'a>) -> Expr<'a> {
        let ir = self.ir.at(expr.span);
        let is_cacheable = expr.flags.has(Flags::COSTLY) && !expr.flags.has(Flags::ENDLESS) && expr.is_repeatable();
        if let Some(level) = expr
            .free
            .filter(|_| is_cacheable && !is_cheap(expr))
            .and_then(|free| self.unchanged_by(free.iter().copied()))
        {
            return self.cache(expr, level);
        }
        if matches!(expr.op, Op::Once(_)) {
            return expr;
        }
        expr = joins::index(ir, self, expr)
            .or_else(|| searches::by_attribute(ir, expr))
            .or_else(|| joins::membership(ir, self, expr))
            .or_else(|| joins::streamed_comparison(ir, self, expr))
            .unwrap_or(expr);
        let inner = match expr.op {
            Op::For { .. } if !expr.args[0].ty.is_at_most_one() => 1,
            Op::Rows { .. } | Op::Closure(_) => 0,
            _ => usize::MAX,
        };
        let (depth, floor, mut slots) = (self.slots.len(), self.floor, Vec::new());
        expr.op.binds().iter().for_each(|var| var.depth.set(depth as u32 + u32::from(inner != usize::MAX)));
        let args = changed_args(expr, |index, arg| {
            if index != inner {
                return self.visit(arg);
            }
            self.slots.push(Vec::new());
            self.floor = if let Op::Closure(_) = expr.op { depth + 1 } else { floor };
            let visited = self.visit(arg);
            (slots, self.floor) = (self.slots.pop().unwrap_or_default(), floor);
            visited
        });
        let visited = if are_same(&args, expr) { expr } else { ir.node(expr.op, &args) };
        slots.into_iter().fold(visited, |body, slot| ir.unary(Op::Slot(slot), body))
    }
}

/// Whether caching would gain nothing.
fn is_cheap(expr: Expr) -> bool {
    expr.ty.has_no_items() || matches!(expr.op, Op::Once(_))
}
