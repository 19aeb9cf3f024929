use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use xq4_formats::{Finding, xml};
use xq4_xdm as xdm;

use crate::portable::Portable;
use crate::{QName, Remedy, Value, visible};

/// The result of anything that can fail in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An error in a query, in an input or in a run.
///
/// ```
/// let error = xq4::Compiler::new().xpath("1 div 0")?.run().value().unwrap_err();
/// assert_eq!(error.code(), "FOAR0001");
/// assert_eq!(error.to_string(), "FOAR0001: division by zero at 1:3");
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone)]
pub struct Error(Arc<Details>);

struct Details {
    kind: ErrorKind,
    code: QName,
    message: String,
    value: Portable,
    location: Option<Location>,
    input_location: Option<Location>,
    stack: Vec<Frame>,
    remedies: Vec<Remedy>,
}

/// What was being done when an [`Error`] arose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Compiling a query.
    Static,
    /// Reading a [`Document`](crate::Document).
    Input,
    /// Running a query, or converting or serializing its result.
    Dynamic,
    /// Running a query, which was cancelled or passed a limit.
    Limit,
    /// Writing to a reader that has gone away.
    BrokenPipe,
}

/// A place in a query or in an input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location(pub(crate) xdm::Location);

/// A call that was active when an [`Error`] arose.
#[derive(Clone, Debug)]
pub struct Frame {
    function: String,
    location: Location,
}

impl Error {
    /// An error for a host function to raise. The code is a standard one such as `FORG0001`, or `Q{uri}local`.
    pub fn new(code: &str, message: impl fmt::Display) -> Error {
        let name = xdm::Namespaces::PREDECLARED.expand(code, xdm::ns::ERR).ok().filter(|_| code.contains([':', '{']));
        let error = name
            .map_or_else(|| xdm::Error::standard(code, &message), |name| xdm::Error::new(name, message.to_string()));
        Error::dynamic(error)
    }

    pub(crate) fn from_engine(kind: ErrorKind, mut error: xdm::Error) -> Error {
        if let Some(cause) = error.message.strip_suffix(xml::HOW_TO_LOAD) {
            error.message = format!("{cause}; pass the option `trusted` to the function");
        }
        // A query that is granted no directory has no base URI either.
        let is_denied =
            [xq4_vm::NoAccess::MESSAGE, "the query has no base URI"].iter().any(|cause| error.message.contains(cause));
        let mut finding = Finding::from(error);
        if is_denied {
            finding = finding.or_set("to let the query read a directory", "allow_directory", "PATH");
        }
        Error::with_remedies(kind, finding)
    }

    pub(crate) fn of_input(finding: Finding) -> Error {
        Error::with_remedies(ErrorKind::Input, finding)
    }

    fn with_remedies(kind: ErrorKind, Finding { error, remedies }: Finding) -> Error {
        let frame = |call: &xdm::StackEntry| Frame {
            function: call.function.clone(),
            location: Location(call.location.clone()),
        };
        Error(Arc::new(Details {
            kind,
            code: QName(error.code.clone()),
            message: error.message.clone(),
            value: Portable::of(&error.value),
            location: error.location.clone().map(Location),
            input_location: error.input_location.clone().map(Location),
            stack: error.stack.iter().map(frame).collect(),
            remedies: remedies.into_iter().map(Remedy).collect(),
        }))
    }

    pub(crate) fn dynamic(error: xdm::Error) -> Error {
        let kind = match &error {
            error if xq4_formats::serialize::is_closed_pipe(error) => ErrorKind::BrokenPipe,
            error if error.is("XPDY0130") => ErrorKind::Limit,
            _ => ErrorKind::Dynamic,
        };
        Error::from_engine(kind, error)
    }

    pub(crate) fn to_engine(&self) -> xdm::Error {
        let mut error = xdm::Error::new(self.0.code.0.clone(), self.0.message.clone());
        (error.value, error.is_fatal) = (self.0.value.value(), self.0.kind == ErrorKind::Limit);
        error.input_location = self.0.input_location.clone().map(|location| location.0);
        error
    }

    /// What was being done.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The local part of the code, such as `XPTY0004`.
    pub fn code(&self) -> &str {
        self.0.code.local()
    }

    /// The code with its namespace.
    pub fn name(&self) -> &QName {
        &self.0.code
    }

    /// What went wrong, without the code and the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The options that may help.
    pub fn remedies(&self) -> &[Remedy] {
        &self.0.remedies
    }

    /// The third argument of `fn:error`, without any function items.
    pub fn value(&self) -> Value {
        Value(self.0.value.value())
    }

    /// The place in the query.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// The place in the input that was being read.
    pub fn input_location(&self) -> Option<&Location> {
        self.0.input_location.as_ref()
    }

    /// The innermost active calls, innermost first. Tail calls and inlined calls leave no frame.
    pub fn stack(&self) -> &[Frame] {
        &self.0.stack
    }
}

/// The code, the message and the place. Control characters are [spelled out](visible).
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code(), visible(self.message()))?;
        self.input_location()
            .or(self.location())
            .map_or(Ok(()), |location| write!(f, " at {}", visible(&location.to_string())))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

impl Location {
    /// The file name or URI, if there is one.
    pub fn source(&self) -> Option<&str> {
        self.0.source.as_deref()
    }

    /// The line, from 1.
    pub fn line(&self) -> usize {
        self.0.line as usize
    }

    /// The column in characters, from 1.
    pub fn column(&self) -> usize {
        self.0.column as usize
    }

    /// The range of bytes in the text, as UTF-8.
    pub fn span(&self) -> Range<usize> {
        self.0.span.clone()
    }
}

/// `source:line:column`
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Frame {
    /// The function, such as `local:total#2`.
    pub fn function(&self) -> &str {
        &self.function
    }

    /// How far it had got.
    pub fn location(&self) -> &Location {
        &self.location
    }
}
