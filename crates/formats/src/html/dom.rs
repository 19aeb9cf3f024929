//! The tree that html5ever builds. It moves nodes about, so it cannot write rows in document order.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell, Ref, RefCell};

use html5ever::interface::{ElemName, ElementFlags, NodeOrText, QuirksMode, TreeSink};
use html5ever::tendril::StrTendril;
use html5ever::{Attribute, LocalName, Namespace, QualName};

pub enum Data {
    Document,
    Element { name: QualName, attributes: Vec<Attribute>, holds_html: bool },
    Text(StrTendril),
    Comment(StrTendril),
}

pub struct Node {
    pub data: Data,
    pub children: Vec<usize>,
    pub line: u32,
    parent: Option<usize>,
    depth: usize,
}

/// Nodes are named by their index, and the first is the document.
pub struct Dom {
    pub nodes: RefCell<Vec<Node>>,
    /// The greatest depth at which an element was inserted.
    pub depth: Cell<usize>,
    /// How many nodes and attributes were made, a long attribute counting as several.
    pub parts: Cell<usize>,
    pub first_error: OnceCell<(Cow<'static, str>, u32)>,
    line: Cell<u32>,
    /// The name of nodes that have none.
    nameless: RefCell<QualName>,
}

impl Default for Dom {
    fn default() -> Self {
        let dom = Dom {
            nodes: RefCell::default(),
            depth: Cell::new(0),
            parts: Cell::new(0),
            first_error: OnceCell::new(),
            line: Cell::new(1),
            nameless: QualName::new(None, Namespace::default(), LocalName::default()).into(),
        };
        dom.add(Data::Document);
        dom
    }
}

impl Dom {
    fn add(&self, data: Data) -> usize {
        let attributes = if let Data::Element { attributes, .. } = &data { &attributes[..] } else { &[] };
        self.parts.update(|parts| attributes.iter().fold(parts + 1, |parts, each| parts + 1 + each.value.len() / 64));
        let mut nodes = self.nodes.borrow_mut();
        nodes.push(Node { data, children: Vec::new(), line: self.line.get(), parent: None, depth: 0 });
        nodes.len() - 1
    }

    /// Puts a child before `sibling`, or last. Adjacent text is joined later.
    fn insert(&self, parent: usize, sibling: Option<usize>, child: NodeOrText<usize>) {
        let child = match child {
            NodeOrText::AppendNode(node) => node,
            NodeOrText::AppendText(text) => self.add(Data::Text(text)),
        };
        self.remove_from_parent(&child);
        let mut nodes = self.nodes.borrow_mut();
        let (depth, children) = (nodes[parent].depth + 1, &mut nodes[parent].children);
        let at = sibling.and_then(|sibling| children.iter().rposition(|&other| other == sibling));
        children.insert(at.unwrap_or(children.len()), child);
        (nodes[child].parent, nodes[child].depth) = (Some(parent), depth);
        if matches!(nodes[child].data, Data::Element { .. }) {
            self.depth.set(self.depth.get().max(depth));
        }
    }
}

#[derive(Debug)]
pub struct BorrowedName<'a>(Ref<'a, QualName>);

impl ElemName for BorrowedName<'_> {
    fn ns(&self) -> &Namespace {
        &self.0.ns
    }

    fn local_name(&self) -> &LocalName {
        &self.0.local
    }
}

impl TreeSink for Dom {
    type Handle = usize;
    type Output = Dom;
    type ElemName<'a> = BorrowedName<'a>;

    fn finish(self) -> Dom {
        self
    }

    fn parse_error(&self, message: Cow<'static, str>) {
        self.first_error.get_or_init(|| (message, self.line.get()));
    }

    fn set_current_line(&self, line: u64) {
        self.line.set(line as u32);
    }

    fn get_document(&self) -> usize {
        0
    }

    fn elem_name(&self, element: &usize) -> BorrowedName<'_> {
        let name = Ref::filter_map(self.nodes.borrow(), |nodes| match &nodes[*element].data {
            Data::Element { name, .. } => Some(name),
            _ => None,
        });
        BorrowedName(name.unwrap_or_else(|_| self.nameless.borrow()))
    }

    fn create_element(&self, name: QualName, attributes: Vec<Attribute>, flags: ElementFlags) -> usize {
        self.add(Data::Element { name, attributes, holds_html: flags.mathml_annotation_xml_integration_point })
    }

    fn create_comment(&self, text: StrTendril) -> usize {
        self.add(Data::Comment(text))
    }

    fn create_pi(&self, target: StrTendril, data: StrTendril) -> usize {
        self.create_comment(format!("?{target} {data}?").into())
    }

    fn append(&self, parent: &usize, child: NodeOrText<usize>) {
        self.insert(*parent, None, child);
    }

    fn append_before_sibling(&self, sibling: &usize, child: NodeOrText<usize>) {
        self.append_based_on_parent_node(sibling, &0, child);
    }

    fn append_based_on_parent_node(&self, sibling: &usize, otherwise: &usize, child: NodeOrText<usize>) {
        let parent = self.nodes.borrow()[*sibling].parent;
        self.insert(parent.unwrap_or(*otherwise), parent.and(Some(*sibling)), child);
    }

    fn append_doctype_to_document(&self, _: StrTendril, _: StrTendril, _: StrTendril) {}

    fn set_quirks_mode(&self, _: QuirksMode) {}

    /// The data model makes the contents of a template its children.
    fn get_template_contents(&self, template: &usize) -> usize {
        *template
    }

    fn allow_declarative_shadow_roots(&self, _: &usize) -> bool {
        false
    }

    fn same_node(&self, a: &usize, b: &usize) -> bool {
        a == b
    }

    fn add_attrs_if_missing(&self, element: &usize, mut more: Vec<Attribute>) {
        if let Data::Element { attributes, .. } = &mut self.nodes.borrow_mut()[*element].data {
            more.retain(|new| attributes.iter().all(|known| known.name != new.name));
            attributes.extend(more);
        }
    }

    fn remove_from_parent(&self, child: &usize) {
        let mut nodes = self.nodes.borrow_mut();
        if let Some(parent) = nodes[*child].parent.take()
            && let Some(at) = nodes[parent].children.iter().rposition(|other| other == child)
        {
            nodes[parent].children.remove(at);
        }
    }

    fn reparent_children(&self, from: &usize, to: &usize) {
        let children = std::mem::take(&mut self.nodes.borrow_mut()[*from].children);
        children.into_iter().for_each(|child| self.insert(*to, None, NodeOrText::AppendNode(child)));
    }

    fn is_mathml_annotation_xml_integration_point(&self, element: &usize) -> bool {
        matches!(self.nodes.borrow()[*element].data, Data::Element { holds_html: true, .. })
    }
}
