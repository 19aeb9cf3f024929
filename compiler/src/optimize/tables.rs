//! Keeps less in the tables of `order by` and `group by`, where less will be read.
//!
//! `(for … order by …)[position() le 10]` sorts only the top 10;  `group by … return count($x)` gathers no items.

use xq4_bytecode::{Operation, TableKind};

use super::rebuild::map_args;
use xq4_ir::{Expr, Flags, Ir, Op, Var};

pub(super) fn trim<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (clause, wanted) = match (expr.op, expr.args) {
        (Op::First, &[items]) => (items, 1),
        (Op::Select, &[items, last]) | (Op::Slice, &[items, _, last]) => {
            (items, last.constant()?.as_integer()?.try_into().ok()?)
        }
        _ => return tally(ir, expr).or_else(|| carry_count(ir, expr)),
    };
    let (TableKind::Sort { keys, limit: usize::MAX }, _, body) = parts(clause)? else { return None };
    let top = with_kind(ir, clause, TableKind::Sort { keys: keys.clone(), limit: wanted });
    // The first rows give the first items only if no row gives none, and the other rows may be skipped only if that
    // cannot be noticed.
    (!body.ty.occurrence.allows(0) && !body.flags.has(Flags::EFFECTS))
        .then(|| ir.node(expr.op, &[&[top], &expr.args[1..]].concat()))
}

/// Makes `group by` count the items of a variable, instead of gathering them, if only their number is read.
fn tally<'a>(ir: Ir<'a>, clause: Expr<'a>) -> Option<Expr<'a>> {
    let (TableKind::Group { collations, is_only_counted: before }, cells, body) = parts(clause)? else { return None };
    let is_only_counted: Vec<bool> = cells[collations.len()..].iter().map(|cell| is_only_counted(cell, body)).collect();
    let is_better = is_only_counted.contains(&true) && is_only_counted != *before;
    is_better.then(|| with_kind(ir, clause, TableKind::Group { collations: collations.clone(), is_only_counted }))
}

/// Puts `1 to count($x)` through a sort in place of `$x`, if only its length is read afterwards.
fn carry_count<'a>(ir: Ir<'a>, clause: Expr<'a>) -> Option<Expr<'a>> {
    fn replace<'a>(ir: Ir<'a>, expr: Expr<'a>, table: Var<'a>, column: usize, is_changed: &mut bool) -> Expr<'a> {
        let is_row = matches!(expr.op, Op::Row(own) if own == table);
        map_args(ir, expr, |index, arg| match is_row {
            true if index == column && arg.var().is_some() => {
                *is_changed = true;
                ir.node(Op::Range, &[ir.constant(1), ir.unary(Op::Count, arg)])
            }
            false if arg.mentions(table) => replace(ir, arg, table, column, is_changed),
            _ => arg,
        })
    }
    let (Op::Let(table), (TableKind::Sort { keys, .. }, cells, body)) = (clause.op, parts(clause)?) else {
        return None;
    };
    let counted =
        cells.iter().enumerate().filter(|(_, cell)| !cell.ty.get().is_at_most_one() && is_only_counted(cell, body));
    let mut is_changed = false;
    let lighter =
        counted.fold(clause, |clause, (index, _)| replace(ir, clause, table, keys.len() + index, &mut is_changed));
    is_changed.then_some(lighter)
}

fn is_only_counted<'a>(cell: Var<'a>, body: Expr<'a>) -> bool {
    let mut other_uses = 0;
    body.walk(&mut |node| {
        other_uses += i32::from(node.var() == Some(cell));
        other_uses -= i32::from(matches!(node.op, Op::Count) && node.args[0].var() == Some(cell));
    });
    other_uses == 0
}

/// The kind of a table, the variables of its rows, and what is evaluated for each.
fn parts<'a>(clause: Expr<'a>) -> Option<(&'a TableKind, &'a [Var<'a>], Expr<'a>)> {
    let (Op::Let(own), &[table, body]) = (clause.op, clause.args) else { return None };
    let (Op::Operate(Operation::NewTable(kind), _), Op::Sequence, &[ref fill @ .., read]) =
        (table.op, body.op, body.args)
    else {
        return None;
    };
    let Op::Rows { table, cells } = read.op else { return None };
    (table == own && fill.iter().all(|part| part.ty.has_no_items())).then_some((kind, cells, read.args[0]))
}

fn with_kind<'a>(ir: Ir<'a>, clause: Expr<'a>, kind: TableKind) -> Expr<'a> {
    ir.at(clause.span).node(clause.op, &[ir.operate(Operation::NewTable(kind), &[]), clause.args[1]])
}
