//! Layouts and values that follow from the types of validated nodes.

use xq4_xdm::types::{Outline, SchemaType, Variety};
use xq4_xdm::{Array, AtomicType, Node, NodeKind, Result, Value};

use super::plan::{Layout, Rule};

/// The type of a node, unless that says nothing about it.
fn known_type(node: &Node) -> Option<SchemaType> {
    let is_vague = |ty: &SchemaType| {
        matches!(ty, SchemaType::AnyType | SchemaType::Untyped | SchemaType::Atomic(AtomicType::UntypedAtomic))
    };
    node.tree().is_typed().then(|| node.annotation()).filter(|ty| !is_vague(ty))
}

pub fn rule(element: &Node) -> Option<Rule> {
    let ty = known_type(element)?;
    let outline = if let SchemaType::Defined(ty) = &ty { ty.schema.outline(ty.number) } else { Outline::default() };
    let either = |plain, plus| if outline.has_attributes { plus } else { plain };
    let (layout, child) = match (ty.variety(), outline.children.as_deref()) {
        (Some(Variety::Mixed), _) => (Layout::Mixed, None),
        (Some(Variety::ElementOnly), Some([(child, true)])) => (either(Layout::List, Layout::ListPlus), Some(child)),
        (Some(Variety::ElementOnly), Some(all)) if all.iter().all(|(_, repeats)| !repeats) => (Layout::Record, None),
        (Some(Variety::ElementOnly), _) => (Layout::Sequence, None),
        (variety, _) if outline.has_no_text || matches!(variety, Some(Variety::Empty)) => {
            (either(Layout::Empty, Layout::EmptyPlus), None)
        }
        _ => (either(Layout::Simple, Layout::SimplePlus), None),
    };
    Some(Rule { layout, child: child.cloned(), ty: AtomicType::String })
}

/// The typed value of a validated element or attribute. That of a list is an array.
pub fn value(node: &Node) -> Option<Result<Value>> {
    let variety = match known_type(node)?.variety() {
        Some(Variety::Simple(content)) => content.variety(),
        Some(Variety::ElementOnly | Variety::Empty) if node.kind() == NodeKind::Element => return None,
        variety => variety,
    };
    Some(node.labelled_value().and_then(|items| match variety {
        Some(Variety::List(_)) => Ok(Array::from(items.into_vec()?).into()),
        _ if items.len() != 1 => Ok(Array::from(items.into_vec()?).into()),
        _ => Ok(items),
    }))
}
