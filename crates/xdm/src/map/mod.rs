//! Maps and records.

mod entries;

use std::rc::Rc;
use std::sync::Arc;

use self::entries::Entries;
use crate::types::RecordType;
use crate::{Str, Value, drop_nested};

/// One thread's hold on a record type, so that copying a record touches no count that other threads share.
pub(crate) struct LocalRecordType {
    pub shared: Arc<RecordType>,
    pub fields: Layout,
}

/// Entries in insertion order. A change is made in place if the map has one owner, else on copies of a few
/// short paths. Keys must be single atomic items.
#[derive(Clone, Default)]
pub struct Map(Rc<Table>);

#[derive(Clone, Default)]
struct Table {
    form: Form,
    record: Option<Rc<LocalRecordType>>,
}

#[derive(Clone)]
enum Form {
    Own(Entries),
    /// A value for each key of the layout.
    LaidOut(Layout, Values),
}

#[derive(Clone)]
struct Values(Box<[Value]>);

impl Drop for Values {
    fn drop(&mut self) {
        drop_nested(std::mem::take(&mut self.0));
    }
}

/// Keys that many maps have in common, as records and the objects of JSON do. Each map then holds only its values.
#[derive(Clone)]
pub struct Layout(Rc<Entries>);

impl Layout {
    /// A change to a shared map copies all of its values, so a wider one has its own entries.
    pub const WIDEST: usize = 64;

    /// The keys must differ.
    pub fn new(keys: impl IntoIterator<Item = Value>) -> Self {
        Layout(Rc::new(Entries::distinct(keys.into_iter().map(|key| (key, Value::Empty)).collect())))
    }

    #[inline]
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &Value> {
        (0..self.0.len()).map(|at| &self.0.at(at).0)
    }

    /// The map with a value for each key in turn.
    #[inline]
    pub fn map(&self, mut values: Vec<Value>) -> Map {
        values.resize(self.0.len(), Value::Empty);
        Map::of(match values.len() {
            ..=Layout::WIDEST => Form::LaidOut(self.clone(), Values(values.into())),
            _ => Form::Own(self.with_values(&mut values)),
        })
    }

    fn with_values(&self, values: &mut [Value]) -> Entries {
        let mut entries = Entries::clone(&self.0);
        values.iter_mut().enumerate().for_each(|(at, value)| *entries.value_at(at) = value.take());
        entries
    }
}

impl Default for Form {
    fn default() -> Self {
        Form::Own(Entries::default())
    }
}

impl Form {
    #[inline]
    fn keys(&self) -> &Entries {
        match self {
            Form::Own(entries) => entries,
            Form::LaidOut(layout, _) => &layout.0,
        }
    }

    #[inline]
    fn value(&self, at: usize) -> &Value {
        match self {
            Form::Own(entries) => &entries.at(at).1,
            Form::LaidOut(_, values) => &values.0[at],
        }
    }

    #[inline]
    fn value_mut(&mut self, at: usize) -> &mut Value {
        match self {
            Form::Own(entries) => entries.value_at(at),
            Form::LaidOut(_, values) => &mut values.0[at],
        }
    }

    /// For a change to the keys. Every entry keeps its index and its slot.
    #[inline]
    fn own_entries(&mut self) -> &mut Entries {
        loop {
            match self {
                Form::Own(entries) => return entries,
                Form::LaidOut(layout, values) => *self = Form::Own(layout.with_values(&mut values.0)),
            }
        }
    }
}

impl Map {
    pub fn new() -> Self {
        Map::default()
    }

    #[inline]
    fn of(form: Form) -> Self {
        Map(Rc::new(Table { form, record: None }))
    }

    /// A map of entries whose keys are known to differ.
    #[inline]
    pub fn from_distinct(entries: Vec<(Value, Value)>) -> Self {
        Map::of(Form::Own(Entries::distinct(entries)))
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.form.keys().len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, key: &Value) -> Option<&Value> {
        let form = &self.0.form;
        form.keys().find(key).ok().map(|at| form.value(at))
    }

    /// The value for a string key.
    pub fn field(&self, name: &str) -> Option<&Value> {
        self.get(&Str::from(name).into())
    }

    /// The value for `key`, to be changed, and whether it was there. A new entry holds the empty sequence.
    pub fn entry(&mut self, key: Value) -> (&mut Value, bool) {
        let form = &mut self.edit().form;
        let found = form.keys().find(&key);
        let at = found.unwrap_or_else(|vacancy| form.own_entries().add(key, vacancy));
        (form.value_mut(at), found.is_ok())
    }

    /// Adds or replaces an entry, and returns the value replaced.
    #[inline]
    pub fn insert(&mut self, key: Value, value: Value) -> Option<Value> {
        let (slot, was_there) = self.entry(key);
        let replaced = was_there.then(|| slot.take());
        slot.set(value);
        replaced
    }

    pub fn remove(&mut self, key: &Value) -> Option<Value> {
        let at = self.0.form.keys().find(key).ok()?;
        Some(self.edit().form.own_entries().remove(at))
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
        self.located().map(|(_, entry)| entry)
    }

    pub fn keys(&self) -> impl Iterator<Item = &Value> + Clone {
        self.iter().map(|(key, _)| key)
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> + Clone {
        self.iter().map(|(_, value)| value)
    }

    /// The entry with `key`, and a number that orders it among the others.
    pub(crate) fn locate(&self, key: &Value) -> Option<(usize, (&Value, &Value))> {
        let form = &self.0.form;
        form.keys().find(key).ok().map(|at| (at, (&form.keys().at(at).0, form.value(at))))
    }

    /// Every entry, with the number that [`Map::locate`] gives it.
    #[inline]
    pub(crate) fn located(&self) -> impl Iterator<Item = (usize, (&Value, &Value))> + Clone {
        let laid_out = if let Form::LaidOut(_, values) = &self.0.form { &*values.0 } else { &[] };
        self.0.form.keys().live().map(|(at, (key, own))| (at, (key, laid_out.get(at).unwrap_or(own))))
    }

    /// The type annotation, if the map is a record.
    #[inline]
    pub fn record_type(&self) -> Option<&Arc<RecordType>> {
        self.0.record.as_ref().map(|local| &local.shared)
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
