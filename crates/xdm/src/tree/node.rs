//! A node: a tree and a row.

use std::cell::{OnceCell, RefCell};
use std::cmp::Ordering;
use std::rc::Rc;
use std::sync::Arc;

use super::{Axis, Cursor, Mark, NodeKind, TagRange, Tree};
use crate::string::Buffer;
use crate::{Name, QName, Str, ns, uri};

/// A tree as the nodes of one thread refer to it. They count references to this wrapper with `Rc`, so copying a node
/// never touches the atomic count of the shared tree.
struct Handle {
    tree: Arc<Tree>,
    /// The tree's two text buffers, wrapped on first use so that string values can be slices of them.
    text: OnceCell<Rc<Buffer>>,
    values: OnceCell<Rc<Buffer>>,
    /// The `QName` for each name id, made on first use.
    names: RefCell<Vec<Option<Rc<QName>>>>,
}

/// A node of an XML tree. Two are equal if they are the same node, and they sort in document order.
#[derive(Clone)]
pub struct Node {
    handle: Rc<Handle>,
    /// The row in the low half, and [`Node::namespace`] in the high half. They are one field because a value is moved
    /// in whole words, and reading a word that was just written in halves stalls the processor (see `moves.rs`).
    place: u64,
}

/// Stands for the declaration of `xml`, which has no row.
const XML_NAMESPACE: u32 = u32::MAX;

impl Node {
    /// The root of a tree.
    pub fn new(tree: Arc<Tree>) -> Node {
        let handle = Handle { tree, text: OnceCell::new(), values: OnceCell::new(), names: RefCell::default() };
        Node { handle: Rc::new(handle), place: 0 }
    }

    /// The node in a form that can be sent to another thread, where [`Node::from_parts`] turns it back.
    pub fn to_parts(&self) -> (Arc<Tree>, [u32; 2]) {
        (self.handle.tree.clone(), [self.row(), self.namespace()])
    }

    pub fn from_parts(tree: Arc<Tree>, [row, namespace]: [u32; 2]) -> Node {
        Node::new(tree).namespace_node(row, namespace)
    }

    #[inline]
    pub fn tree(&self) -> &Tree {
        &self.handle.tree
    }

    /// The node's row; for the namespace node of an element, the element's.
    #[inline]
    pub fn row(&self) -> u32 {
        self.place as u32
    }

    /// Zero, unless this is a node on the namespace axis. Such a node has no row of its own, because one declaration
    /// gives a node to every element in its scope. It is stored as its element's row and, here, the declaration's row.
    #[inline]
    pub(super) fn namespace(&self) -> u32 {
        (self.place >> u32::BITS) as u32
    }

    fn namespace_node(self, row: u32, namespace: u32) -> Node {
        Node { place: u64::from(namespace) << u32::BITS | u64::from(row), ..self }
    }

    #[inline]
    pub(super) fn move_to(&mut self, row: u32) {
        self.place = row.into();
    }

    /// The node at another row of this tree.
    #[inline]
    pub fn at(&self, row: u32) -> Node {
        Node { handle: self.handle.clone(), place: row.into() }
    }

    /// Does `*self = other.clone()`, but leaves the reference count alone if both nodes are in the same tree.
    #[inline]
    pub fn assign(&mut self, other: &Node) {
        self.assign_row(other, other.row());
        self.place = other.place;
    }

    #[inline]
    pub(crate) fn assign_row(&mut self, of: &Node, row: u32) {
        if !Rc::ptr_eq(&self.handle, &of.handle) {
            self.handle = of.handle.clone();
        }
        self.move_to(row);
    }

    /// Identifies the node, and sorts in document order.
    #[inline]
    pub fn order_key(&self) -> (u64, u64) {
        (self.tree().serial, self.place.rotate_left(u32::BITS))
    }

    #[inline]
    pub fn kind(&self) -> NodeKind {
        if self.namespace() == 0 { self.tree().kind(self.row()) } else { NodeKind::Namespace }
    }

    /// The row that holds the name and the value.
    #[inline]
    fn content_row(&self) -> Option<u32> {
        match self.namespace() {
            0 => Some(self.row()),
            XML_NAMESPACE => None,
            declaration => Some(declaration),
        }
    }

    #[inline(always)]
    pub fn name(&self) -> Option<Name<'_>> {
        let Some(row) = self.content_row() else { return Some(Name::local("xml")) };
        let name = self.tree().name(row);
        (!name.local.is_empty()).then_some(name)
    }

    /// The name as a value. All nodes of the tree with this name share it.
    pub fn qname(&self) -> Option<Rc<QName>> {
        let Some(row) = self.content_row() else { return self.name().map(|name| Rc::new(name.into())) };
        let id = Some(self.tree().name_id(row).index()).filter(|&id| id != 0)?;
        let mut names = self.handle.names.borrow_mut();
        if names.is_empty() {
            names.resize(self.tree().name_count(), None);
        }
        Some(names[id].get_or_insert_with(|| Rc::new(self.tree().name(row).into())).clone())
    }

    /// The string value, borrowed.
    #[inline(always)]
    pub fn text(&self) -> &str {
        let Some(row) = self.content_row() else { return ns::XML };
        self.tree().text(row)
    }

    /// The string value as bytes. Slicing a `str` reads the text to check character boundaries; this does not, which
    /// saves a cache miss for a caller that may only need the length.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        let Some(row) = self.content_row() else { return ns::XML.as_bytes() };
        let (tree, (is_value, range)) = (self.tree(), self.tree().text_range(row));
        &(if is_value { &tree.values } else { &tree.text }).as_bytes()[range]
    }

    /// The string value, sharing the tree's text.
    #[inline]
    pub fn string_value(&self) -> Str {
        let Some(row) = self.content_row() else { return ns::XML.into() };
        let Handle { tree, text, values, .. } = &*self.handle;
        let (is_value, range) = tree.text_range(row);
        if let Some(short) = Str::short_part(if is_value { &tree.values } else { &tree.text }, range.clone()) {
            return short;
        }
        let buffer = match is_value {
            true => values.get_or_init(|| Buffer::borrowing(tree.clone(), |tree| &tree.values)),
            false => text.get_or_init(|| Buffer::borrowing(tree.clone(), |tree| &tree.text)),
        };
        Str::within(buffer, range)
    }

    #[inline]
    pub fn parent(&self) -> Option<Node> {
        if self.namespace() == 0 {
            self.tree().parent(self.row()).map(|row| self.at(row))
        } else {
            Some(self.at(self.row()))
        }
    }

    #[inline]
    pub fn root(&self) -> Node {
        self.at(0)
    }

    /// The nodes on an axis, nearest first.
    pub fn axis(&self, axis: Axis) -> impl Iterator<Item = Node> + use<> {
        let (mut node, mut cursor) = (self.clone(), Cursor::new(self, axis, TagRange::ALL));
        let namespaces = if axis == Axis::Namespace { self.namespace_nodes() } else { Vec::new() };
        std::iter::from_fn(move || cursor.advance(&mut node).then(|| node.clone())).chain(namespaces)
    }

    pub fn children(&self) -> impl Iterator<Item = Node> + use<> {
        self.axis(Axis::Child)
    }

    pub fn attributes(&self) -> impl Iterator<Item = Node> + use<> {
        self.axis(Axis::Attribute)
    }

    /// The value of an attribute.
    pub fn attribute(&self, uri: &str, local: &str) -> Option<&str> {
        let tree = self.tree();
        let is_wanted = |&row: &u32| tree.kind(row) == NodeKind::Attribute && tree.name(row).is(uri, local);
        tree.start_tag(self.row()).find(is_wanted).filter(|_| self.namespace() == 0).map(|row| tree.text(row))
    }

    fn namespace_nodes(&self) -> Vec<Node> {
        if self.kind() != NodeKind::Element {
            return Vec::new();
        }
        let rows = self.tree().namespace_rows(self.row()).into_iter().chain([XML_NAMESPACE]);
        rows.map(|namespace| self.clone().namespace_node(self.row(), namespace)).collect()
    }

    /// The URI that a prefix has on this element.
    pub fn resolve_prefix(&self, prefix: &str) -> Option<&str> {
        let mut in_scope = self.tree().in_scope_namespaces(self.row()).chain([("xml", ns::XML)]);
        in_scope.find(|(bound, _)| *bound == prefix).map(|(_, uri)| uri)
    }

    pub fn has_mark(&self, mark: &Mark) -> bool {
        self.namespace() == 0 && self.tree().marks(self.row()).any(|own| own == mark)
    }

    pub fn base_uri(&self) -> Option<String> {
        if self.kind() == NodeKind::Namespace {
            return None;
        }
        let (mut base, mut references) = (self.tree().base_uri.as_deref().map(str::to_owned), Vec::new());
        for node in self.axis(Axis::AncestorOrSelf) {
            references
                .extend(node.attribute(ns::XML, "base").map(|reference| crate::chars::trim(reference).to_owned()));
            if let Some(Mark::BaseUri(own)) =
                self.tree().marks(node.row()).find(|mark| matches!(mark, Mark::BaseUri(_)))
            {
                base = Some(own.to_string());
                break;
            }
        }
        references.into_iter().rev().fold(base, |base, reference| match base {
            Some(base) => Some(uri::resolve(&base, &reference)),
            None => Some(reference),
        })
    }
}

impl PartialEq for Node {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.order_key() == other.order_key()
    }
}

impl Eq for Node {}

impl Ord for Node {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.order_key().cmp(&other.order_key())
    }
}

impl PartialOrd for Node {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<Tree> for Node {
    fn from(tree: Tree) -> Node {
        Node::new(Arc::new(tree))
    }
}
