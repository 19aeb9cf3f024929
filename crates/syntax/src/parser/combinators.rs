//! The shapes that recur in the grammar, as chumsky parsers.

use chumsky::prelude::*;
use smallvec::SmallVec;

use super::{Extra, Input, Rule, Stream, Tokens};

/// A chumsky parser over tokens.
pub trait Grammar<'a, T>: Parser<'a, Stream<'a>, T, Extra<'a>> {}

impl<'a, T, P: Parser<'a, Stream<'a>, T, Extra<'a>>> Grammar<'a, T> for P {}

/// Nodes on their way into the arena.
pub type Nodes<T> = SmallVec<[T; 4]>;

/// A keyword or a symbol.
#[inline]
pub fn token<'a>(text: &'static str) -> impl Grammar<'a, ()> + Copy {
    custom(move |input: &mut Input<'a, '_>| input.expect(text))
}

/// What `rule` parses, moved to the arena.
#[inline]
pub fn boxed<'a, T: 'a>(rule: impl Rule<'a, T>) -> impl Rule<'a, &'a T> {
    move |input: &mut Input<'a, '_>| rule(input).map(|node| input.alloc(node))
}

/// `keyword rule`
#[inline]
pub fn after<'a, T>(keyword: &'static str, rule: impl Rule<'a, T>) -> impl Grammar<'a, T> + Copy {
    token(keyword).ignore_then(custom(rule))
}

/// `open inner close`
#[inline]
pub fn between<'a, T>(open: &'static str, inner: impl Grammar<'a, T>, close: &'static str) -> impl Grammar<'a, T> {
    inner.delimited_by(token(open), token(close))
}

/// All that `items` parses, as a slice in the arena.
#[inline]
pub fn slice<'a, T: Copy + 'a>(items: impl IterParser<'a, Stream<'a>, T, Extra<'a>>) -> impl Grammar<'a, &'a [T]> {
    items.collect::<Nodes<T>>().map_with(|nodes, extra| &*extra.state().arena.alloc_slice_copy(&nodes))
}

/// `rule ++ separator`
#[inline]
pub fn separated<'a, T: Copy + 'a>(rule: impl Rule<'a, T>, separator: &'static str) -> impl Grammar<'a, &'a [T]> {
    slice(custom(rule).separated_by(token(separator)).at_least(1))
}

/// `open (rule ** ",") close`
#[inline]
pub fn list<'a, T: Copy + 'a>(
    open: &'static str,
    rule: impl Rule<'a, T>,
    close: &'static str,
) -> impl Grammar<'a, &'a [T]> {
    between(open, slice(custom(rule).separated_by(token(","))), close)
}
