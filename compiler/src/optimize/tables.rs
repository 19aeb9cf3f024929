//! Keeps less in the tables of `order by` and `group by`, where less will be read.
//!
//! `(for … order by …)[position() le 10]` sorts only the top 10;  `group by … return count($x)` gathers no items.

use xq4_bytecode::{Operation, TableKind};

use crate::ir::{Expr, Ir, Op, Var};

pub(super) fn trim<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let (clause, wanted) = match (expr.op, expr.args) {
        (Op::First, &[items]) => (items, 1),
        (Op::Select, &[items, last]) | (Op::Slice, &[items, _, last]) => {
            (items, last.constant()?.as_integer()?.try_into().ok()?)
        }
        _ => return tally(ir, expr),
    };
    let (TableKind::Sort { keys, limit: usize::MAX }, _, body) = parts(clause)? else { return None };
    let top = with_kind(ir, clause, TableKind::Sort { keys: keys.clone(), limit: wanted });
    (!body.ty.occurrence.allows(0)).then(|| ir.node(expr.op, &[&[top], &expr.args[1..]].concat()))
}

fn tally<'a>(ir: Ir<'a>, clause: Expr<'a>) -> Option<Expr<'a>> {
    let (TableKind::Group { collations, is_only_counted: before }, cells, body) = parts(clause)? else { return None };
    let is_only_counted = |cell: &Var<'a>| {
        let mut other_uses = 0;
        body.walk(&mut |node| {
            other_uses += i32::from(node.var() == Some(cell));
            other_uses -= i32::from(matches!(node.op, Op::Count) && node.args[0].var() == Some(cell));
        });
        other_uses == 0
    };
    let is_only_counted: Vec<bool> = cells[collations.len()..].iter().map(is_only_counted).collect();
    let is_better = is_only_counted.contains(&true) && is_only_counted != *before;
    is_better.then(|| with_kind(ir, clause, TableKind::Group { collations: collations.clone(), is_only_counted }))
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
