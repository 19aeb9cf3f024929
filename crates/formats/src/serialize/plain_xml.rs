//! The XML method when no parameter changes the markup: one pass over the rows of a tree.

use xq4_xdm::{NodeKind, Result, Tree};

use super::Writer;
use super::escape::{Context, may_need_escape};
use super::output::Output;
use crate::scan::find_byte;

impl Writer<'_, '_> {
    /// Writes an element with its descendants.
    pub(super) fn plain_element(&mut self, tree: &Tree, root: u32) -> Result<()> {
        let (out, open) = (&mut *self.out, &mut self.progress.open_elements);
        // The text nodes lie end to end, so one search for a character to escape serves many of them.
        let mut text_ahead = tree.text(root).as_bytes();
        let mut clean = find_byte(text_ahead, may_need_escape);
        let mut row = root;
        open.clear();
        loop {
            let mut next = row + 1;
            match tree.kind(row) {
                NodeKind::Element => {
                    let (attributes, end) = (tree.start_tag(row), tree.end(row));
                    next = attributes.end;
                    out.push("<");
                    out.push_name(tree.name(row));
                    if tree.has_namespaces() {
                        out.declarations(tree, row, row == root);
                    }
                    for attribute in attributes.filter(|&row| tree.kind(row) == NodeKind::Attribute) {
                        out.push(" ");
                        out.push_name(tree.name(attribute));
                        out.quoted_value(tree.text(attribute));
                    }
                    if next == end {
                        out.push("/>");
                    } else {
                        out.push(">");
                        open.push((row, end));
                    }
                }
                NodeKind::Text => {
                    let text = tree.text(row);
                    text_ahead = &text_ahead[text.len()..];
                    if text.len() <= clean {
                        out.push(text);
                        clean -= text.len();
                    } else {
                        out.escape(text, Context::Text);
                        clean = find_byte(text_ahead, may_need_escape);
                    }
                }
                _ => out.note(tree, row),
            }
            row = next;
            while let Some((element, _)) = open.pop_if(|(_, end)| *end == row) {
                out.push("</");
                out.push_name(tree.name(element));
                out.push(">");
            }
            if open.is_empty() {
                return Ok(());
            }
            out.drain_if_full()?;
        }
    }
}

impl Output<'_> {
    fn declarations(&mut self, tree: &Tree, row: u32, is_root: bool) {
        if is_root {
            return tree.in_scope_namespaces(row).for_each(|(prefix, uri)| self.spaced_declaration(prefix, uri));
        }
        for (prefix, uri) in tree.declarations(row).filter(|(prefix, uri)| prefix.is_empty() || !uri.is_empty()) {
            self.spaced_declaration(prefix, uri);
        }
    }

    fn spaced_declaration(&mut self, prefix: &str, uri: &str) {
        self.push(" ");
        self.declaration(prefix, uri);
    }

    pub fn declaration(&mut self, prefix: &str, uri: &str) {
        self.push_all([if prefix.is_empty() { "xmlns" } else { "xmlns:" }, prefix]);
        self.quoted_value(uri);
    }

    #[inline]
    fn quoted_value(&mut self, value: &str) {
        self.push("=\"");
        self.escape(value, Context::Attribute);
        self.push("\"");
    }

    /// Writes a comment or a processing instruction.
    pub fn note(&mut self, tree: &Tree, row: u32) {
        match (tree.kind(row), tree.text(row)) {
            (NodeKind::Comment, text) => self.push_all(["<!--", text, "-->"]),
            (_, data) => {
                self.push_all(["<?", tree.name(row).local, if data.is_empty() { "" } else { " " }, data, "?>"])
            }
        }
    }
}
