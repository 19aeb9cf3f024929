//! Running a job over the files. One that fails is reported, and the rest still run.

use std::ffi::{OsStr, OsString};
use std::io::IsTerminal;
use std::path::Path;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::destination::Destination;
use crate::diagnostics::Failure;
use crate::edit;
use crate::job::{Job, Summary};
use crate::joined::Joined;

/// With fewer files than this there is no progress bar.
const MANY_FILES: usize = 8;

struct Batch<'a> {
    job: &'a Job<'a>,
    destination: Destination,
    progress: ProgressBar,
    has_several_files: bool,
    status: u8,
    is_any_true: bool,
    has_any_content: bool,
    misses_namespace: bool,
    joined: Option<Joined>,
}

impl Job<'_> {
    /// Shares the threads between the files and the parts of each.
    pub fn for_files(mut self, files: &[OsString]) -> Self {
        const SMALL: u64 = 1 << 18;
        let (options, count) = (self.options, files.len());
        // Counting the cores would add to the start-up time of a small job.
        let is_small = match files {
            [] => !self.compiled.outline.uses_context(),
            [file] => Path::new(file).metadata().is_ok_and(|file| file.len() < SMALL),
            _ => false,
        };
        let cores = || std::thread::available_parallelism().ok();
        let threads = options.threads.or_else(|| (!is_small).then(cores)?).map_or(1, usize::from);
        // Runs that can notice each other, or that are measured, go side by side only if that is asked for.
        let are_apart = !self.compiled.outline.has_side_effects() && options.max_memory.is_none() && !options.time;
        let may_overlap = !options.slurp && (options.threads.is_some() || are_apart);
        self.threads = if may_overlap { threads.min(count).max(1) } else { 1 };
        self.reader = self.reader.threads(threads / self.threads);
        self.has_one_input = count <= 1;
        self
    }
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
    let has_several_files = files.len() > 1 && !job.options.slurp;
    let mut batch = Batch {
        job,
        destination: Destination::open(job)?,
        progress,
        has_several_files,
        status: 0,
        is_any_true: false,
        has_any_content: false,
        misses_namespace: false,
        joined: job.options.to.filter(|_| has_several_files).and_then(Joined::new),
    };
    let finished = if has_several_files { batch.several_files(files) } else { batch.one_run(files) };
    batch.progress.finish_and_clear();
    finished?;
    if let Some(joined) = batch.joined.take() {
        joined.write(&job.output, &mut batch.destination)?;
    }
    let status = batch.status.max(u8::from(job.options.tests_result && !batch.is_any_true));
    if status != 0 {
        return Ok(status);
    }
    let has_found_nothing = !batch.has_any_content || batch.misses_namespace;
    if let Some(path) = job.options.output_path().filter(|path| has_found_nothing && is_input(path, job, files)) {
        let message = format!("the query found nothing, so its input {} is left as it was", path.display());
        return Err(Failure::usage(message).hinted("to keep such a result, give -o another file"));
    }
    job.secondary_results.commit()?;
    batch.destination.commit().map(|()| 0)
}

/// Whether a file that has content seems to be one that the run has read.
fn is_input(path: &Path, job: &Job, files: &[OsString]) -> bool {
    let Some(len) = path.metadata().ok().filter(|file| file.is_file() && file.len() > 0).map(|file| file.len()) else {
        return false;
    };
    let mut named = files.iter().map(Path::new).chain(job.options.query_file.as_deref());
    // The query may open it by name, as in `doc("a.xml")`.
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let mut texts =
        job.source.text.split(['"', '\'']).skip(1).chain(job.options.variables.iter().map(|(_, value)| &**value));
    named.any(|input| input.canonicalize().ok() == path.canonicalize().ok())
        || texts.any(|text| text.rsplit(['/', '\\']).next() == Some(&name))
        || job.stdin_len.get().is_some_and(|&piped| piped == len)
}

impl Batch<'_> {
    /// Runs once on all the files, or else on standard input. The result streams.
    fn one_run(&mut self, files: &[OsString]) -> Result<(), Failure> {
        let job = self.job;
        if job.is_editing() {
            self.progress.finish_and_clear();
            let outcome = edit::run(job, files, &job.output, &mut self.destination);
            return self.record(None, outcome);
        }
        if job.has_one_input {
            let outcome = job.answer(files.first().map(|file| &**file), &job.output, &mut self.destination);
            return self.record(None, outcome);
        }
        let outcome = crate::deadline::keep(job.options, || {
            let mut documents = Vec::new();
            for file in files {
                match job.load(Some(file)) {
                    Ok(document) => documents.extend(document),
                    Err(failure) => self.status = self.status.max(self.progress.suspend(|| failure.report(None))),
                }
                self.progress.inc(1);
            }
            self.progress.finish_and_clear();
            let outcome = (self.status == 0).then(|| job.run(&documents, &job.output, &mut self.destination));
            // The process is about to end, which frees them faster.
            std::mem::forget(documents);
            outcome.transpose()
        });
        outcome.transpose().map_or(Ok(()), |outcome| self.record(None, outcome))
    }

    /// The workers take *shares* of the files in turn, so reading from them in turn keeps the order. Waking a thread costs
    /// as much as a small file does, so quick results are handed over several at a time.
    fn several_files(&mut self, files: &[OsString]) -> Result<(), Failure> {
        const HANDOVERS_AHEAD: usize = 4;
        const LARGEST_SHARE: usize = 64;
        const LONGEST_WAIT: Duration = Duration::from_millis(5);
        let (job, threads) = (self.job, self.job.threads);
        let output = &if self.joined.is_some() { Joined::output() } else { job.output.clone() };
        let result_of = move |file: &OsString| {
            let mut bytes = Vec::new();
            if job.is_editing() {
                return (edit::run(job, std::slice::from_ref(file), output, &mut bytes), bytes);
            }
            (job.answer(Some(file), output, &mut bytes), bytes)
        };
        if threads == 1 {
            return files.iter().try_for_each(|file| self.deliver(file, result_of(file)));
        }
        let shares = move || files.chunks((files.len() / threads / 32).clamp(1, LARGEST_SHARE));
        std::thread::scope(|scope| {
            let spawn = |first| {
                let (sender, receiver) = mpsc::sync_channel(HANDOVERS_AHEAD);
                let work_through = move |share: &[OsString]| {
                    let (mut results, mut start) = (Vec::new(), Instant::now());
                    share.iter().zip(1..).all(|(file, count)| {
                        results.push(result_of(file));
                        let is_due = count == share.len() || start.elapsed() > LONGEST_WAIT;
                        start = if is_due { Instant::now() } else { start };
                        !is_due || sender.send(std::mem::take(&mut results)).is_ok()
                    })
                };
                scope.spawn(move || shares().skip(first).step_by(threads).all(work_through));
                receiver.into_iter().flatten()
            };
            let mut workers: Vec<_> = (0..threads).map(spawn).collect();
            let delivered = shares().enumerate().try_for_each(|(index, share)| {
                share.iter().try_for_each(|file| {
                    let result = workers[index % threads].next();
                    self.deliver(file, result.ok_or_else(|| Failure::usage("a thread stopped unexpectedly"))?)
                })
            });
            job.cancellation.cancel();
            delivered
        })
    }

    fn deliver(&mut self, file: &OsStr, (outcome, output): (Result<Summary, Failure>, Vec<u8>)) -> Result<(), Failure> {
        let progress = self.progress.clone();
        progress.inc(1);
        progress.suspend(|| {
            match &mut self.joined {
                Some(joined) => joined.add(&output),
                None => self.destination.append(&output).map_err(Failure::of_output)?,
            }
            self.record(Some(file), outcome)
        })
    }

    fn record(&mut self, file: Option<&OsStr>, outcome: Result<Summary, Failure>) -> Result<(), Failure> {
        if self.job.is_standard && (self.job.is_on_terminal || self.has_several_files) {
            self.destination.end_line().map_err(Failure::of_output)?;
        }
        match outcome {
            Ok(summary) => {
                self.is_any_true |= summary.is_true;
                self.has_any_content |= summary.has_content;
                self.misses_namespace |= summary.misses_namespace;
            }
            Err(Failure::ClosedPipe) => return Err(Failure::ClosedPipe),
            Err(failure) => self.status = self.status.max(failure.report(file)),
        }
        Ok(())
    }
}
