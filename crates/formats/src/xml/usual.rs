//! The tokens that nearly all content consists of, read without quick-xml: text, the five predefined entities, end
//! tags, and start tags whose attributes need no more than a look.
//!
//! Nothing here makes an error about syntax. Whatever is unusual or wrong is left unread, for the general reader.

use xq4_xdm::Result;
use xq4_xdm::tree::NameId;

use super::content::{Open, Reader};
use super::names::Role;
use super::sink::Sink;
use crate::vector::{self, Block};

/// The general reader gets a turn after this many bytes, in which it checks the limits of the run.
const LONGEST_TURN: usize = 1 << 16;

/// An attribute's name, and where its value starts and ends.
pub type Attribute = (NameId, usize, usize);

#[inline(always)]
fn ends_text(block: Block) -> Block {
    block.is(b'<') | block.is(b'&') | block.is(b']')
}

#[inline(always)]
fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\n' | b'\t')
}

impl<S: Sink> Reader<'_, S> {
    /// Reads usual tokens from `at`, for as long as more than `depth` elements are open.
    #[inline(never)]
    pub(super) fn usual_content(&mut self, text: &str, position: &mut usize, depth: usize) -> Result<()> {
        let (bytes, mut at) = (text.as_bytes(), *position);
        let last = at + LONGEST_TURN;
        while self.ancestors.len() > depth && at < last {
            *position = at;
            let next = match &bytes[at..] {
                [b'<', b'/', rest @ ..] => {
                    let spelling = &self.names.spellings[self.open.spelling];
                    let next = spelling.ends_tag(rest).then(|| at + "</>".len() + spelling.text.len());
                    if next.is_some() {
                        self.end_tag()?;
                    }
                    next
                }
                [b'<', ..] => self.usual_start_tag(text, at)?,
                [b'&', rest @ ..] => self.predefined_entity(rest)?.map(|len| at + len),
                [] => None,
                _ => self.usual_text(text, at)?,
            };
            let Some(next) = next else { return Ok(()) };
            at = next;
        }
        *position = at;
        Ok(())
    }

    #[inline(always)]
    fn usual_text(&mut self, text: &str, start: usize) -> Result<Option<usize>> {
        let bytes = text.as_bytes();
        let mut end = vector::find(bytes, start, ends_text);
        while let [b']', rest @ ..] = &bytes[end..] {
            if rest.starts_with(b"]>") {
                return Ok(None);
            }
            end = vector::find(bytes, end + 1, ends_text);
        }
        if self.sink.takes_text() {
            self.sink.text(&text[start..end])?;
        }
        Ok(Some(end))
    }

    /// The length of the reference, given what follows its `&`.
    #[inline(always)]
    fn predefined_entity(&mut self, name: &[u8]) -> Result<Option<usize>> {
        let (character, reference) = match name {
            [b'l', b't', b';', ..] => ("<", "&lt;"),
            [b'g', b't', b';', ..] => (">", "&gt;"),
            [b'a', b'm', b'p', b';', ..] => ("&", "&amp;"),
            [b'q', b'u', b'o', b't', b';', ..] => ("\"", "&quot;"),
            [b'a', b'p', b'o', b's', b';', ..] => ("'", "&apos;"),
            _ => return Ok(None),
        };
        self.sink.text(character).map(|()| Some(reference.len()))
    }

    #[inline(always)]
    fn usual_start_tag(&mut self, text: &str, start: usize) -> Result<Option<usize>> {
        let Some((spelling, len)) = self.names.at(text, start + 1) else { return Ok(None) };
        if self.names.spellings[spelling].declaration.is_some() {
            return Ok(None);
        }
        // The attributes are looked at first, since one of them may declare the namespace of this name.
        let (bytes, mut at) = (text.as_bytes(), start + 1 + len);
        self.usual_attributes.clear();
        if bytes.get(at).is_some_and(|&byte| is_space(byte)) {
            let Some(end) = self.look_at_attributes(text, at) else { return Ok(None) };
            at = end;
        }
        let is_empty = match bytes[at..] {
            [b'>', ..] => false,
            [b'/', b'>', ..] => true,
            _ => return Ok(None),
        };
        let Ok(name) = self.names.resolve(spelling, false, self.sink.names()) else { return Ok(None) };
        self.end_text();
        self.sink.open(name);
        self.describe_node(text, start, true);
        if self.sink.takes_attributes() {
            for &(name, start, end) in &self.usual_attributes {
                self.sink.attribute(name, &text[start..end]);
            }
        }
        let strips_space = self.options.strip_space && !self.open.preserves_space;
        self.enter(Open { spelling, scope: self.names.scope(), start, strips_space, ..self.open })?;
        if is_empty {
            self.end_tag()?;
        }
        Ok(Some(at + 1 + usize::from(is_empty)))
    }

    /// Lists the attributes that follow the space at `at`, and gives the offset after them.
    #[inline(always)]
    fn look_at_attributes(&mut self, text: &str, mut at: usize) -> Option<usize> {
        let bytes = text.as_bytes();
        self.count_tag();
        loop {
            at += 1;
            match *bytes.get(at)? {
                b'>' | b'/' => return Some(at),
                byte if is_space(byte) => continue,
                _ => {}
            }
            let (spelling, len) = self.names.at(text, at)?;
            let &[b'=', quote @ (b'"' | b'\''), ..] = &bytes[at + len..] else { return None };
            let start = at + len + 2;
            let end = vector::find(bytes, start, |block| {
                block.is(quote) | block.is(b'<') | block.is(b'&') | block.is_at_most(b' ' - 1)
            });
            let role = self.names.spellings[spelling].role;
            if bytes.get(end) != Some(&quote) || role > Role::Prefixed || self.is_repeated(spelling) {
                return None;
            }
            let name = self.names.resolve(spelling, true, self.sink.names()).ok()?;
            if role == Role::Prefixed && self.attributes.is_expanded_name_repeated(self.sink.names().expanded(name)) {
                return None;
            }
            self.usual_attributes.push((name, start, end));
            at = end + 1;
            if !is_space(*bytes.get(at)?) {
                return Some(at);
            }
        }
    }
}
