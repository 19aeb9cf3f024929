//! The `cast as` expression, for every kind of target.

use super::{DefinedType, ItemType, Occurrence, SchemaType, SequenceType};
use crate::atomic::{cast, cast_text, read_text};
use crate::{AtomicType, Map, Namespaces, Result, Value, bail, chars, deep, err};

#[derive(Clone, Debug, PartialEq)]
pub enum CastTarget {
    Type(SequenceType),
    /// A list type such as `xs:NMTOKENS`: the type of its items, and an occurrence that says if the operand may be empty.
    List(AtomicType, Occurrence),
    /// The same for a list or a union of a schema that is no item type.
    Defined(DefinedType, Occurrence),
}

impl CastTarget {
    /// `None` for a type that is complex or abstract.
    pub fn of(ty: &SchemaType, occurrence: Occurrence) -> Option<CastTarget> {
        match (ty.item_type(), ty) {
            (Some(item), _) => item.is_cast_target().then(|| CastTarget::Type(SequenceType::new(item, occurrence))),
            (_, SchemaType::List(item)) => Some(CastTarget::List(*item, occurrence)),
            (_, SchemaType::Defined(defined)) if ty.is_simple() => {
                Some(CastTarget::Defined(defined.clone(), occurrence))
            }
            _ => None,
        }
    }

    /// The result of `castable as`. Strings take a short cut, which avoids building an error message only to discard
    /// it.
    pub fn can_cast(&self, value: &Value, namespaces: &Namespaces) -> Result<bool> {
        if let CastTarget::Type(SequenceType { item: ItemType::Atomic(target), occurrence }) = self
            && occurrence.allows(1)
            && (matches!(value, Value::String(AtomicType::String | AtomicType::UntypedAtomic, _))
                || matches!(value, Value::Node(node) if node.atomizes_to_text()))
            && matches!(
                target.primitive(),
                AtomicType::Decimal | AtomicType::Double | AtomicType::Date | AtomicType::DateTime
            )
        {
            return Ok(matches!(read_text(&value.string_value()?, *target, namespaces), Ok(Some(_))));
        }
        match self.cast(value, namespaces) {
            Err(error) if error.is_fatal => Err(error),
            cast => Ok(cast.is_ok()),
        }
    }

    pub fn cast(&self, value: &Value, namespaces: &Namespaces) -> Result<Value> {
        /// The integer part of any double below this fits an `i64`.
        const WORD: f64 = i64::MAX as f64;
        match self {
            CastTarget::Type(SequenceType { item: ItemType::Atomic(AtomicType::Integer), occurrence })
                if let &Value::Double(x) = value
                    && x.abs() < WORD
                    && occurrence.allows(1) =>
            {
                Ok(Value::Integer(x as i64))
            }
            CastTarget::Type(SequenceType { item: ItemType::Atomic(target), occurrence })
                if value.is_atomic() && occurrence.allows(1) =>
            {
                cast(value, *target, namespaces)
            }
            CastTarget::Type(SequenceType { item: ItemType::Atomic(target), occurrence })
                if let (Value::Node(node), true) = (value, occurrence.allows(1))
                    && node.atomizes_to_text() =>
            {
                cast(&node.typed_value()?, *target, namespaces)
            }
            CastTarget::Type(ty) => ty.cast(value, namespaces),
            CastTarget::Defined(ty, occurrence) => match value.atomize()? {
                atoms if occurrence.allows(atoms.len()) => atoms.flat_map(|atom| ty.cast(&atom, namespaces)),
                atoms => bail!(XPTY0004, "{} cannot be cast to {ty}", atoms.describe()),
            },
            CastTarget::List(item, occurrence) => {
                let atoms = value.atomize()?;
                if atoms.is_empty() && !occurrence.allows(0) {
                    bail!(XPTY0004, "{} cannot be cast to a list", atoms.describe());
                }
                atoms.flat_map(|atom| match &atom {
                    Value::String(ty, text) if *ty != AtomicType::AnyUri => match chars::trim(text) {
                        "" => bail!(FORG0001, "a list of {item} cannot be empty"),
                        list => chars::tokens(list).map(|token| cast_text(&token.into(), *item, namespaces)).collect(),
                    },
                    _ => bail!(XPTY0004, "{} cannot be cast to a list", atom.describe()),
                })
            }
        }
    }
}

impl SequenceType {
    fn cast(&self, value: &Value, namespaces: &Namespaces) -> Result<Value> {
        let container = |item| SequenceType::new(item, Occurrence::ANY).coerce(value.clone());
        let input = match &self.item {
            ItemType::Array(_) => container(ItemType::Array(None))?,
            ItemType::Map(_) | ItemType::Record(_) => container(ItemType::Map(None))?,
            _ => value.data()?,
        };
        if !self.occurrence.allows(input.len()) {
            bail!(XPTY0004, "{} cannot be cast to {self}", input.describe());
        }
        input.flat_map(|item| self.item.cast(&item, namespaces))
    }

    /// Casts a member of an array, or a key or value of a map, unless it already matches.
    fn cast_part(&self, value: &Value, namespaces: &Namespaces) -> Result<Value> {
        if self.matches(value) {
            Ok(value.clone())
        } else if self.item.is_cast_target() && self.occurrence != Occurrence::ZERO {
            deep(|| self.cast(value, namespaces))
        } else {
            bail!(XPTY0155, "{} is not an instance of {self}, and nothing can be cast to that", value.describe())
        }
    }
}

impl ItemType {
    pub fn is_cast_target(&self) -> bool {
        match self {
            ItemType::Atomic(ty) => !matches!(ty, AtomicType::AnyAtomic | AtomicType::Notation),
            ItemType::Map(Some(_)) | ItemType::Array(Some(_)) | ItemType::Record(Some(_)) => true,
            _ => self.is_atomic(),
        }
    }

    pub(super) fn cast(&self, item: &Value, namespaces: &Namespaces) -> Result<Value> {
        let invalid = || err!(FORG0001, "{} is not a valid {self}", item.describe());
        match (self, item) {
            (ItemType::Defined(_) | ItemType::Choice(_), Value::Labelled(_))
                if self.matches(item) && item.as_str().is_none() =>
            {
                Ok(item.clone())
            }
            (_, Value::Labelled(labelled)) => self.cast(&labelled.plain, namespaces),
            (ItemType::Defined(ty), _) => ty.cast(item, namespaces),
            (ItemType::Atomic(ty), _) => cast(item, *ty, namespaces),
            // A string is tried against each alternative in turn, even if it matches a later one.
            (ItemType::Choice(_), _) if item.as_str().is_none() && self.matches(item) => Ok(item.clone()),
            (ItemType::Enum(_), _) if self.matches(item) => Ok(item.clone()),
            (ItemType::Enum(_), _) => {
                Some(item.string_value()?.into()).filter(|text| self.matches(text)).ok_or_else(invalid)
            }
            (ItemType::Choice(alternatives), _) => {
                alternatives.iter().find_map(|alternative| alternative.cast(item, namespaces).ok()).ok_or_else(invalid)
            }
            (ItemType::Array(Some(ty)), Value::Array(array)) => {
                array.iter().map(|member| ty.cast_part(member, namespaces)).collect::<Result<_>>().map(Value::Array)
            }
            (ItemType::Map(Some(ty)), Value::Map(map)) => {
                let (key_type, mut result) = (SequenceType::new(ty.key.clone(), Occurrence::ONE), Map::new());
                for (key, value) in map.iter() {
                    if result
                        .insert(key_type.cast_part(key, namespaces)?, ty.value.cast_part(value, namespaces)?)
                        .is_some()
                    {
                        bail!(XQDY0137, "casting the keys of the map to {} makes two of them equal", ty.key);
                    }
                }
                Ok(result.into())
            }
            (ItemType::Record(Some(record)), Value::Map(map)) => {
                let record = record.get().ok_or_else(invalid)?;
                record.build(map, true, |ty, value| ty.cast_part(value, namespaces)).map(Value::Map)
            }
            _ => Err(invalid()),
        }
    }
}
