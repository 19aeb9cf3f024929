//! Ropes: lists that are made of two others, balanced as an AVL tree is. The flat lists at the bottom are its *leaves*.

use std::cell::{Cell, OnceCell};

use super::grow::End;
use super::{Buffer, CHEAP_TO_COPY, List};
use crate::{Value, limits};

/// Two leaves that have no more values than this together are copied into one.
const SMALL_LEAVES: usize = 48;

/// One node of a rope. Each half is a leaf or the whole of another node, and their heights differ by at most one.
pub(super) struct Joined {
    left: List,
    right: List,
    height: u32,
    /// How many steps down the tree reading has taken. Once that is as much work as a copy, a flat copy is made.
    steps: Cell<u32>,
    flat: OnceCell<List>,
}

impl Joined {
    pub fn len(&self) -> usize {
        self.left.len() + self.right.len()
    }

    pub fn halves(&self) -> (&List, &List) {
        (&self.left, &self.right)
    }

    /// The flat copy, if one has been made.
    pub fn flat(&self) -> Option<&List> {
        self.flat.get()
    }

    fn flatten(&self) -> &List {
        self.flat.get_or_init(|| {
            // If the copy goes over a limit, the run ends at its next check.
            let _ = limits::allocate(self.len() * size_of::<Value>());
            let buffer = Buffer::with_room(0, self.len());
            for half in [&self.left, &self.right] {
                half.each_run(&mut |values| values.iter().for_each(|value| buffer.push(super::quick_clone(value))));
            }
            List::of(buffer)
        })
    }

    /// Counts one walk down the tree, and tells whether it is time to use a flat copy instead.
    fn has_been_read_enough(&self) -> bool {
        self.steps.set(self.steps.get().saturating_add(self.height));
        self.steps.get() as usize > self.len() || self.flat().is_some()
    }

    #[inline(never)]
    pub fn at(&self, index: usize) -> Option<&Value> {
        if self.has_been_read_enough() { self.flatten().at(index) } else { self.find(index) }
    }

    /// Walks down the tree to a value.
    pub fn find(&self, mut index: usize) -> Option<&Value> {
        let mut node = self;
        loop {
            let half;
            (half, index) = index.checked_sub(node.left.len()).map_or((&node.left, index), |rest| (&node.right, rest));
            let Some(below) = half.buffer.joined() else { return half.at(index) };
            node = below;
        }
    }
}

impl List {
    fn height(&self) -> u32 {
        self.buffer.joined().map_or(0, |joined| joined.height)
    }

    #[cold]
    pub(super) fn flattened(&self) -> &[Value] {
        self.buffer.joined().map_or(&[], |joined| &joined.flatten()[self.slots()])
    }

    /// Visits the values in order, as the slices in which they are stored.
    pub(super) fn each_run(&self, visit: &mut impl FnMut(&[Value])) {
        match self.buffer.joined().filter(|joined| joined.flat().is_none()) {
            Some(joined) => self.parts_of(joined).into_iter().flatten().for_each(|part| part.each_run(visit)),
            None => visit(self),
        }
    }

    /// The views of a node's two halves that this view of the node covers.
    pub(super) fn parts_of(&self, joined: &Joined) -> [Option<List>; 2] {
        let (slots, middle) = (self.slots(), joined.left.len());
        [
            (slots.start < middle).then(|| joined.left.view(slots.start..slots.end.min(middle))),
            (slots.end > middle).then(|| joined.right.view(slots.start.saturating_sub(middle)..slots.end - middle)),
        ]
    }

    /// The same values as a leaf or as the whole of a node, so that they can be a half of another.
    pub(super) fn trimmed(self) -> List {
        let Some(joined) = self.buffer.joined() else { return self };
        if let Some(flat) = joined.flat() {
            return flat.view(self.slots());
        }
        if self.len() == joined.len() {
            return self;
        }
        let parts = self.parts_of(joined).into_iter().flatten().map(List::trimmed);
        parts.reduce(|left, right| List::balanced(left, right, false)).unwrap_or_default()
    }

    /// Like [`List::trimmed`], but it first flattens a rope on which enough work has been spent.
    pub(super) fn settle(&mut self) {
        if let Some(joined) = self.buffer.joined() {
            if joined.has_been_read_enough() {
                joined.flatten();
            }
            if joined.flat().is_some() || self.len() != joined.len() {
                *self = self.clone().trimmed();
            }
        }
    }

    /// One half of a rope, if it can be changed in place. The caller must keep the rope's own length right.
    pub(super) fn unshared_half(&mut self, end: End) -> Option<&mut List> {
        let len = self.len();
        let joined = self.buffer.unshared_joined().filter(|joined| joined.len() <= len && joined.flat().is_none())?;
        Some(if end == End::Front { &mut joined.left } else { &mut joined.right })
    }

    /// The halves of a whole node, or of a leaf that is cut in the middle. Those of an unshared node stay unshared.
    pub(super) fn into_halves(mut self) -> (List, List) {
        if let Some(Joined { left, right, .. }) = self.buffer.take_joined() {
            return (left, right);
        }
        match self.buffer.joined() {
            Some(joined) => (joined.left.clone(), joined.right.clone()),
            None => (self.view(0..self.len() / 2), self.view(self.len() / 2..self.len())),
        }
    }

    /// The values of both lists, in logarithmic time.
    pub(super) fn joined(left: List, right: List) -> List {
        if left.len() + right.len() <= CHEAP_TO_COPY {
            return left.copied_with(&right);
        }
        List::balanced(left.trimmed(), right.trimmed(), true)
    }

    /// Joins two trimmed lists of any heights. If `merges_leaves`, a small leaf is merged with its neighbour, so that
    /// adding values one by one does not give each a leaf of its own.
    pub(super) fn balanced(mut left: List, mut right: List, merges_leaves: bool) -> List {
        let is_small = |list: &List| merges_leaves && list.height() == 0 && list.len() < SMALL_LEAVES;
        let (left_height, right_height) = (left.height(), right.height());
        if left.is_empty() || right.is_empty() {
            if left.is_empty() { right } else { left }
        } else if left_height > right_height + u32::from(!is_small(&right)) {
            let (outer, inner) = left.into_halves();
            List::rotated(outer, List::balanced(inner, right, merges_leaves))
        } else if right_height > left_height + u32::from(!is_small(&left)) {
            let (inner, outer) = right.into_halves();
            List::rotated(List::balanced(left, inner, merges_leaves), outer)
        } else if is_small(&right) && left.absorb(End::Back, &mut right) {
            left
        } else if is_small(&left) && right.absorb(End::Front, &mut left) {
            right
        } else if merges_leaves && left.len() + right.len() <= SMALL_LEAVES {
            left.copied_with(&right)
        } else {
            List::node(left, right)
        }
    }

    /// Joins two lists whose heights differ by at most two.
    fn rotated(left: List, right: List) -> List {
        if left.height() > right.height() + 1 {
            let (outer, inner) = left.into_halves();
            if outer.height() >= inner.height() {
                return List::node(outer, List::node(inner, right));
            }
            let (inner_left, inner_right) = inner.into_halves();
            List::node(List::node(outer, inner_left), List::node(inner_right, right))
        } else if right.height() > left.height() + 1 {
            let (inner, outer) = right.into_halves();
            if outer.height() >= inner.height() {
                return List::node(List::node(left, inner), outer);
            }
            let (inner_left, inner_right) = inner.into_halves();
            List::node(List::node(left, inner_left), List::node(inner_right, outer))
        } else {
            List::node(left, right)
        }
    }

    #[inline]
    fn node(left: List, right: List) -> List {
        let (len, height) = (left.len + right.len, left.height().max(right.height()) + 1);
        let joined = Joined { left, right, height, steps: Cell::new(0), flat: OnceCell::new() };
        List { buffer: Buffer::of_joined(joined), start: 0, len }
    }

    #[cfg(test)]
    pub(super) fn depth(&self) -> usize {
        self.buffer.joined().map_or(0, |joined| 1 + joined.left.depth().max(joined.right.depth()))
    }
}
