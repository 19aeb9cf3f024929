//! Turns the events of quick-xml into nodes.

use quick_xml::errors::IllFormedError;
use quick_xml::events::Event;
use xq4_xdm::tree::{Mark, Position};
use xq4_xdm::{Error, Result, bail, chars, err, limits};

use super::chunks::Chunks;
use super::dtd::Dtd;
use super::names::Names;
use super::positions::Lines;
use super::sink::Sink;
use super::start_tag::Attributes;
use super::syntax::{self, Note};
use super::{Options, usual};
use crate::parts::moved;
use crate::{found, located};

/// An open element, or the document.
#[derive(Clone, Copy, Default)]
pub struct Open {
    pub spelling: usize,
    /// The namespace scope around the element.
    pub scope: usize,
    /// The offset of its start tag, in the text that was being read.
    pub start: usize,
    pub preserves_space: bool,
    pub strips_space: bool,
}

pub struct Reader<'a, S> {
    pub options: &'a Options<'a>,
    pub dtd: &'a Dtd<'a>,
    pub sink: &'a mut S,
    pub names: Names<'a>,
    pub attributes: Attributes,
    pub open: Open,
    pub ancestors: Vec<Open>,
    pub usual_attributes: Vec<usual::Attribute>,
    pub has_root: bool,
    /// The depth and the spelling of the last of the outermost elements that have ended.
    pub outermost_ended: (usize, usize),
    /// The innermost external entity being read: its URI, and the depth of the elements that get it as their base.
    external: Option<(&'a str, usize)>,
    /// Present while positions are kept and the document itself is being read.
    pub lines: Option<Lines>,
    /// That of the reference in the document that is being expanded, if positions are kept.
    reference: Position,
}

/// Reads the document from `start`, which is past its DTD. `rest` has what follows `text`.
pub fn read<'a>(
    text: &str,
    start: usize,
    rest: Option<Chunks>,
    dtd: &'a Dtd,
    options: &'a Options,
    sink: &mut impl Sink,
) -> Result<()> {
    let mut reader = Reader::new(dtd, options, sink);
    reader.lines = options.retain_location.then(|| Lines::new(text));
    let mut at = start;
    match rest {
        None => reader.balanced(text, &mut at).map_err(|error| located(error, None, text, at))?,
        Some(rest) => reader.in_chunks(text.to_owned(), start, rest)?,
    }
    reader.end_document().map_err(|error| located(error, None, text, at))
}

impl<'a, S: Sink> Reader<'a, S> {
    pub fn new(dtd: &'a Dtd, options: &'a Options, sink: &'a mut S) -> Self {
        Reader {
            options,
            dtd,
            sink,
            names: Names::new(dtd),
            attributes: Attributes::default(),
            open: Open { strips_space: options.strip_space, ..Open::default() },
            ancestors: Vec::new(),
            usual_attributes: Vec::new(),
            has_root: false,
            outermost_ended: (usize::MAX, 0),
            external: None,
            lines: None,
            reference: Position::default(),
        }
    }

    pub fn end_document(&mut self) -> Result<()> {
        self.expect_depth(0)?;
        self.end_text();
        if !self.has_root && !self.options.fragment {
            bail!(FODC0006, "the document has no root element");
        }
        Ok(())
    }

    /// Reads the document or an entity from `at`, which is left at the event that failed.
    fn balanced(&mut self, text: &str, at: &mut usize) -> Result<()> {
        let depth = self.ancestors.len();
        self.content(text, at, depth)?;
        self.expect_depth(depth)
    }

    fn in_chunks(&mut self, mut text: String, mut at: usize, mut rest: Chunks) -> Result<()> {
        // Where the text starts. Errors have the right place only if positions are kept.
        let mut start = Position { line: 1, column: 1 };
        loop {
            let outcome = match self.content(&text, &mut at, 0) {
                Ok(()) if rest.is_exhausted() => self.expect_depth(0),
                outcome if rest.is_exhausted() => outcome,
                // Its end may be still to come, and nothing of it has been added yet.
                Err(error) if error.is("FODC0006") && matches!(text.as_bytes()[at..], [b'<', b'!' | b'?', ..]) => {
                    Ok(())
                }
                outcome => outcome,
            };
            outcome.map_err(|error| moved(located(error, None, &text, at), start))?;
            if rest.is_exhausted() {
                return Ok(());
            }
            let position = self.lines.as_mut().map(|lines| lines.position(&text, at));
            text.drain(..std::mem::take(&mut at));
            start = position.unwrap_or(start);
            rest.extend(&mut text).map_err(|error| moved(error, start))?;
            self.dtd.entities.allow_for(text.len());
            self.lines = position.map(|position| Lines::continuing(position, &text));
        }
    }

    fn expect_depth(&self, depth: usize) -> Result<()> {
        if self.ancestors.len() > depth {
            bail!(FODC0006, "the element <{}> is never closed", self.open_name());
        }
        Ok(())
    }

    /// Reads to the end of `text`, which may not close any of the first `depth` open elements.
    pub fn content(&mut self, text: &str, at: &mut usize, depth: usize) -> Result<()> {
        let mut events = quick_xml::Reader::from_str(&text[*at..]);
        // It does not see every tag, so it cannot match them.
        (events.config_mut().check_end_names, events.config_mut().allow_unmatched_ends) = (false, true);
        loop {
            let start = *at;
            self.usual_content(text, at, depth)?;
            self.character_data(text, at)?;
            limits::spend(1 + (*at - start) / 8)?;
            *events.get_mut() = &text.as_bytes()[*at..];
            match events.read_event().map_err(tokenizer_error)? {
                Event::Text(text) => self.text(&text)?,
                ref event @ (Event::Start(ref tag) | Event::Empty(ref tag)) => {
                    if self.is_outside_root() && std::mem::replace(&mut self.has_root, true) {
                        bail!(FODC0006, "a document has only one root element, but here is another");
                    }
                    self.end_text();
                    let spelling = self.names.find(tag.name().as_ref())?;
                    self.start_tag(spelling, tag.attributes_raw(), text, *at)?;
                    if matches!(event, Event::Empty(_)) {
                        self.end_tag()?;
                    }
                }
                Event::End(name) if self.ancestors.len() == depth => bail!(FODC0006, "</{}> has no start tag", &*name),
                Event::End(name) if *name == *self.open_name() => self.end_tag()?,
                Event::End(name) => bail!(FODC0006, "expected </{}>, found </{}>", self.open_name(), &*name),
                Event::GeneralRef(_) | Event::CData(_) if self.is_outside_root() => {
                    bail!(FODC0006, "{} is outside the root element", found(&text[*at..]))
                }
                Event::GeneralRef(_) => self.reference(text, *at)?,
                Event::CData(text) => self.sink.text(&text)?,
                Event::Comment(inside) => self.note(Note::comment(&inside)?, text, *at),
                Event::PI(inside) => self.note(Note::instruction(&inside)?, text, *at),
                Event::Decl(inside) => self.note(Note::instruction(&inside)?, text, *at),
                Event::DocType(_) => {
                    bail!(FODC0006, "`<!DOCTYPE` may appear only once, in upper case, before the root of a document")
                }
                Event::Eof => return Ok(()),
            }
            *at = text.len() - events.get_ref().len();
        }
    }

    /// Reads up to the next markup or reference. quick-xml would check this text as UTF-8 again, and miss `]]>`.
    #[inline(always)]
    fn character_data(&mut self, text: &str, at: &mut usize) -> Result<()> {
        let (bytes, mut end) = (text.as_bytes(), *at);
        match &bytes[end..] {
            [b'<', ..] => return Ok(()),
            [b'\n', b'<', ..] => return self.text("\n").map(|()| *at += 1),
            _ => {}
        }
        loop {
            end += memchr::memchr3(b'<', b'&', b']', &bytes[end..]).unwrap_or(bytes.len() - end);
            match &bytes[end..] {
                [b']', b']', b'>', ..] => {
                    *at = end;
                    bail!(FODC0006, "text cannot contain `]]>`; write `]]&gt;`");
                }
                [b']', ..] => end += 1,
                _ => break,
            }
        }
        let data = &text[*at..end];
        self.text(data).inspect_err(|_| *at += syntax::space_len(data))?;
        *at = end;
        Ok(())
    }

    #[inline]
    pub fn open_name(&self) -> &str {
        &self.names.spellings[self.open.spelling].text
    }

    #[inline]
    fn is_outside_root(&self) -> bool {
        self.ancestors.is_empty() && !self.options.fragment
    }

    #[inline(always)]
    fn text(&mut self, text: &str) -> Result<()> {
        if !self.is_outside_root() {
            self.sink.text(text)?;
        } else if !chars::trim(text).is_empty() {
            bail!(FODC0006, "the text {} is outside the root element", found(chars::trim(text)));
        }
        Ok(())
    }

    /// Called before markup, when the text node before it is complete.
    #[inline]
    pub fn end_text(&mut self) {
        if self.open.strips_space
            && let Some(tree) = self.sink.tree()
        {
            tree.drop_blank_text();
        }
    }

    #[inline(always)]
    pub fn end_tag(&mut self) -> Result<()> {
        self.end_text();
        self.sink.close()?;
        self.names.return_to(self.open.scope);
        let spelling = self.open.spelling;
        self.open = self.ancestors.pop().unwrap_or_default();
        if self.ancestors.len() <= self.outermost_ended.0 {
            self.outermost_ended = (self.ancestors.len(), spelling);
        }
        Ok(())
    }

    fn note(&mut self, note: Note, text: &str, at: usize) {
        self.end_text();
        if let Some(tree) = self.sink.tree() {
            note.add_to(tree);
            self.describe_node(text, at, text.as_bytes().get(at + 1) == Some(&b'?'));
        }
    }

    /// Records where the node just added comes from. Elements and processing instructions have base URIs of their own.
    #[inline(always)]
    pub(super) fn describe_node(&mut self, text: &str, at: usize, has_base_uri: bool) {
        if let Some(lines) = &mut self.lines {
            self.sink.locate(lines.position(text, at));
        } else if self.sink.tree().is_none() {
            self.sink.locate(self.reference);
        }
        if let Some((uri, _)) = self.external.filter(|&(_, depth)| has_base_uri && depth == self.ancestors.len())
            && let Some(tree) = self.sink.tree()
        {
            tree.mark(Mark::BaseUri(uri.into()));
        }
    }

    fn reference(&mut self, text: &str, at: usize) -> Result<()> {
        let (name, entities) = (syntax::reference(&text[at..])?, &self.dtd.entities);
        if let Some(c) = syntax::referenced_char(name, entities.version)? {
            return self.sink.text(c.encode_utf8(&mut [0; 4]));
        }
        if let Some(lines) = &mut self.lines {
            self.reference = lines.position(text, at);
        }
        let Some(entity) = entities.find(name, false)? else { return Ok(()) };
        let (uri, around) = (entity.uri.as_deref(), (self.external, self.lines.take()));
        self.external = uri.map(|uri| (uri, self.ancestors.len())).or(self.external);
        entities.expand(entity, |text, mut at| {
            if !text.contains(['<', '&', ']']) {
                return self.text(&text[at..]);
            }
            self.balanced(text, &mut at)
                .map_err(|error| if uri.is_some() { located(error, uri, text, at) } else { error })
        })?;
        (self.external, self.lines) = around;
        Ok(())
    }
}

#[cold]
fn tokenizer_error(error: quick_xml::Error) -> Error {
    match error {
        quick_xml::Error::IllFormed(IllFormedError::UnclosedReference) => {
            err!(FODC0006, "this `&` does not start a reference; write `&amp;` for the character itself")
        }
        quick_xml::Error::Syntax(error) => err!(FODC0006, "{error}"),
        error => err!(FODC0006, "{error}"),
    }
}
