//! Whether a value is an instance of a type.

use super::{FunctionType, ItemType, KeyTest, NamedNodeType, NodeType, Occurrence, RecordType, SequenceType};
use crate::atomic::same_key;
use crate::limits::may_go_on;
use crate::{AtomicType, Node, NodeKind, Value, deep};

impl SequenceType {
    #[inline]
    pub fn matches(&self, value: &Value) -> bool {
        self.occurrence.allows(value.len())
            && match value {
                Value::Empty => true,
                Value::Sequence(items) => {
                    self.item.keeps_each(value)
                        || self.item.rebuilds_matching_items() && items.iter().all(|item| self.item.matches(item))
                }
                Value::Range(first, _) => self.item.matches(&Value::Integer(*first)),
                item => self.item.matches(item),
            }
    }

    /// Whether `value` matches, or is a function that coercion would make match.
    fn has_shape_of(&self, value: &Value) -> bool {
        match (&self.item, value) {
            (ItemType::Function(Some(ty)), Value::Function(function)) => function.arity() <= ty.parameters.len(),
            _ => self.matches(value),
        }
    }
}

impl ItemType {
    #[inline]
    pub fn matches(&self, item: &Value) -> bool {
        match (self, item) {
            (ItemType::Atomic(ty), _) if let Some(own) = item.atomic_type() => own.derives_from(*ty),
            (ItemType::Node(ty), Value::Node(node)) => ty.matches(node),
            (ItemType::Item, _) | (ItemType::Map(None), Value::Map(_)) | (ItemType::Array(None), Value::Array(_)) => {
                true
            }
            _ => self.matches_other(item),
        }
    }

    fn matches_other(&self, item: &Value) -> bool {
        match (self, item) {
            (ItemType::Atomic(ty), Value::Labelled(item)) => item.built_in.derives_from(*ty),
            (ItemType::Defined(ty), Value::Labelled(item)) => item.ty.descends_from(ty),
            (ItemType::Enum(_), Value::Labelled(item)) => self.matches(&item.plain),
            (ItemType::Enum(values), Value::String(ty, text)) => {
                ty.derives_from(AtomicType::String) && values.iter().any(|value| **value == **text)
            }
            (ItemType::Choice(alternatives), _) => alternatives.iter().any(|alternative| alternative.matches(item)),
            (ItemType::GNode, _) => item.is_gnode(),
            (ItemType::JNode(ty), Value::JNode(node)) => {
                let has_key = match &ty.key {
                    KeyTest::Any => true,
                    KeyTest::Absent => node.key().is_empty(),
                    KeyTest::Equal(key) => same_key(&key.value(), node.key()),
                };
                has_key && deep(|| ty.value.matches(node.value()))
            }
            (ItemType::Function(None), _) => item.is_function(),
            (ItemType::Function(Some(ty)), Value::Function(function)) => function.info.signature.is_subtype_of(ty),
            (ItemType::Function(Some(ty)), Value::Map(map)) => {
                let may_miss = map.record_type().is_none_or(|record| record.is_extensible());
                takes_key_of(ty, item)
                    && (!may_miss || ty.result.occurrence.allows(0))
                    && may_go_on(map.len())
                    && map.values().all(|v| ty.result.matches(v))
            }
            (ItemType::Function(Some(ty)), Value::Array(array)) => {
                takes_key_of(ty, item) && may_go_on(array.len()) && array.iter().all(|member| ty.result.matches(member))
            }
            (ItemType::Map(Some(_)), Value::Map(_)) | (ItemType::Array(Some(_)), Value::Array(_))
                if let is_kept = self.keeps(item)
                    && (is_kept || !self.rebuilds_matching_items()) =>
            {
                is_kept
            }
            (ItemType::Map(Some(ty)), Value::Map(map)) => {
                may_go_on(map.len())
                    && deep(|| map.iter().all(|(key, value)| ty.key.matches(key) && ty.value.matches(value)))
            }
            (ItemType::Array(Some(ty)), Value::Array(array)) => {
                may_go_on(array.len()) && deep(|| array.iter().all(|member| ty.matches(member)))
            }
            // `map:put` drops a map's record type, but a changed generator must still be a generator. So this type is
            // tested by the map's entries, not by its annotation.
            (ItemType::Record(Some(ty)), Value::Map(map)) if ty.is_generator() => RecordType::generator()
                .fields()
                .iter()
                .all(|field| map.field(&field.name).is_some_and(|value| field.ty.has_shape_of(value))),
            (ItemType::Record(ty), Value::Map(map)) => map.record_type().is_some_and(|own| {
                let is_same = |ty: &super::RecordRef| ty.address() == std::sync::Arc::as_ptr(own);
                ty.as_ref().is_none_or(|ty| is_same(ty) || ty.get().is_some_and(|ty| own.is_subtype_of(&ty)))
            }),
            _ => false,
        }
    }
}

/// Whether a map or an array can stand for a function of type `ty`, as far as arguments go: `ty` has one parameter, and
/// every value of that parameter's type is a valid key of `container`.
fn takes_key_of(ty: &FunctionType, container: &Value) -> bool {
    let own = FunctionType::of_container(container);
    matches!((&ty.parameters[..], own), ([key], Some(own)) if key.occurrence == Occurrence::ONE && key.is_subtype_of(&own.parameters[0]))
}

impl NodeType {
    #[inline]
    pub fn matches(&self, node: &Node) -> bool {
        match self {
            NodeType::Any => true,
            NodeType::Kind(kind) => node.kind() == *kind,
            NodeType::Named(ty) => ty.matches(node),
            NodeType::Declared(ty) => ty.alternatives.iter().any(|alternative| alternative.matches(node)),
            NodeType::Document(element) => node.kind() == NodeKind::Document && is_only_element(element, node),
        }
    }
}

fn is_only_element(ty: &NodeType, document: &Node) -> bool {
    let mut content = document.children().filter(|child| matches!(child.kind(), NodeKind::Element | NodeKind::Text));
    content.next().is_some_and(|first| ty.matches(&first)) && content.next().is_none()
}

impl NamedNodeType {
    #[inline]
    fn matches(&self, node: &Node) -> bool {
        let has_type = |required| node.annotation().derives_from(required) && (self.is_nillable || !node.is_nilled());
        node.kind() == self.kind
            && self.names.iter().any(|test| test.matches(node.name().unwrap_or_default()))
            && self.annotation.as_ref().is_none_or(has_type)
    }
}
