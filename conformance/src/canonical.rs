//! A canonical form of XML for `assert-xml`, made without xq4's parser.

use anyhow::{Context, Result};
use roxmltree::{Document, Node, NodeType};

/// A text that two fragments share just if they have the same nodes. Without `keeps_prefixes`, neither prefixes nor
/// namespace declarations count.
pub fn canonical(xml: &str, keeps_prefixes: bool) -> Result<String> {
    let declared = xml.trim_ascii_start().strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>"));
    let content = declared.map_or(xml, |(_, rest)| rest.trim_ascii());
    // roxmltree knows the prefix `xml` on attributes only, so elements get a stand-in for it.
    let content = with_stand_ins(content).replace("<xml:", "<xml.:").replace("</xml:", "</xml.:");
    let wrapped = format!("<fragment xmlns:xml.='urn:xml'>{content}</fragment>");
    let document = Document::parse(&wrapped).with_context(|| format!("in `{}`", crate::verdict::brief(xml)))?;
    let mut writer = Writer { source: &wrapped, keeps_prefixes, out: String::new() };
    document.root_element().children().for_each(|child| writer.node(child));
    Ok(writer.out)
}

/// roxmltree reads only XML 1.0, so a reference to a control character of XML 1.1 becomes a private character.
fn with_stand_ins(xml: &str) -> String {
    let mut parts = xml.split("&#");
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |text, part| match control_reference(part) {
        Some((code, rest)) => format!("{text}&#{};{rest}", 0x10_FF00 + code),
        None => text + "&#" + part,
    })
}

/// The code of the control character whose reference goes on with this text, and what follows the reference.
fn control_reference(text: &str) -> Option<(u32, &str)> {
    let (digits, rest) = text.split_once(';')?;
    let code = digits.strip_prefix('x').map_or_else(|| digits.parse(), |hex| u32::from_str_radix(hex, 16)).ok()?;
    matches!(code, 1..=8 | 11 | 12 | 14..=31).then_some((code, rest))
}

pub fn is_document(xml: &str) -> bool {
    Document::parse(xml.trim_ascii()).is_ok()
}

struct Writer<'a> {
    source: &'a str,
    keeps_prefixes: bool,
    out: String,
}

impl Writer<'_> {
    fn node(&mut self, node: Node) {
        let text = node.text().unwrap_or_default();
        match (node.node_type(), node.pi()) {
            (NodeType::Element, _) => self.element(node),
            (NodeType::Comment, _) => self.out += &format!("<!--{text}-->"),
            (_, Some(pi)) => self.out += &format!("<?{} {}?>", pi.target, pi.value.unwrap_or_default()),
            _ => self.out += &escape(text),
        }
    }

    fn element(&mut self, element: Node) {
        let tag = element.tag_name();
        let name = self.name(element.range().start + 1, tag.namespace(), tag.name());
        let mut attributes: Vec<_> =
            element.attributes().map(|a| (self.name(a.range().start, a.namespace(), a.name()), a.value())).collect();
        if self.keeps_prefixes {
            let inherited = |prefix| element.parent().and_then(|parent| parent.lookup_namespace_uri(prefix));
            let own = element.namespaces().filter(|ns| inherited(ns.name()).unwrap_or_default() != ns.uri());
            attributes.extend(own.map(|ns| (ns.name().map_or("xmlns".into(), |p| format!("xmlns:{p}")), ns.uri())));
        }
        attributes.sort();
        self.out += &format!("<{name}");
        self.out.extend(attributes.iter().map(|(name, value)| format!(" {name}=\"{}\"", escape(value))));
        self.out.push('>');
        element.children().for_each(|child| self.node(child));
        self.out += &format!("</{name}>");
    }

    /// The name that is written at `start`.
    fn name(&self, start: usize, namespace: Option<&str>, local: &str) -> String {
        let is_end = |c: char| c.is_ascii_whitespace() || "=/>".contains(c);
        match namespace.filter(|uri| !uri.is_empty()) {
            _ if self.keeps_prefixes => self.source[start..].split(is_end).next().unwrap_or_default().to_owned(),
            Some(uri) => format!("Q{{{uri}}}{local}"),
            None => local.to_owned(),
        }
    }
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}
