//! The tuples of `order by` and `group by`, and the rows of a join's index, in one flat list of cells.

mod fold;

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use hashbrown::HashTable;
use xq4_bytecode::TableKind;
use xq4_xdm::atomic::{Comparer, key_hash, same_key};
use xq4_xdm::{AtomicType, Collation, Result, Value, bail};

use crate::machine::store::UNSET;
use crate::tables::join::Index;
use crate::{Context, Unit, sort};

struct Table {
    kind: TableKind,
    cells: Vec<Value>,
    width: usize,
    /// The hash and the row of each group.
    groups: HashTable<(u64, usize)>,
    /// The rows that are still to be read, once reading has begun.
    unread: Option<std::vec::IntoIter<u32>>,
    index: Option<Index>,
}

pub(crate) fn new(kind: &TableKind) -> Value {
    let groups = HashTable::new();
    let table = Table { kind: kind.clone(), cells: Vec::new(), width: 0, groups, unread: None, index: None };
    Value::State(Rc::new(RefCell::new(table)))
}

fn open(register: &Value) -> Result<RefMut<'_, Table>> {
    match register {
        Value::State(state) if let Some(table) = state.downcast_ref::<RefCell<Table>>() => Ok(table.borrow_mut()),
        _ => bail!(XPDY0130, "internal error: the register holds no table"),
    }
}

/// How many values reading a row gives. The keys of a sort are not among them.
#[inline(never)]
pub(crate) fn width(table: &Value) -> usize {
    open(table).map_or(0, |table| match &table.kind {
        TableKind::Sort { keys, .. } => table.width.saturating_sub(keys.len()),
        _ => table.width,
    })
}

#[inline(never)]
pub(crate) fn add_row(table: &Value, row: &mut [Value], cx: &mut Context) -> Result<()> {
    let table = &mut *open(table)?;
    table.width = row.len();
    match &table.kind {
        TableKind::Sort { keys, .. } => {
            row.iter_mut().take(keys.len()).try_for_each(|key| atomize_key(key, "a sort key"))?
        }
        TableKind::Group { collations, is_only_counted } => {
            let (keys, gathered) = row.split_at_mut(collations.len().min(row.len()));
            keys.iter_mut().try_for_each(|key| atomize_key(key, "a grouping key"))?;
            let (hash, found) = match (&*keys, &collations[..]) {
                ([key @ (Value::String(..) | Value::Integer(_))], [Collation::Codepoint]) => {
                    let hash = key_hash(key);
                    let is_same = |own: &Value| !own.is_empty() && same_key(key, own);
                    (hash, table.groups.find(hash, |&(own, start)| own == hash && is_same(&table.cells[start])))
                }
                _ => find_group(table, keys, collations, cx),
            };
            if let Some(&(_, start)) = found {
                let cells = table.cells[start + keys.len()..].iter_mut();
                return cells.zip(gathered).enumerate().try_for_each(|(index, (cell, more))| {
                    match (is_only_counted.get(index), &mut *cell) {
                        (Some(true), Value::Range(_, tally)) => *tally = tally.saturating_add(more.len()),
                        (Some(true), _) => cell.set(Value::range(1, (cell.len() + more.len()) as i64)?),
                        _ => cell.append_taken(more)?,
                    }
                    Ok(())
                });
            }
            table.groups.insert_unique(hash, (hash, table.cells.len()), |&(hash, _)| hash);
        }
        TableKind::Fold { .. } => return fold::add_row(table, row, cx),
        // The key is atomized now, while its node is still in the processor's cache.
        TableKind::Index(..) => {
            for key in row.iter_mut().rev().skip(1).filter(|key| !key.is_atomic()) {
                key.set(key.atomize()?);
            }
        }
    }
    table.cells.extend(row.iter_mut().map(Value::take));
    Ok(())
}

/// The hash of the keys, and their group if there is one yet.
#[inline(never)]
fn find_group<'t>(
    table: &'t Table,
    keys: &[Value],
    collations: &[Collation],
    cx: &Context,
) -> (u64, Option<&'t (u64, usize)>) {
    let comparers = || collations.iter().map(|collation| Comparer::new(collation, cx.timezone()));
    let hash = comparers().zip(keys).fold(0u64, |hash, (by, key)| hash.rotate_left(23) ^ by.hash(key));
    let is_same_group = |&(own_hash, start): &(u64, usize)| {
        let mut pairs = comparers().zip(keys.iter().zip(&table.cells[start..]));
        own_hash == hash && pairs.all(|(by, (a, b))| by.equal(a, b) || a.is_empty() && b.is_empty())
    };
    (hash, table.groups.find(hash, is_same_group))
}

#[inline]
fn atomize_key(key: &mut Value, role: &str) -> Result<()> {
    if !key.is_atomic() {
        *key = key.atomize_optional(role)?;
    }
    if let Value::String(ty @ AtomicType::UntypedAtomic, _) = key {
        *ty = AtomicType::String;
    }
    Ok(())
}

/// `registers` are the table, then those for the row.
#[inline(never)]
pub(crate) fn next_row(registers: &mut [Value], cx: &mut Context) -> Result<bool> {
    let [register, row @ ..] = registers else { return Ok(false) };
    let mut guard = open(register)?;
    let table = &mut *guard;
    if table.unread.is_none() {
        let order = match &table.kind {
            TableKind::Sort { keys, limit } if table.width > 0 => {
                sort::first_rows(&table.cells, table.width, keys, *limit, cx)?
            }
            _ => (0..table.groups.len() as u32).collect(),
        };
        table.unread = Some(order.into_iter());
    }
    let Some(next) = table.unread.as_mut().and_then(Iterator::next) else {
        drop(guard);
        register.clear();
        return Ok(false);
    };
    let cells = &mut table.cells[(next as usize + 1) * table.width - row.len()..];
    row.iter_mut().zip(cells).for_each(|(register, cell)| register.set(cell.take()));
    Ok(true)
}

/// The items of an index that match the probes, or [`UNSET`] if the index could not be built or a comparison fails.
pub(crate) fn probe(table: &Value, probes: &[Value], unit: &Unit, cx: &Context) -> Result<Value> {
    if table.is_empty() {
        return Ok(UNSET);
    }
    let table = &mut *open(table)?;
    let TableKind::Index(test, second) = table.kind else { return Ok(UNSET) };
    let index = table.index.get_or_insert_with(|| Index::new(test, second, std::mem::take(&mut table.cells)));
    index
        .probe(probes, &unit.comparer_for(test, cx))
        .map(|found| found.unwrap_or(UNSET))
        .or_else(|error| if error.is_fatal { Err(error) } else { Ok(UNSET) })
}
