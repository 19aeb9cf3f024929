//! Remembers what is computed again and again from the same nodes, where no loop around it shows that.
//!
//! `@price > avg(../item/@price)` has a different context for each item, but the average depends only on the parent. An
//! expression such as `..` or `root()`, which gives the same node for many others, is called a *hub* here.
//!
//! `avg($x/../item/@price)` → `let $hub := $x/.. return memo(avg($hub/item/@price), $hub)`

use xq4_bytecode::{Intrinsic, Operation};
use xq4_ir::{Expr, Exprs, Flags, Ir, Op, Var};
use xq4_xdm::tree::Axis;

use super::caches::Caches;
use super::rebuild::replace;

const MAX_INPUTS: usize = 4;
const MAX_SIZE: u32 = 256;

/// An expression, ready to be remembered by its inputs.
pub(super) struct Memo<'a> {
    hub: Option<(Var<'a>, Expr<'a>)>,
    value: Expr<'a>,
    inputs: Exprs<'a>,
}

impl<'a> Memo<'a> {
    /// `first` is the part of `value` that is evaluated before any other.
    pub fn of(ir: Ir<'a>, caches: &Caches<'a, '_>, mut value: Expr<'a>, first: Expr<'a>) -> Option<Memo<'a>> {
        if !caches.may_recur() || !caches.is_timeless(value) || value.size > MAX_SIZE {
            return None;
        }
        let hub = leading_parts(first).find_map(|part| Some((part, start_of_hub(part)?))).and_then(|(hub, start)| {
            let var = ir.variable_for(hub);
            let from_hub = replace(ir, value, &|part| is_same_hub(part, hub), ir.var(var));
            (!from_hub.mentions(start)).then(|| {
                value = from_hub;
                (var, hub)
            })
        });
        let inputs = value.free.filter(|free| (1..=MAX_INPUTS).contains(&free.len()))?;
        Some(Memo { hub, value, inputs: inputs.iter().map(|var| ir.var(var)).collect() })
    }

    /// Whether `expr` may change while the inputs stay the same.
    pub fn is_apart_from(&self, expr: Expr<'a>) -> bool {
        expr.free.is_none_or(|free| free.iter().any(|var| !self.value.mentions(var)))
    }

    pub fn depends_on(&self, var: Var<'a>) -> bool {
        self.value.mentions(var)
    }

    /// Makes the memo wait for as long as one of these ranges is too long to store.
    pub fn watch(&mut self, ranges: impl Iterator<Item = Expr<'a>>) {
        self.inputs.extend(ranges);
    }

    pub fn finish(mut self, ir: Ir<'a>, is_patient: bool) -> Expr<'a> {
        self.inputs.insert(0, self.value);
        ir.let_all(self.hub.into_iter(), ir.node(Op::Memo { is_patient }, &self.inputs))
    }
}

/// Remembers an expression that starts from a hub, or one that searches a parameter's whole tree for a single answer.
pub(super) fn remember<'a>(ir: Ir<'a>, caches: &Caches<'a, '_>, expr: Expr<'a>) -> Option<Expr<'a>> {
    if expr.size > MAX_SIZE || !expr.flags.has(Flags::COSTLY) || expr.flags.has(Flags::ENDLESS) || !caches.may_recur() {
        return None;
    }
    // A lone step costs no more than its result, and one that stops at its first node costs next to nothing.
    let is_long = |part: Expr| matches!(part.op, Op::Step(..)) && !part.ty.is_at_most_one();
    let is_first_only = |part: Expr| matches!(part.op, Op::First | Op::Exists) && is_long(part.args[0]);
    let mut parts = leading_parts(expr).take_while(|part| start_of_hub(part).is_none() && !is_first_only(part));
    let step = parts.find(|part| is_long(part)).filter(|_| expr.ty.is_at_most_one() && is_aggregate(expr))?;
    let memo = Memo::of(ir, caches, expr, step)?;
    let is_deep = matches!(step.op, Op::Step(Axis::Descendant | Axis::DescendantOrSelf, _));
    let is_likely_to_repeat = match memo.hub {
        // An input that changes as often as the node does would never come twice.
        Some((hub, of)) => start_of_hub(of).is_some_and(|start| {
            let changes_less = |var: Var<'a>| var == hub || var.depth.get() < start.depth.get().max(1);
            memo.inputs.iter().filter_map(|input| input.var()).all(changes_less)
        }),
        None => is_deep && caches.uses_some_parameters_only(expr),
    };
    is_likely_to_repeat.then(|| memo.finish(ir, false))
}

/// Remembers the nodes that a search of a parameter's whole tree finds.
pub(super) fn of_descendants<'a>(ir: Ir<'a>, caches: &Caches<'a, '_>, nodes: Expr<'a>) -> Option<Expr<'a>> {
    let descends = |part: Expr| matches!(part.op, Op::Step(Axis::Descendant, _));
    let step = leading_parts(nodes)
        .find(|part| descends(part) || matches!(part.op, Op::For { .. }) && descends(part.args[1]))?;
    let is_fit = caches.uses_some_parameters_only(nodes) && !nodes.flags.has(Flags::ENDLESS);
    Some(Memo::of(ir, caches, Some(nodes).filter(|_| is_fit)?, step)?.finish(ir, false))
}

/// Whether it reads a whole sequence, or searches it.
pub(super) fn is_aggregate(expr: Expr) -> bool {
    match expr.op {
        // These take only a moment, from the tree's own lists of children.
        Op::Count | Op::Last if expr.args[0].child_test().is_some() => false,
        Op::Count | Op::Sum | Op::Last | Op::First | Op::Exists => true,
        Op::Native(..) => expr.args.first().is_some_and(|items| !items.ty.is_at_most_one()),
        _ => false,
    }
}

/// An expression, its first argument, the first argument of that, and so on, for as long as each is sure to be evaluated.
fn leading_parts<'a>(expr: Expr<'a>) -> impl Iterator<Item = Expr<'a>> {
    let first = |part: &Expr<'a>| match part.op {
        Op::Closure(_) | Op::Rows { .. } | Op::Try(_) | Op::Once(_) | Op::Shortcut { .. } | Op::Memo { .. } => None,
        _ => part.args.first().copied(),
    };
    std::iter::successors(Some(expr), first)
}

/// The variable that a hub is reached from. `None` if this is not a hub.
fn start_of_hub(expr: Expr<'_>) -> Option<Var<'_>> {
    let from = match (expr.op, expr.args) {
        (Op::Step(Axis::Parent, _) | Op::Operate(Operation::Root, _), &[from]) => from,
        (Op::Native(..), &[from]) if expr.intrinsic() == Some(Intrinsic::Root) => from,
        (Op::First | Op::Last, &[up]) if matches!(up.op, Op::Step(Axis::Ancestor | Axis::AncestorOrSelf, _)) => {
            up.args[0]
        }
        _ => return None,
    };
    let from = if let Op::Coerce(_) = from.op { from.args[0] } else { from };
    from.var().filter(|var| !var.is_mutable).or_else(|| start_of_hub(Some(from).filter(|from| from.size < 16)?))
}

fn is_same_hub<'a>(a: Expr<'a>, b: Expr<'a>) -> bool {
    let is_same_op = match (a.op, b.op) {
        (Op::Var(a), Op::Var(b)) => a == b,
        (Op::Step(axis, test), Op::Step(other_axis, other_test)) => axis == other_axis && test == other_test,
        (Op::Native(a, _), Op::Native(b, _)) => a.id == b.id,
        (Op::Coerce(a), Op::Coerce(b)) => a.ty == b.ty,
        (Op::Operate(Operation::Root, _), Op::Operate(Operation::Root, _))
        | (Op::First, Op::First)
        | (Op::Last, Op::Last) => true,
        _ => false,
    };
    is_same_op && a.size == b.size && a.args.iter().zip(b.args).all(|(a, b)| is_same_hub(a, b))
}
