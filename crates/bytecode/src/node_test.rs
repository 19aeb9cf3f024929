//! The node tests of axis steps.

use std::fmt;

use xq4_xdm::tree::TagRange;
use xq4_xdm::types::{ItemType, NameTest, NodeType};
use xq4_xdm::{NodeKind, Tree, Value};

#[derive(Clone, Debug, PartialEq)]
pub enum NodeTest {
    Type(ItemType),
    /// A name test. It passes XML nodes of the `kind` by `name`. It passes JSON nodes by their key, which must be the
    /// string `key` if the name has no prefix, and otherwise a QName.
    Name {
        kind: NodeKind,
        name: NameTest,
        key: Option<Box<str>>,
    },
    Union(Vec<NodeTest>),
    /// The tests of several steps, taken as one. All but the last are on the child axis.
    Path(Vec<NodeTest>),
}

impl NodeTest {
    pub fn matches(&self, item: &Value) -> bool {
        match (self, item) {
            (NodeTest::Type(ty), _) => ty.matches(item),
            (NodeTest::Union(tests), _) => tests.iter().any(|test| test.matches(item)),
            (NodeTest::Path(_), _) => false,
            (NodeTest::Name { kind, name, .. }, Value::Node(node)) => {
                node.kind() == *kind && name.matches(node.name().unwrap_or_default())
            }
            (NodeTest::Name { name: NameTest::Any, .. }, _) => true,
            (NodeTest::Name { key: Some(key), .. }, Value::JNode(node)) => node.key().as_str() == Some(key),
            (NodeTest::Name { name, .. }, Value::JNode(node)) => {
                matches!(node.key(), Value::QName(key) if name.matches(key.name()))
            }
            _ => false,
        }
    }

    /// The range of a tree's tags that pass the test, if they form one. A *tag* is a node's kind and name as one number.
    pub fn tags(&self, tree: &Tree) -> Option<TagRange> {
        let named = |kind, name: &NameTest| match name {
            NameTest::Any => Some(TagRange::of_kind(kind)),
            NameTest::Exact(name) => Some(tree.tags_named(kind, name)),
            // A namespace node has no row to take its name from.
            _ if kind == NodeKind::Namespace => None,
            _ => tree.tags_where(kind, |found| name.matches(found)),
        };
        match self {
            NodeTest::Type(ItemType::JNode(_)) => Some(TagRange::NONE),
            NodeTest::Union(tests) => tests.iter().try_fold(TagRange::NONE, |tags, test| match test.tags(tree)? {
                TagRange::NONE => Some(tags),
                only => (tags == TagRange::NONE).then_some(only),
            }),
            NodeTest::Name { kind, name, .. } => named(*kind, name),
            NodeTest::Type(ItemType::GNode | ItemType::Node(NodeType::Any)) => Some(TagRange::ALL),
            NodeTest::Type(ItemType::Node(NodeType::Kind(kind))) => Some(TagRange::of_kind(*kind)),
            NodeTest::Type(ItemType::Node(NodeType::Named(ty))) if ty.annotation.is_none() && ty.names.len() == 1 => {
                named(ty.kind, &ty.names[0])
            }
            _ => None,
        }
    }
}

impl fmt::Display for NodeTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |tests: &[NodeTest], by| tests.iter().map(Self::to_string).collect::<Vec<_>>().join(by);
        match self {
            NodeTest::Type(ty) => ty.fmt(f),
            NodeTest::Name { name, .. } => name.fmt(f),
            NodeTest::Union(tests) => write!(f, "({})", joined(tests, "|")),
            NodeTest::Path(steps) => f.write_str(&joined(steps, "/")),
        }
    }
}
