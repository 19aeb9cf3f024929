//! Reads a large input a *part* at a time, on several threads if there are any to use.
//!
//! Each format can stop between two tokens, and go on from there later. All that it must remember is its *context*: the
//! elements or containers that are open. A helper thread cannot know the context of a part that lies ahead, so it is given
//! a guess. The last part names a *landmark*, such as the start tag of its records, and the input is cut where that text
//! comes again. When the parts before it are done, the guess is checked, and a part whose guess was wrong is parsed again.
//! So is one with an error. What is delivered is then always what one thread would have made.

mod decoding;
mod helpers;
mod source;

use std::collections::VecDeque;
use std::sync::mpsc::Receiver;

use xq4_xdm::tree::Position;
use xq4_xdm::{Error, limits};

pub(crate) use self::decoding::{Decoding, UNDECODABLE_LINE};
use self::helpers::Helpers;
use self::source::Chunk;
pub use self::source::Source;
use crate::Finding;

/// What follows the text of a part.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    /// Anything, so the last token may be cut short.
    Open,
    Landmark,
    /// The end of the input.
    Last,
}

/// What a format makes of a part.
pub(crate) struct Parsed<C, P> {
    pub content: P,
    /// How much of the text it has read. The rest comes again, at the start of the next part.
    pub len: usize,
    /// The context after that much.
    pub context: C,
    pub landmark: Option<Landmark<C>>,
}

/// A text that is likely to come again, each time in the same context.
pub(crate) struct Landmark<C> {
    pub text: String,
    /// How many of its characters go before the cut.
    pub lead: usize,
    pub context: C,
}

/// Parses a part on a helper thread. It gives up on anything that must be reported.
pub(crate) type Helper<C, P> = Box<dyn Fn(&C, &str, Ending) -> Option<Parsed<C, P>> + Send + Sync>;

/// The text at the start of a source, from which a format has decided that it can read the source in parts.
pub(crate) struct Start {
    pub decoding: Decoding,
    pub text: String,
    /// How many bytes of the source that text stands for.
    pub bytes: usize,
}

/// A parsed part, with what the next one needs to know of its text.
struct Done<C, P> {
    parsed: Parsed<C, P>,
    unread: String,
    /// The position of `unread` within the part.
    end: Position,
}

/// A part that was given to a helper, with the guess at its context.
type Ahead<C, P> = (C, Receiver<(Chunk, Option<Done<C, P>>)>);

pub(crate) struct Parts<C, P> {
    source: Source,
    decoding: Decoding,
    /// Text that is decoded but not yet parsed, with its position and its context.
    unread: String,
    position: Position,
    context: C,
    /// Whether `unread` may hold whole records, which must not wait for more of a live source.
    is_untried: bool,
    is_finished: bool,
    landmark: Option<Landmark<C>>,
    /// The context in which the source's next chunk probably starts.
    guess: Option<C>,
    ahead: VecDeque<Ahead<C, P>>,
    helpers: Option<Helpers<C, P>>,
}

impl<C: Clone + PartialEq + Send + 'static, P: Send + 'static> Parts<C, P> {
    /// Reads a source from the offset `at` in the text of its start.
    pub fn new(mut source: Source, mut start: Start, at: usize, context: C, helper: Option<Helper<C, P>>) -> Self {
        source.skip(start.bytes);
        let threads = source.helper_threads();
        Parts {
            position: end_of(&start.text[..at]),
            unread: start.text.split_off(at),
            helpers: helper.filter(|_| threads > 0).map(|helper| Helpers::new(threads, start.decoding, helper)),
            decoding: start.decoding,
            source,
            context,
            is_untried: true,
            is_finished: false,
            landmark: None,
            guess: None,
            ahead: VecDeque::new(),
        }
    }

    /// The content of the next part, and where it starts. Unless a helper has done so, `parse` parses it, and is told
    /// that position. `least` is how many bytes the part should have, to repay the work of restoring its context.
    pub fn next(
        &mut self,
        least: impl FnOnce(&C) -> usize,
        parse: impl FnOnce(&C, &str, Ending, Position) -> Result<Parsed<C, P>, Finding>,
    ) -> Result<Option<(P, Position)>, Finding> {
        if self.is_finished {
            return Ok(None);
        }
        limits::check(self.unread.len())?;
        // Each attempt at a long record has twice the text, so that all of them together take linear time.
        let least = least(&self.context).max(self.unread.len());
        let (chunk, done) = match self.ahead.pop_front() {
            Some((guess, result)) => {
                self.read_ahead(least)?;
                let (chunk, done) = result.recv().map_err(|_| helpers::failure())?;
                (chunk, done.filter(|_| self.unread.is_empty() && guess == self.context))
            }
            None if std::mem::take(&mut self.is_untried) => (Chunk::default(), None),
            None => {
                let chunk = self.cut(least)?;
                self.read_ahead(least)?;
                (chunk, None)
            }
        };
        let done = done.map_or_else(|| self.parse_here(&chunk, parse), Ok)?;
        self.is_finished = chunk.ending == Ending::Last;
        self.source.recycle(chunk);
        let Done { parsed, unread, end } = done;
        self.source.forget_all_but(unread.len());
        let start = self.position;
        (self.unread, self.position, self.context) = (unread, end.after(start), parsed.context);
        // Within one long record no landmark is seen, and cutting at the last would only waste the helpers' work.
        if parsed.landmark.is_some() || !self.source.is_live() || !self.unread.is_empty() {
            self.landmark = parsed.landmark;
        }
        Ok(Some((parsed.content, start)))
    }

    fn parse_here(
        &mut self,
        chunk: &Chunk,
        parse: impl FnOnce(&C, &str, Ending, Position) -> Result<Parsed<C, P>, Finding>,
    ) -> Result<Done<C, P>, Finding> {
        let decoded = self.decoding.decode(chunk.bytes());
        let decoded = decoded.map_err(|error| moved(error, end_of(&self.unread).after(self.position)))?;
        let text = if self.unread.is_empty() {
            &*decoded
        } else {
            self.unread.try_reserve(decoded.len()).map_err(|_| source::too_large())?;
            self.unread.push_str(&decoded);
            &self.unread
        };
        Ok(Done::of(parse(&self.context, text, chunk.ending, self.position)?, text))
    }

    fn cut(&mut self, least: usize) -> Result<Chunk, Error> {
        let landmark = self.landmark.as_ref();
        let chunk = self.source.cut(least, self.decoding, landmark.map(|landmark| (&*landmark.text, landmark.lead)))?;
        self.guess = landmark.filter(|_| chunk.ending == Ending::Landmark).map(|landmark| landmark.context.clone());
        Ok(chunk)
    }

    /// Keeps the helpers busy, for as long as there is a guess for them.
    fn read_ahead(&mut self, least: usize) -> Result<(), Error> {
        while self.helpers.as_ref().is_some_and(|helpers| self.ahead.len() < helpers.capacity())
            && let Some(guess) = self.guess.take()
        {
            let chunk = self.cut(least)?;
            let result = self.helpers.as_mut().map(|helpers| helpers.parse(guess.clone(), chunk));
            self.ahead.extend(result.map(|result| (guess, result)));
        }
        Ok(())
    }
}

impl<C, P> Done<C, P> {
    fn of(parsed: Parsed<C, P>, text: &str) -> Self {
        let (read, unread) = text.split_at(parsed.len);
        Done { parsed, unread: unread.to_owned(), end: end_of(read) }
    }
}

/// The position just after a text.
fn end_of(text: &str) -> Position {
    let last_line = memchr::memrchr(b'\n', text.as_bytes()).map_or(0, |at| at + 1);
    let lines = memchr::memchr_iter(b'\n', &text.as_bytes()[..last_line]).count();
    let number = |count: usize| u32::try_from(count + 1).unwrap_or(u32::MAX);
    Position { line: number(lines), column: number(text[last_line..].chars().count()) }
}

/// Corrects an error that was placed within a part of the input, which starts at `start`.
#[cold]
pub(crate) fn moved(mut error: Error, start: Position) -> Error {
    if let Some(location) = error.input_location.as_mut().filter(|location| location.source.is_none()) {
        let Position { line, column } = Position { line: location.line, column: location.column }.after(start);
        (location.line, location.column, location.span) = (line, column, 0..0);
    }
    error
}
