//! The typed value of a node. [`Node::typed_value`] is the one way to atomize a node. Code that wants to use a node's
//! text in its place, to save making a value, must first ask [`Node::atomizes_to_text`] or [`Node::is_untyped`].

use super::{Node, NodeKind};
use crate::{AtomicType, Result, Value};

/// The typed values of the elements and attributes of a validated tree.
pub trait TypedValues: Send + Sync {
    /// It can be any number of atomic items, as for a list type, and it fails for an element that may only hold others.
    fn of(&self, node: &Node) -> Result<Value>;
}

impl Node {
    /// Whether the typed value is sure to be the node's text, as one `xs:untypedAtomic` or one `xs:string`.
    #[inline(always)]
    pub fn atomizes_to_text(&self) -> bool {
        self.tree().typed_values.is_none()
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

    #[inline]
    pub fn typed_value(&self) -> Result<Value> {
        if let Some(typed) = &self.tree().typed_values
            && matches!(self.kind(), NodeKind::Element | NodeKind::Attribute)
        {
            return typed.of(self);
        }
        let ty = if self.is_always_a_string() { AtomicType::String } else { AtomicType::UntypedAtomic };
        Ok(Value::String(ty, self.string_value()))
    }
}
