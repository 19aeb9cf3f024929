//! A fast path for type checks, which looks only at the variant of a value.
//!
//! Common single items are sorted into a few *classes*, such as integers, strings and nodes. A sequence type is reduced
//! to one bit for each class, set if every value of the class passes the type with no conversion.

use super::{ItemType, NodeType, SequenceType};
use crate::{AtomicType, Value};

/// The classes of value that a sequence type accepts unchanged, one bit each. A value that is not accepted here may
/// still be valid: the full check decides.
#[derive(Clone, Copy, Debug)]
pub struct QuickCheck(u16);

/// The item type of each class, starting with class 1. Class 0 is the empty sequence, and class 15 is never accepted.
const CLASSES: [ItemType; 14] = [
    ItemType::Atomic(AtomicType::Boolean),
    ItemType::Atomic(AtomicType::Integer),
    ItemType::Atomic(AtomicType::Double),
    ItemType::Atomic(AtomicType::Decimal),
    ItemType::Atomic(AtomicType::String),
    ItemType::Atomic(AtomicType::UntypedAtomic),
    ItemType::Node(NodeType::Any),
    ItemType::Map(None),
    ItemType::Array(None),
    ItemType::Function(None),
    ItemType::Atomic(AtomicType::QName),
    ItemType::Atomic(AtomicType::Date),
    ItemType::Atomic(AtomicType::DateTime),
    ItemType::Atomic(AtomicType::DayTimeDuration),
];

impl QuickCheck {
    pub fn of(ty: &SequenceType) -> QuickCheck {
        let takes_items = ty.occurrence.allows(1) && !ty.item.rebuilds_matching_items();
        let accepted = (1..).zip(CLASSES).filter(|(_, class)| takes_items && class.is_subtype_of(&ty.item));
        QuickCheck(accepted.fold(ty.occurrence.allows(0).into(), |bits, (index, _)| bits | 1 << index))
    }

    #[inline(always)]
    pub fn accepts(self, value: &Value) -> bool {
        let class = match value {
            Value::Empty => 0,
            Value::Boolean(_) => 1,
            Value::Integer(_) => 2,
            Value::Double(_) => 3,
            Value::Decimal(_) => 4,
            Value::Node(_) => 7,
            Value::Map(_) => 8,
            Value::Array(_) => 9,
            Value::Function(_) => 10,
            Value::QName(_) => 11,
            _ => 15,
        };
        // Strings, dates and durations need a second look, at their type field. Testing them separately lets the match
        // above compile to a table lookup instead of a jump.
        let has = |class: u32| self.0 >> class & 1 == 1;
        has(class)
            || match value {
                Value::String(AtomicType::String, _) => has(5),
                Value::String(AtomicType::UntypedAtomic, _) => has(6),
                Value::DateTime(AtomicType::Date, _) => has(12),
                Value::DateTime(AtomicType::DateTime, _) => has(13),
                Value::Duration(AtomicType::DayTimeDuration, _) => has(14),
                _ => false,
            }
    }
}
