//! Writes the rows of a tree. It checks nothing: readers and [`ContentBuilder`](super::ContentBuilder) do that.

mod parts;

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use super::names::NameTable;
use super::{Mark, NO_ROW, NameId, NodeKind, Place, Position, Shape, Tag, Tree};
use crate::{Name, QName, Result, bail, chars, limits};

static NEXT_BLOCK: AtomicU64 = AtomicU64::new(BLOCK);
thread_local!(static NEXT: Cell<u64> = const { Cell::new(0) });
const BLOCK: u64 = 1 << 12;

/// A number for a new tree. Threads draw them in blocks, so that they rarely touch the shared counter.
fn next_serial() -> u64 {
    let serial = match NEXT.get() {
        spent if spent % BLOCK == 0 => NEXT_BLOCK.fetch_add(BLOCK, Ordering::Relaxed),
        serial => serial,
    };
    NEXT.set(serial + 1);
    serial
}

#[inline]
fn check_nodes(count: usize) -> Result<()> {
    let limit = limits::current(|limits| limits.tree_nodes);
    if count > limit {
        bail!(XPDY0130, "a tree has more than {limit} nodes");
    }
    Ok(())
}

/// Takes nodes in document order; the first is the root. Attributes and declarations come before children.
pub struct TreeBuilder {
    pub(super) tree: Tree,
    /// The innermost open element or document.
    pub(super) open: u32,
    /// Whether the last row is a text node that more text would join.
    in_text: bool,
    /// A cache for copying nodes: for each name id of the tree `translated_from`, the id of that name in this tree, or
    /// zero if it has not been looked up yet.
    translated: Vec<NameId>,
    translated_from: u64,
    /// The size of the tree in bytes when the limits were last checked.
    checked_size: usize,
    /// If the last tree was small, its [`Tree::family`] and how many names it had. The next tree joins that family if
    /// it adds no name.
    family: Option<(u64, usize)>,
    /// Whether a new tree starts with the name table of the last. Adding a name to a shared table copies it, so this is
    /// turned off for good once the table is large.
    shares_names: bool,
}

impl Default for TreeBuilder {
    fn default() -> Self {
        TreeBuilder {
            tree: Tree::with_names(Arc::default()),
            open: NO_ROW,
            in_text: false,
            translated: Vec::new(),
            translated_from: 0,
            checked_size: 0,
            family: None,
            shares_names: true,
        }
    }
}

impl TreeBuilder {
    /// A builder with room for what a source of this many bytes typically holds.
    pub fn for_source(len: usize) -> Self {
        let mut builder = TreeBuilder::default();
        builder.tree.shapes.reserve(len / 16 + 4);
        builder.tree.places.reserve(len / 16 + 5);
        builder.tree.text.reserve(len);
        builder.tree.values.reserve(len / 8);
        builder
    }

    pub fn intern(&mut self, name: Name) -> NameId {
        self.tree.names.intern(name, name.digest())
    }

    #[inline]
    pub fn intern_qname(&mut self, name: &QName) -> NameId {
        self.tree.names.intern(name.name(), name.digest())
    }

    #[inline]
    pub fn name(&self, id: NameId) -> Name<'_> {
        self.tree.names.get(id)
    }

    /// A number that is the same for names that differ only in prefix.
    #[inline]
    pub fn expanded(&self, id: NameId) -> usize {
        self.tree.names.expanded(id) as usize
    }

    /// The id in this tree of the name that has `id` in `source`.
    #[inline]
    pub(super) fn translate(&mut self, source: &Tree, id: NameId) -> NameId {
        /// The cache has an entry for each name of the source, which is not worth allocating for a tiny tree.
        const MIN_ROWS_TO_REMEMBER: usize = 16;
        if id.0 == 0 {
            return id;
        }
        let mut intern = || self.tree.names.intern(source.names.get(id), source.names.digest(id));
        if self.translated_from != source.family {
            if self.tree.shapes.len() < MIN_ROWS_TO_REMEMBER.max(source.names.len() / 4) {
                return intern();
            }
            self.translated.clear();
            self.translated.resize(source.names.len(), NameId(0));
            self.translated_from = source.family;
        }
        let known = &mut self.translated[id.index()];
        if known.0 == 0 {
            *known = intern();
        }
        *known
    }

    /// Whether the next tree starts with the last one's name table, so that cached name ids are still valid.
    pub(super) fn has_kept_names(&self) -> bool {
        self.tree.names.len() > 1
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.tree.shapes.len()
    }

    /// Checks the run's limits if the tree has grown much since they were last checked.
    #[inline]
    pub fn heed_limits(&mut self) -> Result<()> {
        let size = self.size();
        if size < self.checked_size + limits::LARGE { Ok(()) } else { self.check_size(size) }
    }

    /// In bytes.
    #[inline]
    pub(super) fn size(&self) -> usize {
        self.rows() * size_of::<(Shape, Place)>() + self.tree.text.len() + self.tree.values.len()
    }

    #[cold]
    fn check_size(&mut self, size: usize) -> Result<()> {
        let added = size - std::mem::replace(&mut self.checked_size, size);
        check_nodes(self.rows())?;
        self.tree.grow_early();
        // The new bytes are already allocated, so no room is asked for. They only count as work towards the next check.
        limits::grow(size, 0)?;
        limits::spend(added / 16)
    }

    #[inline]
    fn push(&mut self, kind: NodeKind, name: NameId) {
        let tree = &mut self.tree;
        let expanded = tree.names.expanded(name);
        if expanded != name.0 {
            tree.marks.push((tree.shapes.len() as u32, Mark::Prefixed(name)));
        }
        tree.shapes.push(Shape { tag: Tag::new(kind, expanded), size: 1 });
        tree.places.push(Place { parent: self.open, text: tree.text.len() as u32, value: tree.values.len() as u32 });
        self.in_text = false;
    }

    pub fn open_document(&mut self) {
        self.push(NodeKind::Document, NameId(0));
        self.open = self.rows() as u32 - 1;
    }

    #[inline]
    pub fn open_element(&mut self, name: NameId) {
        self.push(NodeKind::Element, name);
        self.open = self.rows() as u32 - 1;
    }

    /// Closes the innermost open element or document.
    #[inline]
    pub fn close(&mut self) {
        let (row, rows) = (self.open as usize, self.rows());
        if let Some(shape) = self.tree.shapes.get_mut(row) {
            shape.size = (rows - row) as u32;
            self.open = self.tree.places[row].parent;
        }
        self.in_text = false;
    }

    /// Adds a node that has no children. Text added this way is a node of its own, even if empty.
    #[inline]
    pub fn leaf(&mut self, kind: NodeKind, name: NameId, value: &str) {
        self.push(kind, name);
        if kind == NodeKind::Text { &mut self.tree.text } else { &mut self.tree.values }.push_str(value);
    }

    #[inline]
    pub fn attribute(&mut self, name: NameId, value: &str) {
        self.leaf(NodeKind::Attribute, name, value);
    }

    /// Declares a namespace on the open element; an empty URI undeclares the prefix.
    pub fn namespace(&mut self, prefix: &str, uri: &str) {
        let name = self.intern(Name::local(prefix));
        self.leaf(NodeKind::Namespace, name, uri);
        self.tree.has_namespaces = true;
    }

    /// Changes a prefix throughout the open start tag. True if that tag declares it.
    pub(super) fn rename_prefix(&mut self, old: &str, new: &str) -> bool {
        let mut is_declared = false;
        for row in self.open..self.rows() as u32 {
            let name = QName::from(self.tree.name(row));
            if self.tree.kind(row) == NodeKind::Namespace && name.local() == old {
                self.tree.shapes[row as usize].tag = Tag::new(NodeKind::Namespace, self.intern(Name::local(new)).0);
                is_declared = true;
            } else if name.prefix() == old && !name.uri().is_empty() {
                let mark = Mark::Prefixed(self.intern(Name { prefix: new, ..name.name() }));
                // Readers use a row's first `Prefixed` mark, so the new one goes before any that the row has.
                self.tree.marks.insert(self.tree.marks.partition_point(|(marked, _)| *marked < row), (row, mark));
            }
        }
        is_declared
    }

    /// Adds text, joining it to text just before it.
    #[inline]
    pub fn text(&mut self, text: &str) {
        if !text.is_empty() {
            if !self.in_text {
                self.push(NodeKind::Text, NameId(0));
                self.in_text = true;
            }
            self.tree.text.push_str(text);
        }
    }

    /// Takes back the text node added last, if it is still open to more text and holds only whitespace.
    pub fn drop_blank_text(&mut self) {
        let tree = &mut self.tree;
        let Some(start) = tree.places.last().map(|place| place.text as usize).filter(|_| self.in_text) else { return };
        if tree.text.as_bytes()[start..].iter().all(|&byte| chars::is_space(byte.into())) {
            tree.text.truncate(start);
            tree.shapes.pop();
            tree.places.pop();
            self.in_text = false;
        }
    }

    pub fn comment(&mut self, text: &str) {
        self.leaf(NodeKind::Comment, NameId(0), text);
    }

    pub fn processing_instruction(&mut self, target: &str, data: &str) {
        let name = self.intern(Name::local(target));
        self.leaf(NodeKind::ProcessingInstruction, name, data);
    }

    /// Marks the node added last.
    pub fn mark(&mut self, mark: Mark) {
        self.tree.marks.push((self.rows().saturating_sub(1) as u32, mark));
    }

    /// Says where the node added last starts in the source.
    pub fn locate(&mut self, position: Position) {
        let row = self.rows().saturating_sub(1) as u32;
        if self.tree.positions.last().is_none_or(|(located, _)| *located < row) {
            self.tree.positions.push((row, position));
        }
    }

    /// Copies everything inside the element `root` of `source` into the open element.
    pub(super) fn copy_inside(&mut self, source: &Tree, root: u32) {
        let rows = root + 1..source.end(root);
        let (first, last) = (source.places[rows.start as usize], source.places[rows.end as usize]);
        // Copied rows and text move by these offsets. An offset may be negative, so the arithmetic wraps.
        let row_offset = (self.rows() as u32).wrapping_sub(rows.start);
        let text_offset = (self.tree.text.len() as u32).wrapping_sub(first.text);
        let value_offset = (self.tree.values.len() as u32).wrapping_sub(first.value);
        self.tree.text.push_str(&source.text[first.text as usize..last.text as usize]);
        self.tree.values.push_str(&source.values[first.value as usize..last.value as usize]);
        let open = self.open;
        self.tree.places.extend(source.places[rows.start as usize..rows.end as usize].iter().map(|place| Place {
            parent: if place.parent == root { open } else { place.parent.wrapping_add(row_offset) },
            text: place.text.wrapping_add(text_offset),
            value: place.value.wrapping_add(value_offset),
        }));
        self.tree.shapes.reserve(rows.len());
        let has_marks = !source.marks_within(rows.clone()).is_empty();
        for row in rows {
            let Shape { tag, size } = source.shape(row);
            let name = self.translate(source, if has_marks { source.name_id(row) } else { NameId(tag.name()) });
            let expanded = self.tree.names.expanded(name);
            self.tree.shapes.push(Shape { tag: Tag::new(tag.kind(), expanded), size });
            if expanded != name.0 {
                self.mark(Mark::Prefixed(name));
            }
        }
        self.tree.has_namespaces |= source.has_namespaces;
    }

    /// Ends the tree, which must have a root, and leaves the builder ready for another.
    pub fn finish(&mut self) -> Result<Tree> {
        while self.open != NO_ROW {
            self.close();
        }
        let (next, is_small) = self.next_tree();
        let mut tree = std::mem::replace(&mut self.tree, next);
        let family = self.family.take().filter(|&(_, names)| is_small && names == tree.names.len());
        (self.in_text, self.translated_from, self.checked_size) = (false, 0, 0);
        check_nodes(tree.shapes.len())?;
        if tree.text.len().max(tree.values.len()).max(tree.shapes.len()) >= NO_ROW as usize
            || tree.names.len() > Tag::NAME_MASK as usize
        {
            bail!(XPDY0130, "a tree is limited to 4 GiB of text and to 4 billion nodes");
        }
        tree.places.push(Place { parent: NO_ROW, text: tree.text.len() as u32, value: tree.values.len() as u32 });
        tree.serial = next_serial();
        tree.family = family.map_or(tree.serial, |(family, _)| family);
        self.family = is_small.then_some((tree.family, tree.names.len()));
        Ok(tree)
    }

    /// The empty tree to build next, and whether the current one is small. Small trees tend to come in series, so the
    /// next then shares its name table and reserves about as many rows.
    fn next_tree(&mut self) -> (Tree, bool) {
        const MAX_SHARED_NAMES: usize = 128;
        const SMALL: usize = 256;
        let last = &self.tree;
        self.shares_names &= last.names.len() <= MAX_SHARED_NAMES;
        if !self.shares_names || last.shapes.len() > SMALL {
            return (Tree::with_names(Arc::default()), false);
        }
        let tree = Tree {
            shapes: Vec::with_capacity(last.shapes.len().min(16)),
            places: Vec::with_capacity(last.shapes.len().min(16) + 1),
            ..Tree::with_names(last.names.clone())
        };
        (tree, true)
    }

    /// Ends a tree begun by [`TreeBuilder::for_source`], and gives back the room that it did not need.
    pub fn finish_source(mut self, base_uri: Option<&str>, document_uri: Option<&str>) -> Result<Tree> {
        self.shares_names = false;
        let mut tree = self.finish()?;
        tree.shapes.shrink_to_fit();
        tree.places.shrink_to_fit();
        tree.text.shrink_to_fit();
        tree.values.shrink_to_fit();
        (tree.base_uri, tree.document_uri) = (base_uri.map(Arc::from), document_uri.map(Box::from));
        Ok(tree)
    }
}

impl Tree {
    pub(super) fn with_names(names: Arc<NameTable>) -> Tree {
        Tree {
            annotations: None,
            piece: None,
            shapes: Vec::new(),
            places: Vec::new(),
            text: String::new(),
            values: String::new(),
            names,
            marks: Vec::new(),
            positions: Vec::new(),
            has_namespaces: false,
            serial: 0,
            family: 0,
            base_uri: None,
            document_uri: None,
            indexes: OnceLock::new(),
        }
    }

    /// Makes a large column that is nearly full four times as large, before `Vec` would double it. Each growth may copy
    /// the column, while capacity that is never written uses no physical memory.
    fn grow_early(&mut self) {
        const HUGE: usize = 1 << 19;
        macro_rules! grow {
            ($($column:ident)*) => {$(
                let (len, capacity) = (self.$column.len(), self.$column.capacity());
                if size_of_val(&self.$column[..]) > HUGE && len > capacity - capacity / 16 {
                    let _ = self.$column.try_reserve(len * 3);
                }
            )*};
        }
        grow!(shapes places text values);
    }
}

impl TreeBuilder {
    /// Adds text with a mark that says how to serialize it.
    pub(super) fn marked_text(&mut self, text: &str, mark: fn(std::ops::Range<u32>) -> Mark) {
        self.text(text);
        let end = self.tree.text.len() as u32 - self.tree.places.last().map_or(0, |place| place.text);
        self.mark(mark(end - text.len() as u32..end));
    }

    /// Takes the attribute with an expanded name out of the open element, which has no children yet.
    pub(super) fn remove_attribute(&mut self, expanded: usize) {
        let (tree, first) = (&mut self.tree, self.open as usize + 1);
        let is_it = |shape: &Shape| shape.tag.kind() == NodeKind::Attribute && shape.tag.name() as usize == expanded;
        let Some(row) = tree.shapes[first..].iter().position(is_it).map(|index| first + index) else { return };
        let start = tree.places[row].value;
        let end = tree.places.get(row + 1).map_or(tree.values.len() as u32, |next| next.value);
        tree.values.drain(start as usize..end as usize);
        tree.shapes.remove(row);
        tree.places.remove(row);
        tree.annotations.iter_mut().for_each(|annotations| annotations.remove(row));
        tree.places[row..].iter_mut().for_each(|place| place.value -= end - start);
        let later = tree.marks.split_off(tree.marks.partition_point(|(marked, _)| (*marked as usize) < row));
        tree.marks.extend(
            later.into_iter().filter(|(marked, _)| *marked as usize > row).map(|(marked, mark)| (marked - 1, mark)),
        );
    }
}
