//! Conversions through serde, in both directions.

mod from_value;
mod to_value;

use std::fmt::Display;

use crate::{Error, Result, Value};

impl Value {
    /// Converts a Rust value. Structs and maps become maps, lists and tuples become arrays, and `None` the empty
    /// sequence. A variant with data becomes a map with one entry, and one without becomes its name.
    ///
    /// ```
    /// #[derive(serde::Serialize, serde::Deserialize, Debug, PartialEq)]
    /// struct Line { item: String, quantity: u32 }
    ///
    /// let lines = xq4::Value::from_serde(&[Line { item: "tea".into(), quantity: 2 }])?;
    /// let query = xq4::Compiler::new().xpath("?* ! { 'item': upper-case(?item), 'quantity': ?quantity * 2 }")?;
    /// let doubled: Vec<Line> = query.run().context(lines).value()?.to_serde()?;
    /// assert_eq!(doubled, [Line { item: "TEA".into(), quantity: 4 }]);
    /// # Ok::<(), xq4::Error>(())
    /// ```
    pub fn from_serde<T: serde::Serialize + ?Sized>(value: &T) -> Result<Value> {
        value.serialize(to_value::ToValue).map(Value)
    }

    /// Converts to a Rust value. A list takes the members of an array, or else the items of a sequence. Numbers,
    /// booleans and strings convert as [`FromValue`](crate::FromValue) says.
    pub fn to_serde<T: serde::de::DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(from_value::FromXdm(self.0.clone()))
    }
}

impl serde::ser::Error for Error {
    fn custom<T: Display>(message: T) -> Error {
        Error::new("XPTY0004", message)
    }
}

impl serde::de::Error for Error {
    fn custom<T: Display>(message: T) -> Error {
        Error::new("XPTY0004", message)
    }
}
