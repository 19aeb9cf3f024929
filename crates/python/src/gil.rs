//! Lets other Python threads run while the engine does, and lets signals stop the engine.
//!
//! Taking the GIL back from a busy thread costs 5 ms, which is too much to pay for each item of a result. So
//! [`released_if_slow`] starts with the GIL, and the engine's [`checkpoint`] gives it up once the work has proved long.
//! PyO3 can release the GIL only around a closure, so that step uses Python's C functions.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::time::{Duration, Instant};

use pyo3::ffi;
use pyo3::prelude::*;
use send_wrapper::SendWrapper;

use crate::error;

const LONGEST_HOLD: Duration = Duration::from_micros(100);
/// How long a loop over many quick items keeps the GIL.
const LONGEST_LOOP: Duration = Duration::from_millis(10);
const TURNS_PER_READING: u32 = 256;
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);
/// Checkpoints can be less than a microsecond apart, so most of them do not read the clock.
const CHECKPOINTS_PER_READING: u32 = 8;

#[derive(Clone, Copy)]
enum State {
    /// PyO3 knows whether this thread has the GIL.
    Ordinary,
    /// In [`released_if_slow`] with the GIL, since the time of the first checkpoint.
    Holding(Option<Instant>),
    /// In [`released_if_slow`] without the GIL. PyO3 does not know, so it must not be used.
    Released(*mut ffi::PyThreadState),
}

thread_local! {
    static STATE: Cell<State> = const { Cell::new(State::Ordinary) };
    static CHECKPOINTS: Cell<u32> = const { Cell::new(0) };
    static TURNS: Cell<u32> = const { Cell::new(0) };
    static LOOPING_SINCE: Cell<Option<Instant>> = const { Cell::new(None) };
    static SIGNALS_DUE: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Does work without the GIL, on values that cannot leave the thread.
pub fn released<T>(py: Python<'_>, work: impl FnOnce() -> T) -> T {
    let work = SendWrapper::new(work);
    py.detach(|| SendWrapper::new(work.take()())).take()
}

/// Starts the count for [`pause_if_due`] afresh, so that a short result never pauses.
pub fn start_loop() {
    TURNS.set(0);
}

/// Called at each turn of a loop that runs no Python code, such as `list(query.run())`. Now and then it lets other
/// threads run and signals be handled, as the interpreter would.
pub fn pause_if_due(py: Python<'_>) -> PyResult<()> {
    if TURNS.replace((TURNS.get() + 1) % TURNS_PER_READING) != TURNS_PER_READING - 1 {
        return Ok(());
    }
    if LOOPING_SINCE.get().is_none_or(|since| since.elapsed() > LONGEST_LOOP) {
        // Without the sleep, this thread could take the GIL back before a waiting one has woken.
        py.detach(|| std::thread::sleep(Duration::from_micros(20)));
        LOOPING_SINCE.set(Some(Instant::now()));
    }
    py.check_signals()
}

/// Computes the next item, and gives up the GIL if that takes long.
///
/// The caller keeps the query alive. So the engine drops no Python object, and touches one only through [`attached`].
pub fn released_if_slow(_: Python<'_>, items: &mut xq4::Items) -> Option<xq4::Result<xq4::Item>> {
    let _scope = Scope::enter(State::Holding(None));
    items.next()
}

/// The way into Python from within the engine.
pub fn attached<T>(work: impl FnOnce(Python<'_>) -> T) -> T {
    let _scope = Scope::enter(State::Ordinary);
    Python::attach(work)
}

/// The engine calls this every few hundred steps. True stops the run, for the exception of a signal handler.
pub fn checkpoint() -> bool {
    match STATE.get() {
        State::Holding(None) => STATE.set(State::Holding(Some(Instant::now()))),
        State::Holding(Some(since)) if since.elapsed() > LONGEST_HOLD => expect_slow_work(),
        _ => {}
    }
    CHECKPOINTS.replace((CHECKPOINTS.get() + 1) % CHECKPOINTS_PER_READING) == 0 && is_interrupted()
}

/// Within [`released_if_slow`], gives up the GIL for the rest of the item.
pub fn expect_slow_work() {
    if let State::Holding(_) = STATE.get() {
        // SAFETY: in the state `Holding` this thread has the GIL, and `Scope` takes it back before PyO3 is used.
        STATE.set(State::Released(unsafe { ffi::PyEval_SaveThread() }));
    }
}

fn is_interrupted() -> bool {
    let now = Instant::now();
    if SIGNALS_DUE.get().is_some_and(|due| now < due) {
        return false;
    }
    SIGNALS_DUE.set(Some(now + SIGNAL_INTERVAL));
    attached(|py| py.check_signals().map_err(error::carry).is_err())
}

/// Sets the state, and puts the outer one back when it is dropped. At both ends it undoes any release.
struct Scope(State);

impl Scope {
    fn enter(state: State) -> Scope {
        Scope(reacquire(STATE.replace(state)))
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        reacquire(STATE.replace(self.0));
    }
}

fn reacquire(state: State) -> State {
    let State::Released(thread) = state else { return state };
    // SAFETY: `checkpoint` got this pointer on this thread, and it has just left `STATE`, so it is restored once.
    unsafe { ffi::PyEval_RestoreThread(thread) };
    State::Holding(None)
}
