//! What XML nodes and JSON nodes have in common.

use std::cmp::Ordering;

use crate::tree::Axis;
use crate::{JNode, Result, Value, bail};

/// The document order of two nodes. XML nodes come before JSON nodes.
#[inline]
pub fn order(a: &Value, b: &Value) -> Ordering {
    match (a, b) {
        (Value::Node(a), Value::Node(b)) => a.cmp(b),
        (Value::JNode(a), Value::JNode(b)) => a.cmp(b),
        _ => matches!(a, Value::JNode(_)).cmp(&matches!(b, Value::JNode(_))),
    }
}

/// Puts nodes in document order and drops duplicates.
pub fn sort(nodes: Value) -> Result<Value> {
    if !matches!(&nodes, Value::Sequence(stored) if !stored.is_in_document_order()) {
        return Ok(nodes);
    }
    let mut nodes = nodes.into_vec()?;
    nodes.sort_by(order);
    nodes.dedup_by(|a, b| order(a, b).is_eq());
    Ok(nodes.into())
}

/// An item as the origin of a step: a map or an array becomes the root of its tree.
pub fn origin(item: &Value) -> Result<Value> {
    match item {
        Value::Node(_) | Value::JNode(_) => Ok(item.clone()),
        Value::Map(_) | Value::Array(_) => Ok(JNode::root_of(item.clone()).into()),
        _ => bail!(XPTY0004, "a path must start from a node, a map or an array, not from {}", item.describe()),
    }
}

/// The nodes on an axis, nearest first.
pub fn axis(node: &Value, axis: Axis) -> Vec<Value> {
    match node {
        Value::Node(node) => node.axis(axis).map(Value::Node).collect(),
        Value::JNode(node) => node.axis(axis).into_iter().map(Value::JNode).collect(),
        _ => Vec::new(),
    }
}

/// The root of a node's tree.
pub fn root(node: &Value) -> Value {
    match node {
        Value::Node(node) => node.root().into(),
        Value::JNode(node) => node.root().clone().into(),
        _ => Value::Empty,
    }
}
