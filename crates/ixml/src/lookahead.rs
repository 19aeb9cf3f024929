//! Works out which characters can come next at each slot.
//!
//! The parser drops items that the next character rules out. That saves most predictions, and keeps the usual right
//! recursion linear.

use crate::charset::CharSet;
use crate::grammar::{Grammar, Symbol};

/// A bit for each ASCII character. The end of the input, and everything beyond ASCII, share the bits of two controls.
pub type Lookahead = u128;

const BEYOND_ASCII: Lookahead = 1;
const END_OF_INPUT: Lookahead = 2;

#[inline]
pub fn of_char(next: Option<char>) -> Lookahead {
    match next {
        Some(c) if c.is_ascii() => 1 << c as u32,
        Some(_) => BEYOND_ASCII,
        None => END_OF_INPUT,
    }
}

fn of_set(set: &CharSet) -> Lookahead {
    let ascii = ('\0'..='\x7F').filter(|&c| set.contains(c)).fold(0, |bits, c| bits | of_char(Some(c)));
    if set.is_ascii() { ascii } else { ascii | BEYOND_ASCII }
}

#[derive(Clone, Copy, Default, PartialEq)]
struct RuleFacts {
    first: Lookahead,
    follow: Lookahead,
    is_nullable: bool,
}

pub fn of_slots(grammar: &Grammar) -> Vec<Lookahead> {
    let sets: Vec<_> = grammar.sets.iter().map(of_set).collect();
    let mut slots = vec![0; grammar.symbols.len()];
    let mut facts = vec![RuleFacts::default(); grammar.rules.len()];
    facts[0].follow = END_OF_INPUT;
    loop {
        let before = facts.clone();
        // First sets flow towards the root and follow sets away from it, so each round goes both ways.
        for rule in (0..facts.len()).rev().chain(0..facts.len()) {
            for &start in &grammar.rules[rule].productions {
                let symbols = &grammar.symbols[start as usize..];
                let length = symbols.iter().take_while(|symbol| !matches!(symbol, Symbol::End)).count();
                let (mut first, mut is_nullable, mut next) = (0, true, 0);
                for offset in (0..=length).rev() {
                    match symbols[offset] {
                        Symbol::Terminal { set, .. } => (first, is_nullable) = (sets[set as usize], false),
                        Symbol::Nonterminal { rule: callee, .. } => {
                            let callee = &mut facts[callee as usize];
                            callee.follow |= next;
                            first = callee.first | if callee.is_nullable { first } else { 0 };
                            is_nullable &= callee.is_nullable;
                        }
                        Symbol::Insertion(_) | Symbol::End => {}
                    }
                    next = first | if is_nullable { facts[rule].follow } else { 0 };
                    slots[start as usize + offset] = next;
                }
                facts[rule].first |= first;
                facts[rule].is_nullable |= is_nullable;
            }
        }
        if facts == before {
            return slots;
        }
    }
}
