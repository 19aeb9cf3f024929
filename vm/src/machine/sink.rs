//! Where emitted items go: into the innermost open *sink*, which collects a sequence or builds a tree. With none open,
//! the methods here give the items back, and the interpreter yields them to whoever is reading the generator.

use xq4_xdm::tree::{ContentBuilder, CopyMode, Mark};
use xq4_xdm::{Name, Node, NodeKind, Result, Value, ns};

use crate::{Context, Unit};

enum Sink {
    Collector(Value),
    /// A tree under construction, with the element site of its root, and the node that the root is a copy of.
    Tree(Box<ContentBuilder>, u32, Option<Node>),
}

#[derive(Default)]
pub(crate) struct Sinks {
    open: smallvec::SmallVec<[Sink; 1]>,
    /// Present if the reader of the fiber only serializes what it gets.
    pub may_cut: Option<MayCut>,
}

/// Says, from the name of its first element, whether the reader of a fiber can take a tree in pieces.
pub type MayCut = fn(Name) -> bool;

impl Sinks {
    pub fn len(&self) -> usize {
        self.open.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.open.truncate(len);
    }

    /// The innermost sink, if it is a tree.
    #[inline(always)]
    pub fn tree(&mut self) -> Option<&mut ContentBuilder> {
        if let Some(Sink::Tree(builder, ..)) = self.open.last_mut() { Some(builder) } else { None }
    }

    #[inline(never)]
    pub fn write(&mut self, items: Value) -> Result<Option<Value>> {
        match self.open.last_mut() {
            Some(Sink::Collector(collected)) => collected.append(items)?,
            Some(Sink::Tree(builder, ..)) => builder.content(&items)?,
            None => return Ok(Some(items).filter(|items| !items.is_empty())),
        }
        Ok(None)
    }

    #[inline(never)]
    pub fn text(&mut self, item: &Value, is_unescaped: bool) -> Result<Option<Value>> {
        let joined;
        let text = match item {
            Value::String(_, text) => text,
            Value::Node(node) if node.atomizes_to_text() => node.text(),
            _ => {
                joined = item.join(" ")?;
                &joined
            }
        };
        match self.tree() {
            Some(builder) if is_unescaped => builder.unescaped_text(text),
            Some(builder) => builder.text(text),
            None if is_unescaped => return self.write(ContentBuilder::marked_leaf(text, Mark::Unescaped)?.into()),
            None => return self.write(ContentBuilder::leaf(NodeKind::Text, Name::default(), text)?.into()),
        }
        Ok(None)
    }

    #[inline(never)]
    pub fn copy(&mut self, items: &Value) -> Result<Option<Value>> {
        if let Some(builder) = self.tree().filter(|builder| !builder.mode.preserve_types) {
            return builder.content(items).map(|()| None);
        }
        self.write(items.flat_map(|item| match &item {
            Value::Node(node) => copy_of(node, true).map(Value::Node),
            _ => Ok(item),
        })?)
    }

    #[inline(never)]
    pub fn attribute(&mut self, name: &Value, value: &Value) -> Result<Option<Value>> {
        let Value::QName(name) = name else { return Ok(None) };
        let joined;
        let text = match value {
            Value::Node(node) if node.atomizes_to_text() => node.text(),
            _ => {
                joined = value.join(" ")?;
                &joined
            }
        };
        match self.tree() {
            Some(builder) => builder.recurring_attribute(name, text).map(|()| None),
            None => self.write(ContentBuilder::leaf(NodeKind::Attribute, name.name(), text)?.into()),
        }
    }

    fn open_tree(&mut self, site: u32, original: Option<&Node>, unit: &Unit, cx: &mut Context) {
        let mut builder = cx.spare_builder.take().unwrap_or_default();
        builder.mode = unit.statics(unit.program().elements[site as usize].context).copy_mode;
        self.open.push(Sink::Tree(builder, site, original.cloned()));
    }

    #[inline(never)]
    pub fn open_element(&mut self, name: &Value, site: u32, unit: &Unit, cx: &mut Context) {
        let original = if let Value::Node(node) = name { Some(node) } else { None };
        let is_document = original.is_some_and(|node| node.kind() == NodeKind::Document);
        // An element that strips types cannot share the builder of one that keeps them.
        let strips = || !unit.statics(unit.program().elements[site as usize].context).copy_mode.preserve_types;
        if is_document || self.tree().is_none_or(|builder| builder.mode.preserve_types && strips()) {
            self.open_tree(site, original, unit, cx);
        }
        match (self.tree(), name) {
            (Some(builder), Value::QName(name)) => {
                builder.open_recurring_element(name, &unit.program().elements[site as usize].declarations)
            }
            (Some(builder), Value::Node(document)) if is_document => builder.open_document_like(document),
            (Some(builder), Value::Node(element)) => {
                builder.open_copy(element);
                if builder.mode.preserve_types {
                    builder.mark(false, Mark::AnyType);
                }
            }
            _ => {}
        }
    }

    #[inline(never)]
    pub fn open_document(&mut self, site: u32, unit: &Unit, cx: &mut Context) {
        self.open_tree(site, None, unit, cx);
        self.tree().into_iter().for_each(ContentBuilder::open_document);
    }

    #[inline(never)]
    pub fn close_node(&mut self, unit: &Unit, cx: &mut Context) -> Result<Option<Value>> {
        let may_cut = self.may_cut.filter(|_| self.open.len() == 1);
        let Some(builder) = self.tree() else { return Ok(None) };
        builder.close();
        if builder.depth() > 0 {
            if let Some(may_cut) = may_cut.filter(|_| builder.has_a_piece()) {
                if builder.first_name().is_some_and(may_cut) {
                    return builder.cut().map(|piece| Some(piece.into()));
                }
                self.may_cut = None;
                return Ok(None);
            }
            return builder.heed_limits().map(|()| None);
        }
        let Some(Sink::Tree(mut builder, site, original)) = self.open.pop() else { return Ok(None) };
        let root = match original {
            Some(original) => builder.finish(original.base_uri().as_deref())?,
            None => builder.finish(unit.statics(unit.program().elements[site as usize].context).base_uri.as_deref())?,
        };
        cx.spare_builder = Some(builder);
        self.write(root.into())
    }

    #[inline(never)]
    pub fn open_collector(&mut self, items: Value) {
        self.open.push(Sink::Collector(items));
    }

    #[inline(never)]
    pub fn close_collector(&mut self) -> Value {
        if let Some(Sink::Collector(items)) = self.open.pop() { items } else { Value::Empty }
    }
}

/// A deep copy of a node without its types, as XSLT makes it.
pub fn copy_of(node: &Node, preserve_namespaces: bool) -> Result<Node> {
    copy_in_mode(node, CopyMode { preserve_namespaces, is_xslt: true, ..CopyMode::default() })
}

/// The same with its types.
pub fn typed_copy_of(node: &Node, preserve_namespaces: bool) -> Result<Node> {
    let preserve_types = node.tree().is_typed() || node.has_mark(&Mark::AnyType);
    copy_in_mode(node, CopyMode { preserve_namespaces, preserve_types, is_xslt: true, ..CopyMode::default() })
}

fn copy_in_mode(node: &Node, mode: CopyMode) -> Result<Node> {
    // The copy keeps its `xml:base`, which must not be applied twice.
    let around = node.parent().filter(|_| node.attribute(ns::XML, "base").is_some());
    ContentBuilder::copied(node, mode, around.as_ref().unwrap_or(node).base_uri().as_deref())
}
