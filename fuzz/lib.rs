//! What the fuzz targets share.

use std::time::Duration;

use xq4::{Compiler, Query, Run};

/// Compiles a target's own query, which may use `$a`, `$b` and `$c`.
pub fn compile(text: &str) -> Query {
    Compiler::new().variable("a").variable("b").variable("c").xquery(text).expect("the target's query is valid")
}

/// Runs a query within limits, and serializes its result. Any error will do, but for one that reports a bug.
pub fn finish(run: Run) -> Option<String> {
    let outcome = run.timeout(Duration::from_secs(1)).max_memory(256 << 20).serialize();
    outcome.inspect_err(|error| assert!(!error.message().starts_with("internal error"), "{error}")).ok()
}

/// Runs a query with the first three lines of `text` as `$a`, `$b` and `$c`.
pub fn run_on_lines(query: &Query, text: &str) {
    let mut lines = text.splitn(3, '\n');
    finish(["a", "b", "c"].into_iter().fold(query.run(), |run, name| run.bind(name, lines.next().unwrap_or_default())));
}
