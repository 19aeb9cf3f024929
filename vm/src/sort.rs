//! Stable sorting by atomic keys.

use std::cmp::Ordering;

use xq4_bytecode::SortKey;
use xq4_xdm::atomic::Comparer;
use xq4_xdm::{Result, Value, limits};

use crate::Context;

/// More ties than this are sorted in a way that a limit can interrupt.
const MANY_TIES: usize = 1 << 12;

/// The order of rows that each start with at most one atom for each key. `cells` holds `width` values a row.
///
/// Rows are sorted in the scratch arena by a summary of their first key, which settles most comparisons.
pub fn order(cells: &[Value], width: usize, keys: &[SortKey], cx: &mut Context) -> Result<Vec<u32>> {
    first_rows(cells, width, keys, usize::MAX, cx)
}

/// At least the first `limit` rows of that order.
pub(crate) fn first_rows(
    cells: &[Value],
    width: usize,
    keys: &[SortKey],
    limit: usize,
    cx: &mut Context,
) -> Result<Vec<u32>> {
    let timezone = cx.timezone();
    for (column, key) in keys.iter().enumerate() {
        let mut atoms = cells.iter().skip(column).step_by(width).filter(|atom| !atom.is_empty());
        if let Some(first) = atoms.next() {
            let comparer = Comparer::new(&key.collation, timezone);
            let mut other_types = atoms.filter(|atom| atom.atomic_type() != first.atomic_type());
            other_types.try_for_each(|atom| comparer.order(first, atom).map(drop))?;
        }
    }
    cx.spend(cells.len())?;
    cx.scratch.reset();
    let summarize = |row: usize| (keys.first().map_or(0, |key| summary(&cells[row * width], key)), row as u32);
    let mut rows = cx.scratch.alloc_slice_fill_with(cells.len() / width.max(1), summarize);
    if limit < rows.len() / 2 {
        let (last, mut kept) = (rows.select_nth_unstable(limit).1.0, 0);
        for index in 0..rows.len() {
            rows[kept] = rows[index];
            kept += usize::from(rows[index].0 <= last);
        }
        rows = &mut rows[..kept];
    }
    rows.sort_unstable();
    let by_all_keys = |&(_, a): &(u64, u32), &(_, b): &(u64, u32)| {
        let pairs = cells[a as usize * width..].iter().zip(&cells[b as usize * width..]).zip(keys);
        pairs.map(|((a, b), key)| compare(a, b, key, timezone)).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    };
    for ties in rows.chunk_by_mut(|a, b| a.0 == b.0) {
        if ties.len() > MANY_TIES && cx.watch.can_stop() {
            let order = merge_sort(ties.len(), |a, b| limits::spend(16).map(|()| by_all_keys(&ties[a], &ties[b])))?;
            let sorted: Vec<_> = order.iter().map(|&index| ties[index as usize]).collect();
            ties.copy_from_slice(&sorted);
        } else if ties.len() > 1 {
            limits::spend(ties.len())?;
            ties.sort_by(by_all_keys);
        }
    }
    Ok(rows.iter().map(|&(_, row)| row).collect())
}

/// A number that never contradicts [`compare`].
fn summary(atom: &Value, key: &SortKey) -> u64 {
    let ascending = match atom {
        _ if atom.is_empty() || atom.is_nan() => [0, u64::MAX][usize::from(key.is_empty_greatest)],
        Value::String(_, text) if key.collation.is_codepoint() => {
            let (mut prefix, len) = ([0; 8], text.len().min(8));
            prefix[..len].copy_from_slice(&text.as_bytes()[..len]);
            u64::from_be_bytes(prefix)
        }
        // Adding zero makes the two zeros one.
        _ => match atom.as_double().map(|x| (x + 0.0).to_bits()) {
            Some(bits) if bits >> 63 == 1 => !bits,
            Some(bits) => bits | 1 << 63,
            None => 1,
        },
    };
    if key.is_descending { !ascending } else { ascending }
}

#[inline]
fn compare(a: &Value, b: &Value, key: &SortKey, timezone: i16) -> Ordering {
    let rank = |atom: &Value| if atom.is_empty() { 0 } else { 2 - u8::from(atom.is_nan()) };
    let ascending = match (rank(a), rank(b)) {
        (2, 2) => Comparer::new(&key.collation, timezone).try_order(a, b).unwrap_or(Ordering::Equal),
        (a, b) if key.is_empty_greatest => b.cmp(&a),
        (a, b) => a.cmp(&b),
    };
    if key.is_descending { ascending.reverse() } else { ascending }
}

/// A stable order of the indexes below `len`. Unlike the standard sorts, it lets `compare` fail or contradict itself.
pub fn merge_sort(len: usize, mut compare: impl FnMut(usize, usize) -> Result<Ordering>) -> Result<Vec<u32>> {
    let (mut order, mut merged, mut run) = (Vec::from_iter(0..len as u32), Vec::with_capacity(len), 1);
    while run < len {
        for pair in order.chunks(run * 2) {
            let (mut left, mut right) = pair.split_at(run.min(pair.len()));
            while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
                let side = if compare(a as usize, b as usize)?.is_le() { &mut left } else { &mut right };
                merged.extend(side.split_off_first());
            }
            merged.extend(left.iter().chain(right));
        }
        std::mem::swap(&mut order, &mut merged);
        merged.clear();
        run *= 2;
    }
    Ok(order)
}
