//! Evaluates a path of names, such as `profile/interest/@category`, as one step. The node that it starts from is its
//! *origin*.
//!
//! At first the path is walked through the tree. Once those walks have cost about as much as an index would, the tree
//! builds a table of what the path reaches from every origin, and the first result is then a lookup.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::child_index::{Children, REPEAT_RUN_DISCOUNT, StepHistory};
use super::{Cursor, Node, TagRange, Tree};

/// The most steps that a path may have.
pub const MAX_STEPS: usize = 16;
/// The cost of a walk is taken to be the number of rows under its origin. A step adds its costs to the tree's count
/// only once they reach this, because that count is behind a lock that threads share.
const BATCH: usize = 2048;
/// A path is indexed once the cost of its walks exceeds the tree's rows divided by this.
const ROWS_PER_WALKED: usize = 4;
/// How many paths a tree keeps track of.
const CAPACITY: usize = 4096;

#[derive(Default)]
pub(super) struct BySteps(Mutex<HashMap<Box<[TagRange]>, Usage>>);

/// What the walks along one path have cost so far, and its index once it has one.
#[derive(Default)]
struct Usage {
    walked: usize,
    index: Option<Arc<Children>>,
}

/// One path of a query, with its names resolved for the tree that it was last used on.
#[derive(Default)]
pub struct Steps {
    /// The [`Tree::family`] that `tags` were resolved for. It also tells whether `index` applies, since a tree large
    /// enough to be indexed shares its family with no other.
    family: u64,
    /// The test of each step: an element name, or in the last step also an attribute name or `text()`. Empty if one of
    /// the names does not occur in the tree, so that the path finds nothing.
    tags: Vec<TagRange>,
    index: Option<Arc<Children>>,
    history: StepHistory,
    /// The cost of the walks that have not yet been added to the tree's count.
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
        let (parent, row) = match self.index.as_ref().map(|index| index.of(tree, origin.row(), &self.history)) {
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

    /// Finds the path's first row and that row's parent without an index, and records the cost.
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
    /// Searches below `parent`, starting at its child `row`, for the first row that `steps` lead to. Returns the parent
    /// of the row found, and that row.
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

    /// Finds the next match after one that [`Tree::first_below`] found under `parent`, starting at `row`. A cursor has
    /// room for only the last step's test, so the `depth` earlier ones are recovered from the names of the ancestors.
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

    /// Adds `rows` to the cost of a path's walks, and builds its index if that is now worthwhile. Returns the index, if
    /// any.
    #[cold]
    fn report_walks(&self, steps: &[TagRange], rows: usize, is_first_of_run: bool) -> Option<Arc<Children>> {
        let name = steps.first()?.name().filter(|_| self.shapes.len() >= BATCH)?;
        let mut paths = self.indexes().by_steps.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !paths.contains_key(steps) && paths.len() < CAPACITY {
            paths.insert(steps.into(), Usage::default());
        }
        let usage = paths.get_mut(steps)?;
        let enough = self.shapes.len() / ROWS_PER_WALKED;
        let is_repaid = usage.walked > if is_first_of_run { enough / REPEAT_RUN_DISCOUNT } else { enough };
        // A walk may stop long before the end of a large origin, so each report is capped. A few walks alone then never
        // cause an index to be built.
        usage.walked = usage.walked.saturating_add(rows.min(enough / REPEAT_RUN_DISCOUNT / 4));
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
