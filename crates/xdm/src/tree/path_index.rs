//! The rows that lie on a path of names from the root, such as `/site/people/person`.
//!
//! A path is indexed by the first walk along it, so no query pays for the index of a path that it does not take.
//! Each row lies on one path of names only, so the indexes together seldom hold more entries than the tree has rows.

use std::sync::OnceLock;

use super::{TagRange, Tree};

/// How many paths a tree remembers.
const CAPACITY: usize = 64;
/// A smaller tree is walked every time.
const MIN_ROWS: usize = 512;

pub(super) struct ByPath([OnceLock<IndexedPath>; CAPACITY]);

struct IndexedPath {
    steps: Box<[TagRange]>,
    rows: Vec<u32>,
}

impl Default for ByPath {
    fn default() -> Self {
        ByPath([const { OnceLock::new() }; CAPACITY])
    }
}

impl Tree {
    /// Indexes a path from the root if that is not done yet, and returns its slot for [`Tree::rows_on_path`]. `None` if
    /// the tree is too small to need an index, or all slots are taken.
    pub(super) fn index_path(&self, steps: &[TagRange]) -> Option<u32> {
        if self.shapes.len() < MIN_ROWS {
            return None;
        }
        let index = || {
            let mut rows = Vec::new();
            self.walk_path(0, steps, &mut |row| rows.push(row));
            IndexedPath { steps: steps.into(), rows }
        };
        self.indexes().by_path.0.iter().position(|slot| *slot.get_or_init(index).steps == *steps).map(|at| at as u32)
    }

    #[inline]
    pub(super) fn rows_on_path(&self, slot: u32) -> &[u32] {
        let path = self.indexes.get().and_then(|indexes| indexes.by_path.0.get(slot as usize)?.get());
        path.map_or(&[], |path| &path.rows)
    }

    /// Visits, in document order, the rows that the steps lead to. Each step takes children or attributes.
    pub fn walk_path(&self, origin: u32, steps: &[TagRange], visit: &mut impl FnMut(u32)) {
        let [step, rest @ ..] = steps else { return visit(origin) };
        let (mut row, end) = (origin + 1, self.end(origin));
        while row < end {
            let shape = self.shape(row);
            if step.contains(shape.tag) {
                self.walk_path(row, rest, visit);
            }
            row += shape.size;
        }
    }
}
