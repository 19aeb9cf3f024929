//! The namespace declarations that edits call for.

use std::collections::BTreeMap;

use xq4_xdm::{Node, NodeKind, QName, Str, Tree};

use super::{Action, Edits};

/// A prefix and its URI. An empty URI undeclares the prefix.
type Binding = (Str, Str);

/// The declarations that elements gain, by row.
#[derive(Default)]
pub(super) struct Declarations {
    added: BTreeMap<u32, Vec<Binding>>,
    inherits: bool,
}

/// The URI that a prefix has on an element. It is empty if there is none.
pub fn namespace_of<'a>(tree: &'a Tree, element: u32, prefix: &str) -> &'a str {
    if !tree.has_namespaces() {
        return "";
    }
    ancestors(tree, element).find_map(|row| declared(tree, row, prefix)).unwrap_or_default()
}

fn ancestors(tree: &Tree, row: u32) -> impl Iterator<Item = u32> {
    std::iter::successors(Some(row), |&row| tree.parent(row))
}

fn declared<'a>(tree: &'a Tree, element: u32, prefix: &str) -> Option<&'a str> {
    tree.declarations(element).find(|(own, _)| *own == prefix).map(|(_, uri)| uri)
}

fn child_elements(tree: &Tree, parent: u32) -> impl Iterator<Item = u32> {
    let within = move |row: u32| (row < tree.end(parent)).then_some(row);
    let children = std::iter::successors(within(tree.start_tag(parent).end), move |&row| within(tree.end(row)));
    children.filter(|&row| tree.kind(row) == NodeKind::Element)
}

impl Action {
    /// The element on which this action uses prefixes, and the names that have them. `row` is its target.
    pub fn prefixed_names(&self, tree: &Tree, row: u32) -> Option<(u32, impl Iterator<Item = &QName>)> {
        let (name, attributes) = match self {
            Action::Rename(name) => (Some(name), &[][..]),
            Action::InsertAttributes(attributes) | Action::ReplaceAttribute(attributes) => (None, &attributes[..]),
            _ => return None,
        };
        let element = if tree.kind(row) == NodeKind::Element { row } else { tree.parent(row)? };
        // The name of an element without a prefix uses the default namespace. Other names without one use none.
        let name = name.filter(|name| element == row || !name.prefix().is_empty());
        let attributes = attributes.iter().map(|attribute| &attribute.name).filter(|name| !name.prefix().is_empty());
        Some((element, name.into_iter().chain(attributes).filter(|name| name.prefix() != "xml")))
    }
}

impl Declarations {
    pub fn needed(tree: &Tree, actions: &[(u32, Action)], inherits: bool) -> Declarations {
        let mut wanted: BTreeMap<u32, Vec<Binding>> = BTreeMap::new();
        for (element, names) in actions.iter().filter_map(|(row, action)| action.prefixed_names(tree, *row)) {
            for name in names.filter(|name| namespace_of(tree, element, name.prefix()) != name.uri()) {
                want(wanted.entry(element).or_default(), name.prefix(), name.uri());
            }
        }
        let mut declarations = Declarations { added: BTreeMap::new(), inherits };
        while let Some((element, bindings)) = wanted.pop_first() {
            for (prefix, uri) in bindings {
                // A new default namespace would change what the names of the children mean, so it never reaches them.
                if !uri.is_empty() && (prefix.is_empty() || !inherits) {
                    for child in child_elements(tree, element).filter(|&it| declared(tree, it, &prefix).is_none()) {
                        want(wanted.entry(child).or_default(), &prefix, "");
                    }
                }
                if declarations.namespace_of(tree, element, &prefix) != uri.as_str() {
                    declarations.added.entry(element).or_default().push((prefix, uri));
                }
            }
        }
        declarations
    }

    pub fn rows(&self) -> impl Iterator<Item = u32> {
        self.added.keys().copied()
    }

    /// The declarations that an element gains. Each takes the place of any that it has for the same prefix.
    pub fn on(&self, element: u32) -> impl Iterator<Item = (&str, &str)> + Clone {
        self.added.get(&element).into_iter().flatten().map(|(prefix, uri)| (prefix.as_str(), uri.as_str()))
    }

    /// Like [`namespace_of`], once the tree is edited.
    pub fn namespace_of<'a>(&'a self, tree: &'a Tree, element: u32, prefix: &str) -> &'a str {
        if self.added.is_empty() {
            return namespace_of(tree, element, prefix);
        }
        let added = |row| self.on(row).find(|(own, _)| *own == prefix).map(|(_, uri)| uri);
        ancestors(tree, element).find_map(|row| added(row).or_else(|| declared(tree, row, prefix))).unwrap_or_default()
    }
}

fn want(bindings: &mut Vec<Binding>, prefix: &str, uri: &str) {
    if bindings.iter().all(|(own, _)| own.as_str() != prefix) {
        bindings.push((prefix.into(), uri.into()));
    }
}

impl Edits {
    /// The prefixes and URIs that are in scope for an element, once it is edited.
    pub(super) fn in_scope(&self, element: u32) -> Vec<(&str, &str)> {
        let (tree, mut all) = (self.root.tree(), Vec::<(&str, &str)>::new());
        for row in ancestors(tree, element) {
            for (prefix, uri) in self.declarations.on(row).chain(tree.declarations(row)) {
                if all.iter().all(|(own, _)| *own != prefix) {
                    all.push((prefix, uri));
                }
            }
        }
        all.retain(|(_, uri)| !uri.is_empty());
        all
    }

    /// What an element at the top of some content must declare, to mean the same as a child of `parent`.
    pub(super) fn declarations_under<'a>(&'a self, parent: u32, element: &'a Node) -> Vec<(&'a str, &'a str)> {
        let (own, row) = (element.tree(), element.row());
        let outer = |prefix| self.declarations.namespace_of(self.root.tree(), parent, prefix);
        let mut needed: Vec<_> = own.declarations(row).filter(|&(prefix, uri)| outer(prefix) != uri).collect();
        let lacks = |prefix| declared(own, row, prefix).is_none();
        let is_unqualified = |row| own.kind(row) == NodeKind::Element && own.name(row).uri.is_empty();
        if !self.declarations.inherits {
            needed.extend(self.in_scope(parent).into_iter().filter(|(it, _)| lacks(it)).map(|(it, _)| (it, "")));
        } else if lacks("") && !outer("").is_empty() && (row..own.end(row)).any(is_unqualified) {
            needed.push(("", ""));
        }
        needed
    }
}
