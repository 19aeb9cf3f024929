//! Adding values at the ends of a list, in place wherever that is possible.

use super::{Buffer, CHEAP_TO_COPY, List, quick_clone};
use crate::Value;

/// From this length on, a shared list that has to be copied in order to grow gets spare room for more additions.
const MIN_LEN_FOR_SPARE_ROOM: usize = 16;
/// A longer list that is shared is joined on, not copied. Otherwise cutting a list and joining its parts would be linear.
const MAX_COPIED: usize = 256;
/// How many values are looked at in order to rule out a cycle.
const MAX_VISITS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Front,
    Back,
}

impl List {
    /// Adds what `make` gives, if that needs no copy and no allocation. It is then made in place.
    #[inline(always)]
    pub fn try_push(&mut self, make: impl FnOnce() -> Value) -> bool {
        let is_pushed = self.buffer.try_push(self.slots().end, make);
        self.len += u32::from(is_pushed);
        is_pushed
    }

    #[inline]
    pub fn push(&mut self, value: Value) {
        let mut value = std::mem::ManuallyDrop::new(value);
        if !self.try_push(|| value.take()) {
            self.add_one(End::Back, value.take());
        }
    }

    pub fn push_front(&mut self, value: Value) {
        self.add_one(End::Front, value);
    }

    #[inline(never)]
    fn add_one(&mut self, end: End, mut value: Value) {
        if self.take_in_place(end, std::slice::from_mut(&mut value)) {
            return;
        }
        if self.len() < CHEAP_TO_COPY {
            *self = if end == End::Front { self.copied(1, 0) } else { self.copied(0, 1) };
            return self.add(end, std::iter::once(value));
        }
        let (all, one) = (std::mem::take(self), List::from_iter([value]));
        *self = if end == End::Front { List::joined(one, all) } else { List::joined(all, one) };
    }

    /// Adds the values of `other` at the end. The shorter of the two is the one that is moved or copied, if any.
    pub fn append(&mut self, mut other: List) {
        if other.len() > self.len().max(MIN_LEN_FOR_SPARE_ROOM) && other.absorb(End::Front, self) {
            *self = other;
        } else if other.len() > self.len().max(CHEAP_TO_COPY) || !self.absorb(End::Back, &mut other) {
            *self = List::joined(std::mem::take(self), other);
        }
    }

    /// Both lists in a new flat one.
    pub(super) fn copied_with(&self, other: &List) -> List {
        let mut both = self.copied(0, other.len());
        both.add(End::Back, other.iter().map(quick_clone));
        both
    }

    /// Adds the values of `other` at one end, if that can be done in place. `other` is then only fit to be dropped.
    pub(super) fn absorb(&mut self, end: End, other: &mut List) -> bool {
        if other.claim() {
            return self.take_in_place(end, other.buffer.values_mut().unwrap_or_default());
        }
        let may_fit = other.len() <= if self.buffer.is_unshared() { MAX_COPIED } else { MAX_VISITS };
        let Some(leaf) = may_fit.then(|| self.with_room(end, other)).flatten() else { return false };
        leaf.add(end, other.iter().map(quick_clone));
        self.count_added(end, other.len());
        true
    }

    fn take_in_place(&mut self, end: End, values: &mut [Value]) -> bool {
        let Some(leaf) = self.with_room(end, values) else { return false };
        leaf.add(end, values.iter_mut().map(Value::take));
        self.count_added(end, values.len());
        true
    }

    /// The flat list at one end of this one, with room made there for `values`. `None` if that would cost too much.
    fn with_room(&mut self, end: End, values: &[Value]) -> Option<&mut List> {
        if self.buffer.joined().is_some() {
            return self.unshared_half(end)?.with_room(end, values);
        }
        let (count, filled, is_own) = (values.len(), self.slots(), self.claim());
        let (before, after) = (self.buffer.filled().start, self.buffer.room_after());
        // Growing in proportion to the length makes a run of additions take linear time. The other end keeps its room.
        let (len, wanted) = (self.len(), count.max(self.len() / 2).max(if is_own { self.len() } else { 0 }));
        let (has_room, new_room) = match end {
            End::Front => (before >= count, (wanted, after.min(len))),
            End::Back => (after >= count, (before.min(len), wanted)),
        };
        if is_own {
            if !has_room {
                self.buffer.relocate(new_room.0, new_room.1);
                self.start = new_room.0 as u32;
            }
            return Some(self);
        }
        let touches_room = match end {
            End::Front => filled.start == before,
            End::Back => filled.end == self.buffer.filled().end,
        };
        if !touches_room || !self.can_hold_while_shared(values) {
            return None;
        }
        // Only one list may outgrow a buffer by copying it. If many did, each would pay for the whole length.
        if !has_room {
            (len >= MIN_LEN_FOR_SPARE_ROOM && self.buffer.outgrow()).then_some(())?;
            *self = self.copied(new_room.0, new_room.1);
        }
        Some(self)
    }

    /// Adds values to a flat list that has room for them.
    #[inline]
    fn add(&mut self, end: End, values: impl DoubleEndedIterator<Item = Value> + ExactSizeIterator) {
        let count = values.len() as u32;
        match end {
            End::Back => values.for_each(|value| self.buffer.push(value)),
            End::Front => {
                values.rev().for_each(|value| self.buffer.push_front(value));
                self.start -= count;
            }
        }
        self.len += count;
    }

    /// Brings the lengths along one edge of a rope up to date, once the leaf at its end has grown.
    fn count_added(&mut self, end: End, count: usize) {
        let mut list = self;
        while list.buffer.joined().is_some() {
            list.len += count as u32;
            if end == End::Front {
                list.buffer.facts().set(None);
            }
            let Some(half) = list.unshared_half(end) else { return };
            list = half;
        }
    }

    /// Whether a short search shows that none of `values` holds this buffer. One that did would keep the buffer alive
    /// for ever if it were stored there.
    fn can_hold_while_shared(&self, values: &[Value]) -> bool {
        let mut visits = MAX_VISITS;
        values.iter().all(|value| is_apart_from(&self.buffer, value, &mut visits))
    }
}

fn is_apart_from(buffer: &Buffer, value: &Value, visits: &mut usize) -> bool {
    let Some(left) = visits.checked_sub(1) else { return false };
    *visits = left;
    let other = match value {
        Value::Map(map) => return map.values().all(|value| is_apart_from(buffer, value, visits)),
        Value::Sequence(items) => &items.buffer,
        Value::Array(array) => &array.members().buffer,
        _ => return value.owns_nothing() || value.is_atomic() || matches!(value, Value::Node(_)),
    };
    // A buffer keeps all its values alive, and not just those in one view of it.
    let values =
        other.values(other.filled()).filter(|_| other.joined().is_none() && other.address() != buffer.address());
    values.is_some_and(|values| values.iter().all(|value| is_apart_from(buffer, value, visits)))
}
