//! Functions that describe types.

use xq4_vm::{Call, native};
use xq4_xdm::types::{CastTarget, Occurrence, SchemaType, SequenceType};
use xq4_xdm::{AtomicType as T, Map, Namespaces, Node, QName, Result, Value, ns};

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
            _ if let Some(ty) = item.atomic_type() => ["xs:", ty.local_name()],
            Value::Node(node) => [node.kind().keyword(), "()"],
            Value::JNode(_) => ["jnode", "()"],
            Value::Map(_) => ["map", "(*)"],
            Value::Array(_) => ["array", "(*)"],
            _ => ["fn", "(*)"],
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

#[native("fn:schema-type($name as xs:QName) as schema-type-record?")]
fn schema_type(cx: &mut Call, name: &QName) -> Result<Value> {
    describe_any(cx, SchemaType::named(name.local()).filter(|_| name.uri() == ns::XS))
}

#[native("fn:atomic-type-annotation($value as xs:anyAtomicType) as schema-type-record")]
fn atomic_type_annotation(cx: &mut Call, value: &Value) -> Result<Value> {
    describe_any(cx, value.atomic_type().map(SchemaType::Atomic))
}

#[native("fn:node-type-annotation($node as (element() | attribute())) as schema-type-record")]
fn node_type_annotation(cx: &mut Call, node: &Node) -> Result<Value> {
    describe_any(cx, Some(node.annotation()))
}

fn describe_any(cx: &mut Call, ty: Option<SchemaType>) -> Result<Value> {
    let record = BuiltInRecord::named(cx, "fn:schema-type-record")?;
    ty.map_or(Ok(Value::Empty), |ty| describe(&record, ty))
}

fn base_of(ty: SchemaType) -> Option<SchemaType> {
    Some(match ty {
        SchemaType::AnyType => return None,
        SchemaType::Untyped | SchemaType::AnySimpleType => SchemaType::AnyType,
        SchemaType::List(_) | SchemaType::Atomic(T::AnyAtomic | T::Numeric | T::Error) => SchemaType::AnySimpleType,
        SchemaType::Atomic(ty) if ty.parent() == T::Numeric => SchemaType::Atomic(T::AnyAtomic),
        SchemaType::Atomic(ty) => SchemaType::Atomic(ty.parent()),
    })
}

fn describe(record: &BuiltInRecord, ty: SchemaType) -> Result<Value> {
    let (variety, related): (_, Option<(_, &[T])>) = match ty {
        SchemaType::AnyType | SchemaType::Untyped => (Some("mixed"), None),
        SchemaType::AnySimpleType => (None, None),
        SchemaType::List(item) => (Some("list"), Some(("members", &[item]))),
        SchemaType::Atomic(T::Numeric) => (Some("union"), Some(("members", &[T::Double, T::Float, T::Decimal]))),
        SchemaType::Atomic(T::Error) => (Some("union"), Some(("members", &[]))),
        SchemaType::Atomic(T::AnyAtomic) => (Some("atomic"), None),
        SchemaType::Atomic(ty) => (Some("atomic"), Some(("primitive-type", &[ty.primitive()]))),
    };
    let link = |field: &str, types: Vec<SchemaType>| {
        let own = record.clone();
        record.method(field, move |_, _| types.iter().map(|&ty| describe(&own, ty)).collect())
    };
    let mut entries = vec![
        ("name".into(), QName::new("xs", ns::XS, ty.local_name()).into()),
        ("is-simple".into(), ty.derives_from(SchemaType::AnySimpleType).into()),
        ("variety".into(), variety.into()),
        link("base-type", base_of(ty).into_iter().collect())?,
    ];
    if let Some((field, types)) = related {
        entries.push(link(field, types.iter().copied().map(SchemaType::Atomic).collect())?);
    }
    if let SchemaType::Atomic(ty) = ty {
        let matches = move |atom: &Value| atom.atomic_type().is_some_and(|own| own.derives_from(ty));
        entries.push(record.method("matches", move |_, arguments| Ok(matches(&arguments[0]).into()))?);
    }
    if let Some(target) = cast_target(ty) {
        let construct = move |atom: &Value| target.cast(atom, Namespaces::PREDECLARED);
        entries.push(record.method("constructor", move |_, arguments| construct(&arguments[0]))?);
    }
    Ok(Map::from_distinct(entries).into())
}

/// Abstract, complex and namespace-sensitive types have none.
fn cast_target(ty: SchemaType) -> Option<CastTarget> {
    match ty {
        SchemaType::Atomic(T::AnyAtomic | T::QName | T::Notation) => None,
        SchemaType::Atomic(ty) => Some(CastTarget::Type(SequenceType::atomic(ty, Occurrence::OPTIONAL))),
        SchemaType::List(item) => Some(CastTarget::List(item, Occurrence::OPTIONAL)),
        _ => None,
    }
}
