//! The limits of the run that this thread is in.
//!
//! They are kept with the thread so that operators, builders, serializers and matchers can heed them without being
//! handed anything. Outside a run, every check passes.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::{Result, bail, err};

/// How many steps, each about as much work as copying an item, pass between checks.
const BUDGET: usize = 1 << 14;
const BYTES_PER_STEP: usize = 16;
/// Smaller values are left to the checks that loops and calls make.
pub const LARGE: usize = 1 << 14;
/// An allocation of this size has memory read afresh.
const HUGE: usize = 1 << 20;
/// Reading the size of the process takes some microseconds.
const READING_INTERVAL: Duration = Duration::from_millis(1);
/// The size that one value may not reach in a run that has no memory limit.
const MAX_VALUE: usize = 1 << 30;

#[derive(Clone, Debug)]
pub struct Limits {
    pub timeout: Option<Duration>,
    pub cancelled: Option<Arc<AtomicBool>>,
    /// By how many bytes the resident memory of the process may grow.
    pub memory: Option<usize>,
    /// How many calls may be active on one call stack.
    pub call_depth: usize,
    /// How often one search may backtrack, beyond an allowance for the length of its text.
    pub backtracking: usize,
    pub tree_nodes: usize,
}

impl Limits {
    const DEFAULT: Limits = Limits {
        timeout: None,
        cancelled: None,
        memory: None,
        call_depth: 1 << 22,
        backtracking: 50_000_000,
        tree_nodes: u32::MAX as usize - 1,
    };
}

impl Default for Limits {
    fn default() -> Self {
        Limits::DEFAULT
    }
}

/// The limits of one run, and what it has used of them.
pub struct Watch {
    pub limits: Limits,
    deadline: Option<Instant>,
    resident_at_start: usize,
    next_reading: Cell<Option<Instant>>,
    /// Why the run must end. It stays set, so code that discards an error cannot save the run.
    stopped: Cell<Option<Stop>>,
}

#[derive(Clone, Copy)]
enum Stop {
    Cancelled,
    Time,
    Memory(usize),
}

/// Puts the watch of the enclosing run back when it is dropped.
#[must_use]
pub struct Entered(Option<Rc<Watch>>);

thread_local! {
    static CURRENT: RefCell<Option<Rc<Watch>>> = const { RefCell::new(None) };
    static STEPS_LEFT: Cell<usize> = const { Cell::new(BUDGET) };
}

fn resident() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}

impl Watch {
    /// Starts the clock, and notes the size of the process.
    pub fn start(limits: Limits) -> Rc<Watch> {
        Rc::new(Watch {
            deadline: limits.timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            resident_at_start: limits.memory.map_or(0, |_| resident()),
            next_reading: Cell::new(None),
            stopped: Cell::new(None),
            limits,
        })
    }

    /// Makes these the limits of the thread.
    #[inline]
    pub fn enter(self: &Rc<Self>) -> Entered {
        Entered(CURRENT.try_with(|current| current.replace(Some(self.clone()))).ok().flatten())
    }

    /// Whether anything can stop the run.
    pub fn can_stop(&self) -> bool {
        self.deadline.is_some() || self.limits.cancelled.is_some() || self.limits.memory.is_some()
    }

    /// Fails if the run must end, or would have to after allocating `wanted` bytes.
    pub fn check(&self, wanted: usize) -> Result<()> {
        self.stopped.set(self.stopped.get().or_else(|| self.reason_to_stop(wanted)));
        self.verdict()
    }

    /// Fails if a check has failed.
    #[inline]
    pub fn verdict(&self) -> Result<()> {
        self.stopped.get().map_or(Ok(()), |stop| Err(stop.error()))
    }

    fn reason_to_stop(&self, wanted: usize) -> Option<Stop> {
        if self.limits.cancelled.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Some(Stop::Cancelled);
        }
        let now = (self.deadline.is_some() || self.limits.memory.is_some()).then(Instant::now)?;
        if self.deadline.is_some_and(|deadline| now >= deadline) {
            return Some(Stop::Time);
        }
        let limit = self.limits.memory.filter(|_| wanted >= HUGE || Some(now) >= self.next_reading.get())?;
        self.next_reading.set(Some(now + READING_INTERVAL));
        let used = resident().saturating_sub(self.resident_at_start);
        (used.saturating_add(wanted) > limit).then_some(Stop::Memory(limit))
    }
}

impl Stop {
    #[cold]
    fn error(self) -> crate::Error {
        match self {
            Stop::Cancelled => err!(XPDY0130, "the query was cancelled"),
            Stop::Time => err!(XPDY0130, "the query ran out of time"),
            Stop::Memory(limit) => {
                err!(XPDY0130, "the query needs more memory than its limit of {} MiB", limit as f64 / 1048576.0)
            }
        }
        .fatal()
    }
}

impl Drop for Entered {
    #[inline]
    fn drop(&mut self) {
        // The slot is gone only while the thread exits.
        let _ = CURRENT.try_with(|current| current.replace(self.0.take()));
    }
}

#[inline]
fn with_watch<T>(action: impl FnOnce(&Watch) -> T) -> Option<T> {
    CURRENT.try_with(|current| current.borrow().as_deref().map(action)).ok().flatten()
}

/// One of the run's limits, or its default outside a run.
#[inline]
pub fn current(field: impl Fn(&Limits) -> usize) -> usize {
    with_watch(|watch| field(&watch.limits)).unwrap_or_else(|| field(&Limits::DEFAULT))
}

/// Counts steps towards the next check.
#[inline]
pub fn spend(steps: usize) -> Result<()> {
    match STEPS_LEFT.get().checked_sub(steps) {
        Some(left) => STEPS_LEFT.set(left),
        None => check(0)?,
    }
    Ok(())
}

/// [`spend`], for code that cannot fail. After `false` it may give any answer, as the run ends with an error anyway.
#[inline]
pub fn may_go_on(steps: usize) -> bool {
    spend(steps).is_ok()
}

/// Fails if the run must end, or would have to after allocating `wanted` bytes.
#[cold]
#[inline(never)]
pub fn check(wanted: usize) -> Result<()> {
    let verdict = with_watch(|watch| watch.check(wanted)).unwrap_or(Ok(()));
    STEPS_LEFT.set(if verdict.is_ok() { BUDGET } else { 0 });
    verdict
}

/// Asks whether a value may allocate `added` bytes, which bring it to `total`.
#[inline]
pub fn grow(total: usize, added: usize) -> Result<()> {
    if total < LARGE { Ok(()) } else { grow_large(total, added) }
}

/// Asks whether a new value may have this many bytes.
#[inline]
pub fn allocate(bytes: usize) -> Result<()> {
    grow(bytes, bytes)
}

#[inline(never)]
fn grow_large(total: usize, added: usize) -> Result<()> {
    if total >= MAX_VALUE && with_watch(|watch| watch.limits.memory.is_none()) == Some(true) {
        bail!(XPDY0130, "one value needs 1 GiB of memory or more; set a higher memory limit to allow that");
    }
    if added >= HUGE { check(added) } else { spend(1 + added / BYTES_PER_STEP) }
}
