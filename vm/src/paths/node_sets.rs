//! The operators on sequences of nodes.

use std::cmp::Ordering;

use xq4_bytecode::Operation;
use xq4_xdm::atomic::Comparison;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{ItemType, NodeType};
use xq4_xdm::{List, NodeKind, Result, Value, bail, gnode};

use crate::Context;

/// A sequence with more nodes than this remembers that it is in document order, so it is worth asking.
const MANY: usize = 32;

pub(crate) fn origins(items: Value) -> Result<Value> {
    if let Value::Range(first, _) = items {
        return gnode::origin(&first.into());
    }
    let is_xml = |item: &Value| matches!(item, Value::Node(_));
    if is_xml(&items) || matches!(&items, Value::Sequence(stored) if stored.has_only(&ItemType::Node(NodeType::Any))) {
        return Ok(items);
    }
    let origins = items.flat_map(|item| gnode::origin(&item))?;
    if origins.items()?.iter().any(is_xml) {
        bail!(XPTY0004, "a path cannot start from both XML nodes and JSON nodes");
    }
    Ok(origins)
}

pub(crate) fn root(item: &Value) -> Result<Value> {
    match gnode::root(&gnode::origin(item)?) {
        Value::Node(root) if root.kind() != NodeKind::Document => {
            bail!(XPDY0050, "`/` needs a tree whose root is a document node")
        }
        root => Ok(root),
    }
}

pub(crate) fn path_result(items: Value, cx: &mut Context) -> Result<Value> {
    let Value::Sequence(stored) = &items else { return Ok(items) };
    match stored.iter().filter(|item| item.is_gnode()).count() {
        0 => Ok(items),
        nodes if nodes == stored.len() => document_order(items, cx),
        _ => bail!(XPTY0018, "the last step of a path gives both nodes and other items"),
    }
}

/// Nodes of one tree are sorted as row numbers in the scratch arena.
fn document_order(nodes: Value, cx: &mut Context) -> Result<Value> {
    let Value::Sequence(stored) = &nodes else { return Ok(nodes) };
    if stored.len() > MANY && stored.is_in_document_order() {
        return Ok(nodes);
    }
    let Value::Node(first) = &stored[0] else { return gnode::sort(nodes) };
    cx.scratch.reset();
    let mut rows = bumpalo::collections::Vec::with_capacity_in(stored.len(), &cx.scratch);
    for item in stored.iter() {
        match item {
            Value::Node(node) if node.order_key() == (first.tree().serial(), u64::from(node.row()) << 32) => {
                rows.push(node.row());
            }
            _ => return gnode::sort(nodes),
        }
    }
    if rows.is_sorted_by(|a, b| a < b) {
        return Ok(nodes);
    }
    rows.sort();
    rows.dedup();
    Ok(rows.iter().map(|&row| first.at(row)).collect())
}

/// `union`, `intersect` or `except`.
pub(crate) fn combine(operation: &Operation, mut a: Value, mut b: Value, cx: &mut Context) -> Result<Value> {
    for operand in [&a, &b] {
        let are_nodes = matches!(operand, Value::Sequence(items) if items.has_only(&ItemType::GNode));
        if !are_nodes && let Some(item) = operand.iter().find(|item| !item.is_gnode()) {
            bail!(XPTY0004, "`union`, `intersect` and `except` need nodes, not {}", item.describe());
        }
    }
    if !matches!(operation, Operation::Except) && a.len() < b.len() {
        std::mem::swap(&mut a, &mut b);
    }
    if a.len() > MANY * b.len().max(1) {
        return combine_with_few(operation, document_order(a, cx)?.into_list()?, document_order(b, cx)?);
    }
    if let Operation::Union = operation {
        a.append(b)?;
        return document_order(a, cx);
    }
    let (a, b) = (document_order(a, cx)?, document_order(b, cx)?);
    if let Value::Sequence(others) = &b
        && others.len() > MANY * a.len()
    {
        // Only `except` can have the longer operand on the right.
        return Ok(a.into_iter().filter(|node| search(others, node).is_err()).collect());
    }
    let (others, is_kept_if_found) = (b.items()?, matches!(operation, Operation::Intersect));
    let mut ahead = &others[..];
    // Both are in order, so each search starts where the last ended, and takes ever longer strides.
    let mut is_found = |node: &Value| {
        let precedes = |other: &Value| gnode::order(other, node).is_lt();
        let mut stride = 1;
        while ahead.get(stride - 1).is_some_and(precedes) {
            (ahead, stride) = (&ahead[stride..], stride * 2);
        }
        ahead = &ahead[ahead[..ahead.len().min(stride - 1)].partition_point(precedes)..];
        ahead.first().is_some_and(|other| gnode::order(other, node).is_eq())
    };
    Ok(a.into_iter().filter(|node| is_found(node) == is_kept_if_found).collect())
}

/// Takes time only for the few nodes, so that a set can grow or shrink a node at a time. Both are in document order.
fn combine_with_few(operation: &Operation, mut many: List, few: Value) -> Result<Value> {
    if let Operation::Intersect = operation {
        return Ok(few.into_iter().filter(|node| search(&many, node).is_ok()).collect());
    }
    for node in few {
        match (search(&many, &node), operation) {
            (Err(index), Operation::Union) => many.insert(index, node),
            (Ok(index), Operation::Except) => many.remove(index),
            _ => {}
        }
    }
    many.assume_document_order();
    Ok(many.into())
}

/// The index of a node among nodes in document order, or else the index that it would have.
fn search(nodes: &List, node: &Value) -> std::result::Result<usize, usize> {
    let index = nodes.partition_point(|other| gnode::order(other, node).is_lt());
    if nodes.at(index).is_some_and(|other| gnode::order(other, node).is_eq()) { Ok(index) } else { Err(index) }
}

/// If `nodes` are in document order, those that compare so with `bound`. Otherwise all of them.
pub(crate) fn narrow(nodes: Value, comparison: Comparison, bound: &Value) -> Value {
    match &nodes {
        Value::Sequence(stored) if stored.len() > MANY && bound.is_gnode() && stored.is_in_document_order() => {
            let found = search(stored, bound);
            let (Ok(index) | Err(index)) = found;
            let start = if comparison.holds(Some(Ordering::Less)) { 0 } else { index };
            let end =
                if comparison.holds(Some(Ordering::Greater)) { usize::MAX } else { index + usize::from(found.is_ok()) };
            nodes.slice(start..end)
        }
        _ => nodes,
    }
}

pub(crate) fn is_on_axis(node: &Value, axis: Axis, origin: &Value) -> bool {
    match (node, origin) {
        (Value::Node(node), Value::Node(origin)) if origin.kind() != NodeKind::Namespace => {
            let (tree, row, from) = (origin.tree(), node.row(), origin.row());
            let are_siblings = || origin.kind() != NodeKind::Attribute && tree.parent(row) == tree.parent(from);
            node.tree().serial() == tree.serial()
                && node.kind() < NodeKind::Attribute
                && match axis {
                    Axis::Following => row >= tree.end(from),
                    Axis::Preceding => tree.end(row) <= from,
                    Axis::FollowingSibling => row > from && are_siblings(),
                    Axis::PrecedingSibling => row < from && are_siblings(),
                    _ => origin.axis(axis).any(|other| other == *node),
                }
        }
        _ => gnode::axis(origin, axis).iter().any(|other| gnode::order(other, node).is_eq()),
    }
}

pub(crate) fn key_of(node: &Value) -> Result<Value> {
    match node {
        Value::Empty => Ok(Value::Empty),
        Value::Node(node)
            if node.kind() != NodeKind::Namespace
                && let Ok(serial) = i32::try_from(node.tree().serial()) =>
        {
            Ok(Value::Integer(i64::from(serial) << 32 | i64::from(node.row())))
        }
        _ => bail!(XPTY0004, "{} cannot be the key of an index", node.describe()),
    }
}

pub(crate) fn compare_nodes(comparison: Comparison, a: &Value, b: &Value) -> Result<Value> {
    if let Some(operand) = [a, b].into_iter().find(|operand| !operand.is_empty() && !operand.is_gnode()) {
        bail!(XPTY0004, "a node comparison needs single nodes, not {}", operand.describe());
    }
    let order: Option<Ordering> = (!a.is_empty() && !b.is_empty()).then(|| gnode::order(a, b));
    Ok(order.map(|order| comparison.holds(Some(order))).into())
}

/// How many of some nodes in document order, which are siblings of `origin` or in its tree, lie on an axis from it.
pub(crate) fn count_on_axis(nodes: &Value, axis: Axis, origin: &Value) -> Option<usize> {
    let Value::Node(origin) = origin else { return None };
    let nodes = nodes.items().ok().filter(|_| origin.kind() < xq4_xdm::NodeKind::Attribute)?;
    let before = |row: u32| nodes.partition_point(|node| matches!(node, Value::Node(node) if node.row() < row));
    let (tree, row) = (origin.tree(), origin.row());
    Some(match axis {
        Axis::PrecedingSibling => before(row),
        Axis::Preceding => {
            let ancestors = std::iter::successors(tree.parent(row), |&row| tree.parent(row));
            before(row) - ancestors.filter(|&row| before(row + 1) > before(row)).count()
        }
        _ => nodes.len() - before(tree.end(row)),
    })
}
