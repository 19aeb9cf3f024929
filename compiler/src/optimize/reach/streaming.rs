//! Makes a program that works record by record read its input in batches.
//!
//! `sum(/log/e[@kind = 'a']/ms)` → `sum(for $batch in batches() return $batch/log/e[@kind = 'a']/ms)`
//!
//! A *path* here is the largest expression around a use of the input that is itemwise in the batches. It starts with plain
//! steps down, and where those end are the *records*. A batch never cuts a record, nor anything that a step goes up to,
//! so the rest of the program sees only whole nodes, each in one batch.

use xq4_bytecode::{Fold, Operation, TableKind};
use xq4_ir::{Expr, Flags, Ir, Kinds, Op, Type, streamed};
use xq4_xdm::reach::{Edge, Reach};
use xq4_xdm::tree::Axis;
use xq4_xdm::types::NameTest;
use xq4_xdm::{NodeKind, deep};

use super::super::rebuild::{map_args, replace};
use super::folds::{self, Aggregate};
use super::itemwise::Origin;
use super::places::{self, Analysis};
use super::{Model, Obstacle, contains, is_input};

/// The search for paths takes quadratic time.
const MAX_SIZE: u32 = 10_000;

fn is_root(expr: Expr) -> bool {
    is_input(expr) || matches!(expr.op, Op::Operate(Operation::Root, _)) && is_input(expr.args[0])
}

/// The same program, in the form in which its paths are found.
pub fn normalized<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Expr<'a> {
    if expr.size > MAX_SIZE || !contains(expr, is_input) {
        return expr;
    }
    let expr = map_args(ir, expr, |_, arg| normalized(ir, arg));
    match (expr.op, expr.args) {
        // `let $d := / return $d/a` → `/a`
        (Op::Let(var), &[value, body]) if is_root(value) && !var.is_mutable => {
            normalized(ir, replace(ir, body, &|node| node.var() == Some(var), value))
        }
        // `/log ! e[1]` → `(/log/e)[1]`, since a document has one element.
        (Op::For { item, position: None }, &[source, body]) if is_root_element(source) => {
            let mut first = body;
            while match first.op {
                Op::First | Op::Last | Op::Block(_) | Op::For { .. } => {
                    first.args[1..].iter().all(|arg| !arg.mentions(item))
                }
                Op::Select | Op::Slice => first.args[1..].iter().all(|arg| arg.constant().is_some()),
                _ => false,
            } {
                first = first.args[0];
            }
            if !matches!(first.op, Op::Step(..)) || first.args[0].var() != Some(item) || std::ptr::eq(first, body) {
                return expr;
            }
            replace(ir, body, &|node| std::ptr::eq(node, first), ir.at(expr.span).node(expr.op, &[source, first]))
        }
        _ => expr,
    }
}

fn is_root_element(expr: Expr) -> bool {
    let is_element = |test| places::names(test, NodeKind::Element).is_some();
    expr.child_test().is_some_and(is_element) && is_root(expr.args[0]) && expr.args[0].ty.is_at_most_one()
}

/// The program for batches, with what keeps them in memory if anything does.
pub fn rewrite<'a>(
    ir: Ir<'a>,
    body: Expr<'a>,
    analysis: &mut Analysis<'a>,
    compares_codepoints: bool,
) -> Result<(Expr<'a>, Option<Obstacle>), Obstacle> {
    if let Some(elsewhere) = analysis.use_elsewhere {
        return Err(Obstacle::new(elsewhere, "reads the input in a declared variable"));
    }
    if body.size > MAX_SIZE || body.flags.has(Flags::EFFECTS) {
        let reason =
            if body.size > MAX_SIZE { "is too large to analyse" } else { "has side effects, which must all happen" };
        return Err(Obstacle::new(body, reason));
    }
    let is_tree = analysis.model == Model::Tree;
    let origin = Origin { is_it: &is_input, may_sort_apart: &|_| is_tree };
    let body = folds::fold_groups(ir, body, is_tree, compares_codepoints);
    let (mut paths, mut input) = (Vec::new(), None);
    find_paths(body, &origin, &mut paths);
    body.walk(&mut |node| input = input.or(Some(node).filter(|node| is_input(node))));
    let (Some(input), Some(&first)) = (input, paths.first()) else {
        return Err(Obstacle::new(body, "does not read it"));
    };
    let records = records_of(&paths, analysis)?;

    let call = |is_end: bool| ir.unary(Op::HostCall, ir.call_value(input, &[ir.constant(is_end)]));
    let (batches, batch) = (call(false), ir.variable(Type::one(Kinds::ALL)));
    let in_batch = |expr| replace(ir, expr, &is_input, ir.var(batch));
    let each_batch = |expr| ir.for_(batch, None, batches, in_batch(expr));
    let repeater = repeater_of(body, first);
    let one_loop = (paths.len() == 1 && repeater.is_none())
        .then(|| replace(ir, body, &|node| std::ptr::eq(node, first), each_batch(first)))
        .map(|body| (body, keeper_of(body, batches)));
    let totals = || {
        let body = with_paths_inlined(ir, body, &origin);
        Some((with_totals(ir, body, &origin, &each_batch, compares_codepoints)?, None))
    };
    let (body, keeper) = match one_loop {
        Some((_, None)) => one_loop,
        _ => totals().or(one_loop),
    }
    .ok_or_else(|| match (repeater, paths.get(1)) {
        (Some(repeater), _) => Obstacle::new(repeater, "reads the input again in each turn"),
        (_, second) => Obstacle::new(second.unwrap_or(&first), "reads the input a second time"),
    })?;
    records.into_iter().for_each(|place| analysis.reach.places[place].is_record = true);
    Ok((ir.sequence(&[body, call(true)]), keeper))
}

fn find_paths<'a>(expr: Expr<'a>, origin: &Origin<'_, 'a>, paths: &mut Vec<Expr<'a>>) {
    if origin.is_itemwise(expr) {
        paths.push(expr);
    } else {
        expr.args.iter().for_each(|arg| deep(|| find_paths(arg, origin, paths)));
    }
}

/// The places that a batch must not cut, unless one of them is all of the document.
fn records_of<'a>(paths: &[Expr<'a>], analysis: &mut Analysis<'a>) -> Result<Vec<usize>, Obstacle> {
    let mut records = Vec::new();
    for &path in paths {
        let (places, _) = plain_steps(path, analysis);
        records
            .extend(places.into_iter().map(|place| (place, Obstacle::new(path, "takes the document as one record"))));
    }
    let leaves = |&(place, step)| (place, Obstacle::new(step, "goes outside its record"));
    records.extend(analysis.climbed.iter().map(leaves));
    let is_all = |place: usize| match &analysis.reach.places[place] {
        _ if analysis.model == Model::Data => false,
        place if place.parent != Reach::ROOT => false,
        place => matches!(place.edge, Edge::Root | Edge::Child(_) | Edge::Descendant(NameTest::Any)),
    };
    match records.iter().find(|(place, _)| is_all(*place)) {
        Some(&(_, obstacle)) => Err(obstacle),
        None => Ok(records.into_iter().map(|(place, _)| place).collect()),
    }
}

/// The places of a path's records. If it is plain steps to its end, so that more of those would lead to smaller records, it
/// also gives the places where it ends.
fn plain_steps<'a>(path: Expr<'a>, analysis: &mut Analysis<'a>) -> (Vec<usize>, Option<Vec<usize>>) {
    if is_input(path) {
        return (vec![Reach::ROOT], Some(vec![Reach::ROOT]));
    }
    let (mut records, ends) = deep(|| plain_steps(path.args[0], analysis));
    let Some(mut ends) = ends else { return (records, None) };
    let step = match (path.op, path.args) {
        (Op::For { item, .. }, &[_, body]) if body.args.first().is_some_and(|from| from.var() == Some(item)) => body,
        _ => path,
    };
    let mut follow = |edge: Edge| Vec::from_iter(ends.iter().map(|&place| analysis.reach.follow(place, edge.clone())));
    match (step.op, analysis.model) {
        (Op::Operate(Operation::Origins | Operation::PathResult, _), Model::Tree) => (records, Some(ends)),
        (Op::Operate(Operation::Root, _), Model::Tree) if ends == [Reach::ROOT] => (records, Some(ends)),
        (Op::Operate(Operation::Members, _), Model::Data) => {
            let members = follow(Edge::Members);
            (members.clone(), Some(members))
        }
        (Op::Lookup, Model::Data) if let Some(key) = step.args[1].constant().and_then(|key| key.as_str()) => {
            (records, Some(follow(Edge::Key(key.into()))))
        }
        (Op::Step(axis, test), Model::Tree) => {
            for (axis, test) in places::steps(axis, test) {
                if !matches!(axis, Axis::Child | Axis::Descendant) || places::names(test, NodeKind::Element).is_none() {
                    return (records, None);
                }
                ends = analysis.places_after(&ends, axis, test, step);
                records.clone_from(&ends);
            }
            // Descendants may lie inside each other, and steps from them would then come in another order.
            (records, Some(ends).filter(|_| axis == Axis::Child))
        }
        _ => (records, None),
    }
}

/// The nodes from the one that has `inner` as an argument out to `outer`, each with the index of the argument.
fn way_out<'a>(outer: Expr<'a>, inner: Expr<'a>) -> Option<Vec<(Expr<'a>, usize)>> {
    if std::ptr::eq(outer, inner) {
        return Some(Vec::new());
    }
    let (index, mut way) =
        outer.args.iter().enumerate().find_map(|(at, arg)| Some((at, deep(|| way_out(arg, inner))?)))?;
    way.push((outer, index));
    Some(way)
}

fn may_repeat(expr: Expr, index: usize) -> bool {
    match expr.op {
        Op::For { .. } => index == 1 && !expr.args[0].ty.is_at_most_one(),
        op => matches!(op, Op::Rows { .. } | Op::Closure(_)),
    }
}

/// What may evaluate a path more than once.
fn repeater_of<'a>(body: Expr<'a>, path: Expr<'a>) -> Option<Expr<'a>> {
    way_out(body, path)?.into_iter().find(|&(outer, index)| may_repeat(outer, index)).map(|(outer, _)| outer)
}

/// What stores the items that come from the batches, or rows that are made from them.
fn keeper_of<'a>(body: Expr<'a>, batches: Expr<'a>) -> Option<Obstacle> {
    let (way, mut inner) = (way_out(body, batches)?, batches);
    for (number, &(outer, index)) in way.iter().enumerate() {
        let keeps_rows = |&&(table, _): &&(Expr<'a>, usize)| match (table.op, table.args.first().map(|value| value.op))
        {
            (Op::Let(table), Some(Op::Operate(Operation::NewTable(kind), _))) => {
                !matches!(kind, TableKind::Fold { folds, .. } if !folds.contains(&Fold::All))
                    && contains(inner, |node| matches!(node.op, Op::Row(own) if own == table))
            }
            _ => false,
        };
        if inner.ty.is_at_most_one() {
            return way[number..].iter().find(keeps_rows).map(|(table, _)| Obstacle::new(table, "keeps every row"));
        }
        let is_passed_on = streamed(outer.op, outer.args).as_ptr_range().contains(&&raw const outer.args[index]);
        match outer.op {
            Op::Count | Op::Sum | Op::First | Op::Last | Op::Exists | Op::Slice => return None,
            Op::Select if outer.args[1].ty.is_one(Kinds::INTEGER) => return None,
            _ if is_passed_on => inner = outer,
            _ => return Some(Obstacle::new(outer, "keeps every item")),
        }
    }
    None
}

/// `let $e := //e return (count($e), sum($e))` → `(count(//e), sum(//e))`
fn with_paths_inlined<'a>(ir: Ir<'a>, expr: Expr<'a>, origin: &Origin<'_, 'a>) -> Expr<'a> {
    fn copied<'a>(ir: Ir<'a>, expr: Expr<'a>, var: xq4_ir::Var<'a>, value: Expr<'a>) -> Expr<'a> {
        if expr.var() == Some(var) { ir.copy(value) } else { map_args(ir, expr, |_, arg| copied(ir, arg, var, value)) }
    }
    match (expr.op, expr.args) {
        (Op::Let(var), &[value, body])
            if !var.is_mutable
                && value.is_repeatable()
                && value.size.saturating_mul(body.size) < MAX_SIZE * 16
                && origin.is_itemwise(value) =>
        {
            with_paths_inlined(ir, copied(ir, body, var, value), origin)
        }
        _ => map_args(ir, expr, |_, arg| with_paths_inlined(ir, arg, origin)),
    }
}

/// If each path is the argument of an aggregate, one loop over the batches can work them all out.
fn with_totals<'a>(
    ir: Ir<'a>,
    expr: Expr<'a>,
    origin: &Origin<'_, 'a>,
    each_batch: &dyn Fn(Expr<'a>) -> Expr<'a>,
    compares_codepoints: bool,
) -> Option<Expr<'a>> {
    let aggregate = |node| Aggregate::of(node, compares_codepoints).filter(|found| origin.is_itemwise(found.items));
    // The loop goes as far in as it can, where the most variables are in scope.
    let mut reading = expr.args.iter().enumerate().filter(|(_, arg)| contains(arg, is_input));
    if let (None, Some((index, arg)), None) = (aggregate(expr), reading.next(), reading.next())
        && !may_repeat(expr, index)
        && let Some(inner) = deep(|| with_totals(ir, arg, origin, each_batch, compares_codepoints))
    {
        return Some(map_args(ir, expr, |at, arg| if at == index { inner } else { arg }));
    }
    let (mut aggregates, mut pending) = (Vec::new(), vec![expr]);
    while let Some(node) = pending.pop() {
        let is_in_scope = |items: Expr<'a>| {
            items.is_movable()
                && expr.free.is_some()
                && items.free.is_some_and(|free| free.iter().all(|var| expr.mentions(var)))
        };
        match aggregate(node).filter(|found| is_in_scope(found.items)) {
            Some(found) => aggregates.push(found),
            None if is_input(node) => return None,
            None => pending.extend(node.args),
        }
    }
    Some(folds::with_totals(ir, expr, &aggregates, each_batch))
}
