//! Runs a pattern on `regex-automata`, in time that is linear in the text.

use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Input, meta};
use regex_syntax::hir::{Capture, Class, Hir, Look, Repetition};

use crate::ast::{Assertion, Node, UNBOUNDED};
use crate::backtrack::UNSET;
use crate::search::{Search, Span};

#[derive(Debug)]
pub struct Automaton(meta::Regex);

/// The working memory of an automaton.
#[derive(Debug)]
pub struct Memory {
    states: meta::Cache,
    slots: Vec<Option<NonMaxUsize>>,
}

impl Automaton {
    /// `None` if the pattern needs the backtracker, or is too large.
    pub fn build(root: &Node) -> Option<Automaton> {
        meta::Builder::new().build_from_hir(&translate(root)?).ok().map(Automaton)
    }

    pub fn memory(&self) -> Box<Memory> {
        Box::new(Memory { states: self.0.create_cache(), slots: vec![None; self.0.group_info().slot_len()] })
    }

    #[inline]
    pub fn is_match(&self, memory: &mut Memory, text: &str) -> bool {
        self.0.search_half_with(&mut memory.states, &Input::new(text).earliest(true)).is_some()
    }

    /// If the search asks for groups, the start and end of each are left in `slots`.
    #[inline]
    pub fn find(&self, memory: &mut Memory, search: Search, slots: &mut Vec<usize>) -> Option<Span> {
        let input = Input::new(search.text).range(search.from..);
        if !search.with_groups {
            return self.0.search_with(&mut memory.states, &input).map(|found| (found.start(), found.end()));
        }
        memory.slots.fill(None);
        self.0.search_slots_with(&mut memory.states, &input, &mut memory.slots)?;
        slots.clear();
        slots.extend(memory.slots.iter().map(|slot| slot.map_or(UNSET, NonMaxUsize::get)));
        Some((slots[0], slots[1]))
    }
}

/// Roughly how many machine instructions building the automaton takes. `None` if no automaton can run the pattern.
pub fn build_cost(root: &Node) -> Option<usize> {
    Some(part_cost(root)?.saturating_add(200_000))
}

fn part_cost(node: &Node) -> Option<usize> {
    Some(match node {
        Node::Class(class) if class.has_category() => 1_500_000,
        Node::Class(_) => 20_000,
        Node::Char(_) | Node::Assert(Assertion::Start | Assertion::End | Assertion::LineStart | Assertion::LineEnd) => {
            4_000
        }
        Node::Sequence(nodes) | Node::Choice(nodes) => {
            nodes.iter().try_fold(0, |sum: usize, node| Some(sum.saturating_add(part_cost(node)?)))?
        }
        // The automaton has a copy of the body for each counted turn.
        Node::Repeat(body, quantifier) if quantifier.max == UNBOUNDED => {
            part_cost(body)?.saturating_mul(quantifier.min.max(1))
        }
        Node::Repeat(body, quantifier) => part_cost(body)?.saturating_mul(quantifier.max),
        Node::Capture(_, body) => part_cost(body)?,
        Node::Assert(Assertion::Boundary | Assertion::NoBoundary) | Node::BackReference(_) | Node::Look { .. } => {
            return None;
        }
    })
}

fn translate(node: &Node) -> Option<Hir> {
    let all = |nodes: &[Node]| nodes.iter().map(translate).collect::<Option<Vec<_>>>();
    Some(match node {
        Node::Char(c) => Hir::literal(c.to_string().into_bytes()),
        Node::Class(class) => Hir::class(Class::Unicode(class.to_ranges())),
        Node::Sequence(nodes) => Hir::concat(all(nodes)?),
        Node::Choice(nodes) => Hir::alternation(all(nodes)?),
        Node::Repeat(body, quantifier) => Hir::repetition(Repetition {
            min: quantifier.min.try_into().ok()?,
            max: if quantifier.max == UNBOUNDED { None } else { Some(quantifier.max.try_into().ok()?) },
            greedy: quantifier.greedy,
            sub: Box::new(translate(body)?),
        }),
        Node::Capture(number, body) => {
            Hir::capture(Capture { index: (*number).try_into().ok()?, name: None, sub: Box::new(translate(body)?) })
        }
        Node::Assert(Assertion::Start) => Hir::look(Look::Start),
        Node::Assert(Assertion::End) => Hir::look(Look::End),
        Node::Assert(Assertion::LineStart) => Hir::look(Look::StartLF),
        Node::Assert(Assertion::LineEnd) => Hir::look(Look::EndLF),
        // The word boundaries of `regex-automata` rest on another `\w` than that of XPath.
        Node::Assert(Assertion::Boundary | Assertion::NoBoundary) | Node::BackReference(_) | Node::Look { .. } => {
            return None;
        }
    })
}
