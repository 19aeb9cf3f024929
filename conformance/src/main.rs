//! Runs the QT4 and XML Schema test suites against xq4, through its public API alone.
//!
//! The [`runner`] picks the cases and hands each to a [`worker`] process, so that no hang or crash ends the run. There
//! [`case`] sets up the [`environment`], runs the query, and has the [`assertions`] judge the outcome.
//! The cases for XML Schema are simpler, and all in [`xsd`].

mod assertions;
mod canonical;
mod case;
mod catalog;
mod dependencies;
mod environment;
mod known_failures;
mod report;
mod resources;
mod runner;
mod schemas;
mod suite;
mod verdict;
mod worker;
mod xsd;
mod xslt;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};

use crate::known_failures::KnownFailures;

/// Runs the QT4 test suite, or that of XML Schema, against xq4.
///
/// The exit status is 1 if `--check` finds a difference, and 2 if the suite cannot be run.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// The directory that holds catalog.xml, or cases.tsv for xsd
    #[arg(long, value_name = "DIR", env = "QT4_SUITE")]
    suite: PathBuf,
    /// The language that the cases are read in
    #[arg(long, value_enum, default_value = "xquery")]
    language: Language,
    /// Skip the optimiser
    #[arg(long)]
    no_optimize: bool,
    /// Write one line for each case: set, case, status and detail, with tabs between
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Fail unless the results are exactly those of the known-failures file
    #[arg(long, conflicts_with = "update")]
    check: bool,
    /// Rewrite the known-failures file for the cases that ran, keeping its reasons
    #[arg(long)]
    update: bool,
    /// The file for --check and --update
    #[arg(long, value_name = "FILE", default_value = "conformance/known-failures.tsv")]
    known_failures: PathBuf,
    /// How long one case may take
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    timeout: u32,
    /// How many cases run at once [default: the number of cores]
    #[arg(short, long, value_name = "N")]
    jobs: Option<std::num::NonZeroUsize>,
    /// Run the cases that standard input names
    #[arg(long, hide = true)]
    worker: bool,
    /// Names of test sets or cases, or files of test sets. `*` stands for any text
    #[arg(value_name = "FILTER")]
    filters: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Language {
    Xquery,
    Xpath,
    /// The XSLT test suite
    Xslt,
    /// The XML Schema test suite
    Xsd,
}

impl Options {
    /// The name of this kind of run in the known-failures file.
    fn mode(&self) -> String {
        let language = match self.language {
            Language::Xquery => "xquery",
            Language::Xpath => "xpath",
            Language::Xslt => "xslt",
            Language::Xsd => "xsd",
        };
        format!("{language}{}", if self.no_optimize { "-no-optimize" } else { "" })
    }

    fn timeout(&self) -> Duration {
        Duration::from_secs(self.timeout.into())
    }
}

fn main() -> ExitCode {
    run(Options::parse()).unwrap_or_else(|error| {
        eprintln!("xq4-conformance: {error:#}");
        ExitCode::from(2)
    })
}

fn run(mut options: Options) -> Result<ExitCode> {
    options.suite =
        options.suite.canonicalize().with_context(|| format!("cannot find the suite {}", options.suite.display()))?;
    if options.worker {
        return worker::serve(&options).map(|()| ExitCode::SUCCESS);
    }
    let known = (options.check || options.update).then(|| KnownFailures::read(&options)).transpose()?;
    let results = runner::run(&options)?;
    if let Some(path) = &options.report {
        write(path, &report::table(&results))?;
    }
    if let Some(path) = &options.junit {
        write(path, &report::junit(&results, &options.mode()))?;
    }
    let mut differences = String::new();
    match known {
        Some(known) if options.update => write(&options.known_failures, &known.updated(&results))?,
        Some(known) => differences = known.differences(&results),
        None if options.report.is_none() => print(&report::table(results.iter().filter(|case| case.is_failure()))),
        None => {}
    }
    print(&differences);
    print(&report::summary(&results, &options.mode()));
    Ok(if differences.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn write(path: &std::path::Path, text: &str) -> Result<()> {
    std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

/// A closed pipe is no reason to fail.
fn print(text: &str) {
    let _ = std::io::Write::write_all(&mut std::io::stdout(), text.as_bytes());
}
