use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use xq4_xdm::tree::Axis;
use xq4_xdm::{self as xdm, Tree};

use crate::{Item, QName};

/// A node of an XML tree, which it keeps alive. Equality is identity, and the order is document order.
///
/// ```
/// let document = xq4::Document::parse("<list>\n<item id='a'>one</item></list>")?;
/// let item: xq4::Node = xq4::Compiler::new().xpath("//item")?.run().context(&document).get()?;
/// assert_eq!((item.text(), item.attribute("id")), ("one".into(), Some("a".into())));
/// assert_eq!((item.path().as_str(), item.line()), ("/list[1]/item[1]", Some(2)));
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone)]
pub struct Node {
    tree: Arc<Tree>,
    place: [u32; 2],
}

/// The kinds of XML node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeKind {
    /// The root of a document.
    Document,
    /// An element.
    Element,
    /// A run of text.
    Text,
    /// A comment.
    Comment,
    /// A processing instruction.
    ProcessingInstruction,
    /// An attribute.
    Attribute,
    /// A namespace binding.
    Namespace,
}

impl Node {
    pub(crate) fn of(node: &xdm::Node) -> Node {
        let (tree, place) = node.to_parts();
        Node { tree, place }
    }

    /// The engine's own form, for this thread.
    pub(crate) fn local(&self) -> xdm::Node {
        xdm::Node::from_parts(self.tree.clone(), self.place)
    }

    fn axis(&self, axis: Axis) -> impl Iterator<Item = Node> + use<> {
        self.local().axis(axis).map(|node| Node::of(&node))
    }

    /// What kind of node it is.
    pub fn kind(&self) -> NodeKind {
        use NodeKind::*;
        [Document, Element, Text, Comment, ProcessingInstruction, Attribute, Namespace][self.local().kind() as usize]
    }

    /// Its name, if its kind has one.
    pub fn name(&self) -> Option<QName> {
        self.local().name().map(|name| QName(name.into()))
    }

    /// Its string value: for an element, all the text within it.
    pub fn text(&self) -> String {
        self.local().text().to_owned()
    }

    /// The value of an attribute. The name is `local`, `xml:local` or `Q{uri}local`.
    pub fn attribute(&self, name: &str) -> Option<String> {
        let name = xdm::Namespaces::PREDECLARED.expand(name, "").ok()?;
        self.local().attribute(name.uri(), name.local()).map(str::to_owned)
    }

    /// Its attributes.
    pub fn attributes(&self) -> impl Iterator<Item = Node> + use<> {
        self.axis(Axis::Attribute)
    }

    /// The URI that a prefix has on this element, or on the root element of this document.
    pub fn namespace_of(&self, prefix: &str) -> Option<String> {
        let node = self.local();
        let is_element = |node: &xdm::Node| node.kind() == xdm::NodeKind::Element;
        let element = if is_element(&node) { node } else { node.children().find(is_element)? };
        element.resolve_prefix(prefix).map(str::to_owned)
    }

    /// Its children, of all kinds.
    pub fn children(&self) -> impl Iterator<Item = Node> + use<> {
        self.axis(Axis::Child)
    }

    /// Its descendants, in document order.
    pub fn descendants(&self) -> impl Iterator<Item = Node> + use<> {
        self.axis(Axis::Descendant)
    }

    /// The element or document that holds it.
    pub fn parent(&self) -> Option<Node> {
        self.axis(Axis::Parent).next()
    }

    /// The sibling after it.
    pub fn next_sibling(&self) -> Option<Node> {
        self.axis(Axis::FollowingSibling).next()
    }

    /// The sibling before it.
    pub fn previous_sibling(&self) -> Option<Node> {
        self.axis(Axis::PrecedingSibling).next()
    }

    /// The root of its tree.
    pub fn root(&self) -> Node {
        Node { tree: self.tree.clone(), place: [0, 0] }
    }

    /// An XPath expression that selects it from the root of its tree.
    pub fn path(&self) -> String {
        let node = self.local();
        let mut steps: Vec<String> = node
            .axis(Axis::AncestorOrSelf)
            .take_while(|node| node.parent().is_some())
            .map(|node| step(&node))
            .collect();
        steps.push(if node.root().kind() == xdm::NodeKind::Document { "" } else { "root()" }.into());
        steps.reverse();
        Some(steps.join("/")).filter(|path| !path.is_empty()).unwrap_or_else(|| "/".into())
    }

    /// The line of its tag in the XML that it was read from. Text and attributes have that of their element.
    pub fn line(&self) -> Option<usize> {
        self.position().map(|position| position.line as usize)
    }

    /// The column that goes with [`Node::line`].
    pub fn column(&self) -> Option<usize> {
        self.position().map(|position| position.column as usize)
    }

    fn position(&self) -> Option<xdm::tree::Position> {
        self.tree.position(self.place[0]).or_else(|| self.tree.position(self.tree.parent(self.place[0])?))
    }

    fn key(&self) -> (u64, [u32; 2]) {
        (self.tree.serial(), self.place)
    }
}

fn step(node: &xdm::Node) -> String {
    let name = node.name().map(|name| if name.uri.is_empty() { name.local.to_owned() } else { name.expanded() });
    let is_like = |sibling: &xdm::Node| sibling.kind() == node.kind() && sibling.name() == node.name();
    let position = node.axis(Axis::PrecedingSiblingOrSelf).filter(is_like).count();
    match (node.kind(), name.unwrap_or_default()) {
        (xdm::NodeKind::Element, name) => format!("{name}[{position}]"),
        (xdm::NodeKind::Attribute, name) => format!("@{name}"),
        (xdm::NodeKind::Namespace, name) => format!("namespace::*[name() = '{name}']"),
        (kind, name) => format!("{}({name})[{position}]", kind.keyword()),
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The node as XML.
impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Item(self.local().into()).fmt(f)
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Node({})", self.path())
    }
}
