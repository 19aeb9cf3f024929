//! Maps that share one list of keys, as the records of one type and similar JSON objects do.
//!
//! The shared keys are a *layout*. Each such map is then a *row*: one allocation that holds only its values.

use std::mem::ManuallyDrop;
use std::rc::Rc;

use super::entries::Entries;
use super::{Form, LocalRecordType, Map};
use crate::Value;
use crate::nesting::clear_nested;

/// The keys that many maps have in common, in order, with their hash index.
#[derive(Clone)]
pub struct Layout(pub(super) Rc<Entries>);

/// One map's values, in the order of its layout's keys. Rows come in a few fixed widths, so `values` may end in
/// padding.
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
    /// The most keys that a row may have. Changing a shared row copies all of its values, so a map with more keys gets
    /// a table of its own, whose copies share storage.
    pub const WIDEST: usize = 64;

    /// A layout of keys that the caller knows to be all different.
    pub fn new(keys: impl IntoIterator<Item = Value>) -> Self {
        Layout(Rc::new(Entries::distinct(keys.into_iter().map(|key| (key, Value::Empty)).collect())))
    }

    #[inline]
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.0.keys()
    }

    /// The map that pairs the keys with `values`, in order. The values are moved out of the slice.
    #[inline]
    pub fn map(&self, values: &mut [Value]) -> Map {
        if self.0.len() > Layout::WIDEST {
            return Map::of(self.with_values(values.iter_mut().map(Value::take)));
        }
        Map(Form::LaidOut(self.row(|at, slot| values.get_mut(at).into_iter().for_each(|from| slot.set(from.take())))))
    }

    /// A new row. `fill` is called with each index, padding included, and the place for that value.
    #[inline]
    pub(super) fn row(&self, mut fill: impl FnMut(usize, &mut Value)) -> Rc<Row> {
        let mut row = self.empty_row();
        let slots = Rc::get_mut(&mut row).map_or(&mut [][..], |row| &mut row.values);
        slots.iter_mut().enumerate().for_each(|(at, slot)| fill(at, slot));
        row
    }

    /// A row of empty values, in the narrowest width that fits the keys. The widths are fixed because safe Rust can
    /// make a struct that ends in a slice only from one that ends in an array.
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

    /// A table of these keys with `values`, for a map that stops sharing the layout. Positions and hash slots stay the
    /// same, so the result of an earlier search in the layout holds for the table too.
    pub(super) fn with_values(&self, values: impl Iterator<Item = Value>) -> Entries {
        let mut entries = Entries::clone(&self.0);
        (0..entries.len()).zip(values).for_each(|(at, value)| *entries.value_at(at) = value);
        entries
    }
}
