//! The bytes that a document was read from, and those bytes with some ranges replaced.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};
use std::ops::Range;

use xq4_xdm::{Result, bail, err};

use crate::decode::{self, Encoding};

/// A range of the decoded text, and what takes its place.
pub(super) type Patch = (Range<usize>, String);

pub struct Source<'a> {
    bytes: &'a [u8],
    /// The length of the byte-order mark.
    start: usize,
    pub(super) encoding: Encoding,
    /// With its line ends as they are.
    pub(super) text: Cow<'a, str>,
}

/// The new bytes of a file. It has only the parts that differ, and borrows the rest.
pub struct Rewritten<'a> {
    bytes: &'a [u8],
    patches: Vec<(Range<usize>, Vec<u8>)>,
}

impl<'a> Source<'a> {
    /// The encoding is that of the byte-order mark, or else `label`, or else that of an XML declaration.
    pub fn decode(bytes: &'a [u8], label: Option<&str>) -> Result<Source<'a>> {
        let label = label.filter(|_| Encoding::marked(bytes).is_none()).or_else(|| decode::declared_label(bytes));
        let (encoding, start) = decode::infer(bytes, label)?;
        Ok(Source { bytes, start, encoding, text: encoding.decode(&bytes[start..])? })
    }

    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// How the first line ends.
    pub(super) fn line_end(&self) -> &'static str {
        match memchr::memchr2(b'\r', b'\n', self.text.as_bytes()).map(|at| &self.text.as_bytes()[at..]) {
            Some([b'\r', b'\n', ..]) => "\r\n",
            Some([b'\r', ..]) => "\r",
            _ => "\n",
        }
    }

    /// The patches must be in order, and must not overlap.
    pub(super) fn patched(&self, mut patches: Vec<Patch>) -> Result<Rewritten<'a>> {
        patches.retain(|(range, new)| self.text[range.clone()] != *new);
        let (encoding, name) = (self.encoding, self.encoding.name());
        let mut encoded = Vec::with_capacity(patches.len());
        for (range, new) in &patches {
            let mut bytes = Vec::new();
            encoding.encode(new, &mut bytes).map_err(|c| err!(SERE0008, "the encoding {name} has no `{c}`"))?;
            encoded.push((range.clone(), bytes));
        }
        let offsets = encoded.iter_mut().flat_map(|(range, _)| [&mut range.start, &mut range.end]);
        encoding.to_byte_offsets(&self.text, &self.bytes[self.start..], offsets);
        encoded.iter_mut().for_each(|(range, _)| *range = range.start + self.start..range.end + self.start);
        let rewritten = Rewritten { bytes: self.bytes, patches: encoded };
        // In an encoding with shift states, new bytes could change what the old ones after them mean.
        if matches!(encoding, Encoding::Legacy(legacy) if legacy.is_stateful()) {
            let bytes = rewritten.pieces().collect::<Vec<_>>().concat();
            let text = pieces(self.text.as_bytes(), &patches).collect::<Vec<_>>().concat();
            if !encoding.decode(&bytes).is_ok_and(|decoded| decoded.as_bytes() == text) {
                bail!(SERE0008, "in the encoding {name}, the change would alter the text around it");
            }
        }
        Ok(rewritten)
    }
}

/// The kept and the new parts, in turn.
fn pieces<'a>(old: &'a [u8], patches: &'a [(Range<usize>, impl AsRef<[u8]>)]) -> impl Iterator<Item = &'a [u8]> {
    let (mut kept_from, last) = (0, patches.last().map_or(0, |(range, _)| range.end));
    let pairs = patches
        .iter()
        .flat_map(move |(range, new)| [&old[std::mem::replace(&mut kept_from, range.end)..range.start], new.as_ref()]);
    pairs.chain([&old[last..]])
}

impl<'a> Rewritten<'a> {
    pub fn unchanged(bytes: &'a [u8]) -> Rewritten<'a> {
        Rewritten { bytes, patches: Vec::new() }
    }

    pub fn is_unchanged(&self) -> bool {
        self.patches.is_empty()
    }

    fn pieces(&self) -> impl Iterator<Item = &[u8]> {
        pieces(self.bytes, &self.patches)
    }

    pub fn write(&self, writer: impl Write) -> io::Result<()> {
        let mut writer = BufWriter::with_capacity(1 << 16, writer);
        self.pieces().try_for_each(|piece| writer.write_all(piece))?;
        writer.flush()
    }
}
