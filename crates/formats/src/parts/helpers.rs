//! The threads that parse the parts which lie ahead.

use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex};
use std::thread::{Builder, JoinHandle};

use xq4_xdm::{Error, err};

use super::{Chunk, Decoding, Done, Helper};

type Answer<C, P> = (Chunk, Option<Done<C, P>>);
type Task<C, P> = (C, Chunk, SyncSender<Answer<C, P>>);

pub struct Helpers<C, P> {
    wanted: usize,
    threads: Vec<JoinHandle<()>>,
    /// The threads end when this is dropped.
    tasks: Option<Sender<Task<C, P>>>,
    shared: Arc<Shared<C, P>>,
}

struct Shared<C, P> {
    tasks: Mutex<Receiver<Task<C, P>>>,
    decoding: Decoding,
    helper: Helper<C, P>,
}

impl<C: Send + 'static, P: Send + 'static> Helpers<C, P> {
    /// No thread is started until there is work for it.
    pub fn new(wanted: usize, decoding: Decoding, helper: Helper<C, P>) -> Self {
        let (sender, receiver) = mpsc::channel();
        let shared = Arc::new(Shared { tasks: Mutex::new(receiver), decoding, helper });
        Helpers { wanted, threads: Vec::new(), tasks: Some(sender), shared }
    }

    /// How many parts may be under way: enough that no thread waits while the reader is busy with one.
    pub fn capacity(&self) -> usize {
        self.wanted * 2 + 2
    }

    pub fn parse(&mut self, guess: C, chunk: Chunk) -> Receiver<Answer<C, P>> {
        if self.threads.len() < self.wanted {
            let shared = self.shared.clone();
            self.threads.extend(Builder::new().name("xq4 reader".into()).spawn(move || shared.work()));
        }
        let (answer, receiver) = mpsc::sync_channel(1);
        match self.tasks.as_ref().filter(|_| !self.threads.is_empty()) {
            Some(tasks) => drop(tasks.send((guess, chunk, answer))),
            None => drop(answer.send((chunk, None))),
        }
        receiver
    }
}

impl<C, P> Shared<C, P> {
    fn work(&self) {
        let next_task = || self.tasks.lock().ok()?.recv().ok();
        while let Some((guess, chunk, answer)) = next_task() {
            let text = self.decoding.decode(chunk.bytes()).ok();
            let done = text.and_then(|text| Some(Done::of((self.helper)(&guess, &text, chunk.ending)?, &text)));
            // Nobody waits for the answer if the reader has stopped early.
            let _ = answer.send((chunk, done));
        }
    }
}

impl<C, P> Drop for Helpers<C, P> {
    fn drop(&mut self) {
        self.tasks = None;
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

pub fn failure() -> Error {
    err!(FODC0002, "a thread that was reading it stopped unexpectedly")
}
