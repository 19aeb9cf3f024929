//! Finds the nodes of a tree in the text that it was read from.
//!
//! A tree keeps no offsets, so that loading pays nothing for editing. Instead a [`Cursor`] walks the text in step with the
//! tree. The text is known to be well-formed, so an element that is of no interest is passed over by counting tags.

use std::ops::Range;

use foldhash::HashMap;
use memchr::{memchr, memchr2, memchr3, memmem};
use xq4_xdm::tree::TreeBuilder;
use xq4_xdm::{Error, Result, deep, err};

use super::dtd::Dtd;
use super::syntax::{self, Declaration};
use super::version::Version;
use super::{Options, read_prolog};

/// What the text of an entity gives, at its top level.
#[derive(Clone, Copy, Default)]
struct Expansion {
    /// How many nodes other than text.
    nodes: usize,
    starts_with_text: bool,
    ends_with_text: bool,
}

impl Expansion {
    const TEXT: Expansion = Expansion { nodes: 0, starts_with_text: true, ends_with_text: true };
    const NODE: Expansion = Expansion { nodes: 1, starts_with_text: false, ends_with_text: false };

    fn then(self, next: Expansion) -> Expansion {
        Expansion {
            nodes: self.nodes + next.nodes,
            starts_with_text: self.starts_with_text || self.nodes == 0 && next.starts_with_text,
            ends_with_text: next.ends_with_text || next.nodes == 0 && self.ends_with_text,
        }
    }
}

/// Where a node is written.
#[derive(Default)]
pub struct Place<'t> {
    /// Each is `None` if it lies inside an entity.
    pub start: Option<usize>,
    /// For an element that is not in an entity, this is the end of its start tag.
    pub end: Option<usize>,
    /// The entity that has the node, or a part of it.
    pub entity: Option<&'t str>,
}

pub struct StartTag<'t> {
    pub name: Range<usize>,
    /// The namespace declarations too.
    pub attributes: Vec<WrittenAttribute<'t>>,
    /// Whether it ends in `/>`.
    pub is_empty: bool,
}

pub struct WrittenAttribute<'t> {
    /// The whitespace before its name.
    pub space: Range<usize>,
    pub name: &'t str,
    /// What is between its quotes.
    pub value: Range<usize>,
    pub quote: char,
}

pub struct Cursor<'t> {
    text: &'t str,
    pub at: usize,
    /// The end of the document type declaration, or zero.
    pub doctype_end: usize,
    dtd: Dtd<'t>,
    expansions: HashMap<String, Expansion>,
    /// The entity just passed, if some of its nodes are still to come, and what is left of it.
    entity: Option<(&'t str, Expansion)>,
}

/// The error for a tree that is not what the text gives.
pub fn mismatch() -> Error {
    err!(FOUP0001, "the document is not the one that this text gives")
}

/// The offset after the first `closer` from `at`.
fn after(text: &[u8], at: usize, closer: &[u8]) -> usize {
    memmem::find(&text[at..], closer).map_or(text.len(), |found| at + found + closer.len())
}

/// The end of the tag, comment, CDATA section or processing instruction whose `<` is at `at`.
#[inline]
fn markup_end(text: &[u8], mut at: usize) -> usize {
    match &text[at + 1..] {
        [b'!', b'-', b'-', ..] => return after(text, at + 4, b"-->"),
        [b'!', b'[', ..] => return after(text, at, b"]]>"),
        [b'?', ..] => return after(text, at, b"?>"),
        _ => {}
    }
    while let Some(found) = memchr3(b'>', b'"', b'\'', &text[at..]) {
        at += found + 1;
        match text[at - 1] {
            b'>' => return at,
            quote => at += memchr(quote, &text[at..]).map_or(0, |found| found + 1),
        }
    }
    text.len()
}

/// The start of the end tag of the element that `at` is directly inside.
fn end_tag_start(text: &[u8], mut at: usize) -> usize {
    let mut depth = 0usize;
    while let Some(found) = memchr(b'<', &text[at..]) {
        at += found;
        match text.get(at + 1) {
            Some(b'/') if depth == 0 => return at,
            Some(b'/') => (depth, at) = (depth - 1, at + 2),
            Some(b'!' | b'?') => at = markup_end(text, at),
            _ => {
                at = markup_end(text, at);
                depth += usize::from(text[at - 2] != b'/');
            }
        }
    }
    text.len()
}

/// The end of the node whose first markup is `markup`.
fn node_end(text: &[u8], markup: Range<usize>) -> usize {
    match &text[markup.clone()] {
        [_, b'!' | b'?', ..] | [.., b'/', _] => markup.end,
        _ => after(text, end_tag_start(text, markup.end), b">"),
    }
}

/// The end of the document type declaration that starts at `at`.
fn doctype_end(text: &[u8], mut at: usize) -> usize {
    let mut is_in_subset = false;
    loop {
        at += 1;
        match text.get(at) {
            None => return text.len(),
            Some(b'>') if !is_in_subset => return at + 1,
            Some(bracket @ (b'[' | b']')) => is_in_subset = *bracket == b'[',
            Some(&quote @ (b'"' | b'\'')) => at = after(text, at + 1, &[quote]) - 1,
            Some(b'<') => at = markup_end(text, at) - 1,
            Some(_) => {}
        }
    }
}

impl<'t> Cursor<'t> {
    /// A cursor after the XML declaration. `options` are those that the text was read with.
    pub fn new(text: &'t str, options: &'t Options<'t>) -> Result<Cursor<'t>> {
        let (declaration, bytes) = (Declaration::read(text, false)?, text.as_bytes());
        let (mut at, mut doctype) = (declaration.len, 0);
        loop {
            at += memchr(b'<', &bytes[at..]).ok_or_else(mismatch)?;
            match &bytes[at + 1..] {
                [b'!', b'D', ..] => (doctype, at) = (doctype_end(bytes, at), doctype_end(bytes, at)),
                [b'!' | b'?', ..] => at = markup_end(bytes, at),
                _ => break,
            }
        }
        let prolog = declaration.version.checked_lines(&text[..markup_end(bytes, at)])?;
        let mut dtd = Dtd::new(options, &declaration, text.len());
        read_prolog(&prolog, &mut Declaration::read(&prolog, false)?.len, &mut dtd, &mut TreeBuilder::default())?;
        Ok(Cursor {
            text,
            at: declaration.len,
            doctype_end: doctype,
            dtd,
            expansions: HashMap::default(),
            entity: None,
        })
    }

    pub fn is_xml_1_1(&self) -> bool {
        self.dtd.entities.version == Version::V1_1
    }

    /// Passes the next child, which is a text node.
    pub fn text_node(&mut self) -> Result<Place<'t>> {
        let mut place = match self.entity {
            Some((name, left)) if left.nodes > 0 => return Ok(Place { entity: Some(name), ..Place::default() }),
            Some((name, _)) => Place { entity: Some(name), ..Place::default() },
            None => Place { start: Some(self.at), ..Place::default() },
        };
        self.entity = None;
        match self.pass_text()? {
            Some((name, expansion)) if expansion.starts_with_text => {
                place.entity = Some(name);
                self.enter(name, expansion);
            }
            _ => place.end = Some(self.at),
        }
        Ok(place)
    }

    /// Passes the next child, which is not a text node. Of an element in the text itself, it passes only the start tag.
    pub fn markup_node(&mut self) -> Result<Place<'t>> {
        let mut start = None;
        if self.entity.is_none_or(|(_, left)| left.nodes == 0) {
            let mut entity = self.pass_text()?;
            if self.at < self.doctype_end && self.text[self.at..].starts_with("<!D") {
                self.at = self.doctype_end;
                entity = self.pass_text()?;
            }
            start = Some(self.at);
            let Some((name, expansion)) = entity else {
                if !matches!(self.text.as_bytes()[self.at..], [b'<', next, ..] if next != b'/') {
                    return Err(mismatch());
                }
                (self.at, self.entity) = (markup_end(self.text.as_bytes(), self.at), None);
                return Ok(Place { start, end: Some(self.at), entity: None });
            };
            self.enter(name, expansion);
        }
        let (name, mut left) = self.entity.ok_or_else(mismatch)?;
        left.nodes -= 1;
        self.entity = (left.nodes > 0 || left.ends_with_text).then_some((name, left));
        Ok(Place { start, end: self.entity.is_none().then_some(self.at), entity: Some(name) })
    }

    /// Passes the rest of the node whose first markup started at `start`, and has just been passed.
    pub fn pass_node(&mut self, start: usize) {
        self.at = node_end(self.text.as_bytes(), start..self.at);
    }

    /// Passes what is left of the element that the cursor is in, and gives its end tag.
    pub fn end_tag(&mut self) -> Range<usize> {
        let start = end_tag_start(self.text.as_bytes(), self.at);
        (self.at, self.entity) = (after(self.text.as_bytes(), start, b">"), None);
        start..self.at
    }

    /// The parts of the start tag at `start`, which has just been passed.
    pub fn start_tag(&self, start: usize) -> StartTag<'t> {
        let (text, mut attributes) = (self.text, Vec::new());
        let name = start + 1..start + 1 + syntax::token_len(&text[start + 1..]);
        let mut at = name.end;
        while let Some(quote) = text[at..self.at].find(['"', '\'']).map(|found| at + found) {
            let space = at..at + text[at..].find(xq4_xdm::chars::is_name_start).unwrap_or_default();
            let value = quote + 1..quote + 1 + syntax::quoted(&text[quote..]).unwrap_or_default().len();
            let name = &text[space.end..space.end + syntax::token_len(&text[space.end..])];
            at = value.end + 1;
            attributes.push(WrittenAttribute { space, name, value, quote: text.as_bytes()[quote].into() });
        }
        StartTag { name, attributes, is_empty: text[..self.at].ends_with("/>") }
    }

    fn enter(&mut self, name: &'t str, expansion: Expansion) {
        self.at += "&;".len() + name.len();
        self.entity = Some((name, expansion));
    }

    /// Passes characters, references and CDATA sections. It stops at other markup, or at an entity that has some.
    fn pass_text(&mut self) -> Result<Option<(&'t str, Expansion)>> {
        let text = self.text;
        loop {
            self.at += memchr2(b'<', b'&', &text.as_bytes()[self.at..]).unwrap_or(text.len() - self.at);
            match &text.as_bytes()[self.at..] {
                [b'<', b'!', b'[', ..] => self.at = markup_end(text.as_bytes(), self.at),
                [b'&', ..] => {
                    let name = syntax::reference(&text[self.at..])?;
                    match self.expansion(name)? {
                        Expansion { nodes: 0, .. } => self.at += "&;".len() + name.len(),
                        expansion => return Ok(Some((name, expansion))),
                    }
                }
                _ => return Ok(None),
            }
        }
    }

    fn expansion(&mut self, reference: &str) -> Result<Expansion> {
        expansion(reference, &self.dtd, &mut self.expansions)
    }
}

fn expansion(reference: &str, dtd: &Dtd, known: &mut HashMap<String, Expansion>) -> Result<Expansion> {
    if syntax::referenced_char(reference, dtd.entities.version)?.is_some() {
        return Ok(Expansion::TEXT);
    }
    if let Some(&known) = known.get(reference) {
        return Ok(known);
    }
    let mut all = Expansion::default();
    let Some(entity) = dtd.entities.find(reference, false)? else { return Ok(all) };
    dtd.entities.expand(entity, |text, mut at| {
        let bytes = text.as_bytes();
        while at < text.len() {
            let (part, end) = match &bytes[at..] {
                [b'&', ..] => {
                    let inner = syntax::reference(&text[at..])?;
                    (deep(|| expansion(inner, dtd, known))?, at + "&;".len() + inner.len())
                }
                rest if rest.starts_with(b"<![CDATA[]]>") => (Expansion::default(), markup_end(bytes, at)),
                [b'<', b'!', b'[', ..] => (Expansion::TEXT, markup_end(bytes, at)),
                [b'<', ..] => (Expansion::NODE, node_end(bytes, at..markup_end(bytes, at))),
                rest => (Expansion::TEXT, at + memchr2(b'<', b'&', rest).unwrap_or(rest.len())),
            };
            (all, at) = (all.then(part), end);
        }
        Ok(())
    })?;
    known.insert(reference.to_owned(), all);
    Ok(all)
}
