//! The clauses of FLWOR expressions.

use super::{Expr, Name, SequenceType, Span, Variable};

/// One clause. A `for` or `let` with several bindings has become one clause for each.
#[derive(Clone, Copy, Debug)]
pub struct Clause<'a> {
    pub kind: ClauseKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ClauseKind<'a> {
    For {
        binding: ForBinding<'a>,
        position: Option<&'a Name<'a>>,
        source: &'a Expr<'a>,
    },
    Let {
        variable: Variable<'a>,
        value: &'a Expr<'a>,
    },
    /// `let $($a, $b) as ty := value`, and the same with square or curly brackets.
    Destructure {
        shape: Shape,
        variables: &'a [Variable<'a>],
        ty: Option<&'a SequenceType<'a>>,
        value: &'a Expr<'a>,
    },
    Window(&'a Window<'a>),
    Where(&'a Expr<'a>),
    While(&'a Expr<'a>),
    Trace(&'a Expr<'a>),
    Count(&'a Name<'a>),
    GroupBy(&'a [GroupingKey<'a>]),
    OrderBy {
        stable: bool,
        keys: &'a [OrderKey<'a>],
    },
}

#[derive(Clone, Copy, Debug)]
pub enum ForBinding<'a> {
    Item {
        variable: Variable<'a>,
        allowing_empty: bool,
    },
    Member(Variable<'a>),
    /// At least one of the two is present.
    Entry {
        key: Option<Variable<'a>>,
        value: Option<Variable<'a>>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Sequence,
    Array,
    Map,
}

#[derive(Clone, Copy, Debug)]
pub struct Window<'a> {
    /// Otherwise tumbling. A sliding window always has an `end`.
    pub sliding: bool,
    pub variable: Variable<'a>,
    pub source: Expr<'a>,
    pub start: Option<WindowCondition<'a>>,
    pub end: Option<WindowCondition<'a>>,
    /// `only end`
    pub only_end: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct WindowCondition<'a> {
    pub current: Option<&'a Name<'a>>,
    pub position: Option<&'a Name<'a>>,
    pub previous: Option<&'a Name<'a>>,
    pub next: Option<&'a Name<'a>>,
    pub when: Option<Expr<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct GroupingKey<'a> {
    /// It has a type only if there is a value.
    pub variable: Variable<'a>,
    pub value: Option<Expr<'a>>,
    pub collation: Option<&'a str>,
}

#[derive(Clone, Copy, Debug)]
pub struct OrderKey<'a> {
    pub value: Expr<'a>,
    pub descending: bool,
    /// `None` leaves it to the prolog.
    pub empty_greatest: Option<bool>,
    pub collation: Option<&'a str>,
}
