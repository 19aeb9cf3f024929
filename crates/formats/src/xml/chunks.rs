//! A large source, read a part at a time. It then needs no memory of its own, and is parsed while it is in the cache.
//!
//! Each part ends before a `<`. That splits no character, line ending, reference or tag, only a comment, a CDATA
//! section or a processing instruction that has a `<` inside.

use std::io::Read;

use xq4_xdm::{Result, bail, err};

use super::ill_formed;
use super::positions::Lines;
use super::version::Version;
use crate::decode::{self, Encoding};
use crate::parts::moved;

pub struct Chunks<'a> {
    source: &'a mut dyn Read,
    size: usize,
    encoding: Encoding,
    version: Version,
    /// Read, but not yet decoded.
    bytes: Vec<u8>,
    is_exhausted: bool,
}

impl<'a> Chunks<'a> {
    /// Whether a source that starts so can be read in parts. In some encodings the byte of `<` can mean something else.
    pub fn can_read(head: &[u8]) -> bool {
        encoding_of(head).is_ok()
    }

    /// Also gives the first part.
    pub fn open(source: &'a mut dyn Read, size: usize) -> Result<(Self, String)> {
        let (encoding, version) = (Encoding::Utf8, Version::V1_0);
        let mut chunks = Chunks { source, size, encoding, version, bytes: Vec::new(), is_exhausted: false };
        let len = chunks.fill(size)?;
        let head = &chunks.bytes[..len];
        chunks.encoding = encoding_of(head)?;
        let first = decode::xml(head).map_err(ill_formed)?;
        chunks.version = Version::of(&first, false);
        let first = chunks.version.checked_lines(&first).map_err(ill_formed)?.into_owned();
        chunks.bytes.drain(..len);
        Ok((chunks, first))
    }

    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    /// Appends the next part. It is no shorter than `text`, so that reading a long comment again stays linear.
    ///
    /// An error has its position from the start of `text`.
    pub fn extend(&mut self, text: &mut String) -> Result<()> {
        let len = self.fill(self.size.max(text.len()))?;
        let misfit = |error| moved(ill_formed(error), Lines::new(text).position(text, text.len()));
        let part = self.encoding.decode(&self.bytes[..len]).map_err(misfit)?;
        let part = self.version.checked_lines(&part).map_err(misfit)?;
        text.push_str(&part);
        self.bytes.drain(..len);
        Ok(())
    }

    /// Reads at least `wanted` more bytes, and gives the length of the part.
    fn fill(&mut self, wanted: usize) -> Result<usize> {
        loop {
            let known = self.bytes.len();
            self.bytes.reserve(wanted);
            let read = self.source.take(wanted as u64).read_to_end(&mut self.bytes);
            if read.map_err(|error| err!(FODC0002, "{error}"))? < wanted {
                self.is_exhausted = true;
                return Ok(self.bytes.len());
            }
            // A part is more than a byte-order mark, so that the first has the declaration.
            if let Some(at) =
                memchr::memrchr(b'<', &self.bytes[known..]).filter(|at| known + at > Encoding::Utf8.mark().len())
            {
                return Ok(known + at);
            }
        }
    }
}

fn encoding_of(head: &[u8]) -> Result<Encoding> {
    let encoding = match decode::declared_label(head).and_then(Encoding::named) {
        Some(declared) => declared,
        None => decode::infer(head, None)?.0,
    };
    if encoding.width() > 1 || matches!(encoding, Encoding::Legacy(web) if !web.is_single_byte()) {
        bail!(FODC0006, "{} cannot be read in parts", encoding.name());
    }
    Ok(encoding)
}
