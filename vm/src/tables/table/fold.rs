//! Groups that keep running totals in place of their items, so that a table's size does not grow with its input.

use std::cmp::Ordering;
use std::rc::Rc;

use xq4_bytecode::{Fold, TableKind};
use xq4_xdm::atomic::{Comparer, key_hash, numeric_operand, same_key};
use xq4_xdm::{Collation, Map, Result, Value, bail};

use super::{Table, atomize_key, find_group};
use crate::{Context, add_to_sum};

pub(super) fn add_row(table: &mut Table, row: &mut [Value], cx: &mut Context) -> Result<()> {
    let TableKind::Fold { collations, folds } = &table.kind else { return Ok(()) };
    let (keys, columns) = row.split_at_mut(collations.len().min(row.len()));
    keys.iter_mut().try_for_each(|key| atomize_key(key, "a grouping key"))?;
    let (hash, found) = match (&*keys, &collations[..]) {
        ([key @ (Value::String(..) | Value::Integer(_))], [Collation::Codepoint]) => {
            let (hash, is_same) = (key_hash(key), |own: &Value| !own.is_empty() && same_key(key, own));
            (hash, table.groups.find(hash, |&(own, start)| own == hash && is_same(&table.cells[start])))
        }
        _ => find_group(table, keys, collations, cx),
    };
    let start = found.map(|&(_, start)| start).unwrap_or_else(|| {
        let start = table.cells.len();
        table.groups.insert_unique(hash, (hash, start), |&(hash, _)| hash);
        table.cells.extend(keys.iter().map(detached).chain(columns.iter().map(|_| Value::Empty)));
        start
    });
    let cells = table.cells[start + keys.len()..].as_chunks_mut().0;
    for (([kept, error], [more, _]), &fold) in cells.iter_mut().zip(columns.as_chunks_mut().0).zip(folds) {
        // The error waits until the group is read, since the query may never ask for this column of this group.
        match more {
            _ if !error.is_empty() => {}
            Value::State(_) => error.set(more.take()),
            _ => match add(fold, kept, more, cx) {
                Err(failure) if !failure.is_fatal => error.set(Value::State(Rc::new(failure))),
                outcome => outcome?,
            },
        }
    }
    Ok(())
}

#[inline]
fn add(fold: Fold, kept: &mut Value, more: &mut Value, cx: &mut Context) -> Result<()> {
    match (fold, &mut *kept, &*more) {
        (Fold::Sum, Value::Double(total), Value::Double(x)) => *total += x,
        (Fold::Sum, ..) => kept.set(add_to_sum(kept, more, cx)?),
        (Fold::All, ..) => kept.append_taken(more)?,
        (Fold::First, Value::Empty, _) => kept.set(more.item(0)),
        (Fold::First, ..) => {}
        (Fold::Least | Fold::Greatest, ..) => {
            let wanted = if fold == Fold::Least { Ordering::Less } else { Ordering::Greater };
            more.iter().try_for_each(|atom| keep_extreme(kept, atom, wanted, cx))?;
        }
        (Fold::Distinct, Value::Map(seen), _) => {
            for atom in more.iter() {
                cx.tick()?;
                if seen.get(&atom).is_none() {
                    let atom = detached(&atom);
                    seen.insert(atom.clone(), atom);
                }
            }
        }
        (Fold::Distinct, ..) => {
            kept.set(Map::new().into());
            return add(fold, kept, more, cx);
        }
    }
    Ok(())
}

/// One step of `fn:min` or `fn:max` under the codepoint collation.
fn keep_extreme(best: &mut Value, atom: Value, wanted: Ordering, cx: &mut Context) -> Result<()> {
    cx.tick()?;
    if best.is_nan() {
        return Ok(());
    }
    let atom = if atom.is_untyped() { numeric_operand(&atom)? } else { atom };
    if !best.is_empty() {
        let Some(order) = Comparer::new(&Collation::Codepoint, cx.timezone()).try_order(&atom, best) else {
            bail!(FORG0006, "{} cannot be compared with {}", best.describe(), atom.describe());
        };
        if order != wanted && !atom.is_nan() {
            return Ok(());
        }
    }
    best.set(detached(&atom));
    Ok(())
}

/// A string that is a slice would keep the whole batch of records that it came from.
fn detached(atom: &Value) -> Value {
    match atom {
        Value::String(ty, text) => Value::String(*ty, text.as_str().into()),
        _ => atom.clone(),
    }
}
