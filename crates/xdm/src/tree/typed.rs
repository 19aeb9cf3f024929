//! The types that a schema has given to nodes, and the typed values that follow from them.
//!
//! [`Node::typed_value`] is the one way to atomize a node. Code that wants to use a node's text in its place, to save
//! making a value, must first ask [`Node::atomizes_to_text`] or [`Node::is_untyped`].

use std::sync::Arc;

use foldhash::HashMap;

use super::{Mark, Node, NodeKind, Tree, TreeBuilder};
use crate::types::{SchemaType, Variety};
use crate::{AtomicType, Result, Value, bail};

/// The column of types, which only a tree with validated nodes has.
#[derive(Default)]
pub(super) struct Annotations {
    /// For each row up to the last that has a type: zero, or a [`NILLED`] bit and one more than an index into `types`.
    column: Vec<u32>,
    types: Vec<SchemaType>,
    /// The index of each type, by its schema's address and its number there, or by a number for a built-in one.
    indexes: HashMap<(usize, u32), u32>,
}

const NILLED: u32 = 1 << 31;

impl Annotations {
    fn index_of(&mut self, ty: &SchemaType) -> u32 {
        let key = match ty {
            SchemaType::Defined(ty) => (Arc::as_ptr(&ty.schema).addr(), ty.number),
            SchemaType::Atomic(ty) => (0, *ty as u32),
            SchemaType::List(item) => (1, *item as u32),
            SchemaType::AnyType => (2, 0),
            SchemaType::AnySimpleType => (2, 1),
            SchemaType::Untyped => (2, 2),
        };
        *self.indexes.entry(key).or_insert_with(|| {
            self.types.push(ty.clone());
            self.types.len() as u32 - 1
        })
    }

    pub fn remove(&mut self, row: usize) {
        if row < self.column.len() {
            self.column.remove(row);
        }
    }
}

impl TreeBuilder {
    /// Gives a type to the element or attribute at a row.
    pub fn annotate(&mut self, row: u32, ty: &SchemaType, is_nilled: bool) {
        let annotations = self.tree.annotations.get_or_insert_default();
        let entry = (annotations.index_of(ty) + 1) | if is_nilled { NILLED } else { 0 };
        annotations.column.resize(annotations.column.len().max(row as usize + 1), 0);
        annotations.column[row as usize] = entry;
    }

    /// Gives the node added last the type of another, if that has one.
    pub fn annotate_like(&mut self, source: &Tree, row: u32) {
        if let Some((ty, is_nilled)) = source.type_at(row) {
            self.annotate(self.rows() as u32 - 1, ty, is_nilled);
        }
    }
}

impl Tree {
    /// Whether a schema has given a type to any node.
    #[inline(always)]
    pub fn is_typed(&self) -> bool {
        self.annotations.is_some()
    }

    /// Whether the typed value of a row depends on the prefixes in scope.
    pub(super) fn holds_qname(&self, row: u32) -> bool {
        let Some((ty, _)) = self.type_at(row).filter(|(ty, _)| ty.is_namespace_sensitive()) else { return false };
        let ty = if let Some(Variety::Simple(content)) = ty.variety() { content } else { ty.clone() };
        // Only some members of a union may be QNames.
        let items = ty.read(&self.text(row).into(), &|_| Some(String::new()));
        items.map_or(true, |items| items.iter().any(|item| matches!(item.plain(), Value::QName(_))))
    }

    /// The type that a schema has given to a row, and whether it is nilled.
    pub fn type_at(&self, row: u32) -> Option<(&SchemaType, bool)> {
        let annotations = self.annotations.as_ref()?;
        let entry = *annotations.column.get(row as usize)?;
        Some((annotations.types.get(((entry & !NILLED) as usize).checked_sub(1)?)?, entry & NILLED != 0))
    }
}

impl Node {
    /// Whether the typed value is sure to be the node's text, as one `xs:untypedAtomic` or one `xs:string`.
    #[inline(always)]
    pub fn atomizes_to_text(&self) -> bool {
        !self.tree().is_typed()
    }

    /// Whether the typed value is sure to be the node's text, as one `xs:untypedAtomic`.
    #[inline]
    pub fn is_untyped(&self) -> bool {
        self.atomizes_to_text() && !self.is_always_a_string()
    }

    #[inline]
    fn is_always_a_string(&self) -> bool {
        matches!(self.kind(), NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace)
    }

    fn schema_type(&self) -> Option<(&SchemaType, bool)> {
        self.tree().type_at(self.row()).filter(|_| self.namespace() == 0)
    }

    /// The type annotation of an element or an attribute.
    pub fn annotation(&self) -> SchemaType {
        match (self.schema_type(), self.kind()) {
            (Some((ty, _)), _) => ty.clone(),
            (_, NodeKind::Element) if self.has_mark(&Mark::AnyType) => SchemaType::AnyType,
            (_, NodeKind::Element) => SchemaType::Untyped,
            _ => SchemaType::Atomic(AtomicType::UntypedAtomic),
        }
    }

    pub fn is_nilled(&self) -> bool {
        self.schema_type().is_some_and(|(_, is_nilled)| is_nilled)
    }

    /// Its atomic items, without labels. There can be any number, as for a list type, and it fails for an element that
    /// may hold only others.
    #[inline]
    pub fn typed_value(&self) -> Result<Value> {
        if self.atomizes_to_text() { Ok(self.untyped_value()) } else { self.plain_items() }
    }

    #[inline]
    fn untyped_value(&self) -> Value {
        Value::String(
            if self.is_always_a_string() { AtomicType::String } else { AtomicType::UntypedAtomic },
            self.string_value(),
        )
    }

    #[inline(never)]
    fn plain_items(&self) -> Result<Value> {
        match self.schema_type() {
            Some((SchemaType::Defined(ty), false))
                if let Some(items) = ty.schema.read_valid(ty.number, &self.string_value()) =>
            {
                Ok(items)
            }
            _ => self.labelled_value()?.atomize(),
        }
    }

    /// Like [`Node::typed_value`], with the labels.
    pub fn labelled_value(&self) -> Result<Value> {
        let Some((ty, is_nilled)) = self.schema_type() else { return Ok(self.untyped_value()) };
        let prefixes = |prefix: &str| {
            let element = if self.kind() == NodeKind::Element { self.clone() } else { self.parent()? };
            element.resolve_prefix(prefix).map(str::to_owned)
        };
        match ty.variety() {
            _ if is_nilled => Ok(Value::Empty),
            Some(Variety::Empty) => Ok(Value::Empty),
            Some(Variety::Mixed) => Ok(self.untyped_value()),
            Some(Variety::ElementOnly) => {
                bail!(
                    FOTY0012,
                    "<{}> may hold only elements, so it has no typed value",
                    self.name().unwrap_or_default()
                )
            }
            Some(Variety::Simple(content)) => content.read(&self.string_value(), &prefixes),
            _ => ty.read(&self.string_value(), &prefixes),
        }
    }
}
