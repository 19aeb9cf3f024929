//! Answers steps such as `item[@id = $x]` from an index of attribute values.
//!
//! Building the index reads the whole tree, which a single search would not repay. So searches scan at first, and an
//! attribute name is indexed once those scans have cost about as much as the index will.

use std::hash::BuildHasher;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::{Axis, Cursor, Node, TagRange, Tree};

/// An attribute name is indexed once scans have tested more elements than the tree's rows divided by this.
const ROWS_PER_TEST: usize = 16;
/// A subtree with fewer rows is always scanned.
const MIN_ROWS: u32 = 24;
/// If the index gives at most this many candidates, they are checked without asking whether a scan would be shorter.
const FEW_CANDIDATES: usize = 16;

#[derive(Default)]
pub(super) struct ByValue {
    /// How many elements scans have tested for this attribute so far.
    tests: AtomicUsize,
    /// The elements that have the attribute, by the hash of its value, in document order. Hashes can collide, so each
    /// is a candidate that still has to be checked.
    owners: OnceLock<Box<HashMap<u64, SmallVec<[u32; 4]>>>>,
}

/// A search of the form `a/b[@attribute = …]` or `descendant::a[@attribute = …]`, with its names resolved for one tree.
pub struct Search {
    pub is_descendant: bool,
    pub steps: SmallVec<[TagRange; 4]>,
    pub attribute: TagRange,
}

impl Search {
    /// Visits the rows that the search finds from `origin`, in document order. If `value` is `None`, the predicate is
    /// left out, and every row that the steps reach is visited.
    pub fn run(&self, origin: &Node, value: Option<&str>, visit: &mut impl FnMut(u32)) {
        let tree = origin.tree();
        let Some(name) = self.attribute.name().filter(|_| origin.namespace() == 0) else { return };
        let mut tests = 0;
        let mut test = |row: u32| {
            tests += 1;
            if value.is_none_or(|value| tree.start_tag_has(row, self.attribute, value)) {
                visit(row);
            }
        };
        let indexable = value.filter(|_| tree.shape(origin.row()).size >= MIN_ROWS);
        let candidates = indexable.and_then(|value| tree.owners_inside(origin.row(), name, value));
        let cursor = || match self.is_descendant {
            true => Some(Cursor::new(origin, Axis::Descendant, self.steps[0])),
            false => Cursor::on_path(origin, &self.steps),
        };
        if let Some(rows) = candidates
            && (rows.len() <= FEW_CANDIDATES || cursor().is_some_and(|cursor| rows.len() < cursor.count(tree)))
        {
            return rows.iter().copied().filter(|&row| self.leads_to(row, origin)).for_each(test);
        }
        match cursor() {
            Some(mut cursor) => std::iter::from_fn(|| cursor.next_row(tree)).for_each(test),
            None => tree.walk_path(origin.row(), &self.steps, &mut test),
        }
        if indexable.is_some() && candidates.is_none() {
            tree.report_tests(name, self.attribute, tests);
        }
    }

    /// Whether the steps lead from `origin` to `row`. It is checked backwards, through the row's ancestors.
    fn leads_to(&self, row: u32, origin: &Node) -> bool {
        let tree = origin.tree();
        let up = |row: u32, step: &TagRange| tree.parent(row).filter(|_| step.contains(tree.shape(row).tag));
        self.steps.iter().rev().try_fold(row, up).is_some_and(|start| self.is_descendant || start == origin.row())
    }
}

impl Tree {
    #[inline]
    fn start_tag_has(&self, row: u32, attribute: TagRange, value: &str) -> bool {
        let mut start_tag = (row + 1..self.end(row)).take_while(|&row| self.shape(row).tag.is_in_start_tag());
        start_tag.any(|row| attribute.contains(self.shape(row).tag) && self.text(row) == value)
    }

    /// The descendants of `origin` whose attribute `name` may have this value. `None` if that name is not indexed yet.
    #[inline]
    fn owners_inside(&self, origin: u32, name: u32, value: &str) -> Option<&[u32]> {
        let owners = self.indexes.get()?.by_value.get()?[name as usize].owners.get()?;
        let rows = owners.get(&owners.hasher().hash_one(value)).map_or(&[][..], |rows| rows);
        let rows = &rows[rows.partition_point(|&row| row <= origin)..];
        Some(&rows[..rows.partition_point(|&row| row < self.end(origin))])
    }

    /// Adds the elements that a scan tested to the attribute's count, and builds its index if the count is high enough.
    fn report_tests(&self, name: u32, attribute: TagRange, tests: usize) {
        let unindexed = || (0..self.names.len()).map(|_| ByValue::default()).collect();
        let threshold = self.shapes.len() / ROWS_PER_TEST;
        // In a small tree, the index would cost more than it could save.
        if threshold < FEW_CANDIDATES {
            return;
        }
        let index = &self.indexes().by_value.get_or_init(unindexed)[name as usize];
        if index.tests.fetch_add(tests, Ordering::Relaxed) > threshold {
            index.owners.get_or_init(|| {
                let mut owners: Box<HashMap<u64, SmallVec<_>>> = Box::default();
                for (row, _) in (0..).zip(&self.shapes).filter(|(_, shape)| attribute.contains(shape.tag)) {
                    let hash = owners.hasher().hash_one(self.text(row));
                    owners.entry(hash).or_default().extend(self.parent(row));
                }
                owners
            });
        }
    }
}
