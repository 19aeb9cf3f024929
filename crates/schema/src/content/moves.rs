//! Which leaf may follow which, and what that does to the counters.

use super::{Model, Node};

/// A way from one leaf to the next. It leaves every particle below the pivot, and enters those above the next leaf.
#[derive(Clone, Copy)]
pub struct Move {
    pub pivot: u32,
    /// It starts another round of the pivot. Otherwise the pivot is a sequence, and it goes on to a later part of that.
    pub is_repeat: bool,
}

impl Model {
    /// The ways from one leaf to another, whatever the counts are.
    #[inline(always)]
    pub(super) fn moves(&self, from: u32, to: u32) -> impl Iterator<Item = Move> {
        let (last_depth, first_depth) = (self.node(from).last_depth, self.node(to).first_depth);
        // The nearest particle that holds both leaves, and its children that hold each.
        let (mut common, mut left, mut entered) = (from, from, to);
        while !(common..self.node(common).end).contains(&to) {
            (left, common) = (common, self.node(common).parent);
        }
        let goes_on = self.node(common).is_sequence && from < to && {
            while self.node(entered).parent != common {
                entered = self.node(entered).parent;
            }
            let (left, entered) = (self.node(left), self.node(entered));
            last_depth <= left.depth
                && first_depth <= entered.depth
                && entered.required_before == left.required_before + u32::from(left.min > 0)
        };
        let repeats = self
            .ancestry(common)
            .take_while(move |(_, node)| node.depth >= last_depth.max(first_depth))
            .filter(|(_, node)| node.max > 1)
            .map(|(pivot, _)| Move { pivot, is_repeat: true });
        goes_on.then_some(Move { pivot: common, is_repeat: false }).into_iter().chain(repeats)
    }

    /// A node and those above it.
    #[inline]
    pub(super) fn ancestry(&self, index: u32) -> impl Iterator<Item = (u32, &Node)> {
        let indexes = std::iter::successors(Some(index), |&index| (index > 0).then(|| self.node(index).parent));
        indexes.map(|index| (index, self.node(index)))
    }

    /// The particles from a leaf up that have counters, each with the index of its count.
    pub(super) fn counted_ancestry(&self, leaf: u32) -> impl Iterator<Item = (usize, &Node)> {
        let counted = self.ancestry(leaf).take_while(|(_, node)| node.counters > 0);
        counted.filter(|(_, node)| node.needs_counter()).map(|(_, node)| (usize::from(node.counters) - 1, node))
    }

    /// Whether the particles above a leaf have had enough rounds, leaving aside those with the first `kept` counters.
    pub(super) fn may_leave(&self, leaf: u32, counts: &[u64], kept: usize) -> bool {
        self.counted_ancestry(leaf).take_while(|(slot, _)| *slot >= kept).all(|(slot, node)| counts[slot] >= node.min)
    }

    /// Whether the counts allow a move from a leaf.
    pub(super) fn allows(&self, from: u32, counts: &[u64], step: Move) -> bool {
        let pivot = self.node(step.pivot);
        let kept = usize::from(pivot.counters);
        let is_spent = step.is_repeat && pivot.needs_counter() && counts[kept - 1] >= pivot.max;
        !is_spent && self.may_leave(from, counts, kept)
    }

    /// Updates the counts for a move to a leaf.
    pub(super) fn count(&self, counts: &mut [u64], step: Move) {
        let pivot = self.node(step.pivot);
        let kept = usize::from(pivot.counters);
        if step.is_repeat && pivot.needs_counter() {
            counts[kept - 1] = pivot.counted_up(counts[kept - 1]);
        }
        counts[kept..].fill(1);
    }

    /// Whether every continuation that `other` allows at a leaf is allowed by `counts` too.
    pub(super) fn covers(&self, leaf: u32, counts: &[u64], other: &[u64]) -> bool {
        self.counted_ancestry(leaf).all(|(slot, node)| match node.max {
            super::UNBOUNDED => counts[slot] >= other[slot],
            _ => counts[slot] == other[slot] || (node.min..other[slot]).contains(&counts[slot]),
        })
    }
}
