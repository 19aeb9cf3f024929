//! Runs the patterns that a finite automaton cannot.
//!
//! `fancy-regex` allocates and locks on each call, and differs from XPath in `\b`, in line anchors and in
//! back-references to unmatched groups.

use xq4_xdm::{Result, bail, limits};

use crate::ast::{Assertion, Quantifier};
use crate::classes::{CharSet, are_case_variants, is_word};
use crate::program::{Op, Program};

/// The value of a slot that nothing has set.
pub const UNSET: usize = usize::MAX;

/// How often one search may backtrack for each byte of the text, beyond the run's limit.
const BUDGET_PER_BYTE: usize = 100;
const MAX_TRAIL: usize = 1 << 24;

/// What to do on failure.
#[derive(Clone, Copy, Debug)]
pub enum Undo {
    Resume {
        pc: usize,
        at: usize,
    },
    /// Resume one character before `at`, which is above `floor`.
    GiveBack {
        pc: usize,
        at: usize,
        floor: usize,
    },
    Restore {
        slot: usize,
        value: usize,
    },
}

struct Machine<'a> {
    program: &'a Program,
    text: &'a str,
    slots: &'a mut [usize],
    trail: &'a mut Vec<Undo>,
    budget: usize,
    /// The steps taken and bytes read that the run has not been charged for.
    work: usize,
}

/// Finds the first match at or after `from`, and leaves its groups in `slots`.
pub fn find(
    program: &Program,
    text: &str,
    from: usize,
    slots: &mut Vec<usize>,
    trail: &mut Vec<Undo>,
) -> Result<Option<(usize, usize)>> {
    slots.clear();
    slots.resize(program.slot_count, UNSET);
    trail.clear();
    let budget =
        limits::current(|limits| limits.backtracking).saturating_add(text.len().saturating_mul(BUDGET_PER_BYTE));
    let mut machine = Machine { program, text, slots, trail, budget, work: 0 };
    let last_start = if matches!(program.ops[0], Op::Assert(Assertion::Start)) { 0 } else { text.len() };
    let mut start = from;
    while start <= last_start {
        if let Some(first_chars) = &program.first_chars {
            let Some((candidate, _)) = first_chars.find(text, start) else { break };
            start = candidate;
        }
        if let Some(end) = machine.run(0, start)? {
            return Ok(Some((start, end)));
        }
        start = after_char(text, start);
    }
    Ok(None)
}

/// The position after the character at `at`; past the end if there is none.
#[inline]
pub fn after_char(text: &str, at: usize) -> usize {
    at + text[at..].chars().next().map_or(1, char::len_utf8)
}

impl Machine<'_> {
    /// Runs to the next `Accept`. Failure leaves the slots and the trail as they were.
    fn run(&mut self, mut pc: usize, mut at: usize) -> Result<Option<usize>> {
        let base = self.trail.len();
        loop {
            let op = &self.program.ops[pc];
            pc += 1;
            let next = match *op {
                Op::One(ref set) => set.step(self.text, at),
                Op::Run(ref set, quantifier) => self.run_of(set, quantifier, pc, at),
                Op::BackReference(number) => self.back_reference(number, at),
                Op::Assert(assertion) => holds(assertion, self.text, at).then_some(at),
                Op::Look { back, negated, exit } => {
                    let body = std::mem::replace(&mut pc, exit);
                    (self.look(body, at, back)? != negated).then_some(at)
                }
                Op::Fork(target) => {
                    self.trail.push(Undo::Resume { pc: target, at });
                    continue;
                }
                Op::Jump(target) => {
                    pc = target;
                    continue;
                }
                Op::SavePosition(slot) => {
                    self.set(slot, at);
                    continue;
                }
                Op::ResetCount(slot) => {
                    self.set(slot, 0);
                    continue;
                }
                Op::Loop { count, quantifier, exit } => {
                    if self.slots[count] >= quantifier.max {
                        pc = exit;
                    } else if self.slots[count] >= quantifier.min {
                        let second_choice = if quantifier.greedy { exit } else { std::mem::replace(&mut pc, exit) };
                        self.trail.push(Undo::Resume { pc: second_choice, at });
                    }
                    continue;
                }
                Op::EndTurn { count, head } => {
                    self.step()?;
                    if self.trail.len() > MAX_TRAIL {
                        bail!(XPDY0130, "the regular expression needs too much memory for this input");
                    }
                    if self.slots[count + 1] != at {
                        self.set(count, self.slots[count] + 1);
                        pc = head;
                    }
                    continue;
                }
                Op::Accept => return Ok(Some(at)),
            };
            match next {
                Some(next) => at = next,
                None => match self.backtrack(base)? {
                    Some(choice) => (pc, at) = choice,
                    None => return Ok(None),
                },
            }
        }
    }

    #[inline]
    fn step(&mut self) -> Result<()> {
        self.work += 1;
        if self.work < 1024 { Ok(()) } else { limits::spend(std::mem::take(&mut self.work)) }
    }

    fn set(&mut self, slot: usize, value: usize) {
        self.trail.push(Undo::Restore { slot, value: std::mem::replace(&mut self.slots[slot], value) });
    }

    fn backtrack(&mut self, base: usize) -> Result<Option<(usize, usize)>> {
        if self.budget == 0 {
            bail!(XPDY0130, "the regular expression needs too much backtracking for this input");
        }
        self.budget -= 1;
        self.step()?;
        while self.trail.len() > base
            && let Some(undo) = self.trail.pop()
        {
            match undo {
                Undo::Restore { slot, value } => self.slots[slot] = value,
                Undo::Resume { pc, at } => return Ok(Some((pc, at))),
                Undo::GiveBack { pc, at, floor } => {
                    let at = self.text.floor_char_boundary(at - 1);
                    if at > floor {
                        self.trail.push(Undo::GiveBack { pc, at, floor });
                    }
                    return Ok(Some((pc, at)));
                }
            }
        }
        Ok(None)
    }

    fn run_of(&mut self, set: &CharSet, quantifier: Quantifier, pc: usize, mut at: usize) -> Option<usize> {
        self.work += quantifier.min.min(self.text.len() - at);
        for _ in 0..quantifier.min {
            at = set.step(self.text, at)?;
        }
        let floor = at;
        for _ in quantifier.min..quantifier.max {
            let Some(next) = set.step(self.text, at) else { break };
            at = next;
        }
        self.work += at - floor;
        if at > floor {
            self.trail.push(Undo::GiveBack { pc, at, floor });
        }
        Some(at)
    }

    fn back_reference(&mut self, number: usize, at: usize) -> Option<usize> {
        let captured = self.text.get(self.slots[number * 2]..self.slots[number * 2 + 1]).unwrap_or("");
        self.work += captured.len();
        if !self.program.ignore_case {
            return self.text[at..].starts_with(captured).then_some(at + captured.len());
        }
        let mut rest = self.text[at..].chars();
        let is_same = captured.chars().all(|wanted| rest.next().is_some_and(|c| are_case_variants(c, wanted)));
        is_same.then(|| self.text.len() - rest.as_str().len())
    }

    /// Whether the body of a look matches. Its captures stay and its choice points go.
    fn look(&mut self, body: usize, mut at: usize, back: usize) -> Result<bool> {
        self.work += back.min(at);
        for _ in 0..back {
            let Some(before) = at.checked_sub(1) else { return Ok(false) };
            at = self.text.floor_char_boundary(before);
        }
        let base = self.trail.len();
        let matched = self.run(body, at)?.is_some();
        self.trail.extract_if(base.., |undo| !matches!(undo, Undo::Restore { .. })).for_each(drop);
        Ok(matched)
    }
}

fn holds(assertion: Assertion, text: &str, at: usize) -> bool {
    let (before, after) = text.split_at(at);
    match assertion {
        Assertion::Start => before.is_empty(),
        Assertion::End => after.is_empty(),
        Assertion::LineStart => before.is_empty() || (before.ends_with('\n') && !after.is_empty()),
        Assertion::LineEnd => after.starts_with('\n') || (after.is_empty() && !before.ends_with('\n')),
        Assertion::Boundary => before.ends_with(is_word) != after.starts_with(is_word),
        Assertion::NoBoundary => before.ends_with(is_word) == after.starts_with(is_word),
    }
}
