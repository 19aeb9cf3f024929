//! The persistent list of values behind both stored sequences and arrays.
//!
//! A list is a *view*: a range of the slots of a buffer, which its copies and slices share. Most lists are *flat*, with
//! their values side by side. One that nothing shares is changed in place, at either end in constant time. Where a
//! change would have to copy or move a long list, it becomes a *rope* instead: a balanced tree of views, in which any
//! change takes logarithmic time. A rope that is read a lot makes a flat copy of itself.

mod arena;
mod buffer;
mod edit;
mod facts;
mod grow;
mod rope;

use std::ops::{Deref, Range};

use self::buffer::Buffer;
use crate::Value;

/// Copying a list of up to this many values costs less than making a rope of it.
const CHEAP_TO_COPY: usize = 128;

#[derive(Clone)]
pub struct List {
    buffer: Buffer,
    start: u32,
    len: u32,
}

impl List {
    /// A list of all that a flat buffer holds.
    #[inline]
    fn of(buffer: Buffer) -> List {
        let filled = buffer.filled();
        List { buffer, start: filled.start as u32, len: filled.len() as u32 }
    }

    #[inline]
    pub fn with_capacity(capacity: usize) -> List {
        List::of(Buffer::with_room(0, capacity))
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The slots of the buffer that this list sees.
    #[inline(always)]
    fn slots(&self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len()
    }

    /// The value at a zero-based index. Unlike indexing the slice, this does not flatten a rope.
    #[inline(always)]
    pub fn at(&self, index: usize) -> Option<&Value> {
        let slot = self.start as usize + Some(index).filter(|&index| index < self.len())?;
        self.buffer.get(slot).or_else(|| self.buffer.joined()?.at(slot))
    }

    /// As for a slice, but it does not flatten a rope.
    pub fn partition_point(&self, is_before: impl Fn(&Value) -> bool) -> usize {
        let Some(joined) = self.buffer.joined().filter(|joined| joined.flat().is_none()) else {
            return self[..].partition_point(is_before);
        };
        match self.parts_of(joined) {
            [Some(left), Some(right)] if left.last_value().is_some_and(&is_before) => {
                left.len() + right.partition_point(is_before)
            }
            [left, right] => left.or(right).map_or(0, |part| part.partition_point(is_before)),
        }
    }

    /// Unlike [`List::at`], this does not count as reading the rope, and so never leads to a flat copy.
    fn last_value(&self) -> Option<&Value> {
        let slot = self.slots().last()?;
        self.buffer.get(slot).or_else(|| self.buffer.joined()?.find(slot))
    }

    /// The values at a range of indexes, which must exist. They are not copied.
    #[inline]
    pub fn slice(&self, range: Range<usize>) -> List {
        debug_assert!(range.start <= range.end && range.end <= self.len());
        let slice = self.view(range);
        // Reading a view of a rope may flatten the whole rope, which a small part of it would not repay.
        match self.buffer.joined() {
            Some(joined) if slice.len() < joined.len() / 4 => slice.trimmed(),
            _ => slice,
        }
    }

    #[inline]
    fn view(&self, range: Range<usize>) -> List {
        List { buffer: self.buffer.clone(), start: self.start + range.start as u32, len: range.len() as u32 }
    }

    /// The values, which are moved rather than copied if nothing shares them.
    pub fn into_vec(mut self) -> Vec<Value> {
        if self.claim() { self.buffer.take_vec() } else { self.to_vec() }
    }

    /// The values as a slice that can be changed. They are copied first if they are shared.
    pub fn make_mut(&mut self) -> &mut [Value] {
        if !self.claim() {
            *self = self.copied(0, 0);
        }
        self.buffer.facts().set(None);
        self.buffer.values_mut().unwrap_or_default()
    }

    /// Equal for two lists that exist at the same time only if they hold the very same values.
    #[inline]
    pub fn identity(&self) -> (usize, u32, u32) {
        (self.buffer.address(), self.start, self.len)
    }

    /// Whether the list is flat and unshared. If so, its buffer then holds no value outside it.
    #[inline]
    fn claim(&mut self) -> bool {
        let is_own = self.buffer.is_unshared() && self.buffer.joined().is_none();
        if is_own && self.slots() != self.buffer.filled() {
            self.keep_facts_within(self.slots());
            self.buffer.keep_only(self.slots());
        }
        is_own
    }

    /// A flat copy, with this much spare room.
    fn copied(&self, before: usize, after: usize) -> List {
        let buffer = Buffer::with_room(before, self.len() + after);
        self.each_run(&mut |values| values.iter().for_each(|value| buffer.push(quick_clone(value))));
        List::of(buffer)
    }
}

/// A clone that makes no call for the commonest values.
#[inline(always)]
fn quick_clone(value: &Value) -> Value {
    match value {
        Value::Integer(n) => Value::Integer(*n),
        Value::Node(node) => Value::Node(node.clone()),
        other => other.clone(),
    }
}

impl Default for List {
    #[inline]
    fn default() -> List {
        List::with_capacity(0)
    }
}

/// This flattens a rope.
impl Deref for List {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        self.buffer.values(self.slots()).unwrap_or_else(|| self.flattened())
    }
}

impl From<Vec<Value>> for List {
    #[inline]
    fn from(values: Vec<Value>) -> List {
        List::of(Buffer::from_vec(values))
    }
}

impl Extend<Value> for List {
    #[inline]
    fn extend<I: IntoIterator<Item = Value>>(&mut self, values: I) {
        values.into_iter().for_each(|value| self.push(value));
    }
}

impl FromIterator<Value> for List {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> List {
        let values = values.into_iter();
        let mut list = List::with_capacity(values.size_hint().0.min(crate::MAX_ITEMS));
        list.extend(values);
        list
    }
}

#[cfg(test)]
mod tests;
