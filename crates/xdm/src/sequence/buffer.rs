//! The storage of a sequence's items, which its copies and slices share.
//!
//! Each sequence sees only its own range of the buffer, so an item can be added in the unused capacity at the end even
//! while the buffer is shared. That keeps `map:put($m, $k, ($m($k), $x))` in a loop linear: the map still holds the old
//! sequence while it is extended.
#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::rc::Rc;

use crate::Value;

#[derive(Clone)]
pub(super) struct Buffer(Rc<Items>);

struct Items(UnsafeCell<Vec<Value>>);

impl Drop for Items {
    /// Dropping the `Vec` would call `drop` for every item. `Value::clear` skips numbers and the like with one
    /// comparison.
    fn drop(&mut self) {
        let items = self.0.get_mut();
        items.iter_mut().for_each(Value::clear);
        // SAFETY: shortening is always sound, and the items own nothing by now.
        unsafe { items.set_len(0) }
    }
}

impl Buffer {
    #[inline]
    pub fn new(items: Vec<Value>) -> Self {
        Buffer(Rc::new(Items(items.into())))
    }

    #[inline(always)]
    pub fn items(&self) -> &[Value] {
        // SAFETY: while the buffer is shared, its items neither move nor change. The `Vec` itself is borrowed only
        // within these methods, which do not call each other.
        unsafe { (*self.0.0.get()).as_slice() }
    }

    /// The items, to be changed freely, if no other sequence shares the buffer.
    #[inline(always)]
    pub fn unshared(&mut self) -> Option<&mut Vec<Value>> {
        Rc::get_mut(&mut self.0).map(|items| items.0.get_mut())
    }

    /// Moves `item` to the end of a buffer that may be shared, for a sequence that ends at index `len`. Returns false,
    /// and leaves `item` alone, if another sequence has already appended there, if the buffer would have to move, or if
    /// the item might refer back to this buffer.
    pub fn push_shared(&self, len: usize, item: &mut Value) -> bool {
        if !holds_no_sequence(item, &mut { MAX_VISITS }) {
            return false;
        }
        // SAFETY: as in `items`. A push within the capacity touches only the length and the new item's place.
        let items = unsafe { &mut *self.0.0.get() };
        let has_room = items.len() == len && len < items.capacity();
        if has_room {
            items.push(item.take());
        }
        has_room
    }
}

/// How many nested values [`holds_no_sequence`] looks at before it gives up, so that an append stays O(1).
const MAX_VISITS: usize = 128;

/// Whether the value is certain to hold no sequence, at any depth. A value that held this buffer would, once stored in
/// it, make a reference cycle that is never freed. `visits` is how many more values may be looked at.
fn holds_no_sequence(value: &Value, visits: &mut usize) -> bool {
    let Some(left) = visits.checked_sub(1) else { return false };
    *visits = left;
    match value {
        Value::Map(map) => map.values().all(|value| holds_no_sequence(value, visits)),
        _ => value.owns_nothing() || value.is_atomic() || matches!(value, Value::Node(_)),
    }
}
