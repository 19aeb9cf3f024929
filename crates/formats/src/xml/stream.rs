//! Reads a document as events, with no tree and without holding all of its text.

use std::io::Read;

use xq4_xdm::tree::TreeBuilder;
use xq4_xdm::{Result, err};

use super::chunks::Chunks;
use super::dtd::Dtd;
use super::sink::{Events, Relay};
use super::syntax::{Declaration, Note, space_len};
use super::version::Version;
use super::{Options, content, ill_formed, read_prolog};
use crate::{decode, located};

/// Reads a source `chunk_size` bytes at a time, or all at once if its encoding needs that, as UTF-16 does.
///
/// The errors are those of [`parse`](super::parse) and of `events`. Positions are always kept; what comes from an
/// entity has that of the reference. `strip_space` and `dtd_validation` do not apply.
pub fn stream(source: &mut dyn Read, chunk_size: usize, options: &Options, events: &mut dyn Events) -> Result<()> {
    /// Enough for any XML declaration but a contrived one.
    const HEAD: u64 = 1024;
    let mut head = Vec::new();
    let unreadable = |error| err!(FODC0002, "{error}");
    source.take(HEAD).read_to_end(&mut head).map_err(unreadable)?;
    if !Chunks::can_read(&head) {
        source.read_to_end(&mut head).map_err(unreadable)?;
        return stream_text(&decode::xml(&head).map_err(ill_formed)?, options, events);
    }
    let mut source = head.chain(source);
    let (rest, first) = Chunks::open(&mut source, chunk_size)?;
    relay(first, Some(rest), options, events)
}

/// Like [`stream`], for text, whatever encoding it declares.
pub fn stream_text(text: &str, options: &Options, events: &mut dyn Events) -> Result<()> {
    let text = decode::without_mark(text);
    let lines = Version::of(text, options.fragment).checked_lines(text).map_err(ill_formed)?;
    relay(lines.into_owned(), None, options, events)
}

fn relay(mut text: String, mut rest: Option<Chunks>, options: &Options, events: &mut dyn Events) -> Result<()> {
    let options = &Options { retain_location: true, strip_space: false, dtd_validation: false, ..*options };
    // The prolog is read in one piece, so the first part grows until it reaches the root element.
    let (dtd, at) = loop {
        let prolog = prolog(&text, options);
        match rest.as_mut().filter(|rest| !rest.is_exhausted()) {
            Some(rest) if !prolog.as_ref().is_ok_and(|(_, at)| !after_notes(&text[*at..]).is_empty()) => {
                rest.extend(&mut text)?
            }
            _ => break prolog?,
        }
    };
    if !dtd.entities.is_incomplete && dtd.entities.remote_dtd.is_none() {
        let unparsed = dtd.entities.general.values().filter(|entity| entity.is_unparsed);
        events.unparsed_entities(&mut unparsed.map(|entity| entity.name.as_str()));
    }
    content::read(&text, at, rest, &dtd, options, &mut Relay::new(events))
}

fn prolog<'a>(text: &str, options: &'a Options) -> Result<(Dtd<'a>, usize)> {
    let declaration = Declaration::read(text, options.fragment).map_err(|error| located(error, None, text, 0))?;
    let (mut dtd, mut at) = (Dtd::new(options, &declaration, text.len()), declaration.len);
    if !options.fragment {
        read_prolog(text, &mut at, &mut dtd, &mut TreeBuilder::default())
            .map_err(|error| located(error, None, text, at))?;
    }
    Ok((dtd, at))
}

/// What follows the comments and processing instructions that start a text.
pub(super) fn after_notes(mut text: &str) -> &str {
    while let Ok(Some((_, len))) = Note::read(&text[space_len(text)..]) {
        text = &text[space_len(text) + len..];
    }
    &text[space_len(text)..]
}
