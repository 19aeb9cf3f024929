//! Makes aggregates keep running totals in a [`TableKind::Fold`], in place of the items that they are taken over.
//!
//! `for $r in . group by $s := $r?shop return sum($r?qty)` adds each row's `?qty` to its group, and keeps no `$r`.
//!
//! An aggregate is then worked out whether or not the program comes to ask for it. So an error in it is caught and kept
//! in the table, and raised where the aggregate stood.

use xq4_bytecode::{Fold, Intrinsic, Operation, TableKind};
use xq4_ir::{Expr, Flags, Ir, Kinds, Op, Type, Var};
use xq4_xdm::Collation;
use xq4_xdm::atomic::Arithmetic;
use xq4_xdm::types::Occurrence;

use super::super::rebuild::{map_args, replace};
use super::itemwise::Origin;
use super::{contains, is_input};

#[derive(Clone, Copy)]
pub struct Aggregate<'a> {
    call: Expr<'a>,
    pub items: Expr<'a>,
    /// What each of its columns is given of the items, and how it folds that.
    columns: &'static [(Given, Fold)],
}

#[derive(Clone, Copy)]
enum Given {
    Items,
    Count,
    First,
}

impl<'a> Aggregate<'a> {
    pub fn of(call: Expr<'a>, compares_codepoints: bool) -> Option<Self> {
        let (&items, others) = call.args.split_first()?;
        let by_codepoints = compares_codepoints && others.iter().all(|collation| collation.is_nothing());
        let columns: &[_] = match (call.op, call.intrinsic()) {
            _ if others.iter().any(|other| other.constant().is_none()) => return None,
            (Op::Count, _) => &[(Given::Count, Fold::Sum)],
            (Op::Sum, _) | (_, Some(Intrinsic::Sum)) => &[(Given::Items, Fold::Sum)],
            (Op::First | Op::Exists, _) => &[(Given::First, Fold::First)],
            (_, Some(Intrinsic::Avg)) => &[(Given::Items, Fold::Sum), (Given::Count, Fold::Sum)],
            (_, Some(Intrinsic::Min)) if by_codepoints => &[(Given::Items, Fold::Least)],
            (_, Some(Intrinsic::Max)) if by_codepoints => &[(Given::Items, Fold::Greatest)],
            (_, Some(Intrinsic::DistinctValues)) => &[(Given::Items, Fold::Distinct)],
            _ => return None,
        };
        Some(Aggregate { call, items, columns })
    }

    fn folds(self) -> impl Iterator<Item = Fold> {
        self.columns.iter().map(|(_, fold)| *fold)
    }

    /// Its cells in a row. `in_row` makes a copy of its items into those of one row.
    fn row(self, ir: Ir<'a>, in_row: impl Fn(Expr<'a>) -> Expr<'a>) -> impl Iterator<Item = Expr<'a>> {
        self.columns.iter().flat_map(move |(given, _)| {
            let (ir, items) = (ir.at(self.call.span), in_row(ir.copy(self.items)));
            let value = match given {
                Given::Items => items,
                Given::Count => ir.unary(Op::Count, items),
                Given::First => ir.unary(Op::First, items),
            };
            let error = ir.variable(Type::ANY);
            [if items.var().is_some() { value } else { ir.node(Op::Try(error), &[value, ir.var(error)]) }, ir.nothing()]
        })
    }

    /// New variables for its cells.
    fn cells(self, ir: Ir<'a>) -> Vec<Var<'a>> {
        let optional = |kinds| Type::new(kinds, Occurrence::OPTIONAL);
        let kept = |column: &(Given, Fold)| match column {
            (Given::Count, _) => optional(Kinds::INTEGER),
            (Given::First, _) => self.items.ty.occurring(Occurrence::OPTIONAL),
            (_, Fold::Distinct) => optional(Kinds::MAP),
            _ => optional(Kinds::ATOMIC - Kinds::UNTYPED),
        };
        self.columns.iter().flat_map(|column| [kept(column), optional(Kinds::ALL)]).map(|ty| ir.variable(ty)).collect()
    }

    /// Its value, given those variables.
    fn read(self, ir: Ir<'a>, cells: &[Var<'a>]) -> Expr<'a> {
        let (ir, cell) = (ir.at(self.call.span), |index: usize| ir.var(cells[index]));
        let call_on = |items| ir.node(self.call.op, &[&[items], &self.call.args[1..]].concat());
        let value = match self.columns {
            [(Given::Count, _)] => ir.unary(Op::Sum, cell(0)),
            [(_, Fold::Distinct)] => call_on(ir.atomize(ir.operate(Operation::Members, &[cell(0)]))),
            [_, _] => ir.node(Op::Arithmetic(Arithmetic::Divide), &[cell(0), cell(2)]),
            _ => call_on(cell(0)),
        };
        let mut has_failed = ir.unary(Op::Exists, cell(1));
        // What comes after the first item is never asked for.
        if let [(Given::First, _)] = self.columns {
            has_failed = ir.node(Op::And, &[has_failed, ir.unary(Op::Not, ir.unary(Op::Exists, cell(0)))]);
        }
        ir.if_(has_failed, ir.operate(Operation::Rethrow, &[cell(1)]), value)
    }
}

fn new_table<'a>(ir: Ir<'a>, collations: Vec<Collation>, folds: Vec<Fold>) -> Expr<'a> {
    ir.operate(Operation::NewTable(TableKind::Fold { collations, folds }), &[])
}

/// `expr`, after one loop over the batches that works out these aggregates in it.
pub fn with_totals<'a>(
    ir: Ir<'a>,
    expr: Expr<'a>,
    aggregates: &[Aggregate<'a>],
    each_batch: &dyn Fn(Expr<'a>) -> Expr<'a>,
) -> Expr<'a> {
    fn with_reads<'a>(ir: Ir<'a>, expr: Expr<'a>, found: &[(Aggregate<'a>, Vec<Var<'a>>)]) -> Expr<'a> {
        match found.iter().find(|(aggregate, _)| std::ptr::eq(aggregate.call, expr)) {
            Some((aggregate, cells)) => aggregate.read(ir, cells),
            None => map_args(ir, expr, |_, arg| with_reads(ir, arg, found)),
        }
    }
    let (ir, table) = (ir.at(expr.span), ir.mutable(Type::ANY));
    let found = Vec::from_iter(aggregates.iter().map(|&aggregate| (aggregate, aggregate.cells(ir))));
    let row = Vec::from_iter(aggregates.iter().flat_map(|aggregate| aggregate.row(ir, |items| items)));
    let cells = Vec::from_iter(found.iter().flat_map(|(_, cells)| cells).copied());
    let parts = [
        // The one group must be there even if there is no batch.
        ir.node(Op::Row(table), &vec![ir.nothing(); row.len()]),
        each_batch(ir.node(Op::Row(table), &row)),
        ir.unary(Op::Rows { table, cells: ir.slice(&cells) }, with_reads(ir, expr, &found)),
    ];
    let folds = aggregates.iter().flat_map(|aggregate| aggregate.folds()).collect();
    let whole = ir.let_(table, new_table(ir, Vec::new(), folds), ir.sequence(&parts));
    if expr.ty.is_at_most_one() { ir.unary(Op::Last, whole) } else { whole }
}

/// Makes each `group by` over the input fold the variables that only aggregates read.
pub fn fold_groups<'a>(ir: Ir<'a>, mut body: Expr<'a>, is_tree: bool, compares_codepoints: bool) -> Expr<'a> {
    let mut tables = Vec::new();
    body.walk(&mut |node| {
        if let (Op::Let(table), Some(TableKind::Group { collations, .. })) = (node.op, kind_of(node))
            && contains(node, is_input)
        {
            tables.push((table, collations));
        }
    });
    for (table, collations) in tables {
        let grouping = Grouping { ir, body, table, collations, is_tree, compares_codepoints };
        body = grouping.folded().unwrap_or(body);
    }
    body
}

/// The kind of the table that a `let` makes.
fn kind_of(expr: Expr<'_>) -> Option<&TableKind> {
    match (expr.op, expr.args.first()?.op) {
        (Op::Let(_), Op::Operate(Operation::NewTable(kind), _)) => Some(kind),
        _ => None,
    }
}

/// The only node that passes a test.
fn only<'a>(body: Expr<'a>, test: impl Fn(Expr<'a>) -> bool) -> Option<Expr<'a>> {
    let mut found = Vec::new();
    body.walk(&mut |node| found.extend(test(node).then_some(node)));
    found.pop().filter(|_| found.is_empty())
}

struct Grouping<'a> {
    ir: Ir<'a>,
    body: Expr<'a>,
    table: Var<'a>,
    collations: &'a [Collation],
    is_tree: bool,
    compares_codepoints: bool,
}

/// An aggregate over a variable of a group. An `order by` after the grouping carries that variable on as another.
struct Use<'a> {
    aggregate: Aggregate<'a>,
    variable: Var<'a>,
    /// The group's table and then each sort's on the way to the aggregate, with the variables for its cells there.
    tables: Vec<(Var<'a>, Vec<Var<'a>>)>,
}

impl<'a> Grouping<'a> {
    fn row_of(&self, table: Var<'a>) -> Option<Expr<'a>> {
        only(self.body, |node| matches!(node.op, Op::Row(own) if own == table))
    }

    fn cells_of(&self, table: Var<'a>) -> Option<&'a [Var<'a>]> {
        let rows = only(self.body, |node| matches!(node.op, Op::Rows { table: own, .. } if own == table))?;
        if let Op::Rows { cells, .. } = rows.op { Some(cells) } else { None }
    }

    fn folded(&self) -> Option<Expr<'a>> {
        let (ir, keys) = (self.ir, self.collations.len());
        let (row, cells) = (self.row_of(self.table)?, self.cells_of(self.table)?);
        let mut change = Change {
            grouping: self,
            folds: Vec::new(),
            row,
            cells: cells[..keys].to_vec(),
            uses: Vec::new(),
            dropped: Vec::new(),
        };
        let (mut values, mut bindings) = (row.args[..keys].to_vec(), Vec::new());
        for (&given, &cell) in row.args.iter().zip(cells).skip(keys) {
            let Some((uses, aliases)) = self.uses_of(cell, given) else {
                change.folds.push(Fold::All);
                values.extend([given, ir.nothing()]);
                change.cells.extend([cell, ir.variable(Type::ANY)]);
                continue;
            };
            let bound = if given.is_trivial() { given } else { ir.var(ir.variable_for(given)) };
            bindings.extend(bound.var().filter(|_| !given.is_trivial()).map(|var| (var, given)));
            for Use { aggregate, variable, tables } in &uses {
                change.folds.extend(aggregate.folds());
                values
                    .extend(aggregate.row(ir, |items| replace(ir, items, &|node| node.var() == Some(variable), bound)));
                change.cells.extend(&tables[0].1);
            }
            change.uses.extend(uses);
            change.dropped.extend(aliases);
        }
        change.row = ir.let_all(bindings.into_iter(), ir.at(row.span).node(row.op, &values));
        Some(change.apply(self.body))
    }

    /// The aggregates that read a group's variable, and the variables that hold it, if nothing else reads it. Each row
    /// gives it the items of `given`.
    fn uses_of(&self, cell: Var<'a>, given: Expr<'a>) -> Option<(Vec<Use<'a>>, Vec<Var<'a>>)> {
        let (mut uses, mut aliases, mut tables) = (Vec::new(), vec![cell], vec![self.table]);
        while let Some(&variable) = aliases.get(tables.len() - 1) {
            let origin = Origin {
                is_it: &|node| node.var() == Some(variable),
                may_sort_apart: &|nodes| self.is_tree && self.is_in_order_over_rows(nodes, variable, given),
            };
            let is_foldable = |found: &Aggregate<'a>| {
                found.items.free == Some(&[variable])
                    && !found.items.flags.has(Flags::EFFECTS)
                    && origin.is_itemwise(found.items)
            };
            let (mut pending, mut sort) = (vec![self.body], None);
            while let Some(node) = pending.pop() {
                let column = node.args.iter().position(|arg| arg.var() == Some(variable));
                match (Aggregate::of(node, self.compares_codepoints).filter(is_foldable), node.op, column) {
                    (Some(aggregate), ..) => {
                        let tables = tables.iter().map(|&table| (table, aggregate.cells(self.ir))).collect();
                        uses.push(Use { aggregate, variable, tables });
                    }
                    (_, Op::Row(table), Some(column)) if sort.is_none() => {
                        let made = only(self.body, |node| matches!(node.op, Op::Let(own) if own == table))?;
                        let TableKind::Sort { keys, .. } = kind_of(made)? else { return None };
                        sort = Some((table, self.cells_of(table)?[column.checked_sub(keys.len())?]));
                        pending.extend(node.args[..column].iter().chain(&node.args[column + 1..]));
                    }
                    _ if node.var() == Some(variable) => return None,
                    _ => pending.extend(node.args),
                }
            }
            let Some((table, alias)) = sort else { break };
            tables.push(table);
            aliases.push(alias);
        }
        Some((uses, aliases))
    }

    /// Whether the nodes that a path gives for each row come in document order, row after row.
    fn is_in_order_over_rows(&self, nodes: Expr<'a>, variable: Var<'a>, given: Expr<'a>) -> bool {
        let adds_one_row = |mut body: Expr<'a>| loop {
            body = match (body.op, body.args) {
                (Op::Let(_), &[_, inner]) => inner,
                (Op::If, &[_, inner, otherwise]) if otherwise.is_nothing() => inner,
                (op, _) => break matches!(op, Op::Row(table) if table == self.table),
            };
        };
        let is_loop = |node: Expr<'a>| matches!(node.op, Op::For { item, .. } if given.var() == Some(item));
        let Some(rows) = only(self.body, is_loop).filter(|rows| adds_one_row(rows.args[1])) else { return false };
        // The table is made right around that loop, so the loop runs once for it.
        let is_table = |node: Expr<'a>| matches!(node.op, Op::Let(table) if table == self.table);
        let runs_once = only(self.body, is_table)
            .is_some_and(|made| made.args[1].args.iter().any(|part| std::ptr::eq(*part, rows)));
        let for_one = replace(self.ir, self.ir.copy(nodes), &|node| node.var() == Some(variable), given);
        runs_once && self.ir.node(rows.op, &[rows.args[0], for_one]).order.is_sorted
    }
}

/// How a grouping is rewritten.
struct Change<'g, 'a> {
    grouping: &'g Grouping<'a>,
    folds: Vec<Fold>,
    /// The group table's new row, and its new cells.
    row: Expr<'a>,
    cells: Vec<Var<'a>>,
    uses: Vec<Use<'a>>,
    /// The variables that no longer hold anything.
    dropped: Vec<Var<'a>>,
}

impl<'a> Change<'_, 'a> {
    /// The variables that go into a sort's table, and those that come out.
    fn carried_by(&self, table: Var<'a>) -> (Vec<Var<'a>>, Vec<Var<'a>>) {
        let steps = self.uses.iter().flat_map(|own| own.tables.windows(2)).filter(|pair| pair[1].0 == table);
        steps.flat_map(|pair| pair[0].1.iter().copied().zip(pair[1].1.iter().copied())).unzip()
    }

    fn apply(&self, expr: Expr<'a>) -> Expr<'a> {
        let (ir, group) = (self.grouping.ir.at(expr.span), self.grouping.table);
        if let Some(own) = self.uses.iter().find(|own| std::ptr::eq(own.aggregate.call, expr)) {
            return own.aggregate.read(ir, &own.tables[own.tables.len() - 1].1);
        }
        let args = || expr.args.iter().map(|arg| xq4_xdm::deep(|| self.apply(arg)));
        match expr.op {
            Op::Var(var) if self.dropped.contains(&var) => ir.nothing(),
            Op::Let(table) if table == group => {
                let made = new_table(ir, self.grouping.collations.to_vec(), self.folds.clone());
                ir.let_(table, made, self.apply(expr.args[1]))
            }
            Op::Row(table) if table == group => self.row,
            Op::Row(table) => ir.node(
                expr.op,
                &Vec::from_iter(args().chain(self.carried_by(table).0.into_iter().map(|var| ir.var(var)))),
            ),
            Op::Rows { table, cells } => {
                let cells =
                    if table == group { self.cells.clone() } else { [cells, &self.carried_by(table).1].concat() };
                ir.node(Op::Rows { table, cells: ir.slice(&cells) }, &Vec::from_iter(args()))
            }
            _ => map_args(ir, expr, |_, arg| self.apply(arg)),
        }
    }
}
