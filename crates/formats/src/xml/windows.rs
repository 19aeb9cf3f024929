//! A large source, read a part at a time. It then needs no memory of its own, and is parsed while it is in the cache.
//!
//! Each part ends before a `<`. That splits no character, line ending, reference or tag, only a comment, a CDATA
//! section or a processing instruction that has a `<` inside.

use std::io::Read;

use xq4_xdm::{Result, bail, err};

use crate::decode::{self, Encoding};

pub struct Windows<'a> {
    source: &'a mut dyn Read,
    size: usize,
    encoding: Encoding,
    /// Read, but not yet decoded.
    bytes: Vec<u8>,
    is_exhausted: bool,
}

impl<'a> Windows<'a> {
    /// Also gives the first part. It fails for an encoding in which the byte of `<` can mean something else.
    pub fn open(source: &'a mut dyn Read, size: usize) -> Result<(Self, String)> {
        let mut windows = Windows { source, size, encoding: Encoding::Utf8, bytes: Vec::new(), is_exhausted: false };
        let len = windows.fill(size)?;
        let head = &windows.bytes[..len];
        windows.encoding = match decode::declared_label(head).and_then(Encoding::named) {
            Some(declared) => declared,
            None => decode::infer(head, None)?.0,
        };
        if windows.encoding.width() > 1 || matches!(windows.encoding, Encoding::Legacy(web) if !web.is_single_byte()) {
            bail!(FODC0006, "{} cannot be read in parts", windows.encoding.name());
        }
        let first = decode::checked_lines(&decode::xml(head)?)?.into_owned();
        windows.bytes.drain(..len);
        Ok((windows, first))
    }

    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    /// Appends the next part. It is no shorter than `text`, so that reading a long comment again stays linear.
    pub fn extend(&mut self, text: &mut String) -> Result<()> {
        let len = self.fill(self.size.max(text.len()))?;
        text.push_str(&decode::checked_lines(&self.encoding.decode(&self.bytes[..len])?)?);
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
            if let Some(at) = memchr::memrchr(b'<', &self.bytes[known..]).filter(|at| known + at > 0) {
                return Ok(known + at);
            }
        }
    }
}
