//! Whether every instance of one type is an instance of another.

use super::{
    FunctionType, ItemType, KeyTest, NameTest, NamedNodeType, NodeType, Occurrence, RecordType, SchemaType,
    SequenceType,
};
use crate::atomic::same_key;
use crate::{AtomicType, NodeKind, deep};

impl SequenceType {
    pub fn is_subtype_of(&self, other: &SequenceType) -> bool {
        // `xs:error` has no instances, so only the empty sequence can match.
        let own = if self.item.is_void() { self.occurrence.and(Occurrence::ZERO) } else { self.occurrence };
        own.is_within(other.occurrence) && (own.is_within(Occurrence::ZERO) || self.item.is_subtype_of(&other.item))
    }
}

impl FunctionType {
    pub fn is_subtype_of(&self, other: &FunctionType) -> bool {
        self.parameters.len() == other.parameters.len()
            && self.result.is_subtype_of(&other.result)
            && other.parameters.iter().zip(&self.parameters).all(|(other, own)| other.is_subtype_of(own))
    }
}

impl RecordType {
    pub fn is_subtype_of(&self, other: &RecordType) -> bool {
        if !crate::limits::may_go_on(self.fields().len()) {
            return false;
        }
        if self.is_recursive() || other.is_recursive() {
            return self.name == other.name;
        }
        (other.is_extensible()
            || !self.is_extensible() && self.fields().iter().all(|own| other.field(&own.name).is_some()))
            && other.fields().iter().all(|field| match self.field(&field.name) {
                Some(own) => own.ty.is_subtype_of(&field.ty),
                None => field.ty.occurrence.allows(0),
            })
    }
}

impl ItemType {
    fn is_void(&self) -> bool {
        matches!(self, ItemType::Atomic(AtomicType::Error))
    }

    pub fn is_subtype_of(&self, other: &ItemType) -> bool {
        use ItemType as I;
        match (self, other) {
            _ if self.is_void() || self == other => true,
            (_, I::Item) | (I::Node(_) | I::JNode(_), I::GNode) => true,
            (I::Atomic(a), I::Atomic(b)) => a.derives_from(*b),
            (I::Defined(a), I::Atomic(b)) => a.built_in().derives_from(*b),
            (I::Defined(a), I::Defined(b)) => a.descends_from(b),
            (I::Enum(_), I::Atomic(ty)) => AtomicType::String.derives_from(*ty),
            (I::Enum(values), _) => values.iter().all(|value| other.matches(&(&**value).into())),
            (I::Choice(alternatives), _) => deep(|| alternatives.iter().all(|own| own.is_subtype_of(other))),
            (_, I::Choice(alternatives)) => {
                deep(|| alternatives.iter().any(|alternative| self.is_subtype_of(alternative)))
                    || self.parts().is_some_and(|parts| parts.iter().all(|part| part.is_subtype_of(other)))
            }
            (I::Node(a), I::Node(b)) => a.is_subtype_of(b),
            (I::JNode(a), I::JNode(b)) => {
                let has_key = match (&a.key, &b.key) {
                    (KeyTest::Equal(a), KeyTest::Equal(b)) => same_key(&a.value(), &b.value()),
                    (a, b) => *b == KeyTest::Any || a == b,
                };
                has_key && deep(|| a.value.is_subtype_of(&b.value))
            }
            (I::Function(_) | I::Map(_) | I::Array(_) | I::Record(_), I::Function(None))
            | (I::Map(_) | I::Record(_), I::Map(None))
            | (I::Array(_), I::Array(None))
            | (I::Record(_), I::Record(None)) => true,
            (_, I::Function(Some(b))) => deep(|| self.as_function().is_some_and(|a| a.is_subtype_of(b))),
            (I::Map(_) | I::Record(_), I::Map(Some(b))) => self.entries().is_some_and(|(key, values)| {
                deep(|| key.is_subtype_of(&b.key) && values.iter().all(|value| value.is_subtype_of(&b.value)))
            }),
            (I::Array(a), I::Array(Some(b))) => deep(|| a.as_deref().unwrap_or(&SequenceType::ANY).is_subtype_of(b)),
            (I::Record(Some(a)), I::Record(Some(b))) => {
                a.get().zip(b.get()).is_some_and(|(a, b)| deep(|| a.is_subtype_of(&b)))
            }
            _ => false,
        }
    }

    /// The alternatives that this type can be split into, such as the node kinds for `node()`. A type is a subtype of a
    /// choice if each of its parts is.
    fn parts(&self) -> Option<Vec<ItemType>> {
        use NodeKind::*;
        Some(match self {
            ItemType::Atomic(AtomicType::Numeric) => {
                [AtomicType::Double, AtomicType::Float, AtomicType::Decimal].map(ItemType::Atomic).into()
            }
            ItemType::Item => vec![ItemType::GNode, ItemType::Atomic(AtomicType::AnyAtomic), ItemType::Function(None)],
            ItemType::Node(NodeType::Document(element)) => {
                let in_document = |part| match part {
                    ItemType::Node(element) => ItemType::Node(NodeType::Document(element.into())),
                    other => other,
                };
                ItemType::Node((**element).clone()).parts()?.into_iter().map(in_document).collect()
            }
            ItemType::GNode => {
                let jnode = super::JNodeType { key: KeyTest::Any, value: SequenceType::ANY };
                vec![ItemType::Node(NodeType::Any), ItemType::JNode(jnode.into())]
            }
            ItemType::Node(NodeType::Any) => {
                [Document, Element, Text, Comment, ProcessingInstruction, Attribute, Namespace]
                    .map(|kind| ItemType::Node(NodeType::Kind(kind)))
                    .into()
            }
            ItemType::Node(NodeType::Named(ty)) if ty.names.len() > 1 => {
                let single = |name: &NameTest| NamedNodeType { names: vec![name.clone()], ..(**ty).clone() };
                ty.names.iter().map(|name| ItemType::Node(NodeType::Named(single(name).into()))).collect()
            }
            _ => return None,
        })
    }

    /// The key type and the value types of a map or a record.
    fn entries(&self) -> Option<(ItemType, Vec<SequenceType>)> {
        let string = ItemType::Atomic(AtomicType::String);
        Some(match self {
            ItemType::Map(None) => (ItemType::Atomic(AtomicType::AnyAtomic), vec![SequenceType::ANY]),
            ItemType::Map(Some(map)) => (map.key.clone(), vec![map.value.clone()]),
            ItemType::Record(record) => match record.as_ref().and_then(|record| record.get()) {
                Some(record) if !record.is_extensible() => {
                    (string, record.fields().iter().map(|f| f.ty.clone()).collect())
                }
                _ => (string, vec![SequenceType::ANY]),
            },
            _ => return None,
        })
    }

    /// The most specific function type that this type is a subtype of.
    fn as_function(&self) -> Option<FunctionType> {
        let (key, result) = match self {
            ItemType::Function(ty) => return ty.as_deref().cloned(),
            ItemType::Array(member) => (AtomicType::Integer, member.as_deref().cloned().unwrap_or(SequenceType::ANY)),
            _ => {
                let values = self.entries()?.1;
                let occurrence = values.iter().fold(Occurrence::ZERO, |all, value| all.or(value.occurrence));
                let items =
                    values.into_iter().filter(|value| value.occurrence != Occurrence::ZERO).map(|value| value.item);
                (AtomicType::AnyAtomic, SequenceType::new(ItemType::Choice(items.collect()), occurrence))
            }
        };
        Some(FunctionType { parameters: vec![SequenceType::atomic(key, Occurrence::ONE)], result })
    }
}

impl NodeType {
    /// The one kind of node that can match, if there is only one.
    pub fn kind(&self) -> Option<NodeKind> {
        match self {
            NodeType::Any => None,
            NodeType::Kind(kind) => Some(*kind),
            NodeType::Named(ty) => Some(ty.kind),
            NodeType::Declared(ty) => Some(ty.kind),
            NodeType::Document(_) => Some(NodeKind::Document),
        }
    }

    fn is_subtype_of(&self, other: &NodeType) -> bool {
        match (self, other) {
            (_, NodeType::Any) => true,
            (_, NodeType::Kind(kind)) => self.kind() == Some(*kind),
            (NodeType::Document(a), NodeType::Document(b)) => a.is_subtype_of(b),
            (NodeType::Declared(a), NodeType::Named(b)) => a.alternatives.iter().all(|own| own.is_subtype_of(b)),
            (NodeType::Declared(a), NodeType::Declared(b)) => {
                a.alternatives.iter().all(|own| b.alternatives.iter().any(|other| own.is_subtype_of(other)))
            }
            (NodeType::Named(a), NodeType::Named(b)) => a.is_subtype_of(b),
            (NodeType::Kind(kind), NodeType::Named(b)) => {
                NamedNodeType { kind: *kind, names: vec![NameTest::Any], annotation: None, is_nillable: true }
                    .is_subtype_of(b)
            }
            _ => false,
        }
    }
}

impl NamedNodeType {
    fn is_subtype_of(&self, other: &NamedNodeType) -> bool {
        let is_element = self.kind == NodeKind::Element;
        let widest = if is_element { SchemaType::AnyType } else { SchemaType::AnySimpleType };
        let is_nillable = |ty: &NamedNodeType| is_element && (ty.is_nillable || ty.annotation.is_none());
        self.kind == other.kind
            && self.names.iter().all(|own| other.names.iter().any(|test| test.covers(own)))
            && self.annotation.as_ref().unwrap_or(&widest).derives_from(other.annotation.as_ref().unwrap_or(&widest))
            && (is_nillable(other) || !is_nillable(self))
    }
}

impl NameTest {
    fn covers(&self, other: &NameTest) -> bool {
        match other {
            NameTest::Exact(name) => self.matches(name.name()),
            _ => *self == NameTest::Any || self == other,
        }
    }
}
