//! Times the library from inside a host, for `compare.py`.
//!
//! Each measurement is a line: the time of the fastest run in milliseconds, a tab, and the answer.

use std::error::Error;
use std::time::{Duration, Instant};

use xq4::{Compiler, Document, ItemKind, Query, Reader};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const USAGE: &str =
    "usage: xq4-embedded (xpath FILE EXPRESSION... | json FILE | compile QUERY... | trivial | threads FILE QUERY)";
const MEASURING_TIME: Duration = Duration::from_millis(500);
const MIN_RUNS: u32 = 5;
/// How many runs the threads share out.
const SHARED_RUNS: usize = 100;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["xpath", file, expressions @ ..] => xpath(&Reader::new().positions(false).path(file)?, expressions),
        ["json", file] => json(&std::fs::read_to_string(file)?),
        ["compile", files @ ..] => files.iter().try_for_each(|file| compile(&std::fs::read_to_string(file)?)),
        ["trivial"] => trivial(),
        ["threads", file, query] => {
            threads(&Document::from_path(file)?, &Compiler::new().xquery(&std::fs::read_to_string(query)?)?)
        }
        _ => Err(USAGE.into()),
    }
}

/// The result of `work` is checked, and dropped, off the clock.
fn report<T>(mut work: impl FnMut() -> Result<T>, answer: impl Fn(T) -> Result<f64>) -> Result<()> {
    let (end, mut best, mut last, mut runs) = (Instant::now() + MEASURING_TIME, Duration::MAX, 0.0, 0);
    while runs < MIN_RUNS || Instant::now() < end {
        let started = Instant::now();
        let result = work()?;
        best = best.min(started.elapsed());
        (last, runs) = (answer(result)?, runs + 1);
    }
    println!("{:.6}\t{last:.0}", best.as_secs_f64() * 1000.0);
    Ok(())
}

fn xpath(document: &Document, expressions: &[&str]) -> Result<()> {
    expressions.iter().try_for_each(|expression| {
        let query = Compiler::new().xpath(expression)?;
        let number_or_count = || {
            let result = query.run().context(document).value()?;
            let is_number = result.iter().next().is_some_and(|item| item.kind() != ItemKind::Node);
            Ok(if is_number { result.get()? } else { result.len() as f64 })
        };
        report(number_or_count, Ok)
    })
}

/// First xq4, then serde_json.
fn json(text: &str) -> Result<()> {
    let size = Compiler::new().xpath("array:size(.)")?;
    report(|| Ok(Document::from_json(text)?), |orders| Ok(size.run().context(&orders).get()?))?;
    let size = |orders: serde_json::Value| Ok(orders.as_array().map_or(0, Vec::len) as f64);
    report(|| Ok(serde_json::from_str(text)?), size)
}

fn compile(text: &str) -> Result<()> {
    let compiler = Compiler::new();
    report(|| Ok(compiler.xquery(text)?), |query| Ok(f64::from(query.uses_context())))
}

/// A million runs, so that the milliseconds are the nanoseconds of one.
fn trivial() -> Result<()> {
    let query = Compiler::new().variable("n").xpath("$n + 1")?;
    let count_up = || (0..1_000_000).try_fold(0, |n: i64, _| Ok(query.run().bind("n", n).get()?));
    report(count_up, |total| Ok(total as f64))
}

/// The same runs on one thread, then on two.
fn threads(document: &Document, query: &Query) -> Result<()> {
    [1, 2].into_iter().try_for_each(|threads| {
        let share = || (0..SHARED_RUNS / threads).filter(|_| query.run().context(document).serialize().is_ok()).count();
        let all = || {
            std::thread::scope(|scope| {
                let workers: Vec<_> = (0..threads).map(|_| scope.spawn(share)).collect();
                Ok(workers.into_iter().filter_map(|worker| worker.join().ok()).sum::<usize>())
            })
        };
        report(all, |succeeded| Ok(succeeded as f64))
    })
}
