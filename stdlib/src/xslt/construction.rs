//! The names and the content of new nodes, maps and arrays.

use xq4_vm::{Call, copy_of, native, typed_copy_of};
use xq4_xdm::tree::{Axis, ContentBuilder, CopyMode, Mark};
use xq4_xdm::types::SchemaType;
use xq4_xdm::{
    Array, AtomicType, Error, JNode, Map, Name, Node, NodeKind, QName, Result, Str, Value, bail, chars, deep, err, ns,
};

pub const FUNCTIONS: crate::Family = &[
    SIMPLE_CONTENT,
    COMPUTED_NAME,
    EXPANDED_NAME,
    CDATA,
    COMMENT,
    INSTRUCTION,
    NAMESPACE,
    COPY,
    PARENTLESS_COPY,
    COPY_WITHOUT_NAMESPACES,
    COPY_WITH_TYPES,
    IS_UNTYPED,
    SNAPSHOT,
    IS_VACUOUS,
    POPULATED,
    BOOLEAN,
    MAP,
    ARRAY,
    MEMBER,
    JOINED_MEMBER,
];

/// Joins the items as the text of a node. Text nodes in a row get no separator between them.
#[native("local:simple-content($items as item()*, $separator as xs:string) as xs:string")]
fn simple_content(cx: &mut Call, items: &Value, separator: &str) -> Result<Str> {
    let (mut text, mut is_first, mut follows_text) = (Str::EMPTY, true, false);
    cx.spend(items.len())?;
    for item in items {
        let is_text = matches!(&item, Value::Node(node) if node.kind() == NodeKind::Text);
        if is_text && item.string_value()?.is_empty() {
            continue;
        }
        for atom in item.atomize()? {
            text.append(if std::mem::take(&mut is_first) || is_text && follows_text { "" } else { separator })?;
            text.join(atom.string_value()?)?;
        }
        follows_text = is_text;
    }
    Ok(text)
}

/// The name that `xsl:element` or `xsl:attribute` gives. `default` is the default namespace where it is written.
#[native(
    "local:computed-name($name as xs:string, $uri as xs:string?, $default as xs:string, $is-element as xs:boolean) as xs:QName"
)]
fn computed_name(cx: &mut Call, name: &str, uri: Option<&str>, default: &str, is_element: bool) -> Result<QName> {
    let error = |[of_element, of_attribute]: [&str; 2], problem: &str| {
        Error::standard(if is_element { of_element } else { of_attribute }, format_args!("the name `{name}` {problem}"))
    };
    let (prefix, local) =
        chars::split_qname(chars::trim(name)).ok_or_else(|| error(["XTDE0820", "XTDE0850"], "is not a QName"))?;
    if !is_element && (prefix, local) == ("", "xmlns") && uri.is_none_or(str::is_empty) {
        bail!(XTDE0855, "an attribute cannot be named `xmlns`");
    }
    let uri = match uri.map(chars::trim) {
        Some(ns::XMLNS) => return Err(error(["XTDE0835", "XTDE0865"], "cannot be in the namespace of `xmlns`")),
        Some(uri) => uri,
        None if prefix.is_empty() => Some(default).filter(|_| is_element).unwrap_or_default(),
        None => {
            let uri = cx.statics().namespaces.resolve(prefix);
            uri.ok_or_else(|| error(["XTDE0830", "XTDE0860"], "has a prefix that is not declared"))?
        }
    };
    let prefix = match (prefix, uri) {
        (_, "") => "",
        (_, ns::XML) => "xml",
        ("xml" | "xmlns", _) => "ns0",
        ("", _) if !is_element => "ns0",
        _ => prefix,
    };
    Ok(QName::new(prefix, uri, local))
}

/// A name that is given as a QName or as text, in which case an unprefixed one is in the namespace `default`.
#[native("local:expanded-name($name as xs:anyAtomicType, $default as xs:string, $code as xs:string) as xs:QName")]
fn expanded_name(cx: &mut Call, name: Value, default: &str, code: &str) -> Result<Value> {
    if let Value::QName(_) = name {
        return Ok(name);
    }
    cx.statics().namespaces.expand(&name.string_value()?, default).map(Value::from).map_err(|error| error.recode(code))
}

#[native("local:cdata($text as xs:string) as text()", fresh)]
fn cdata(text: &str) -> Result<Node> {
    ContentBuilder::marked_leaf(text, Mark::Cdata)
}

#[native("local:comment($text as xs:string) as comment()", fresh)]
fn comment(text: &str) -> Result<Node> {
    let text = text.replace("--", "- -").replace("--", "- -");
    ContentBuilder::leaf(NodeKind::Comment, Name::default(), &if text.ends_with('-') { text + " " } else { text })
}

#[native("local:instruction($target as xs:string, $text as xs:string) as processing-instruction()", fresh)]
fn instruction(target: &str, text: &str) -> Result<Node> {
    let target = chars::trim(target);
    if !chars::is_ncname(target) || target.eq_ignore_ascii_case("xml") {
        bail!(XTDE0890, "`{target}` cannot name a processing instruction");
    }
    let text = text.trim_start_matches(chars::is_space).replace("?>", "? >");
    ContentBuilder::leaf(NodeKind::ProcessingInstruction, Name::local(target), &text)
}

#[native("local:namespace($prefix as xs:string, $uri as xs:string) as namespace-node()", fresh)]
fn namespace(prefix: &str, uri: &str) -> Result<Node> {
    match (chars::trim(prefix), uri) {
        (prefix, _) if prefix == "xmlns" || !prefix.is_empty() && !chars::is_ncname(prefix) => {
            bail!(XTDE0920, "`{prefix}` cannot be a prefix")
        }
        (_, "") => bail!(XTDE0930, "a namespace node needs a URI"),
        _ if uri == ns::XMLNS || uri.matches('#').count() > 1 => bail!(XTDE0905, "`{uri}` cannot be a namespace"),
        (prefix, _) if (prefix == "xml") != (uri == ns::XML) => {
            bail!(XTDE0925, "`{prefix}` cannot be bound to `{uri}`")
        }
        (prefix, _) => ContentBuilder::leaf(NodeKind::Namespace, Name::local(prefix), uri),
    }
}

/// Copies the nodes among some items, and lets the accumulators of each copy be read from its original.
fn map_nodes(cx: &mut Call, items: &Value, copy: impl Fn(&Node) -> Result<Node>) -> Result<Value> {
    items.flat_map(|item| match &item {
        Value::Node(node) => copy(node).inspect(|copy| super::accumulators::note_copy(cx, copy, node)).map(Value::Node),
        _ => Ok(item),
    })
}

#[native("fn:copy-of($input as item()* := .) as item()*", fresh)]
fn copy(cx: &mut Call, input: &Value) -> Result<Value> {
    map_nodes(cx, input, |node| typed_copy_of(node, true))
}

#[native("local:copy-with-types($input as item()*, $keeps-namespaces as xs:boolean) as item()*", fresh)]
fn copy_with_types(cx: &mut Call, input: &Value, keeps_namespaces: bool) -> Result<Value> {
    map_nodes(cx, input, |node| typed_copy_of(node, keeps_namespaces))
}

/// Nothing for an item that is neither an element nor an attribute.
#[native("local:is-untyped($item as item()) as xs:boolean?")]
fn is_untyped(item: &Value) -> Option<bool> {
    let Value::Node(node) = item else { return None };
    matches!(node.kind(), NodeKind::Element | NodeKind::Attribute)
        .then(|| matches!(node.annotation(), SchemaType::Untyped | SchemaType::Atomic(AtomicType::UntypedAtomic)))
}

/// As `xsl:copy-of`, which resolves an element's own `xml:base` against the base URI of the instruction.
#[native("local:copy($input as item()*) as item()*", fresh)]
fn parentless_copy(cx: &mut Call, input: &Value) -> Result<Value> {
    let mode = CopyMode { is_xslt: true, ..CopyMode::default() };
    input.flat_map(|item| match &item {
        Value::Node(node) if node.attribute(ns::XML, "base").is_some() => {
            ContentBuilder::copied(node, mode, cx.statics().base_uri.as_deref()).map(Value::Node)
        }
        Value::Node(node) => copy_of(node, true).map(Value::Node),
        _ => Ok(item),
    })
}

#[native("local:copy-without-namespaces($input as item()*) as item()*", fresh)]
fn copy_without_namespaces(cx: &mut Call, input: &Value) -> Result<Value> {
    map_nodes(cx, input, |node| copy_of(node, false))
}

#[native("fn:snapshot($input as item()* := .) as item()*", fresh)]
fn snapshot(cx: &mut Call, input: &Value) -> Result<Value> {
    map_nodes(cx, input, snapshot_of)
}

/// A deep copy of a node within shallow copies of its ancestors and their attributes.
pub fn snapshot_of(node: &Node) -> Result<Node> {
    let ancestors: Vec<Node> = node.axis(Axis::Ancestor).collect();
    let Some(root) = ancestors.last() else { return typed_copy_of(node, true) };
    let mut builder = ContentBuilder::default();
    builder.mode = CopyMode { is_xslt: true, preserve_types: node.tree().is_typed(), ..CopyMode::default() };
    for ancestor in ancestors.iter().rev() {
        match ancestor.kind() {
            NodeKind::Document => builder.open_document_like(ancestor),
            _ if builder.mode.preserve_types => {
                builder.open_copy(ancestor);
                builder.mark(false, Mark::AnyType);
            }
            _ => builder.open_copy(ancestor),
        }
        ancestor.attributes().try_for_each(|attribute| builder.copy(&attribute))?;
    }
    let axis = match node.kind() {
        NodeKind::Attribute => Axis::Attribute,
        NodeKind::Namespace => Axis::Namespace,
        _ => builder.copy(node).map(|()| Axis::Child)?,
    };
    let root = builder.finish(root.tree().base_uri.as_deref())?;
    let parent = ancestors[1..].iter().try_fold(root, |outer, _| outer.children().next());
    let copy = parent.and_then(|parent| parent.axis(axis).find(|copy| copy.name() == node.name()));
    copy.ok_or_else(xq4_vm::mismatched_body)
}

/// Whether the items would add nothing to the content of an element.
#[native("local:is-vacuous($items as item()*) as xs:boolean")]
fn is_vacuous(items: &Value) -> bool {
    items.iter().all(|item| match &item {
        Value::Node(node) if node.kind() == NodeKind::Document => node.children().next().is_none(),
        Value::Node(node) => node.kind() == NodeKind::Text && node.text().is_empty(),
        Value::Array(array) => deep(|| array.iter().all(is_vacuous)),
        _ => item.is_atomic() && item.string_value().is_ok_and(|text| text.is_empty()),
    })
}

/// The items that `xsl:where-populated` keeps.
#[native("local:populated($items as item()*) as item()*", gives_some_items)]
fn populated(items: Value) -> Value {
    fn is_empty(item: &Value) -> bool {
        match item {
            Value::Node(node) if node.kind() <= NodeKind::Element => node.children().next().is_none(),
            Value::Map(map) => map.is_empty(),
            Value::Array(array) => deep(|| array.iter().flatten().all(|item| is_empty(&item))),
            _ => item.string_value().is_ok_and(|text| text.is_empty()),
        }
    }
    items.into_iter().filter(|item| !is_empty(item)).collect()
}

#[native("local:boolean($text as xs:string) as xs:boolean")]
pub fn boolean(text: &str) -> Result<bool> {
    match chars::trim(text) {
        "yes" | "true" | "1" => Ok(true),
        "no" | "false" | "0" => Ok(false),
        _ => Err(err!(XTDE0030, "expected `yes` or `no`, found `{text}`")),
    }
}

#[native(
    "local:map($maps as item()*, $duplicates as (fn(*) | enum('reject', 'use-first', 'use-last', 'use-any', 'combine'))?) as map(*)",
    calls(duplicates)
)]
fn map(cx: &mut Call, maps: Value, duplicates: Option<&Value>) -> Result<Map> {
    let mut merged = Map::new();
    for item in maps {
        let map = match item {
            Value::Map(map) => map,
            Value::JNode(node) if node.parent().is_some() => {
                Map::from_iter([(node.key().clone(), node.value().clone())])
            }
            _ => bail!(XTTE3375, "the content of `xsl:map` must be maps, not {}", item.describe()),
        };
        for (key, value) in map.iter() {
            cx.tick()?;
            match (merged.entry(key.clone()), duplicates) {
                ((slot, false), _) => slot.assign(value),
                ((slot, true), policy) => match policy.map(|policy| policy.as_str().ok_or(policy)) {
                    None | Some(Ok("reject")) => {
                        bail!(XTDE3365, "{} is the key of more than one entry", key.describe())
                    }
                    Some(Ok("use-last")) => slot.assign(value),
                    Some(Ok("combine")) => slot.append(value.clone())?,
                    Some(Ok(_)) => {}
                    Some(Err(combine)) => {
                        let (mut both, arity) = ([slot.take(), value.clone()], combine.arity().unwrap_or(2));
                        *slot = cx.call_with(combine, &mut both[..arity.min(2)])?
                    }
                },
            }
        }
    }
    Ok(merged)
}

fn unwrapped(item: Value) -> Value {
    if let Value::JNode(node) = &item { node.value().clone() } else { item }
}

#[native("local:array($items as item()*) as array(*)")]
fn array(items: Value) -> Array {
    items.into_iter().map(unwrapped).collect()
}

/// A JNode that holds what `xsl:array` is to make one member of.
#[native("local:member($items as item()*) as jnode()", fresh)]
fn member(items: &Value) -> Result<JNode> {
    fn flattened(items: &Value) -> Result<Value> {
        items.flat_map(|item| if let Value::JNode(node) = &item { deep(|| flattened(node.value())) } else { Ok(item) })
    }
    flattened(items).map(JNode::root_of)
}

/// Like `local:member`, for one turn of an `xsl:array` with `for-each`.
#[native("local:joined-member($items as item()*) as jnode()", fresh)]
fn joined_member(items: Value) -> Result<JNode> {
    if items.len() > 1 && items.iter().any(|item| matches!(item, Value::JNode(_))) {
        bail!(XTTE4060, "one member of an array cannot be made of a JNode and other items");
    }
    Ok(JNode::root_of(unwrapped(items)))
}
