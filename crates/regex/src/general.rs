//! Runs a pattern that is more than a literal or one class, and chooses between the backtracker and the automaton.
//!
//! An automaton takes up to a millisecond to build, which a pattern that is used a few times never repays. On short
//! texts it is no faster than the backtracker anyway. So every pattern starts on the backtracker, and each search adds
//! to the pattern's *loss*: the work it took beyond what the automaton would have needed. Once the loss is as large as
//! the cost of building the automaton, the automaton takes over, in the middle of a search if need be. Searches thus
//! stay linear in the text, and cost at most a few times what the better engine would have.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use xq4_xdm::{Result, limits};

use crate::ast::{Flags, Node};
use crate::automaton::{self, Automaton};
use crate::backtrack::{Budget, Machine, Stop};
use crate::program::Program;
use crate::search::{Cache, Search, Span};

/// A thread adds its loss to the shared total once it is this large, so that threads rarely write to the total.
const LOSS_PER_REPORT: usize = 20_000;
/// The automaton is tried after this much loss at the latest, however costly it looks.
const MAX_LOSS: usize = 50_000_000;
/// With no automaton to turn to, a search may fail this often for each byte of the text, beyond the run's limit.
const FAILURES_PER_BYTE: usize = 100;

#[derive(Debug)]
pub struct General {
    program: Program,
    /// `None` if no automaton can run the pattern.
    switch: Option<Switch>,
}

/// What it takes to switch to the automaton.
#[derive(Debug)]
struct Switch {
    root: Node,
    is_multi_line: bool,
    /// The loss at which to switch. Zero means that the backtracker is never tried.
    max_loss: usize,
    loss: AtomicUsize,
    /// Holds `None` if the automaton proved too large.
    automaton: OnceLock<Option<Automaton>>,
}

/// One thread's part in choosing the engine, for one kind of search: with groups or without.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choice {
    unreported_loss: usize,
    pub has_switched: bool,
}

/// Roughly the work, in machine instructions, that the automaton needs for one kind of search.
#[derive(Clone, Copy)]
struct AutomatonWork {
    per_search: usize,
    per_byte_passed: usize,
    /// It reads a match again to find the start, and once more, slowly, for the groups.
    per_byte_matched: usize,
}

const TEST_WORK: AutomatonWork = AutomatonWork { per_search: 120, per_byte_passed: 3, per_byte_matched: 5 };
const SPAN_WORK: AutomatonWork = AutomatonWork { per_search: 300, per_byte_passed: 4, per_byte_matched: 12 };
const GROUPS_WORK: AutomatonWork = AutomatonWork { per_search: 600, per_byte_passed: 4, per_byte_matched: 70 };

impl AutomatonWork {
    #[inline]
    fn of(self, passed: usize, matched: usize) -> usize {
        self.per_search + self.per_byte_passed * passed + self.per_byte_matched * matched
    }
}

impl General {
    pub fn new(root: Node, group_count: usize, flags: Flags) -> General {
        let program = Program::new(&root, group_count, flags);
        let switch = automaton::build_cost(&root).map(|cost| Switch {
            // The engines differ on a turn of a loop that matches nothing, and an answer must not change with use.
            max_loss: if root.has_empty_turn() { 0 } else { cost.min(MAX_LOSS) },
            root,
            is_multi_line: flags.multi_line,
            loss: AtomicUsize::new(0),
            automaton: OnceLock::new(),
        });
        General { program, switch }
    }

    pub fn is_match(&self, cache: &mut Cache, text: &str) -> Result<bool> {
        if cache.choices[0].has_switched
            && let Some(switch) = self.switch.as_ref().filter(|switch| !switch.is_multi_line)
            && let (Some(automaton), Some(memory)) = (switch.automaton(), &mut cache.automaton)
        {
            return Ok(automaton.is_match(memory, text));
        }
        Ok(self.search(cache, Search { text, from: 0, with_groups: false }, TEST_WORK)?.is_some())
    }

    pub fn find(&self, cache: &mut Cache, search: Search) -> Result<Option<Span>> {
        self.search(cache, search, if search.with_groups { GROUPS_WORK } else { SPAN_WORK })
    }

    #[inline(always)]
    fn search(&self, cache: &mut Cache, search: Search, automaton_work: AutomatonWork) -> Result<Option<Span>> {
        let Some(switch) = &self.switch else { return self.backtrack_to_the_limit(cache, search) };
        let choice = &mut cache.choices[usize::from(search.with_groups)];
        if !choice.has_switched && switch.max_loss > 0 {
            let rest = search.text.len() - search.from;
            let budget = Budget { work: switch.max_loss + automaton_work.of(rest, 0), failures: usize::MAX };
            let mut machine = Machine::new(&self.program, search, &mut cache.backtracker, budget);
            match machine.find(search.from) {
                Ok(found) => {
                    let (passed, matched) = found.map_or((rest, 0), |(start, end)| (end - search.from, end - start));
                    choice.record(machine.work, automaton_work.of(passed, matched), switch);
                    return Ok(found);
                }
                Err(Stop::Limit(error)) => return Err(error),
                Err(Stop::OverBudget | Stop::TrailTooLong) => switch.loss.store(switch.max_loss, Ordering::Relaxed),
            }
        }
        choice.has_switched = true;
        self.run_automaton(switch, cache, search)
    }

    #[inline(never)]
    fn run_automaton(&self, switch: &Switch, cache: &mut Cache, search: Search) -> Result<Option<Span>> {
        let Some(automaton) = switch.automaton() else { return self.backtrack_to_the_limit(cache, search) };
        // An automaton may read all the rest to find a short match.
        if search.text.len() - search.from >= limits::LARGE {
            limits::spend(256)?;
        }
        let memory = cache.automaton.get_or_insert_with(|| automaton.memory());
        match automaton.find(memory, search, &mut cache.backtracker.slots) {
            // The automaton sees one more line after a final newline than XPath does, so the backtracker decides on
            // matches that reach it.
            Some((start, end)) if switch.is_multi_line && end == search.text.len() && search.text.ends_with('\n') => {
                self.backtrack_to_the_limit(cache, Search { from: start, ..search })
            }
            found => Ok(found),
        }
    }

    /// Searches with the backtracker alone, and fails with XPDY0130 at the run's limit on backtracking.
    #[inline(never)]
    fn backtrack_to_the_limit(&self, cache: &mut Cache, search: Search) -> Result<Option<Span>> {
        let for_text = search.text.len().saturating_mul(FAILURES_PER_BYTE);
        let failures = limits::current(|limits| limits.backtracking).saturating_add(for_text);
        let budget = Budget { work: usize::MAX, failures };
        Ok(Machine::new(&self.program, search, &mut cache.backtracker, budget).find(search.from)?)
    }
}

impl Switch {
    #[inline]
    fn automaton(&self) -> Option<&Automaton> {
        self.automaton.get_or_init(|| Automaton::build(&self.root)).as_ref()
    }
}

impl Choice {
    /// Records a search that took `work` on the backtracker. A search that beat the automaton offsets recent losses.
    #[inline]
    fn record(&mut self, work: usize, automaton_work: usize, switch: &Switch) {
        self.unreported_loss = (self.unreported_loss + work).saturating_sub(automaton_work);
        if self.unreported_loss >= LOSS_PER_REPORT {
            let loss = std::mem::take(&mut self.unreported_loss);
            self.has_switched = switch.loss.fetch_add(loss, Ordering::Relaxed) + loss >= switch.max_loss;
        }
    }
}
