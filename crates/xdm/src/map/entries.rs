//! The entries of a map: a list in the order of insertion and, once the list is long, a hash index into it.
//!
//! Both are [`Vector`]s, so a copy of a large map shares its storage with the original.

use std::cell::RefCell;

use crate::atomic::{key_hash, same_key};
use crate::types::{ItemType, Occurrence, Passed, Requirement};
use crate::vector::Vector;
use crate::{Value, drop_nested};

/// A map with up to this many entries has no hash index, since comparing a few keys is quicker than hashing one.
const MAX_UNINDEXED: usize = 8;

#[derive(Clone, Default)]
pub(super) struct Entries {
    /// Keys and values. The index refers to entries by position, so in an indexed map a removed entry leaves a gap: an
    /// entry whose key is the empty sequence.
    entries: Vector<(Value, Value)>,
    index: Option<Box<Index>>,
}

/// What a failed search learned, so that adding the key need not search again: the free slot of the index where the key
/// belongs, and the key's hash.
type Vacancy = (usize, u32);

/// An open-addressing hash table of positions in the entries.
#[derive(Clone)]
struct Index {
    slots: Vector<Slot>,
    /// How many gaps removals have left in the entries.
    removed: usize,
    /// How many of those gaps come before the first entry. They are room for entries that are added at the front.
    leading: usize,
    /// Which entries have passed a type check.
    passed: RefCell<Passed>,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    hash: u32,
    /// The entry's position, counted from 1, so that zero can mark a free slot.
    position: u32,
}

impl Drop for Entries {
    fn drop(&mut self) {
        drop_nested(std::mem::take(&mut self.entries));
    }
}

impl Entries {
    /// A table of entries whose keys the caller knows to be all different.
    #[inline]
    pub fn distinct(entries: Vec<(Value, Value)>) -> Self {
        let mut table = Entries { entries: entries.into(), index: None };
        if table.entries.len() > MAX_UNINDEXED {
            table.reindex();
        }
        table
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len() - self.index.as_ref().map_or(0, |index| index.removed)
    }

    #[inline]
    pub fn at(&self, at: usize) -> &(Value, Value) {
        self.entries.get(at)
    }

    /// The keys in order. Gaps are not skipped, so this is only for tables that nothing was removed from, such as
    /// layouts.
    #[inline]
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.entries.iter(0..self.entries.len()).map(|(key, _)| key)
    }

    #[inline]
    pub fn value_at(&mut self, at: usize) -> &mut Value {
        if let Some(index) = &mut self.index {
            index.passed.get_mut().note_change(at, |required, at| meets(self.entries.get(at), required));
        }
        &mut self.entries.get_mut(at).1
    }

    /// An entry that coercion to a map type would change or refuse.
    pub fn find_unfit(&self, ty: &ItemType) -> Option<&(Value, Value)> {
        let (required, mut all) = (Requirement { item: ty, occurrence: Occurrence::ONE }, 0..self.entries.len());
        let meets = |required: Requirement, at| meets(self.entries.get(at), required);
        let unfit = match &self.index {
            Some(index) => index.passed.borrow_mut().find_unfit(required, all, meets),
            None => all.find(|&at| !meets(required, at)),
        };
        unfit.map(|at| self.entries.get(at))
    }

    /// The position of the entry with `key`, or else what [`Entries::add`] needs to add it.
    #[inline]
    pub fn find(&self, key: &Value) -> Result<usize, Vacancy> {
        let Some(index) = &self.index else {
            let entries = self.entries.run_at(0);
            let found = match key {
                Value::String(_, text) => {
                    entries.iter().position(|(k, _)| matches!(k, Value::String(_, k) if k == text))
                }
                _ => entries.iter().position(|(k, _)| same_key(k, key)),
            };
            return found.ok_or((0, 0));
        };
        let (hash, mask) = (key_hash(key) as u32, index.slots.len() - 1);
        let mut at = hash as usize & mask;
        loop {
            let slot = index.slots.get(at);
            let Some(entry) = (slot.position as usize).checked_sub(1) else { return Err((at, hash)) };
            if slot.hash == hash && same_key(&self.entries.get(entry).0, key) {
                return Ok(entry);
            }
            at = (at + 1) & mask;
        }
    }

    /// Adds a key that [`Entries::find`] did not find, with the empty sequence as its value, and returns its position.
    #[inline]
    pub fn add(&mut self, key: Value, vacancy: Vacancy) -> usize {
        self.entries.push((key, Value::Empty));
        self.index_last(vacancy);
        self.entries.len() - 1
    }

    /// Adds an entry before all the others. Its key must be new.
    pub fn add_first(&mut self, key: Value, value: Value) {
        if self.index.as_ref().is_none_or(|index| index.leading == 0) {
            self.reindex_with_room(self.len() / 2 + 1);
        }
        // Gaps count towards how full the index is, so filling one never makes it too full.
        let (Err((free_slot, hash)), Some(index)) = (self.find(&key), &mut self.index) else { return };
        *index.slots.get_mut(free_slot) = Slot { hash, position: index.leading as u32 };
        (index.leading, index.removed) = (index.leading - 1, index.removed - 1);
        let at = index.leading;
        *self.value_at(at) = value;
        self.entries.get_mut(at).0 = key;
    }

    /// Enters the entry that was just pushed into the index, which is made or enlarged if need be.
    fn index_last(&mut self, (free_slot, hash): Vacancy) {
        let len = self.entries.len();
        let Some(index) = &mut self.index else {
            if len > MAX_UNINDEXED {
                self.reindex();
            }
            return;
        };
        *index.slots.get_mut(free_slot) = Slot { hash, position: len as u32 };
        // The index grows at three quarters full at the latest, and past half full for the few keys that the hash
        // picks. With one fixed threshold, a shared map just below it would be rehashed for every key that is added to
        // a copy of it. This way, a map has almost always grown before it gets there.
        let capacity = index.slots.len();
        if len > capacity / 4 * 3 || len > capacity / 2 && (hash.rotate_left(11) as usize) % capacity < 32 {
            index.slots = build_slots(index.slots.iter(0..capacity).copied(), capacity * 2);
        }
    }

    pub fn remove(&mut self, at: usize) -> Value {
        let (key, value) = std::mem::take(self.entries.get_mut(at));
        match &mut self.index {
            Some(index) => {
                index.free_slot_of(key_hash(&key) as u32, at);
                index.removed += 1;
                while index.leading < self.entries.len() && self.entries.get(index.leading).0.is_empty() {
                    index.leading += 1;
                }
                if index.removed > self.entries.len() / 2 {
                    self.reindex();
                }
            }
            None => self.close_gaps(),
        }
        value
    }

    fn close_gaps(&mut self) {
        self.entries = self.live().map(|(_, entry)| entry.clone()).collect::<Vec<_>>().into();
    }

    fn reindex(&mut self) {
        self.reindex_with_room(0);
    }

    /// Closes the gaps that removed entries left, leaves `room` new ones at the front, and builds the index again for
    /// the new positions.
    fn reindex_with_room(&mut self, room: usize) {
        if self.index.take().is_some_and(|index| index.removed > 0) {
            self.close_gaps();
        }
        if room > 0 {
            let gaps = std::iter::repeat_n(Default::default(), room);
            self.entries = gaps.chain(self.live().map(|(_, entry)| entry.clone())).collect::<Vec<_>>().into();
        }
        let len = self.entries.len();
        if len > MAX_UNINDEXED || room > 0 {
            let slots = self.live().map(|(at, (key, _))| Slot { hash: key_hash(key) as u32, position: at as u32 + 1 });
            let slots = build_slots(slots, (len * 2).next_power_of_two());
            self.index = Some(Box::new(Index { slots, removed: room, leading: room, passed: RefCell::default() }));
        }
    }

    /// The entries with their positions, skipping the gaps.
    #[inline]
    pub fn live(&self) -> impl Iterator<Item = (usize, &(Value, Value))> + Clone {
        let positions = self.index.as_ref().map_or(0, |index| index.leading)..self.entries.len();
        positions.clone().zip(self.entries.iter(positions)).filter(|(_, (key, _))| !key.is_empty())
    }
}

impl Index {
    /// Takes the entry at a position out of the index. Later slots of its probe chain move back into the hole, so that
    /// removing and adding keys leaves the chains no longer than they were.
    fn free_slot_of(&mut self, hash: u32, at: usize) {
        let mask = self.slots.len() - 1;
        let mut hole = hash as usize & mask;
        while self.slots.get(hole).position as usize != at + 1 {
            hole = (hole + 1) & mask;
        }
        let mut next = (hole + 1) & mask;
        while let slot @ Slot { position: 1.., .. } = *self.slots.get(next) {
            // A slot may not move to before the place that its hash picks.
            if next.wrapping_sub(slot.hash as usize) & mask >= next.wrapping_sub(hole) & mask {
                *self.slots.get_mut(hole) = slot;
                hole = next;
            }
            next = (next + 1) & mask;
        }
        *self.slots.get_mut(hole) = Slot::default();
    }
}

/// Whether an entry is a gap, or is one that coercion to the required map type would leave as it is.
fn meets((key, value): &(Value, Value), required: Requirement) -> bool {
    key.is_empty() || required.item.keeps_entry(key, value)
}

/// Builds a hash index of `capacity` slots, a power of two, from the slots that are in use.
fn build_slots(slots: impl Iterator<Item = Slot>, capacity: usize) -> Vector<Slot> {
    let mut table = vec![Slot::default(); capacity];
    for slot in slots.filter(|slot| slot.position != 0) {
        let mut at = slot.hash as usize & (capacity - 1);
        while table[at].position != 0 {
            at = (at + 1) & (capacity - 1);
        }
        table[at] = slot;
    }
    table.into()
}
