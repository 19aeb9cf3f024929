//! The tokens of expressions: symbols, names, numbers, strings and pragmas.

use std::borrow::Cow;

use xq4_xdm::chars;

use super::text::Syntax;
use super::{Kind, Lexer, Mode, Result, Token, span, token};
use crate::ast::{Name, NameTest, Number, NumberKind, Pragma};
use crate::{Language, SyntaxError};

impl<'a> Lexer<'a> {
    /// Reads the token that starts here.
    pub(super) fn terminal(&mut self) -> Result {
        let start = self.position;
        let xquery = self.language == Language::XQuery;
        let length = match [self.byte(), self.byte_at(start + 1), self.byte_at(start + 2)] {
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', _] => return self.number(),
            [quote @ (b'"' | b'\''), ..] => return self.string(quote),
            [b'`', ..] => return self.open_template(),
            [b'}', ..] => return self.close_brace(),
            [b'(', b'#', b' ' | b'\t' | b'\n' | b'\r'] if xquery => return self.pragma(),
            [b'<', ..] if xquery && self.direct_constructor()? => return Ok(()),
            [b'*', b':', _] if self.ncname_end(start + 2) > start + 2 => {
                self.position = self.ncname_end(start + 2);
                self.push_wildcard(NameTest::Local(&self.source[start + 2..self.position]), start);
                return Ok(());
            }
            [b'{', ..] => {
                self.modes.push(Mode::Braces);
                1
            }
            [b'=', b'!' | b'?', b'>'] | [b'+', b':', b'='] => 3,
            [b'!' | b'<' | b'>' | b':', b'=', _] | [b'=' | b'-', b'>', _] => 2,
            [first @ (b'<' | b'>' | b'|' | b'/' | b':' | b'.'), second, _] if first == second => 2,
            [b'(' | b')' | b'[' | b']' | b',' | b';' | b':' | b'$' | b'@' | b'#' | b'%' | b'?' | b'.', ..] => 1,
            [b'+' | b'-' | b'*' | b'/' | b'|' | b'!' | b'=' | b'<' | b'>' | b'~', ..] => 1,
            [0xC3, ..] if self.at("×") || self.at("÷") => 2,
            _ => return self.name_or_wildcard(),
        };
        self.push_symbol(length);
        Ok(())
    }

    fn close_brace(&mut self) -> Result {
        self.push_symbol(1);
        if matches!(self.modes.pop(), Some(Mode::Interpolation)) && !self.eat("`") {
            return Err(self.expected("a backtick to end the interpolation"));
        }
        Ok(())
    }

    fn push_wildcard(&mut self, test: NameTest<'a>, start: usize) {
        self.push(Kind::Wildcard(self.arena.alloc(test)), start);
    }

    fn name_or_wildcard(&mut self) -> Result {
        let start = self.position;
        let uri = self.braced_uri()?;
        if let Some(uri) = uri
            && self.eat("*")
        {
            self.push_wildcard(NameTest::Uri(uri), start);
            return Ok(());
        }
        let end = self.ncname_end(self.position);
        if end == self.position {
            let found = &self.source[self.here().range()];
            let code_point = found.chars().next().map_or(0, u32::from);
            return Err(SyntaxError::grammar(
                self.here(),
                format!("unexpected character `{found}` (U+{code_point:04X})"),
            ));
        }
        if uri.is_some() || (self.byte_at(end) == b':' && self.qname_end(start) > end) {
            let name = self.name(uri, start)?;
            self.push(Kind::Name(name), start);
            return Ok(());
        }
        self.position = end;
        let text = &self.source[start..end];
        if self.eat(":*") {
            self.push_wildcard(NameTest::Prefix(text, self.since(start)), start);
        } else {
            let operator = token::word_operator(text);
            self.tokens.push(Token { kind: Kind::Word, text, operator, span: self.since(start) });
        }
        Ok(())
    }

    /// Reads a lexical QName, the last part of the name that began at `start`.
    pub(super) fn name(&mut self, uri: Option<&'a str>, start: usize) -> Result<&'a Name<'a>> {
        let lexical = &self.source[self.position..self.qname_end(self.position)];
        if lexical.is_empty() {
            return Err(self.expected("a name"));
        }
        self.position += lexical.len();
        let (prefix, local) = lexical.split_once(':').unwrap_or(("", lexical));
        Ok(self.arena.alloc(Name { uri, prefix, local, span: self.since(start) }))
    }

    /// Reads `Q{uri}` if a name or `*` follows it. Otherwise `Q` is a name of its own.
    fn braced_uri(&mut self) -> Result<Option<&'a str>> {
        if !self.at("Q{") {
            return Ok(None);
        }
        let start = self.position + 2;
        let Some(length) = memchr::memchr2(b'{', b'}', &self.source.as_bytes()[start..]) else { return Ok(None) };
        let after = start + length + 1;
        if self.byte_at(after - 1) != b'}' || (self.byte_at(after) != b'*' && self.ncname_end(after) == after) {
            return Ok(None);
        }
        self.position = start;
        let uri = self.text(Syntax::BracedUri)?;
        self.position = after;
        Ok(Some(match chars::collapse(uri) {
            Cow::Borrowed(uri) => uri,
            Cow::Owned(uri) => self.arena.alloc_str(&uri),
        }))
    }

    fn number(&mut self) -> Result {
        let start = self.position;
        let radix = match [self.byte(), self.byte_at(start + 1), self.byte_at(start + 2)] {
            [b'0', b'x', digit] if digit.is_ascii_hexdigit() => 16,
            [b'0', b'b', b'0' | b'1'] => 2,
            _ => 10,
        };
        let first_digit = if radix == 10 { start } else { start + 2 };
        self.position = first_digit;
        self.digits(radix);
        let mut kind = NumberKind::Integer { radix };
        if radix == 10 && self.eat(".") {
            kind = NumberKind::Decimal;
            self.digits(10);
        }
        if radix == 10 && matches!(self.byte(), b'e' | b'E') {
            let exponent = self.position + if matches!(self.byte_at(self.position + 1), b'+' | b'-') { 2 } else { 1 };
            if self.byte_at(exponent).is_ascii_digit() {
                kind = NumberKind::Double;
                self.position = exponent;
                self.digits(10);
            }
        }
        let mut digits = &self.source[first_digit..self.position];
        if self.ncname_end(self.position) > self.position || matches!(self.byte(), b'.' | b'0'..=b'9') {
            let end = self.ncname_end(self.position).max(self.position + 1);
            let message = format!("`{}` is not a number; is a space missing?", &self.source[start..end]);
            return Err(SyntaxError::grammar(span(start, end), message));
        }
        if digits.contains('_') {
            digits = self.arena.alloc_str(&digits.replace('_', ""));
        }
        self.push(Kind::Number(Number { kind, digits }), start);
        Ok(())
    }

    /// Reads digits, with underscores only between them.
    fn digits(&mut self, radix: u32) {
        let mut at = self.position;
        while char::from(self.byte_at(at)).is_digit(radix) {
            at += 1;
            self.position = at;
            while self.byte_at(at) == b'_' {
                at += 1;
            }
        }
    }

    fn string(&mut self, quote: u8) -> Result {
        let start = self.position;
        self.position += 1;
        let value = self.text(Syntax::String(quote))?;
        if self.at_end() {
            return Err(SyntaxError::grammar(span(start, start + 1), "this string has no closing quote"));
        }
        self.position += 1;
        self.push(Kind::String(value), start);
        Ok(())
    }

    fn pragma(&mut self) -> Result {
        let start = self.position;
        self.position = self.space_end(start + 2);
        let name_start = self.position;
        let uri = self.braced_uri()?;
        let name = self.name(uri, name_start)?;
        if !self.skip_space() && !self.at("#)") {
            return Err(self.expected("whitespace or `#)` after the pragma's name"));
        }
        let Some(end) = self.find("#)") else {
            return Err(SyntaxError::grammar(span(start, start + 2), "this pragma has no closing `#)`"));
        };
        let contents = self.raw_text(end);
        self.position += 2;
        self.push(Kind::Pragma(self.arena.alloc(Pragma { name, contents })), start);
        Ok(())
    }
}
