use std::fmt;

use xq4_xdm as xdm;

use crate::{Document, Error, FromValue, Item, Node, Output, QName, Result};

/// A sequence of [`Item`]s: what a query takes and gives. It is cheap to clone.
///
/// Rust values convert into one with [`From`], and back with [`Value::get`].
///
/// ```
/// let query = xq4::Compiler::new().variable("n").xpath("$n ! (. * 2)")?;
/// let doubled = query.run().bind("n", vec![1, 2, 3]).value()?;
/// assert_eq!(doubled.get::<Vec<i64>>()?, [2, 4, 6]);
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Value(pub(crate) xdm::Value);

impl Value {
    /// How many items it has.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it is the empty sequence.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Its items.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Item> + DoubleEndedIterator + use<> {
        self.0.clone().into_iter().map(Item)
    }

    /// Converts it to a Rust value.
    pub fn get<T: FromValue>(&self) -> Result<T> {
        T::from_value(self.clone())
    }

    /// Its effective boolean value, as `fn:boolean` gives it.
    pub fn truth(&self) -> Result<bool> {
        self.0.truth().map_err(Error::dynamic)
    }

    /// Serializes it to a string.
    pub fn serialize(&self, output: &Output) -> Result<String> {
        output
            .parameters(None)
            .and_then(|parameters| xq4_formats::serialize::to_string(&self.0, &parameters))
            .map_err(Error::dynamic)
    }
}

/// Its items, separated by spaces.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().enumerate().try_for_each(|(index, item)| write!(f, "{}{item}", if index > 0 { " " } else { "" }))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

macro_rules! value_from {
    ($($($from:ty),+ => |$x:ident| $value:expr;)*) => {$($(
        impl From<$from> for Value {
            fn from($x: $from) -> Value {
                Value($value)
            }
        }
    )+)*};
}

value_from! {
    (), bool, i32, i64, i128, u8, u32, usize, f32, f64, char, &str, String => |x| x.into();
    i8, i16, u16, u64 => |n| i128::from(n).into();
    &String => |text| text.as_str().into();
    QName => |name| name.0.into();
    Item => |item| item.0;
    &Item, &Value => |x| x.0.clone();
    Node, &Node => |node| node.local().into();
    Document, &Document => |document| document.local();
}

/// `None` is the empty sequence.
impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Value {
        value.map_or_else(Value::default, Into::into)
    }
}

/// A sequence. For an array, see [`Item::array`].
impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Value {
        items.into_iter().collect()
    }
}

/// A sequence. For an array, see [`Item::array`].
impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Value {
        items.into_iter().collect()
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Value {
        Value(values.into_iter().flat_map(|value| value.into().0).collect())
    }
}
