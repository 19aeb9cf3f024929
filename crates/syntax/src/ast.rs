//! The syntax tree. Every node is `Copy` and borrows from the arena and the query text.
//!
//! What holds throughout:
//! - Text is decoded: line ends are normalised, and references and doubled delimiters are replaced.
//! - Names are lexical; the compiler resolves them.
//! - Parentheses leave no node. They show in the shape alone: `(a/b)/c` is a path whose first step is a path, and
//!   `(a)[1]` is a [`ExprKind::Postfix`] where `a[1]` is a [`Step`] with a predicate.
//! - Repetition is a slice, so the tree is only as deep as the query is nested.

mod expr;
mod flwor;
mod module;
mod pattern;
mod types;
mod update;

use std::fmt;

pub use expr::*;
pub use flwor::*;
pub use module::*;
pub use pattern::*;
pub use types::*;
pub use update::*;

/// A range of bytes in the query text as it was given, before line ends were normalised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A name as written: `local`, `prefix:local`, `Q{uri}local` or `Q{uri}prefix:local`.
#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    /// The braced URI with its whitespace collapsed. When it is present the prefix needs no binding.
    pub uri: Option<&'a str>,
    /// Empty if there is none.
    pub prefix: &'a str,
    pub local: &'a str,
    pub span: Span,
}

impl Name<'_> {
    /// Whether this is a bare NCName, to which a default namespace may apply.
    pub fn is_ncname(&self) -> bool {
        self.uri.is_none() && self.prefix.is_empty()
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(uri) = self.uri {
            write!(f, "Q{{{uri}}}")?;
        }
        if !self.prefix.is_empty() {
            write!(f, "{}:", self.prefix)?;
        }
        f.write_str(self.local)
    }
}

/// A name or a wildcard.
#[derive(Clone, Copy, Debug)]
pub enum NameTest<'a> {
    Name(&'a Name<'a>),
    /// `*`
    Any,
    /// `prefix:*`
    Prefix(&'a str, Span),
    /// `Q{uri}*`
    Uri(&'a str),
    /// `*:local`
    Local(&'a str),
}

/// An unsigned numeric literal.
#[derive(Clone, Copy, Debug)]
pub struct Number<'a> {
    pub kind: NumberKind,
    /// The literal without underscores, `0x` or `0b`. It keeps its point and exponent.
    pub digits: &'a str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberKind {
    /// The radix is 2, 10 or 16.
    Integer {
        radix: u32,
    },
    Decimal,
    Double,
}

/// A value in an annotation or in `jnode(...)`.
#[derive(Clone, Copy, Debug)]
pub enum Constant<'a> {
    String(&'a str),
    Number { negative: bool, number: Number<'a> },
    QName(&'a Name<'a>),
    Boolean(bool),
}

/// `%name(values)`
#[derive(Clone, Copy, Debug)]
pub struct Annotation<'a> {
    pub name: &'a Name<'a>,
    pub values: &'a [Constant<'a>],
}

/// `$name as type`, where a variable or parameter is introduced.
#[derive(Clone, Copy, Debug)]
pub struct Variable<'a> {
    pub name: &'a Name<'a>,
    pub ty: Option<&'a SequenceType<'a>>,
}
