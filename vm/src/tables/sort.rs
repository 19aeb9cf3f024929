//! Stable sorting by atomic keys.

use std::cmp::Ordering;

use xq4_bytecode::SortKey;
use xq4_xdm::atomic::Comparer;
use xq4_xdm::{Result, Value, limits};

use crate::Context;

/// More ties than this are sorted in a way that a limit can interrupt.
const MANY_TIES: usize = 1 << 12;
/// How many times rows that tie are summarized again, before they are compared in full.
const MAX_PASSES: u32 = 12;

/// The order of rows that each start with at most one atom for each key. `cells` holds `width` values a row.
///
/// Each key is reduced to a *summary*: one word that sorts as the key does, such as the first eight bytes of a string.
/// Sorting those settles most of the order, and only rows with equal summaries are looked at again.
pub fn order(cells: &[Value], width: usize, keys: &[SortKey], cx: &mut Context) -> Result<Vec<u32>> {
    first_rows(cells, width, keys, usize::MAX, cx)
}

/// Like [`order`], but it may leave out rows after the first `limit`.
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
    let summarize =
        |row: usize| (keys.first().map_or(0, |key| summary(&cells[row * width], key, 0, timezone)), row as u32);
    let mut rows = cx.scratch.alloc_slice_fill_with(cells.len() / width.max(1), summarize);
    if limit < rows.len() / 2 {
        let (last, mut kept) = (rows.select_nth_unstable(limit).1.0, 0);
        for index in 0..rows.len() {
            rows[kept] = rows[index];
            kept += usize::from(rows[index].0 <= last);
        }
        rows = &mut rows[..kept];
    }
    Sorter { cells, width, keys, timezone }.sort(rows, 0, 0, MAX_PASSES)?;
    Ok(rows.iter().map(|&(_, row)| row).collect())
}

struct Sorter<'a> {
    cells: &'a [Value],
    width: usize,
    keys: &'a [SortKey],
    timezone: i16,
}

impl Sorter<'_> {
    /// Sorts rows that hold the summaries of the key in `column`, from the byte `offset` on if that is a string.
    fn sort(&self, rows: &mut [(u64, u32)], column: usize, offset: usize, passes: u32) -> Result<()> {
        limits::spend(rows.len())?;
        rows.sort_unstable();
        let mut ties = rows.chunk_by_mut(|a, b| a.0 == b.0).filter(|ties| ties.len() > 1);
        ties.try_for_each(|ties| self.break_ties(ties, column, offset, passes))
    }

    /// Orders rows whose summaries are equal, by new summaries: of the next key, or of the next bytes of this one.
    fn break_ties(&self, rows: &mut [(u64, u32)], column: usize, offset: usize, passes: u32) -> Result<()> {
        let Some(key) = self.keys.get(column) else { return Ok(()) };
        let atom = |row: u32, column: usize| &self.cells[row as usize * self.width + column];
        let first = atom(rows[0].1, column);
        let (column, offset) = if passes == 0 {
            return self.compare_fully(rows);
        } else if rows[1..].iter().all(|&(_, row)| compare(first, atom(row, column), key, self.timezone).is_eq()) {
            (column + 1, 0)
        } else if key.collation.is_codepoint() && rows.iter().all(|&(_, row)| atom(row, column).as_str().is_some()) {
            (column, offset + 8)
        } else {
            return self.compare_fully(rows);
        };
        let Some(key) = self.keys.get(column) else { return Ok(()) };
        rows.iter_mut().for_each(|(own, row)| *own = summary(atom(*row, column), key, offset, self.timezone));
        self.sort(rows, column, offset, passes - 1)
    }

    fn compare_fully(&self, rows: &mut [(u64, u32)]) -> Result<()> {
        let by_all_keys = |&(_, a): &(u64, u32), &(_, b): &(u64, u32)| {
            let pairs =
                self.cells[a as usize * self.width..].iter().zip(&self.cells[b as usize * self.width..]).zip(self.keys);
            pairs
                .map(|((a, b), key)| compare(a, b, key, self.timezone))
                .find(|order| order.is_ne())
                .unwrap_or(Ordering::Equal)
        };
        if rows.len() <= MANY_TIES {
            rows.sort_by(by_all_keys);
            return limits::spend(rows.len());
        }
        let order = merge_sort(rows.len(), |a, b| limits::spend(16).map(|()| by_all_keys(&rows[a], &rows[b])))?;
        let sorted: Vec<_> = order.iter().map(|&index| rows[index as usize]).collect();
        rows.copy_from_slice(&sorted);
        Ok(())
    }
}

/// If the summaries of two keys differ, they are in the order that [`compare`] gives. Equal summaries say nothing.
fn summary(atom: &Value, key: &SortKey, offset: usize, timezone: i16) -> u64 {
    let ascending = match atom {
        _ if atom.is_empty() || atom.is_nan() => [0, u64::MAX][usize::from(key.is_empty_greatest)],
        Value::String(_, text) if key.collation.is_codepoint() => {
            let rest = text.as_bytes().get(offset..).unwrap_or_default();
            (0..8).fold(0, |prefix, at| prefix << 8 | u64::from(rest.get(at).copied().unwrap_or(0)))
        }
        Value::DateTime(_, value) => {
            (value.instant(timezone) >> 30).clamp(i64::MIN.into(), i64::MAX.into()) as u64 ^ 1 << 63
        }
        // Adding zero turns -0 into 0, so that the two get the same bits.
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
