//! Sequence normalization, done as items arrive, and what stands outside the elements of a document.

use xq4_xdm::{Node, NodeKind, Result, Tree, Value, bail, chars, deep};

use super::escape::Context;
use super::markup::Style;
use super::{Method, Writer};

#[derive(Default)]
pub struct Document {
    pub style: Style,
    /// Whether the previous item, if there is one, was atomic.
    was_atomic: Option<bool>,
    is_started: bool,
    /// The last thing written is markup, after which a line break changes no text.
    is_after_markup: bool,
    has_element: bool,
    has_text: bool,
}

impl Document {
    pub fn new(style: Style) -> Self {
        Document { style, ..Document::default() }
    }
}

impl Writer<'_, '_> {
    pub(super) fn document_item(&mut self, item: &Value) -> Result<()> {
        xq4_xdm::limits::spend(1)?;
        let mut flatten = |value: &Value| deep(|| value.iter().try_for_each(|item| self.document_item(&item)));
        match item {
            Value::Array(array) => return array.iter().try_for_each(flatten),
            Value::JNode(node) => return flatten(node.value()),
            Value::Node(node) if node.kind() < NodeKind::Attribute => {}
            _ if item.is_atomic() => {}
            _ => bail!(SENR0001, "{} cannot be serialized as a document; try the adaptive method", item.describe()),
        }
        match (self.progress.document.was_atomic.replace(item.is_atomic()), &self.parameters.item_separator) {
            (Some(_), Some(separator)) => self.top_text(separator)?,
            (Some(true), None) if item.is_atomic() => self.top_text(" ")?,
            _ => {}
        }
        match item {
            Value::Node(node) if self.parameters.method != Method::Text => self.top_node(node),
            Value::Node(node) if node.kind() > NodeKind::Text => Ok(()),
            _ => self.top_text(&item.string_value()?),
        }
    }

    /// Writes a node of any kind as a document of its own.
    pub(super) fn lone_node(&mut self, node: &Node) -> Result<()> {
        match (node.kind(), node.name().unwrap_or_default()) {
            (NodeKind::Namespace, prefix) => self.out.declaration(prefix.local, node.text()),
            (NodeKind::Attribute, name) => self.attribute(name, node.text(), Context::Attribute)?,
            _ => {
                self.progress.document = Document::new(self.progress.document.style);
                self.top_node(node)?;
            }
        }
        Ok(())
    }

    pub(super) fn end_document(&mut self) -> Result<()> {
        self.start_document();
        if self.progress.document.style.is_canonical && !self.progress.document.has_element {
            bail!(SERE0024, "canonical XML needs a root element");
        }
        Ok(())
    }

    fn start_document(&mut self) {
        let (parameters, document) = (self.parameters, &mut self.progress.document);
        if std::mem::replace(&mut document.is_started, true) || !parameters.writes_declaration() {
            return;
        }
        let version = parameters.version.as_deref().unwrap_or("1.0");
        self.out.push_all(["<?xml version=\"", version, "\" encoding=\"", &parameters.encoding, "\""]);
        if let Some(standalone) = parameters.standalone {
            self.out.push(if standalone { " standalone=\"yes\"" } else { " standalone=\"no\"" });
        }
        self.out.push("?>");
        document.is_after_markup = true;
    }

    /// Called for text or a second element, which a whole document cannot have.
    fn allow_fragment(&self) -> Result<()> {
        let is_xml = matches!(self.parameters.method, Method::Xml | Method::Xhtml);
        if self.progress.document.style.is_canonical {
            bail!(SERE0024, "canonical XML needs one root element and no text outside it");
        }
        if is_xml
            && !self.parameters.allows_any_fragment
            && (self.parameters.doctype_system.is_some() || self.parameters.standalone.is_some())
        {
            bail!(SEPM0004, "`doctype-system` and `standalone` need one root element and no text outside it");
        }
        Ok(())
    }

    fn top_text(&mut self, text: &str) -> Result<()> {
        self.start_document();
        let is_blank = chars::trim(text).is_empty();
        if text.is_empty() || is_blank && self.progress.document.style.is_canonical {
            return Ok(());
        }
        if !is_blank {
            self.allow_fragment()?;
        }
        self.progress.document.has_text |= !is_blank;
        self.progress.document.is_after_markup = false;
        match self.parameters.method {
            Method::Text => self.characters(text, Context::Raw),
            _ => self.text_node(text, Context::Text),
        }
    }

    fn top_node(&mut self, node: &Node) -> Result<()> {
        let (tree, row, style) = (node.tree(), node.row(), self.progress.document.style);
        match node.kind() {
            NodeKind::Document => node.children().try_for_each(|child| self.top_node(&child)),
            NodeKind::Text if tree.has_unescaped_text(row) => {
                self.start_document();
                self.progress.document.is_after_markup = false;
                self.marked_text(tree, row, None, false)
            }
            NodeKind::Text => self.top_text(node.text()),
            NodeKind::Element if tree.piece.is_some_and(|piece| row < piece.started) => self.plain_element(tree, row),
            NodeKind::Element => {
                self.start_document();
                if std::mem::replace(&mut self.progress.document.has_element, true) {
                    self.allow_fragment()?;
                } else {
                    self.document_type(tree, row);
                }
                self.separate_markup(style.is_inline(tree, row));
                if style.is_plain { self.plain_element(tree, row) } else { self.element(tree, row) }
            }
            _ => {
                self.start_document();
                self.separate_markup(false);
                self.note(tree, row)
            }
        }
    }

    fn separate_markup(&mut self, is_inline: bool) {
        let document = &mut self.progress.document;
        let follows_markup = std::mem::replace(&mut document.is_after_markup, !is_inline);
        if follows_markup && (self.parameters.indent && !is_inline || document.style.is_canonical) {
            self.out.push("\n");
        }
    }

    fn document_type(&mut self, tree: &Tree, root: u32) {
        let (public, system) = (self.parameters.doctype_public.as_deref(), self.parameters.doctype_system.as_deref());
        let Document { style, has_text, .. } = self.progress.document;
        let is_html5_page = style.is_html5 && !has_text && !style.is_canonical && style.is(tree.name(root), "html");
        let public = public.filter(|_| system.is_some() || style.is_html);
        if public.is_none() && system.is_none() && !is_html5_page {
            return;
        }
        self.separate_markup(false);
        self.out.push("<!DOCTYPE ");
        self.out.push_name(if style.is_html { xq4_xdm::Name::local("html") } else { style.written(tree.name(root)) });
        if let Some(public) = public {
            self.out.push_all([" PUBLIC \"", public, "\""]);
        }
        if let Some(system) = system {
            let quote = if system.contains('"') { "'" } else { "\"" };
            self.out.push_all([if public.is_some() { " " } else { " SYSTEM " }, quote, system, quote]);
        }
        self.out.push(">");
    }
}
