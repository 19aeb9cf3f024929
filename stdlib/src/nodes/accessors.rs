//! The accessors, and the functions on XML and JSON nodes.

use xq4_vm::{Call, native};
use xq4_xdm::tree::{Axis, Mark};
use xq4_xdm::{AtomicType, JNode, Map, Node, NodeKind, Result, Str, Tree, Value, bail, chars, gnode, ns};

pub const FUNCTIONS: crate::Family = &[
    STRING,
    DATA,
    NODE_NAME,
    NAME,
    LOCAL_NAME,
    NAMESPACE_URI,
    NILLED,
    BASE_URI,
    DOCUMENT_URI,
    LOCATION,
    IN_SCOPE_NAMESPACES,
    IN_SCOPE_PREFIXES,
    LANG,
    ROOT,
    HAS_CHILDREN,
    SIBLINGS,
    DISTINCT_ORDERED_NODES,
    INNERMOST,
    OUTERMOST,
    GENERATE_ID,
    ID,
    ELEMENT_WITH_ID,
    IDREF,
    JTREE,
    JKEY,
    JPOSITION,
    JVALUE,
];

pub const LOCATION_RECORD: &str = "declare record fn:location-record(
    system-id as xs:anyURI? := (),
    public-id as xs:string? := (),
    line-number as xs:positiveInteger? := (),
    column-number as xs:positiveInteger? := ())";

#[native("fn:string($value as item()? := .) as xs:string", intrinsic(String))]
fn string(value: &Value) -> Result<Str> {
    value.string_value()
}

#[native("fn:data($input as item()* := .) as xs:anyAtomicType*", intrinsic(Data))]
fn data(input: &Value) -> Result<Value> {
    input.data()
}

#[native("fn:node-name($node as node()? := .) as xs:QName?")]
fn node_name(node: Option<&Node>) -> Value {
    node.and_then(Node::qname).into()
}

#[native("fn:name($node as node()? := .) as xs:string", intrinsic(Name))]
fn name(node: Option<&Node>) -> Str {
    match node.and_then(Node::name).unwrap_or_default() {
        name if name.prefix.is_empty() => name.local.into(),
        name => [name.prefix, name.local].join(":").into(),
    }
}

#[native("fn:local-name($node as node()? := .) as xs:string", intrinsic(LocalName))]
fn local_name(node: Option<&Node>) -> Str {
    node.and_then(Node::name).unwrap_or_default().local.into()
}

#[native("fn:namespace-uri($node as node()? := .) as xs:anyURI")]
fn namespace_uri(node: Option<&Node>) -> Value {
    Value::uri(node.and_then(Node::name).unwrap_or_default().uri)
}

/// Only validation against a schema makes an element nilled.
#[native("fn:nilled($node as node()? := .) as xs:boolean?")]
fn nilled(node: Option<&Node>) -> Option<bool> {
    node.filter(|node| node.kind() == NodeKind::Element).map(Node::is_nilled)
}

#[native("fn:base-uri($node as node()? := .) as xs:anyURI?")]
fn base_uri(node: Option<&Node>) -> Option<Value> {
    node?.base_uri().map(Value::uri)
}

#[native("fn:document-uri($node as node()? := .) as xs:anyURI?")]
fn document_uri(node: Option<&Node>) -> Option<Value> {
    node.filter(|node| node.kind() == NodeKind::Document)?.tree().document_uri.as_deref().map(Value::uri)
}

#[native("fn:location($node as node()? := .) as fn:location-record?", reads_positions)]
pub fn location(node: Option<&Node>) -> Option<Map> {
    let (node, tree) = (node?, node?.tree());
    let position = tree.position(node.row())?;
    let entity = node.axis(Axis::AncestorOrSelf).flat_map(|node| tree.marks(node.row())).find_map(|mark| match mark {
        Mark::BaseUri(uri) => Some(&**uri),
        _ => None,
    });
    let system_id = entity.or(tree.document_uri.as_deref()).or(tree.base_uri.as_deref());
    Some(Map::from_iter([
        ("system-id", Value::from(system_id.map(Value::uri))),
        ("line-number", position.line.into()),
        ("column-number", position.column.into()),
    ]))
}

/// The prefixes and URIs in scope for an element.
pub fn namespaces(element: &Node) -> impl Iterator<Item = (&str, &str)> {
    element.tree().in_scope_namespaces(element.row()).chain([("xml", ns::XML)])
}

fn prefix_value(prefix: &str) -> Value {
    Value::String(if prefix.is_empty() { AtomicType::String } else { AtomicType::NcName }, prefix.into())
}

#[native("fn:in-scope-namespaces($element as element()) as map((xs:NCName | enum('')), xs:anyURI)")]
fn in_scope_namespaces(element: &Node) -> Map {
    namespaces(element).map(|(prefix, uri)| (prefix_value(prefix), Value::uri(uri))).collect()
}

#[native("fn:in-scope-prefixes($element as element()) as xs:string*")]
fn in_scope_prefixes(element: &Node) -> Value {
    namespaces(element).map(|(prefix, _)| prefix_value(prefix)).collect()
}

#[native("fn:lang($language as xs:string?, $node as node() := .) as xs:boolean")]
fn lang(language: &str, node: &Node) -> bool {
    let folded = |text: &str| text.to_uppercase().to_lowercase();
    let own = node.axis(Axis::AncestorOrSelf).find_map(|node| node.attribute(ns::XML, "lang").map(folded));
    own.is_some_and(|own| {
        own.strip_prefix(&folded(language)).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
    })
}

#[native("fn:root($node as gnode()? := .) as gnode()?", intrinsic(Root))]
fn root(node: &Value) -> Value {
    gnode::root(node)
}

pub fn parent(node: &Value) -> Option<Value> {
    match node {
        Value::Node(node) => node.parent().map(Value::Node),
        Value::JNode(node) => node.parent().cloned().map(Value::JNode),
        _ => None,
    }
}

#[native("fn:has-children($node as gnode()? := .) as xs:boolean")]
fn has_children(node: &Value) -> bool {
    let has_entries = |item: &Value| match item {
        Value::Map(map) => !map.is_empty(),
        Value::Array(array) => !array.is_empty(),
        _ => false,
    };
    match node {
        Value::Node(node) => node.children().next().is_some(),
        Value::JNode(node) if let Value::Sequence(items) = node.value() => items.iter().any(has_entries),
        Value::JNode(node) => has_entries(node.value()),
        _ => false,
    }
}

#[native("fn:siblings($node as gnode()? := .) as gnode()*")]
fn siblings(node: Value) -> Value {
    match (&node, parent(&node)) {
        (Value::Node(own), _) if matches!(own.kind(), NodeKind::Attribute | NodeKind::Namespace) => node,
        (_, Some(parent)) => gnode::axis(&parent, Axis::Child).into(),
        (_, None) => node,
    }
}

fn is_ancestor(ancestor: &Value, node: &Value) -> bool {
    match (ancestor, node) {
        (Value::Node(ancestor), Value::Node(node)) => {
            ancestor < node
                && matches!(ancestor.kind(), NodeKind::Element | NodeKind::Document)
                && ancestor.tree().serial() == node.tree().serial()
                && node.row() < ancestor.tree().end(ancestor.row())
        }
        (Value::JNode(ancestor), Value::JNode(node)) => ancestor.is_ancestor_of(node),
        _ => false,
    }
}

#[native("fn:distinct-ordered-nodes($nodes as gnode()*) as gnode()*")]
fn distinct_ordered_nodes(nodes: Value) -> Result<Value> {
    gnode::sort(nodes)
}

#[native("fn:innermost($nodes as gnode()*) as gnode()*")]
fn innermost(nodes: Value) -> Result<Vec<Value>> {
    let mut nodes = gnode::sort(nodes)?.into_vec()?;
    nodes.dedup_by(|node, kept| {
        let is_inside = is_ancestor(kept, node);
        if is_inside {
            std::mem::swap(node, kept);
        }
        is_inside
    });
    Ok(nodes)
}

#[native("fn:outermost($nodes as gnode()*) as gnode()*")]
fn outermost(nodes: Value) -> Result<Vec<Value>> {
    let mut nodes = gnode::sort(nodes)?.into_vec()?;
    nodes.dedup_by(|node, kept| is_ancestor(kept, node));
    Ok(nodes)
}

#[native("fn:generate-id($node as gnode()? := .) as xs:string", intrinsic(GenerateId))]
fn generate_id(cx: &mut Call, node: &Value) -> String {
    match node {
        Value::Node(node) => match node.order_key() {
            (tree, place) if place as u32 == 0 => format!("d{tree}n{}", node.row()),
            (tree, place) => format!("d{tree}n{}s{}", node.row(), place as u32),
        },
        Value::JNode(node) => crate::functions::items::function_identity(cx, node.root().value()) + &node.identifier(),
        _ => String::new(),
    }
}

fn document_of(node: &Node) -> Result<Node> {
    if node.tree().kind(0) != NodeKind::Document {
        bail!(FODC0001, "IDs can be looked up only in a tree whose root is a document node");
    }
    Ok(node.root())
}

#[native("fn:id($values as xs:string*, $node as node() := .) as element()*")]
fn id(cx: &mut Call, values: &Value, node: &Node) -> Result<Value> {
    identified(cx, values, node, Tree::element_with_id)
}

/// The elements that `find` gives for the IDs in some strings.
fn identified(cx: &mut Call, values: &Value, node: &Node, find: fn(&Tree, &str) -> Option<u32>) -> Result<Value> {
    let (document, mut rows) = (document_of(node)?, Vec::new());
    cx.spend(values.len())?;
    for ids in values.items()?.iter().filter_map(Value::as_str) {
        let valid = chars::tokens(ids).filter(|id| chars::is_ncname(id));
        rows.extend(valid.filter_map(|id| find(document.tree(), id)));
    }
    rows.sort_unstable();
    rows.dedup();
    Ok(rows.into_iter().map(|row| document.at(row)).collect())
}

/// It differs from `fn:id` only for elements that a schema makes IDs.
#[native("fn:element-with-id($values as xs:string*, $node as node() := .) as element()*")]
fn element_with_id(cx: &mut Call, values: &Value, node: &Node) -> Result<Value> {
    identified(cx, values, node, |tree, id| {
        tree.parent(tree.id_node(id)?).filter(|&row| tree.kind(row) == NodeKind::Element)
    })
}

#[native("fn:idref($values as xs:string*, $node as node() := .) as node()*")]
fn idref(values: &Value, node: &Node) -> Result<Value> {
    let (document, values, tree) = (document_of(node)?, values.items()?, node.tree());
    let ids: foldhash::HashSet<&str> =
        values.iter().filter_map(Value::as_str).map(chars::trim).filter(|id| chars::is_ncname(id)).collect();
    let rows = tree.id_references().filter(|&row| chars::tokens(tree.text(row)).any(|id| ids.contains(id)));
    Ok(rows.map(|row| document.at(row)).collect())
}

#[native("fn:jtree($input as (map(*)|array(*))) as jnode((), (map(*)|array(*)))")]
fn jtree(input: Value) -> JNode {
    JNode::root_of(input)
}

#[native("fn:jkey($input as jnode()? := .) as xs:anyAtomicType?")]
fn jkey(input: Option<&JNode>) -> Option<Value> {
    input.map(|node| node.key().clone())
}

#[native("fn:jposition($input as jnode()? := .) as xs:integer?")]
fn jposition(input: Option<&JNode>) -> Option<usize> {
    input?.position()
}

#[native("fn:jvalue($input as jnode()? := .) as item()*")]
fn jvalue(input: Option<&JNode>) -> Option<Value> {
    input.map(|node| node.value().clone())
}
