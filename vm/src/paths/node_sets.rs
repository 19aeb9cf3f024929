//! The operators on sequences of nodes.

use std::cmp::Ordering;

use xq4_bytecode::Operation;
use xq4_xdm::atomic::Comparison;
use xq4_xdm::{NodeKind, Result, Value, bail, gnode};

use crate::Context;

pub(crate) fn origins(items: Value) -> Result<Value> {
    if let Value::Range(first, _) = items {
        return gnode::origin(&first.into());
    }
    let is_xml = |item: &Value| matches!(item, Value::Node(_));
    if items.items()?.iter().all(is_xml) {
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
pub(crate) fn combine(operation: &Operation, mut a: Value, b: Value, cx: &mut Context) -> Result<Value> {
    for operand in [&a, &b] {
        let stray = match operand {
            Value::Sequence(items) => items.iter().find(|item| !item.is_gnode()).cloned(),
            _ => operand.iter().find(|item| !item.is_gnode()),
        };
        if let Some(item) = stray {
            bail!(XPTY0004, "`union`, `intersect` and `except` need nodes, not {}", item.describe());
        }
    }
    if let Operation::Union = operation {
        a.append(b)?;
        return document_order(a, cx);
    }
    let (a, b) = (document_order(a, cx)?, document_order(b, cx)?);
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
    let mut nodes = a.into_vec()?;
    nodes.retain(|node| is_found(node) == is_kept_if_found);
    Ok(nodes.into())
}

pub(crate) fn compare_nodes(comparison: Comparison, a: &Value, b: &Value) -> Result<Value> {
    if let Some(operand) = [a, b].into_iter().find(|operand| !operand.is_empty() && !operand.is_gnode()) {
        bail!(XPTY0004, "a node comparison needs single nodes, not {}", operand.describe());
    }
    let order: Option<Ordering> = (!a.is_empty() && !b.is_empty()).then(|| gnode::order(a, b));
    Ok(order.map(|order| comparison.holds(Some(order))).into())
}
