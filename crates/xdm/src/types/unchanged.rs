//! Whether coercion would leave a value as it is. This is the check behind every declared type, so for a large sequence,
//! array or map it looks only at the parts that have not passed before.

use std::sync::Arc;

use super::{ItemType, Requirement, SequenceType};
use crate::limits::may_go_on;
use crate::{Value, deep};

/// The steps that a check of one container counts against the run's limits, whatever its size.
const STEPS: usize = 8;

impl SequenceType {
    #[inline]
    pub fn accepts_unchanged(&self, value: &Value) -> bool {
        self.requirement().is_met_by(value)
    }

    #[inline]
    pub(super) fn requirement(&self) -> Requirement<'_> {
        Requirement { item: &self.item, occurrence: self.occurrence }
    }
}

impl ItemType {
    /// Whether coercion to this type would leave each item of `value` as it is.
    #[inline]
    pub(super) fn keeps_each(&self, value: &Value) -> bool {
        match value {
            Value::Empty => true,
            Value::Sequence(items) => matches!(self, ItemType::Item) || items.has_only(self),
            Value::Range(first, _) => self.keeps(&Value::Integer(*first)),
            item => self.keeps(item),
        }
    }

    /// Whether coercion to this type would leave an item as it is.
    #[inline]
    pub(super) fn keeps(&self, item: &Value) -> bool {
        match (self, item) {
            (ItemType::Record(Some(ty)), Value::Map(map)) => {
                map.record_type().is_some_and(|own| ty.address() == Arc::as_ptr(own))
            }
            (
                ItemType::Function(Some(_)) | ItemType::Map(Some(_)) | ItemType::Array(Some(_)) | ItemType::Choice(_),
                _,
            ) => self.keeps_compound(item),
            _ => self.matches(item),
        }
    }

    fn keeps_compound(&self, item: &Value) -> bool {
        match (self, item) {
            (ItemType::Function(Some(ty)), Value::Function(function)) => {
                Arc::ptr_eq(&function.info.signature, ty) || function.info.signature == *ty
            }
            (ItemType::Choice(alternatives), _) => {
                // Coercion takes the first alternative that matches.
                let chosen = alternatives.iter().find(|alternative| alternative.matches(item));
                chosen.is_some_and(|chosen| !chosen.rebuilds_matching_items() || chosen.keeps(item))
            }
            (ItemType::Map(Some(_)), Value::Map(map)) => may_go_on(STEPS) && deep(|| map.find_unfit(self).is_none()),
            (ItemType::Array(Some(member)), Value::Array(array)) => {
                may_go_on(STEPS) && deep(|| array.members().find_unfit(member.requirement()).is_none())
            }
            _ => false,
        }
    }

    /// Whether this is a map type, and coercion to it would leave an entry as it is.
    #[inline]
    pub(crate) fn keeps_entry(&self, key: &Value, value: &Value) -> bool {
        matches!(self, ItemType::Map(Some(ty)) if ty.key.keeps(key) && ty.value.accepts_unchanged(value))
    }
}
