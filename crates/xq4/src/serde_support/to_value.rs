use serde::ser::{self, Serialize};
use xq4_xdm::{Array, IBig, Map, Value, deep};

use crate::{Error, Result};

pub(super) struct ToValue;

/// An array or a map in the making, and the variant that it belongs to.
#[derive(Default)]
pub(super) struct Parts {
    variant: Option<&'static str>,
    keys: Vec<Value>,
    values: Vec<Value>,
}

impl Parts {
    fn of(variant: &'static str) -> Result<Parts> {
        Ok(Parts { variant: Some(variant), ..Parts::default() })
    }

    fn push<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        deep(|| value.serialize(ToValue)).map(|value| self.values.push(value))
    }

    fn finish(self, is_map: bool) -> Result<Value> {
        let whole = if is_map {
            self.keys.into_iter().zip(self.values).collect::<Map>().into()
        } else {
            Array::from(self.values).into()
        };
        Ok(if let Some(variant) = self.variant { tagged(variant, whole) } else { whole })
    }
}

fn tagged(variant: &str, value: Value) -> Value {
    Map::from_iter([(variant, value)]).into()
}

macro_rules! methods {
    ($($name:ident($($argument:tt: $ty:ty),*) -> $result:ty = $body:expr;)*) => {$(
        fn $name(self, $($argument: $ty),*) -> Result<$result> { $body }
    )*};
}

type Name = &'static str;

impl ser::Serializer for ToValue {
    type Ok = Value;
    type Error = Error;
    type SerializeSeq = Parts;
    type SerializeTuple = Parts;
    type SerializeTupleStruct = Parts;
    type SerializeTupleVariant = Parts;
    type SerializeMap = Parts;
    type SerializeStruct = Parts;
    type SerializeStructVariant = Parts;

    methods! {
        serialize_bool(b: bool) -> Value = Ok(b.into());
        serialize_i8(n: i8) -> Value = Ok(i64::from(n).into());
        serialize_i16(n: i16) -> Value = Ok(i64::from(n).into());
        serialize_i32(n: i32) -> Value = Ok(n.into());
        serialize_i64(n: i64) -> Value = Ok(n.into());
        serialize_i128(n: i128) -> Value = Ok(n.into());
        serialize_u8(n: u8) -> Value = Ok(n.into());
        serialize_u16(n: u16) -> Value = Ok(i64::from(n).into());
        serialize_u32(n: u32) -> Value = Ok(n.into());
        serialize_u64(n: u64) -> Value = Ok(i128::from(n).into());
        serialize_u128(n: u128) -> Value = Ok(IBig::from(n).into());
        serialize_f32(x: f32) -> Value = Ok(x.into());
        serialize_f64(x: f64) -> Value = Ok(x.into());
        serialize_char(c: char) -> Value = Ok(c.into());
        serialize_str(text: &str) -> Value = Ok(text.into());
        serialize_bytes(bytes: &[u8]) -> Value = Ok(Value::base64(bytes.to_vec()));
        serialize_none() -> Value = Ok(Value::Empty);
        serialize_unit() -> Value = Ok(Value::Empty);
        serialize_unit_struct(_: Name) -> Value = Ok(Value::Empty);
        serialize_unit_variant(_: Name, _: u32, variant: Name) -> Value = Ok(variant.into());
        serialize_seq(_: Option<usize>) -> Parts = Ok(Parts::default());
        serialize_tuple(_: usize) -> Parts = Ok(Parts::default());
        serialize_tuple_struct(_: Name, _: usize) -> Parts = Ok(Parts::default());
        serialize_tuple_variant(_: Name, _: u32, variant: Name, _: usize) -> Parts = Parts::of(variant);
        serialize_map(_: Option<usize>) -> Parts = Ok(Parts::default());
        serialize_struct(_: Name, _: usize) -> Parts = Ok(Parts::default());
        serialize_struct_variant(_: Name, _: u32, variant: Name, _: usize) -> Parts = Parts::of(variant);
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Value> {
        value.serialize(self)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Result<Value> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        _: u32,
        variant: Name,
        value: &T,
    ) -> Result<Value> {
        Ok(tagged(variant, deep(|| value.serialize(self))?))
    }
}

macro_rules! parts {
    ($($container:ident::$add:ident($($key:ident)?), is_map: $is_map:literal;)*) => {$(
        impl ser::$container for Parts {
            type Ok = Value;
            type Error = Error;

            fn $add<T: Serialize + ?Sized>(&mut self, $($key: Name,)? value: &T) -> Result<()> {
                $(self.keys.push($key.into());)?
                self.push(value)
            }

            fn end(self) -> Result<Value> {
                self.finish($is_map)
            }
        }
    )*};
}

parts! {
    SerializeSeq::serialize_element(), is_map: false;
    SerializeTuple::serialize_element(), is_map: false;
    SerializeTupleStruct::serialize_field(), is_map: false;
    SerializeTupleVariant::serialize_field(), is_map: false;
    SerializeStruct::serialize_field(key), is_map: true;
    SerializeStructVariant::serialize_field(key), is_map: true;
}

impl ser::SerializeMap for Parts {
    type Ok = Value;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<()> {
        let key = key.serialize(ToValue)?;
        if !key.is_atomic() {
            return Err(ser::Error::custom(format!("{} cannot be the key of a map", key.describe())));
        }
        self.keys.push(key);
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.push(value)
    }

    fn end(self) -> Result<Value> {
        self.finish(true)
    }
}
