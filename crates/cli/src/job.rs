//! A compiled query with its options, and its run on one input.

use std::ffi::OsStr;
use std::io::{IsTerminal, Read, Write};
use std::time::{Duration, Instant};

use xq4::{Cancellation, Document, Item, ItemKind, NodeKind, Output, Query, Reader, Run, Value};

use crate::colour;
use crate::diagnostics::{Failure, Source};
use crate::options::Options;

pub struct Job<'a> {
    pub options: &'a Options,
    pub source: Source,
    pub query: Query,
    pub cancellation: Cancellation,
    reader: Reader,
    /// Whether the result is serialized by a method, not an item to a line.
    pub is_standard: bool,
    pub is_on_terminal: bool,
}

/// What `-e` and the hint about namespaces need to know about a result.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub items: usize,
    /// Whether it is anything but empty or `false()`.
    pub is_true: bool,
}

impl Summary {
    fn add(&mut self, item: &Item) {
        self.items += 1;
        self.is_true = self.items > 1 || item.kind() != ItemKind::Boolean || item.get().unwrap_or(true);
    }
}

impl<'a> Job<'a> {
    pub fn compile(options: &'a Options, source: Source) -> Result<Self, Failure> {
        let (start, compiler) = (Instant::now(), options.compiler().source_name(&source.name));
        let query = if options.xpath { compiler.xpath(&source.text) } else { compiler.xquery(&source.text) };
        let query = query.map_err(|error| Failure::from(error).in_source(&source))?;
        report_time(options, "compile", start.elapsed());
        if options.has_parameters() {
            options.output(true).check(&query).map_err(Failure::usage)?;
        }
        Ok(Job {
            reader: options.reader().positions(options.repl || query.uses_positions()),
            is_standard: options.has_parameters() || query.declares_output(),
            is_on_terminal: options.output_file.is_none() && std::io::stdout().is_terminal(),
            cancellation: Cancellation::new(),
            options,
            source,
            query,
        })
    }

    /// With no file, standard input is read if the query needs it and something is there.
    pub fn load(&self, file: Option<&OsStr>) -> Result<Option<Document>, Failure> {
        let start = Instant::now();
        let document = match file {
            Some(path) if path != "-" => {
                Some(self.reader.path(path).map_err(|error| self.options.unreadable(error, Some(path.as_ref())))?)
            }
            None if !self.query.uses_context() || std::io::stdin().is_terminal() => None,
            _ => {
                let mut bytes = Vec::new();
                std::io::stdin()
                    .read_to_end(&mut bytes)
                    .map_err(|error| Failure::usage(format!("cannot read standard input: {error}")))?;
                let is_given = file.is_some() || !bytes.is_empty();
                let document = is_given.then(|| self.reader.clone().name("stdin").bytes(bytes));
                document.transpose().map_err(|error| self.options.unreadable(error, None))?
            }
        };
        report_time(self.options, "load", start.elapsed());
        Ok(document)
    }

    pub fn run(&self, document: Option<&Document>, out: &mut dyn Write) -> Result<Summary, Failure> {
        let (mut fastest, mut kept) = (Duration::MAX, Vec::new());
        let mut timed = |out: &mut dyn Write| {
            let start = Instant::now();
            let summary = self.write_result(document, out).map_err(|failure| failure.in_source(&self.source));
            fastest = fastest.min(start.elapsed());
            summary
        };
        let summary = if self.options.repeat.get() == 1 {
            timed(out)?
        } else {
            let summary = (0..self.options.repeat.get()).try_fold(Summary::default(), |_, _| {
                kept.clear();
                timed(&mut kept)
            });
            out.write_all(&kept).map_err(Failure::of_output)?;
            summary?
        };
        report_time(self.options, "run", fastest);
        if let Some(namespace) =
            document.filter(|_| summary.items == 0).and_then(|document| self.unmentioned_namespace(document))
        {
            eprintln!("hint: the result is empty, and the document's elements are in the namespace {namespace}");
            eprintln!("      pass --any-ns to match any namespace, or --ns ={namespace} to name this one");
        }
        Ok(summary)
    }

    fn start(&self, document: Option<&Document>) -> Run<'_> {
        let mut run = self.query.run().cancellation(&self.cancellation).on_trace(|label, text| match label {
            Some(label) => eprintln!("{label} {text}"),
            None => eprintln!("{text}"),
        });
        if let Some(document) = document {
            run = run.context(document);
        }
        if let Some(timeout) = self.options.timeout {
            run = run.timeout(timeout);
        }
        if let Some(mebibytes) = self.options.max_memory {
            run = run.max_memory((mebibytes as usize).saturating_mul(1 << 20));
        }
        self.options.variables.iter().fold(run, |run, (name, value)| run.bind(name, Item::untyped(value)))
    }

    fn write_result(&self, document: Option<&Document>, out: &mut dyn Write) -> Result<Summary, Failure> {
        let (run, mut summary) = (self.start(document), Summary::default());
        if self.is_standard || !self.is_on_terminal {
            run.output(self.options.output(self.is_standard)).write_inspecting(out, |item| summary.add(item))?;
            return Ok(summary);
        }
        for item in run.iter() {
            let item = item?;
            summary.add(&item);
            let line = Value::from(&item).serialize(&Output::indented_lines())?;
            let is_markup = item.as_node().is_some_and(|node| node.kind() != NodeKind::Text);
            let painted = match item.kind() {
                _ if !colour::is_wanted() => line,
                _ if is_markup => colour::xml(&line),
                ItemKind::Map | ItemKind::Array | ItemKind::JsonNode => colour::json(&line),
                _ => line,
            };
            out.write_all(painted.as_bytes()).and_then(|()| out.flush()).map_err(Failure::of_output)?;
        }
        Ok(summary)
    }

    /// The default namespace of the root element, if the query seems unaware of it.
    fn unmentioned_namespace(&self, document: &Document) -> Option<String> {
        let name = document.root()?.children().find(|child| child.kind() == NodeKind::Element)?.name()?;
        let (namespace, text) = (name.namespace(), &self.source.text);
        let is_mentioned = self.options.any_ns
            || [namespace, "##any"].iter().any(|mention| text.contains(mention))
            || self.options.namespaces.iter().any(|(_, uri)| uri == namespace);
        (name.prefix().is_empty() && !is_mentioned && self.query.uses_context()).then(|| namespace.to_owned())
    }
}

fn report_time(options: &Options, what: &str, time: Duration) {
    if options.time {
        eprintln!("{what}: {:.3} ms", time.as_secs_f64() * 1e3);
    }
}
