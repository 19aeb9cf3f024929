//! The `xq4` command.

mod allocator;
mod batch;
mod colour;
mod console;
mod deadline;
mod destination;
mod diagnostics;
mod edit;
mod inputs;
mod job;
mod joined;
mod options;
mod pipes;
mod prefixes;
mod progress;
mod reference;
mod repl;
mod secondary;
#[cfg(feature = "schema")]
mod validate;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use diagnostics::Failure;
use options::Options;

fn main() -> ExitCode {
    let mut options = Options::parse();
    let status = options.read_catalogs().and_then(|()| run(&options)).unwrap_or_else(|failure| failure.report(None));
    ExitCode::from(status)
}

fn run(options: &Options) -> Result<u8, Failure> {
    if let Some(shell) = options.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Options::command(), "xq4", &mut script);
        return print(&String::from_utf8_lossy(&script));
    }
    if let Some(name) = &options.function {
        return print(&reference::signatures(name)?);
    }
    #[cfg(feature = "schema")]
    if options.validate {
        return validate::run(options);
    }
    if options.repl {
        return repl::run(options);
    }
    let (source, files) = options.query_and_files()?;
    let job = job::Job::compile(options, source)?.for_files(files);
    if options.explain {
        return print(&job.explanation(files.first().map(|file| &**file))?);
    }
    batch::run(&job, files)
}

fn print(text: &str) -> Result<u8, Failure> {
    std::io::stdout().write_all(text.as_bytes()).map(|()| 0).map_err(Failure::of_output)
}
