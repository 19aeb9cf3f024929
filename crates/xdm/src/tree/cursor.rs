//! Walking the axes of a tree.

use super::{Axis, NO_ROW, Node, NodeKind, StepHistory, StepTags, TagRange, Tree};

/// How far a walk along an axis has come. It holds no reference to the tree, and advances by changing the row of a
/// [`Node`] that the caller holds, so a walk never touches a reference count.
#[derive(Clone, Copy, Debug)]
pub struct Cursor {
    next: u32,
    /// For a forward walk, the row where it stops. For `Preceding`, the row it started from. For `PrecedingSiblings`
    /// and `Below`, the parent of the node last found.
    end: u32,
    tags: TagRange,
    walk: Walk,
    /// For `Below`, how many steps come before the last.
    depth: u8,
    /// On an `-or-self` axis, whether the starting node passes the test and has yet to be returned.
    is_origin_pending: bool,
}

/// How a cursor gets from one node to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Walk {
    /// Jumps over each node's subtree to its next sibling.
    Siblings,
    /// Goes through an element's attributes.
    StartTag,
    /// Tests every row of a range, as for the descendant and following axes.
    Rows,
    /// Reads a range of the index of elements by name. `next` and `end` are positions in that index.
    Indexed,
    /// Reads the index of a path from the root. It needs no test, so `tags.first` holds the slot of that index.
    OnPath,
    /// Follows a path of several names; see [`Steps`](super::Steps).
    Below,
    Parent,
    Ancestors,
    PrecedingSiblings,
    Preceding,
    /// Reads the index of elements by name backwards, from before the position `next`, and leaves out the ancestors of
    /// the row `end`.
    IndexedPreceding,
}

/// Searches of fewer rows than this do not use the index.
const INDEX_THRESHOLD: u32 = 512;
/// An element with no more rows than this is scanned for its children.
const FEW_ROWS: u32 = 9;

impl Cursor {
    /// A cursor with no nodes left.
    pub(super) const SPENT: Cursor = Cursor::over(Walk::Siblings, 0..0, TagRange::NONE);

    #[inline]
    const fn over(walk: Walk, rows: std::ops::Range<u32>, tags: TagRange) -> Cursor {
        Cursor { next: rows.start, end: rows.end, tags, walk, depth: 0, is_origin_pending: false }
    }

    #[inline]
    pub(super) fn below(parent: u32, next: u32, depth: usize, last: TagRange) -> Cursor {
        Cursor { depth: depth as u8, ..Cursor::over(Walk::Below, next..parent, last) }
    }

    /// The cursor for the nodes on `axis` with one of `tags`. The namespace axis has no rows, so it is empty here.
    #[inline(always)]
    pub fn new(origin: &Node, axis: Axis, tags: TagRange) -> Cursor {
        let row = origin.row();
        let inside = || row + 1..if origin.namespace() == 0 { origin.tree().end(row) } else { 0 };
        match axis {
            Axis::Child => Cursor::over(Walk::Siblings, inside(), StepTags::from(tags).children),
            Axis::Attribute => Cursor::over(Walk::StartTag, inside(), StepTags::from(tags).attributes),
            Axis::AttributeOrChild => {
                Cursor::over(Walk::Siblings, inside(), tags.between(NodeKind::Document, NodeKind::Namespace))
            }
            _ => Cursor::on_other_axis(origin, axis, tags),
        }
    }

    /// The first child or attribute that passes `tags`, and the cursor for the rest. This does the work of
    /// [`Cursor::new`] and [`Cursor::advance`], but never passes the cursor to a call, so that it can stay in machine
    /// registers.
    #[inline(always)]
    pub fn start_inside(
        origin: &Node,
        is_attribute: bool,
        tags: &StepTags,
        history: &StepHistory,
    ) -> Option<(u32, Cursor)> {
        let tree = Some(origin.tree()).filter(|_| origin.namespace() == 0)?;
        let inside = origin.row() + 1..tree.end(origin.row());
        if is_attribute {
            let mut cursor = Cursor::over(Walk::StartTag, inside, tags.attributes);
            Some((cursor.next_in_start_tag(tree)?, cursor))
        } else if let Some(rows) = Cursor::indexed_children(origin, tags, history) {
            let (&first, rest) = rows.split_first()?;
            let rest = rest.first().zip(rest.last()).map_or(0..0, |(&next, &last)| next..last + 1);
            Some((first, Cursor::over(Walk::Siblings, rest, tags.children)))
        } else {
            let mut cursor = Cursor::over(Walk::Siblings, inside, tags.children);
            Some((cursor.next_sibling(tree)?, cursor))
        }
    }

    /// The first row of a walk over siblings, and the cursor for the rest.
    #[inline(always)]
    pub fn started(mut self, tree: &Tree) -> Option<(u32, Cursor)> {
        Some((self.next_sibling(tree)?, self))
    }

    /// The rows of the children with one of `tags`, if an index has them and is quicker than a scan.
    #[inline(always)]
    pub fn indexed_children<'t>(origin: &'t Node, tags: &StepTags, history: &StepHistory) -> Option<&'t [u32]> {
        let (tree, name) = (origin.tree(), tags.children.element_name()?);
        let is_worthwhile = origin.namespace() == 0 && tree.shape(origin.row()).size > FEW_ROWS;
        if is_worthwhile { tree.indexed_children(origin.row(), name, history) } else { None }
    }

    /// Among the children that pass `tags`, the one at a zero-based index, or the last if `index` is `None`.
    #[inline]
    pub fn nth_child(origin: &Node, index: Option<usize>, tags: &StepTags, history: &StepHistory) -> Option<u32> {
        let tree = Some(origin.tree()).filter(|_| origin.namespace() == 0)?;
        let inside = origin.row() + 1..tree.end(origin.row());
        if let Some(rows) = Cursor::indexed_children(origin, tags, history) {
            return index.map_or(rows.last(), |index| rows.get(index)).copied();
        }
        let mut cursor = Cursor::over(Walk::Siblings, inside, tags.children);
        let mut rows = std::iter::from_fn(|| cursor.next_sibling(tree));
        if let Some(index) = index { rows.nth(index) } else { rows.last() }
    }

    /// The cursor for the nodes that child steps lead to from `origin`, if an index has them.
    pub(super) fn on_path(origin: &Node, steps: &[TagRange]) -> Option<Cursor> {
        let tree = Some(origin.tree()).filter(|_| (origin.row(), origin.namespace()) == (0, 0))?;
        let slot = tree.index_path(steps)?;
        Some(Cursor::over(Walk::OnPath, 0..tree.rows_on_path(slot).len() as u32, TagRange { first: slot, len: 0 }))
    }

    fn on_other_axis(origin: &Node, axis: Axis, all_tags: TagRange) -> Cursor {
        let (tree, row) = (origin.tree(), origin.row());
        let tags = all_tags.between(NodeKind::Document, NodeKind::Attribute);
        let (parent, end) = match origin.namespace() {
            0 => (tree.places[row as usize].parent, tree.end(row)),
            _ => (row, row + 1),
        };
        let has_siblings = parent != NO_ROW && origin.kind() < NodeKind::Attribute;
        let cursor = match axis {
            Axis::Descendant | Axis::DescendantOrSelf => Cursor::over_rows(tree, row + 1..end, tags),
            Axis::DescendantAttribute => Cursor::over_rows(tree, row + 1..end, StepTags::from(all_tags).attributes),
            Axis::Following | Axis::FollowingOrSelf => Cursor::over_rows(tree, end..tree.end(0), tags),
            Axis::FollowingSibling | Axis::FollowingSiblingOrSelf if has_siblings => {
                Cursor::over(Walk::Siblings, end..tree.end(parent), tags)
            }
            Axis::PrecedingSibling | Axis::PrecedingSiblingOrSelf if has_siblings => {
                Cursor::over(Walk::PrecedingSiblings, row..parent, tags)
            }
            Axis::Preceding | Axis::PrecedingOrSelf => match tags.element_name().filter(|_| row >= INDEX_THRESHOLD) {
                Some(name) => {
                    let index = tree.by_name();
                    let before = index.named(name).partition_point(|&named| named < row) as u32;
                    Cursor::over(Walk::IndexedPreceding, index.starts[name as usize] + before..row, tags)
                }
                None => Cursor::over(Walk::Preceding, row..row, tags),
            },
            Axis::Parent => Cursor::over(Walk::Parent, parent..0, tags),
            Axis::Ancestor | Axis::AncestorOrSelf => {
                tree.prefetch_behind(parent);
                Cursor::over(Walk::Ancestors, parent..0, tags)
            }
            _ => Cursor::over(Walk::Rows, 0..0, tags),
        };
        Cursor { is_origin_pending: axis.includes_self() && all_tags.matches(origin), ..cursor }
    }

    fn over_rows(tree: &Tree, rows: std::ops::Range<u32>, tags: TagRange) -> Cursor {
        if tags.len == 0 {
            return Cursor::over(Walk::Rows, 0..0, tags);
        }
        let Some(name) = tags.element_name().filter(|_| rows.end - rows.start >= INDEX_THRESHOLD) else {
            return Cursor::over(Walk::Rows, rows, tags);
        };
        let index = tree.by_name();
        let (named, start) = (index.named(name), index.starts[name as usize]);
        let first_at = |row: u32| start + named.partition_point(|&named| named < row) as u32;
        Cursor::over(Walk::Indexed, first_at(rows.start)..first_at(rows.end), tags)
    }

    /// Moves `node`, which starts as the origin, to the next node on the axis. False at the end.
    #[inline(always)]
    pub fn advance(&mut self, node: &mut Node) -> bool {
        if self.is_origin_pending {
            self.is_origin_pending = false;
            return true;
        }
        let Some(row) = self.next_row(node.tree()) else { return false };
        node.move_to(row);
        true
    }

    /// How many nodes are left.
    #[inline(always)]
    pub fn count(mut self, tree: &Tree) -> usize {
        let rest = self.next as usize..self.end.max(self.next) as usize;
        usize::from(self.is_origin_pending)
            + match self.walk {
                Walk::Indexed | Walk::OnPath => rest.len(),
                Walk::IndexedPreceding => {
                    let before = self.rows_before(tree);
                    let ancestors = std::iter::successors(tree.parent(self.end), |&row| tree.parent(row));
                    let is_listed = |row: &u32| self.tags.contains(tree.shape(*row).tag) && before.last() >= Some(row);
                    before.len() - ancestors.filter(is_listed).count()
                }
                Walk::Rows => tree.shapes[rest].iter().filter(|shape| self.tags.contains(shape.tag)).count(),
                _ => std::iter::from_fn(|| self.next_row(tree)).count(),
            }
    }

    /// The part of the index that an [`Walk::IndexedPreceding`] has still to read.
    fn rows_before<'t>(&self, tree: &'t Tree) -> &'t [u32] {
        let (index, name) = (tree.by_name(), self.tags.name().unwrap_or_default());
        &index.rows[index.starts[name as usize] as usize..self.next as usize]
    }

    /// The rows that are left, if an index lists them.
    #[inline]
    pub fn listed<'t>(&self, tree: &'t Tree) -> Option<&'t [u32]> {
        let rows = match self.walk {
            Walk::Indexed if !self.is_origin_pending => &tree.by_name().rows,
            Walk::OnPath => tree.rows_on_path(self.tags.first),
            _ => return None,
        };
        rows.get(self.next as usize..self.end as usize)
    }

    #[inline(always)]
    pub(super) fn next_row(&mut self, tree: &Tree) -> Option<u32> {
        match self.walk {
            Walk::Siblings => self.next_sibling(tree),
            Walk::Rows => self.next_of_rows(tree),
            _ => self.next_row_of_other_walk(tree),
        }
    }

    #[inline(always)]
    fn next_of_rows(&mut self, tree: &Tree) -> Option<u32> {
        let rest = tree.shapes.get(self.next as usize..self.end as usize)?;
        self.next += rest.iter().position(|shape| self.tags.contains(shape.tag))? as u32 + 1;
        Some(self.next - 1)
    }

    #[inline(always)]
    fn next_in_start_tag(&mut self, tree: &Tree) -> Option<u32> {
        while self.next < self.end {
            let tag = tree.shapes.get(self.next as usize)?.tag;
            self.next += 1;
            if self.tags.contains(tag) {
                return Some(self.next - 1);
            }
            if !tag.is_in_start_tag() {
                self.end = 0;
            }
        }
        None
    }

    #[inline(always)]
    fn next_sibling(&mut self, tree: &Tree) -> Option<u32> {
        let (mut row, tags) = (self.next, self.tags);
        while row < self.end {
            let shape = tree.shape(row);
            if tags.contains(shape.tag) {
                self.next = row + shape.size;
                return Some(row);
            }
            row += shape.size;
        }
        None
    }

    #[inline(never)]
    fn next_row_of_other_walk(&mut self, tree: &Tree) -> Option<u32> {
        let tags = self.tags;
        let parent_of = |row: u32| tree.places[row as usize].parent;
        match self.walk {
            Walk::Siblings => self.next_sibling(tree),
            Walk::StartTag => self.next_in_start_tag(tree),
            Walk::Rows => self.next_of_rows(tree),
            Walk::Indexed | Walk::OnPath => {
                let rest = self.listed(tree)?;
                tree.prefetch_ahead(rest);
                rest.first().copied().inspect(|_| self.next += 1)
            }
            Walk::Below => {
                let (parent, row) = tree.next_below(self.end, self.next, self.depth.into(), tags)?;
                (self.next, self.end) = (tree.end(row), parent);
                Some(row)
            }
            Walk::Parent | Walk::Ancestors => loop {
                let row = Some(self.next).filter(|&row| row != NO_ROW)?;
                self.next = if self.walk == Walk::Parent { NO_ROW } else { parent_of(row) };
                if tags.contains(tree.shape(row).tag) {
                    return Some(row);
                }
            },
            Walk::PrecedingSiblings => loop {
                // The row before a node is its parent, or lies within its previous sibling.
                let mut row = Some(self.next - 1).filter(|&row| row != self.end)?;
                while parent_of(row) != self.end {
                    row = parent_of(row);
                }
                self.next = row;
                if tags.contains(tree.shape(row).tag) {
                    return Some(row);
                }
            },
            Walk::IndexedPreceding => {
                let before = self.rows_before(tree);
                let found = before.iter().rposition(|&row| tree.end(row) <= self.end)?;
                self.next -= (before.len() - found) as u32;
                Some(before[found])
            }
            Walk::Preceding => {
                let precedes = |&row: &u32| tags.contains(tree.shape(row).tag) && tree.end(row) <= self.end;
                self.next = (0..self.next).rev().find(precedes)?;
                Some(self.next)
            }
        }
    }
}
