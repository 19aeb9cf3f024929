//! `--timeout`, over the reading of an input and the run on it together.
//!
//! The engine stops by itself once its time is up, but not while it waits for a source that has stalled. So a thread
//! watches too, and ends the process if the engine is well past its time.

use std::cell::Cell;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::console::say;
use crate::diagnostics::Failure;
use crate::options::Options;

const GRACE: Duration = Duration::from_millis(700);
const MESSAGE: &str = "the query ran out of time";

thread_local!(static START: Cell<Option<Instant>> = const { Cell::new(None) });

/// How much of a timeout is left for the run on this thread.
pub fn left(timeout: Duration) -> Duration {
    START.get().map_or(timeout, |start| timeout.saturating_sub(start.elapsed()))
}

/// Under `--repeat`, each run has its own time.
pub fn keep<T>(options: &Options, work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    let Some(timeout) = options.timeout.filter(|_| options.repeat.get() == 1) else { return work() };
    let (working, done) = mpsc::channel::<()>();
    let watcher = std::thread::Builder::new().spawn(move || {
        if done.recv_timeout(timeout.saturating_add(GRACE)) == Err(RecvTimeoutError::Timeout) {
            say(format_args!("Error: XPDY0130: {MESSAGE} while it waited to read or write"));
            std::process::exit(5);
        }
    });
    START.set(Some(Instant::now()));
    let outcome = work();
    let is_late = left(timeout).is_zero();
    START.set(None);
    drop(working);
    watcher.into_iter().for_each(|watcher| drop(watcher.join()));
    outcome.and_then(|done| if is_late { Err(xq4::Error::new("XPDY0130", MESSAGE).into()) } else { Ok(done) })
}
