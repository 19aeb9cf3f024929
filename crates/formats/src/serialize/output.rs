//! The last phases of serialization: line endings and encoding.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::{self, Write};

use xq4_xdm::{Error, Name, QName, Result, bail, chars, err, limits, ns};

use super::{Method, Parameters};
use crate::decode::Encoding;

const BUFFER_SIZE: usize = 64 * 1024;

pub struct Output<'a> {
    pub text: String,
    pub encoding: Encoding,
    /// Without one, all the text stays here.
    writer: Option<&'a mut dyn Write>,
    /// The length at which the run's limits are checked and the text goes to the writer.
    capacity: usize,
    line_ending: &'static str,
    /// Encoded bytes that wait for the writer: at first the byte-order mark, and later any that only end the text.
    bytes: Vec<u8>,
    /// The lowest character that the XML being written may refer to, apart from whitespace.
    lowest_reference: char,
    /// A character that was written although that XML forbids it. It fails the output before that goes on.
    forbidden: Option<char>,
}

impl<'a> Output<'a> {
    pub const BLOCK: usize = 32;

    pub fn new(parameters: &Parameters, writer: Option<&'a mut dyn Write>) -> Result<Self> {
        let label = &*parameters.encoding;
        let encoding = if label == "UTF-8" { Some(Encoding::Utf8) } else { Encoding::named(label) };
        let encoding = encoding.ok_or_else(|| err!(SESU0007, "the encoding `{label}` is not supported"))?;
        let has_order = || ["be", "le"].iter().any(|order| label.to_ascii_lowercase().ends_with(order));
        let needs_mark = || encoding.width() > 1 && !has_order();
        Ok(Output {
            text: String::new(),
            encoding,
            capacity: BUFFER_SIZE,
            writer,
            lowest_reference: match parameters.method {
                Method::Xml | Method::Xhtml if parameters.version.as_deref() == Some("1.1") => '\u{1}',
                Method::Xml | Method::Xhtml => ' ',
                _ => '\0',
            },
            forbidden: None,
            line_ending: parameters.line_ending,
            bytes: if parameters.byte_order_mark.unwrap_or_else(needs_mark) {
                encoding.mark().into()
            } else {
                Vec::new()
            },
        })
    }

    #[inline(always)]
    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
    }

    /// Pushes the first `len` bytes of `text`. A short part is copied as one whole block, which takes no call and no
    /// branch on its length.
    #[inline(always)]
    pub fn push_start(&mut self, text: &str, len: usize) {
        match text.get(..Output::BLOCK) {
            Some(block) if len <= Output::BLOCK => {
                let end = self.text.len() + len;
                self.text.push_str(block);
                self.text.truncate(end);
            }
            _ => self.push(&text[..len]),
        }
    }

    /// Makes room for about this many more bytes, if the text stays here.
    pub fn expect(&mut self, len: usize) {
        if self.writer.is_none() {
            let _ = self.text.try_reserve(len);
        }
    }

    pub fn push_all<const N: usize>(&mut self, parts: [&str; N]) {
        parts.into_iter().for_each(|part| self.push(part));
    }

    #[inline]
    pub fn push_name(&mut self, name: Name) {
        if !name.prefix.is_empty() {
            self.push_all([name.prefix, ":"]);
        }
        self.push(name.local);
    }

    pub fn push_reference(&mut self, c: char) {
        if c < self.lowest_reference && !chars::is_space(c) {
            self.forbidden.get_or_insert(c);
        }
        let _ = write!(self.text, "&#x{:X};", u32::from(c));
    }

    fn check_references(&self) -> Result<()> {
        let Some(code) = self.forbidden.map(u32::from) else { return Ok(()) };
        let other = if code == 0 { "" } else { ", or set the parameter `version` to 1.1" };
        bail!(SERE0006, "XML 1.0 cannot hold the character U+{code:04X}; remove it with `replace`{other}")
    }

    #[inline]
    pub fn drain_if_full(&mut self) -> Result<()> {
        if self.text.len() < self.capacity { Ok(()) } else { self.make_room() }
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        limits::grow(self.text.len(), self.text.len() - self.capacity + BUFFER_SIZE)?;
        self.drain()?;
        self.capacity = self.text.len() + BUFFER_SIZE;
        Ok(())
    }

    fn drain(&mut self) -> Result<()> {
        self.check_references()?;
        let Some(writer) = &mut self.writer else { return Ok(()) };
        let text = with_line_ending(&self.text, self.line_ending);
        if self.encoding == Encoding::Utf8 && self.bytes.is_empty() {
            writer.write_all(text.as_bytes()).map_err(write_error)?;
        } else {
            self.encoding.encode(&text, &mut self.bytes).map_err(|c| unencodable(c, self.encoding))?;
            let settled = self.bytes.len() - self.encoding.closing_len(&self.bytes);
            writer.write_all(&self.bytes[..settled]).map_err(write_error)?;
            self.bytes.drain(..settled);
        }
        self.text.clear();
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.drain()?;
        let Some(writer) = &mut self.writer else { return Ok(()) };
        writer.write_all(&std::mem::take(&mut self.bytes)).and_then(|()| writer.flush()).map_err(write_error)
    }

    pub fn into_string(self) -> Result<String> {
        self.check_references()?;
        if !self.encoding.is_unicode() {
            self.encoding.encode(&self.text, &mut Vec::new()).map_err(|c| unencodable(c, self.encoding))?;
        }
        Ok(match with_line_ending(&self.text, self.line_ending) {
            Cow::Owned(changed) => changed,
            Cow::Borrowed(_) => self.text,
        })
    }
}

fn with_line_ending<'t>(text: &'t str, line_ending: &str) -> Cow<'t, str> {
    if line_ending == "\n" { text.into() } else { text.replace('\n', line_ending).into() }
}

fn unencodable(c: char, encoding: Encoding) -> Error {
    err!(
        SERE0008,
        "{} has no `{c}` (U+{:04X}), and it cannot be escaped where it stands",
        encoding.name(),
        u32::from(c)
    )
}

const CLOSED_PIPE: &str = "the reader of the output has closed it";

fn write_error(error: io::Error) -> Error {
    let message = match error.kind() {
        io::ErrorKind::BrokenPipe => CLOSED_PIPE.to_owned(),
        _ => format!("cannot write the output: {error}"),
    };
    Error::new(QName::new("file", ns::FILE, "io-error"), message).fatal()
}

/// Whether a serializer failed because nobody reads its output any more.
pub fn is_closed_pipe(error: &Error) -> bool {
    error.is_fatal && error.message == CLOSED_PIPE
}
