//! Splits a stream into lines, in memory that does not grow with it.

use std::io::Read;

use xq4_xdm::{Error, Result, Str, err};

use crate::decode::{self, Decoder, Encoding};

const BLOCK: usize = 32 * 1024;

pub struct Lines<R> {
    stream: R,
    decoder: Decoder,
    /// What has been read and not yet split.
    pending: Vec<u8>,
    lines_so_far: usize,
}

impl<R: Read> Lines<R> {
    /// `head` is what has already been read from the stream, after any byte-order mark.
    pub fn new(head: Vec<u8>, stream: R, decoder: Decoder) -> Self {
        Lines { stream, decoder, pending: head, lines_so_far: 0 }
    }

    /// Some more lines, without their ends, or `None` after the last. They are copies, so keeping one keeps no other.
    pub fn next_block<T: From<Str>>(&mut self) -> Result<Option<Vec<T>>> {
        let end = loop {
            let searched = self.pending.len();
            let read = self.stream.by_ref().take(BLOCK as u64).read_to_end(&mut self.pending);
            if read.map_err(|error| err!(FOUT1170, "the text cannot be read: {error}"))? == 0 {
                break self.pending.len();
            }
            if let Some(end) = self.last_line_end(searched) {
                break end;
            }
        };
        if end == 0 {
            return Ok(None);
        }
        let text = self.decoder.decode(&self.pending[..end]).map_err(|error| self.in_whole_stream(error))?;
        let lines: Vec<T> = decode::normalize_newlines(&text).lines().map(|line| Str::from(line).into()).collect();
        self.lines_so_far += lines.len();
        self.pending.drain(..end);
        Ok(Some(lines))
    }

    /// The offset after the last line end past `searched`. A CR at the very end may yet be followed by its LF.
    fn last_line_end(&self, searched: usize) -> Option<usize> {
        let (encoding, mut line_ends) = (self.decoder.encoding, Vec::new());
        // This encoding has states, so it cannot be decoded in parts.
        if matches!(encoding, Encoding::Legacy(legacy) if legacy.is_stateful()) {
            return None;
        }
        encoding.encode("\n\r", &mut line_ends).ok()?;
        let width = encoding.width();
        let (line_feed, carriage_return) = line_ends.split_at(width);
        let units = self.pending.chunks_exact(width);
        let count = units.len();
        let is_end =
            |&(index, unit): &(usize, &[u8])| unit == line_feed || unit == carriage_return && index + 1 < count;
        units.enumerate().skip(searched / width).rfind(is_end).map(|(index, _)| (index + 1) * width)
    }

    fn in_whole_stream(&self, mut error: Error) -> Error {
        if let Some(location) = &mut error.input_location {
            location.line = location.line.saturating_add(self.lines_so_far.try_into().unwrap_or(u32::MAX));
        }
        error
    }
}
