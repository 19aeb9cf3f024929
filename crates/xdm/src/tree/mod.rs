//! XML trees, stored as tables.
//!
//! Each node is a *row*, and rows are numbered in document order. An element's row is followed by the rows of its
//! attributes and namespace declarations (its *start tag*), and then by its descendants, so a subtree is a range of
//! rows. Each property of the nodes is a *column*: a vector with one entry for each row.
//!
//! The content of all text nodes lies in one buffer in document order, so the string value of an element is a slice of
//! it. The values of other nodes lie in a second buffer.

mod axis;
mod bindings;
mod builder;
mod child_index;
mod child_list;
mod content;
mod cursor;
mod equality;
mod index;
mod known_names;
mod names;
mod node;
mod path_index;
mod pieces;
mod prefetch;
mod prune;
mod steps;
mod typed;
mod value_index;

use std::sync::{Arc, OnceLock};

pub use axis::{Axis, StepTags, TagRange};
pub use builder::TreeBuilder;
pub use child_index::StepHistory;
pub use child_list::ChildList;
pub use content::{ContentBuilder, CopyMode};
pub use cursor::Cursor;
pub use names::NameId;
pub use node::Node;
pub use pieces::Piece;
pub use steps::{MAX_STEPS, Steps};
pub use value_index::Search;

use crate::{Name, QName};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(u8)]
pub enum NodeKind {
    Document,
    Element,
    Text,
    Comment,
    ProcessingInstruction,
    Attribute,
    Namespace,
}

impl NodeKind {
    /// The name of the kind test.
    pub fn keyword(self) -> &'static str {
        ["document-node", "element", "text", "comment", "processing-instruction", "attribute", "namespace-node"]
            [self as usize]
    }
}

/// A node's kind and name in one integer, so that a node test is one comparison. The kind is in the top three bits, and
/// the id of the expanded name in the rest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Tag(u32);

impl Tag {
    const NAME_BITS: u32 = 29;
    const NAME_MASK: u32 = (1 << Tag::NAME_BITS) - 1;

    #[inline]
    const fn new(kind: NodeKind, name: u32) -> Tag {
        Tag((kind as u32) << Tag::NAME_BITS | name)
    }

    #[inline]
    fn kind(self) -> NodeKind {
        match self.0 >> Tag::NAME_BITS {
            0 => NodeKind::Document,
            1 => NodeKind::Element,
            2 => NodeKind::Text,
            3 => NodeKind::Comment,
            4 => NodeKind::ProcessingInstruction,
            5 => NodeKind::Attribute,
            _ => NodeKind::Namespace,
        }
    }

    #[inline]
    fn name(self) -> u32 {
        self.0 & Tag::NAME_MASK
    }

    /// Whether the row is an attribute or a namespace declaration.
    #[inline]
    fn is_in_start_tag(self) -> bool {
        self >= Tag::new(NodeKind::Attribute, 0)
    }
}

/// The two properties of a row that every axis step reads, stored together so that they share a cache line.
#[derive(Clone, Copy)]
struct Shape {
    tag: Tag,
    /// How many rows the node's subtree has, its own included.
    size: u32,
}

/// Where a row's parent and its text are.
#[derive(Clone, Copy)]
struct Place {
    parent: u32,
    /// Where this row's content starts in `Tree::text` and in `Tree::values`. It ends where that of the row after its
    /// subtree starts.
    text: u32,
    value: u32,
}

/// Stands for "no row", as the parent of the root.
const NO_ROW: u32 = u32::MAX;

/// A property that too few nodes have to deserve a column. A tree keeps these in one list, sorted by row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mark {
    /// The node's full name. A tag ignores prefixes and gives the one that its name was first seen with, so a node with
    /// another prefix needs this mark.
    Prefixed(NameId),
    IsId,
    IsIdRefs,
    /// The element is annotated `xs:anyType`, not `xs:untyped`.
    AnyType,
    /// The base URI of an element that comes from an external entity.
    BaseUri(Box<str>),
    /// These bytes of a text node are to be serialized as they are, as `disable-output-escaping` asks.
    Unescaped(std::ops::Range<u32>),
    /// These bytes of a text node are to be serialized as a CDATA section.
    Cdata(std::ops::Range<u32>),
    /// On a document node: the name, the URI and the public identifier of an unparsed entity that its DTD declares.
    UnparsedEntity(Box<[String; 3]>),
}

/// Where a node starts in its source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

/// An immutable tree that threads can share. Row 0 is its root.
pub struct Tree {
    shapes: Vec<Shape>,
    /// One for each row, and a last one that holds the lengths of the buffers, so that the last row's content has an
    /// end.
    places: Vec<Place>,
    /// The content of text nodes.
    text: String,
    /// The values of attributes, comments, processing instructions and namespace declarations.
    values: String,
    names: Arc<names::NameTable>,
    /// In row order.
    marks: Vec<(u32, Mark)>,
    /// In row order; empty unless the reader was asked to keep them.
    positions: Vec<(u32, Position)>,
    has_namespaces: bool,
    /// Identifies the tree, and orders it among the others.
    serial: u64,
    /// See [`Tree::family`].
    family: u64,
    pub base_uri: Option<Arc<str>>,
    pub document_uri: Option<Box<str>>,
    /// Present if a schema has given the nodes types.
    annotations: Option<Box<typed::Annotations>>,
    /// Present if it is only a part of a tree that is being serialized.
    pub piece: Option<Piece>,
    indexes: OnceLock<Box<index::Indexes>>,
}

/// These methods take row numbers. [`Node`] wraps a tree and a row, and is easier to use.
impl Tree {
    #[inline]
    pub fn serial(&self) -> u64 {
        self.serial
    }

    /// Identifies the tree's table of names. Small trees that a query builds one after another share a table, and form
    /// a *family*. A node test that was resolved to tags for one of them holds for them all.
    #[inline]
    pub fn family(&self) -> u64 {
        self.family
    }

    #[inline]
    fn shape(&self, row: u32) -> Shape {
        self.shapes[row as usize]
    }

    #[inline]
    pub fn kind(&self, row: u32) -> NodeKind {
        self.shape(row).tag.kind()
    }

    /// The first row after the subtree.
    #[inline]
    pub fn end(&self, row: u32) -> u32 {
        row + self.shape(row).size
    }

    #[inline]
    pub fn parent(&self, row: u32) -> Option<u32> {
        Some(self.places[row as usize].parent).filter(|&parent| parent != NO_ROW)
    }

    /// The rows of an element's attributes and namespace declarations. Its children start where these end.
    #[inline]
    pub fn start_tag(&self, row: u32) -> std::ops::Range<u32> {
        let inside = &self.shapes[row as usize + 1..self.end(row) as usize];
        row + 1..row + 1 + inside.iter().take_while(|shape| shape.tag.is_in_start_tag()).count() as u32
    }

    /// The id of the name with its prefix. A namespace declaration is named by the prefix that it binds.
    #[inline(always)]
    pub fn name_id(&self, row: u32) -> NameId {
        let first = NameId(self.shape(row).tag.name());
        if self.marks.is_empty() { first } else { self.prefixed_name(row).unwrap_or(first) }
    }

    fn prefixed_name(&self, row: u32) -> Option<NameId> {
        self.marks(row).find_map(|mark| if let Mark::Prefixed(id) = mark { Some(*id) } else { None })
    }

    /// The name, which is empty for a node without one.
    #[inline(always)]
    pub fn name(&self, row: u32) -> Name<'_> {
        self.names.get(self.name_id(row))
    }

    /// One more than the greatest [`NameId`].
    pub fn name_count(&self) -> usize {
        self.names.len()
    }

    /// Where the string value is: whether in `values` (true) or in `text` (false), and its range there.
    #[inline(always)]
    fn text_range(&self, row: u32) -> (bool, std::ops::Range<usize>) {
        let shape = self.shape(row);
        let (start, end) = (self.places[row as usize], self.places[(row + shape.size) as usize]);
        let is_value = shape.tag.kind() > NodeKind::Text;
        (
            is_value,
            if is_value { start.value as usize..end.value as usize } else { start.text as usize..end.text as usize },
        )
    }

    /// The string value.
    #[inline(always)]
    pub fn text(&self, row: u32) -> &str {
        let (is_value, range) = self.text_range(row);
        &(if is_value { &self.values } else { &self.text })[range]
    }

    /// The length of the string value in bytes.
    #[inline(always)]
    pub fn text_len(&self, row: u32) -> usize {
        self.text_range(row).1.len()
    }

    pub fn marks(&self, row: u32) -> impl Iterator<Item = &Mark> {
        self.marks_within(row..row + 1).iter().map(|(_, mark)| mark)
    }

    /// A number below [`Tree::name_count`] that the rows with one name have in common, whatever their prefixes.
    #[inline]
    pub fn expanded_name(&self, row: u32) -> usize {
        self.shape(row).tag.name() as usize
    }

    pub fn has_unescaped_text(&self, row: u32) -> bool {
        self.marks_within(row..self.end(row))
            .iter()
            .any(|(_, mark)| matches!(mark, Mark::Unescaped(_) | Mark::Cdata(_)))
    }

    fn marks_within(&self, rows: std::ops::Range<u32>) -> &[(u32, Mark)] {
        let first_at = |row| self.marks.partition_point(|(marked, _)| *marked < row);
        &self.marks[first_at(rows.start)..first_at(rows.end)]
    }

    pub fn position(&self, row: u32) -> Option<Position> {
        self.positions.binary_search_by_key(&row, |(row, _)| *row).ok().map(|at| self.positions[at].1)
    }

    /// Whether any element declares a namespace.
    #[inline]
    pub fn has_namespaces(&self) -> bool {
        self.has_namespaces
    }

    /// The namespace declarations on an element. An empty URI undeclares its prefix.
    pub fn declarations(&self, row: u32) -> impl Iterator<Item = (&str, &str)> {
        self.declaration_rows(row).map(|row| (self.name(row).local, self.text(row)))
    }

    fn declaration_rows(&self, row: u32) -> impl Iterator<Item = u32> {
        self.start_tag(row).filter(|&row| self.kind(row) == NodeKind::Namespace)
    }

    /// The rows that declare the namespaces in scope for an element, `xml` aside, in document order.
    fn namespace_rows(&self, row: u32) -> Vec<u32> {
        if !self.has_namespaces {
            return Vec::new();
        }
        let elements = std::iter::successors(Some(row), |&row| self.parent(row));
        let mut rows: Vec<u32> = elements.flat_map(|element| self.declaration_rows(element)).collect();
        rows.sort_by_key(|&row| self.shape(row).tag);
        rows.dedup_by_key(|row| self.shape(*row).tag);
        rows.retain(|&row| !self.text(row).is_empty());
        rows.sort_unstable();
        rows
    }

    /// The prefixes and URIs in scope for an element, `xml` aside.
    pub fn in_scope_namespaces(&self, row: u32) -> impl Iterator<Item = (&str, &str)> {
        self.namespace_rows(row).into_iter().map(|row| (self.name(row).local, self.text(row)))
    }

    /// The tag of the nodes of one kind whose name passes a test. `None` if several names of this tree pass, since one
    /// range cannot hold their tags.
    pub fn tags_where(&self, kind: NodeKind, passes: impl Fn(Name) -> bool) -> Option<TagRange> {
        let is_first = |&id: &u32| self.names.expanded(NameId(id)) == id;
        let mut ids = (1..self.names.len() as u32).filter(is_first).filter(|&id| passes(self.names.get(NameId(id))));
        let tags = ids.next().map_or(TagRange::NONE, |id| TagRange::exactly(Tag::new(kind, id)));
        ids.next().is_none().then_some(tags)
    }

    /// The tags of the nodes of one kind with one name.
    pub fn tags_named(&self, kind: NodeKind, name: &QName) -> TagRange {
        self.names.find(name).map_or(TagRange::NONE, |id| TagRange::exactly(Tag::new(kind, id)))
    }
}
