//! Literal text: line ends, references and doubled delimiters. Text that has none is borrowed, not copied.

use xq4_xdm::chars;

use super::{Lexer, Result, span};
use crate::{Language, SyntaxError};

/// Where a run of text stands, which decides what is special in it. The byte is the delimiting quote.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    String(u8),
    BracedUri,
    Template,
    Attribute(u8),
    Content,
}

impl Syntax {
    /// Whether `byte` ends the text, unless it is doubled.
    fn is_delimiter(self, byte: u8) -> bool {
        let brace = matches!(byte, b'{' | b'}');
        match self {
            Syntax::String(quote) => byte == quote,
            Syntax::Template => brace || byte == b'`',
            Syntax::Attribute(quote) => brace || byte == quote,
            Syntax::Content | Syntax::BracedUri => brace,
        }
    }
}

impl<'a> Lexer<'a> {
    /// Reads text up to a delimiter, a tag or the end of the source.
    pub(super) fn text(&mut self, syntax: Syntax) -> Result<&'a str> {
        let attribute = matches!(syntax, Syntax::Attribute(_));
        let references = self.language == Language::XQuery && syntax != Syntax::Template;
        self.begin_text();
        loop {
            match self.byte() {
                0 => break,
                // In XPath, line ends are the host's business.
                b'\r' if self.language == Language::XQuery => self.line_end(if attribute { " " } else { "\n" }),
                b'\n' | b'\t' if attribute => self.replace(1, " "),
                b'&' if references => self.reference()?,
                b'<' if syntax == Syntax::Content && self.at("<![CDATA[") => self.cdata()?,
                b'<' if syntax == Syntax::Content || attribute => break,
                byte @ (b'{' | b'}' | b'"' | b'\'' | b'`') if syntax.is_delimiter(byte) => {
                    if self.byte_at(self.position + 1) != byte {
                        break;
                    }
                    self.position += 1;
                    self.replace(1, "");
                }
                _ => self.position += 1,
            }
        }
        Ok(self.end_text())
    }

    /// Reads text up to `end` in which only line ends are special.
    pub(super) fn raw_text(&mut self, end: usize) -> &'a str {
        self.begin_text();
        self.continue_raw(end);
        self.end_text()
    }

    fn continue_raw(&mut self, end: usize) {
        while let Some(offset) = memchr::memchr(b'\r', &self.source.as_bytes()[self.position..end]) {
            self.position += offset;
            self.line_end("\n");
        }
        self.position = end;
    }

    fn cdata(&mut self) -> Result {
        let start = self.position;
        self.replace("<![CDATA[".len(), "");
        let Some(end) = self.find("]]>") else {
            return Err(SyntaxError::grammar(self.since(start), "this CDATA section has no closing `]]>`"));
        };
        self.continue_raw(end);
        self.replace("]]>".len(), "");
        Ok(())
    }

    fn reference(&mut self) -> Result {
        let start = self.position;
        let rest = &self.source[start + 1..];
        let body = &rest[..rest.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'#').count()];
        let terminated = self.byte_at(start + 1 + body.len()) == b';';
        let whole = span(start, start + 1 + body.len() + usize::from(terminated));
        let malformed = || {
            let message = "`&` must start `&lt;`, `&gt;`, `&amp;`, `&quot;`, `&apos;` or a character reference";
            SyntaxError::grammar(whole, message)
        };
        let character = match body {
            _ if !terminated => return Err(malformed()),
            "lt" => '<',
            "gt" => '>',
            "amp" => '&',
            "quot" => '"',
            "apos" => '\'',
            _ => {
                let number = body.strip_prefix('#').ok_or_else(malformed)?;
                let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
                if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
                    return Err(malformed());
                }
                let character = u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
                character.filter(|&c| chars::is_char_of(c, self.is_xml_1_1)).ok_or_else(|| {
                    let version = if self.is_xml_1_1 { "1.1" } else { "1.0" };
                    SyntaxError::new("XQST0090", whole, format!("`&{body};` is not a character of XML {version}"))
                })?
            }
        };
        self.replace(body.len() + 2, character.encode_utf8(&mut [0; 4]));
        Ok(())
    }

    fn line_end(&mut self, replacement: &str) {
        self.replace(if self.at("\r\n") { 2 } else { 1 }, replacement);
    }

    fn begin_text(&mut self) {
        self.decoded.clear();
        self.verbatim = self.position;
    }

    /// Puts `replacement` in the place of the next `length` bytes.
    fn replace(&mut self, length: usize, replacement: &str) {
        self.decoded.push_str(&self.source[self.verbatim..self.position]);
        self.decoded.push_str(replacement);
        self.position += length;
        self.verbatim = self.position;
    }

    fn end_text(&mut self) -> &'a str {
        let tail = &self.source[self.verbatim..self.position];
        if self.decoded.is_empty() {
            return tail;
        }
        self.decoded.push_str(tail);
        self.arena.alloc_str(&self.decoded)
    }
}
