//! A compiled query with its options, and its run on one input.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::io::{IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use xq4::{Cancellation, Document, Format, Item, ItemKind, NodeKind, Output, Query, Reader, Run, Unread, Value};

use crate::colour;
use crate::console::say;
use crate::diagnostics::{Failure, Source};
use crate::options::Options;
use crate::prefixes::Compiled;
use crate::secondary::{self, SecondaryResults};

pub struct Job<'a> {
    pub options: &'a Options,
    pub source: Source,
    pub compiled: Compiled,
    pub cancellation: Cancellation,
    pub secondary_results: SecondaryResults,
    pub reader: Reader,
    /// Whether the process ends after one run, on at most one input.
    pub has_one_input: bool,
    /// How many files are worked on at a time.
    pub threads: usize,
    #[cfg(feature = "schema")]
    schema: Option<xq4::Schema>,
    pub output: Output,
    /// Whether the result is serialized by a method, not an item to a line.
    pub is_standard: bool,
    pub is_on_terminal: bool,
    /// How many bytes standard input had, once it has been read.
    pub stdin_len: Arc<OnceLock<u64>>,
    /// The namespaces about which a hint has been given.
    hinted: Mutex<HashSet<String>>,
}

/// What `-e`, `-o` and the hint about namespaces need to know about a result.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub items: usize,
    /// Whether it is anything but empty or `false()`.
    pub is_true: bool,
    /// Whether it is anything but empty or blank text.
    pub has_content: bool,
    pub misses_namespace: bool,
}

impl Summary {
    fn add(&mut self, item: &Item) {
        self.items += 1;
        self.is_true = self.items > 1 || item.kind() != ItemKind::Boolean || item.get().unwrap_or(true);
        self.has_content = self.has_content || item.as_str().is_none_or(|text| !text.trim().is_empty());
    }
}

impl<'a> Job<'a> {
    pub fn compile(options: &'a Options, source: Source) -> Result<Self, Failure> {
        let (start, compiler) = (Instant::now(), options.compiler().source_name(&source.name));
        #[cfg(feature = "schema")]
        let schema = crate::validate::schema_of_inputs(options)?;
        #[cfg(feature = "schema")]
        let compiler = schema.iter().fold(compiler, xq4::Compiler::schema);
        let compile = || match options.stylesheet() {
            Some(stylesheet) => compiler.xslt(&stylesheet).map(Compiled::complete),
            None => Compiled::new(compiler, &source.text, options.xpath),
        };
        let compiled = within("query", options.timeout.filter(|_| !options.repl), compile);
        let compiled = compiled.map_err(|error| Failure::of_query(error, &source, options))?;
        report_time(options, "compile", start.elapsed());
        let query = &compiled.outline;
        let is_standard = options.to.is_none() && (options.has_parameters() || query.declares_output());
        let output = options.output(is_standard);
        if options.has_parameters() {
            output.check(query).map_err(Failure::usage)?;
        }
        if options.nul && is_standard {
            return Err(Failure::usage("--nul cannot be used with a query that has `output:` declarations"));
        }
        Ok(Job {
            reader: options.reader().positions(options.repl || options.has_schema() || query.uses_positions()),
            #[cfg(feature = "schema")]
            schema,
            is_on_terminal: options.output_file.is_none() && std::io::stdout().is_terminal(),
            cancellation: Cancellation::new(),
            secondary_results: SecondaryResults::default(),
            stdin_len: Arc::default(),
            has_one_input: false,
            threads: 1,
            hinted: Mutex::default(),
            output,
            is_standard,
            options,
            source,
            compiled,
        })
    }

    /// The query, with the prefixes that it takes from these inputs.
    pub fn query_for(&self, documents: &[Document]) -> Result<Query, Failure> {
        self.compiled.for_input(documents).map_err(|error| Failure::of_query(error, &self.source, self.options))
    }

    /// Whether the items are indented and coloured for a terminal.
    pub fn is_painted(&self) -> bool {
        self.is_on_terminal && !self.is_standard && self.options.to.is_none() && !self.options.nul
    }

    /// The byte-order mark that starts each result, and the bytes that end a line.
    pub fn mark_and_line_end(&self) -> (Vec<u8>, Vec<u8>) {
        let encode = |text| self.output.encode(&self.compiled.outline, text).ok();
        match (encode(""), encode("\n")) {
            (Some(mark), Some(line)) => (mark.clone(), line[mark.len()..].to_vec()),
            _ => (Vec::new(), b"\n".to_vec()),
        }
    }

    /// Whether a run gives edited documents, and not items.
    pub fn is_editing(&self) -> bool {
        self.options.in_place || self.compiled.outline.is_updating()
    }

    /// Whether an edited document is printed in the layout of its file, since no option asks for another.
    pub fn keeps_layout(&self) -> bool {
        !self.is_standard && self.options.to.is_none() && !self.options.nul && !self.options.indent
    }

    /// An input with the types that `--schema` gives it.
    #[cfg_attr(not(feature = "schema"), expect(unused_variables))]
    pub fn typed(&self, document: Document, file: Option<&OsStr>) -> Result<Document, Failure> {
        #[cfg(feature = "schema")]
        if let Some(schema) = &self.schema {
            return crate::validate::typed(schema, &document, file, self.options);
        }
        Ok(document)
    }

    /// Runs once, with the documents as the context value.
    pub fn run(&self, documents: &[Document], output: &Output, out: &mut dyn Write) -> Result<Summary, Failure> {
        self.run_on(documents, None, output, out)
    }

    /// An unread input is the context value in place of the documents, which are then only its preview.
    pub fn run_on(
        &self,
        documents: &[Document],
        mut unread: Option<Unread>,
        output: &Output,
        out: &mut dyn Write,
    ) -> Result<Summary, Failure> {
        let loaded = if unread.is_some() { &[] } else { documents };
        self.run_with(documents, loaded, out, |query, out| self.write_result(query, loaded, unread.take(), output, out))
    }

    /// Times the work of one run, and gives the hints that suit its outcome. `loaded` are the documents that are whole.
    pub fn run_with(
        &self,
        documents: &[Document],
        loaded: &[Document],
        out: &mut dyn Write,
        mut work: impl FnMut(&Query, &mut dyn Write) -> Result<Summary, Failure>,
    ) -> Result<Summary, Failure> {
        let (query, mut fastest, mut kept) = (self.query_for(documents)?, Duration::MAX, Vec::new());
        let mut timed = |out: &mut dyn Write| {
            let start = Instant::now();
            let summary = work(&query, out);
            fastest = fastest.min(start.elapsed());
            summary.map_err(|failure| self.explain(failure, &query, documents, loaded))
        };
        let mut summary = if self.options.repeat.get() == 1 {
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
        documents
            .iter()
            .filter_map(|table| table.missed_column(&query))
            .for_each(|note| say(format_args!("hint: {note}")));
        if self.options.xsl.is_some() {
            return Ok(summary);
        }
        summary.misses_namespace = self.hint_at_namespace(&query, documents, summary.items == 0);
        Ok(summary)
    }

    /// Adds what is known about the cause of a failed run.
    fn explain(&self, failure: Failure, query: &Query, documents: &[Document], loaded: &[Document]) -> Failure {
        let Failure::Engine(error, _) = failure else { return failure };
        if error.kind() == xq4::ErrorKind::Input {
            return error.into();
        }
        let cells: Vec<_> = loaded.iter().filter_map(|document| document.failed_cell(query, &error)).collect();
        let failure = Failure::of_query(error, &self.source, self.options);
        let failure = cells.into_iter().fold(failure, Failure::hinted);
        let missed = documents.iter().find_map(|document| document.root()?.missed_by(query));
        missed
            .iter()
            .map(|name| namespace_hint(&format!("`{}` is", name.local()), name.namespace()))
            .fold(failure, Failure::hinted)
    }

    pub fn start<'q>(&'q self, query: &'q Query, documents: &[Document]) -> Run<'q> {
        let mut run = query.run().cancellation(&self.cancellation).on_trace(|label, text| match label {
            Some(label) => say(format_args!("{label} {text}")),
            None => say(text),
        });
        match documents {
            [] => {}
            [only] => run = run.context(only),
            _ => run = run.context(Value::from_iter(documents)),
        }
        if let Some(timeout) = self.options.timeout {
            run = run.timeout(crate::deadline::left(timeout));
        }
        if let Some(mebibytes) = self.options.max_memory {
            crate::allocator::release_free_memory();
            run = run.max_memory((mebibytes as usize).saturating_mul(1 << 20));
        }
        self.options.variables.iter().fold(run, |run, (name, value)| run.bind(name, Item::untyped(value)))
    }

    fn write_result(
        &self,
        query: &Query,
        documents: &[Document],
        unread: Option<Unread>,
        output: &Output,
        out: &mut dyn Write,
    ) -> Result<Summary, Failure> {
        let mut formats = documents.iter().map(Document::format).chain(unread.as_ref().and_then(Unread::format));
        let is_json = formats.any(|format| matches!(format, Format::Json | Format::JsonLines));
        let (run, mut summary) =
            (unread.into_iter().fold(self.start(query, documents), Run::input), Summary::default());
        if self.options.xsl.is_some() {
            let results = run
                .output(output.clone())
                .output_uri(secondary::output_uri(self.options))
                .transform_streaming(&mut *out)?;
            if results.first().is_some_and(xq4::ResultDocument::is_streamed) {
                summary = Summary { items: 1, is_true: true, has_content: true, ..summary };
            }
            results.iter().skip(1).try_for_each(|other| self.secondary_results.add(other, self.options))?;
            let has_content = |item: &Item| item.as_node().is_none_or(|node| node.children().next().is_some());
            for principal in results.iter().take(1) {
                principal.value().iter().filter(has_content).for_each(|item| summary.add(&item));
                if summary.items > 0 || results.len() == 1 {
                    principal.write(&mut *out)?;
                }
            }
            return Ok(summary);
        }
        if query.is_updating() {
            return crate::edit::print_copies(self, query, &run.update()?, output, out);
        }
        if !self.is_painted() {
            run.output(output.clone().json_numbers(is_json)).write_inspecting(out, |item| summary.add(item))?;
            return Ok(summary);
        }
        for item in run.iter() {
            let item = item?;
            summary.add(&item);
            self.paint(&item, is_json, out)?;
        }
        Ok(summary)
    }

    /// Writes an item for a terminal.
    pub fn paint(&self, item: &Item, is_json: bool, out: &mut dyn Write) -> Result<(), Failure> {
        let line = Value::from(item).serialize(&Output::indented_lines().json_numbers(is_json))?;
        let colour = match item.kind() {
            _ if item.as_node().is_some_and(|node| node.kind() != NodeKind::Text) => colour::xml,
            ItemKind::Map | ItemKind::Array | ItemKind::JsonNode => colour::json,
            _ => str::to_owned,
        };
        self.paint_text(&line, colour, out)
    }

    pub fn paint_text(&self, text: &str, colour: fn(&str) -> String, out: &mut dyn Write) -> Result<(), Failure> {
        let text = xq4::visible(text);
        let painted = if colour::is_wanted() { colour(&text) } else { text.into_owned() };
        crate::progress::make_way();
        out.write_all(painted.as_bytes()).and_then(|()| out.flush()).map_err(Failure::of_output)
    }

    /// Says so, once for each namespace, if the query seems unaware of the one that the elements are in.
    fn hint_at_namespace(&self, query: &Query, documents: &[Document], is_empty: bool) -> bool {
        let hint = |document: &Document| match document.root()?.missed_by(query) {
            Some(name) if is_empty || name.prefix().is_empty() => {
                Some((format!("`{}` matches nothing, as that element is", name.local()), name.namespace().to_owned()))
            }
            _ if is_empty => Some((
                "the result is empty, and the document's elements are".into(),
                self.unmentioned_namespace(document)?,
            )),
            _ => None,
        };
        let Some((subject, namespace)) = documents.iter().find_map(hint) else { return false };
        if self.hinted.lock().unwrap_or_else(PoisonError::into_inner).insert(namespace.clone()) {
            say(format_args!("hint: {}", namespace_hint(&subject, &namespace)));
        }
        true
    }

    /// The default namespace of the root element, if neither the query nor the options mention it.
    fn unmentioned_namespace(&self, document: &Document) -> Option<String> {
        let name = document.root()?.children().find(|child| child.kind() == NodeKind::Element)?.name()?;
        let (namespace, text) = (name.namespace(), &self.source.text);
        let is_mentioned = self.options.any_ns
            || [namespace, "##any", "*:"].iter().any(|mention| text.contains(mention))
            || self.options.namespaces.iter().any(|(_, uri)| uri == namespace);
        (name.prefix().is_empty() && !is_mentioned && self.compiled.outline.uses_context())
            .then(|| namespace.to_owned())
    }
}

fn namespace_hint(subject: &str, namespace: &str) -> String {
    format!(
        "{subject} in the namespace {namespace}\n      \
         pass --any-ns to match any namespace, or --ns ={namespace} to name this one"
    )
}

/// The compiler cannot be interrupted, so past the timeout the process ends.
pub fn within<T>(what: &'static str, timeout: Option<Duration>, compile: impl FnOnce() -> T) -> T {
    let Some(timeout) = timeout else { return compile() };
    let (_working, done) = mpsc::channel::<()>();
    std::thread::spawn(move || {
        if done.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout) {
            say(format_args!("Error: XPDY0130: the {what} ran out of time while it was compiled"));
            std::process::exit(5);
        }
    });
    compile()
}

pub fn report_time(options: &Options, what: &str, time: Duration) {
    if options.time {
        say(format_args!("{what}: {:.3} ms", time.as_secs_f64() * 1e3));
    }
}
