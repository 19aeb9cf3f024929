//! Failures: how they are shown, and the exit status of each.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};
use xq4::{ErrorKind, Location, Note, Remedy, visible};

use crate::colour;
use crate::console::say;
use crate::options::Options;

/// A longer line is not quoted.
const LONGEST_QUOTED_LINE: usize = 400;
const LONGEST_EXCERPT: usize = 2000;

/// The text of a query, under the name that its errors use.
#[derive(Clone)]
pub struct Source {
    pub name: String,
    pub text: String,
}

pub enum Failure {
    Usage(String),
    /// With the query, if the error arose in one.
    Engine(xq4::Error, Option<Source>),
    /// With a line that says more about the cause or the remedy.
    Hinted(Box<Failure>, String),
    /// The reader of the output has gone, so the run ends quietly.
    ClosedPipe,
}

impl From<xq4::Error> for Failure {
    fn from(error: xq4::Error) -> Failure {
        if error.kind() == ErrorKind::BrokenPipe { Failure::ClosedPipe } else { Failure::Engine(error, None) }
    }
}

impl Failure {
    pub fn usage(message: impl Display) -> Failure {
        Failure::Usage(message.to_string())
    }

    pub fn of_output(error: io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::usage(format!("cannot write the result: {error}")),
        }
    }

    /// An error in compiling or running a query, with any hint that suits it.
    pub fn of_query(error: xq4::Error, source: &Source, options: &Options) -> Failure {
        let module = error.location().and_then(|location| module_text(location, source));
        let hint = if let Some(standard) = module.and_then(|module| error.standard_function(&module)) {
            Some(format!("that function is another processor's; the standard one is `{standard}`"))
        } else if let Some(prefix) = error.undeclared_prefix() {
            Some(format!("bind it with --ns {prefix}=URI, unless the input's root element declares it"))
        } else {
            let is_denied =
                options.sandbox && error.remedies().iter().any(|remedy| remedy.option() == "allow_directory");
            is_denied.then(|| {
                "--sandbox gives the query no files or modules; name the file as an input, or leave out --sandbox"
                    .into()
            })
        };
        hint.into_iter().fold(Failure::Engine(error, Some(source.clone())), Failure::hinted)
    }

    pub fn hinted(self, hint: impl Display) -> Failure {
        Failure::Hinted(Box::new(self), hint.to_string())
    }

    /// The engine's error behind it, and the query that it arose in.
    pub fn in_query(&self) -> Option<(&xq4::Error, &Source)> {
        match self {
            Failure::Engine(error, source) => Some((error, source.as_ref()?)),
            Failure::Hinted(failure, _) => failure.in_query(),
            _ => None,
        }
    }

    /// Prints it, naming the input if that is one of several, and gives the exit status.
    pub fn report(self, input: Option<&OsStr>) -> u8 {
        let _ = crate::pipes::release();
        match self {
            Failure::ClosedPipe => 0,
            Failure::Usage(message) => {
                say(format_args!("Error: {message}"));
                2
            }
            Failure::Hinted(failure, hint) => {
                let status = failure.report(input);
                say(format_args!("hint: {hint}"));
                status
            }
            Failure::Engine(error, source) => {
                describe(&error, source.as_ref(), input.filter(|_| error.kind() != ErrorKind::Input));
                error.remedies().iter().filter_map(advice).for_each(|advice| say(format_args!("hint: {advice}")));
                match error.kind() {
                    ErrorKind::Input => 2,
                    ErrorKind::Static => 3,
                    _ => 5,
                }
            }
        }
    }
}

/// Prints what the reader guessed or left out.
pub fn report_note(note: &Note) {
    let advice: String = note.remedies().iter().filter_map(advice).map(|advice| format!("; {advice}")).collect();
    say(format_args!("note: {note}{advice}"));
}

/// The remedy in the words of this command, if it has that option.
fn advice(remedy: &Remedy) -> Option<String> {
    let option = match remedy.option() {
        "allow_directory" => return None,
        "format" => "input".into(),
        option => option.replace('_', "-"),
    };
    let value = match remedy.value() {
        None => String::new(),
        Some("SIZE") => " MIB".into(),
        Some(value) if value.starts_with(char::is_alphanumeric) => format!(" {value}"),
        Some(value) => format!(" '{value}'"),
    };
    Some(format!("{}, pass --{option}{value}", remedy.purpose()))
}

fn describe(error: &xq4::Error, query: Option<&Source>, input: Option<&OsStr>) {
    let code = if error.name().prefix() == "err" { error.code().to_owned() } else { format!("{:?}", error.name()) };
    let headline = format!("{code}: {}", error.message());
    match error.location().and_then(|location| Some((location, quotable_text(location, query?)?))) {
        // There is nowhere left to report a failure to write this.
        Some((location, text)) => _ = underline(&mut io::stderr().lock(), &visible(&headline), location, &text),
        None => {
            let place = error.input_location().or(error.location());
            say(format_args!("Error: {headline}{}", place.map_or(String::new(), |place| format!(" at {place}"))));
        }
    }
    if let (Some(place), Some(_)) = (error.input_location(), error.location()) {
        say(format_args!("  while reading {place}"));
    }
    if let Some(value) = Some(error.value()).filter(|value| !value.is_empty()) {
        say(format_args!("  with the value {}", excerpt(value)));
    }
    for frame in error.stack().iter().filter(|_| error.stack().len() > 1) {
        say(format_args!("  in {} at {}", frame.function(), frame.location()));
    }
    input.iter().for_each(|input| say(format_args!("  for the input {}", input.display())));
}

/// The start of a value. A run writes it piece by piece, so one of any size can be cut short.
fn excerpt(value: xq4::Value) -> String {
    let mut buffer = io::Cursor::new([0; LONGEST_EXCERPT]);
    let written = xq4::Compiler::new()
        .xpath(".")
        .and_then(|query| query.run().context(value).output(xq4::Output::lines()).write(&mut buffer));
    let bytes = &buffer.get_ref()[..buffer.position() as usize];
    let text = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    text.trim_end().replace('\n', " ") + if written.is_ok() { "" } else { "…" }
}

/// The text of the main module, or of a library module that is a plain file.
fn module_text(location: &Location, query: &Source) -> Option<String> {
    match location.source()? {
        name if name == query.name => Some(query.text.clone()),
        uri => xq4::Compiler::read_file(uri.strip_prefix("file://")?).ok(),
    }
}

/// The text of the module, if the line of the error is fit to be shown.
fn quotable_text(location: &Location, query: &Source) -> Option<String> {
    let (text, name) = (module_text(location, query)?, location.source()?);
    let is_fit = |line: &str| line.len() <= LONGEST_QUOTED_LINE && visible(line) == line;
    let is_quotable = text.lines().nth(location.line() - 1).is_some_and(is_fit) && visible(name) == name;
    (is_quotable && text.get(location.span()).is_some()).then_some(text)
}

fn underline(out: &mut impl Write, headline: &str, location: &Location, text: &str) -> io::Result<()> {
    let (name, mut span) = (location.source().unwrap_or_default(), location.span());
    span.end = span.start + text[span.clone()].lines().next().map_or(0, str::len);
    let has_colour = colour::is_wanted() && io::stderr().is_terminal();
    Report::build(ReportKind::Error, (name, span.clone()))
        .with_config(Config::new().with_index_type(IndexType::Byte).with_color(has_colour))
        .with_message(headline)
        .with_label(Label::new((name, span)).with_message("here").with_color(Color::Red))
        .finish()
        .write((name, ariadne::Source::from(text)), out)
}
