//! The namespace prefixes in scope for a tag.

use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashMap;
use xq4_xdm::{Node, ns};

/// The declarations on one element, and those around it. A tag that declares nothing shares those of its parent.
pub struct Prefixes {
    /// An empty URI undeclares its prefix.
    own: HashMap<String, String>,
    outer: Option<Rc<Prefixes>>,
}

impl Prefixes {
    pub fn of_root(node: &Node) -> Rc<Prefixes> {
        Prefixes::new(node.tree().in_scope_namespaces(node.row()).chain([("xml", ns::XML)]), None)
    }

    pub fn within(self: &Rc<Self>, child: &Node) -> Rc<Prefixes> {
        let mut declared = child.tree().declarations(child.row()).peekable();
        if declared.peek().is_none() { self.clone() } else { Prefixes::new(declared, Some(self.clone())) }
    }

    fn new<'a>(declared: impl Iterator<Item = (&'a str, &'a str)>, outer: Option<Rc<Prefixes>>) -> Rc<Prefixes> {
        Rc::new(Prefixes { own: declared.map(|(prefix, uri)| (prefix.into(), uri.into())).collect(), outer })
    }

    fn layers(&self) -> impl Iterator<Item = &HashMap<String, String>> {
        std::iter::successors(Some(self), |layer| layer.outer.as_deref()).map(|layer| &layer.own)
    }

    /// The URI of a prefix, or the default namespace for the empty one.
    pub fn resolve(&self, prefix: &str) -> Option<&str> {
        self.layers().find_map(|layer| layer.get(prefix)).map(String::as_str).filter(|uri| !uri.is_empty())
    }

    /// The bindings that a value needs if it is a name or a list of names.
    pub fn used_by(&self, text: &str) -> Vec<(String, String)> {
        let prefixes = xq4_xdm::chars::tokens(text).map(|name| name.split_once(':').map_or("", |(prefix, _)| prefix));
        self.bound(prefixes.collect())
    }

    /// Sorted, and without the default namespace and `xml`.
    pub fn all(&self) -> Vec<(String, String)> {
        let prefixes = self.layers().flat_map(HashMap::keys).map(String::as_str);
        self.bound(prefixes.filter(|prefix| !matches!(*prefix, "" | "xml")).collect())
    }

    fn bound(&self, prefixes: BTreeSet<&str>) -> Vec<(String, String)> {
        prefixes.into_iter().filter_map(|prefix| Some((prefix.into(), self.resolve(prefix)?.into()))).collect()
    }
}
