//! Maps that share their keys, as records and the objects of JSON do. Each is one allocation that holds only values.

use std::mem::ManuallyDrop;
use std::rc::Rc;

use super::entries::Entries;
use super::{Form, LocalRecordType, Map};
use crate::Value;
use crate::nesting::clear_nested;

/// Keys that many maps have in common.
#[derive(Clone)]
pub struct Layout(pub(super) Rc<Entries>);

/// A value for each key of a layout, and perhaps some empty ones after those.
pub(super) struct Row<V: ?Sized + AsMut<[Value]> = [Value]> {
    pub layout: Layout,
    pub record: Option<Rc<LocalRecordType>>,
    pub values: ManuallyDrop<V>,
}

impl<V: ?Sized + AsMut<[Value]>> Drop for Row<V> {
    fn drop(&mut self) {
        clear_nested((*self.values).as_mut());
    }
}

impl Layout {
    /// A change to a shared map copies all of its values, so a wider one has its own entries.
    pub const WIDEST: usize = 64;

    /// The keys must differ.
    pub fn new(keys: impl IntoIterator<Item = Value>) -> Self {
        Layout(Rc::new(Entries::distinct(keys.into_iter().map(|key| (key, Value::Empty)).collect())))
    }

    #[inline]
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.0.keys()
    }

    /// The map with a value for each key in turn. It takes the values.
    #[inline]
    pub fn map(&self, values: &mut [Value]) -> Map {
        if self.0.len() > Layout::WIDEST {
            return Map::of(self.with_values(values.iter_mut().map(Value::take)));
        }
        Map(Form::LaidOut(self.row(|at, slot| values.get_mut(at).into_iter().for_each(|from| slot.set(from.take())))))
    }

    /// `fill` writes the value for each index.
    #[inline]
    pub(super) fn row(&self, mut fill: impl FnMut(usize, &mut Value)) -> Rc<Row> {
        let mut row = self.empty_row();
        let slots = Rc::get_mut(&mut row).map_or(&mut [][..], |row| &mut row.values);
        slots.iter_mut().enumerate().for_each(|(at, slot)| fill(at, slot));
        row
    }

    /// Safe code can allocate a struct that ends in a slice only by way of an array.
    fn empty_row(&self) -> Rc<Row> {
        macro_rules! narrowest {
            ($($width:literal)*) => {
                match self.0.len() {
                    $(len if len <= $width => self.row_of::<$width>(),)*
                    _ => self.row_of::<{ Layout::WIDEST }>(),
                }
            };
        }
        narrowest!(1 2 3 4 5 6 8 12 16 24 32 48)
    }

    fn row_of<const WIDTH: usize>(&self) -> Rc<Row> {
        let values = ManuallyDrop::new([const { Value::Empty }; WIDTH]);
        Rc::new(Row { layout: self.clone(), record: None, values })
    }

    /// Every entry keeps its index and its slot.
    pub(super) fn with_values(&self, values: impl Iterator<Item = Value>) -> Entries {
        let mut entries = Entries::clone(&self.0);
        (0..entries.len()).zip(values).for_each(|(at, value)| *entries.value_at(at) = value);
        entries
    }
}
