//! Writes new nodes and values in the manner of the file that they go into.

use std::fmt::Write;

use xq4_xdm::{Name, Node, NodeKind, Result, bail, chars};

use super::Edits;
use crate::decode::Encoding;

#[derive(Clone, Copy)]
pub(super) struct Style {
    pub encoding: Encoding,
    pub line_end: &'static str,
    pub is_xml_1_1: bool,
}

/// The name of the attribute that declares a prefix.
pub(super) fn declaration_name(prefix: &str) -> String {
    if prefix.is_empty() { "xmlns".into() } else { format!("xmlns:{prefix}") }
}

pub(super) fn qualified(name: Name) -> String {
    if name.prefix.is_empty() { name.local.into() } else { [name.prefix, ":", name.local].concat() }
}

impl Style {
    /// Whether a character, written as itself, would be read back.
    fn keeps(self, c: char) -> bool {
        let is_special_in_1_1 = matches!(c, '\u{7F}'..='\u{9F}' | '\u{2028}');
        c != '\r' && chars::is_xml_char(c) && self.encoding.has(c) && !(self.is_xml_1_1 && is_special_in_1_1)
    }

    /// Writes text, or with a `quote` the value of an attribute.
    pub fn escape(self, text: &str, quote: Option<char>, out: &mut String) -> Result<()> {
        for c in text.chars() {
            match c {
                '&' => *out += "&amp;",
                '<' => *out += "&lt;",
                '>' => *out += "&gt;",
                '"' if quote == Some(c) => *out += "&quot;",
                '\'' if quote == Some(c) => *out += "&apos;",
                '\n' if quote.is_none() => *out += self.line_end,
                _ if self.keeps(c) && !(quote.is_some() && matches!(c, '\n' | '\t')) => out.push(c),
                _ if chars::is_xml_char(c) || self.is_xml_1_1 && ('\u{1}'..' ').contains(&c) => {
                    _ = write!(out, "&#x{:X};", u32::from(c))
                }
                _ => bail!(SERE0006, "XML cannot hold the character U+{:04X}", u32::from(c)),
            }
        }
        Ok(())
    }

    /// Text for a place that has no escapes, if it can be written there.
    pub fn verbatim(self, text: &str, place: &str) -> Result<String> {
        if let Some(c) = text.chars().find(|&c| !self.keeps(c)) {
            bail!(SERE0008, "{place} in {} cannot hold the character U+{:04X}", self.encoding.name(), u32::from(c));
        }
        Ok(text.replace('\n', self.line_end))
    }

    /// Writes `name="value"`.
    pub fn attribute(self, name: &str, value: &str, quote: char, out: &mut String) -> Result<()> {
        _ = write!(out, "{name}={quote}");
        self.escape(value, Some(quote), out).map(|()| out.push(quote))
    }

    /// Only XML 1.1 can undeclare a prefix. To leave one in scope changes no name.
    pub fn can_declare(self, prefix: &str, uri: &str) -> bool {
        prefix.is_empty() || !uri.is_empty() || self.is_xml_1_1
    }

    /// Writes the children of some content, which is to go into the node at the row `parent`.
    pub fn content(self, edits: &Edits, parent: u32, content: &Node, out: &mut String) -> Result<()> {
        let (tree, mut open, mut row) = (content.tree(), Vec::new(), 1);
        while row < tree.end(0) {
            match (tree.kind(row), tree.text(row)) {
                (NodeKind::Element, _) => {
                    let element = content.at(row);
                    let declarations = match open.is_empty() {
                        true => edits.declarations_under(parent, &element),
                        false => tree.declarations(row).collect(),
                    };
                    self.open_tag(&element, declarations, out)?;
                    let is_empty = tree.start_tag(row).end == tree.end(row);
                    *out += if is_empty { "/>" } else { ">" };
                    open.extend((!is_empty).then_some(row));
                }
                (NodeKind::Text, text) => self.escape(text, None, out)?,
                (NodeKind::Comment, text) => _ = write!(out, "<!--{}-->", self.verbatim(text, "a comment")?),
                (_, "") => _ = write!(out, "<?{}?>", tree.name(row).local),
                (_, text) => {
                    _ = write!(out, "<?{} {}?>", tree.name(row).local, self.verbatim(text, "a processing instruction")?)
                }
            }
            row = tree.start_tag(row).end;
            while let Some(closed) = open.pop_if(|open| tree.end(*open) <= row) {
                _ = write!(out, "</{}>", qualified(tree.name(closed)));
            }
        }
        Ok(())
    }

    /// Writes a start tag but for its `>`.
    fn open_tag(self, element: &Node, declarations: Vec<(&str, &str)>, out: &mut String) -> Result<()> {
        out.push('<');
        *out += &qualified(element.name().unwrap_or_default());
        for (prefix, uri) in declarations.into_iter().filter(|(prefix, uri)| self.can_declare(prefix, uri)) {
            out.push(' ');
            self.attribute(&declaration_name(prefix), uri, '"', out)?;
        }
        element.attributes().try_for_each(|attribute| {
            out.push(' ');
            self.attribute(&qualified(attribute.name().unwrap_or_default()), attribute.text(), '"', out)
        })
    }
}
