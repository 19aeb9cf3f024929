//! Running a job over the files. One that fails is reported, and the rest still run.

use std::ffi::{OsStr, OsString};
use std::io::{IsTerminal, Write};
use std::sync::mpsc;

use indicatif::{ProgressBar, ProgressStyle};

use crate::destination::Destination;
use crate::diagnostics::Failure;
use crate::job::{Job, Summary};

/// With fewer files than this there is no progress bar.
const MANY_FILES: usize = 8;

struct Batch<'a> {
    job: &'a Job<'a>,
    destination: Destination,
    progress: ProgressBar,
    has_several_files: bool,
    status: u8,
    is_any_true: bool,
}

/// The exit status.
pub fn run(job: &Job, files: &[OsString]) -> Result<u8, Failure> {
    let progress = match files.len() >= MANY_FILES && std::io::stderr().is_terminal() {
        true => ProgressBar::new(files.len() as u64),
        false => ProgressBar::hidden(),
    };
    if let Ok(style) = ProgressStyle::with_template("{wide_bar} {pos}/{len} files") {
        progress.set_style(style);
    }
    let destination = Destination::open(job.options.output_file.as_deref())?;
    let mut batch =
        Batch { job, destination, progress, has_several_files: files.len() > 1, status: 0, is_any_true: false };
    let finished = match files {
        [] => batch.only_file(None),
        [only] => batch.only_file(Some(only)),
        _ => batch.several_files(files),
    };
    batch.progress.finish_and_clear();
    finished?;
    if batch.status == 0 {
        batch.destination.commit()?;
    }
    Ok(batch.status.max(u8::from(job.options.tests_result && !batch.is_any_true)))
}

impl Batch<'_> {
    /// Its result streams.
    fn only_file(&mut self, file: Option<&OsStr>) -> Result<(), Failure> {
        let document = self.job.load(file)?;
        let outcome = self.job.run(document.as_ref(), &mut self.destination);
        // The process is about to end, which frees it faster.
        std::mem::forget(document);
        self.record(None, outcome)
    }

    /// Each worker takes every nth file, so reading from them in turn keeps the order.
    fn several_files(&mut self, files: &[OsString]) -> Result<(), Failure> {
        const FILES_AHEAD: usize = 4;
        let (job, threads) = (self.job, self.job.options.threads.get().min(files.len()));
        let result_of = move |file: &OsString| {
            let mut output = Vec::new();
            (job.load(Some(file)).and_then(|document| job.run(document.as_ref(), &mut output)), output)
        };
        if threads == 1 {
            return files.iter().try_for_each(|file| self.deliver(file, result_of(file)));
        }
        std::thread::scope(|scope| {
            let spawn = |first| {
                let (sender, receiver) = mpsc::sync_channel(FILES_AHEAD);
                scope.spawn(move || {
                    files.iter().skip(first).step_by(threads).all(|file| sender.send(result_of(file)).is_ok())
                });
                receiver
            };
            let workers: Vec<_> = (0..threads).map(spawn).collect();
            let delivered = files.iter().zip(workers.iter().cycle()).try_for_each(|(file, worker)| {
                self.deliver(file, worker.recv().map_err(|_| Failure::usage("a thread stopped unexpectedly"))?)
            });
            job.cancellation.cancel();
            delivered
        })
    }

    fn deliver(&mut self, file: &OsStr, (outcome, output): (Result<Summary, Failure>, Vec<u8>)) -> Result<(), Failure> {
        let progress = self.progress.clone();
        progress.inc(1);
        progress.suspend(|| {
            self.destination.write_all(&output).map_err(Failure::of_output)?;
            self.record(Some(file), outcome)
        })
    }

    fn record(&mut self, file: Option<&OsStr>, outcome: Result<Summary, Failure>) -> Result<(), Failure> {
        if self.job.is_standard && (self.job.is_on_terminal || self.has_several_files) {
            self.destination.end_line().map_err(Failure::of_output)?;
        }
        match outcome {
            Ok(summary) => self.is_any_true |= summary.is_true,
            Err(Failure::ClosedPipe) => return Err(Failure::ClosedPipe),
            Err(failure) => self.status = self.status.max(failure.report(file)),
        }
        Ok(())
    }
}
