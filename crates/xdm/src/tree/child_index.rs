//! An index from a parent to its children with one name, so that a child step need not look at the other children.
//!
//! A single pass over a document would not repay building it. So steps scan at first, and a name is indexed once those
//! scans have cost about as much as the index will.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{NO_ROW, Tree};

/// A name is indexed once it has been scanned for more often than the tree's rows divided by this.
const ROWS_PER_SCAN: usize = 64;
/// A step that an earlier run also took is likely to be taken again, so it is indexed after this many times fewer
/// scans.
pub(super) const REPEAT_RUN_DISCOUNT: usize = 8;
/// A step adds its scans to the tree's count this many at a time, because that count is an atomic that threads share.
const BATCH: u32 = 32;
/// If a lookup is at most this many parents after the last, the query is taken to be visiting the parents in order, and
/// the rows of the next ones are prefetched.
const MAX_SKIP_IN_ORDER: u32 = 8;

#[derive(Default)]
pub(super) struct ByParent {
    scans: AtomicUsize,
    children: OnceLock<Box<Children>>,
}

/// A lookup table from a node to the rows that a step finds from it. For a path of several steps, the "parent" is the
/// node that the path starts from.
pub(super) struct Children {
    /// Sorted by row. A last entry with `NO_ROW` marks where the rows of the real last parent end.
    parents: Vec<Parent>,
    rows: Vec<u32>,
    /// Finds a parent without searching them all. Row numbers, counted from the first parent's, are cut into blocks of
    /// 2^`shift`, which hold about one parent each. This gives each block's first index in `parents`.
    blocks: Vec<u32>,
    shift: u32,
}

#[derive(Clone, Copy)]
struct Parent {
    row: u32,
    /// Where this parent's group starts in `Children::rows`.
    start: u32,
}

/// What one step of a query remembers between evaluations, to decide when to index and when to prefetch.
#[derive(Default)]
pub struct StepHistory {
    /// The position in the index of the parent that the step last looked up.
    at: Cell<u32>,
    /// How often the step has scanned because there was no index.
    scans: Cell<u32>,
}

impl StepHistory {
    /// Counts a scan, and says whether it completes a batch.
    fn count_scan(&self) -> bool {
        self.scans.set(self.scans.get().wrapping_add(1));
        self.scans.get().is_multiple_of(BATCH)
    }
}

impl Children {
    /// Builds the table from pairs of a parent and a row that is found from it.
    pub fn new(mut pairs: Vec<(u32, u32)>) -> Self {
        pairs.sort();
        let mut parents: Vec<_> = pairs.iter().zip(0..).map(|(&(row, _), start)| Parent { row, start }).collect();
        parents.dedup_by_key(|parent| parent.row);
        let (first, last) = (pairs.first().map_or(0, |pair| pair.0), pairs.last().map_or(0, |pair| pair.0));
        let shift = ((last - first) / (parents.len() as u32).max(1)).max(1).ilog2();
        let mut blocks = Vec::new();
        for (parent, index) in parents.iter().zip(0..) {
            blocks.resize(((parent.row - first) >> shift) as usize + 1, index);
        }
        blocks.push(parents.len() as u32);
        parents.push(Parent { row: NO_ROW, start: pairs.len() as u32 });
        parents.shrink_to_fit();
        Children { parents, rows: pairs.iter().map(|&(_, row)| row).collect(), blocks, shift }
    }

    #[inline(always)]
    pub fn of(&self, tree: &Tree, parent: u32, history: &StepHistory) -> &[u32] {
        let Some(index) = self.index_of(parent) else { return &[] };
        let first_row = |ahead: usize| self.rows.get(self.parents.get(index + ahead)?.start as usize).copied();
        let is_in_order = (index as u32).wrapping_sub(history.at.replace(index as u32)) <= MAX_SKIP_IN_ORDER;
        match is_in_order {
            true => tree.prefetch_children(first_row),
            false => first_row(0).into_iter().for_each(|row| tree.prefetch_row(row)),
        }
        &self.rows[self.parents[index].start as usize..self.parents[index + 1].start as usize]
    }

    #[inline(always)]
    fn index_of(&self, parent: u32) -> Option<usize> {
        let block = (parent.checked_sub(self.parents.first()?.row)? >> self.shift) as usize;
        let (start, end) = (*self.blocks.get(block)? as usize, *self.blocks.get(block + 1)? as usize);
        match self.parents.get(start..end)? {
            [first, ..] if first.row == parent => Some(start),
            [] | [_] => None,
            parents => parents.binary_search_by_key(&parent, |parent| parent.row).ok().map(|index| start + index),
        }
    }
}

impl Tree {
    /// The children of `parent` with a name. `None` means that the caller is to scan for them.
    #[inline(always)]
    pub(super) fn indexed_children(&self, parent: u32, name: u32, history: &StepHistory) -> Option<&[u32]> {
        let by_parent = self.indexes.get().and_then(|indexes| indexes.by_parent.get()?.get(name as usize));
        let Some(children) = by_parent.and_then(|index| index.children.get()) else {
            if history.count_scan() {
                self.report_scans(name, history.scans.get() == BATCH);
            }
            return None;
        };
        Some(children.of(self, parent, history))
    }

    #[cold]
    fn report_scans(&self, name: u32, is_first_of_run: bool) {
        let enough = self.shapes.len() / ROWS_PER_SCAN / if is_first_of_run { REPEAT_RUN_DISCOUNT } else { 1 };
        let unindexed = || (0..self.names.len()).map(|_| ByParent::default()).collect();
        let index = &self.indexes().by_parent.get_or_init(unindexed)[name as usize];
        if index.scans.fetch_add(BATCH as usize, Ordering::Relaxed) > enough {
            index.children.get_or_init(|| {
                let with_parent = |&row: &u32| Some((self.parent(row)?, row));
                Box::new(Children::new(self.by_name().named(name).iter().filter_map(with_parent).collect()))
            });
        }
    }
}
