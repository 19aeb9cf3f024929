//! The `xq4` command.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::Parser;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs an XQuery 4.0 query or an XPath 4.0 expression on each file.
#[derive(Parser)]
#[command(name = "xq4", version)]
struct Options {
    /// The query, unless -f gives it, and then the files
    arguments: Vec<String>,
    /// Read the query from this file
    #[arg(short = 'f', value_name = "QUERY_FILE")]
    query_file: Option<PathBuf>,
    /// Read the query as XPath 4.0
    #[arg(long)]
    xpath: bool,
    /// Bind a variable as xs:untypedAtomic
    #[arg(long = "var", value_name = "NAME=VALUE")]
    variables: Vec<String>,
    /// Print the bytecode instead of running it
    #[arg(long)]
    explain: bool,
    /// Skip the optimiser
    #[arg(long)]
    no_optimize: bool,
    /// Print the times on standard error
    #[arg(long)]
    time: bool,
    /// Time the fastest of N runs
    #[arg(long, value_name = "N", default_value_t = 1)]
    repeat: u32,
}

fn run(mut options: Options) -> xq4::Result<()> {
    let files = xq4::FileSystem::unrestricted();
    let mut compiler = xq4::Compiler::new().base_uri(files.base_uri()).resolver(files).optimize(!options.no_optimize);
    let text = match &options.query_file {
        Some(path) => xq4::Compiler::read_file(path)?,
        None if options.arguments.is_empty() => String::new(),
        None => options.arguments.remove(0),
    };
    let variables: Vec<_> = options.variables.iter().filter_map(|binding| binding.split_once('=')).collect();
    for (name, _) in &variables {
        compiler = compiler.variable(*name);
    }
    let report =
        |what: &str, time: Duration| options.time.then(|| eprintln!("{what}: {:.3} ms", time.as_secs_f64() * 1e3));
    let start = Instant::now();
    let query = if options.xpath { compiler.xpath(&text) } else { compiler.xquery(&text) }?;
    report("compile", start.elapsed());
    if options.explain {
        print!("{}", query.explain());
        return Ok(());
    }
    let start = Instant::now();
    let document = options.arguments.first().map(|path| xq4::Reader::new().positions(false).path(path)).transpose()?;
    report("load", start.elapsed());
    let (mut fastest, mut result) = (Duration::MAX, Vec::new());
    for _ in 0..options.repeat {
        let (start, mut run) = (Instant::now(), query.run().output(xq4::Output::lines()));
        if let Some(document) = &document {
            run = run.context(document);
        }
        result.clear();
        variables
            .iter()
            .fold(run, |run, (name, value)| run.bind(name, xq4::Item::untyped(value)))
            .write(&mut result)?;
        fastest = fastest.min(start.elapsed());
    }
    report("run", fastest);
    let _ = std::io::stdout().write_all(&result);
    Ok(())
}

fn main() -> ExitCode {
    let Err(error) = run(Options::parse()) else { return ExitCode::SUCCESS };
    eprintln!("{error}");
    ExitCode::from(match error.kind() {
        xq4::ErrorKind::Input => 2,
        xq4::ErrorKind::Static => 3,
        _ => 5,
    })
}
