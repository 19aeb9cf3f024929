//! The backtracker, which runs every pattern at first, and for good those that a finite automaton cannot run.
//!
//! We do not use `fancy-regex`, which allocates and locks on each call, and differs from XPath in `\b`, in line anchors
//! and in back-references to unmatched groups.

use xq4_xdm::{Error, err, limits};

use crate::ast::{Assertion, UNBOUNDED};
use crate::classes::CharSet;
use crate::program::{Op, Program, Start};
use crate::search::{Search, Span, find_byte};
use crate::unicode::{are_case_variants, is_word};

/// The value of a slot that nothing has set.
pub const UNSET: usize = usize::MAX;
const MAX_TRAIL: usize = 1 << 24;

// *Work* is counted in rough machine instructions, so that it can be weighed against what an automaton would cost.
const WORK_PER_SEARCH: usize = 120;
const WORK_PER_OP: usize = 24;
const WORK_PER_BYTE: usize = 6;
const WORK_PER_FAILURE: usize = 60;
/// The run's limits are checked after this much work, which counts as one step of the run for each operation.
const WORK_PER_CHECK: usize = 1024 * WORK_PER_OP;

/// An entry of the *trail*: the stack of what to do on failure.
#[derive(Clone, Copy, Debug)]
enum Undo {
    Resume {
        pc: usize,
        at: usize,
    },
    /// The `Run` before `pc` ended at `at`. Resume with fewer characters, but not before `floor`.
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

/// The working memory of the backtracker.
#[derive(Debug, Default)]
pub struct Memory {
    /// After a search that asked for groups, the start and end of each.
    pub slots: Vec<usize>,
    trail: Vec<Undo>,
}

/// When a search gives up.
#[derive(Clone, Copy)]
pub struct Budget {
    pub work: usize,
    pub failures: usize,
}

/// Why a search ended without an answer.
pub enum Stop {
    OverBudget,
    TrailTooLong,
    /// A limit of the whole run, such as its timeout.
    Limit(Error),
}

impl From<Stop> for Error {
    #[cold]
    fn from(stop: Stop) -> Error {
        match stop {
            Stop::OverBudget => err!(XPDY0130, "the regular expression needs too much backtracking for this input"),
            Stop::TrailTooLong => err!(XPDY0130, "the regular expression needs too much memory for this input"),
            Stop::Limit(error) => error,
        }
    }
}

/// One search in one text.
pub struct Machine<'a> {
    program: &'a Program,
    text: &'a str,
    memory: &'a mut Memory,
    saves_groups: bool,
    budget: Budget,
    pub work: usize,
    /// The work that had been done at the last check of the limits.
    checked_work: usize,
}

/// The position after the character at `at`; past the end if there is none.
#[inline]
pub fn after_char(text: &str, at: usize) -> usize {
    at + text.as_bytes().get(at).map_or(1, |byte| byte.leading_ones().max(1) as usize)
}

impl<'a> Machine<'a> {
    #[inline(always)]
    pub fn new(program: &'a Program, search: Search<'a>, memory: &'a mut Memory, budget: Budget) -> Self {
        let saves_groups = search.with_groups || program.has_back_references;
        if saves_groups || memory.slots.len() != program.slot_count {
            memory.slots.clear();
            memory.slots.resize(program.slot_count, UNSET);
        }
        memory.trail.clear();
        Machine { program, text: search.text, memory, saves_groups, budget, work: WORK_PER_SEARCH, checked_work: 0 }
    }

    /// Finds the first match at or after `start`.
    #[inline(never)]
    pub fn find(&mut self, mut start: usize) -> Result<Option<Span>, Stop> {
        let (program, text) = (self.program, self.text);
        while start <= text.len() {
            let candidate = match &program.start {
                Start::Anywhere => Some(start),
                Start::OnlyAtZero if start > 0 => break,
                Start::OnlyAtZero => Some(0),
                Start::AtByte(byte) => find_byte(*byte, &text.as_bytes()[start..]).map(|at| start + at),
                Start::AtOneOf(set) => {
                    let found = set.find(text, start).map(|(at, _)| at);
                    self.work += (found.unwrap_or(text.len()) - start) * WORK_PER_BYTE;
                    found
                }
            };
            let Some(candidate) = candidate else { break };
            if let Some(end) = self.run(0, candidate)? {
                return Ok(Some((candidate, end)));
            }
            start = after_char(text, candidate);
            if let Some(Op::Run { set, .. }) = program.leading_run.map(|index| &program.ops[index]) {
                start = start.max(set.skip(text, candidate));
            }
        }
        Ok(None)
    }

    /// Runs to the next `Accept`. Failure leaves the slots and the trail as they were.
    #[inline(always)]
    fn run(&mut self, mut pc: usize, mut at: usize) -> Result<Option<usize>, Stop> {
        let (base, ops, text) = (self.memory.trail.len(), &self.program.ops[..], self.text);
        loop {
            let op = &ops[pc];
            pc += 1;
            self.work += WORK_PER_OP;
            let next = match *op {
                Op::Byte(byte) => (text.as_bytes().get(at) == Some(&byte)).then_some(at + 1),
                Op::One(ref set) => set.step(text, at),
                Op::Run { ref set, min, max, ref after } => self.take_run(set, min, max, at).map(|(floor, end)| {
                    if after.is_some() && end > floor {
                        self.memory.trail.push(Undo::GiveBack { pc, at: end, floor });
                    }
                    end
                }),
                Op::LazyRun { ref set, ref after } => {
                    let mut positions = std::iter::successors(Some(at), |&at| set.step(text, at));
                    let end = positions.find(|&at| {
                        self.work += 3 * WORK_PER_BYTE;
                        after.passes(text, at)
                    });
                    if let Some(longer) = end.and_then(|end| set.step(text, end)) {
                        self.memory.trail.push(Undo::Resume { pc: pc - 1, at: longer });
                    }
                    end
                }
                Op::Fork { second, ref guards } => {
                    if !guards[0].passes(text, at) {
                        pc = second;
                    } else if guards[1].passes(text, at) {
                        self.memory.trail.push(Undo::Resume { pc: second, at });
                    }
                    continue;
                }
                Op::Jump(target) => {
                    self.heed_limits()?;
                    pc = target;
                    continue;
                }
                Op::SaveGroup(slot) => {
                    if self.saves_groups {
                        self.set(slot, at);
                    }
                    continue;
                }
                Op::Assert(Assertion::Start) => (at == 0).then_some(at),
                Op::Assert(Assertion::End) => (at == text.len()).then_some(at),
                Op::BackReference(number) => self.back_reference(number, at),
                Op::Accept => return Ok(Some(at)),
                _ => {
                    let next;
                    (pc, next) = self.run_rare(op, pc, at)?;
                    next
                }
            };
            (pc, at) = match next {
                Some(next) => (pc, next),
                None => match self.backtrack(base)? {
                    Some(choice) => choice,
                    None => return Ok(None),
                },
            };
        }
    }

    /// The instructions that most patterns lack, kept apart so that the main loop stays small. Returns the next
    /// instruction, and the next position unless `op` fails.
    #[inline(never)]
    fn run_rare(&mut self, op: &Op, pc: usize, at: usize) -> Result<(usize, Option<usize>), Stop> {
        self.work += WORK_PER_OP;
        let mut next = pc;
        match *op {
            Op::Assert(assertion) => return Ok((pc, holds(assertion, self.text, at).then_some(at))),
            Op::Look { back, negated, exit } => return Ok((exit, (self.look(pc, at, back)? != negated).then_some(at))),
            Op::ResetCount(count) => self.set(count, 0),
            Op::StartTurn { count } => self.set(count + 1, at),
            Op::Loop { count, quantifier, exit } if self.memory.slots[count] >= quantifier.max => next = exit,
            Op::Loop { count, quantifier, exit } if self.memory.slots[count] >= quantifier.min => {
                let second;
                (next, second) = if quantifier.greedy { (pc, exit) } else { (exit, pc) };
                self.memory.trail.push(Undo::Resume { pc: second, at });
            }
            Op::EndTurn { count, head } if self.memory.slots[count + 1] != at => {
                self.heed_limits()?;
                self.set(count, self.memory.slots[count] + 1);
                next = head;
            }
            _ => {}
        }
        Ok((next, Some(at)))
    }

    /// Called on every jump back and every failure, so no long stretch of work goes unchecked.
    #[inline(always)]
    fn heed_limits(&mut self) -> Result<(), Stop> {
        if self.work - self.checked_work < WORK_PER_CHECK { Ok(()) } else { self.check_limits() }
    }

    #[cold]
    fn check_limits(&mut self) -> Result<(), Stop> {
        let unchecked = self.work - std::mem::replace(&mut self.checked_work, self.work);
        limits::spend(unchecked / WORK_PER_OP).map_err(Stop::Limit)?;
        if self.memory.trail.len() > MAX_TRAIL {
            return Err(Stop::TrailTooLong);
        }
        if self.work > self.budget.work { Err(Stop::OverBudget) } else { Ok(()) }
    }

    #[inline(always)]
    fn set(&mut self, slot: usize, value: usize) {
        let Memory { slots, trail } = self.memory;
        trail.push(Undo::Restore { slot, value: std::mem::replace(&mut slots[slot], value) });
    }

    /// Unwinds the trail to the latest choice point above `base`, and returns its instruction and position.
    #[inline(always)]
    fn backtrack(&mut self, base: usize) -> Result<Option<(usize, usize)>, Stop> {
        self.budget.failures = self.budget.failures.checked_sub(1).ok_or(Stop::OverBudget)?;
        self.work += WORK_PER_FAILURE;
        self.heed_limits()?;
        while self.memory.trail.len() > base
            && let Some(undo) = self.memory.trail.pop()
        {
            match undo {
                Undo::Restore { slot, value } => self.memory.slots[slot] = value,
                Undo::Resume { pc, at } => return Ok(Some((pc, at))),
                Undo::GiveBack { pc, at, floor } => {
                    if let Some(at) = self.give_back(pc, at, floor) {
                        return Ok(Some((pc, at)));
                    }
                }
            }
        }
        Ok(None)
    }

    /// The last position in `floor..end` at which what follows the `Run` before `pc` could match.
    fn give_back(&mut self, pc: usize, end: usize, floor: usize) -> Option<usize> {
        let Op::Run { after: Some(after), .. } = &self.program.ops[pc - 1] else { return None };
        let at = (floor..end).rfind(|&at| after.passes(self.text, at) && self.text.is_char_boundary(at));
        self.work += (end - at.unwrap_or(floor)) * 2 * WORK_PER_BYTE;
        self.memory.trail.extend(at.filter(|&at| at > floor).map(|at| Undo::GiveBack { pc, at, floor }));
        at
    }

    /// Takes as many members of `set` as allowed. Returns the positions after `min` of them, and after all.
    #[inline(always)]
    fn take_run(&mut self, set: &CharSet, min: usize, max: usize, start: usize) -> Option<(usize, usize)> {
        let mut at = start;
        for _ in 0..min {
            self.work += 2 * WORK_PER_BYTE;
            at = set.step(self.text, at)?;
        }
        let floor = at;
        if max == UNBOUNDED {
            at = set.skip(self.text, at);
        } else {
            for _ in min..max {
                let Some(next) = set.step(self.text, at) else { break };
                at = next;
            }
        }
        self.work += (at - floor) * WORK_PER_BYTE;
        Some((floor, at))
    }

    fn back_reference(&mut self, number: usize, at: usize) -> Option<usize> {
        let slots = &self.memory.slots;
        let captured = self.text.get(slots[number * 2]..slots[number * 2 + 1]).unwrap_or("");
        self.work += captured.len() * WORK_PER_BYTE;
        if !self.program.ignore_case {
            // Most tries fail at the first byte, which is cheaper to test than a call to `memcmp`.
            let (rest, wanted) = (&self.text.as_bytes()[at..], captured.as_bytes());
            let is_same = wanted.is_empty() || rest.first() == wanted.first() && rest.starts_with(wanted);
            return is_same.then_some(at + wanted.len());
        }
        let mut rest = self.text[at..].chars();
        let is_same = captured.chars().all(|wanted| rest.next().is_some_and(|c| are_case_variants(c, wanted)));
        is_same.then(|| self.text.len() - rest.as_str().len())
    }

    /// Whether the body of a look-around matches. The groups that it captured stay, but its choice points are dropped.
    #[inline(never)]
    fn look(&mut self, body: usize, mut at: usize, back: usize) -> Result<bool, Stop> {
        self.work += back.min(at) * WORK_PER_BYTE;
        for _ in 0..back {
            let Some(before) = at.checked_sub(1) else { return Ok(false) };
            at = self.text.floor_char_boundary(before);
        }
        let base = self.memory.trail.len();
        let matched = self.run(body, at)?.is_some();
        self.memory.trail.extract_if(base.., |undo| !matches!(undo, Undo::Restore { .. })).for_each(drop);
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
