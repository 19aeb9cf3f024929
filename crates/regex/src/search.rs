//! Picks the cheapest way to run a pattern, and runs it.

use memchr::memmem::Finder;
use xq4_xdm::Result;

use crate::ast::{Flags, Node, Quantifier, UNBOUNDED};
use crate::backtrack::UNSET;
use crate::classes::CharSet;
use crate::general::{Choice, General};
use crate::{automaton, backtrack};

/// The start and end of a match, in bytes.
pub type Span = (usize, usize);

/// A request for the first match that starts at or after `from`.
#[derive(Clone, Copy)]
pub struct Search<'t> {
    pub text: &'t str,
    pub from: usize,
    pub with_groups: bool,
}

#[derive(Debug)]
pub enum Engine {
    Byte(u8),
    Literal(Box<Finder<'static>>),
    /// One class, such as `[,;]`.
    OneOf(Box<CharSet>),
    /// One class with `+`, such as `\s+`.
    RunOf(Box<CharSet>),
    General(Box<General>),
}

/// The working memory of one regex on one thread.
#[derive(Debug)]
pub struct Cache {
    /// Its slots hold the groups of the latest match, whichever engine found that.
    pub(crate) backtracker: backtrack::Memory,
    pub(crate) automaton: Option<Box<automaton::Memory>>,
    /// For searches without groups, and with them. The automaton is much slower at the second kind.
    pub(crate) choices: [Choice; 2],
}

impl Cache {
    pub(crate) fn new() -> Cache {
        Cache { backtracker: backtrack::Memory::default(), automaton: None, choices: Default::default() }
    }

    #[inline]
    pub(crate) fn group(&self, number: usize) -> Option<std::ops::Range<usize>> {
        let &[start, end] = self.backtracker.slots.as_chunks().0.get(number)?;
        (end != UNSET).then_some(start..end)
    }
}

impl Engine {
    pub fn choose(root: Node, group_count: usize, flags: Flags) -> Engine {
        if let Some(literal) = root.as_literal() {
            return match *literal.as_bytes() {
                [byte] => Engine::Byte(byte),
                _ => Engine::Literal(Box::new(Finder::new(&literal).into_owned())),
            };
        }
        if let Some(class) = root.as_class() {
            return Engine::OneOf(CharSet::new(&class));
        }
        if let Node::Repeat(body, Quantifier { min: 1, max: UNBOUNDED, greedy: true }) = &root
            && let Some(class) = body.as_class()
        {
            return Engine::RunOf(CharSet::new(&class));
        }
        Engine::General(Box::new(General::new(root, group_count, flags)))
    }

    #[inline]
    pub fn is_match(&self, cache: &mut Cache, text: &str) -> Result<bool> {
        match self {
            Engine::RunOf(set) => Ok(set.find(text, 0).is_some()),
            Engine::General(general) => general.is_match(cache, text),
            _ => Ok(self.find(cache, Search { text, from: 0, with_groups: false })?.is_some()),
        }
    }

    #[inline(always)]
    pub fn find(&self, cache: &mut Cache, search: Search) -> Result<Option<Span>> {
        let Search { text, from, .. } = search;
        let rest = || &text.as_bytes()[from..];
        Ok(match self {
            Engine::Byte(byte) => find_byte(*byte, rest()).map(|at| (from + at, from + at + 1)),
            Engine::Literal(finder) => finder.find(rest()).map(|at| (from + at, from + at + finder.needle().len())),
            Engine::OneOf(set) => set.find(text, from),
            Engine::RunOf(set) => set.find(text, from).map(|(start, end)| (start, set.skip(text, end))),
            Engine::General(general) => general.find(cache, search)?,
        })
    }
}

/// Like `memchr`. A separator is usually near, so the first 16 bytes are tested here, which saves the call.
#[inline(always)]
pub fn find_byte(byte: u8, bytes: &[u8]) -> Option<usize> {
    const EACH_BYTE: u128 = u128::MAX / 0xFF;
    let Some(block) = bytes.first_chunk() else { return bytes.iter().position(|&other| other == byte) };
    let differences = u128::from_le_bytes(*block) ^ (EACH_BYTE * u128::from(byte));
    let near = differences.wrapping_sub(EACH_BYTE) & !differences & (EACH_BYTE << 7);
    if near == 0 { memchr::memchr(byte, bytes) } else { Some(near.trailing_zeros() as usize / 8) }
}
