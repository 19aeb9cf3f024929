//! The process that runs cases, and the handle on it.
//!
//! A request is a line with the index of a test set and that of a case. The answer is a line with a status and a detail.

use std::io::{self, BufRead, BufReader, Write};
use std::panic::{self, AssertUnwindSafe};
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use anyhow::{Context, Result};
use tempfile::TempDir;

use crate::suite::{Session, Suite};
use crate::verdict::{Status, Verdict};
use crate::{Options, case};

/// How long past its timeout a case has to end by itself, before its process is ended.
const GRACE: Duration = Duration::from_secs(5);

pub struct Worker {
    process: Child,
    answers: Receiver<String>,
    /// The process's temporary directory, which is the only place where its queries can write.
    _scratch: TempDir,
}

impl Worker {
    fn start() -> Result<Worker> {
        let scratch = tempfile::tempdir()?;
        let mut process = Command::new(std::env::current_exe()?)
            .arg("--worker")
            .args(std::env::args_os().skip(1))
            .envs(["TMPDIR", "TMP"].map(|name| (name, scratch.path())))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot start a worker")?;
        let lines = BufReader::new(process.stdout.take().context("a worker has no output")?).lines();
        let (sender, answers) = mpsc::channel();
        std::thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Ok(Worker { process, answers, _scratch: scratch })
    }

    /// Runs a case in the worker in `slot`. That is started if there is none, and dropped if it hangs or dies.
    pub fn run(slot: &mut Option<Worker>, set: usize, case: usize, options: &Options) -> Result<Verdict> {
        let mut worker = slot.take().map_or_else(Worker::start, Ok)?;
        let requests = worker.process.stdin.as_mut().context("a worker has no input")?;
        requests.write_all(format!("{set} {case}\n").as_bytes()).context("a worker has stopped")?;
        Ok(match worker.answers.recv_timeout(options.timeout() + GRACE) {
            Ok(line) => {
                *slot = Some(worker);
                let answer = line.split_once('\t').and_then(|(status, detail)| Some((Status::named(status)?, detail)));
                let (status, detail) = answer.with_context(|| format!("a worker answered `{line}`"))?;
                Verdict::new(status, detail)
            }
            Err(RecvTimeoutError::Timeout) => case::timed_out(options),
            Err(RecvTimeoutError::Disconnected) => {
                Verdict::new(Status::Panic, format!("the process ended with {}", worker.process.wait()?))
            }
        })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// Answers requests until there are no more.
pub fn serve(options: &Options) -> Result<()> {
    static LAST_PANIC: Mutex<String> = Mutex::new(String::new());
    panic::set_hook(Box::new(|panic| drop(LAST_PANIC.lock().map(|mut last| *last = panic.to_string()))));
    limit_memory();

    let (suite, mut session) = (Suite::read(options)?, Session::default());
    for request in io::stdin().lines() {
        let request = request?;
        let (set, case) = request.split_once(' ').context("a request needs two numbers")?;
        let (set, case) = (set.parse()?, case.parse()?);
        let panicked = |_| Ok(Verdict::new(Status::Panic, LAST_PANIC.lock().map(|s| s.clone()).unwrap_or_default()));
        let verdict = panic::catch_unwind(AssertUnwindSafe(|| suite.run(set, case, options, &mut session)))
            .unwrap_or_else(panicked)?;
        io::stdout().write_all(format!("{}\t{}\n", verdict.status.name(), verdict.detail).as_bytes())?;
    }
    Ok(())
}

/// Makes a case that eats memory end its worker, and not the machine's other work. A lower limit stays.
fn limit_memory() {
    #[cfg(target_os = "linux")]
    let _ = rlimit::Resource::AS.set(4 << 30, 4 << 30);
}
