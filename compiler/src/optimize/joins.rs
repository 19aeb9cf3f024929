//! Turns a search that a loop repeats into a look-up in an index that is built once.
//!
//! `for $t in S where K($t) = P return B` → `for $t in probe(once(index(S, K)), P) return B`,
//! where the enclosing loop changes the *probe* `P`, but neither `S` nor the *key* `K`.
//!
//! The index evaluates the key of every item, where the search might have stopped before one that fails. So if anything
//! fails, the index is not used, and the search runs as it was written.
//!
//! Where no loop shows that `S` stays the same, as in a recursive function, the index goes into a memo. It is then built
//! only once the very same `S` has been searched several times.

use xq4_bytecode::{Operation, TableKind, Test};
use xq4_ir::{Expr, Exprs, Flags, Ir, Op, Type, is_bounded, testable_sources};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::tree::Axis;

use super::caches::{Caches, Lifetime};
use super::memos::Memo;
use super::search::Search;

/// Asking a memo for the set of a sequence costs as much as scanning this many items.
const LONGEST_SCAN: i64 = 64;

/// A condition of the form `key test probe`, where only the key depends on the item.
#[derive(Clone, Copy)]
struct Join<'a> {
    /// Which condition of the search it is.
    at: usize,
    key: Expr<'a>,
    test: Test,
    probe: Expr<'a>,
    /// Whether the key and the probe are nodes, which are compared by identity.
    is_by_identity: bool,
}

impl Join<'_> {
    fn is_equality(&self) -> bool {
        self.test.comparison() == Comparison::Equal
    }
}

/// The conditions that an index could answer, with those that test equality first.
fn joins_of<'a>(search: &Search<'a>) -> Vec<Join<'a>> {
    let join = |(at, &condition): (usize, &Expr<'a>)| match condition.op {
        Op::Compare(test) if test.comparison() != Comparison::NotEqual => {
            let (key, probe, is_swapped) = search.sides(condition)?;
            Some(Join { at, key, test: if is_swapped { test.mirrored() } else { test }, probe, is_by_identity: false })
        }
        _ => {
            let (key, Comparison::Equal, probe) = search.node_comparison(condition)? else { return None };
            Some(Join { at, key, test: Test::new(Comparison::Equal, false), probe, is_by_identity: true })
        }
    };
    let mut joins: Vec<_> = search.conditions.iter().enumerate().filter_map(join).collect();
    joins.retain(|join| join.probe.free.is_some_and(|free| !free.is_empty()));
    joins.sort_by_key(|join| !join.is_equality());
    joins
}

/// Indexes a search whose source an enclosing loop does not change.
pub(super) fn index_for_loop<'a>(ir: Ir<'a>, caches: &mut Caches<'a, '_>, search: &Search<'a>) -> Option<Expr<'a>> {
    let joins = Some(search).filter(|search| is_bounded(search.source)).map(joins_of)?;
    let lifetime_for = |joins: &[Join<'a>]| {
        let keys: Exprs = joins.iter().map(|join| join.key).collect();
        let lifetime = caches.lifetime_of_index(ir.for_(search.item, None, search.source, ir.sequence(&keys)))?;
        joins.iter().all(|join| caches.changes_within(join.probe, lifetime)).then_some(lifetime)
    };
    let (first, lifetime) = joins.iter().find_map(|&join| Some((join, lifetime_for(&[join])?)))?;
    let goes_with_it = |second: &&Join<'a>| {
        let are_alike = second.test.promotes_decimals() == first.test.promotes_decimals();
        !first.is_equality() && second.at > first.at && are_alike && lifetime_for(&[first, **second]) == Some(lifetime)
    };
    let joins: Vec<Join> = std::iter::once(first).chain(joins.iter().find(goes_with_it).copied()).collect();
    let index = build(ir, search, &joins);
    let index = cache_index(ir, caches, index, lifetime, None);
    Some(look_up(ir, search, search, &joins, index, false))
}

/// Indexes a search once its source has turned out to stay the same. Until then `written` runs, which finds the same items.
pub(super) fn index_in_memo<'a>(
    ir: Ir<'a>,
    caches: &Caches<'a, '_>,
    search: &Search<'a>,
    written: &Search<'a>,
) -> Option<Expr<'a>> {
    // An element has too few attributes to repay an index.
    if !caches.may_recur()
        || matches!(search.source.op, Op::Step(Axis::Attribute | Axis::Ancestor | Axis::AncestorOrSelf, _))
    {
        return None;
    }
    let endless = if is_bounded(search.source) { Vec::new() } else { testable_sources(search.source)? };
    joins_of(search).into_iter().filter(Join::is_equality).find_map(|join| {
        let index = build(ir, search, &[join]);
        let mut memo = Memo::of(ir, caches, index, search.source).filter(|memo| memo.is_apart_from(join.probe))?;
        memo.watch(endless.iter().copied().filter(|source| matches!(source.op, Op::Range)));
        Some(look_up(ir, search, written, &[join], memo.finish(ir, true), true))
    })
}

/// Caches an index for a lifetime, and remembers it beyond that if the next lifetime may need the same one.
fn cache_index<'a>(
    ir: Ir<'a>,
    caches: &mut Caches<'a, '_>,
    index: Expr<'a>,
    lifetime: Lifetime,
    first: Option<Expr<'a>>,
) -> Expr<'a> {
    let memo = caches.may_be_refilled(lifetime).then(|| Memo::of(ir, caches, index, first.unwrap_or(index))).flatten();
    caches.cache(memo.map_or(index, |memo| memo.finish(ir, false)), lifetime)
}

/// The conditions before the joins that depend on nothing more than the key does, and so can be tested as it is built.
fn fixed_conditions<'a>(search: &Search<'a>, joins: &[Join<'a>]) -> Exprs<'a> {
    let is_input = |var| joins[0].key.mentions(var);
    let is_fixed = |condition: &&Expr<'a>| {
        !condition.flags.has(Flags::READS.with(Flags::FRESH))
            && condition.free.is_some_and(|free| free.iter().all(|var| is_input(var)))
    };
    search.conditions[..joins[0].at].iter().take_while(is_fixed).copied().collect()
}

fn operand<'a>(ir: Ir<'a>, join: &Join<'a>, side: Expr<'a>) -> Expr<'a> {
    if join.is_by_identity { ir.operate(Operation::NodeKey, &[side]) } else { side }
}

/// The index, or the empty sequence if building it fails.
fn build<'a>(ir: Ir<'a>, search: &Search<'a>, joins: &[Join<'a>]) -> Expr<'a> {
    // The variable of the table has the type of the items, which gives the probe its type.
    let table = ir.mutable(search.source.ty);
    let row: Exprs = joins.iter().map(|join| operand(ir, join, join.key)).chain([ir.var(search.item)]).collect();
    let fill = search.over(ir, search.source, &fixed_conditions(search, joins), ir.node(Op::Row(table), &row));
    let empty =
        ir.operate(Operation::NewTable(TableKind::Index(joins[0].test, joins.get(1).map(|join| join.test))), &[]);
    let index = ir.let_(table, empty, ir.sequence(&[fill, ir.var(table)]));
    ir.node(Op::Try(ir.variable(Type::ANY)), &[ir.copy(index), ir.nothing()])
}

/// The search, with its items taken from an index if there is one, and otherwise from the search as it is `written`.
fn look_up<'a>(
    ir: Ir<'a>,
    search: &Search<'a>,
    written: &Search<'a>,
    joins: &[Join<'a>],
    index: Expr<'a>,
    is_seldom_taken: bool,
) -> Expr<'a> {
    let (fixed, last) = (fixed_conditions(search, joins).len(), joins[joins.len() - 1].at);
    let give_up = ir.operate(Operation::Probe, &[ir.nothing()]);
    let probe = |index| {
        let probes = joins.iter().map(|join| operand(ir, join, join.probe));
        let items = ir.operate(Operation::Probe, &std::iter::once(index).chain(probes).collect::<Exprs>());
        // The search would not have evaluated a probe unless an item had passed the conditions before it.
        let may_add_error = joins.iter().any(|join| join.is_by_identity || join.at > fixed && !join.probe.is_trivial());
        let items = if may_add_error { ir.node(Op::Try(ir.variable(Type::ANY)), &[items, give_up]) } else { items };
        ir.when(ir.operate(Operation::HasRows, &[index]), search.narrowed(ir, items))
    };
    let attempt = ir.with(index, |index| ir.if_(ir.unary(Op::Exists, index), probe(index), give_up));
    let tested = &written.conditions[..=last - (search.conditions.len() - written.conditions.len())];
    let plain = ir.copy(written.over(ir, written.source, tested, ir.var(written.item)));
    let is_open = |(at, _): &(usize, &Expr)| *at >= fixed && joins.iter().all(|join| join.at != *at);
    let open: Exprs = search.conditions.iter().enumerate().filter(is_open).map(|(_, condition)| *condition).collect();
    search.over(ir, ir.node(Op::Shortcut { is_seldom_taken }, &[attempt, plain]), &open, search.found)
}

/// Turns `A = S`, where a loop changes `A` but not the sequence `S`, into a test of a set that is built once.
pub(super) fn membership<'a>(ir: Ir<'a>, caches: &mut Caches<'a, '_>, comparison: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Compare(test), &[a, b]) = (comparison.op, comparison.args) else { return None };
    if !test.is_general() || test.comparison() != Comparison::Equal || !comparison.has_independent_args() {
        return None;
    }
    let is_long = |items: Expr| !items.ty.is_at_most_one() && items.constant().is_none_or(|items| items.len() > 8);
    let mut sides = [(a, b), (b, a)].into_iter().filter(|(_, items)| is_long(items));
    let new_members = |items| ir.operate(Operation::NewMembers, &[items]);
    let in_loop = sides.clone().find_map(|(value, items)| {
        let lifetime = caches.lifetime_of_index(items)?;
        caches.changes_within(value, lifetime).then_some((value, items, lifetime))
    });
    let (value, members) = match in_loop {
        Some((value, items, lifetime)) => (value, cache_index(ir, caches, new_members(items), lifetime, Some(items))),
        None => sides.find_map(|(value, items)| {
            let is_passed_on = caches.is_parameter_of_recursion(items) && !items.flags.has(Flags::ENDLESS);
            let memo = Memo::of(ir, caches, new_members(items), Some(items).filter(|it| is_passed_on || is_wide(it))?)?;
            let members = Some(memo).filter(|memo| memo.is_apart_from(value))?.finish(ir, false);
            let is_long = ir.compare(ir.unary(Op::Count, items), Comparison::Greater, ir.constant(LONGEST_SCAN));
            Some((value, if is_passed_on { ir.if_(is_long, members, items) } else { members }))
        })?,
    };
    Some(ir.operate(Operation::HasMember(test), &[members, value]))
}

/// Whether a path is likely to have many nodes, and to be the same for many calls or turns. One that only goes down a
/// level or two from a variable seldom is.
fn is_wide(nodes: Expr) -> bool {
    let mut parts = std::iter::successors(Some(nodes), |part| part.args.first().copied());
    let goes_far = |part: Expr| {
        matches!(
            part.op,
            Op::Step(Axis::Descendant | Axis::DescendantOrSelf | Axis::Parent, _) | Op::Operate(Operation::Root, _)
        ) || part.intrinsic() == Some(xq4_bytecode::Intrinsic::Root)
    };
    !nodes.flags.has(Flags::ENDLESS) && parts.any(goes_far)
}

/// Makes `A = path` stop at the first node that matches, and store none.
pub(super) fn streamed_comparison<'a>(ir: Ir<'a>, caches: &Caches<'a, '_>, comparison: Expr<'a>) -> Option<Expr<'a>> {
    let (Op::Compare(test), &[a, b]) = (comparison.op, comparison.args) else { return None };
    // A path that no loop changes is better cached.
    let is_path = |nodes: Expr<'a>| {
        matches!(nodes.op, Op::For { .. } | Op::Step(..))
            && !nodes.ty.is_at_most_one()
            && nodes.is_repeatable()
            && nodes.free.is_some_and(|free| !free.is_empty())
            && caches.unchanging_loop(nodes).is_none()
    };
    let (value, nodes, is_first) = [(a, b, true), (b, a, false)].into_iter().find(|(value, nodes, _)| {
        test.is_general() && value.ty.is_at_most_one() && is_path(nodes) && comparison.has_independent_args()
    })?;
    Some(ir.with(value, |value| {
        let node = ir.variable(nodes.ty.item());
        let holds = ir.node(comparison.op, &if is_first { [value, ir.var(node)] } else { [ir.var(node), value] });
        ir.unary(Op::Exists, ir.for_(node, None, nodes, ir.when(holds, ir.constant(true))))
    }))
}
