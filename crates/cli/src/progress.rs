//! The progress of a long read, on a terminal.

use std::io::IsTerminal;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use xq4::Unread;

/// It appears only once the terminal has been quiet for this long.
const DELAY: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(100);
/// A smaller file is read too soon for that.
const SMALLEST: u64 = 1 << 20;

static SCREEN: Mutex<Screen> = Mutex::new(Screen { bar: None, has_output: false });

struct Screen {
    bar: Option<ProgressBar>,
    /// Whether anything has been written since the last look.
    has_output: bool,
}

/// The progress is shown until this is dropped.
pub struct Shown(Option<(Sender<()>, JoinHandle<()>)>);

pub fn show(input: &Unread) -> Option<Shown> {
    let (size, bytes_read) = (input.size(), input.progress());
    if size.is_some_and(|size| size < SMALLEST) || !std::io::stderr().is_terminal() {
        return None;
    }
    let (working, done) = mpsc::channel();
    let watch = move || {
        let (mut wait, mut last) = (DELAY, 0);
        while done.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
            let (mut screen, read) = (SCREEN.lock().unwrap_or_else(PoisonError::into_inner), bytes_read());
            let is_reading = read >= SMALLEST && std::mem::replace(&mut last, read) != read;
            wait = if std::mem::take(&mut screen.has_output) { DELAY } else { INTERVAL };
            if wait == INTERVAL && is_reading {
                screen.bar.get_or_insert_with(|| new_bar(size)).set_position(read);
            }
        }
    };
    Some(Shown(Some((working, std::thread::Builder::new().spawn(watch).ok()?))))
}

fn new_bar(size: Option<u64>) -> ProgressBar {
    let (bar, template) = match size {
        Some(size) => (ProgressBar::new(size), "{wide_bar} {bytes}/{total_bytes}"),
        None => (ProgressBar::no_length(), "{bytes} read"),
    };
    ProgressStyle::with_template(template).into_iter().for_each(|style| bar.set_style(style));
    bar
}

/// Takes the bar away, before anything else is written to the terminal.
pub fn make_way() {
    let mut screen = SCREEN.lock().unwrap_or_else(PoisonError::into_inner);
    screen.has_output = true;
    screen.bar.take().into_iter().for_each(|bar| bar.finish_and_clear());
}

impl Drop for Shown {
    fn drop(&mut self) {
        if let Some((working, watcher)) = self.0.take() {
            drop(working);
            drop(watcher.join());
        }
        make_way();
    }
}
