//! The items behind one or more sequences.
//!
//! A shared buffer can still grow into its spare room, which no sequence sees. That keeps
//! `map:put($m, $k, ($m($k), $x))` linear, although the map holds the sequence while it is extended.
#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::rc::Rc;

use crate::Value;

#[derive(Clone)]
pub(super) struct Buffer(Rc<Items>);

struct Items(UnsafeCell<Vec<Value>>);

impl Drop for Items {
    /// Passes over the items that own nothing without a call for each.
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

    #[inline(always)]
    pub fn unshared(&mut self) -> Option<&mut Vec<Value>> {
        Rc::get_mut(&mut self.0).map(|items| items.0.get_mut())
    }

    /// Takes `item` as the one after the first `len`, if there is none yet and there is room.
    pub fn push_shared(&self, len: usize, item: &mut Value) -> bool {
        if !is_plain(item, &mut { MAX_VISITS }) {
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

const MAX_VISITS: usize = 128;

/// Whether a short search shows that the value holds no sequence. One that held this buffer would make a cycle.
fn is_plain(value: &Value, visits: &mut usize) -> bool {
    let Some(left) = visits.checked_sub(1) else { return false };
    *visits = left;
    match value {
        Value::Map(map) => map.values().all(|value| is_plain(value, visits)),
        _ => value.owns_nothing() || value.is_atomic() || matches!(value, Value::Node(_)),
    }
}
