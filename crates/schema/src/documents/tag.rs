//! The elements of a schema document, once they are checked against the grammar.

use std::rc::Rc;

use foldhash::HashSet;
use xq4_xdm::{Error, Location, Name, Node, NodeKind, Result, chars, deep, err, ns};

use super::grammar::{Occurs, Role};
use super::prefixes::Prefixes;
use super::{conditional, syntax};
use crate::limits::DEPTH;
use crate::wording::{alternatives, quoted};

/// An element of the XML Schema namespace, without its annotations or what conditional inclusion leaves out.
pub struct Tag {
    /// The local name.
    pub name: &'static str,
    pub node: Node,
    pub children: Vec<Rc<Tag>>,
    /// The attributes in no namespace, each with its row in the tree.
    attributes: Vec<(&'static str, u32)>,
    pub prefixes: Rc<Prefixes>,
}

/// Gives an error the place of an element, unless it has a place.
pub fn located(node: &Node, mut error: Error) -> Error {
    let (tree, position) = (node.tree(), node.tree().position(node.row()).unwrap_or_default());
    let source = tree.document_uri.as_deref().or(tree.base_uri.as_deref()).map(str::to_owned);
    error.input_location.get_or_insert(Location { source, line: position.line, column: position.column, span: 0..0 });
    error
}

fn fault(node: &Node, message: String) -> Error {
    located(node, err!(XQST0012, "{message}"))
}

impl Tag {
    /// Reads a document or its `xs:schema` element.
    pub fn read(node: &Node) -> Result<Rc<Tag>> {
        let root = node.axis(xq4_xdm::tree::Axis::DescendantOrSelf).find(|node| node.kind() == NodeKind::Element);
        let root = root.unwrap_or_else(|| node.clone());
        if !root.name().is_some_and(|name| name.is(ns::XS, "schema")) {
            let message =
                format!("this is not a schema document: its root is not <schema> in the namespace {}", ns::XS);
            return Err(fault(&root, message));
        }
        let prefixes = Prefixes::of_root(&root);
        if !conditional::is_included(&root)? {
            let is_namespace = |attribute: &Node| attribute.name() == Some(Name::local("targetNamespace"));
            let attributes =
                root.attributes().filter(is_namespace).map(|found| ("targetNamespace", found.row())).collect();
            return Ok(Rc::new(Tag { name: "schema", node: root, children: Vec::new(), attributes, prefixes }));
        }
        Tag::read_as(root, Role::Schema, &prefixes, 0, &mut HashSet::default())
    }

    fn read_as(
        node: Node,
        role: Role,
        outer: &Rc<Prefixes>,
        depth: usize,
        ids: &mut HashSet<String>,
    ) -> Result<Rc<Tag>> {
        if depth > DEPTH {
            return Err(located(&node, err!(XPDY0130, "the schema document is nested more than {DEPTH} deep")));
        }
        let attributes = syntax::attributes(&node, role, ids).map_err(|message| fault(&node, message))?;
        let prefixes = outer.within(&node);
        let mut children = Vec::new();
        if !matches!(role, Role::AppInfo | Role::Documentation) {
            for (child, role) in assign_roles(&node, role)? {
                let tag = deep(|| Tag::read_as(child, role, &prefixes, depth + 1, ids))?;
                children.extend((role != Role::Annotation).then_some(tag));
            }
        }
        Ok(Rc::new(Tag { name: role.name(), node, children, attributes, prefixes }))
    }

    /// The value of an attribute as it is written.
    pub fn text(&self, attribute: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| *name == attribute).map(|&(_, row)| self.node.tree().text(row))
    }

    /// The value of an attribute, without the whitespace around it.
    pub fn token(&self, attribute: &str) -> Option<&str> {
        self.text(attribute).map(chars::trim)
    }

    /// Whether two say the same, as two copies of one file do.
    pub fn is_copy_of(&self, other: &Tag) -> bool {
        let attributes = |tag: &Tag| -> Vec<_> {
            tag.node.attributes().map(|attribute| (attribute.qname(), attribute.string_value())).collect()
        };
        (self.name, self.children.len()) == (other.name, other.children.len())
            && attributes(self) == attributes(other)
            && self.children.iter().zip(&other.children).all(|(mine, theirs)| mine.is_copy_of(theirs))
    }

    /// Visits the tags below this one. `visit` says whether to go into each.
    pub fn walk<'t>(&'t self, visit: &mut impl FnMut(&'t Rc<Tag>) -> bool) {
        for child in &self.children {
            if visit(child) {
                child.walk(visit);
            }
        }
    }
}

/// Matches the child elements against the content that a role allows.
fn assign_roles(node: &Node, role: Role) -> Result<Vec<(Node, Role)>> {
    let parent = role.name();
    let mut children = Vec::new();
    for child in node.children() {
        match child.kind() {
            NodeKind::Element if conditional::is_included(&child)? => children.push(child),
            NodeKind::Text if !chars::trim(child.text()).is_empty() => {
                return Err(fault(
                    node,
                    format!("xs:{parent} cannot hold the text {}", quoted(chars::trim(child.text()))),
                ));
            }
            _ => {}
        }
    }
    let is_named = |child: &Node, role: &Role| child.name().is_some_and(|name| name.is(ns::XS, role.name()));
    let first = children.iter().find(|child| !is_named(child, &Role::Annotation)).and_then(Node::name);
    let slots = role.content(first.map_or("", |name| name.local));
    let names = |slots: &[(&[Role], Occurs)]| {
        alternatives(slots.iter().flat_map(|(roles, _)| *roles).map(|role| format!("xs:{}", role.name())))
    };
    // `slot` is the first that may take another child, and `is_met` says whether it has had one.
    let (mut assigned, mut slot, mut is_met) = (Vec::with_capacity(children.len()), 0, false);
    let first_unmet = |slot: usize, is_met: bool| {
        (slot..slots.len()).find(|&at| slots[at].1.is_required() && !(at == slot && is_met))
    };
    for child in children {
        if is_named(&child, &Role::Annotation) && role.takes_annotation(assigned.is_empty()) {
            assigned.push((child, Role::Annotation));
            continue;
        }
        let end = first_unmet(slot, is_met).map_or(slots.len(), |unmet| unmet + 1);
        let found = (slot..end).find_map(|at| Some((at, *slots[at].0.iter().find(|role| is_named(&child, role))?)));
        let Some((at, role)) = found else {
            let expected = if slot < end { names(&slots[slot..end]) } else { "its end".into() };
            let name = child.name().unwrap_or_default();
            return Err(fault(&child, format!("<{name}> is not allowed here in xs:{parent}; expected {expected}")));
        };
        (slot, is_met) = if slots[at].1.repeats() { (at, true) } else { (at + 1, false) };
        assigned.push((child, role));
    }
    match first_unmet(slot, is_met) {
        Some(unmet) => Err(fault(node, format!("xs:{parent} needs {}", names(&slots[unmet..=unmet])))),
        None => Ok(assigned),
    }
}
