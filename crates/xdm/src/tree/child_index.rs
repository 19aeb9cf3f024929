//! The elements with one name, in the order of their parents. A child step then need not look at the other children.
//!
//! A name is indexed once scanning for it has cost about as much as indexing it, so a single pass seldom pays for that.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{NO_ROW, Tree};

/// A name is indexed after one scan for every so many rows of the tree.
const ROWS_PER_SCAN: usize = 64;
/// A step that comes back in another run is likely to come again, so it needs only one in so many of those scans.
pub(super) const SOONER: usize = 8;
/// Scans are reported in batches of this many, so that threads rarely write to the tree.
const BATCH: u32 = 32;
/// A step that skips no more parents than this is taken to be on its way through all of them.
const NEAR: u32 = 8;

#[derive(Default)]
pub(super) struct ByParent {
    scans: AtomicUsize,
    children: OnceLock<Box<Children>>,
}

/// Rows, by the node that they are reached from.
pub(super) struct Children {
    /// Ascending, and then one that is no row and marks the end.
    parents: Vec<Parent>,
    rows: Vec<u32>,
    /// The rows from the first parent on fall into blocks of 2^`shift`. This is where each block's parents start.
    blocks: Vec<u32>,
    shift: u32,
}

#[derive(Clone, Copy)]
struct Parent {
    row: u32,
    /// Where its rows start.
    start: u32,
}

/// Where one step of a query last was in the index, and how often it has scanned for want of one.
#[derive(Default)]
pub struct Finger {
    at: Cell<u32>,
    scans: Cell<u32>,
}

impl Finger {
    /// Counts a scan, and says whether it completes a batch.
    fn count_scan(&self) -> bool {
        self.scans.set(self.scans.get().wrapping_add(1));
        self.scans.get().is_multiple_of(BATCH)
    }
}

impl Children {
    /// Takes parents with their rows.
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
    pub fn of(&self, tree: &Tree, parent: u32, finger: &Finger) -> &[u32] {
        let Some(index) = self.index_of(parent) else { return &[] };
        let first_row = |ahead: usize| self.rows.get(self.parents.get(index + ahead)?.start as usize).copied();
        let is_in_order = (index as u32).wrapping_sub(finger.at.replace(index as u32)) <= NEAR;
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
    pub(super) fn indexed_children(&self, parent: u32, name: u32, finger: &Finger) -> Option<&[u32]> {
        let by_parent = self.indexes.get().and_then(|indexes| indexes.by_parent.get()?.get(name as usize));
        let Some(children) = by_parent.and_then(|index| index.children.get()) else {
            if finger.count_scan() {
                self.report_scans(name, finger.scans.get() == BATCH);
            }
            return None;
        };
        Some(children.of(self, parent, finger))
    }

    #[cold]
    fn report_scans(&self, name: u32, is_first_of_run: bool) {
        let enough = self.shapes.len() / ROWS_PER_SCAN / if is_first_of_run { SOONER } else { 1 };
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
