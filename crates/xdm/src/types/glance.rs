//! Type checks that one look at a value settles.

use super::{ItemType, NodeType, SequenceType};
use crate::{AtomicType, Value};

/// The classes of value that a type accepts as they are. For any other value, the full check decides.
#[derive(Clone, Copy, Debug)]
pub struct Glance(u16);

/// The type of the values in each class from 1 on. Class 0 is the empty sequence.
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

impl Glance {
    pub fn of(ty: &SequenceType) -> Glance {
        let takes_items = ty.occurrence.allows(1) && !ty.item.rebuilds_matching_items();
        let accepted = (1..).zip(CLASSES).filter(|(_, class)| takes_items && class.is_subtype_of(&ty.item));
        Glance(accepted.fold(ty.occurrence.allows(0).into(), |bits, (index, _)| bits | 1 << index))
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
        // The values that carry their type are apart so that the match above is a lookup in a table, and not a jump.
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
