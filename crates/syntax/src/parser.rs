//! Tokens to a syntax tree. Each rule of the grammar is a plain function, which combinators refer to through `custom`.
//!
//! A rule that fails notes what it expected, and the parser never reads behind the furthest failure: from there every
//! token looks like the end. So `choice`, `or_not` and `repeated` can try their alternatives on the next token but can
//! never parse anything twice, and the furthest failure is the error to report.

mod combinators;
mod constructors;
mod control;
mod flwor;
mod functions;
mod hints;
mod input;
mod module;
mod operators;
mod path;
mod pattern;
mod primary;
mod reserved;
mod types;
mod update;

use bumpalo::Bump;
use chumsky::Parser;
use chumsky::error::EmptyErr;
use chumsky::extra::{Full, SimpleState};
use chumsky::input::InputRef;
use chumsky::primitive::custom;

use crate::ast::Operation;
use crate::lexer::{self, Kind, Token};
use crate::{Language, SyntaxError};
pub use functions::signature;
use input::Tokens;
pub use module::{xpath_module, xquery_module};
pub use pattern::pattern;
pub use types::sequence_type;

type Stream<'a> = &'a [Token<'a>];
type Extra<'a> = Full<EmptyErr, SimpleState<State<'a>>, ()>;
type Input<'a, 'p> = InputRef<'a, 'p, Stream<'a>, Extra<'a>>;
/// The error is empty, so that trying an alternative is cheap. [`State`] has the details.
type Parsed<T> = Result<T, EmptyErr>;

/// A rule of the grammar.
pub trait Rule<'a, T>: Fn(&mut Input<'a, '_>) -> Parsed<T> + Copy {}

impl<'a, T, F: Fn(&mut Input<'a, '_>) -> Parsed<T> + Copy> Rule<'a, T> for F {}

pub struct State<'a> {
    arena: &'a Bump,
    tokens: Stream<'a>,
    language: Language,
    depth: u32,
    max_nesting: u32,
    has_methods: bool,
    reserved: reserved::Reserved,
    /// The operations of all the runs of binary operators that are still open, innermost last.
    operations: Vec<Operation<'a>>,
    /// The index of the furthest token at which a rule failed, or `usize::MAX` once there is an `error`.
    furthest: usize,
    /// What the last rule to fail there expected; the earlier ones were optional.
    expected: Expected,
    error: Option<SyntaxError>,
}

#[derive(Clone, Copy)]
enum Expected {
    Token(&'static str),
    Either(&'static str, &'static str),
    Phrase(&'static str),
}

impl State<'_> {
    /// Ends the parse with `error`, unless it has failed already.
    fn abort(&mut self, position: usize, error: SyntaxError) {
        if position >= self.furthest {
            self.furthest = usize::MAX;
            self.error = Some(error);
        }
    }

    fn into_error(self, source: &str, lexical: Option<SyntaxError>) -> SyntaxError {
        if let Some(error) = self.error {
            return error;
        }
        let at = self.furthest.min(self.tokens.len() - 1);
        let token = self.tokens[at];
        let found = match (token.kind, lexical) {
            (Kind::Invalid, Some(error)) => return error,
            (Kind::End, _) => "the end of the query".to_owned(),
            _ => format!("`{}`", excerpt(&source[token.span.range()])),
        };
        let message = match self.expected {
            Expected::Token(text) => format!("expected `{text}`, found {found}"),
            Expected::Either(first, second) => format!("expected `{first}` or `{second}`, found {found}"),
            Expected::Phrase(phrase) => format!("expected {phrase}, found {found}"),
        };
        let hint = hints::hint(self.tokens, at, self.expected).map(|hint| format!("; {hint}"));
        SyntaxError::grammar(token.span, message + hint.as_deref().unwrap_or(""))
    }
}

/// The start of `text`, short enough for a message.
fn excerpt(text: &str) -> String {
    let mut start: String = text.chars().take_while(|c| !matches!(c, '\n' | '\r')).take(40).collect();
    if start.len() < text.len() {
        start.push('…');
    }
    start
}

/// Parses the whole of `source` by `rule`.
pub fn run<'a, T>(
    arena: &'a Bump,
    source: &'a str,
    dialect: impl Into<crate::Dialect>,
    max_nesting: u32,
    rule: impl Rule<'a, T>,
) -> Result<&'a T, SyntaxError> {
    let dialect = dialect.into();
    let (tokens, lexical) = lexer::tokenize(arena, source, dialect);
    let mut state = SimpleState(State {
        arena,
        tokens,
        language: dialect.language,
        depth: 0,
        max_nesting,
        has_methods: false,
        reserved: reserved::Reserved::default(),
        operations: Vec::new(),
        furthest: 0,
        expected: Expected::Phrase("a query"),
        error: None,
    });
    let parsed = custom(rule).then_ignore(custom(end)).parse_with_state(tokens, &mut state).into_output();
    match parsed {
        Some(tree) => Ok(arena.alloc(tree)),
        None => Err(state.0.into_error(source, lexical)),
    }
}

fn end(input: &mut Input<'_, '_>) -> Parsed<()> {
    input.take("the end of the query", |token| matches!(token.kind, Kind::End).then_some(()))
}
