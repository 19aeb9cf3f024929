//! The grammar of JSON, read in a loop and passed to a [`Sink`].

use std::borrow::Cow;

use xq4_xdm::{Error, Result, bail, chars, err, limits};

use super::{Options, short_escape};
use crate::vector::{self, Block};
use crate::{decode, found, located};

#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    Array,
    Object,
}

impl Container {
    pub fn closer(self) -> u8 {
        if self == Container::Array { b']' } else { b'}' }
    }
}

/// Takes a JSON text piece by piece. A string without escapes arrives as a slice of that text.
pub trait Sink {
    fn open(&mut self, container: Container);
    fn close(&mut self, container: Container) -> Result<()>;
    fn key(&mut self, key: &str) -> Result<()>;
    fn string(&mut self, text: &str);
    fn number(&mut self, written: &str) -> Result<()>;
    fn boolean(&mut self, value: bool);
    fn null(&mut self);
}

pub struct Scanner<'a> {
    pub text: &'a str,
    pub at: usize,
    options: &'a Options<'a>,
    open: Vec<Container>,
    /// The last string that had to be rewritten.
    unescaped: String,
}

/// The bytes at which a string stops being a plain slice. 0xEF starts U+FFFE and U+FFFF.
#[inline(always)]
fn ends_plain_text(block: Block) -> Block {
    block.is(b'"') | block.is(b'\\') | block.is_at_most(b' ' - 1) | block.is(0xEF)
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, options: &'a Options) -> Result<Self> {
        if options.escape && options.fallback.is_some() {
            bail!(FOJS0005, "the option `fallback` cannot be used with `escape`");
        }
        Ok(Scanner { text: decode::without_mark(text), at: 0, options, open: Vec::new(), unescaped: String::new() })
    }

    pub fn document(mut self, sink: &mut impl Sink) -> Result<()> {
        self.value(sink).map_err(|error| self.locate(error))?;
        match self.peek() {
            None => Ok(()),
            Some(_) => Err(self.locate(self.expected("the end of the input after one value"))),
        }
    }

    /// Reads values to the end of the text.
    pub fn records(mut self, sink: &mut impl Sink) -> Result<()> {
        let is_one_line = !self.text.trim().contains('\n');
        while self.peek().is_some() {
            // RFC 7464 starts each value with U+001E, and files that were joined may each have had a byte-order mark.
            if self.eat_word("\u{1E}") || self.eat_word("\u{FEFF}") {
                continue;
            }
            self.value(sink).map_err(|error| self.locate(error))?;
            self.end_record(is_one_line)?;
        }
        Ok(())
    }

    /// Checks what follows one of several values.
    #[inline]
    pub fn end_record(&mut self, is_one_line: bool) -> Result<()> {
        let (end, is_closed) = (self.at, self.text[..self.at].ends_with(['}', ']', '"']));
        if !is_closed && self.peek().is_some() {
            // Among lines, `1 000` is more likely a damaged number than two.
            let gap = &self.text[end..self.at];
            if !gap.contains(['\n', '\r']) && (gap.is_empty() || !is_one_line) {
                return Err(self.locate(self.expected("the end of the line after a value")));
            }
        }
        Ok(())
    }

    pub fn locate(&self, error: Error) -> Error {
        located(error, None, self.text, self.at)
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        err!(FOJS0001, "expected {what}, found {}", found(&self.text[self.at..]))
    }

    #[inline(always)]
    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// Skips whitespace, and returns the byte after it.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match self.byte() {
                Some(byte @ b'!'..) => return Some(byte),
                Some(b' ' | b'\n' | b'\t' | b'\r') => self.at += 1,
                other => return other,
            }
        }
    }

    #[inline(always)]
    pub fn eat(&mut self, token: u8) -> bool {
        let is_next = self.peek() == Some(token);
        self.at += usize::from(is_next);
        is_next
    }

    #[inline]
    pub fn eat_word(&mut self, word: &str) -> bool {
        let is_next = self.text.as_bytes()[self.at..].starts_with(word.as_bytes());
        self.at += if is_next { word.len() } else { 0 };
        is_next
    }

    /// Reads one value with all that it contains.
    fn value(&mut self, sink: &mut impl Sink) -> Result<()> {
        loop {
            if self.open.last() == Some(&Container::Object) {
                self.key(sink)?;
            }
            match self.peek() {
                Some(b'"') => sink.string(self.string()?),
                Some(b'0'..=b'9' | b'-' | b'+') => sink.number(self.number()?)?,
                Some(opener @ (b'[' | b'{')) => {
                    if self.open.len() == self.options.limits.depth {
                        bail!(XPDY0130, "arrays and objects are nested more than {} deep", self.open.len());
                    }
                    limits::spend(4)?;
                    let container = if opener == b'[' { Container::Array } else { Container::Object };
                    self.at += 1;
                    self.open.push(container);
                    sink.open(container);
                    if self.peek() != Some(container.closer()) {
                        continue;
                    }
                }
                _ if self.eat_word("true") => sink.boolean(true),
                _ if self.eat_word("false") => sink.boolean(false),
                _ if self.eat_word("null") => sink.null(),
                _ => return Err(self.expected("a JSON value")),
            }
            loop {
                let Some(&container) = self.open.last() else { return Ok(()) };
                if self.eat(b',') && !(self.options.liberal && self.peek() == Some(container.closer())) {
                    break;
                }
                if self.peek() != Some(container.closer()) {
                    return Err(self.expected(if container == Container::Array { "`,` or `]`" } else { "`,` or `}`" }));
                }
                sink.close(container)?;
                self.at += 1;
                self.open.pop();
            }
        }
    }

    #[inline(always)]
    fn key(&mut self, sink: &mut impl Sink) -> Result<()> {
        let key = if self.peek() == Some(b'"') { self.string()? } else { self.unquoted_key()? };
        sink.key(key)?;
        if self.eat(b':') { Ok(()) } else { Err(self.expected("`:`")) }
    }

    #[cold]
    fn unquoted_key(&mut self) -> Result<&'a str> {
        let rest = &self.text[self.at..];
        let len = rest.find(|c| c != '$' && !chars::is_name_char(c)).unwrap_or(rest.len());
        if len == 0 || !self.options.liberal {
            return Err(self.expected("a key in double quotes"));
        }
        self.at += len;
        Ok(&rest[..len])
    }

    #[inline(always)]
    pub fn number(&mut self) -> Result<&'a str> {
        let start = self.at;
        self.at += usize::from(self.byte() == Some(b'-') || self.options.liberal && self.byte() == Some(b'+'));
        let has_leading_zero = self.byte() == Some(b'0');
        if self.digits()? > 1 && has_leading_zero && !self.options.liberal {
            self.at = start;
            bail!(FOJS0001, "a JSON number cannot have a leading zero");
        }
        if self.byte() == Some(b'.') {
            self.at += 1;
            self.digits()?;
        }
        if matches!(self.byte(), Some(b'e' | b'E')) {
            self.at += 1;
            self.at += usize::from(matches!(self.byte(), Some(b'+' | b'-')));
            self.digits()?;
        }
        Ok(&self.text[start..self.at])
    }

    #[inline(always)]
    fn digits(&mut self) -> Result<usize> {
        let count = self.text.as_bytes()[self.at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        if count == 0 { Err(self.expected("a digit")) } else { Ok(count) }
    }

    #[inline(always)]
    fn plain_text(&mut self) -> &'a str {
        let start = self.at;
        self.at = vector::find(self.text.as_bytes(), start, ends_plain_text);
        &self.text[start..self.at]
    }

    /// Checks a string of an input file, and keeps nothing of it.
    #[inline(always)]
    pub fn skip_string(&mut self) -> Result<()> {
        let (start, bytes) = (self.at, self.text.as_bytes());
        loop {
            self.at = vector::find(bytes, self.at + 1, ends_plain_text);
            match bytes[self.at..] {
                [b'"', ..] => {
                    self.at += 1;
                    return Ok(());
                }
                [b'\\', b'"' | b'\\' | b'/' | b'n' | b't' | b'r', ..] => self.at += 1,
                [0xEF, ..] => {}
                [b'\\', b'u', ..] if self.escape_sequence().is_ok_and(|code| char::from_u32(code).is_some()) => {
                    self.at -= 1;
                }
                _ => {
                    self.at = start;
                    return self.string().map(drop);
                }
            }
        }
    }

    #[inline(always)]
    pub fn string(&mut self) -> Result<&str> {
        self.at += 1;
        let plain = self.plain_text();
        if self.byte() != Some(b'"') || self.options.escape {
            return self.rewritten_string(plain);
        }
        self.at += 1;
        Ok(plain)
    }

    /// Reads the rest of a string that starts with `plain`.
    #[inline(never)]
    fn rewritten_string(&mut self, mut plain: &'a str) -> Result<&str> {
        self.unescaped.clear();
        loop {
            match self.options.escape {
                true => plain.chars().try_for_each(|c| self.push(c.into(), None))?,
                false => self.unescaped.push_str(plain),
            }
            let start = self.at;
            match self.text[start..].chars().next() {
                Some('"') => break,
                Some('\\') => {
                    let code = self.escape_sequence()?;
                    self.push(code, Some(&self.text[start..self.at]))?;
                }
                Some(c)
                    if c >= ' ' || self.options.liberal || self.options.keeps_controls && !matches!(c, '\n' | '\r') =>
                {
                    self.push(c.into(), None)?;
                    self.at += c.len_utf8();
                }
                _ => return Err(self.expected("more of the string or its closing `\"`")),
            }
            plain = self.plain_text();
        }
        self.at += 1;
        Ok(&self.unescaped)
    }

    /// The code point of the sequence at a backslash, or of the pair of surrogates there.
    fn escape_sequence(&mut self) -> Result<u32> {
        let text = self.text;
        let unit_at = |at: usize| {
            let digits = text.get(at..at + 6)?.strip_prefix("\\u")?;
            digits.chars().try_fold(0, |code, digit| Some(code << 4 | digit.to_digit(16)?))
        };
        let (code, len) = match (unit_at(self.at), text.as_bytes().get(self.at + 1)) {
            (Some(high @ 0xD800..0xDC00), _) if let Some(low @ 0xDC00..0xE000) = unit_at(self.at + 6) => {
                (0x10000 + ((high - 0xD800) << 10 | (low - 0xDC00)), 12)
            }
            (Some(code), _) => (code, 6),
            (_, Some(&same @ (b'"' | b'\\' | b'/'))) => (same.into(), 2),
            (_, Some(b'b')) => (0x8, 2),
            (_, Some(b't')) => (0x9, 2),
            (_, Some(b'n')) => (0xA, 2),
            (_, Some(b'f')) => (0xC, 2),
            (_, Some(b'r')) => (0xD, 2),
            _ => return Err(self.expected("a valid escape sequence")),
        };
        self.at += len;
        Ok(code)
    }

    /// Appends a code point, with the escape sequence that it was `written` as.
    fn push(&mut self, code: u32, written: Option<&'a str>) -> Result<()> {
        let c = char::from_u32(code);
        let escaped = || c.and_then(short_escape).map_or_else(|| format!("\\u{code:04X}").into(), Cow::from);
        let kept = c.filter(|&c| chars::is_xml_char(c) || self.options.keeps_controls);
        match (kept, self.options.escape, self.options.fallback) {
            (Some(c), escape, _) if !escape || !c.is_control() && c != '\\' => self.unescaped.push(c),
            (_, true, _) => self.unescaped.push_str(&escaped()),
            (_, _, Some(fallback)) => self.unescaped.push_str(&fallback(&written.map_or_else(escaped, Cow::from))?),
            _ => self.unescaped.push(char::REPLACEMENT_CHARACTER),
        }
        Ok(())
    }
}
