//! Opening the inputs of a job, and choosing between loading one and letting the run read it.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Instant;

use xq4::{Document, Editable, FileSystem, Format, Reader, Unread};

use crate::diagnostics::{self, Failure};
use crate::job::{Job, Summary, report_time};
use crate::pipes::{self, Arrival};
use crate::{deadline, progress};

/// A table of up to this size is loaded after a run has failed, in order to find the cell that is to blame.
const LARGEST_SEARCHED_TABLE: u64 = 32 << 20;

/// What a run is given.
#[derive(Default)]
pub struct Given {
    /// With an unread input, this is at most its preview, which is good only for its prefixes and for hints.
    pub documents: Vec<Document>,
    pub unread: Option<Unread>,
}

#[expect(clippy::large_enum_variant, reason = "one is made for each input, and is taken apart at once")]
enum Opened {
    Unread(Unread),
    Loaded(Document),
}

impl Job<'_> {
    /// Loads a whole document. With no file, standard input is read if the query needs it and something is there.
    pub fn load(&self, file: Option<&OsStr>) -> Result<Option<Document>, Failure> {
        let start = Instant::now();
        self.loaded(self.open(file)?, file, start)
    }

    /// Like [`Job::load`], and keeps the bytes of the input.
    pub fn load_editable(&self, file: Option<&OsStr>) -> Result<Option<Editable>, Failure> {
        let start = Instant::now();
        let input = match file {
            Some(path) if path != "-" => self.reader.editable_path(path)?,
            None if !self.compiled.outline.uses_context() || io::stdin().is_terminal() => return Ok(None),
            _ => {
                let mut bytes = Vec::new();
                io::stdin().read_to_end(&mut bytes).map_err(unreadable_standard_input)?;
                if *self.stdin_len.get_or_init(|| bytes.len() as u64) == 0 && file.is_none() {
                    return Ok(None);
                }
                self.reader.clone().name("stdin").editable_bytes(bytes)?
            }
        };
        let typed = self.loaded(Some(Opened::Loaded(input.document().clone())), file, start)?;
        Ok(typed.map(|typed| input.with_types(typed)))
    }

    /// Like [`Job::load`], but a large input is left for the run to read.
    pub fn prepare(&self, file: Option<&OsStr>) -> Result<Given, Failure> {
        let start = Instant::now();
        let opened = match self.open(file)? {
            Some(Opened::Unread(mut unread)) if self.is_for_the_run(&unread) => {
                let documents = Vec::from_iter(unread.preview());
                // Without a preview, only loading the input shows whether it declares the prefixes, or has a fault.
                if !documents.is_empty() || !self.compiled.needs_input() {
                    return Ok(Given { documents, unread: Some(unread.on_note(diagnostics::report_note)) });
                }
                Some(Opened::Unread(unread))
            }
            opened => opened,
        };
        Ok(Given { documents: Vec::from_iter(self.loaded(opened, file, start)?), unread: None })
    }

    /// A loaded document gives better hints, but a memory limit must cover the loading and the run together.
    fn is_for_the_run(&self, unread: &Unread) -> bool {
        let is_left_anyway = self.options.max_memory.is_some() || self.options.explain;
        unread.is_in_parts()
            && !self.needs_documents()
            && (is_left_anyway || !self.compiled.outline.loads_whole(unread))
    }

    /// Whether something other than one run needs an input, or needs it loaded before the run begins.
    fn needs_documents(&self) -> bool {
        let options = self.options;
        let is_measured = options.time || options.repeat.get() > 1;
        is_measured || options.slurp || options.has_schema() || self.is_editing()
    }

    /// Reads one input and runs on it, both within the time limit.
    pub fn answer(&self, file: Option<&OsStr>, output: &xq4::Output, out: &mut dyn Write) -> Result<Summary, Failure> {
        deadline::keep(self.options, || {
            let Given { documents, unread } = self.prepare(file)?;
            let is_small_table = unread.as_ref().is_some_and(|unread| {
                unread.format() == Some(Format::Csv) && unread.size().is_some_and(|size| size <= LARGEST_SEARCHED_TABLE)
            });
            let _progress = unread.as_ref().and_then(|unread| self.progress_of(unread));
            let outcome = self.run_on(&documents, unread, output, out);
            if self.has_one_input {
                // The process is about to end, which frees them faster.
                std::mem::forget(documents);
            }
            let table = file.filter(|file| is_small_table && *file != "-");
            outcome.map_err(|failure| table.into_iter().fold(failure, |failure, table| self.blame_cell(failure, table)))
        })
    }

    fn blame_cell(&self, failure: Failure, table: &OsStr) -> Failure {
        let error =
            failure.in_query().map(|(error, _)| error).filter(|error| ["FORG0001", "XPTY0004"].contains(&error.code()));
        let cell = error.and_then(|error| self.reader.path(table).ok()?.failed_cell(&self.compiled.outline, error));
        cell.into_iter().fold(failure, Failure::hinted)
    }

    /// The bytecode, and how an input would be read.
    pub fn explanation(&self, file: Option<&OsStr>) -> Result<String, Failure> {
        // A file that is not there stops nothing, unless the query takes its prefixes from it.
        let given = match file
            .filter(|file| *file != "-" || self.compiled.needs_input())
            .map(|file| self.prepare(Some(file)))
        {
            Some(Err(failure)) if self.compiled.needs_input() => return Err(failure),
            given => given.and_then(Result::ok).unwrap_or_default(),
        };
        let query = self.query_for(&given.documents)?;
        let reading = match (&given.unread, given.documents.first()) {
            _ if !query.uses_context() => return Ok(query.explain()),
            _ if self.needs_documents() => "the input is loaded whole: an option or an update needs that\n".into(),
            (Some(unread), _) => query.explain_input(unread),
            (None, Some(document)) => {
                let large = query.explain_format(document.format());
                format!("this input is loaded whole, since it is small or cannot be read in parts; otherwise\n{large}")
            }
            (None, None) if let Some(format) = self.options.format() => query.explain_format(format),
            (None, None) => {
                let [xml, data] = [Format::Xml, Format::Json].map(|format| query.explain_format(format));
                format!("for XML, {xml}for JSON or CSV, {data}")
            }
        };
        Ok(format!("{}\n{reading}", query.explain()))
    }

    fn loaded(
        &self,
        opened: Option<Opened>,
        file: Option<&OsStr>,
        start: Instant,
    ) -> Result<Option<Document>, Failure> {
        let document = match opened {
            Some(Opened::Unread(unread)) => {
                let _progress = self.progress_of(&unread);
                Some(unread.load()?)
            }
            Some(Opened::Loaded(document)) => Some(document),
            None => None,
        };
        let document = document.map(|document| self.typed(document, file)).transpose()?;
        report_time(self.options, "load", start.elapsed());
        document.iter().flat_map(Document::notes).for_each(diagnostics::report_note);
        Ok(document)
    }

    fn progress_of(&self, unread: &Unread) -> Option<progress::Shown> {
        self.has_one_input.then(|| progress::show(unread))?
    }

    fn open(&self, file: Option<&OsStr>) -> Result<Option<Opened>, Failure> {
        match file.map(Path::new) {
            Some(path) if path != "-" && self.has_one_input && pipes::is_pipe(path) => {
                let reader = self.reader.clone().name(path.display().to_string()).uri(FileSystem::uri_of(path));
                let Ok(pipe) = File::open(path) else { return Ok(Some(Opened::Unread(self.reader.open(path)?))) };
                let opened = open_pipe(&reader.file_name(path), pipe, |_| ())?;
                Ok(Some(match opened {
                    Opened::Unread(unread) => Opened::Unread(unread.check_to_end(true)),
                    loaded => loaded,
                }))
            }
            Some(path) if path != "-" => {
                // Asking the system for the current directory costs as much as opening a file does.
                static DIRECTORY: LazyLock<PathBuf> = LazyLock::new(|| std::env::current_dir().unwrap_or_default());
                let reader = self.reader.clone().uri(FileSystem::uri_of(DIRECTORY.join(path)));
                Ok(Some(Opened::Unread(reader.open(path)?)))
            }
            None if !self.compiled.outline.uses_context() || io::stdin().is_terminal() => Ok(None),
            _ => self.open_standard_input(file.is_some()),
        }
    }

    fn open_standard_input(&self, is_named: bool) -> Result<Option<Opened>, Failure> {
        let (reader, len) = (self.reader.clone().name("stdin"), self.stdin_len.clone());
        let file = pipes::standard_input().map_err(unreadable_standard_input)?;
        if let Some(left) = pipes::bytes_left(&file).filter(|&left| left > 0) {
            len.get_or_init(|| left);
            return Ok(Some(Opened::Unread(reader.open_file(file)?)));
        }
        let opened = open_pipe(&reader, file, move |total| _ = len.get_or_init(|| total));
        if !is_named && self.stdin_len.get() == Some(&0) { Ok(None) } else { opened.map(Some) }
    }
}

fn unreadable_standard_input(error: io::Error) -> Failure {
    Failure::usage(format!("cannot read standard input: {error}"))
}

/// A pipe that ends soon is read like a small file. `on_end` is told its length.
fn open_pipe(reader: &Reader, pipe: File, on_end: impl FnOnce(u64) + 'static) -> Result<Opened, Failure> {
    let arrival = pipes::first_arrival(pipe, on_end)
        .map_err(|error| Failure::usage(format!("cannot read the input: {error}")))?;
    Ok(match arrival {
        Arrival::All(bytes) => Opened::Loaded(reader.bytes(bytes)?),
        Arrival::Start(stream) => Opened::Unread(reader.open_stream(stream)?),
    })
}
