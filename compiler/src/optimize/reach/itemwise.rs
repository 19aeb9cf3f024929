//! Tells whether an expression is *itemwise* in a sequence that it reads, its *origin*: whether evaluating it for each
//! item of the origin in turn gives the same items as evaluating it once for them all.

use xq4_bytecode::Operation;
use xq4_ir::{Expr, Flags, Kinds, Op};
use xq4_xdm::deep;
use xq4_xdm::types::Occurrence;

use super::contains;

pub struct Origin<'t, 'a> {
    pub is_it: &'t dyn Fn(Expr<'a>) -> bool,
    /// Whether a sort into document order may be done for each item apart. Its nodes are known to come from that item.
    pub may_sort_apart: &'t dyn Fn(Expr<'a>) -> bool,
}

impl<'a> Origin<'_, 'a> {
    pub fn is_itemwise(&self, expr: Expr<'a>) -> bool {
        use Operation::{Members, Origins, PathResult, Root};
        let is_apart = |other: Expr<'a>| !contains(other, self.is_it);
        let passes = match (expr.op, expr.args) {
            _ if (self.is_it)(expr) => return true,
            (Op::For { position: None, .. }, &[_, body]) => is_apart(body),
            (Op::Lookup, &[_, key]) => is_apart(key) && !key.flags.has(Flags::FRESH),
            (Op::Atomize | Op::Step(..) | Op::Operate(Members | Root, _), _) => true,
            (Op::Coerce(check), _) => check.ty.occurrence == Occurrence::ANY,
            (Op::Operate(Origins | PathResult, _), &[items]) if !items.ty.may_be(Kinds::NODE) => {
                matches!(expr.op, Op::Operate(PathResult, _))
            }
            (Op::Operate(Origins | PathResult, _), &[nodes]) => {
                makes_each_node(nodes) || self.gives_own_nodes(nodes, &mut Vec::new()) && (self.may_sort_apart)(expr)
            }
            _ => false,
        };
        passes && deep(|| self.is_itemwise(expr.args[0]))
    }

    /// Whether all its nodes are reached by steps from the origin, or from the variables that are known to hold such nodes.
    fn gives_own_nodes(&self, expr: Expr<'a>, own: &mut Vec<u32>) -> bool {
        use Operation::{Except, Intersect, Origins, PathResult, Reverse, Root, Union};
        deep(|| match (expr.op, expr.args) {
            _ if (self.is_it)(expr) || expr.ty.has_no_items() => true,
            (Op::Var(var), _) => own.contains(&var.id),
            (Op::For { item: var, .. } | Op::Let(var), &[value, body]) => {
                if !var.is_mutable && self.gives_own_nodes(value, own) {
                    own.push(var.id);
                }
                self.gives_own_nodes(body, own)
            }
            (Op::Step(..) | Op::First | Op::Last | Op::Select | Op::Slice | Op::Block(_), &[from, ..]) => {
                self.gives_own_nodes(from, own)
            }
            (Op::If, [_, parts @ ..])
            | (
                Op::Sequence | Op::Operate(Origins | PathResult | Reverse | Root | Union | Intersect | Except, _),
                parts,
            ) => parts.iter().all(|part| self.gives_own_nodes(part, own)),
            _ => false,
        })
    }
}

/// Whether it is a loop that makes a new element in each turn. Those are in document order as they come.
fn makes_each_node(mut expr: Expr) -> bool {
    loop {
        expr = match (expr.op, expr.args) {
            (Op::For { .. }, &[_, body]) => body,
            (Op::If, &[_, then, otherwise]) if otherwise.ty.has_no_items() => then,
            (op, _) => return matches!(op, Op::Element(_)),
        };
    }
}
