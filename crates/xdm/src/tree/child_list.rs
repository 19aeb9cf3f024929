//! Caches the children of an element that has many. Finding the nth child or counting siblings is otherwise a scan,
//! which makes a loop over them quadratic.

use std::cell::{Cell, Ref, RefCell};

use super::{Axis, Cursor, Node, NodeKind, StepTags, TagRange, Tree};

/// An element with fewer rows is scanned every time.
const WIDE: u32 = 256;

/// One step's cache of the children that pass its test. The list is built only when the step asks about the same parent
/// twice in a row.
#[derive(Default)]
pub struct ChildList {
    /// The parent that was last asked about: its tree's serial number, and its row.
    parent: Cell<(u64, u32)>,
    rows: RefCell<Option<Vec<u32>>>,
    /// The last count on the preceding axis: a tree's serial number, a row, and how many rows before that pass the test.
    counted: Cell<(u64, u32, usize)>,
}

impl ChildList {
    /// The rows of the children that pass `tags`, or `None` if the caller should scan. The cache does not record the
    /// test, so `tags` must be the same in every call for one tree.
    #[inline]
    pub fn of(&self, origin: &Node, tags: TagRange) -> Option<Ref<'_, [u32]>> {
        Some(origin.row()).filter(|_| origin.namespace() == 0).and_then(|row| self.of_row(origin.tree(), row, tags))
    }

    #[inline]
    fn of_row(&self, tree: &Tree, parent: u32, tags: TagRange) -> Option<Ref<'_, [u32]>> {
        if tree.shape(parent).size < WIDE {
            return None;
        }
        if self.parent.replace((tree.serial, parent)) != (tree.serial, parent) {
            self.rows.take();
            return None;
        }
        self.rows.borrow_mut().get_or_insert_with(|| {
            let mut rows = Vec::new();
            tree.walk_path(parent, &[StepTags::from(tags).children], &mut |row| rows.push(row));
            rows
        });
        Ref::filter_map(self.rows.borrow(), Option::as_deref).ok()
    }

    /// How many nodes on an axis have one of `tags`.
    #[inline(always)]
    pub fn count(&self, origin: &Node, axis: Axis, tags: TagRange) -> usize {
        let (tree, row) = (origin.tree(), origin.row());
        let siblings = || self.of_row(tree, tree.parent(row).filter(|_| origin.kind() < NodeKind::Attribute)?, tags);
        let listed = match axis {
            Axis::Child => self.of(origin, tags).map(|rows| rows.len()),
            Axis::PrecedingSibling => siblings().map(|rows| rows.partition_point(|&other| other < row)),
            Axis::FollowingSibling => siblings().map(|rows| rows.len() - rows.partition_point(|&other| other <= row)),
            Axis::Preceding if tags.element_name().is_none() && origin.namespace() == 0 => {
                Some(self.count_preceding(tree, row, StepTags::from(tags).children))
            }
            _ => None,
        };
        listed.unwrap_or_else(|| Cursor::new(origin, axis, tags).count(tree))
    }

    /// It counts on from the last row that was asked about, so numbering the nodes of a tree reads it only once.
    #[inline(never)]
    fn count_preceding(&self, tree: &Tree, row: u32, tags: TagRange) -> usize {
        let passes = |row: &u32| tags.contains(tree.shape(*row).tag);
        let before = match self.counted.get() {
            (serial, last, count) if serial == tree.serial && last <= row => count + (last..row).filter(passes).count(),
            (serial, last, count) if serial == tree.serial && last - row < row => {
                count - (row..last).filter(passes).count()
            }
            _ => (0..row).filter(passes).count(),
        };
        self.counted.set((tree.serial, row, before));
        before - std::iter::successors(tree.parent(row), |&row| tree.parent(row)).filter(passes).count()
    }
}
