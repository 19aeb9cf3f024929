//! Maps and records.

mod entries;
mod layout;

use std::rc::Rc;
use std::sync::Arc;

use self::entries::Entries;
pub use self::layout::Layout;
use self::layout::Row;
use crate::types::{ItemType, RecordType};
use crate::{Str, Value};

/// A record type as the records of one thread refer to it. They count references to this wrapper with `Rc`, so copying
/// a record never touches the atomic count of the shared type.
pub(crate) struct LocalRecordType {
    pub shared: Arc<RecordType>,
    pub fields: Layout,
}

/// A map, which keeps its entries in the order of insertion. Keys must be single atomic items.
///
/// A map with one owner changes in place. Changing a shared map copies only the small parts of its storage that lead to
/// the entry.
#[derive(Clone)]
pub struct Map(Form);

#[derive(Clone)]
enum Form {
    /// The map has keys of its own.
    Own(Rc<Table>),
    /// The map shares its keys with others, as a [`Layout`], and stores only its values.
    LaidOut(Rc<Row>),
}

#[derive(Clone)]
struct Table {
    entries: Entries,
    record: Option<Rc<LocalRecordType>>,
}

impl Default for Map {
    fn default() -> Self {
        Map::of(Entries::default())
    }
}

impl Form {
    #[inline]
    fn keys(&self) -> &Entries {
        match self {
            Form::Own(table) => &table.entries,
            Form::LaidOut(row) => &row.layout.0,
        }
    }

    #[inline]
    fn value(&self, at: usize) -> &Value {
        match self {
            Form::Own(table) => &table.entries.at(at).1,
            Form::LaidOut(row) => &row.values[at],
        }
    }

    /// The entries, ready for a key to be added or removed. The map stops sharing a layout, and loses its record type.
    #[inline]
    fn own_entries(&mut self) -> &mut Entries {
        loop {
            match self {
                Form::Own(table) => {
                    let table = Rc::make_mut(table);
                    table.record = None;
                    return &mut table.entries;
                }
                Form::LaidOut(row) => *self = Map::of(row.layout.with_values(row.values.iter().cloned())).0,
            }
        }
    }
}

/// The row, to be changed. It is copied first if another map shares it.
#[inline]
fn unshare(row: &mut Rc<Row>) -> &mut Row {
    if Rc::get_mut(row).is_none() {
        *row = row.layout.row(|at, slot| slot.assign(&row.values[at]));
    }
    Rc::get_mut(row).expect("a row that was just copied has one owner")
}

impl Map {
    pub fn new() -> Self {
        Map::default()
    }

    #[inline]
    fn of(entries: Entries) -> Self {
        Map(Form::Own(Rc::new(Table { entries, record: None })))
    }

    /// A map of entries whose keys are known to differ.
    #[inline]
    pub fn from_distinct(entries: Vec<(Value, Value)>) -> Self {
        Map::of(Entries::distinct(entries))
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.keys().len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, key: &Value) -> Option<&Value> {
        self.0.keys().find(key).ok().map(|at| self.0.value(at))
    }

    /// The value for a string key.
    pub fn field(&self, name: &str) -> Option<&Value> {
        self.get(&Str::from(name).into())
    }

    /// The place of the value for `key`, and whether the key was there. A missing key is added, with the empty
    /// sequence.
    pub fn entry(&mut self, key: Value) -> (&mut Value, bool) {
        match (self.0.keys().find(&key), &mut self.0) {
            (Ok(at), Form::LaidOut(row)) => {
                let row = unshare(row);
                row.record = None;
                (&mut row.values[at], true)
            }
            (found, form) => {
                let entries = form.own_entries();
                let at = found.unwrap_or_else(|vacancy| entries.add(key, vacancy));
                (entries.value_at(at), found.is_ok())
            }
        }
    }

    /// Adds or replaces an entry, and returns the value replaced.
    #[inline]
    pub fn insert(&mut self, key: Value, value: Value) -> Option<Value> {
        let (slot, was_there) = self.entry(key);
        let replaced = was_there.then(|| slot.take());
        slot.set(value);
        replaced
    }

    /// Adds an entry before all the others. Its key must be new.
    pub fn insert_first(&mut self, key: Value, value: Value) {
        self.0.own_entries().add_first(key, value);
    }

    pub fn remove(&mut self, key: &Value) -> Option<Value> {
        let at = self.0.keys().find(key).ok()?;
        Some(self.0.own_entries().remove(at))
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&Value, &Value)> + Clone {
        self.located().map(|(_, entry)| entry)
    }

    pub fn keys(&self) -> impl Iterator<Item = &Value> + Clone {
        self.iter().map(|(key, _)| key)
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> + Clone {
        self.iter().map(|(_, value)| value)
    }

    /// The entry with `key`, and its position. Positions follow the order of the entries, but may skip numbers.
    pub(crate) fn locate(&self, key: &Value) -> Option<(usize, (&Value, &Value))> {
        let form = &self.0;
        form.keys().find(key).ok().map(|at| (at, (&form.keys().at(at).0, form.value(at))))
    }

    /// Every entry, with its position as [`Map::locate`] gives it.
    #[inline]
    pub(crate) fn located(&self) -> impl Iterator<Item = (usize, (&Value, &Value))> + Clone {
        let laid_out = if let Form::LaidOut(row) = &self.0 { &*row.values } else { &[] };
        self.0.keys().live().map(|(at, (key, own))| (at, (key, laid_out.get(at).unwrap_or(own))))
    }

    /// An entry that coercion to a map type would change or refuse.
    pub(crate) fn find_unfit(&self, ty: &ItemType) -> Option<(&Value, &Value)> {
        match &self.0 {
            Form::Own(table) => table.entries.find_unfit(ty).map(|(key, value)| (key, value)),
            Form::LaidOut(_) => self.iter().find(|(key, value)| !ty.keeps_entry(key, value)),
        }
    }

    /// The type annotation, if the map is a record.
    #[inline]
    pub fn record_type(&self) -> Option<&Arc<RecordType>> {
        let record = match &self.0 {
            Form::Own(table) => &table.record,
            Form::LaidOut(row) => &row.record,
        };
        record.as_ref().map(|local| &local.shared)
    }

    pub(crate) fn annotated(mut self, record: Rc<LocalRecordType>) -> Map {
        self.annotate(Some(record));
        self
    }

    /// The same entries as a plain map.
    pub fn without_record_type(mut self) -> Map {
        if self.record_type().is_some() {
            self.annotate(None);
        }
        self
    }

    fn annotate(&mut self, record: Option<Rc<LocalRecordType>>) {
        match &mut self.0 {
            Form::Own(table) => Rc::make_mut(table).record = record,
            Form::LaidOut(row) => unshare(row).record = record,
        }
    }

    /// The address of the map's storage. Two live maps with the same identity are copies of one map.
    #[inline]
    pub fn identity(&self) -> usize {
        match &self.0 {
            Form::Own(table) => Rc::as_ptr(table).addr(),
            Form::LaidOut(row) => Rc::as_ptr(row).addr(),
        }
    }
}

/// If a key comes more than once, the entry has the position of the first and the value of the last.
impl<K: Into<Value>, V: Into<Value>> FromIterator<(K, V)> for Map {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Map::new();
        for (key, value) in entries {
            map.insert(key.into(), value.into());
        }
        map
    }
}
