//! Replacing, inserting and removing values inside a list. Each index must be in range.

use super::grow::End;
use super::{CHEAP_TO_COPY, List};
use crate::Value;

/// A shared leaf of a rope is halved until it is no longer than this, and then copied.
const COPIED_LEAF: usize = 32;
/// To make or close a gap in an unshared list, at most this many values are moved. A longer list is halved instead.
const MAX_MOVED: usize = 512;

impl List {
    #[inline]
    pub fn set(&mut self, index: usize, value: Value) {
        self.settle();
        match self.unshared_value(index) {
            Some(slot) => slot.set(value),
            None => self.edit(index, usize::MAX, |leaf, index| {
                leaf.unshared_value(index).into_iter().for_each(|slot| *slot = value.clone())
            }),
        }
    }

    /// The value at an index, if nothing else can see a change to it.
    #[inline]
    fn unshared_value(&mut self, index: usize) -> Option<&mut Value> {
        if !self.buffer.is_unshared() {
            return None;
        }
        let slot = self.start as usize + index;
        let Some(middle) = self.buffer.joined().map(|joined| joined.halves().0.len()) else {
            self.note_change(slot);
            let front = self.buffer.filled().start;
            return self.buffer.values_mut()?.get_mut(slot - front);
        };
        self.buffer.facts().set(None);
        match index.checked_sub(middle) {
            Some(rest) => self.unshared_half(End::Back)?.unshared_value(rest),
            None => self.unshared_half(End::Front)?.unshared_value(index),
        }
    }

    pub fn insert(&mut self, index: usize, value: Value) {
        match index {
            0 => return self.push_front(value),
            _ if index == self.len() => return self.push(value),
            _ => self.settle(),
        }
        self.edit(index, MAX_MOVED, |leaf, index| {
            // The value goes in at the nearer end, and changes places with those between there and its index.
            if index < leaf.len() / 2 {
                leaf.push_front(value);
                leaf.keep_facts_within(leaf.start as usize + index + 1..usize::MAX);
                leaf.buffer.values_mut().into_iter().for_each(|values| values[..=index].rotate_left(1));
            } else {
                leaf.push(value);
                leaf.keep_facts_within(0..leaf.start as usize + index);
                leaf.buffer.values_mut().into_iter().for_each(|values| values[index..].rotate_right(1));
            }
        });
    }

    pub fn remove(&mut self, index: usize) {
        match index {
            0 => return *self = self.slice(1..self.len()),
            _ if index + 1 == self.len() => return *self = self.slice(0..index),
            _ => self.settle(),
        }
        self.edit(index, MAX_MOVED, |leaf, index| {
            // The value is moved to the nearer end, and the view then leaves it out.
            if index < leaf.len() / 2 {
                leaf.keep_facts_within(leaf.start as usize + index + 1..usize::MAX);
                leaf.buffer.values_mut().into_iter().for_each(|values| values[..=index].rotate_right(1));
                leaf.start += 1;
            } else {
                leaf.keep_facts_within(0..leaf.start as usize + index);
                leaf.buffer.values_mut().into_iter().for_each(|values| values[index..].rotate_left(1));
            }
            leaf.len -= 1;
        });
    }

    /// Calls `change` on a flat, unshared part of the list, with the index within that part. The index is at most
    /// `max_distance` from an end of it. The list must be trimmed.
    #[inline(never)]
    fn edit(&mut self, index: usize, max_distance: usize, change: impl FnOnce(&mut List, usize)) {
        if self.len() <= CHEAP_TO_COPY && !self.claim() {
            *self = self.copied(0, 1);
        }
        *self = std::mem::take(self).edited(index, max_distance, change);
    }

    fn edited(mut self, index: usize, max_distance: usize, change: impl FnOnce(&mut List, usize)) -> List {
        if self.len() <= COPIED_LEAF && !self.claim() {
            self = self.copied(0, 1);
        }
        if index.min(self.len() - index) <= max_distance && self.claim() {
            change(&mut self, index);
            return self;
        }
        let (left, right) = self.into_halves();
        match index.checked_sub(left.len()) {
            Some(rest) => List::balanced(left, right.edited(rest, max_distance, change), false),
            None => List::balanced(left.edited(index, max_distance, change), right, false),
        }
    }
}
