use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserializer, IntoDeserializer, Visitor};
use xq4_xdm::{Map, Value, deep};

use crate::{Error, FromValue, Result};

pub(super) struct FromXdm(pub Value);

impl FromXdm {
    fn get<T: FromValue>(self) -> Result<T> {
        T::from_value(crate::Value(self.0))
    }
}

impl IntoDeserializer<'_, Error> for FromXdm {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

fn entries<'de>(map: &Map) -> MapDeserializer<'de, impl Iterator<Item = (FromXdm, FromXdm)>, Error> {
    MapDeserializer::new(map.iter().map(|(key, value)| (FromXdm(key.clone()), FromXdm(value.clone()))))
}

macro_rules! converted {
    ($($name:ident => $visit:ident,)*) => {$(
        fn $name<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
            visitor.$visit(self.get()?)
        }
    )*};
}

impl<'de> Deserializer<'de> for FromXdm {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        deep(|| match &self.0 {
            Value::Empty => visitor.visit_unit(),
            Value::Boolean(b) => visitor.visit_bool(*b),
            Value::Integer(n) | Value::DerivedInteger(_, n) => visitor.visit_i64(*n),
            Value::BigInteger(_, n) => match (u64::try_from(&**n), i128::try_from(&**n)) {
                (Ok(n), _) => visitor.visit_u64(n),
                (_, Ok(n)) => visitor.visit_i128(n),
                _ => visitor.visit_u128(u128::try_from(&**n).map_err(<Error as de::Error>::custom)?),
            },
            number if number.is_numeric() => visitor.visit_f64(self.get()?),
            Value::Binary(_, bytes) => visitor.visit_bytes(bytes),
            Value::Map(map) => entries(map).deserialize_any(visitor),
            Value::JNode(node) => FromXdm(node.value().clone()).deserialize_any(visitor),
            Value::Array(_) | Value::Sequence(_) | Value::Range(..) => self.deserialize_seq(visitor),
            _ => visitor.visit_string(self.get()?),
        })
    }

    converted! {
        deserialize_bool => visit_bool,
        deserialize_i8 => visit_i8,
        deserialize_i16 => visit_i16,
        deserialize_i32 => visit_i32,
        deserialize_i64 => visit_i64,
        deserialize_u8 => visit_u8,
        deserialize_u16 => visit_u16,
        deserialize_u32 => visit_u32,
        deserialize_u64 => visit_u64,
        deserialize_f32 => visit_f64,
        deserialize_f64 => visit_f64,
        deserialize_str => visit_string,
        deserialize_string => visit_string,
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        if self.0.is_empty() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        deep(|| match &self.0 {
            Value::Array(array) => SeqDeserializer::new(array.iter().cloned().map(FromXdm)).deserialize_any(visitor),
            items => SeqDeserializer::new(items.iter().map(FromXdm)).deserialize_any(visitor),
        })
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value> {
        deep(|| match &self.0 {
            Value::Map(map) if map.len() == 1 => visitor.visit_enum(MapAccessDeserializer::new(entries(map))),
            _ => visitor.visit_enum(self.get::<String>()?.into_deserializer()),
        })
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! { i128 u128 char bytes byte_buf unit unit_struct tuple tuple_struct map struct identifier }
}
