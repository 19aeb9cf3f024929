//! Maps and records.

use std::rc::Rc;
use std::sync::Arc;

use crate::atomic::{key_hash, same_key};
use crate::types::RecordType;
use crate::vector::Vector;
use crate::{Str, Value, drop_nested};

/// One thread's hold on a record type, so that copying a record touches no count that other threads share.
pub(crate) struct LocalRecordType(pub Arc<RecordType>);

/// Maps of up to this many entries are searched from the start and have no index.
const FLAT: usize = 8;

/// Entries in insertion order. A change is made in place if the map has one owner, else on copies of a few
/// short paths. Keys must be single atomic items.
#[derive(Clone, Default)]
pub struct Map(Rc<Table>);

#[derive(Clone, Default)]
struct Table {
    /// In an indexed map, a removed entry stays as one with an empty key.
    entries: Vector<(Value, Value)>,
    index: Option<Box<Index>>,
    record: Option<Rc<LocalRecordType>>,
}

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

impl Drop for Table {
    fn drop(&mut self) {
        drop_nested(std::mem::take(&mut self.entries));
    }
}

impl Table {
    /// The index of the entry with `key`, or else the free slot for it and its hash.
    #[inline]
    fn find(&self, key: &Value) -> Result<usize, (usize, u32)> {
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

    fn add(&mut self, key: Value, value: Value, (free_slot, hash): (usize, u32)) {
        self.entries.push((key, value));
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

    /// Drops removed entries and builds the index anew.
    fn reindex(&mut self) {
        if self.index.take().is_some_and(|index| index.removed > 0) {
            self.entries = self.live().cloned().collect::<Vec<_>>().into();
        }
        let len = self.entries.len();
        if len > FLAT {
            let slots =
                (self.live().zip(1..)).map(|((key, _), position)| Slot { hash: key_hash(key) as u32, position });
            self.index = Some(Box::new(Index { slots: place(slots, (len * 2).next_power_of_two()), removed: 0 }));
        }
    }

    #[inline]
    fn live(&self) -> impl Iterator<Item = &(Value, Value)> + Clone {
        self.entries.iter(0..self.entries.len()).filter(|(key, _)| !key.is_empty())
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

impl Map {
    pub fn new() -> Self {
        Map::default()
    }

    /// A map of entries whose keys are known to differ.
    #[inline]
    pub fn from_distinct(entries: Vec<(Value, Value)>) -> Self {
        let mut table = Table { entries: entries.into(), index: None, record: None };
        if table.entries.len() > FLAT {
            table.reindex();
        }
        Map(Rc::new(table))
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.entries.len() - self.0.index.as_ref().map_or(0, |index| index.removed)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, key: &Value) -> Option<&Value> {
        self.0.find(key).ok().map(|at| &self.0.entries.get(at).1)
    }

    /// The value for a string key.
    pub fn field(&self, name: &str) -> Option<&Value> {
        self.get(&Str::from(name).into())
    }

    /// The value for `key`, to be changed, and whether it was there. A new entry holds the empty sequence.
    pub fn entry(&mut self, key: Value) -> (&mut Value, bool) {
        let table = self.edit();
        match table.find(&key) {
            Ok(at) => (&mut table.entries.get_mut(at).1, true),
            Err(free) => {
                table.add(key, Value::Empty, free);
                (&mut table.entries.get_mut(table.entries.len() - 1).1, false)
            }
        }
    }

    /// Adds or replaces an entry, and returns the value replaced.
    pub fn insert(&mut self, key: Value, value: Value) -> Option<Value> {
        let table = self.edit();
        match table.find(&key) {
            Ok(at) => Some(std::mem::replace(&mut table.entries.get_mut(at).1, value)),
            Err(free) => {
                table.add(key, value, free);
                None
            }
        }
    }

    pub fn remove(&mut self, key: &Value) -> Option<Value> {
        let at = self.0.find(key).ok()?;
        let table = self.edit();
        let (_, value) = std::mem::take(table.entries.get_mut(at));
        match &mut table.index {
            Some(index) => {
                index.removed += 1;
                if index.removed > table.entries.len() / 2 {
                    table.reindex();
                }
            }
            None => table.entries = table.live().cloned().collect::<Vec<_>>().into(),
        }
        Some(value)
    }

    /// The table, unshared. A changed record is a plain map.
    #[inline]
    fn edit(&mut self) -> &mut Table {
        let table = Rc::make_mut(&mut self.0);
        table.record = None;
        table
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&Value, &Value)> + Clone {
        self.0.live().map(|(key, value)| (key, value))
    }

    pub fn keys(&self) -> impl Iterator<Item = &Value> + Clone {
        self.iter().map(|(key, _)| key)
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> + Clone {
        self.iter().map(|(_, value)| value)
    }

    /// The entry with `key`, and a number that orders it among the others.
    pub(crate) fn locate(&self, key: &Value) -> Option<(usize, &(Value, Value))> {
        self.0.find(key).ok().map(|at| (at, self.0.entries.get(at)))
    }

    /// Every entry, with the number that [`Map::locate`] gives it.
    pub(crate) fn located(&self) -> impl Iterator<Item = (usize, &(Value, Value))> {
        self.0.entries.iter(0..self.0.entries.len()).enumerate().filter(|(_, (key, _))| !key.is_empty())
    }

    /// The type annotation, if the map is a record.
    #[inline]
    pub fn record_type(&self) -> Option<&Arc<RecordType>> {
        self.0.record.as_ref().map(|local| &local.0)
    }

    pub(crate) fn annotated(mut self, record: Rc<LocalRecordType>) -> Map {
        self.edit().record = Some(record);
        self
    }

    /// The same entries as a plain map.
    pub fn without_record_type(mut self) -> Map {
        if self.0.record.is_some() {
            self.edit();
        }
        self
    }

    /// Equal for two maps only if they are the same map.
    pub fn identity(&self) -> usize {
        Rc::as_ptr(&self.0) as usize
    }
}

/// Of entries with the same key, the last gives the value and the first the position.
impl<K: Into<Value>, V: Into<Value>> FromIterator<(K, V)> for Map {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Map::new();
        for (key, value) in entries {
            map.insert(key.into(), value.into());
        }
        map
    }
}
