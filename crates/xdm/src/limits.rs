//! Timeouts, cancellation and size limits for the query that is running on this thread.
//!
//! They are kept in a thread-local, so that any code can obey them without being passed a context. A long loop calls
//! [`spend`], and a large allocation is preceded by [`grow`]. Outside a run, every check passes.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::{Result, bail, err};

/// How many steps pass between two checks of the limits, which are too slow to make every time. A *step* is about as
/// much work as copying one item.
const BUDGET: usize = 1 << 14;
/// Allocating this many bytes counts as one step.
const BYTES_PER_STEP: usize = 16;
/// A value under this many bytes grows unchecked. The regular checks in loops and calls notice if many of them add up.
pub const LARGE: usize = 1 << 14;
/// Before an allocation of this many bytes, the size of the process is read at once, however recent the last reading.
const HUGE: usize = 1 << 20;
/// The least time between two routine readings of the size of the process, each of which takes some microseconds.
const READING_INTERVAL: Duration = Duration::from_millis(1);
/// In a run with no memory limit, one value must stay under this many bytes, so that a runaway query fails before the
/// machine runs out of memory.
const MAX_VALUE: usize = 1 << 30;

/// How the host measures time and memory.
pub trait Meter {
    /// The time since any fixed moment. It never goes back.
    fn time(&self) -> Duration;

    /// How many bytes are in use.
    fn memory(&self) -> usize;

    /// The reading that the growth of a run with this memory limit is counted from.
    fn memory_at_start(&self, limit: usize) -> usize;
}

#[derive(Clone)]
pub struct Limits {
    pub timeout: Option<Duration>,
    pub cancelled: Option<Arc<AtomicBool>>,
    /// Called at each check of the limits. If it returns true, the run is cancelled.
    pub should_stop: Option<Rc<dyn Fn() -> bool>>,
    /// By how many bytes the resident memory of the process may grow.
    pub memory: Option<usize>,
    /// How many calls may be active on one call stack.
    pub call_depth: usize,
    /// How often one regular-expression search may backtrack, on top of an allowance that grows with the text.
    pub backtracking: usize,
    /// How many nodes one tree may have.
    pub tree_nodes: usize,
}

impl Limits {
    const DEFAULT: Limits = Limits {
        timeout: None,
        cancelled: None,
        should_stop: None,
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

/// Watches over one run: its limits, with the deadline and the starting memory that they are measured against.
pub struct Watch {
    pub limits: Limits,
    meter: &'static dyn Meter,
    deadline: Option<Duration>,
    memory_at_start: usize,
    next_reading: Cell<Option<Duration>>,
    /// Why the run must end, once a check has failed. It is never cleared, so the run still fails if some code discards
    /// the first error.
    stopped: Cell<Option<Stop>>,
}

#[derive(Clone, Copy)]
enum Stop {
    Cancelled,
    Time,
    Memory(usize),
}

/// The guard that [`Watch::enter`] returns. Runs can nest, so dropping it makes the outer run's limits current again.
#[must_use]
pub struct Entered(Option<Rc<Watch>>);

thread_local! {
    static CURRENT: RefCell<Option<Rc<Watch>>> = const { RefCell::new(None) };
    static STEPS_LEFT: Cell<usize> = const { Cell::new(BUDGET) };
}

impl Watch {
    /// Starts the clock, and notes the size of the process.
    pub fn start(limits: Limits, meter: &'static dyn Meter) -> Rc<Watch> {
        Rc::new(Watch {
            deadline: limits.timeout.and_then(|timeout| meter.time().checked_add(timeout)),
            memory_at_start: limits.memory.map_or(0, |limit| meter.memory_at_start(limit)),
            meter,
            next_reading: Cell::new(None),
            stopped: Cell::new(None),
            limits,
        })
    }

    /// Makes this the watch that [`spend`] and [`grow`] consult on this thread, until the guard is dropped.
    #[inline]
    pub fn enter(self: &Rc<Self>) -> Entered {
        Entered(CURRENT.try_with(|current| current.replace(Some(self.clone()))).ok().flatten())
    }

    /// Whether the run has a timeout, a memory limit or a way to be cancelled.
    pub fn can_stop(&self) -> bool {
        let Limits { cancelled, should_stop, memory, .. } = &self.limits;
        self.deadline.is_some() || cancelled.is_some() || should_stop.is_some() || memory.is_some()
    }

    /// Fails if the run must end, or would have to after allocating `wanted` bytes.
    pub fn check(&self, wanted: usize) -> Result<()> {
        self.stopped.set(self.stopped.get().or_else(|| self.reason_to_stop(wanted)));
        self.verdict()
    }

    /// Repeats the error of an earlier check, if one failed. It makes no new check.
    #[inline]
    pub fn verdict(&self) -> Result<()> {
        self.stopped.get().map_or(Ok(()), |stop| Err(stop.error()))
    }

    fn reason_to_stop(&self, wanted: usize) -> Option<Stop> {
        if self.limits.cancelled.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
            || self.limits.should_stop.as_ref().is_some_and(|should_stop| should_stop())
        {
            return Some(Stop::Cancelled);
        }
        let now = (self.deadline.is_some() || self.limits.memory.is_some()).then(|| self.meter.time())?;
        if self.deadline.is_some_and(|deadline| now >= deadline) {
            return Some(Stop::Time);
        }
        let limit = self.limits.memory.filter(|_| wanted >= HUGE || Some(now) >= self.next_reading.get())?;
        self.next_reading.set(Some(now + READING_INTERVAL));
        let used = self.meter.memory().saturating_sub(self.memory_at_start);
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
        // This fails only if the thread is exiting and its thread-locals are already destroyed.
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

/// Records `steps` of work, and checks the limits once [`BUDGET`] steps have added up.
#[inline]
pub fn spend(steps: usize) -> Result<()> {
    match STEPS_LEFT.get().checked_sub(steps) {
        Some(left) => STEPS_LEFT.set(left),
        None => check(0)?,
    }
    Ok(())
}

/// Like [`spend`], for code that cannot return an error. After `false` the caller should stop early, and may give any
/// answer: the failure is remembered, and the run ends with that error.
#[inline]
pub fn may_go_on(steps: usize) -> bool {
    spend(steps).is_ok()
}

/// Fails if the run must end, or would have to after allocating `wanted` bytes.
#[cold]
#[inline(never)]
pub fn check(wanted: usize) -> Result<()> {
    // The watch is cloned out of the thread-local because `should_stop` may start a nested run, which replaces it.
    let watch = CURRENT.try_with(|current| current.borrow().clone()).ok().flatten();
    let verdict = watch.map_or(Ok(()), |watch| watch.check(wanted));
    STEPS_LEFT.set(if verdict.is_ok() { BUDGET } else { 0 });
    verdict
}

/// Call this before a value allocates `added` more bytes, to reach `total` bytes. It fails if the limits forbid that.
#[inline]
pub fn grow(total: usize, added: usize) -> Result<()> {
    if total < LARGE { Ok(()) } else { grow_large(total, added) }
}

/// Call this before allocating a new value of this many bytes. It fails if the limits forbid that.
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
