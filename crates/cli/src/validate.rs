//! `--validate` and `--schema`: checks each file against a schema, and prints its faults.

use std::ffi::{OsStr, OsString};
use std::time::Instant;

use xq4::{Document, Fault, FileSystem, Report, Schema, SchemaCompiler, Validation};

use crate::console::say;
use crate::diagnostics::Failure;
use crate::job::{report_time, within};
use crate::options::{NoFiles, Options};

const INVALID: u8 = 1;
const WRONG_SCHEMA: u8 = 3;

/// The exit status: the highest that any file has.
pub fn run(options: &Options) -> Result<u8, Failure> {
    if options.schemas.is_empty() && options.arguments.is_empty() {
        return Err(Failure::usage("give --schema and a schema, or a file that names its own; `-` is standard input"));
    }
    let (start, compiler) = (Instant::now(), compiler(options));
    let Ok(schema) = within("schema", options.timeout, || compiler.compile()) else {
        compiler.errors().iter().for_each(report_schema_error);
        return Ok(WRONG_SCHEMA);
    };
    report_time(options, "compile", start.elapsed());
    let (start, files) = (Instant::now(), &options.arguments[..]);
    let status = match options.threads.map_or(1, usize::from) {
        1 => files.iter().map(|file| conclude(validate(&schema, file, options, say), file, options)).max(),
        threads => files.chunks(threads * 64).map(|files| in_parallel(&schema, files, options)).max(),
    };
    report_time(options, "run", start.elapsed());
    Ok(status.unwrap_or(0))
}

/// The schema that the inputs of a query or a stylesheet must be valid for, if there is one.
pub fn schema_of_inputs(options: &Options) -> Result<Option<Schema>, Failure> {
    let compile = || within("schema", options.timeout, || compiler(options).compile());
    Ok((!options.schemas.is_empty()).then(compile).transpose()?)
}

/// An input with its types. If it is invalid, each fault is printed.
pub fn typed(
    schema: &Schema,
    document: &Document,
    file: Option<&OsStr>,
    options: &Options,
) -> Result<Document, Failure> {
    let name = file.filter(|file| *file != "-").map_or("stdin".into(), |file| file.display().to_string());
    let validation = within_limits(schema.validate().reader(options.reader().name(&name)).on_fault(say), options);
    validation.annotate(document).map_err(|error| match error.code() {
        "XQDY0027" => Failure::usage(format_args!("{name} is not valid for the schema")),
        _ => error.into(),
    })
}

fn compiler(options: &Options) -> SchemaCompiler {
    let (catalog, files) = (&options.catalog, FileSystem::unrestricted());
    let compiler = SchemaCompiler::new().base_uri(files.base_uri()).follow_hints(options.schemas.is_empty());
    let compiler =
        if options.sandbox { compiler.resolver(catalog.over(NoFiles)) } else { compiler.resolver(catalog.over(files)) };
    options.schemas.iter().fold(compiler, |compiler, schema| match schema.to_str() {
        Some(address) if address.contains("://") || address.starts_with("urn:") => compiler.uri(address),
        _ => compiler.path(schema),
    })
}

fn within_limits<'a>(mut validation: Validation<'a>, options: &Options) -> Validation<'a> {
    if let Some(timeout) = options.timeout {
        validation = validation.timeout(timeout);
    }
    if let Some(mebibytes) = options.max_memory {
        validation = validation.max_memory((mebibytes as usize).saturating_mul(1 << 20));
    }
    validation
}

fn validate(schema: &Schema, file: &OsStr, options: &Options, on_fault: impl FnMut(Fault)) -> xq4::Result<Report> {
    let validation = within_limits(schema.validate().on_fault(on_fault), options);
    match file == "-" {
        true => validation.reader(options.reader().name("stdin")).read(std::io::stdin().lock()),
        false => validation.reader(options.reader()).path(file),
    }
}

/// Each thread takes a run of the files. Their faults wait, so that they are printed in order.
fn in_parallel(schema: &Schema, files: &[OsString], options: &Options) -> u8 {
    let check = |file: &OsString| {
        let mut faults = Vec::new();
        (validate(schema, file, options, |fault| faults.push(fault)), faults)
    };
    let outcomes: Vec<_> = std::thread::scope(|scope| {
        let runs = files.chunks(files.len().div_ceil(options.threads.map_or(1, usize::from)));
        let workers: Vec<_> = runs.map(|run| scope.spawn(|| run.iter().map(check).collect::<Vec<_>>())).collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    let statuses = files.iter().zip(outcomes).map(|(file, (outcome, faults))| {
        faults.into_iter().for_each(say);
        conclude(outcome, file, options)
    });
    statuses.max().unwrap_or(0)
}

/// Reports why a file has no verdict, if it has none, and gives its status.
fn conclude(outcome: xq4::Result<Report>, file: &OsStr, options: &Options) -> u8 {
    match outcome {
        Ok(report) if report.is_valid() => 0,
        Ok(_) => INVALID,
        Err(error) if error.kind() == xq4::ErrorKind::Static => {
            report_schema_error(&error);
            WRONG_SCHEMA
        }
        Err(error) => Failure::from(error).report(Some(file).filter(|_| options.arguments.len() > 1)),
    }
}

fn report_schema_error(error: &xq4::Error) {
    match error.input_location() {
        Some(place) => say(format_args!("{place}: {} ({})", error.message(), error.code())),
        None => say(format_args!("Error: {error}")),
    }
}
