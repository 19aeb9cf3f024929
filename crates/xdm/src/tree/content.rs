//! Builds elements and documents by the rules of XQuery's and XSLT's constructors: content is copied, adjacent atomic items
//! are joined by spaces, attributes are checked, and every prefix in use gets declared.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashSet;

use super::bindings::{self, BindingSet, Bindings};
use super::known_names::{Known, KnownNames, Opening};
use super::{Mark, NameId, Node, NodeKind, Tree, TreeBuilder};
use crate::types::SchemaType;
use crate::{Error, Name, QName, Result, Value, bail, chars, deep, ns};

/// What happens to the nodes copied into a constructed one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CopyMode {
    /// Keep the namespaces that no name uses.
    pub preserve_namespaces: bool,
    /// Take on the namespaces of the new parent.
    pub inherit_namespaces: bool,
    /// Keep type annotations, and annotate new elements `xs:anyType`.
    pub preserve_types: bool,
    /// Follow XSLT, which has its own error codes, and in which an attribute replaces an earlier one of its name.
    pub is_xslt: bool,
}

impl Default for CopyMode {
    fn default() -> Self {
        CopyMode { preserve_namespaces: true, inherit_namespaces: true, preserve_types: false, is_xslt: false }
    }
}

/// An open node.
#[derive(Clone, Copy)]
struct Scope {
    /// How many bindings there were before it.
    start: usize,
    /// If it is a shallow copy with namespaces: the tree and row of its original, and the bindings that it got from that.
    original: Option<(u64, u32, BindingSet)>,
}

#[derive(Default)]
pub struct ContentBuilder {
    rows: TreeBuilder,
    pub mode: CopyMode,
    /// For the tree that is being built.
    pub document_uri: Option<Box<str>>,
    bindings: Bindings,
    /// The ids of recurring names.
    known_names: KnownNames,
    /// The base URI of the last tree. The next usually has the same, and then shares the allocation.
    base_uri: Option<Arc<str>>,
    /// How many lookups have missed `known_names`. The cache is filled only after enough of them to repay it.
    lookups: usize,
    scopes: Vec<Scope>,
    /// The bindings of outer elements that the innermost has asked for too, and so counts as its own.
    adopted: BindingSet,
    /// The name of the innermost open element, as long as it has no children and so may still get attributes.
    unfilled: Option<NameId>,
    /// The attribute names of that element, as a set for finding duplicates. It is filled only if they are too many to
    /// scan.
    many_attributes: HashSet<usize>,
    /// Whether that element's start tag declares the prefix of its name, which then cannot be changed.
    is_prefix_declared: bool,
    /// Whether the last content was an atomic item, so that another must be preceded by a space.
    after_atomic: bool,
}

impl ContentBuilder {
    /// How many nodes are open.
    #[inline]
    pub fn depth(&self) -> usize {
        self.scopes.len()
    }

    #[inline]
    pub fn heed_limits(&mut self) -> Result<()> {
        self.rows.heed_limits()
    }

    /// Whether enough has been added for [`ContentBuilder::cut`], and the innermost element can get no more attributes.
    #[inline]
    pub fn has_a_piece(&self) -> bool {
        self.rows.has_a_piece() && self.unfilled.is_none() && self.scopes.len() < self.rows.rows() / 2
    }

    /// The name of the first element.
    pub fn first_name(&self) -> Option<Name<'_>> {
        self.rows.first_name()
    }

    /// Takes out all that has been added, as a [`Piece`](super::Piece).
    pub fn cut(&mut self) -> Result<Node> {
        self.rows.cut().map(Node::from)
    }

    /// Opens the root as a document.
    pub fn open_document(&mut self) {
        self.rows.open_document();
        self.scopes.push(Scope { start: self.bindings.len(), original: None });
    }

    /// Opens the root as a document with the unparsed entities of another.
    pub fn open_document_like(&mut self, document: &Node) {
        self.open_document();
        let entities = document.tree().marks(0).filter(|mark| matches!(mark, Mark::UnparsedEntity(_)));
        entities.for_each(|mark| self.rows.mark(mark.clone()));
    }

    /// Opens an element with the namespaces that its start tag declares.
    #[inline]
    pub fn open_element(&mut self, name: &QName, declarations: &[(Box<str>, Box<str>)]) {
        let id = self.rows.intern_qname(name);
        self.open(id);
        if self.mode.preserve_types {
            self.rows.mark(Mark::AnyType);
        }
        for (prefix, uri) in declarations.iter().filter(|(prefix, _)| **prefix != *name.prefix()) {
            self.bind(prefix, uri);
        }
        self.bind(name.prefix(), name.uri());
        self.is_prefix_declared = declarations.iter().any(|(prefix, _)| **prefix == *name.prefix());
    }

    /// Like [`ContentBuilder::open_element`], but caches the name's id. It is for names that are constants of the
    /// query.
    #[inline]
    pub fn open_recurring_element(&mut self, name: &Rc<QName>, declarations: &[(Box<str>, Box<str>)]) {
        let key = (declarations.as_ptr().addr(), self.bindings.version);
        if let Some(&Known { id, opening: Some(opening) }) = self.known_names.get(name)
            && opening.key == key
            && !self.mode.preserve_types
        {
            self.open(id);
            (self.adopted, self.is_prefix_declared) = (opening.adopted, opening.is_prefix_declared);
        } else {
            self.open_and_remember(name, declarations, key);
        }
    }

    #[inline(never)]
    fn open_and_remember(&mut self, name: &Rc<QName>, declarations: &[(Box<str>, Box<str>)], key: (usize, u64)) {
        self.open_element(name, declarations);
        if let Some(id) = self.unfilled.filter(|_| self.bindings.version == key.1 && self.is_cache_repaid()) {
            let opening = Opening { key, adopted: self.adopted, is_prefix_declared: self.is_prefix_declared };
            self.known_names.insert(name, Known { id, opening: Some(opening) });
        }
    }

    /// Opens an element with the name and the namespaces of another.
    #[inline]
    pub fn open_copy(&mut self, element: &Node) {
        let (tree, row) = (element.tree(), element.row());
        let id = self.rows.translate(tree, tree.name_id(row));
        self.open(id);
        self.is_prefix_declared = true;
        if !self.bindings.is_empty() || tree.has_namespaces() {
            self.bind_as_on(tree, row);
        }
    }

    /// Gives the innermost element the namespaces of another. Mostly they are those that its parent was given.
    fn bind_as_on(&mut self, tree: &Tree, row: u32) {
        match self.scopes.iter().nth_back(1).and_then(|parent| parent.original) {
            Some((serial, parent, bindings))
                if serial == tree.serial()
                    && tree.parent(row) == Some(parent)
                    && tree.declarations(row).next().is_none() =>
            {
                self.adopted = bindings
            }
            _ => tree.in_scope_namespaces(row).for_each(|(prefix, uri)| self.bind(prefix, uri)),
        }
        let (count, name) = (self.bindings.len(), tree.name(row));
        if let Some(scope) = self.scopes.last_mut().filter(|_| bindings::only(count) != 0) {
            let own = (scope.start..count).fold(self.adopted, |own, index| own | bindings::only(index));
            scope.original = Some((tree.serial(), row, own));
        }
        // A name in a namespace has its binding among those of its element.
        if name.uri.is_empty() {
            self.bind("", "");
        }
    }

    /// An error, under its code in the language that is building the tree.
    #[cold]
    fn error(&self, [in_xquery, in_xslt]: [&str; 2], message: std::fmt::Arguments) -> Error {
        Error::standard(if self.mode.is_xslt { in_xslt } else { in_xquery }, message)
    }

    /// Counts a miss of the cache of names. A query that builds little would not repay filling it.
    fn is_cache_repaid(&mut self) -> bool {
        const FEW_LOOKUPS: usize = 64;
        self.lookups += 1;
        self.lookups > FEW_LOOKUPS
    }

    #[inline]
    fn open(&mut self, name: NameId) {
        self.rows.open_element(name);
        self.scopes.push(Scope { start: self.bindings.len(), original: None });
        (self.unfilled, self.after_atomic, self.adopted) = (Some(name), false, 0);
    }

    #[inline]
    pub fn close(&mut self) {
        self.rows.close();
        self.bindings.truncate(self.scopes.pop().map_or(0, |scope| scope.start));
        (self.unfilled, self.after_atomic) = (None, false);
    }

    /// Ends the tree, and leaves the builder ready for another.
    pub fn finish(&mut self, base_uri: Option<&str>) -> Result<Node> {
        self.bindings.truncate(0);
        self.scopes.clear();
        (self.unfilled, self.after_atomic) = (None, false);
        let tree = self.rows.finish();
        if !self.rows.has_kept_names() {
            (self.known_names, self.lookups) = (KnownNames::default(), 0);
        }
        if self.base_uri.as_deref() != base_uri {
            self.base_uri = base_uri.map(Arc::from);
        }
        let mut tree = tree?;
        (tree.base_uri, tree.document_uri) = (self.base_uri.clone(), self.document_uri.take());
        Ok(tree.into())
    }

    /// A node that has no parent and no children.
    pub fn leaf(kind: NodeKind, name: Name, value: &str) -> Result<Node> {
        let mut rows = TreeBuilder::default();
        let id = rows.intern(name);
        let value = if name.is(ns::XML, "id") { chars::collapse(value) } else { value.into() };
        rows.leaf(kind, id, &value);
        Ok(rows.finish()?.into())
    }

    #[inline]
    fn lookup(&self, prefix: &str) -> &str {
        self.bindings.find(prefix).map_or("", |(_, uri)| uri)
    }

    /// Gives a prefix a URI on the innermost element.
    #[inline]
    fn bind(&mut self, prefix: &str, uri: &str) {
        if self.bindings.is_empty() && uri.is_empty() || prefix == "xml" {
            return;
        }
        match self.bindings.find(prefix) {
            None if uri.is_empty() => return,
            Some((index, bound)) if bound == uri && bindings::only(index) != 0 => {
                self.adopted |= bindings::only(index);
                return;
            }
            Some((_, bound)) if bound == uri => {}
            _ => self.rows.namespace(prefix, uri),
        }
        self.bindings.push(prefix, uri);
    }

    /// The URI that the innermost element itself gives a prefix.
    fn own_binding(&self, prefix: &str) -> Option<&str> {
        let (index, uri) = self.bindings.find(prefix)?;
        (index >= self.scopes.last()?.start || self.adopted & bindings::only(index) != 0).then_some(uri)
    }

    fn unfilled_element(&self, what: &str) -> Result<NameId> {
        match self.unfilled {
            Some(name) => Ok(name),
            None if self.rows.tree.kind(self.rows.open) == NodeKind::Document => {
                Err(self.error(["XPTY0004", "XTDE0420"], format_args!("a document node cannot contain {what}")))
            }
            None => Err(self.error(
                ["XQTY0024", "XTDE0410"],
                format_args!("{what} must come before the other content of an element"),
            )),
        }
    }

    /// Adds a namespace node to the innermost element.
    pub fn namespace(&mut self, prefix: &str, uri: &str) -> Result<()> {
        let element = self.rows.name(self.unfilled_element("a namespace node")?);
        let own = self.own_binding(prefix).or((element.prefix == prefix).then_some(element.uri));
        let may_rename = element.prefix == prefix && !element.uri.is_empty() && !self.is_prefix_declared;
        match own {
            Some(own) if own != uri && may_rename => {
                let (own, fresh) = (own.to_owned(), self.fresh_prefix(prefix, 0));
                if self.rows.rename_prefix(prefix, &fresh) {
                    self.bindings.push(&fresh, &own)
                } else {
                    self.bind(&fresh, &own)
                }
                self.bind(prefix, uri);
            }
            Some(own) if own != uri => {
                let in_xslt = if own.is_empty() { "XTDE0440" } else { "XTDE0430" };
                return Err(self.error(
                    ["XQDY0102", in_xslt],
                    format_args!("the prefix `{prefix}` is bound to both `{own}` and `{uri}`"),
                ));
            }
            Some(_) => {}
            None => self.bind(prefix, uri),
        }
        self.after_atomic = false;
        Ok(())
    }

    #[inline]
    pub fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        let id = self.rows.intern_qname(name);
        self.add_attribute(id, value)
    }

    /// Like [`ContentBuilder::attribute`], but caches the name's id. It is for names that are constants of the query.
    #[inline]
    pub fn recurring_attribute(&mut self, name: &Rc<QName>, value: &str) -> Result<()> {
        let id = self.known_names.get(name).map(|known| known.id).unwrap_or_else(|| {
            let id = self.rows.intern_qname(name);
            if self.is_cache_repaid() {
                self.known_names.insert(name, Known { id, opening: None });
            }
            id
        });
        self.add_attribute(id, value)
    }

    fn add_attribute(&mut self, mut id: NameId, value: &str) -> Result<()> {
        self.unfilled_element("an attribute")?;
        if self.rows.rows() > self.rows.open as usize + 1 && self.has_attribute(id) {
            if !self.mode.is_xslt {
                bail!(XQDY0025, "the element has two attributes named `{}`", self.rows.name(id));
            }
            self.rows.remove_attribute(self.rows.expanded(id));
        }
        self.after_atomic = false;
        let name = self.rows.name(id);
        if name.is(ns::XML, "id") {
            self.rows.attribute(id, &chars::collapse(value));
            return Ok(());
        }
        if !name.uri.is_empty() && name.prefix != "xml" {
            id = self.declare_for_attribute(&name.into());
        }
        self.rows.attribute(id, value);
        Ok(())
    }

    /// Whether the innermost element has an attribute with this expanded name.
    fn has_attribute(&mut self, id: NameId) -> bool {
        const MAX_SEARCHED: usize = 24;
        let (expanded, start_tag) = (self.rows.expanded(id), &self.rows.tree.shapes[self.rows.open as usize + 1..]);
        let mut names = start_tag.iter().filter(|s| s.tag.kind() == NodeKind::Attribute).map(|s| s.tag.name() as usize);
        if start_tag.len() <= MAX_SEARCHED {
            self.many_attributes.clear();
            return names.any(|name| name == expanded);
        }
        if self.many_attributes.is_empty() {
            self.many_attributes.extend(names);
        }
        !self.many_attributes.insert(expanded)
    }

    /// A prefix to use in place of one that is taken. XSLT adds a number to that one, from `first` on, as Saxon does.
    fn fresh_prefix(&self, taken: &str, first: usize) -> String {
        let keeps_stem = self.mode.is_xslt && !taken.is_empty();
        (0..=self.bindings.len())
            .map(|n| if keeps_stem { format!("{taken}_{}", first + n) } else { format!("ns{n}") })
            .find(|prefix| self.own_binding(prefix).is_none() && self.lookup(prefix).is_empty())
            .unwrap_or_default()
    }

    /// Declares the namespace of an attribute, under another prefix if its own is missing or taken.
    fn declare_for_attribute(&mut self, name: &QName) -> NameId {
        let is_usable =
            |prefix: &str| !prefix.is_empty() && self.own_binding(prefix).is_none_or(|uri| uri == name.uri());
        let bound = self.bindings.iter().map(|(prefix, _)| prefix.to_string()).filter(|p| self.lookup(p) == name.uri());

        let mut candidates = std::iter::once(name.prefix().to_owned()).chain(bound);
        let prefix = candidates.find(|prefix| is_usable(prefix)).unwrap_or_else(|| self.fresh_prefix(name.prefix(), 1));
        if self.own_binding(&prefix).is_none() {
            self.bind(&prefix, name.uri());
        }
        self.rows.intern(Name { prefix: &prefix, ..name.name() })
    }

    #[inline]
    pub fn text(&mut self, text: &str) {
        self.after_atomic = false;
        if !text.is_empty() {
            self.unfilled = None;
            self.rows.text(text);
        }
    }

    /// Adds text that the serializer is not to escape.
    pub fn unescaped_text(&mut self, text: &str) {
        self.marked_text(text, Mark::Unescaped);
    }

    fn marked_text(&mut self, text: &str, mark: fn(std::ops::Range<u32>) -> Mark) {
        self.after_atomic = false;
        if !text.is_empty() {
            self.unfilled = None;
            self.rows.marked_text(text, mark);
        }
    }

    /// A text node without a parent, with a mark that says how to serialize it.
    pub fn marked_leaf(text: &str, mark: fn(std::ops::Range<u32>) -> Mark) -> Result<Node> {
        let mut rows = TreeBuilder::default();
        let id = rows.intern(Name::default());
        rows.leaf(NodeKind::Text, id, text);
        rows.mark(mark(0..text.len() as u32));
        Ok(rows.finish()?.into())
    }

    /// Copies a text node or an element, with the marks that say how to serialize its text.
    #[cold]
    fn copy_with_marked_text(&mut self, node: &Node) -> Result<()> {
        if node.kind() == NodeKind::Element {
            self.copy_start_tag(node.tree(), node.row(), true)?;
            node.children().try_for_each(|child| deep(|| self.copy(&child)))?;
            self.close();
            return Ok(());
        }
        let (text, mut done) = (node.text(), 0);
        for mark in node.tree().marks(node.row()) {
            let (Mark::Unescaped(part) | Mark::Cdata(part)) = mark else { continue };
            self.text(&text[done..part.start as usize]);
            done = part.end as usize;
            let like: fn(_) -> Mark = if let Mark::Cdata(_) = mark { Mark::Cdata } else { Mark::Unescaped };
            self.marked_text(&text[part.start as usize..done], like);
        }
        self.text(&text[done..]);
        Ok(())
    }

    /// A copy of a node, as the root of a new tree.
    pub fn copied(node: &Node, mode: CopyMode, base_uri: Option<&str>) -> Result<Node> {
        let mut builder = ContentBuilder { mode, ..ContentBuilder::default() };
        match node.kind() {
            NodeKind::Document => builder.open_document_like(node),
            NodeKind::Element => {}
            NodeKind::Attribute if mode.preserve_types && node.tree().is_typed() => {
                let name = builder.rows.intern(node.name().unwrap_or_default());
                builder.rows.attribute(name, node.text());
                return builder.copy_marks(node.tree(), node.row(), true).and_then(|()| builder.finish(None));
            }
            kind => return ContentBuilder::leaf(kind, node.name().unwrap_or_default(), node.text()),
        }
        builder.copy(node)?;
        builder.finish(base_uri)
    }

    /// Adds a comment, or a processing instruction named `target`.
    pub fn note(&mut self, target: Option<&str>, text: &str) {
        (self.unfilled, self.after_atomic) = (None, false);
        match target {
            Some(target) => self.rows.processing_instruction(target, text),
            None => self.rows.comment(text),
        }
    }

    /// Adds the items of a value to the innermost open node.
    #[inline]
    pub fn content(&mut self, value: &Value) -> Result<()> {
        self.heed_limits()?;
        match value {
            Value::Node(node) => self.copy(node),
            _ => self.other_content(value),
        }
    }

    fn other_content(&mut self, value: &Value) -> Result<()> {
        match value {
            Value::Empty => Ok(()),
            Value::Sequence(_) | Value::Range(..) => value.items()?.iter().try_for_each(|item| self.content(item)),
            Value::Array(array) => {
                crate::limits::spend(array.len())?;
                deep(|| array.iter().try_for_each(|member| self.content(member)))
            }
            Value::JNode(node) => deep(|| self.content(node.value())),
            Value::Map(_) | Value::Function(_) => Err(self
                .error(["XQTY0105", "XTDE0450"], format_args!("{} cannot be the content of a node", value.describe()))),
            atom => {
                if self.after_atomic {
                    self.text(" ");
                }
                self.text(&atom.string_value()?);
                self.after_atomic = true;
                Ok(())
            }
        }
    }

    /// Copies a node into the innermost open one. An element may also be copied as the root.
    pub fn copy(&mut self, node: &Node) -> Result<()> {
        let (tree, row) = (node.tree(), node.row());
        match node.kind() {
            NodeKind::Text | NodeKind::Element if self.mode.is_xslt && tree.has_unescaped_text(row) => {
                self.copy_with_marked_text(node)?
            }
            NodeKind::Text => self.text(node.text()),
            NodeKind::Element => self.copy_element(tree, row)?,
            NodeKind::Attribute => self.copy_attribute(tree, row, true)?,
            NodeKind::Namespace => self.namespace(node.name().unwrap_or_default().local, node.text())?,
            NodeKind::Comment | NodeKind::ProcessingInstruction => {
                self.note(node.name().map(|name| name.local), node.text())
            }
            NodeKind::Document => {
                self.after_atomic = false;
                node.children().try_for_each(|child| self.copy(&child))?;
            }
        }
        Ok(())
    }

    /// `is_alone` says that it is copied without its element.
    fn copy_attribute(&mut self, tree: &Tree, row: u32, is_alone: bool) -> Result<()> {
        let id = self.rows.translate(tree, tree.name_id(row));
        self.add_attribute(id, tree.text(row))?;
        self.copy_marks(tree, row, is_alone)
    }

    #[inline]
    fn copy_marks(&mut self, tree: &Tree, row: u32, is_alone: bool) -> Result<()> {
        if self.mode.preserve_types || self.mode.is_xslt {
            let is_kept = |mark: &&Mark| {
                matches!(mark, Mark::IsId | Mark::IsIdRefs) || **mark == Mark::AnyType && self.mode.preserve_types
            };
            tree.marks(row).filter(is_kept).for_each(|mark| self.rows.mark(mark.clone()));
        }
        if self.mode.preserve_types && tree.is_typed() { self.copy_type(tree, row, is_alone) } else { Ok(()) }
    }

    #[cold]
    fn copy_type(&mut self, tree: &Tree, row: u32, is_alone: bool) -> Result<()> {
        if (is_alone || !self.mode.preserve_namespaces) && tree.holds_qname(row) {
            let problem =
                format_args!("`{}` holds a QName, so it cannot be copied without its namespaces", tree.name(row));
            return Err(self.error(["XQTY0086", "XTTE0950"], problem));
        }
        self.rows.annotate_like(tree, row);
        Ok(())
    }

    /// Gives a type to the attribute added last, or else to the open element.
    pub fn annotate(&mut self, is_attribute: bool, ty: &SchemaType, is_nilled: bool) {
        self.rows.annotate(if is_attribute { self.rows.rows() as u32 - 1 } else { self.rows.open }, ty, is_nilled);
    }

    /// Marks the attribute added last, or else the open element.
    pub fn mark(&mut self, is_attribute: bool, mark: Mark) {
        let row = if is_attribute { self.rows.rows() as u32 - 1 } else { self.rows.open };
        let marks = &mut self.rows.tree.marks;
        marks.insert(marks.partition_point(|(marked, _)| *marked <= row), (row, mark));
    }

    fn copy_element(&mut self, tree: &Tree, root: u32) -> Result<()> {
        let is_verbatim = CopyMode { is_xslt: false, ..self.mode } == CopyMode::default()
            && !tree.has_namespaces()
            && self.lookup("").is_empty()
            // XSLT's copies keep their IDs.
            && (!self.mode.is_xslt || tree.marks_within(root..tree.end(root)).is_empty());
        if is_verbatim {
            let id = self.rows.translate(tree, tree.name_id(root));
            self.open(id);
            self.rows.copy_inside(tree, root);
            self.close();
            return Ok(());
        }
        let (mut open_ends, mut row) = (Vec::new(), root);
        while row < tree.end(root) {
            match tree.kind(row) {
                NodeKind::Element => {
                    self.copy_start_tag(tree, row, row == root)?;
                    open_ends.push(tree.end(row));
                }
                NodeKind::Text => self.text(tree.text(row)),
                NodeKind::Comment => self.note(None, tree.text(row)),
                _ => self.note(Some(tree.name(row).local), tree.text(row)),
            }
            row = tree.start_tag(row).end;
            while open_ends.pop_if(|end| *end <= row).is_some() {
                self.close();
            }
        }
        Ok(())
    }

    fn copy_start_tag(&mut self, tree: &Tree, row: u32, is_root: bool) -> Result<()> {
        let (name, id) = (tree.name(row), self.rows.translate(tree, tree.name_id(row)));
        let inherited = self.bindings.len();
        self.open(id);
        self.copy_marks(tree, row, false)?;
        if self.mode.preserve_namespaces {
            let declared: Vec<_> =
                if is_root { tree.in_scope_namespaces(row).collect() } else { tree.declarations(row).collect() };
            for (prefix, uri) in declared {
                self.bind(prefix, uri);
            }
        }
        if self.own_binding(name.prefix).is_none() {
            self.bind(name.prefix, name.uri);
        }
        for attribute in tree.start_tag(row).filter(|&row| tree.kind(row) == NodeKind::Attribute) {
            self.copy_attribute(tree, attribute, false)?;
        }
        if !self.mode.inherit_namespaces && (is_root || !self.mode.preserve_namespaces) {
            for index in 0..inherited {
                let prefix = self.bindings[index].0.clone();
                if self.own_binding(&prefix).is_none() {
                    self.bind(&prefix, "");
                }
            }
        }
        Ok(())
    }
}
