//! The modules `common` and `sets`.

use foldhash::HashSet;
use xq4_vm::native;
use xq4_xdm::tree::ContentBuilder;
use xq4_xdm::{Name, NodeKind, Result, Value, gnode};

pub const FUNCTIONS: crate::Family =
    &[NODE_SET, OBJECT_TYPE, DIFFERENCE, INTERSECTION, HAS_SAME_NODE, DISTINCT, LEADING, TRAILING];

#[native("local:exsl-node-set($value as item()*) as node()*", fresh)]
fn node_set(value: &Value) -> Result<Value> {
    value.flat_map(|item| match item {
        Value::Node(_) => Ok(item),
        _ => ContentBuilder::leaf(NodeKind::Text, Name::default(), &item.string_value()?).map(Value::Node),
    })
}

#[native("local:exsl-object-type($value as item()*) as xs:string")]
fn object_type(value: &Value) -> &'static str {
    match value {
        Value::Node(node) if node.kind() == NodeKind::Document && node.tree().document_uri.is_none() => "RTF",
        Value::String(..) => "string",
        Value::Boolean(_) => "boolean",
        _ if value.is_numeric() => "number",
        _ if value.iter().all(|item| item.is_gnode()) => "node-set",
        _ => "external",
    }
}

fn filter(nodes: Value, others: Value, is_kept_if_found: bool) -> Result<Value> {
    let others = gnode::sort(others)?;
    let others = others.items()?;
    let is_found = |node: &Value| others.binary_search_by(|other| gnode::order(other, node)).is_ok();
    Ok(gnode::sort(nodes)?.into_iter().filter(|node| is_found(node) == is_kept_if_found).collect())
}

#[native("local:set-difference($nodes as node()*, $others as node()*) as node()*")]
fn difference(nodes: Value, others: Value) -> Result<Value> {
    filter(nodes, others, false)
}

#[native("local:set-intersection($nodes as node()*, $others as node()*) as node()*")]
fn intersection(nodes: Value, others: Value) -> Result<Value> {
    filter(nodes, others, true)
}

#[native("local:set-has-same-node($nodes as node()*, $others as node()*) as xs:boolean")]
fn has_same_node(nodes: Value, others: Value) -> Result<bool> {
    Ok(!filter(nodes, others, true)?.is_empty())
}

#[native("local:set-distinct($nodes as node()*) as node()*")]
fn distinct(nodes: Value) -> Result<Value> {
    let mut seen = HashSet::default();
    Ok(gnode::sort(nodes)?.into_iter().filter(|node| node.string_value().is_ok_and(|text| seen.insert(text))).collect())
}

/// The nodes before or after the first of `others`, which must be among them unless there is none.
fn beside(nodes: Value, others: Value, is_before: bool) -> Result<Value> {
    let (nodes, first) = (gnode::sort(nodes)?, gnode::sort(others)?.item(0));
    if first.is_empty() {
        return Ok(nodes);
    }
    let found = nodes.items()?.binary_search_by(|node| gnode::order(node, &first));
    Ok(found.map_or(Value::Empty, |index| nodes.slice(if is_before { 0..index } else { index + 1..usize::MAX })))
}

#[native("local:set-leading($nodes as node()*, $others as node()*) as node()*")]
fn leading(nodes: Value, others: Value) -> Result<Value> {
    beside(nodes, others, true)
}

#[native("local:set-trailing($nodes as node()*, $others as node()*) as node()*")]
fn trailing(nodes: Value, others: Value) -> Result<Value> {
    beside(nodes, others, false)
}
