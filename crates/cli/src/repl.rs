//! The interactive prompt.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};
use xq4::{Cancellation, Document};

use crate::console::say;
use crate::destination::Destination;
use crate::diagnostics::{self, Failure, Source};
use crate::job::Job;
use crate::options::Options;
use crate::reference;

const HELP: &str = "\
Type a query. One that is unfinished continues on the next line; an empty line ends it.
A declaration, such as `declare variable $n := 3;`, holds for the queries that follow,
until the same name is declared again.
Tab completes the names of functions, and Ctrl-C stops a query.

  :load FILE       make FILE the context value
  :function NAME   show a function's signature
  :reset           forget the declarations
  :quit            leave (or exit, or Ctrl-D)";

/// What Ctrl-C stops.
static RUNNING: Mutex<Option<Cancellation>> = Mutex::new(None);

struct Prompt<'a> {
    options: &'a Options,
    document: Option<Document>,
    declarations: Vec<Declaration>,
}

#[derive(Clone)]
struct Declaration {
    text: String,
    /// It is a namespace, an import or a setter, which must come before the other declarations.
    is_early: bool,
}

pub fn run(options: &Options) -> Result<u8, Failure> {
    let mut prompt = Prompt { options, document: None, declarations: Vec::new() };
    match &options.arguments[..] {
        [] => {}
        [file] => prompt.load(file)?,
        _ => return Err(Failure::usage("--repl takes at most one file, and no query")),
    }
    let config = Config::builder().completion_type(CompletionType::List).build();
    let mut editor = Editor::<FunctionNames, FileHistory>::with_config(config).map_err(Failure::usage)?;
    editor.set_helper(Some(FunctionNames));
    ctrlc::set_handler(|| RUNNING.lock().unwrap_or_else(PoisonError::into_inner).iter().for_each(Cancellation::cancel))
        .map_err(Failure::usage)?;
    // The prompt works without a history file.
    let history = history_file();
    let _ = history.as_ref().map(|path| editor.load_history(path));
    say(format_args!("xq4 {}. Type help for help.", env!("CARGO_PKG_VERSION")));
    let mut entry = String::new();
    loop {
        let line = match editor.readline(if entry.is_empty() { "xq4> " } else { "...> " }) {
            Ok(line) if !is_farewell(line.trim(), entry.is_empty()) => line,
            Ok(_) | Err(ReadlineError::Eof) => return Ok(0),
            Err(ReadlineError::Interrupted) => {
                entry.clear();
                continue;
            }
            Err(error) => return Err(Failure::usage(error)),
        };
        entry.extend([&line, "\n"]);
        match prompt.evaluate(entry.trim()) {
            Err(failure) if is_unfinished(&failure) && !line.trim().is_empty() => continue,
            Err(Failure::ClosedPipe) => return Ok(0),
            Err(failure) => drop(failure.report(None)),
            Ok(()) => {}
        }
        let _ = editor.add_history_entry(std::mem::take(&mut entry).trim());
        let _ = history.as_ref().map(|path| editor.append_history(path));
    }
}

/// Within a query, `exit` is the name of an element.
fn is_farewell(line: &str, starts_entry: bool) -> bool {
    matches!(line, ":quit" | ":q" | ":exit") || starts_entry && matches!(line, "exit" | "quit" | "exit()" | "quit()")
}

fn history_file() -> Option<PathBuf> {
    std::env::var_os("XQ4_HISTORY").map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".xq4_history")))
}

/// Whether the error is only that the text ended too soon.
fn is_unfinished(failure: &Failure) -> bool {
    let Some((error, source)) = failure.in_query() else { return false };
    error.code() == "XPST0003" && error.location().is_some_and(|location| location.span().start >= source.text.len())
}

impl Prompt<'_> {
    fn load(&mut self, file: &OsStr) -> Result<(), Failure> {
        self.document = Some(self.options.reader().path(file)?);
        self.document.iter().flat_map(xq4::Document::notes).for_each(diagnostics::report_note);
        Ok(())
    }

    /// Compiles new declarations and a body after the earlier declarations, less any that they declare again. Gives the
    /// declarations that then hold.
    fn compile(&self, new: &[Declaration], body: &str) -> Result<(Job<'_>, Vec<Declaration>), Failure> {
        let attempt = |without: Option<usize>| {
            let mut all = [&self.declarations, new].concat();
            without.iter().for_each(|&index| drop(all.remove(index)));
            all.sort_by_key(|declaration| !declaration.is_early);
            let text = all.iter().map(|declaration| &*declaration.text).chain([body]).collect();
            let job = Job::compile(self.options, Source { name: "query".into(), text })?;
            job.query_for(self.document.as_slice()).map(|_| (job, all))
        };
        let is_clash =
            |failure: &Failure| failure.in_query().is_some_and(|(error, _)| error.code().starts_with("XQST"));
        attempt(None).or_else(|failure| {
            let earlier = if is_clash(&failure) { self.declarations.len() } else { 0 };
            let mut outcomes = (0..earlier).map(|index| attempt(Some(index)));
            outcomes.find(|outcome| !outcome.as_ref().is_err_and(is_clash)).unwrap_or(Err(failure))
        })
    }

    fn evaluate(&mut self, entry: &str) -> Result<(), Failure> {
        let (word, rest) =
            entry.split_once(char::is_whitespace).map_or((entry, ""), |(word, rest)| (word, rest.trim()));
        match word {
            "" => {}
            ":help" | "help" if rest.is_empty() => say(HELP),
            ":load" => self.load(OsStr::new(rest))?,
            ":function" => say(reference::signatures(rest)?.trim_end()),
            ":reset" => self.declarations.clear(),
            _ if word.starts_with(':') => return Err(Failure::usage(format!("there is no command {word}; see :help"))),
            "declare" | "import" if entry.ends_with(';') => {
                // One at a time, so that each can replace an earlier one and be replaced alone.
                let (before, mut unfinished) = (self.declarations.clone(), String::new());
                let mut pieces = entry.split_inclusive(';').peekable();
                while let Some(piece) = pieces.next() {
                    unfinished += piece;
                    match self.compile(&[Declaration::new(&unfinished)], "()").map(|(_, all)| all) {
                        Ok(all) => (self.declarations, unfinished) = (all, String::new()),
                        Err(_) if pieces.peek().is_some() => {}
                        Err(failure) => {
                            self.declarations = before;
                            return Err(failure);
                        }
                    }
                }
            }
            _ => {
                let (job, _) = self.compile(&[], entry)?;
                let mut out = Destination::open(&job)?;
                *RUNNING.lock().unwrap_or_else(PoisonError::into_inner) = Some(job.cancellation.clone());
                let outcome = job.run(self.document.as_slice(), &job.output, &mut out);
                out.end_line().map_err(Failure::of_output)?;
                outcome?;
            }
        }
        Ok(())
    }
}

impl Declaration {
    fn new(text: &str) -> Declaration {
        let kind = text.split_whitespace().nth(1).unwrap_or_default();
        let is_late = ["variable", "function", "type", "record", "option", "context", "%"]
            .iter()
            .any(|late| kind.starts_with(late));
        Declaration { text: format!("{}\n", text.trim()), is_early: !is_late }
    }
}

struct FunctionNames;

impl rustyline::completion::Completer for FunctionNames {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &rustyline::Context) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor].trim_end_matches(|c: char| c.is_alphanumeric() || "-:".contains(c)).len();
        let typed = &line[start..cursor];
        let name = |function| {
            if typed.starts_with("fn:") { xq4::Signature::name(&function) } else { reference::short_name(&function) }
        };
        let mut names: Vec<_> =
            xq4::functions().map(name).filter(|name| name.starts_with(typed)).map(|name| format!("{name}(")).collect();
        names.sort();
        names.dedup();
        Ok((start, names))
    }
}

impl rustyline::hint::Hinter for FunctionNames {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for FunctionNames {}
impl rustyline::validate::Validator for FunctionNames {}
impl rustyline::Helper for FunctionNames {}
