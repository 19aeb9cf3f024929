//! Turning each chunk of bytes into text, without knowing the chunks before it.

use std::borrow::Cow;

use xq4_xdm::Result;

use crate::decode::{self, Encoding};
use crate::xml::Version;

/// Takes the place of a line that is not UTF-8, where bad lines are skipped. No JSON text can start with it.
pub const UNDECODABLE_LINE: &str = "\u{FFFF}";

#[derive(Clone, Copy)]
pub struct Decoding {
    pub encoding: Encoding,
    /// The code of the error for bytes that are not valid.
    pub code: &'static str,
    /// For XML, whose characters are checked and whose line ends are normalized.
    pub version: Option<Version>,
    /// Whether a line that is not valid gives [`UNDECODABLE_LINE`] and no error.
    pub marks_bad_lines: bool,
}

impl Decoding {
    /// That of a text which starts with `head`, and the length of its byte-order mark. A mark overrules the label.
    pub fn of_text(head: &[u8], label: Option<&str>) -> Option<(Decoding, usize)> {
        let label = label.filter(|_| Encoding::marked(head).is_none());
        let (encoding, mark) = decode::infer(head, label).ok()?;
        let code = if label.is_some() { "FOUT1190" } else { "FOUT1200" };
        Some((Decoding { encoding, code, version: None, marks_bad_lines: false }, mark))
    }

    pub fn decode(self, bytes: &[u8]) -> Result<Cow<'_, str>> {
        let text = match self.encoding.decode(bytes) {
            Err(_) if self.marks_bad_lines => return Ok(with_bad_lines_marked(bytes).into()),
            text => text.map_err(|error| error.recode(self.code))?,
        };
        let Some(version) = self.version else { return Ok(text) };
        Ok(match version.checked_lines(&text).map_err(|error| error.recode("FODC0006"))? {
            Cow::Owned(changed) => changed.into(),
            Cow::Borrowed(_) => text,
        })
    }

    /// The last offset in `bytes` that splits no character and no line end.
    ///
    /// In each encoding without states, an ASCII byte other than a digit is the last of its character.
    pub fn last_border(self, bytes: &[u8]) -> Option<usize> {
        if matches!(self.encoding, Encoding::Legacy(legacy) if legacy.is_stateful()) {
            return None;
        }
        let is_last = |code: u8| match code {
            _ if self.marks_bad_lines => code == b'\n',
            b'0'..=b'9' => self.encoding.is_unicode(),
            _ => code != b'\r',
        };
        let width = self.encoding.width();
        let index = bytes.chunks_exact(width).rposition(|unit| self.ascii(unit).is_some_and(is_last))?;
        Some((index + 1) * width)
    }

    /// The ASCII character that a code unit stands for, if it is one.
    pub fn ascii(self, unit: &[u8]) -> Option<u8> {
        let is_big_endian = matches!(self.encoding, Encoding::Utf16Be | Encoding::Utf32Be);
        let (low, high) = if is_big_endian { unit.split_last() } else { unit.split_first() }?;
        (low.is_ascii() && high.iter().all(|&byte| byte == 0)).then_some(*low)
    }
}

#[cold]
fn with_bad_lines_marked(bytes: &[u8]) -> String {
    let lines = bytes.split(|&byte| byte == b'\n').map(|line| str::from_utf8(line).unwrap_or(UNDECODABLE_LINE));
    Vec::from_iter(lines).join("\n")
}
