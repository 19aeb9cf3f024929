//! The shape that joins and several other rewrites look for: a loop that keeps some of its items.

use smallvec::SmallVec;
use xq4_bytecode::Operation;
use xq4_ir::{Expr, Ir, Op, Type, Var};
use xq4_xdm::atomic::Comparison;

use super::rebuild::replace;

/// `for $item in source where conditions[0] where conditions[1] … return found`
#[derive(Clone)]
pub(super) struct Search<'a> {
    pub item: Var<'a>,
    pub source: Expr<'a>,
    /// There is at least one. None has side effects, or could notice those of `found`.
    pub conditions: SmallVec<[Expr<'a>; 4]>,
    pub found: Expr<'a>,
}

impl<'a> Search<'a> {
    pub fn of(expr: Expr<'a>) -> Option<Search<'a>> {
        const MAX_CONDITIONS: usize = 8;
        let (Op::For { item, position: None }, &[source, mut found]) = (expr.op, expr.args) else { return None };
        let mut conditions = SmallVec::new();
        while let (Op::If, &[condition, then, otherwise]) = (found.op, found.args)
            && otherwise.is_nothing()
            && condition.is_movable()
            && !condition.flags.conflicts_with(expr.flags)
            && conditions.len() < MAX_CONDITIONS
        {
            add_conjuncts(condition, &mut conditions);
            found = then;
        }
        (!conditions.is_empty() && !source.ty.is_at_most_one()).then_some(Search { item, source, conditions, found })
    }

    /// `S[A][B]` as `S[A and B]`.
    pub fn with_filters_of_source(mut self, ir: Ir<'a>) -> Search<'a> {
        while let Some(filter) = Search::of(self.source).filter(|filter| filter.found.var() == Some(filter.item))
            && self.source.size < 256
        {
            let renamed =
                |condition| replace(ir, condition, &|part| part.var() == Some(filter.item), ir.var(self.item));
            self.conditions.insert_many(0, filter.conditions.iter().copied().map(renamed));
            self.source = filter.source;
        }
        self
    }

    /// A loop over `source` with the same variable.
    pub fn over(&self, ir: Ir<'a>, source: Expr<'a>, conditions: &[Expr<'a>], found: Expr<'a>) -> Expr<'a> {
        if conditions.is_empty() && found.var() == Some(self.item) {
            return source;
        }
        let body = conditions.iter().rfold(found, |then, condition| ir.at(condition.span).when(condition, then));
        ir.for_(self.item, None, source, body)
    }

    /// The operands of a comparison as the one that depends on the item and the one that does not, and whether they
    /// have changed places.
    pub fn sides(&self, comparison: Expr<'a>) -> Option<(Expr<'a>, Expr<'a>, bool)> {
        let &[a, b] = comparison.args else { return None };
        match (a.mentions(self.item), b.mentions(self.item)) {
            (true, false) => b.is_repeatable().then_some((a, b, false)),
            (false, true) => a.is_repeatable().then_some((b, a, true)),
            _ => None,
        }
    }

    /// A condition such as `K is P` or `P << K`, as what depends on the item, how it compares, and with what.
    pub fn node_comparison(&self, mut condition: Expr<'a>) -> Option<(Expr<'a>, Comparison, Expr<'a>)> {
        if let Op::Truth = condition.op {
            condition = condition.args[0];
        }
        let Op::Operate(&Operation::CompareNodes(comparison), _) = condition.op else { return None };
        let (own, other, is_swapped) = self.sides(condition)?;
        Some((own, if is_swapped { comparison.mirrored() } else { comparison }, other))
    }

    /// A condition such as `$item << B`, as the comparison and the bound.
    pub fn bound(&self, condition: Expr<'a>) -> Option<(Comparison, Expr<'a>)> {
        let (own, comparison, bound) = self.node_comparison(condition)?;
        (own.var() == Some(self.item) && comparison != Comparison::NotEqual).then_some((comparison, bound))
    }

    /// `nodes`, less those that a binary search shows to fail one of the conditions.
    pub fn narrowed(&self, ir: Ir<'a>, nodes: Expr<'a>) -> Expr<'a> {
        let bounds = self.conditions.iter().filter_map(|condition| self.bound(condition));
        bounds.fold(nodes, |nodes, (comparison, mut bound)| {
            // A bound that fails narrows nothing. The search then raises the error, if it gets that far.
            if !bound.is_trivial() {
                bound = ir.node(Op::Try(ir.variable(Type::ANY)), &[ir.copy(bound), ir.nothing()]);
            }
            ir.operate(Operation::Narrow(comparison), &[nodes, bound])
        })
    }
}

fn add_conjuncts<'a>(condition: Expr<'a>, all: &mut SmallVec<[Expr<'a>; 4]>) {
    match condition.op {
        Op::And if condition.size < 256 => condition.args.iter().for_each(|part| add_conjuncts(part, all)),
        _ => all.push(condition),
    }
}
