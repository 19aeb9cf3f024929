//! The interactive prompt.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};
use xq4::{Cancellation, Document};

use crate::destination::Destination;
use crate::diagnostics::{Failure, Source};
use crate::job::Job;
use crate::options::Options;
use crate::reference;

const HELP: &str = "\
Type a query. One that is unfinished continues on the next line; an empty line ends it.
A declaration, such as `declare variable $n := 3;`, holds for the queries that follow.
Tab completes the names of functions, and Ctrl-C stops a query.

  :load FILE       make FILE the context value
  :function NAME   show a function's signature
  :reset           forget the declarations
  :quit            leave (or Ctrl-D)";

/// What Ctrl-C stops.
static RUNNING: Mutex<Option<Cancellation>> = Mutex::new(None);

struct Prompt<'a> {
    options: &'a Options,
    document: Option<Document>,
    /// Namespaces, imports and setters, which must come before the other declarations.
    setters: String,
    declarations: String,
}

pub fn run(options: &Options) -> Result<u8, Failure> {
    let mut prompt = Prompt { options, document: None, setters: String::new(), declarations: String::new() };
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
    eprintln!("xq4 {}. Type :help for help.", env!("CARGO_PKG_VERSION"));
    let mut entry = String::new();
    loop {
        let line = match editor.readline(if entry.is_empty() { "xq4> " } else { "...> " }) {
            Ok(line) if !matches!(line.trim(), ":quit" | ":q") => line,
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

fn history_file() -> Option<PathBuf> {
    std::env::var_os("XQ4_HISTORY").map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".xq4_history")))
}

/// Whether the error is only that the text ended too soon.
fn is_unfinished(failure: &Failure) -> bool {
    let Failure::Engine(error, Some(source)) = failure else { return false };
    error.code() == "XPST0003" && error.location().is_some_and(|location| location.span().start >= source.text.len())
}

impl Prompt<'_> {
    fn load(&mut self, file: &OsStr) -> Result<(), Failure> {
        self.document = Some(self.options.reader().path(file)?);
        Ok(())
    }

    fn compile(&self, text: String) -> Result<Job<'_>, Failure> {
        Job::compile(self.options, Source { name: "query".into(), text })
    }

    fn evaluate(&mut self, entry: &str) -> Result<(), Failure> {
        let (word, rest) =
            entry.split_once(char::is_whitespace).map_or((entry, ""), |(word, rest)| (word, rest.trim()));
        match word {
            "" => {}
            ":help" => eprintln!("{HELP}"),
            ":load" => self.load(OsStr::new(rest))?,
            ":function" => eprint!("{}", reference::signatures(rest)?),
            ":reset" => (self.setters, self.declarations) = Default::default(),
            _ if word.starts_with(':') => return Err(Failure::usage(format!("there is no command {word}; see :help"))),
            "declare" | "import" if entry.ends_with(';') => {
                let (mut setters, mut declarations) = (self.setters.clone(), self.declarations.clone());
                let is_declaration = ["variable", "function", "type", "record", "option", "context", "%"]
                    .iter()
                    .any(|kind| rest.starts_with(kind));
                (if is_declaration { &mut declarations } else { &mut setters }).extend([entry, "\n"]);
                self.compile(format!("{setters}{declarations}()"))?;
                (self.setters, self.declarations) = (setters, declarations);
            }
            _ => {
                let (job, mut out) =
                    (self.compile([&self.setters, &self.declarations, entry].concat())?, Destination::open(None)?);
                *RUNNING.lock().unwrap_or_else(PoisonError::into_inner) = Some(job.cancellation.clone());
                let outcome = job.run(self.document.as_ref(), &mut out);
                out.end_line().map_err(Failure::of_output)?;
                outcome?;
            }
        }
        Ok(())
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
