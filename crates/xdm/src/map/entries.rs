//! A persistent hash table that keeps the order of insertion.

use crate::atomic::{key_hash, same_key};
use crate::vector::Vector;
use crate::{Value, drop_nested};

/// Up to this many entries are searched from the start and have no index.
const FLAT: usize = 8;

#[derive(Clone, Default)]
pub(super) struct Entries {
    /// If there is an index, a removed entry stays as one with an empty key.
    entries: Vector<(Value, Value)>,
    index: Option<Box<Index>>,
}

/// The free slot for a key that is absent, and its hash.
type Vacancy = (usize, u32);

/// An open-addressing hash table of positions in the entries.
#[derive(Clone)]
struct Index {
    slots: Vector<Slot>,
    removed: usize,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    hash: u32,
    /// One more than the entry's index; zero in a free slot.
    position: u32,
}

impl Drop for Entries {
    fn drop(&mut self) {
        drop_nested(std::mem::take(&mut self.entries));
    }
}

impl Entries {
    #[inline]
    pub fn distinct(entries: Vec<(Value, Value)>) -> Self {
        let mut table = Entries { entries: entries.into(), index: None };
        if table.entries.len() > FLAT {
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

    /// For entries of which none was removed.
    #[inline]
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.entries.iter(0..self.entries.len()).map(|(key, _)| key)
    }

    #[inline]
    pub fn value_at(&mut self, at: usize) -> &mut Value {
        &mut self.entries.get_mut(at).1
    }

    /// The index of the entry with `key`.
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

    /// Gives the index of the new entry.
    #[inline]
    pub fn add(&mut self, key: Value, vacancy: Vacancy) -> usize {
        self.entries.push((key, Value::Empty));
        self.index_last(vacancy);
        self.entries.len() - 1
    }

    fn index_last(&mut self, (free_slot, hash): Vacancy) {
        let len = self.entries.len();
        let Some(index) = &mut self.index else {
            if len > FLAT {
                self.reindex();
            }
            return;
        };
        *index.slots.get_mut(free_slot) = Slot { hash, position: len as u32 };
        // Growing at a point that the hash picks keeps every version of a shared map cheap to add to.
        let capacity = index.slots.len();
        if len > capacity / 4 * 3 || len > capacity / 2 && (hash.rotate_left(11) as usize) % capacity < 32 {
            index.slots = place(index.slots.iter(0..capacity).copied(), capacity * 2);
        }
    }

    pub fn remove(&mut self, at: usize) -> Value {
        let (_, value) = std::mem::take(self.entries.get_mut(at));
        match &mut self.index {
            Some(index) => {
                index.removed += 1;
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

    /// Drops removed entries and builds the index anew.
    fn reindex(&mut self) {
        if self.index.take().is_some_and(|index| index.removed > 0) {
            self.close_gaps();
        }
        let len = self.entries.len();
        if len > FLAT {
            let slots = self.live().map(|(at, (key, _))| Slot { hash: key_hash(key) as u32, position: at as u32 + 1 });
            self.index = Some(Box::new(Index { slots: place(slots, (len * 2).next_power_of_two()), removed: 0 }));
        }
    }

    #[inline]
    pub fn live(&self) -> impl Iterator<Item = (usize, &(Value, Value))> + Clone {
        self.entries.iter(0..self.entries.len()).enumerate().filter(|(_, (key, _))| !key.is_empty())
    }
}

fn place(slots: impl Iterator<Item = Slot>, capacity: usize) -> Vector<Slot> {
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
