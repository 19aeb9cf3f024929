use std::fmt;

use xq4_formats::serialize::{self, Parameters};
use xq4_xdm::{self as xdm, AtomicType as T};

use crate::{Error, FromValue, Node, QName, Result, Value};

/// One item of a sequence.
///
/// ```
/// let item = xq4::Compiler::new().xpath("{ 'sizes': [1, 2.5] }")?.run().first()?.unwrap();
/// assert_eq!(item.kind(), xq4::ItemKind::Map);
/// assert_eq!(item.to_string(), r#"{"sizes":[1,2.5]}"#);
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone)]
pub struct Item(pub(crate) xdm::Value);

/// The broad kinds of [`Item`]. Each atomic kind includes the types derived from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ItemKind {
    /// `xs:boolean`
    Boolean,
    /// `xs:integer`, of any size.
    Integer,
    /// An `xs:decimal` that is not an `xs:integer`.
    Decimal,
    /// `xs:double` or `xs:float`.
    Double,
    /// `xs:string`, `xs:untypedAtomic` or `xs:anyURI`.
    String,
    /// `xs:hexBinary` or `xs:base64Binary`.
    Binary,
    /// Any other atomic item, such as a date. [`Item::type_name`] says which.
    OtherAtomic,
    /// A node of an XML tree.
    Node,
    /// A node of a tree of maps and arrays.
    JsonNode,
    /// A map or a record.
    Map,
    /// An array.
    Array,
    /// Any other function.
    Function,
}

impl Item {
    /// An atomic item from its lexical form, such as `Item::parse("xs:date", "2024-02-29")`.
    pub fn parse(type_name: &str, text: &str) -> Result<Item> {
        let ty = type_name.strip_prefix("xs:").and_then(T::named);
        let ty = ty.ok_or_else(|| Error::new("XPST0051", format!("there is no atomic type `{type_name}`")))?;
        xdm::atomic::cast_text(&text.into(), ty, xdm::Namespaces::PREDECLARED).map(Item).map_err(Error::dynamic)
    }

    /// An `xs:untypedAtomic`, which a query reads as whatever type it needs.
    pub fn untyped(text: &str) -> Item {
        Item(xdm::Value::untyped(text))
    }

    /// An `xs:base64Binary`.
    pub fn binary(bytes: impl Into<Vec<u8>>) -> Item {
        Item(xdm::Value::base64(bytes.into()))
    }

    /// An array.
    pub fn array(members: impl IntoIterator<Item = impl Into<Value>>) -> Item {
        Item(members.into_iter().map(|member| member.into().0).collect::<xdm::Array>().into())
    }

    /// A map. It fails if a key is not one atomic item. Of equal keys, the last gives the value.
    pub fn map(entries: impl IntoIterator<Item = (impl Into<Value>, impl Into<Value>)>) -> Result<Item> {
        let entry = |(key, value): (Value, Value)| match key.0 {
            key if key.plain().is_atomic() => Ok((key, value.0)),
            key => Err(Error::new("XPTY0004", format!("{} cannot be the key of a map", key.describe()))),
        };
        let entries = entries.into_iter().map(|(key, value)| entry((key.into(), value.into())));
        Ok(Item(entries.collect::<Result<xdm::Map>>()?.into()))
    }

    /// What kind of item it is.
    pub fn kind(&self) -> ItemKind {
        match self.0.plain() {
            xdm::Value::Boolean(_) => ItemKind::Boolean,
            integer if integer.is_integer() => ItemKind::Integer,
            xdm::Value::Decimal(_) | xdm::Value::BigDecimal(_) => ItemKind::Decimal,
            xdm::Value::Double(_) | xdm::Value::Float(_) => ItemKind::Double,
            xdm::Value::String(..) => ItemKind::String,
            xdm::Value::Binary(..) => ItemKind::Binary,
            xdm::Value::Node(_) => ItemKind::Node,
            xdm::Value::JNode(_) => ItemKind::JsonNode,
            xdm::Value::Map(_) => ItemKind::Map,
            xdm::Value::Array(_) => ItemKind::Array,
            xdm::Value::Function(_) => ItemKind::Function,
            _ => ItemKind::OtherAtomic,
        }
    }

    /// Its type, such as `xs:date`, `element()` or `map(*)`. For a type of a schema, it is the nearest built-in one.
    pub fn type_name(&self) -> String {
        match &self.0 {
            xdm::Value::Node(node) => format!("{}()", node.kind().keyword()),
            xdm::Value::JNode(_) => "jnode()".into(),
            xdm::Value::Map(_) => "map(*)".into(),
            xdm::Value::Array(_) => "array(*)".into(),
            other => other.plain().atomic_type().map_or("fn(*)".into(), |ty| ty.to_string()),
        }
    }

    /// Converts it to a Rust value.
    pub fn get<V: FromValue>(&self) -> Result<V> {
        V::from_value(Value(self.0.clone()))
    }

    /// The text of an [`ItemKind::String`].
    pub fn as_str(&self) -> Option<&str> {
        self.0.as_str()
    }

    /// The bytes of an [`ItemKind::Binary`].
    pub fn as_bytes(&self) -> Option<&[u8]> {
        if let xdm::Value::Binary(_, bytes) = self.0.plain() { Some(bytes) } else { None }
    }

    /// The node that it is.
    pub fn as_node(&self) -> Option<Node> {
        if let xdm::Value::Node(node) = &self.0 { Some(Node::of(node)) } else { None }
    }

    /// The `xs:QName` that it is.
    pub fn as_qname(&self) -> Option<QName> {
        if let xdm::Value::QName(name) = self.0.plain() { Some(QName((**name).clone())) } else { None }
    }

    /// The value that an [`ItemKind::JsonNode`] holds.
    pub fn json_value(&self) -> Option<Value> {
        if let xdm::Value::JNode(node) = &self.0 { Some(Value(node.value().clone())) } else { None }
    }

    /// The members of an array.
    pub fn members(&self) -> Option<impl Iterator<Item = Value>> {
        if let xdm::Value::Array(array) = &self.0 { Some(array.iter().cloned().map(Value)) } else { None }
    }

    /// The entries of a map, in order.
    pub fn entries(&self) -> Option<impl Iterator<Item = (Item, Value)>> {
        let xdm::Value::Map(map) = &self.0 else { return None };
        Some(map.iter().map(|(key, value)| (Item(key.clone()), Value(value.clone()))))
    }
}

/// As the command prints it: nodes as XML, atomic items as plain text, maps and arrays as JSON.
impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_atomic() {
            return xdm::atomic::canonical(&self.0).fmt(f);
        }
        let line = serialize::to_string(&self.0, &Parameters::lines()).unwrap_or_else(|_| self.0.describe());
        f.write_str(line.strip_suffix('\n').unwrap_or(&line))
    }
}

impl fmt::Debug for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
