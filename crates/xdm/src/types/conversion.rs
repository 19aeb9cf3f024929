//! How XPath 1.0 compatibility mode converts a value that is not of the type that it needs.

use crate::atomic::number;
use crate::{AtomicType, Result, Value};

/// Each takes only the first item of the value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Conversion {
    /// As `fn:string` does.
    ToString,
    /// As `fn:number` does.
    ToNumber,
    /// The same, but one number keeps its type.
    ToAnyNumber,
    /// For arithmetic, which keeps dates, times and durations, and makes anything else a number.
    ToOperand,
}

impl Conversion {
    /// `may_be_empty` says that the empty sequence stays as it is.
    pub fn apply(self, value: &Value, may_be_empty: bool) -> Result<Value> {
        use AtomicType::{Date, DateTime, Duration, Time};
        let atom = match (self, value.item(0)) {
            (_, Value::Empty) if may_be_empty => return Ok(Value::Empty),
            (Conversion::ToAnyNumber, _) if value.is_numeric() => return Ok(value.clone()),
            (Conversion::ToString, Value::Empty) => return Ok("".into()),
            (Conversion::ToString, item) => return item.string_value().map(Value::from),
            (_, Value::Integer(n)) => return Ok(Value::Double(n as f64)),
            (Conversion::ToOperand, Value::Array(_)) => value.atomize()?.item(0),
            (_, item) => item.atomize()?.item(0),
        };
        let is_time = |ty: AtomicType| [Duration, Date, Time, DateTime].iter().any(|time| ty.derives_from(*time));
        Ok(match atom.atomic_type() {
            None => Value::Double(f64::NAN),
            Some(ty) if self == Conversion::ToOperand && is_time(ty) => atom,
            Some(_) => Value::Double(number(&atom)),
        })
    }
}
