//! The patterns of XSLT.

use super::{Constant, Expr, ItemType, Occurrence, Span};

#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    pub kind: PatternKind<'a>,
    pub predicates: &'a [Expr<'a>],
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum PatternKind<'a> {
    /// `.`
    Any,
    /// `~type`
    Type(&'a ItemType<'a>),
    /// A pattern for XML nodes, as the expression that it looks like. Not every expression is one, which is for the
    /// compiler to check.
    Path(&'a Expr<'a>),
    /// `{ key: value, key }`, which `is_open` if it ends in `*`.
    Map { entries: &'a [(Constant<'a>, Option<SequencePattern<'a>>)], is_open: bool },
    /// `array(members)`
    Array(&'a SequencePattern<'a>),
    /// `jnode(key, value)`, with no key for `*`.
    JNode(Option<&'a Constant<'a>>, &'a SequencePattern<'a>),
}

/// `empty-sequence()` has no pattern.
#[derive(Clone, Copy, Debug)]
pub struct SequencePattern<'a> {
    pub item: Option<&'a Pattern<'a>>,
    pub occurrence: Occurrence,
}
