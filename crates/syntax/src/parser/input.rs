//! What a rule can do with its input, beyond what chumsky offers.

use chumsky::error::EmptyErr;

use super::{Expected, Input, Parsed};
use crate::ast::{Expr, ExprKind, Span};
use crate::lexer::{Kind, Token};
use crate::{Language, SyntaxError};

/// What a rule sees behind the furthest failure and past the end.
static NOTHING: Token<'static> =
    Token { kind: Kind::Invalid, text: "", operator: None, span: Span { start: 0, end: 0 } };

pub(super) trait Tokens<'a>: Sized {
    fn position(&self) -> usize;

    fn shared(&mut self) -> &mut super::State<'a>;

    /// Takes the next token.
    fn advance(&mut self) -> &'a Token<'a>;

    /// The token that comes `distance` after the next one.
    #[inline]
    fn ahead(&mut self, distance: usize) -> &'a Token<'a> {
        let position = self.position();
        let state = self.shared();
        if position < state.furthest { &NOTHING } else { state.tokens.get(position + distance).unwrap_or(&NOTHING) }
    }

    #[inline]
    fn token(&mut self) -> &'a Token<'a> {
        self.ahead(0)
    }

    /// Whether the next token is this keyword or symbol.
    #[inline]
    fn at(&mut self, text: &str) -> bool {
        self.token().text == text
    }

    /// Takes the next token if it is this keyword or symbol.
    #[inline]
    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.advance();
        }
        found
    }

    #[inline]
    fn expect(&mut self, text: &'static str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.fail(Expected::Token(text)) }
    }

    /// Takes one of two keywords, and returns whether it was the first.
    fn either(&mut self, first: &'static str, second: &'static str) -> Parsed<bool> {
        let is_first = self.eat(first);
        if is_first || self.eat(second) { Ok(is_first) } else { self.fail(Expected::Either(first, second)) }
    }

    /// Takes the next token if `select` makes something of it.
    #[inline]
    fn take<T>(&mut self, what: &'static str, select: impl FnOnce(&'a Token<'a>) -> Option<T>) -> Parsed<T> {
        let Some(value) = select(self.token()) else { return self.expected(what) };
        self.advance();
        Ok(value)
    }

    #[inline]
    fn expected<T>(&mut self, what: &'static str) -> Parsed<T> {
        self.fail(Expected::Phrase(what))
    }

    #[inline]
    fn fail<T>(&mut self, expected: Expected) -> Parsed<T> {
        let position = self.position();
        let state = self.shared();
        if position >= state.furthest {
            (state.furthest, state.expected) = (position, expected);
        }
        Err(EmptyErr::default())
    }

    /// Ends the parse with `error`.
    fn abort<T>(&mut self, error: SyntaxError) -> Parsed<T> {
        let position = self.position();
        self.shared().abort(position, error);
        Err(EmptyErr::default())
    }

    /// Ends the parse with XPST0003.
    fn reject<T>(&mut self, span: Span, message: impl Into<String>) -> Parsed<T> {
        self.abort(SyntaxError::grammar(span, message))
    }

    fn is_xquery(&mut self) -> bool {
        self.shared().language == Language::XQuery
    }

    /// Rejects the construct that starts here if the language is XPath.
    fn require_xquery(&mut self, construct: &str) -> Parsed<()> {
        let span = self.token().span;
        if self.is_xquery() { Ok(()) } else { self.reject(span, format!("{construct} is XQuery, not XPath")) }
    }

    /// Runs a rule through which the grammar recurses.
    #[inline]
    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let (depth, limit) = (self.shared().depth, self.shared().max_nesting);
        if depth > limit {
            let span = self.token().span;
            let message = format!("the query is nested more than {limit} levels deep");
            return self.abort(SyntaxError::new("XPDY0130", span, message));
        }
        self.shared().depth += 1;
        let parsed = xq4_xdm::deep(|| rule(self));
        self.shared().depth = depth;
        parsed
    }

    /// From `start` to the end of the last token taken.
    #[inline]
    fn since(&mut self, start: Span) -> Span {
        let last = self.position().saturating_sub(1);
        start.to(self.shared().tokens[last].span)
    }

    /// The expression that began at `start` and ends with the last token taken.
    #[inline]
    fn expr(&mut self, start: Span, kind: ExprKind<'a>) -> Expr<'a> {
        Expr { kind, span: self.since(start) }
    }

    #[inline]
    fn alloc<T>(&mut self, node: T) -> &'a T {
        self.shared().arena.alloc(node)
    }

    #[inline]
    fn alloc_slice<T: Copy>(&mut self, nodes: &[T]) -> &'a [T] {
        self.shared().arena.alloc_slice_copy(nodes)
    }
}

impl<'a> Tokens<'a> for Input<'a, '_> {
    #[inline]
    fn position(&self) -> usize {
        *self.cursor().inner()
    }

    #[inline]
    fn shared(&mut self) -> &mut super::State<'a> {
        self.state()
    }

    #[inline]
    fn advance(&mut self) -> &'a Token<'a> {
        self.next_ref().unwrap_or(&NOTHING)
    }
}
