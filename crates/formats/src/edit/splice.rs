//! Turns the edits of a tree into patches of the XML that it was read from. The new tree is never made.

use std::ops::Range;

use foldhash::HashMap;
use xq4_xdm::{Error, Node, NodeKind, Result, Tree, bail, chars, err};

use super::markup::{Style, declaration_name, qualified};
use super::source::Patch;
use super::{Actions, Edits, Rewritten, Source, namespace_of};
use crate::located;
use crate::xml::Options;
use crate::xml::layout::{Cursor, Place, StartTag, mismatch};

/// It gives no node and no character, so it can keep two pieces of text from being read together.
const EMPTY_SECTION: &str = "<![CDATA[]]>";

impl<'a> Source<'a> {
    /// The XML with the edits made, and all else as it was. It must have been read with `options` to give their tree.
    ///
    /// The error is `FOUP0001` for an edit that the text has no place for, and otherwise one of serialization.
    pub fn with_edits(&self, edits: &Edits, options: &Options) -> Result<Rewritten<'a>> {
        check_top_level(edits)?;
        let cursor = Cursor::new(&self.text, options)?;
        let style = Style { encoding: self.encoding, line_end: self.line_end(), is_xml_1_1: cursor.is_xml_1_1() };
        let (tree, text) = (edits.root.tree(), &*self.text);
        let mut splicer = Splicer { edits, tree, text, cursor, style, patches: Vec::new() };
        splicer.document().map_err(|error| located(error, None, text, splicer.cursor.at))?;
        self.patched(kept_apart(text, splicer.patches))
    }
}

/// A tree may have any children at its top, but a file has one element and no text.
fn check_top_level(edits: &Edits) -> Result<()> {
    let mut contents: Vec<&Node> = edits.of(0).first().chain(edits.of(0).last()).collect();
    let mut elements = 0;
    for child in edits.root.children() {
        let actions = edits.of(child.row());
        contents.extend(actions.before().chain(actions.replacement()).chain(actions.after()));
        elements += usize::from(child.kind() == NodeKind::Element && !actions.is_removed());
    }
    for new in contents.into_iter().flat_map(Node::children) {
        elements += usize::from(new.kind() == NodeKind::Element);
        if new.kind() == NodeKind::Text && !new.text().chars().all(|c| chars::is_space(c) && c != '\r') {
            bail!(FOUP0001, "XML cannot have text outside its root element");
        }
    }
    if elements != 1 {
        bail!(FOUP0001, "XML must have one root element, but the updates leave {elements}");
    }
    Ok(())
}

/// Text on either side of a patch in content may come to form `]]>`, or one line end of two. This prevents that.
fn kept_apart(text: &str, patches: Vec<(Patch, bool)>) -> Vec<Patch> {
    let joins = |tail: [u8; 2], next: &str| match tail {
        [_, b'\r'] => next.starts_with(['\n', '\u{85}']),
        [first, b']'] => next.starts_with("]>") || first == b']' && next.starts_with('>'),
        _ => false,
    };
    let after = |tail: [u8; 2], next: &str| match *next.as_bytes() {
        [] => tail,
        [only] => [tail[1], only],
        [.., first, second] => [first, second],
    };
    let (mut tail, mut kept_from, mut all) = ([0; 2], 0, Vec::with_capacity(patches.len()));
    let mut patches = patches.into_iter().peekable();
    while let Some(((range, mut new), is_in_content)) = patches.next() {
        tail = after(tail, &text[kept_from..range.start]);
        if is_in_content && joins(tail, &new) {
            new.insert_str(0, EMPTY_SECTION);
        }
        let kept_to = patches.peek().map_or(text.len(), |((next, _), _)| next.start);
        if is_in_content && joins(after(tail, &new), &text[range.end..kept_to]) {
            new += EMPTY_SECTION;
        }
        (tail, kept_from) = (after(tail, &new), range.end);
        all.push((range, new));
    }
    all
}

/// An element that the cursor is in.
struct Open<'a> {
    row: u32,
    actions: Actions<'a>,
    /// Whether it or an element around it has an edit at its end tag.
    needs_end: bool,
}

struct Splicer<'a> {
    edits: &'a Edits,
    tree: &'a Tree,
    text: &'a str,
    cursor: Cursor<'a>,
    style: Style,
    /// Each with whether it is among the children of an element, and not in a tag.
    patches: Vec<(Patch, bool)>,
}

fn inside_entity(place: &Place) -> Error {
    let name = place.entity.unwrap_or_default();
    err!(FOUP0001, "the change is inside the text of the entity `&{name};`, which every use of it shares")
}

impl<'a> Splicer<'a> {
    /// Goes into only the elements that have edits, and stops after the last.
    fn document(&mut self) -> Result<()> {
        let (edits, tree) = (self.edits, self.tree);
        let mut edited = edits.rows().into_iter().peekable();
        let (mut row, mut open) = (1, Vec::<Open>::new());
        let has_last = edits.of(0).last().next().is_some();
        loop {
            while edited.next_if(|&next| next < row).is_some() {}
            let next = edited.peek().copied().unwrap_or(u32::MAX);
            let (parent, needs_end) = open.last().map_or((0, has_last), |open| (open.row, open.needs_end));
            if next == u32::MAX && !needs_end && row > 1 {
                return Ok(());
            }
            if let Some(closed) = open.pop_if(|open| next >= tree.end(open.row)) {
                self.close(&closed, open.last().map_or(0, |open| open.row))?;
                row = tree.end(closed.row);
            } else if row == tree.end(0) {
                return self.insert(0, Some(self.cursor.at), edits.of(0).last(), &Place::default());
            } else if let Some(mut element) = self.child(parent, row, next < tree.end(row))? {
                element.needs_end |= needs_end;
                open.push(element);
                row = tree.start_tag(row).end;
            } else {
                row = tree.end(row);
            }
        }
    }

    /// Passes one node, which `has_edits` on or in it. If it is an element that must be entered, it gives that.
    fn child(&mut self, parent: u32, row: u32, has_edits: bool) -> Result<Option<Open<'a>>> {
        let kind = self.tree.kind(row);
        let mut place = if kind == NodeKind::Text { self.cursor.text_node()? } else { self.cursor.markup_node()? };
        let actions = if has_edits { self.edits.of(row) } else { Actions::NONE };
        if row == 1 {
            self.insert(0, place.start, self.edits.of(0).first(), &place)?;
        }
        self.insert(parent, place.start, actions.before(), &place)?;
        match place.start.filter(|_| place.entity.is_none()) {
            None if has_edits && self.edits.changes_inside(row) => return Err(inside_entity(&place)),
            None => {}
            Some(start) if kind == NodeKind::Element && has_edits && !actions.is_removed() => {
                let element = self.open(row, start, actions)?;
                if element.is_some() {
                    return Ok(element);
                }
                place.end = Some(self.cursor.at);
            }
            Some(start) if kind == NodeKind::Text => {
                self.leaf(parent, row, start..place.end.unwrap_or(start), actions)?
            }
            Some(start) => {
                self.cursor.pass_node(start);
                place.end = Some(self.cursor.at);
                self.leaf(parent, row, start..self.cursor.at, actions)?;
            }
        }
        self.insert(parent, place.end, actions.after(), &place).map(|()| None)
    }

    /// Edits a node that is not entered: a leaf, or an element that is removed.
    fn leaf(&mut self, parent: u32, row: u32, range: Range<usize>, actions: Actions<'a>) -> Result<()> {
        if actions.is_removed() {
            let new = self.written(parent, range.start, actions.replacement())?;
            self.patches.push(((range, new), parent > 0));
            return Ok(());
        }
        let value = actions.value().filter(|value| *value != self.tree.text(row));
        match (self.tree.kind(row), value) {
            (NodeKind::Text, Some(value)) => self.set_text(range, value)?,
            (NodeKind::Comment, Some(value)) => self
                .in_tag(range.start + "<!--".len()..range.end - "-->".len(), self.style.verbatim(value, "a comment")?),
            (NodeKind::ProcessingInstruction, _) => {
                let target = range.start + 2..range.start + 2 + self.tree.name(row).local.len();
                actions.name().into_iter().for_each(|name| self.in_tag(target.clone(), name.local().into()));
                if let Some(value) = value {
                    let data = self.text[target.end..range.end - 2].trim_start_matches(chars::is_space);
                    let data = range.end - 2 - data.len()..range.end - 2;
                    let space = if data.start == target.end { " " } else { "" };
                    self.in_tag(data, space.to_owned() + &self.style.verbatim(value, "a processing instruction")?);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Text that was one CDATA section stays one, if it can.
    fn set_text(&mut self, range: Range<usize>, value: &str) -> Result<()> {
        let is_section = self.text[range.clone()].strip_prefix("<![CDATA[").and_then(|rest| rest.split_once("]]>"));
        let is_section = is_section.is_some_and(|(_, rest)| rest.is_empty()) && !value.contains("]]>");
        let mut new = String::new();
        match is_section.then(|| self.style.verbatim(value, "CDATA")) {
            Some(Ok(value)) => new = format!("<![CDATA[{value}]]>"),
            _ => self.style.escape(value, None, &mut new)?,
        }
        self.patches.push(((range, new), true));
        Ok(())
    }

    /// Edits a start tag. It gives the element, unless that is done with.
    fn open(&mut self, row: u32, start: usize, actions: Actions<'a>) -> Result<Option<Open<'a>>> {
        let (tag, content_start) = (self.cursor.start_tag(start), self.cursor.at);
        if self.text[tag.name.clone()] != qualified(self.tree.name(row)) {
            return Err(mismatch());
        }
        actions.name().into_iter().for_each(|name| self.in_tag(tag.name.clone(), qualified(name.name())));
        self.attributes(row, &tag, actions)?;
        if tag.is_empty {
            let default = Some(self.tree.start_tag(row).end).filter(|&child| child < self.tree.end(row));
            if default.is_some_and(|text| !self.edits.of(text).0.is_empty()) {
                bail!(FOUP0001, "the text of this element is a default from the schema; set the element's value");
            }
            let mut content = String::new();
            match actions.value() {
                Some(value) => self.style.escape(value, None, &mut content)?,
                None => content = self.written(row, start, actions.first().chain(actions.last()))?,
            }
            if !content.is_empty() {
                let name = qualified(actions.name().map_or(self.tree.name(row), |name| name.name()));
                self.in_tag(content_start - "/>".len()..content_start, format!(">{content}</{name}>"));
            }
            return Ok(None);
        }
        let Some(value) = actions.value() else {
            self.insert(row, Some(content_start), actions.first(), &Place::default())?;
            let needs_end = actions.name().is_some() || actions.last().chain(actions.after()).next().is_some();
            return Ok(Some(Open { row, actions, needs_end }));
        };
        let (end_tag, children) = (self.cursor.end_tag(), self.tree.start_tag(row).end..self.tree.end(row));
        if value != self.tree.text(row) || children.into_iter().any(|it| self.tree.kind(it) != NodeKind::Text) {
            self.set_text(content_start..end_tag.start, value)?;
        }
        self.rename_end_tag(row, end_tag.start, actions);
        Ok(None)
    }

    fn close(&mut self, &Open { row, actions, .. }: &Open<'a>, parent: u32) -> Result<()> {
        let end_tag = self.cursor.end_tag();
        self.insert(row, Some(end_tag.start), actions.last(), &Place::default())?;
        self.rename_end_tag(row, end_tag.start, actions);
        self.insert(parent, Some(end_tag.end), actions.after(), &Place::default())
    }

    fn rename_end_tag(&mut self, row: u32, start: usize, actions: Actions) {
        if let Some(name) = actions.name() {
            self.in_tag(start + 2..start + 2 + qualified(self.tree.name(row)).len(), qualified(name.name()));
        }
    }

    fn attributes(&mut self, element: u32, tag: &StartTag, actions: Actions<'a>) -> Result<()> {
        let (edits, tree, style) = (self.edits, self.tree, self.style);
        let name_of = |row| match tree.kind(row) {
            NodeKind::Namespace => declaration_name(tree.name(row).local),
            _ => qualified(tree.name(row)),
        };
        let mut unwritten: HashMap<String, u32> = tree.start_tag(element).map(|row| (name_of(row), row)).collect();
        let declared = edits.declarations.on(element).filter(|(prefix, uri)| style.can_declare(prefix, uri));
        let mut added: Vec<(String, &str)> = declared.map(|(prefix, uri)| (declaration_name(prefix), uri)).collect();
        for written in &tag.attributes {
            let (row, mut new) = (unwritten.remove(written.name), String::new());
            // A declaration that changes nothing has no row, but may come to matter. So the scopes are compared.
            if let Some(prefix) = written.name.strip_prefix("xmlns:").or((written.name == "xmlns").then_some("")) {
                added.retain(|(name, _)| name != written.name);
                let uri = edits.declarations.namespace_of(tree, element, prefix);
                if uri != namespace_of(tree, element, prefix) {
                    style.escape(uri, Some(written.quote), &mut new)?;
                    self.in_tag(written.value.clone(), new);
                }
                continue;
            }
            let row = row.ok_or_else(mismatch)?;
            let own = edits.of(row);
            if own.is_removed() {
                for attribute in own.new_attributes() {
                    new += &self.text[written.space.clone()];
                    style.attribute(&qualified(attribute.name.name()), &attribute.value, written.quote, &mut new)?;
                }
                self.in_tag(written.space.start..written.value.end + 1, new);
                continue;
            }
            if let Some(name) = own.name() {
                self.in_tag(written.space.end..written.space.end + written.name.len(), qualified(name.name()));
            }
            if let Some(value) = own.value().filter(|value| *value != tree.text(row)) {
                style.escape(value, Some(written.quote), &mut new)?;
                self.in_tag(written.value.clone(), new);
            }
        }
        // The others are defaults. An element with a new name gets none, so they are then written out.
        let mut defaults: Vec<_> = unwritten.into_iter().collect();
        defaults.sort_by_key(|(_, row)| *row);
        for (name, row) in defaults {
            let own = edits.of(row);
            let is_gone = own.is_removed() || own.name().is_some();
            let is_back =
                own.new_attributes().chain(actions.new_attributes()).any(|it| qualified(it.name.name()) == name);
            if is_gone && !is_back && actions.name().is_none() {
                bail!(
                    FOUP0001,
                    "the attribute `{name}` is a default from the DTD or a schema, so it cannot be taken away here"
                );
            }
            let value = own.value().unwrap_or(tree.text(row));
            let is_needed = is_gone || value != tree.text(row) || actions.name().is_some();
            if is_needed && !own.is_removed() && added.iter().all(|(other, _)| is_gone || *other != name) {
                added.push((own.name().map_or(name, |new| qualified(new.name())), value));
            }
            added.extend(own.new_attributes().map(|it| (qualified(it.name.name()), it.value.as_str())));
        }
        added.extend(actions.new_attributes().map(|it| (qualified(it.name.name()), it.value.as_str())));
        self.add_attributes(tag, &added)
    }

    /// New attributes follow the last, with its quotes. If it starts a line, so do they.
    fn add_attributes(&mut self, tag: &StartTag, added: &[(String, &str)]) -> Result<()> {
        let (last, mut new) = (tag.attributes.last(), String::new());
        let space = last.map(|last| &self.text[last.space.clone()]).filter(|space| space.contains(['\n', '\r']));
        for (name, value) in added {
            new += space.unwrap_or(" ");
            self.style.attribute(name, value, last.map_or('"', |last| last.quote), &mut new)?;
        }
        let at = last.map_or(tag.name.end, |last| last.value.end + 1);
        if !new.is_empty() {
            self.in_tag(at..at, new);
        }
        Ok(())
    }

    fn in_tag(&mut self, range: Range<usize>, new: String) {
        self.patches.push(((range, new), false));
    }

    /// Inserts contents at an offset. There is none if the edge of `place` that is wanted lies in an entity.
    fn insert(
        &mut self,
        parent: u32,
        at: Option<usize>,
        contents: impl Iterator<Item = &'a Node>,
        place: &Place,
    ) -> Result<()> {
        let mut contents = contents.peekable();
        if contents.peek().is_some() {
            let at = at.ok_or_else(|| inside_entity(place))?;
            self.patches.push(((at..at, self.written(parent, at, contents)?), parent > 0));
        }
        Ok(())
    }

    /// The XML for contents that go at an offset.
    fn written(&self, parent: u32, at: usize, contents: impl Iterator<Item = &'a Node>) -> Result<String> {
        let mut new = String::new();
        for content in contents {
            if at < self.cursor.doctype_end && content.children().any(|it| it.kind() == NodeKind::Element) {
                bail!(FOUP0001, "the root element cannot come before the DOCTYPE");
            }
            self.style.content(self.edits, parent, content, &mut new)?;
        }
        Ok(new)
    }
}
