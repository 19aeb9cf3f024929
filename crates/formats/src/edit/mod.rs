//! Changes to a tree, and the two things made from them: the new tree, and the new text of its file.
//!
//! A tree never changes. [`Edits`] lists what is to differ, in document order, so either is made in one pass.

mod json;
mod json_layout;
mod markup;
mod namespaces;
mod rebuild;
mod source;
mod splice;

use xq4_xdm::{Node, QName, Str};

pub use namespaces::namespace_of;
pub use source::{Rewritten, Source};

/// What happens to one node. *Content* is a document node, whose children are what is put in.
#[derive(Clone)]
pub enum Action {
    InsertBefore(Node),
    InsertFirst(Node),
    /// Inserts content at the end, but ahead of any [`Action::InsertLast`].
    InsertInto(Node),
    InsertLast(Node),
    InsertAfter(Node),
    InsertAttributes(Vec<Attribute>),
    Replace(Node),
    ReplaceAttribute(Vec<Attribute>),
    /// For an element, this text takes the place of all its children, the inserted ones too.
    SetValue(Str),
    Rename(QName),
    /// It has no effect on a node that is also replaced.
    Delete,
}

#[derive(Clone)]
pub struct Attribute {
    pub name: QName,
    pub value: Str,
    /// The attribute that it is a copy of, if it keeps that one's type.
    pub typed: Option<Node>,
}

/// The actions for the nodes of one tree.
pub struct Edits {
    root: Node,
    /// In row order. The actions for one row keep the order in which they were given.
    actions: Vec<(u32, Action)>,
    declarations: namespaces::Declarations,
}

/// The actions for one node.
#[derive(Clone, Copy)]
pub struct Actions<'a>(&'a [(u32, Action)]);

impl Edits {
    /// The actions must not conflict. `inherits` says whether elements take on the namespaces of a new parent, and those
    /// that their parent gains.
    pub fn new(root: Node, mut actions: Vec<(u32, Action)>, inherits: bool) -> Edits {
        actions.sort_by_key(|(row, _)| *row);
        let declarations = namespaces::Declarations::needed(root.tree(), &actions, inherits);
        Edits { root, actions, declarations }
    }

    /// The root of the tree as it was.
    pub fn root(&self) -> &Node {
        &self.root
    }

    pub fn of(&self, row: u32) -> Actions<'_> {
        let rest = &self.actions[self.actions.partition_point(|(own, _)| *own < row)..];
        Actions(&rest[..rest.iter().take_while(|(own, _)| *own == row).count()])
    }

    /// The rows that have actions or new namespace declarations, in order.
    fn rows(&self) -> Vec<u32> {
        let mut rows: Vec<u32> = self.actions.iter().map(|(row, _)| *row).chain(self.declarations.rows()).collect();
        rows.sort();
        rows.dedup();
        rows
    }

    /// Whether a node is changed in any way but getting siblings.
    fn changes_inside(&self, row: u32) -> bool {
        let rows = row..self.root.tree().end(row);
        let from_here = self.actions[self.actions.partition_point(|(own, _)| *own < row)..].iter();
        let mut within = from_here.take_while(|(own, _)| rows.contains(own));
        self.declarations.on(row).next().is_some()
            || within.any(|(own, it)| *own > row || !matches!(it, Action::InsertBefore(_) | Action::InsertAfter(_)))
    }

    /// The names and values of an element's attributes, once they are edited.
    pub fn attributes(&self, element: u32) -> Vec<Attribute> {
        let mut all = Vec::new();
        for attribute in self.root.at(element).attributes() {
            let actions = self.of(attribute.row());
            if actions.is_removed() {
                all.extend(actions.new_attributes().cloned());
                continue;
            }
            let name = actions.name().cloned().unwrap_or_else(|| attribute.name().unwrap_or_default().into());
            let value = actions.value().map_or_else(|| attribute.string_value(), Str::from);
            all.push(Attribute { name, value, typed: None });
        }
        all.extend(self.of(element).new_attributes().cloned());
        all
    }
}

/// The content of the actions of one kind.
macro_rules! contents {
    ($actions:expr, $kind:ident) => {
        $actions.iter().filter_map(|action| if let Action::$kind(content) = action { Some(content) } else { None })
    };
}

impl<'a> Actions<'a> {
    const NONE: Actions<'static> = Actions(&[]);

    fn iter(self) -> impl Iterator<Item = &'a Action> {
        self.0.iter().map(|(_, action)| action)
    }

    /// Whether the node is deleted or replaced.
    fn is_removed(self) -> bool {
        self.iter().any(|action| matches!(action, Action::Delete | Action::Replace(_) | Action::ReplaceAttribute(_)))
    }

    fn name(self) -> Option<&'a QName> {
        contents!(self, Rename).next()
    }

    fn value(self) -> Option<&'a str> {
        contents!(self, SetValue).next().map(Str::as_str)
    }

    /// The attributes that an element gains, or that take the place of an attribute.
    fn new_attributes(self) -> impl Iterator<Item = &'a Attribute> {
        contents!(self, InsertAttributes).chain(contents!(self, ReplaceAttribute)).flatten()
    }

    fn before(self) -> impl Iterator<Item = &'a Node> {
        contents!(self, InsertBefore)
    }

    fn replacement(self) -> impl Iterator<Item = &'a Node> {
        contents!(self, Replace)
    }

    fn first(self) -> impl Iterator<Item = &'a Node> {
        contents!(self, InsertFirst)
    }

    fn last(self) -> impl Iterator<Item = &'a Node> {
        contents!(self, InsertInto).chain(contents!(self, InsertLast))
    }

    fn after(self) -> impl Iterator<Item = &'a Node> {
        contents!(self, InsertAfter)
    }
}
