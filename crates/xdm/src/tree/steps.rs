//! Several steps by name taken as one, such as `profile/interest/@category`.
//!
//! Such a path is walked without a stack. Once walks have cost about as much as an index would, the tree indexes what
//! the path reaches from every origin, and a walk then need not look at the tree at all.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::child_index::{Children, Finger, SOONER};
use super::{Cursor, Node, TagRange, Tree};

/// The most steps that a path may have.
pub const MAX_STEPS: usize = 16;
/// Walks are reported once their origins hold this many rows, so that threads rarely take the lock.
const BATCH: usize = 2048;
/// A path is indexed once its origins have held one in so many rows of the tree.
const ROWS_PER_WALKED: usize = 4;
/// How many paths a tree keeps track of.
const CAPACITY: usize = 4096;

#[derive(Default)]
pub(super) struct BySteps(Mutex<HashMap<Box<[TagRange]>, Usage>>);

#[derive(Default)]
struct Usage {
    walked: usize,
    index: Option<Arc<Children>>,
}

/// A path at one place in a query, made ready for the tree that it was last used on.
#[derive(Default)]
pub struct Steps {
    /// A tree that is large enough for an index is alone in its family.
    family: u64,
    /// Elements by name; the last may also be an attribute by name, or text. Empty if the tree lacks a name.
    tags: Vec<TagRange>,
    index: Option<Arc<Children>>,
    finger: Finger,
    unreported: usize,
    has_reported: bool,
}

impl Steps {
    #[inline(always)]
    pub fn is_for(&self, tree: &Tree) -> bool {
        self.family == tree.family
    }

    pub fn prepare(&mut self, tree: &Tree, tags: impl Iterator<Item = TagRange>) {
        self.tags.clear();
        self.tags.extend(tags);
        if self.tags.contains(&TagRange::NONE) {
            self.tags.clear();
        }
        (self.family, self.index, self.unreported) = (tree.family, None, 0);
    }

    /// The first row that the path leads to, and the cursor for the others.
    #[inline(always)]
    pub fn start(&mut self, origin: &Node) -> Option<(u32, Cursor)> {
        let (tree, last) = (Some(origin.tree()).filter(|_| origin.namespace() == 0)?, *self.tags.last()?);
        let (parent, row) = match self.index.as_ref().map(|index| index.of(tree, origin.row(), &self.finger)) {
            Some([]) => return None,
            Some(&[only]) => return Some((only, Cursor::SPENT)),
            Some(&[first, ..]) => (tree.parent(first)?, first),
            None if origin.row() == 0
                && let Some(mut cursor) = Cursor::on_path(origin, &self.tags) =>
            {
                return Some((cursor.next_row(tree)?, cursor));
            }
            None => self.walk(tree, origin.row())?,
        };
        Some((row, Cursor::below(parent, tree.end(row), self.tags.len() - 1, last)))
    }

    /// The first row and its parent.
    #[inline]
    fn walk(&mut self, tree: &Tree, origin: u32) -> Option<(u32, u32)> {
        self.unreported += tree.shape(origin).size as usize;
        if self.unreported >= BATCH {
            let is_first_of_run = !std::mem::replace(&mut self.has_reported, true);
            self.index = tree.report_walks(&self.tags, std::mem::take(&mut self.unreported), is_first_of_run);
        }
        tree.first_below(origin, origin + 1, &self.tags)
    }
}

impl Tree {
    /// The first row that `steps` lead to from `parent`, by way of its children from `row` on, and that row's parent.
    fn first_below(&self, mut parent: u32, mut row: u32, steps: &[TagRange]) -> Option<(u32, u32)> {
        let (mut end, mut depth) = (self.end(parent), 0);
        loop {
            let step = steps[depth];
            while row < end && !step.contains(self.shape(row).tag) {
                let has_passed_attributes = step.is_in_start_tag() && !self.shape(row).tag.is_in_start_tag();
                row = if has_passed_attributes { end } else { self.end(row) };
            }
            if row >= end {
                (depth, parent) = (depth.checked_sub(1)?, self.parent(parent)?);
                end = self.end(parent);
            } else if depth + 1 < steps.len() {
                (parent, end, depth) = (row, self.end(row), depth + 1);
                row += 1;
            } else {
                return Some((parent, row));
            }
        }
    }

    /// Goes on from where [`Tree::first_below`] stopped. The steps are read back from the names of the ancestors.
    pub(super) fn next_below(&self, mut parent: u32, mut row: u32, depth: usize, last: TagRange) -> Option<(u32, u32)> {
        let mut steps = [last; MAX_STEPS];
        for level in (0..=depth).rev() {
            if row < self.end(parent)
                && let Some(found) = self.first_below(parent, row, steps.get(level..=depth)?)
            {
                return Some(found);
            }
            steps[level.checked_sub(1)?] = TagRange::exactly(self.shape(parent).tag);
            (row, parent) = (self.end(parent), self.parent(parent)?);
        }
        None
    }

    /// Gives the index of the path, if it has one by now.
    #[cold]
    fn report_walks(&self, steps: &[TagRange], rows: usize, is_first_of_run: bool) -> Option<Arc<Children>> {
        let name = steps.first()?.name().filter(|_| self.shapes.len() >= BATCH)?;
        let mut paths = self.indexes().by_steps.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !paths.contains_key(steps) && paths.len() < CAPACITY {
            paths.insert(steps.into(), Usage::default());
        }
        let usage = paths.get_mut(steps)?;
        let enough = self.shapes.len() / ROWS_PER_WALKED;
        let is_repaid = usage.walked > if is_first_of_run { enough / SOONER } else { enough };
        // A large origin may be left after a few rows, so a few walks alone never pay for an index.
        usage.walked = usage.walked.saturating_add(rows.min(enough / SOONER / 4));
        if usage.index.is_none() && is_repaid {
            let mut pairs = Vec::new();
            for &first in self.by_name().named(name) {
                let Some(origin) = self.parent(first) else { continue };
                self.walk_path(first, &steps[1..], &mut |row| pairs.push((origin, row)));
            }
            usage.index = Some(Arc::new(Children::new(pairs)));
        }
        usage.index.clone()
    }
}
