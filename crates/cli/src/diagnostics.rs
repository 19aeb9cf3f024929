//! Failures: how they are shown, and the exit status of each.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};
use xq4::{ErrorKind, Location};

use crate::colour;

/// A longer line is not quoted.
const LONGEST_QUOTED_LINE: usize = 400;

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
    /// An input that cannot be read, and a hint.
    Input(xq4::Error, &'static str),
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

    pub fn in_source(self, source: &Source) -> Failure {
        if let Failure::Engine(error, _) = self { Failure::Engine(error, Some(source.clone())) } else { self }
    }

    /// Prints it, naming the input if that is one of several, and gives the exit status.
    pub fn report(self, input: Option<&OsStr>) -> u8 {
        let out = &mut io::stderr().lock();
        // There is nowhere left to report a failure to write this.
        let (_written, status) = match self {
            Failure::ClosedPipe => (Ok(()), 0),
            Failure::Usage(message) => (writeln!(out, "Error: {message}"), 2),
            Failure::Input(error, hint) => {
                (describe(out, &error, None, None).and_then(|()| writeln!(out, "hint: {hint}")), 2)
            }
            Failure::Engine(error, source) => {
                let status = match error.kind() {
                    ErrorKind::Input => 2,
                    ErrorKind::Static => 3,
                    _ => 5,
                };
                (describe(out, &error, source.as_ref(), input.filter(|_| error.kind() != ErrorKind::Input)), status)
            }
        };
        status
    }
}

fn describe(out: &mut impl Write, error: &xq4::Error, query: Option<&Source>, input: Option<&OsStr>) -> io::Result<()> {
    let code = if error.name().prefix() == "err" { error.code().to_owned() } else { format!("{:?}", error.name()) };
    let headline = format!("{code}: {}", error.message());
    match error.location().and_then(|location| Some((location, quotable_text(location, query?)?))) {
        Some((location, text)) => underline(out, &headline, location, &text)?,
        None => {
            let place = error.input_location().or(error.location());
            writeln!(out, "Error: {headline}{}", place.map_or(String::new(), |place| format!(" at {place}")))?;
        }
    }
    if let (Some(place), Some(_)) = (error.input_location(), error.location()) {
        writeln!(out, "  while reading {place}")?;
    }
    if !error.value().is_empty() {
        writeln!(out, "  with the value {}", error.value())?;
    }
    for frame in error.stack().iter().filter(|_| error.stack().len() > 1) {
        writeln!(out, "  in {} at {}", frame.function(), frame.location())?;
    }
    input.map_or(Ok(()), |input| writeln!(out, "  for the input {}", input.display()))
}

/// The text of the main module, or of a library module that is a plain file.
fn quotable_text(location: &Location, query: &Source) -> Option<String> {
    let text = match location.source()? {
        name if name == query.name => query.text.clone(),
        uri => xq4::Compiler::read_file(uri.strip_prefix("file://")?).ok()?,
    };
    let is_short = text.lines().nth(location.line() - 1).is_some_and(|line| line.len() <= LONGEST_QUOTED_LINE);
    (is_short && text.get(location.span()).is_some()).then_some(text)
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
