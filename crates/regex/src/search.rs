//! Picks the cheapest way to run a pattern, and runs it.

use memchr::memmem::Finder;
use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Input, meta};
use xq4_xdm::{Result, limits};

use crate::ast::{Flags, Node, Quantifier, UNBOUNDED};
use crate::automaton;
use crate::backtrack::{self, UNSET, Undo};
use crate::classes::CharSet;
use crate::program::Program;

#[derive(Debug)]
pub enum Engine {
    Byte(u8),
    Literal(Box<Finder<'static>>),
    OneOf(Box<CharSet>),
    RunOf(Box<CharSet>),
    Automaton(meta::Regex),
    /// The automaton sees one more line after a final newline than XPath does, so the program checks matches that
    /// reach it.
    Lines(meta::Regex, Box<Program>),
    Backtrack(Box<Program>),
}

/// The working memory of one regex on one thread.
#[derive(Debug)]
pub struct Cache {
    /// The start and end of each group of the latest match.
    slots: Vec<usize>,
    trail: Vec<Undo>,
    automaton: Option<Box<meta::Cache>>,
    automaton_slots: Vec<Option<NonMaxUsize>>,
}

impl Cache {
    pub(crate) fn new(group_count: usize) -> Cache {
        Cache { slots: Vec::new(), trail: Vec::new(), automaton: None, automaton_slots: vec![None; group_count * 2] }
    }

    pub(crate) fn group(&self, number: usize) -> Option<std::ops::Range<usize>> {
        let &[start, end] = self.slots.as_chunks().0.get(number)?;
        (end != UNSET).then_some(start..end)
    }

    #[inline]
    fn search(&mut self, regex: &meta::Regex, input: &Input, with_groups: bool) -> Option<(usize, usize)> {
        let cache = self.automaton.get_or_insert_with(|| Box::new(regex.create_cache()));
        if !with_groups {
            return regex.search_with(cache, input).map(|found| (found.start(), found.end()));
        }
        self.automaton_slots.fill(None);
        regex.search_slots_with(cache, input, &mut self.automaton_slots)?;
        self.slots.clear();
        self.slots.extend(self.automaton_slots.iter().map(|slot| slot.map_or(UNSET, NonMaxUsize::get)));
        Some((self.slots[0], self.slots[1]))
    }
}

impl Engine {
    pub fn choose(root: &Node, group_count: usize, flags: Flags) -> Engine {
        if let Some(literal) = root.as_literal() {
            return match *literal.as_bytes() {
                [byte] => Engine::Byte(byte),
                _ => Engine::Literal(Box::new(Finder::new(&literal).into_owned())),
            };
        }
        if let Some(class) = root.as_class() {
            return Engine::OneOf(Box::new(CharSet::new(class)));
        }
        if let Node::Repeat(body, Quantifier { min: 1, max: UNBOUNDED, greedy: true }) = root
            && let Some(class) = body.as_class()
        {
            return Engine::RunOf(Box::new(CharSet::new(class)));
        }
        let program = || Box::new(Program::new(root, group_count, flags));
        match automaton::build(root) {
            Some(regex) if flags.multi_line => Engine::Lines(regex, program()),
            Some(regex) => Engine::Automaton(regex),
            None => Engine::Backtrack(program()),
        }
    }

    #[inline]
    pub fn is_match(&self, cache: &mut Cache, text: &str) -> Result<bool> {
        match self {
            Engine::RunOf(set) => Ok(set.find(text, 0).is_some()),
            Engine::Automaton(regex) => {
                let cache = cache.automaton.get_or_insert_with(|| Box::new(regex.create_cache()));
                Ok(regex.search_half_with(cache, &Input::new(text).earliest(true)).is_some())
            }
            _ => Ok(self.find(cache, text, 0, false)?.is_some()),
        }
    }

    /// The first match that starts at or after `from`.
    #[inline]
    pub fn find(
        &self,
        cache: &mut Cache,
        text: &str,
        from: usize,
        with_groups: bool,
    ) -> Result<Option<(usize, usize)>> {
        let rest = &text.as_bytes()[from..];
        // An automaton may read all the rest to find a short match.
        if rest.len() >= limits::LARGE && matches!(self, Engine::Automaton(_) | Engine::Lines(..)) {
            limits::spend(256)?;
        }
        Ok(match self {
            Engine::Byte(byte) => find_byte(*byte, rest).map(|at| (from + at, from + at + 1)),
            Engine::Literal(finder) => finder.find(rest).map(|at| (from + at, from + at + finder.needle().len())),
            Engine::OneOf(set) => set.find(text, from),
            Engine::RunOf(set) => set.find(text, from).map(|(start, end)| (start, set.skip(text, end))),
            Engine::Automaton(regex) => cache.search(regex, &Input::new(text).range(from..), with_groups),
            Engine::Lines(regex, program) => match cache.search(regex, &Input::new(text).range(from..), with_groups) {
                Some((start, end)) if end == text.len() && text.ends_with('\n') => {
                    backtrack::find(program, text, start, &mut cache.slots, &mut cache.trail)?
                }
                found => found,
            },
            Engine::Backtrack(program) => backtrack::find(program, text, from, &mut cache.slots, &mut cache.trail)?,
        })
    }
}

/// A separator is mostly near, and one word tells so without a call.
#[inline(always)]
fn find_byte(byte: u8, bytes: &[u8]) -> Option<usize> {
    const EACH_BYTE: u128 = u128::MAX / 0xFF;
    let near = bytes.first_chunk().map_or(0, |block| {
        let differences = u128::from_le_bytes(*block) ^ (EACH_BYTE * u128::from(byte));
        differences.wrapping_sub(EACH_BYTE) & !differences & (EACH_BYTE << 7)
    });
    if near == 0 { memchr::memchr(byte, bytes) } else { Some(near.trailing_zeros() as usize / 8) }
}
