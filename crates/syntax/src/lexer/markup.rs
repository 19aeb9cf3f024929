//! The tokens that hold expressions: direct constructors, string templates and string constructors.

use xq4_xdm::chars;

use super::text::Syntax;
use super::{Kind, Lexer, Mode, Result, span};
use crate::ast::{Name, Span};
use crate::{Language, SyntaxError};

impl<'a> Lexer<'a> {
    /// At a `<` in an expression: starts a direct constructor, or returns false if the `<` is an operator.
    pub(super) fn direct_constructor(&mut self) -> Result<bool> {
        match self.byte_at(self.position + 1) {
            b'!' => self.comment()?,
            b'?' => return Ok(self.instruction()),
            _ if self.looks_like_start_tag() => self.open_element()?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Whether `<name>`, `<name/>` or `<name attribute=` starts here.
    fn looks_like_start_tag(&self) -> bool {
        let name_end = self.qname_end(self.position + 1);
        if name_end == self.position + 1 {
            return false;
        }
        let next = self.space_end(name_end);
        let attribute_end = self.qname_end(next);
        matches!([self.byte_at(next), self.byte_at(next + 1)], [b'>', _] | [b'/', b'>'])
            || (attribute_end > next && self.byte_at(self.space_end(attribute_end)) == b'=')
    }

    fn open_element(&mut self) -> Result {
        let start = self.position;
        self.position += 1;
        let name = self.name(None, self.position)?;
        self.push(Kind::Element(name), start);
        self.modes.push(Mode::StartTag(name.span));
        Ok(())
    }

    /// Reads the next attribute's name and opening quote, or the end of the tag.
    pub(super) fn start_tag(&mut self, element: Span) -> Result {
        let spaced = self.skip_space();
        let start = self.position;
        if self.eat("/>") {
            self.close(start);
        } else if self.eat(">") {
            self.modes.pop();
            self.modes.push(Mode::Content(element));
        } else if self.ncname_end(start) == start {
            return Err(self.expected("an attribute, `>` or `/>`"));
        } else if !spaced {
            return Err(self.expected("whitespace before the attribute"));
        } else {
            let name = self.name(None, start)?;
            self.skip_space();
            if !self.eat("=") {
                return Err(self.expected("`=`"));
            }
            self.skip_space();
            let quote @ (b'"' | b'\'') = self.byte() else { return Err(self.expected("a value in quotes")) };
            self.modes.push(Mode::AttributeValue(quote, self.here()));
            self.position += 1;
            self.push(Kind::Attribute(name), start);
        }
        Ok(())
    }

    pub(super) fn attribute_value(&mut self, quote: u8, open: Span) -> Result {
        self.push_text(Syntax::Attribute(quote))?;
        match self.byte() {
            0 => Err(SyntaxError::grammar(open, "this attribute value has no closing quote")),
            b'<' => Err(SyntaxError::grammar(self.here(), "write `&lt;` for `<` in an attribute value")),
            _ => self.delimiter(),
        }
    }

    pub(super) fn content(&mut self, element: Span) -> Result {
        self.push_text(Syntax::Content)?;
        match [self.byte(), self.byte_at(self.position + 1)] {
            [0, _] => {
                let name = &self.source[element.range()];
                Err(SyntaxError::grammar(element, format!("this element has no end tag `</{name}>`")))
            }
            [b'<', b'/'] => self.end_tag(element),
            [b'<', b'!'] => self.comment(),
            [b'<', b'?'] if self.instruction() => Ok(()),
            [b'<', b'?'] => Err(SyntaxError::grammar(
                span(self.position, self.position + 2),
                "a processing instruction is `<?target content?>`, with an NCName other than `xml` as its target",
            )),
            [b'<', _] => self.open_element(),
            _ => self.delimiter(),
        }
    }

    fn end_tag(&mut self, element: Span) -> Result {
        let start = self.position;
        self.position += 2;
        let name = self.name(None, self.position)?;
        self.skip_space();
        if !self.eat(">") {
            return Err(self.expected("`>`"));
        }
        let opened = &self.source[element.range()];
        if opened != &self.source[name.span.range()] {
            let message = format!("expected `</{opened}>`, found `</{name}>`");
            return Err(SyntaxError::new("XQST0118", self.since(start), message));
        }
        self.close(start);
        Ok(())
    }

    fn comment(&mut self) -> Result {
        let start = self.position;
        if !self.eat("<!--") {
            return Err(SyntaxError::grammar(span(start, start + 2), "`<!` here must start a comment, `<!--`"));
        }
        let Some(end) = self.find("--") else {
            return Err(SyntaxError::grammar(self.since(start), "this comment has no closing `-->`"));
        };
        let content = self.raw_text(end);
        if !self.eat("-->") {
            return Err(SyntaxError::grammar(span(end, end + 2), "a comment cannot contain `--`"));
        }
        self.push(Kind::Comment(content), start);
        Ok(())
    }

    /// Reads a processing instruction if a whole one starts here.
    fn instruction(&mut self) -> bool {
        let start = self.position;
        let target_end = self.ncname_end(start + 2);
        let content_start = self.space_end(target_end);
        if self.source[start + 2..target_end].eq_ignore_ascii_case("xml")
            || !self.instructions_can_end
            || target_end == start + 2
            || (content_start == target_end && !self.source[target_end..].starts_with("?>"))
        {
            return false;
        }
        let Some(end) = self.find("?>") else {
            self.instructions_can_end = false;
            return false;
        };
        let target = self.arena.alloc(Name {
            uri: None,
            prefix: "",
            local: &self.source[start + 2..target_end],
            span: span(start + 2, target_end),
        });
        self.position = content_start;
        let content = self.raw_text(end);
        self.position += 2;
        self.push(Kind::Instruction(target, self.arena.alloc(content)), start);
        true
    }

    pub(super) fn open_template(&mut self) -> Result {
        let start = self.position;
        if !self.eat("``[") {
            self.position += 1;
            self.modes.push(Mode::Template(self.since(start)));
        } else if self.language == Language::XQuery {
            self.modes.push(Mode::StringConstructor(self.since(start)));
        } else {
            return Err(SyntaxError::grammar(self.since(start), "string constructors are XQuery, not XPath"));
        }
        self.push(Kind::Template, start);
        Ok(())
    }

    pub(super) fn template(&mut self, open: Span) -> Result {
        self.push_text(Syntax::Template)?;
        if self.at_end() {
            return Err(SyntaxError::grammar(open, "this string template has no closing backtick"));
        }
        self.delimiter()
    }

    pub(super) fn string_constructor(&mut self, open: Span) -> Result {
        let start = self.position;
        while !self.at("`{") && !self.at("]``") {
            if self.at_end() {
                return Err(SyntaxError::grammar(open, "this string constructor is never closed"));
            }
            self.position += 1;
        }
        let end = std::mem::replace(&mut self.position, start);
        if end > start {
            let text = self.raw_text(end);
            self.push(Kind::Text(text), start);
        }
        if self.eat("]``") {
            self.close(end);
        } else {
            self.position += 1;
            self.push_symbol(1);
            self.modes.push(Mode::Interpolation);
        }
        Ok(())
    }

    fn push_text(&mut self, syntax: Syntax) -> Result {
        let start = self.position;
        let text = self.text(syntax)?;
        if !text.is_empty() {
            let boundary = syntax == Syntax::Content && self.source[start..self.position].chars().all(chars::is_space);
            self.push(if boundary { Kind::BoundarySpace(text) } else { Kind::Text(text) }, start);
        }
        Ok(())
    }

    /// Reads the brace or the closing quote at which a run of text stopped.
    fn delimiter(&mut self) -> Result {
        match self.byte() {
            b'}' => return Err(SyntaxError::grammar(self.here(), "this `}` closes nothing; write `}}` for a brace")),
            b'{' => {
                self.push_symbol(1);
                self.modes.push(Mode::Braces);
            }
            _ => {
                self.position += 1;
                self.close(self.position - 1);
            }
        }
        Ok(())
    }

    fn close(&mut self, start: usize) {
        self.modes.pop();
        self.push(Kind::Close, start);
    }
}
