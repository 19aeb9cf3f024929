//! The bytes of an input, and their cutting into chunks.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

use xq4_xdm::{Error, Result, chars, err, limits};

use super::{Decoding, Ending, Start};
use crate::Finding;

/// A record of up to this size is answered as soon as it has arrived from a live source. A longer one is parsed only
/// each time that its text has doubled.
const LONGEST_PROMPT_RECORD: usize = 1 << 20;
/// A pipe gives no more than this at a time.
const PIPE_CAPACITY: usize = 1 << 16;

pub struct Source {
    stream: Box<dyn Read>,
    /// What has been read and not yet cut off.
    pending: Chunk,
    is_exhausted: bool,
    /// Whether `pending` has been offered since it last grew.
    is_offered: bool,
    spare: Vec<Vec<u8>>,
    /// About how many bytes there are in all, if that is known. A source of unknown length is *live*: it may pause, so
    /// what it has given is parsed before it is asked for more.
    pub len: Option<u64>,
    /// How many bytes a part should have.
    pub part_size: usize,
    pub threads: usize,
    /// The count of a stream that limits how much it unpacks. Set this if what has been parsed is not kept, and so need
    /// not count.
    pub unpacked: Option<Rc<Cell<usize>>>,
}

/// The bytes of one part. The buffer is longer than they are, so that it need not be cleared before each use.
pub(super) struct Chunk {
    buffer: Vec<u8>,
    len: usize,
    pub ending: Ending,
}

impl Default for Chunk {
    fn default() -> Self {
        Chunk { buffer: Vec::new(), len: 0, ending: Ending::Open }
    }
}

impl Chunk {
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    fn room(&mut self, wanted: usize) -> Result<&mut [u8]> {
        let end = self.len + wanted;
        if let Some(more) = end.checked_sub(self.buffer.len()) {
            self.buffer.try_reserve(more).map_err(|_| too_large())?;
            self.buffer.resize(end, 0);
        }
        Ok(&mut self.buffer[self.len..end])
    }
}

pub(super) fn too_large() -> Error {
    err!(XPDY0130, "the input is too large to load: the system has no more memory")
}

/// A stream that unpacks its content gives an error of its own past its limit.
fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::OutOfMemory => too_large(),
        io::ErrorKind::FileTooLarge => err!(XPDY0130, "{error}"),
        _ => err!(FODC0002, "{error}"),
    }
}

impl Source {
    /// Small enough for a processor's second cache, and large enough to repay handing it to a thread.
    pub const PART_SIZE: usize = 192 << 10;

    pub fn new(stream: Box<dyn Read>, len: Option<u64>) -> Source {
        let (pending, spare, unpacked) = Default::default();
        let (part_size, threads) = (Source::PART_SIZE, 1);
        Source { stream, pending, is_exhausted: false, is_offered: true, spare, len, part_size, threads, unpacked }
    }

    /// What has been read so far, until the reading of parts begins.
    pub fn head(&self) -> &[u8] {
        self.pending.bytes()
    }

    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    pub fn is_live(&self) -> bool {
        self.len.is_none()
    }

    /// Reads `wanted` more bytes. A live source is asked only once, and may give fewer.
    pub fn read_more(&mut self, wanted: usize) -> Result<()> {
        let end = self.pending.len + if self.is_live() { wanted.min(PIPE_CAPACITY) } else { wanted };
        while !self.is_exhausted && self.pending.len < end {
            match self.stream.read(self.pending.room(end - self.pending.len)?) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => limits::check(0)?,
                Err(error) => return Err(unreadable(error)),
                Ok(count) => {
                    (self.pending.len, self.is_exhausted) = (self.pending.len + count, count == 0);
                    if self.is_live() {
                        break;
                    }
                }
            }
        }
        self.is_offered = false;
        Ok(())
    }

    /// All the bytes, for an input that is parsed in one piece.
    pub fn into_bytes(mut self) -> Result<Vec<u8>, Finding> {
        const BLOCK: usize = 1 << 20;
        let expected = self.len.and_then(|len| usize::try_from(len).ok()).unwrap_or(0);
        // The length is only a hint: if it is absurd, reading finds that out.
        let _ = self.pending.buffer.try_reserve_exact(expected.saturating_add(BLOCK));
        while !self.is_exhausted {
            limits::check(0)?;
            self.read_more(BLOCK)?;
        }
        self.pending.buffer.truncate(self.pending.len);
        Ok(self.pending.buffer)
    }

    /// All the bytes, as a stream again.
    pub fn into_stream(mut self) -> impl Read {
        self.pending.buffer.truncate(self.pending.len);
        io::Cursor::new(self.pending.buffer).chain(self.stream)
    }

    /// The text of the head, from the end of its byte-order mark.
    pub(crate) fn start(&self, decoding: Decoding, mark: usize) -> Option<Start> {
        let head = self.head().get(mark..)?;
        let head = &head[..decoding.last_border(head)?];
        Some(Start { decoding, text: decoding.decode(head).ok()?.into_owned(), bytes: mark + head.len() })
    }

    pub(super) fn forget_all_but(&self, len: usize) {
        self.unpacked.iter().for_each(|count| count.set(len));
    }

    pub(super) fn skip(&mut self, len: usize) {
        self.pending.buffer.copy_within(len..self.pending.len, 0);
        self.pending.len -= len;
    }

    /// Reading ahead of a live source could wait for it while there are records to answer.
    pub(super) fn helper_threads(&self) -> usize {
        if self.is_live() || self.threads < 2 { 0 } else { self.threads }
    }

    /// The next chunk, which ends at a landmark if one is found. A landmark is a text, and how many of its characters
    /// go before the cut.
    pub(super) fn cut(&mut self, least: usize, decoding: Decoding, landmark: Option<(&str, usize)>) -> Result<Chunk> {
        let is_prompt = self.is_live() && least <= LONGEST_PROMPT_RECORD;
        let mut wanted = self.part_size.max(least);
        // What is left after a landmark may be a whole record.
        if is_prompt
            && !self.is_exhausted
            && !std::mem::replace(&mut self.is_offered, true)
            && let Some(len) = decoding.last_border(self.pending.bytes())
        {
            return self.take(len, Ending::Open);
        }
        loop {
            let searched = self.pending.len - self.pending.len % decoding.encoding.width();
            self.read_more(wanted)?;
            while !is_prompt && !self.is_exhausted && self.pending.len < searched + wanted {
                limits::check(0)?;
                self.read_more(searched + wanted - self.pending.len)?;
            }
            if self.is_exhausted {
                return self.take(self.pending.len, Ending::Last);
            }
            if let Some(len) = landmark.and_then(|landmark| self.last_landmark(decoding, landmark)) {
                return self.take(len, Ending::Landmark);
            }
            if let Some(len) = decoding.last_border(&self.pending.bytes()[searched..]) {
                self.is_offered = true;
                return self.take(searched + len, Ending::Open);
            }
            limits::check(self.pending.len)?;
            wanted = wanted.max(self.pending.len);
        }
    }

    fn last_landmark(&self, decoding: Decoding, (text, lead): (&str, usize)) -> Option<usize> {
        let (mut pattern, width, bytes) = (Vec::new(), decoding.encoding.width(), self.pending.bytes());
        decoding.encoding.encode(text, &mut pattern).ok()?;
        // `<row` is not to be found in `<rows`.
        let ends_word = |at: usize| {
            let next = bytes.get(at..at + width).and_then(|unit| decoding.ascii(unit));
            !text.ends_with(chars::is_name_char) || next.is_some_and(|next| b" \t\r\n/>".contains(&next))
        };
        let at =
            memchr::memmem::rfind_iter(bytes, &pattern).find(|at| at % width == 0 && ends_word(at + pattern.len()));
        Some(at? + lead * width).filter(|&len| len > 0)
    }

    fn take(&mut self, len: usize, ending: Ending) -> Result<Chunk> {
        let mut next = Chunk { buffer: self.spare.pop().unwrap_or_default(), ..Chunk::default() };
        let rest = &self.pending.bytes()[len..];
        next.room(rest.len())?.copy_from_slice(rest);
        next.len = rest.len();
        Ok(Chunk { len, ending, ..std::mem::replace(&mut self.pending, next) })
    }

    pub(super) fn recycle(&mut self, chunk: Chunk) {
        if (1..=self.part_size * 4).contains(&chunk.buffer.len()) {
            self.spare.push(chunk.buffer);
        }
    }
}
