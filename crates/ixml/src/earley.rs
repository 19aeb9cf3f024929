//! The Earley parser.
//!
//! An item's origin is a call: a rule predicted at one position, with the list of the items that wait for it. So
//! completing searches nothing. Each item keeps its first derivation, which refers only to earlier items, and so is
//! finite even when the grammar has cycles.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use crate::failure::Failure;
use crate::grammar::{Grammar, Symbol};
use crate::lookahead::{self, Lookahead};

pub const NONE: u32 = u32::MAX;
pub const MAX_ITEMS: usize = 1 << 26;

#[derive(Clone, Copy)]
pub struct Item {
    pub slot: u32,
    call: u32,
    /// The item with the dot one symbol earlier.
    pub previous: u32,
    /// The finished item of the nonterminal before the dot.
    pub child: u32,
    /// The next item that waits for the same call.
    next_waiter: u32,
    pub is_ambiguous: bool,
}

struct Call {
    first_waiter: u32,
    /// Its first finished item at the latest position where it has one.
    finished: u32,
}

/// A successful parse.
pub struct Chart {
    pub items: Vec<Item>,
    pub root: u32,
}

struct Parser<'a> {
    grammar: &'a Grammar,
    items: Vec<Item>,
    calls: Vec<Call>,
    /// The latest call of each rule.
    latest_calls: Vec<u32>,
    /// The items and calls of the current position start here.
    first_item: u32,
    first_call: u32,
    lookahead: Lookahead,
    /// The current position's items that follow a nonterminal, by slot and call. No others can arise twice.
    advanced: HashMap<(u32, u32), u32>,
    /// The current position's items that stand before a terminal, each with its set.
    scanning: Vec<(u32, u32)>,
}

pub fn parse(grammar: &Grammar, input: &str) -> Result<Chart, Failure> {
    let mut parser = Parser::new(grammar);
    let stop = parser.run(input, None)?;
    if let (true, Some(root)) = (stop == input.len(), parser.finished(0)) {
        return Ok(Chart { items: parser.items, root });
    }
    // The look-ahead dropped just the items that say what was permitted.
    parser = Parser::new(grammar);
    parser.run(input, Some(stop))?;
    let mut sets: Vec<_> = parser.scanning.iter().map(|&(_, set)| set as usize).collect();
    sets.sort_unstable();
    sets.dedup();
    let mut permitted: Vec<_> = sets.into_iter().map(|set| grammar.sets[set].to_string()).collect();
    permitted.extend(parser.finished(0).map(|_| "the end of the input".into()));
    Err(Failure::NoMatch { at: stop, permitted })
}

impl<'a> Parser<'a> {
    fn new(grammar: &'a Grammar) -> Self {
        Parser {
            grammar,
            items: Vec::new(),
            calls: Vec::new(),
            latest_calls: vec![NONE; grammar.rules.len()],
            first_item: 0,
            first_call: 0,
            lookahead: 0,
            advanced: HashMap::default(),
            scanning: Vec::new(),
        }
    }

    /// Reads as far as it can, and says how far that is. There is no look-ahead at `blind_spot`.
    fn run(&mut self, input: &str, blind_spot: Option<usize>) -> Result<usize, Failure> {
        let lookahead_at = |at: usize| {
            if blind_spot == Some(at) { Lookahead::MAX } else { lookahead::of_char(input[at..].chars().next()) }
        };
        self.lookahead = lookahead_at(0);
        self.predict(0);
        self.close()?;
        let mut scanned = Vec::new();
        for (at, c) in input.char_indices() {
            let matching = self.scanning.iter().filter(|&&(_, set)| self.grammar.sets[set as usize].contains(c));
            scanned.extend(matching.map(|&(item, _)| item));
            if scanned.is_empty() {
                return Ok(at);
            }
            (self.first_item, self.first_call) = (self.items.len() as u32, self.calls.len() as u32);
            self.lookahead = lookahead_at(at + c.len_utf8());
            self.advanced.clear();
            self.scanning.clear();
            for item in scanned.drain(..) {
                self.advance(item, NONE);
            }
            self.close()?;
        }
        Ok(input.len())
    }

    /// Predicts and completes until the current position has all its items.
    fn close(&mut self) -> Result<(), Failure> {
        let mut index = self.first_item;
        while let Some(&item) = self.items.get(index as usize) {
            if self.items.len() > MAX_ITEMS {
                return Err(Failure::TooLarge);
            }
            xq4_xdm::limits::spend(16).map_err(Failure::Stopped)?;
            match self.grammar.symbols[item.slot as usize] {
                Symbol::Terminal { set, .. } => self.scanning.push((index, set)),
                Symbol::Insertion(_) => self.advance(index, NONE),
                Symbol::Nonterminal { rule, .. } => self.wait(index, rule),
                Symbol::End => self.complete(index, item.call),
            }
            index += 1;
        }
        Ok(())
    }

    fn wait(&mut self, item: u32, rule: u32) {
        let call = self.predict(rule);
        self.items[item as usize].next_waiter = std::mem::replace(&mut self.calls[call as usize].first_waiter, item);
        if let Some(empty) = self.finished(call) {
            self.advance(item, empty);
        }
    }

    /// The call of a rule at the current position.
    fn predict(&mut self, rule: u32) -> u32 {
        let latest = &mut self.latest_calls[rule as usize];
        if (self.first_call..NONE).contains(latest) {
            return *latest;
        }
        let call = self.calls.len() as u32;
        *latest = call;
        self.calls.push(Call { first_waiter: NONE, finished: NONE });
        for &slot in &self.grammar.rules[rule as usize].productions {
            if self.is_viable(slot) {
                self.items.push(Item {
                    slot,
                    call,
                    previous: NONE,
                    child: NONE,
                    next_waiter: NONE,
                    is_ambiguous: false,
                });
            }
        }
        call
    }

    fn complete(&mut self, item: u32, call: u32) {
        if let Some(rival) = self.finished(call) {
            self.items[rival as usize].is_ambiguous = true;
            return;
        }
        self.calls[call as usize].finished = item;
        let mut waiter = self.calls[call as usize].first_waiter;
        while waiter != NONE {
            self.advance(waiter, item);
            waiter = self.items[waiter as usize].next_waiter;
        }
    }

    /// The item that finishes a call at the current position.
    fn finished(&self, call: u32) -> Option<u32> {
        Some(self.calls[call as usize].finished).filter(|item| (self.first_item..NONE).contains(item))
    }

    fn is_viable(&self, slot: u32) -> bool {
        self.grammar.lookaheads[slot as usize] & self.lookahead != 0
    }

    /// Moves the dot of an item over one symbol.
    fn advance(&mut self, previous: u32, child: u32) {
        let Item { slot, call, .. } = self.items[previous as usize];
        if !self.is_viable(slot + 1) {
            return;
        }
        if child != NONE {
            match self.advanced.entry((slot, call)) {
                Entry::Occupied(rival) => return self.items[*rival.get() as usize].is_ambiguous = true,
                Entry::Vacant(entry) => _ = entry.insert(self.items.len() as u32),
            }
        }
        self.items.push(Item { slot: slot + 1, call, previous, child, next_waiter: NONE, is_ambiguous: false });
    }
}
