//! Types as a query would write them.

use std::fmt::{Display, Formatter, Result};

use super::{FunctionType, ItemType, KeyTest, NameTest, NodeType, Occurrence, RecordType, SequenceType};
use crate::deep;

fn list<T: Display>(parts: impl IntoIterator<Item = T>, separator: &str) -> String {
    parts.into_iter().map(|part| part.to_string()).collect::<Vec<_>>().join(separator)
}

impl Display for Occurrence {
    fn fmt(&self, f: &mut Formatter) -> Result {
        f.write_str(match (self.allows(0), self.allows(2)) {
            (true, true) => "*",
            (true, false) => "?",
            (false, true) => "+",
            (false, false) => "",
        })
    }
}

impl Display for SequenceType {
    fn fmt(&self, f: &mut Formatter) -> Result {
        deep(|| match (&self.item, self.occurrence) {
            (_, Occurrence::ZERO) => f.write_str("empty-sequence()"),
            (ItemType::Function(Some(ty)), occurrence) if occurrence != Occurrence::ONE => {
                write!(f, "({ty}){occurrence}")
            }
            (item, occurrence) => write!(f, "{item}{occurrence}"),
        })
    }
}

impl Display for ItemType {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            ItemType::Item => f.write_str("item()"),
            ItemType::Atomic(ty) => ty.fmt(f),
            ItemType::Defined(ty) => ty.fmt(f),
            ItemType::Enum(values) => {
                write!(f, "enum({})", list(values.iter().map(|value| format!("\"{value}\"")), ", "))
            }
            ItemType::Choice(alternatives) => deep(|| write!(f, "({})", list(alternatives.iter(), " | "))),
            ItemType::GNode => f.write_str("gnode()"),
            ItemType::Node(ty) => ty.fmt(f),
            ItemType::JNode(ty) => match &ty.key {
                KeyTest::Any if ty.value.is_any() => f.write_str("jnode()"),
                KeyTest::Any => write!(f, "jnode(*, {})", ty.value),
                KeyTest::Absent => write!(f, "jnode((), {})", ty.value),
                KeyTest::Equal(key) => write!(f, "jnode({}, {})", crate::atomic::canonical(&key.value()), ty.value),
            },
            ItemType::Function(None) => f.write_str("fn(*)"),
            ItemType::Function(Some(ty)) => ty.fmt(f),
            ItemType::Map(None) => f.write_str("map(*)"),
            ItemType::Map(Some(ty)) => write!(f, "map({}, {})", ty.key, ty.value),
            ItemType::Array(None) => f.write_str("array(*)"),
            ItemType::Array(Some(member)) => write!(f, "array({member})"),
            ItemType::Record(record) => match record.as_ref().and_then(|record| record.get()) {
                Some(record) => record.fmt(f),
                None => f.write_str("record(*)"),
            },
        }
    }
}

impl Display for RecordType {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let fields = self.fields().iter().map(|field| match field.ty.is_any() {
            true => field.name.to_string(),
            false => format!("{} as {}", field.name, field.ty),
        });
        match &self.name {
            Some(name) => f.write_str(&name.name().readable()),
            None => write!(f, "record({})", list(fields, ", ")),
        }
    }
}

impl Display for FunctionType {
    fn fmt(&self, f: &mut Formatter) -> Result {
        write!(f, "fn({}) as {}", list(&self.parameters, ", "), self.result)
    }
}

impl Display for NodeType {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            NodeType::Any => f.write_str("node()"),
            NodeType::Kind(kind) => write!(f, "{}()", kind.keyword()),
            NodeType::Document(element) => write!(f, "document-node({element})"),
            NodeType::Declared(ty) => write!(f, "schema-{}({})", ty.kind.keyword(), ty.name.name().readable()),
            NodeType::Named(ty) => {
                write!(f, "{}({}", ty.kind.keyword(), list(&ty.names, "|"))?;
                if let Some(annotation) = &ty.annotation {
                    write!(f, ", {annotation}{}", if ty.is_nillable { "?" } else { "" })?;
                }
                f.write_str(")")
            }
        }
    }
}

impl Display for NameTest {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            NameTest::Any => f.write_str("*"),
            NameTest::Exact(name) => f.write_str(&name.name().readable()),
            NameTest::Uri(uri) => write!(f, "Q{{{uri}}}*"),
            NameTest::Local(local) => write!(f, "*:{local}"),
        }
    }
}
