//! The elements with one name, in the order of their parents. A child step then need not look at the other children.
//!
//! A name is indexed once scanning for it has cost about as much as indexing it, so a single pass seldom pays for that.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Tree;

/// A name is indexed after one scan for every so many rows of the tree.
const ROWS_PER_SCAN: usize = 64;
/// Scans are reported in batches of this many, so that threads rarely write to the tree.
const BATCH: u32 = 32;
/// How many entries a finger walks on before it counts as lost.
const REACH: usize = 24;
/// A lost finger searches at once for a parent with this many rows. Scanning a smaller one is usually quicker.
const WIDE: u32 = 256;

#[derive(Default)]
pub(super) struct ByParent {
    scans: AtomicUsize,
    children: OnceLock<Box<Children>>,
}

/// Rows, by the node that they are reached from.
pub(super) struct Children {
    /// Ascending.
    parents: Vec<u32>,
    rows: Vec<u32>,
}

/// Where one step of a query last was in the index. Steps mostly take their origins in document order.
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

    /// The first entry of `parent` or of a later one, if that is near.
    #[inline(always)]
    fn reach(&self, parents: &[u32], parent: u32) -> Option<usize> {
        let (behind, ahead) = parents.split_at_checked(self.at.get() as usize)?;
        let back = behind.iter().rev().take(REACH).take_while(|&&other| other >= parent).count();
        let forth = ahead.iter().take(REACH).take_while(|&&other| other < parent).count();
        (back + forth < REACH).then_some(behind.len() - back + forth)
    }
}

impl Children {
    /// Takes parents with their rows.
    pub fn new(mut pairs: Vec<(u32, u32)>) -> Self {
        pairs.sort();
        let (parents, rows) = pairs.into_iter().unzip();
        Children { parents, rows }
    }

    /// The rows of `parent`. `None` means that the caller is to scan for them.
    #[inline(always)]
    pub fn of(&self, tree: &Tree, parent: u32, finger: &Finger) -> Option<&[u32]> {
        let Children { parents, rows } = self;
        let at = finger.at.get() as usize;
        let is_at_finger = parents.get(at).is_some_and(|&next| next >= parent)
            && parents.get(at.wrapping_sub(1)).is_none_or(|&previous| previous < parent);
        let first = if is_at_finger { at } else { self.find(tree, parent, finger)? };
        let rest = &parents[first..];
        let len = match rest.iter().take(REACH).take_while(|&&other| other == parent).count() {
            REACH => rest.partition_point(|&other| other == parent),
            len => len,
        };
        finger.at.set((first + len) as u32);
        if len > 0 {
            tree.prefetch_child(&rows[first..]);
        }
        Some(&rows[first..first + len])
    }

    fn find(&self, tree: &Tree, parent: u32, finger: &Finger) -> Option<usize> {
        finger.reach(&self.parents, parent).or_else(|| {
            let is_worth_a_search = finger.count_scan() || tree.shape(parent).size >= WIDE;
            is_worth_a_search.then(|| self.parents.partition_point(|&other| other < parent))
        })
    }
}

impl Tree {
    /// The children of `parent` with a name. `None` means that the caller is to scan for them.
    #[inline(always)]
    pub(super) fn indexed_children(&self, parent: u32, name: u32, finger: &Finger) -> Option<&[u32]> {
        let by_parent = self.indexes.get().and_then(|indexes| indexes.by_parent.get()?.get(name as usize));
        let Some(children) = by_parent.and_then(|index| index.children.get()) else {
            if finger.count_scan() {
                self.report_scans(name);
            }
            return None;
        };
        children.of(self, parent, finger)
    }

    #[cold]
    fn report_scans(&self, name: u32) {
        let unindexed = || (0..self.names.len()).map(|_| ByParent::default()).collect();
        let index = &self.indexes().by_parent.get_or_init(unindexed)[name as usize];
        if index.scans.fetch_add(BATCH as usize, Ordering::Relaxed) > self.shapes.len() / ROWS_PER_SCAN {
            index.children.get_or_init(|| {
                let with_parent = |&row: &u32| Some((self.parent(row)?, row));
                Box::new(Children::new(self.by_name().named(name).iter().filter_map(with_parent).collect()))
            });
        }
    }
}
