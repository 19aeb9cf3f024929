//! Text to tokens, by the longest-token rule. A stack of modes tracks constructors and templates, so nothing recurses.

mod markup;
mod terminals;
mod text;
mod token;

use bumpalo::Bump;
use smallvec::SmallVec;
use xq4_xdm::chars;

use crate::ast::Span;
use crate::{Language, SyntaxError};
pub use token::{Kind, Token};

type Result<T = ()> = std::result::Result<T, SyntaxError>;

/// The tokens of `source`. The last is `End`, or `Invalid` if there is an error: the parser reports that error only if
/// it finds no earlier one.
pub fn tokenize<'a>(
    arena: &'a Bump,
    source: &'a str,
    dialect: crate::Dialect,
) -> (&'a [Token<'a>], Option<SyntaxError>) {
    let mut lexer = Lexer {
        arena,
        source,
        language: dialect.language,
        is_xml_1_1: dialect.is_xml_1_1,
        position: if source.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len_utf8() } else { 0 },
        tokens: Vec::with_capacity((source.len() / 3 + 4).min(4096)),
        modes: SmallVec::new(),
        decoded: String::new(),
        verbatim: 0,
        instructions_can_end: true,
    };
    let error = check_source(source).and_then(|()| lexer.run()).err();
    lexer.push(if error.is_some() { Kind::Invalid } else { Kind::End }, lexer.position);
    (arena.alloc_slice_copy(&lexer.tokens), error)
}

const BYTE_ORDER_MARK: char = '\u{FEFF}';

fn check_source(source: &str) -> Result {
    if u32::try_from(source.len()).is_err() {
        return Err(SyntaxError::new("XPDY0130", Span::default(), "the query is longer than 4 GiB"));
    }
    // Only control characters, U+FFFE and U+FFFF are illegal. A scan without an early exit is vectorised.
    let suspect = |byte: u8| (byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r')) || byte == 0xEF;
    if source.bytes().fold(false, |found, byte| found | suspect(byte))
        && let Some((at, c)) = source.char_indices().find(|&(_, c)| !chars::is_xml_char(c))
    {
        let message = format!("the character U+{:04X} is not allowed in a query", u32::from(c));
        return Err(SyntaxError::grammar(span(at, at + c.len_utf8()), message));
    }
    Ok(())
}

fn span(start: usize, end: usize) -> Span {
    Span { start: start as u32, end: end as u32 }
}

/// What the lexer is inside of. Each span is that of the opening token.
#[derive(Clone, Copy)]
enum Mode {
    /// An expression between `{` and `}`.
    Braces,
    /// An expression between `` `{ `` and `` }` ``.
    Interpolation,
    StartTag(Span),
    AttributeValue(u8, Span),
    Content(Span),
    Template(Span),
    StringConstructor(Span),
}

struct Lexer<'a> {
    arena: &'a Bump,
    source: &'a str,
    language: Language,
    is_xml_1_1: bool,
    position: usize,
    tokens: Vec<Token<'a>>,
    modes: SmallVec<[Mode; 16]>,
    /// The text being read is `decoded` followed by the source from `verbatim` to `position`.
    decoded: String,
    verbatim: usize,
    /// False once a search for `?>` has failed, so that it is not repeated.
    instructions_can_end: bool,
}

impl<'a> Lexer<'a> {
    fn run(&mut self) -> Result {
        loop {
            match self.modes.last().copied() {
                None | Some(Mode::Braces | Mode::Interpolation) => {
                    self.skip_ignorable()?;
                    if self.at_end() {
                        return Ok(());
                    }
                    self.terminal()?;
                }
                Some(Mode::StartTag(open)) => self.start_tag(open)?,
                Some(Mode::AttributeValue(quote, open)) => self.attribute_value(quote, open)?,
                Some(Mode::Content(open)) => self.content(open)?,
                Some(Mode::Template(open)) => self.template(open)?,
                Some(Mode::StringConstructor(open)) => self.string_constructor(open)?,
            }
        }
    }

    fn skip_ignorable(&mut self) -> Result {
        self.skip_space();
        while self.at("(:") {
            let start = self.position;
            self.position += 2;
            let mut depth = 1u32;
            while depth > 0 {
                if self.eat("(:") {
                    depth += 1;
                } else if self.eat(":)") {
                    depth -= 1;
                } else if self.at_end() {
                    return Err(SyntaxError::grammar(span(start, start + 2), "this comment has no closing `:)`"));
                } else {
                    self.position += 1;
                }
            }
            self.skip_space();
        }
        Ok(())
    }

    /// Returns whether there was any whitespace.
    fn skip_space(&mut self) -> bool {
        let start = self.position;
        self.position = self.space_end(start);
        self.position > start
    }

    fn space_end(&self, mut at: usize) -> usize {
        while chars::is_space(self.byte_at(at).into()) {
            at += 1;
        }
        at
    }

    /// The end of the NCName that starts at `start`, or `start` if none does.
    fn ncname_end(&self, start: usize) -> usize {
        let mut at = start;
        if matches!(self.byte_at(at), b'0'..=b'9' | b'-' | b'.') {
            return start;
        }
        while matches!(self.byte_at(at), b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'-' | b'.') {
            at += 1;
        }
        if self.byte_at(at).is_ascii() {
            return at;
        }
        let rest = &self.source[at..];
        if at == start && !rest.starts_with(chars::is_name_start) {
            return start;
        }
        at + rest.find(|c| !chars::is_name_char(c)).unwrap_or(rest.len())
    }

    /// The end of the lexical QName that starts at `start`, or `start` if none does.
    fn qname_end(&self, start: usize) -> usize {
        let end = self.ncname_end(start);
        if end > start && self.byte_at(end) == b':' {
            let local_end = self.ncname_end(end + 1);
            if local_end > end + 1 {
                return local_end;
            }
        }
        end
    }

    /// Zero past the end; the source itself has no NUL.
    fn byte_at(&self, at: usize) -> u8 {
        self.source.as_bytes().get(at).copied().unwrap_or(0)
    }

    fn byte(&self) -> u8 {
        self.byte_at(self.position)
    }

    fn at_end(&self) -> bool {
        self.position >= self.source.len()
    }

    #[inline]
    fn at(&self, text: &str) -> bool {
        self.source.as_bytes()[self.position..].starts_with(text.as_bytes())
    }

    #[inline]
    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.position += text.len();
        }
        found
    }

    /// Where `text` next occurs.
    fn find(&self, text: &str) -> Option<usize> {
        self.source[self.position..].find(text).map(|offset| self.position + offset)
    }

    fn since(&self, start: usize) -> Span {
        span(start, self.position)
    }

    fn push(&mut self, kind: Kind<'a>, start: usize) {
        self.tokens.push(Token { kind, text: "", operator: None, span: self.since(start) });
    }

    fn push_symbol(&mut self, length: usize) {
        let start = self.position;
        self.position += length;
        let text = &self.source[start..self.position];
        let operator = token::symbol_operator(text);
        self.tokens.push(Token { kind: Kind::Symbol, text, operator, span: self.since(start) });
    }

    /// The span of the next character.
    fn here(&self) -> Span {
        let length = self.source[self.position..].chars().next().map_or(0, char::len_utf8);
        span(self.position, self.position + length)
    }

    #[cold]
    fn expected(&self, what: &str) -> SyntaxError {
        let message = match &self.source[self.here().range()] {
            "" => format!("expected {what}, found the end of the query"),
            found if chars::trim(found).is_empty() => format!("expected {what}, found whitespace"),
            found => format!("expected {what}, found `{found}`"),
        };
        SyntaxError::grammar(self.here(), message)
    }
}
