//! Atomic values: their types, lexical forms, casting, arithmetic and comparison.

mod arithmetic;
pub mod binary;
mod cast;
mod compare;
mod datetime;
mod decimal;
mod duration;
pub mod float;
mod hierarchy;
mod key;

pub use arithmetic::{Arithmetic, negate, numeric_operand};
pub(crate) use cast::read_text;
pub use cast::{canonical, cast, cast_text, number, relabel};
pub use compare::{Comparer, Comparison};
pub use datetime::{DateTime, days_in_month, format_timezone, is_leap_year};
pub use decimal::{BigDecimal, Decimal, Rounding};
pub use duration::{Duration, NANOS_PER_DAY, NANOS_PER_HOUR, NANOS_PER_MINUTE, NANOS_PER_SECOND};
pub use hierarchy::AtomicType;
pub use key::{Key, key_hash, same_key};
