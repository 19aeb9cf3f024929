//! Makes the edited tree, in one pass over the old one.

use xq4_xdm::tree::{Mark, NameId, TreeBuilder};
use xq4_xdm::types::SchemaType;
use xq4_xdm::{Name, Node, NodeKind, Result, Tree};

use super::{Action, Actions, Attribute, Edits};

impl Edits {
    /// The rows, in order, that may no longer be valid for their types. Neither may their ancestors.
    fn untyped(&self) -> Vec<u32> {
        let tree = self.root.tree();
        let counts = |node: &Node| !matches!(node.kind(), NodeKind::Comment | NodeKind::ProcessingInstruction);
        let adds = |content: &Node| content.children().any(|child| counts(&child));
        let changed = |(row, action): &(u32, Action)| {
            let node = self.root.at(*row);
            let parent = node.parent().map(|parent| parent.row());
            match action {
                Action::InsertBefore(content) | Action::InsertAfter(content) => parent.filter(|_| adds(content)),
                Action::InsertFirst(content) | Action::InsertInto(content) | Action::InsertLast(content) => {
                    adds(content).then_some(*row)
                }
                Action::Replace(content) => parent.filter(|_| counts(&node) || adds(content)),
                Action::Delete => parent.filter(|_| counts(&node)),
                _ => counts(&node).then_some(*row),
            }
        };
        let mut rows: Vec<u32> = self.actions.iter().take_while(|_| tree.is_typed()).filter_map(changed).collect();
        rows.sort_unstable();
        rows
    }

    /// A new tree, whose root is the edited form of the node at `root`. It has that form even if it is removed.
    pub fn apply(&self, root: u32) -> Result<Node> {
        let tree = self.root.tree();
        let mut rebuilder =
            Rebuilder { edits: self, tree, new: TreeBuilder::default(), names: Vec::new(), untyped: self.untyped() };
        rebuilder.names.resize(tree.name_count(), None);
        rebuilder.subtree(root)?;
        let base_uri = self.root.at(root).parent().map_or(tree.base_uri.as_deref().map(Into::into), |it| it.base_uri());
        let document_uri = tree.document_uri.as_deref().filter(|_| root == 0);
        Ok(rebuilder.new.finish_source(base_uri.as_deref(), document_uri)?.into())
    }
}

struct Rebuilder<'a> {
    edits: &'a Edits,
    tree: &'a Tree,
    new: TreeBuilder,
    /// For each name of the old tree, its id in the new one.
    names: Vec<Option<NameId>>,
    untyped: Vec<u32>,
}

impl<'a> Rebuilder<'a> {
    fn subtree(&mut self, root: u32) -> Result<()> {
        let (edits, tree) = (self.edits, self.tree);
        let mut edited = edits.rows().into_iter().peekable();
        let (mut row, mut open) = (root, Vec::<(u32, Actions)>::new());
        while row < tree.end(root) {
            self.new.heed_limits()?;
            let start_tag_end = tree.start_tag(row).end;
            while edited.next_if(|&next| next < row).is_some() {}
            let is_edited = edited.peek().is_some_and(|&next| next < start_tag_end);
            let (actions, parent) = (if is_edited { edits.of(row) } else { Actions::NONE }, open.last().map(|it| it.0));
            self.insert(parent, actions.before());
            if actions.is_removed() && row != root {
                self.insert(parent, actions.replacement().chain(actions.after()));
                row = tree.end(row);
            } else if tree.kind(row) > NodeKind::Element {
                self.leaf(row, actions, row == root);
                self.insert(parent, actions.after());
                row += 1;
            } else {
                let new_row = self.new.rows() as u32;
                self.open(row, actions, is_edited, row == root);
                match tree.type_at(row) {
                    Some(_) if self.loses_type(row) => self.new.annotate(new_row, &SchemaType::AnyType, false),
                    Some((ty, is_nilled)) => self.new.annotate(new_row, ty, is_nilled),
                    None => {}
                }
                open.push((row, actions));
                match actions.value() {
                    Some(text) => self.new.text(text),
                    None => self.insert(Some(row), actions.first()),
                }
                row = if actions.value().is_some() { tree.end(row) } else { start_tag_end };
            }
            while let Some((closed, actions)) = open.pop_if(|(open, _)| tree.end(*open) <= row) {
                self.insert(Some(closed).filter(|_| actions.value().is_none()), actions.last());
                self.new.close();
                self.insert(open.last().map(|it| it.0), actions.after());
            }
        }
        Ok(())
    }

    fn loses_type(&self, row: u32) -> bool {
        let next = self.untyped.get(self.untyped.partition_point(|&own| own < row));
        next.is_some_and(|&next| next < self.tree.end(row))
    }

    /// Gives the node added last the type and the role as an ID of the one that it copies. Under an untyped `parent`
    /// nothing has a type.
    fn keep_type(&mut self, parent: u32, tree: &Tree, row: u32) {
        if tree.is_typed() && (self.tree.type_at(parent).is_some() || self.tree.kind(parent) == NodeKind::Document) {
            self.new.annotate_like(tree, row);
            let kept = tree.marks(row).filter(|mark| matches!(mark, Mark::IsId | Mark::IsIdRefs));
            kept.for_each(|mark| self.new.mark(mark.clone()));
        }
    }

    fn name(&mut self, row: u32, actions: Actions) -> NameId {
        match actions.name() {
            Some(name) => self.new.intern_qname(name),
            None => {
                *self.names[self.tree.name_id(row).index()].get_or_insert_with(|| self.new.intern(self.tree.name(row)))
            }
        }
    }

    /// Opens a document, or an element with its start tag. `is_edited` says whether any row of that has edits.
    fn open(&mut self, row: u32, actions: Actions, is_edited: bool, is_root: bool) {
        let (edits, tree) = (self.edits, self.tree);
        if tree.kind(row) == NodeKind::Document {
            self.new.open_document();
            return self.keep_marks(row);
        }
        let name = self.name(row, actions);
        self.new.open_element(name);
        self.keep_marks(row);
        if is_root {
            edits.in_scope(row).into_iter().for_each(|(prefix, uri)| self.new.namespace(prefix, uri));
        } else if is_edited || tree.has_namespaces() {
            let added = edits.declarations.on(row);
            let kept = tree.declarations(row).filter(|(prefix, _)| added.clone().all(|(new, _)| new != *prefix));
            kept.chain(added.clone()).for_each(|(prefix, uri)| self.new.namespace(prefix, uri));
        }
        for attribute in tree.start_tag(row).filter(|&it| tree.kind(it) == NodeKind::Attribute) {
            match if is_edited { edits.of(attribute) } else { Actions::NONE } {
                own if own.is_removed() => self.add_attributes(row, own),
                own => self.leaf(attribute, own, false),
            }
        }
        self.add_attributes(row, actions);
    }

    fn add_attributes(&mut self, element: u32, actions: Actions) {
        for Attribute { name, value, typed } in actions.new_attributes() {
            let name = self.new.intern_qname(name);
            self.new.attribute(name, value);
            typed.iter().for_each(|source| self.keep_type(element, source.tree(), source.row()));
        }
    }

    fn leaf(&mut self, row: u32, actions: Actions, is_root: bool) {
        let (kind, value) = (self.tree.kind(row), actions.value().unwrap_or_else(|| self.tree.text(row)));
        if kind == NodeKind::Text && !is_root {
            return self.new.text(value);
        }
        let name = self.name(row, actions);
        self.new.leaf(kind, name, value);
        if actions.0.is_empty() {
            self.new.annotate_like(self.tree, row);
            self.keep_marks(row);
        }
    }

    fn keep_marks(&mut self, row: u32) {
        let kept = self.tree.marks(row).filter(|mark| !matches!(mark, Mark::Prefixed(_)));
        kept.for_each(|mark| self.new.mark(mark.clone()));
    }

    /// Adds content to the open node, which was at the row `parent`. Without a parent, there is nowhere to add it.
    fn insert(&mut self, parent: Option<u32>, contents: impl Iterator<Item = &'a Node>) {
        if let Some(parent) = parent {
            contents.for_each(|content| self.copy(parent, content));
        }
    }

    fn copy(&mut self, parent: u32, content: &Node) {
        let (tree, mut ends) = (content.tree(), Vec::new());
        for row in 1..tree.end(0) {
            match (tree.kind(row), tree.name(row)) {
                (NodeKind::Element, name) => {
                    let name = self.new.intern(name);
                    self.new.open_element(name);
                    self.keep_type(parent, tree, row);
                    if ends.is_empty() {
                        for (prefix, uri) in self.edits.declarations_under(parent, &content.at(row)) {
                            self.new.namespace(prefix, uri);
                        }
                    }
                    ends.push(tree.end(row));
                }
                (NodeKind::Namespace, _) if ends.len() == 1 => {}
                (NodeKind::Namespace, Name { local: prefix, .. }) => self.new.namespace(prefix, tree.text(row)),
                (NodeKind::Text, _) => self.new.text(tree.text(row)),
                (kind, name) => {
                    let name = self.new.intern(name);
                    self.new.leaf(kind, name, tree.text(row));
                    self.keep_type(parent, tree, row);
                }
            }
            while ends.pop_if(|end| *end <= row + 1).is_some() {
                self.new.close();
            }
        }
    }
}
