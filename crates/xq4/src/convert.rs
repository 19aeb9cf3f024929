use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};

use xq4_xdm::types::{Occurrence, SequenceType};
use xq4_xdm::{self as xdm, AtomicType};

use crate::{Error, Item, Node, Result, Value};

/// A Rust type that a [`Value`] converts to.
///
/// Numbers and booleans follow XPath's coercion rules, so a node whose text is `42` gives the `i64` 42, but the string
/// `"42"` does not. A `String` takes the string value of any one item. A `Vec` takes the items of a sequence, or the
/// members of one array. An `Option` takes the empty sequence as `None`.
pub trait FromValue: Sized {
    /// Converts, or fails with a type error.
    fn from_value(value: Value) -> Result<Self>;
}

fn mismatch(expected: &str, found: &xdm::Value) -> Error {
    Error::new("XPTY0004", format!("expected {expected}, found {}", found.describe()))
}

fn atom(value: Value, ty: AtomicType) -> Result<xdm::Value> {
    SequenceType::atomic(ty, Occurrence::ONE).coerce(value.0).map(|atom| atom.plain().clone()).map_err(Error::dynamic)
}

impl FromValue for Value {
    fn from_value(value: Value) -> Result<Value> {
        Ok(value)
    }
}

impl FromValue for Item {
    fn from_value(value: Value) -> Result<Item> {
        if value.len() == 1 { Ok(Item(value.0)) } else { Err(mismatch("one item", &value.0)) }
    }
}

impl FromValue for Node {
    fn from_value(value: Value) -> Result<Node> {
        if let xdm::Value::Node(node) = &value.0 { Ok(Node::of(node)) } else { Err(mismatch("one node", &value.0)) }
    }
}

impl FromValue for String {
    fn from_value(value: Value) -> Result<String> {
        Ok(Item::from_value(value)?.0.string_value().map_err(Error::dynamic)?.as_str().to_owned())
    }
}

impl FromValue for bool {
    fn from_value(value: Value) -> Result<bool> {
        Ok(matches!(atom(value, AtomicType::Boolean)?, xdm::Value::Boolean(true)))
    }
}

impl FromValue for f64 {
    fn from_value(value: Value) -> Result<f64> {
        Ok(xdm::atomic::number(&atom(value, AtomicType::Double)?))
    }
}

macro_rules! integers {
    ($($ty:ty),*) => {$(
        impl FromValue for $ty {
            fn from_value(value: Value) -> Result<$ty> {
                let integer = if value.0.is_integer() { value.0 } else { atom(value, AtomicType::Integer)? };
                let converted = match &integer {
                    xdm::Value::BigInteger(_, big) => (&**big).try_into().ok(),
                    small => small.as_integer().and_then(|n| i128::from(n).try_into().ok()),
                };
                converted.ok_or_else(|| mismatch(concat!("an integer that fits ", stringify!($ty)), &integer))
            }
        }
    )*};
}

integers!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: Value) -> Result<Option<T>> {
        if value.is_empty() { Ok(None) } else { T::from_value(value).map(Some) }
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: Value) -> Result<Vec<T>> {
        let items = || value.0.iter().map(|item| T::from_value(Value(item))).collect::<Result<_>>();
        match &value.0 {
            // A type that takes the array as it is, such as `Item`, gets it as the one item.
            xdm::Value::Array(array) => {
                items().or_else(|_| array.iter().map(|member| T::from_value(Value(member.clone()))).collect())
            }
            _ => items(),
        }
    }
}

fn entries<K: FromValue, V: FromValue, M: FromIterator<(K, V)>>(value: Value) -> Result<M> {
    let xdm::Value::Map(map) = &value.0 else { return Err(mismatch("one map", &value.0)) };
    map.iter()
        .map(|(key, value)| Ok((K::from_value(Value(key.clone()))?, V::from_value(Value(value.clone()))?)))
        .collect()
}

impl<K: FromValue + Eq + Hash, V: FromValue, S: BuildHasher + Default> FromValue for HashMap<K, V, S> {
    fn from_value(value: Value) -> Result<Self> {
        entries(value)
    }
}

impl<K: FromValue + Ord, V: FromValue> FromValue for BTreeMap<K, V> {
    fn from_value(value: Value) -> Result<Self> {
        entries(value)
    }
}
