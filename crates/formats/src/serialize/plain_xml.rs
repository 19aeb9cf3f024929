//! The XML method when no parameter changes the markup: one pass over the rows of a tree.

use xq4_xdm::{Name, NodeKind, Result, Tree};

use super::Writer;
use super::escape::{Context, may_need_escape};
use super::output::Output;
use crate::scan::find_byte;

/// A guess at the bytes of markup for each node.
const MARKUP_PER_ROW: usize = 12;

/// The end tag for each name of a tree, padded for [`Output::push_start`], and its length. A small part of a tree is
/// written without them.
struct EndTags<'t> {
    tree: &'t Tree,
    tags: Vec<Option<(String, usize)>>,
}

impl<'t> EndTags<'t> {
    fn new(tree: &'t Tree, rows: usize) -> Self {
        let is_repaid = rows / 32 > tree.name_count();
        EndTags { tree, tags: if is_repaid { vec![None; tree.name_count()] } else { Vec::new() } }
    }

    #[inline(always)]
    fn of(&mut self, row: u32) -> Option<&(String, usize)> {
        #[cold]
        fn padded(tree: &Tree, row: u32) -> (String, usize) {
            let Name { prefix, local, .. } = tree.name(row);
            let tag = ["</", prefix, if prefix.is_empty() { "" } else { ":" }, local, ">"].concat();
            (tag.clone() + &" ".repeat(Output::BLOCK), tag.len())
        }
        Some(self.tags.get_mut(self.tree.name_id(row).index())?.get_or_insert_with(|| padded(self.tree, row)))
    }

    #[inline(always)]
    fn push_name(&mut self, out: &mut Output, row: u32) {
        match self.of(row) {
            Some((tag, len)) => out.push_start(&tag[2..], len - 3),
            None => out.push_name(self.tree.name(row)),
        }
    }

    #[inline(always)]
    fn push(&mut self, out: &mut Output, row: u32) {
        if let Some((tag, len)) = self.of(row) {
            return out.push_start(tag, *len);
        }
        out.push("</");
        out.push_name(self.tree.name(row));
        out.push(">");
    }
}

impl Writer<'_, '_> {
    /// Writes an element with its descendants. If the tree is a piece, only its own part of them.
    pub(super) fn plain_element(&mut self, tree: &Tree, root: u32) -> Result<()> {
        let mut open = std::mem::take(&mut self.progress.open_elements);
        open.clear();
        open.extend((root..tree.piece.map_or(0, |piece| piece.started)).map(|row| (row, tree.end(row))));
        let (is_piece, has_marked_text) = (tree.piece.is_some(), tree.has_unescaped_text(root));
        // The text nodes lie end to end, so one search for a character to escape serves many of them.
        let mut text_ahead = tree.text(root);
        let mut clean = find_byte(text_ahead.as_bytes(), may_need_escape);
        let rows = (tree.end(root) - root) as usize;
        let mut end_tags = EndTags::new(tree, rows);
        self.out.expect(text_ahead.len() + rows * MARKUP_PER_ROW);
        let mut row = root + open.len() as u32;
        loop {
            let out = &mut *self.out;
            while let Some((element, _)) = open.pop_if(|(_, end)| *end == row) {
                if !(is_piece && tree.is_unfinished(element)) {
                    end_tags.push(out, element);
                }
            }
            if open.is_empty() && row > root {
                self.progress.open_elements = open;
                return Ok(());
            }
            out.drain_if_full()?;
            let mut next = row + 1;
            match tree.kind(row) {
                NodeKind::Element => {
                    let (attributes, end) = (tree.start_tag(row), tree.end(row));
                    next = attributes.end;
                    out.push("<");
                    end_tags.push_name(out, row);
                    if tree.has_namespaces() {
                        out.declarations(tree, row, row == root);
                    }
                    for attribute in attributes.filter(|&row| tree.kind(row) == NodeKind::Attribute) {
                        out.push(" ");
                        end_tags.push_name(out, attribute);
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
                    let len = tree.text_len(row);
                    let rest = &text_ahead[len..];
                    if has_marked_text && tree.has_unescaped_text(row) {
                        self.marked_text(tree, row, None, false)?;
                        clean = clean.checked_sub(len).unwrap_or_else(|| find_byte(rest.as_bytes(), may_need_escape));
                    } else if len <= clean {
                        out.push_start(text_ahead, len);
                        clean -= len;
                    } else {
                        out.escape(&text_ahead[..len], Context::Text);
                        clean = find_byte(rest.as_bytes(), may_need_escape);
                    }
                    text_ahead = rest;
                }
                _ => out.note(tree, row),
            }
            row = next;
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
