//! Picks the cases, and shares the test sets out among the workers.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use anyhow::{Result, anyhow, bail};

use crate::Options;
use crate::suite::{Listed, Suite};
use crate::verdict::{CaseResult, Status, Verdict};
use crate::worker::Worker;

/// The results of the chosen cases, in the order of the catalog.
pub fn run(options: &Options) -> Result<Vec<CaseResult>> {
    let runner = Runner {
        options,
        suite: Suite::read(options)?,
        next_set: AtomicUsize::new(0),
        is_filter_used: options.filters.iter().map(|_| AtomicBool::new(false)).collect(),
    };
    let jobs = options.jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from);
    let shares: Result<Vec<_>> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..jobs).map(|_| scope.spawn(|| runner.work())).collect();
        threads.into_iter().map(|thread| thread.join().map_err(|_| anyhow!("a thread panicked"))?).collect()
    });
    let mut results: Vec<_> = shares?.into_iter().flatten().collect();
    if let Some(unused) = runner.is_filter_used.iter().position(|is_used| !is_used.load(Relaxed)) {
        bail!("no test set or case is named `{}`; `*` stands for any text", options.filters[unused]);
    }
    results.sort_by_key(|&(set, _)| set);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}

struct Runner<'a> {
    options: &'a Options,
    suite: Suite,
    next_set: AtomicUsize,
    is_filter_used: Vec<AtomicBool>,
}

impl Runner<'_> {
    /// Runs test sets until none is left. Each result comes with the index of its set.
    fn work(&self) -> Result<Vec<(usize, CaseResult)>> {
        let (mut worker, mut results) = (None, Vec::new());
        loop {
            let set_index = self.next_set.fetch_add(1, Relaxed);
            let Some(cases) = self.suite.cases(set_index, self.options.language)? else { return Ok(results) };
            for Listed { index, names: [set, case, file], unmet } in cases {
                if !self.is_chosen([&set, &case, &file]) {
                    continue;
                }
                let start = Instant::now();
                let verdict = match unmet {
                    Some(need) => Verdict::new(Status::Skip, need),
                    None => Worker::run(&mut worker, set_index, index, self.options)?,
                };
                results.push((set_index, CaseResult { set, case, verdict, seconds: start.elapsed().as_secs_f64() }));
            }
        }
    }

    fn is_chosen(&self, names: [&str; 3]) -> bool {
        let mut is_chosen = self.options.filters.is_empty();
        for (filter, is_used) in self.options.filters.iter().zip(&self.is_filter_used) {
            if names.iter().any(|name| matches(filter, name)) {
                is_used.store(true, Relaxed);
                is_chosen = true;
            }
        }
        is_chosen
    }
}

/// Whether a pattern, in which `*` stands for any text, covers the whole of a name.
fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    name.strip_prefix(start)
        .is_some_and(|name| (0..=name.len()).filter_map(|at| name.get(at..)).any(|end| matches(rest, end)))
}
