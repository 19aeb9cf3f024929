//! The `validate` expression of XQuery and the attributes `validation` and `type` of XSLT, with their error codes.

use super::{Components, SchemaType};
use crate::tree::{ContentBuilder, CopyMode, Position};
use crate::{AtomicType, Error, Node, NodeKind, Result, Value, bail, ns};

/// What the outermost node is validated against.
#[derive(Clone, Debug, PartialEq)]
pub enum Start {
    /// The top-level declaration with its name, or else its `xsi:type`.
    Strict,
    /// The same, but it may have neither.
    Lax,
    Type(SchemaType),
}

/// One way in which a node is invalid.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalidity {
    /// The name that the specification gives to the rule that is broken, such as `cvc-complex-type`.
    pub rule: &'static str,
    pub message: String,
    /// That of the element's start tag.
    pub position: Position,
    /// Such as `/order/line[2]/@price`, with the prefixes of the document.
    pub path: String,
}

#[derive(Clone, Debug)]
pub struct Validation {
    pub start: Start,
    pub is_xslt: bool,
}

impl Validation {
    /// A copy of a node with types. XSLT passes over the items that cannot have one.
    pub fn apply(&self, item: &Value, schema: &dyn Components) -> Result<Value> {
        let node = match item {
            Value::Node(node) if node.kind() <= NodeKind::Element => node,
            Value::Node(node) if self.is_xslt && node.kind() == NodeKind::Attribute => node,
            _ if self.is_xslt => return Ok(item.clone()),
            _ => bail!(XQTY0030, "only a document or an element can be validated, not {}", item.describe()),
        };
        let Some(top) = outermost(node) else {
            return Err(
                self.error(["XQDY0061", "XTTE1550"], "a document to be validated must have one element and no text")
            );
        };
        self.check_start(&top, schema)?;
        if self.start == Start::Type(SchemaType::Untyped) {
            return ContentBuilder::copied(node, CopyMode::default(), node.base_uri().as_deref()).map(Value::Node);
        }
        let mut fail = |fault: Invalidity| {
            let in_xslt = match self.start {
                _ if fault.rule == "cvc-id" => "XTTE1555",
                Start::Strict => "XTTE1510",
                Start::Lax => "XTTE1515",
                Start::Type(_) => "XTTE1540",
            };
            Err(self.error(["XQDY0027", in_xslt], format_args!("{}: {} ({})", fault.path, fault.message, fault.rule)))
        };
        schema.validate(node, &self.start, &mut fail).map(Value::Node)
    }

    /// Whether validation can begin at a node, which in strict mode needs a declaration.
    pub fn check_declaration(&self, node: &Node, schema: &dyn Components) -> Result<()> {
        outermost(node).filter(|_| self.start == Start::Strict).map_or(Ok(()), |top| self.check_start(&top, schema))
    }

    fn check_start(&self, top: &Node, schema: &dyn Components) -> Result<()> {
        let (kind, name) = (top.kind(), top.name().unwrap_or_default());
        let names_its_type = self.is_xslt && top.attribute(ns::XSI, "type").is_some();
        match &self.start {
            Start::Strict if schema.declared(kind, name).is_none() && !names_its_type => {
                let problem = format_args!("no schema in scope declares the {} `{}`", kind.keyword(), name.readable());
                Err(self.error(["XQDY0084", "XTTE1512"], problem))
            }
            Start::Type(ty) if kind == NodeKind::Attribute && !ty.is_simple() => {
                bail!(XTTE1535, "an attribute cannot have the complex type {ty}")
            }
            Start::Type(ty) if kind == NodeKind::Attribute && ty.is_namespace_sensitive() && top.parent().is_none() => {
                bail!(XTTE1545, "an attribute alone has no namespaces, so it cannot have the type {ty}")
            }
            Start::Type(SchemaType::Atomic(AtomicType::UntypedAtomic)) if top.children().any(is_element) => {
                Err(self.error(["XPTY0004", "XTTE1540"], "an element that holds others cannot be an xs:untypedAtomic"))
            }
            _ => Ok(()),
        }
    }

    fn error(&self, [in_xquery, in_xslt]: [&str; 2], message: impl std::fmt::Display) -> Error {
        Error::standard(if self.is_xslt { in_xslt } else { in_xquery }, message)
    }
}

fn is_element(node: Node) -> bool {
    node.kind() == NodeKind::Element
}

/// The node itself, or the one element of a document that has no other and no text.
pub fn outermost(node: &Node) -> Option<Node> {
    if node.kind() != NodeKind::Document {
        return Some(node.clone());
    }
    let mut content = node.children().filter(|child| child.kind() <= NodeKind::Text);
    content.next().filter(|first| is_element(first.clone()) && content.next().is_none())
}
