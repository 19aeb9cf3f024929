//! Functions that describe types.

use xq4_vm::{Call, native};
use xq4_xdm::types::{CastTarget, Occurrence, SchemaType, Variety};
use xq4_xdm::{AtomicType as T, Map, Namespaces, Node, QName, Result, Value};

use crate::records::BuiltInRecord;

pub const FUNCTIONS: crate::Family = &[TYPE_OF, SCHEMA_TYPE, ATOMIC_TYPE_ANNOTATION, NODE_TYPE_ANNOTATION];

pub const RECORD: &str = "declare record fn:schema-type-record(
    name as xs:QName?,
    is-simple as xs:boolean,
    base-type as fn() as fn:schema-type-record?,
    primitive-type as (fn() as fn:schema-type-record)? := (),
    variety as enum('atomic', 'list', 'union', 'empty', 'simple', 'element-only', 'mixed')? := (),
    members as (fn() as fn:schema-type-record*)? := (),
    simple-content-type as (fn() as fn:schema-type-record)? := (),
    matches as (fn(xs:anyAtomicType) as xs:boolean)? := (),
    constructor as (fn(xs:anyAtomicType?) as xs:anyAtomicType*)? := ())";

#[native("fn:type-of($value as item()*) as xs:string")]
fn type_of(value: &Value) -> String {
    let mut types = Vec::new();
    for item in value.iter().take(if let Value::Range(..) = value { 1 } else { usize::MAX }) {
        let parts = match &item {
            Value::Labelled(item) => [nearest_name(SchemaType::Defined(item.ty.clone())).into(), "".into()],
            other => match other {
                _ if let Some(ty) = item.atomic_type() => ["xs:", ty.local_name()],
                Value::Node(node) => [node.kind().keyword(), "()"],
                Value::JNode(_) => ["jnode", "()"],
                Value::Map(_) => ["map", "(*)"],
                Value::Array(_) => ["array", "(*)"],
                _ => ["fn", "(*)"],
            }
            .map(std::borrow::Cow::Borrowed),
        };
        if !types.contains(&parts) {
            types.push(parts);
        }
    }
    let types: Vec<String> = types.iter().map(|parts| parts.concat()).collect();
    match &types[..] {
        [] => "empty-sequence()".into(),
        [only] => format!("{only}{}", Occurrence::of_length(value.len())),
        several => format!("({})+", several.join("|")),
    }
}

fn nearest_name(ty: SchemaType) -> String {
    std::iter::successors(Some(ty), SchemaType::base)
        .find(|ty| ty.name().is_some())
        .map(|ty| ty.to_string())
        .unwrap_or_default()
}

#[native("fn:schema-type($name as xs:QName) as schema-type-record?")]
fn schema_type(cx: &mut Call, name: &QName) -> Result<Value> {
    describe_any(cx, SchemaType::find(name.name(), cx.statics().schema.as_ref()))
}

#[native("fn:atomic-type-annotation($value as xs:anyAtomicType) as schema-type-record", keeps_labels)]
fn atomic_type_annotation(cx: &mut Call, value: &Value) -> Result<Value> {
    describe_any(cx, value.annotation())
}

#[native("fn:node-type-annotation($node as (element() | attribute())) as schema-type-record")]
fn node_type_annotation(cx: &mut Call, node: &Node) -> Result<Value> {
    describe_any(cx, Some(node.annotation()))
}

fn describe_any(cx: &mut Call, ty: Option<SchemaType>) -> Result<Value> {
    let record = BuiltInRecord::named(cx, "fn:schema-type-record")?;
    ty.map_or(Ok(Value::Empty), |ty| describe(&record, ty))
}

fn describe(record: &BuiltInRecord, ty: SchemaType) -> Result<Value> {
    let (variety, related) = match ty.variety() {
        None => (None, None),
        Some(Variety::Atomic(T::AnyAtomic)) => (Some("atomic"), None),
        Some(Variety::Atomic(own)) => {
            (Some("atomic"), Some(("primitive-type", vec![SchemaType::Atomic(own.primitive())])))
        }
        Some(Variety::List(item)) => (Some("list"), Some(("members", vec![item]))),
        Some(Variety::Union { members, .. }) => (Some("union"), Some(("members", members))),
        Some(Variety::Simple(content)) => (Some("simple"), Some(("simple-content-type", vec![content]))),
        Some(Variety::Empty) => (Some("empty"), None),
        Some(Variety::ElementOnly) => (Some("element-only"), None),
        Some(Variety::Mixed) => (Some("mixed"), None),
    };
    let link = |field: &str, types: Vec<SchemaType>| {
        let own = record.clone();
        record.method(field, move |_, _| types.iter().map(|ty| describe(&own, ty.clone())).collect())
    };
    let mut entries = vec![
        ("name".into(), ty.name().into()),
        ("is-simple".into(), ty.is_simple().into()),
        ("variety".into(), variety.into()),
        link("base-type", ty.base().into_iter().collect())?,
    ];
    if let Some((field, types)) = related {
        entries.push(link(field, types)?);
    }
    if let Some(item) = ty.item_type() {
        entries.push(record.method("matches", move |_, arguments| Ok(item.matches(&arguments[0]).into()))?);
    }
    if let Some(target) = CastTarget::of(&ty, Occurrence::OPTIONAL).filter(|_| !ty.is_namespace_sensitive()) {
        let construct = move |atom: &Value| target.cast(atom, Namespaces::PREDECLARED);
        entries.push(record.method("constructor", move |_, arguments| construct(&arguments[0]))?);
    }
    Ok(Map::from_distinct(entries).into())
}
