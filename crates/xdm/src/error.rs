//! The one error type of the engine.

use std::fmt;
use std::ops::{Deref, DerefMut};

use crate::{QName, Value, ns};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Makes an [`Error`] with a standard code: `err!(XPTY0004, "expected {wanted}")`.
#[macro_export]
macro_rules! err {
    ($code:ident, $($message:tt)+) => {
        $crate::Error::standard(stringify!($code), format_args!($($message)+))
    };
}

/// Returns an [`Error`] with a standard code from the enclosing function.
#[macro_export]
macro_rules! bail {
    ($($error:tt)+) => {
        return Err($crate::err!($($error)+))
    };
}

/// An error with its code, message and position. It is boxed so that a `Result<Value>` is no larger than a `Value`.
#[derive(Clone, Debug)]
pub struct Error(Box<ErrorData>);

#[derive(Clone, Debug)]
pub struct ErrorData {
    pub code: QName,
    pub message: String,
    pub value: Value,
    /// The place in the query.
    pub location: Option<Location>,
    /// The place in the document that was being read.
    pub input_location: Option<Location>,
    /// The active calls, innermost first.
    pub stack: Vec<StackEntry>,
    /// Timeouts, cancellation and the memory limit: `try` does not catch these.
    pub is_fatal: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Location {
    /// The file name or URI, if there is one.
    pub source: Option<String>,
    pub line: u32,
    /// Counted in characters, from 1.
    pub column: u32,
    /// The byte range in the source.
    pub span: std::ops::Range<usize>,
}

#[derive(Clone, Debug)]
pub struct StackEntry {
    pub function: String,
    pub location: Location,
}

impl Location {
    /// Locates the byte range `span` of `text`.
    pub fn in_text(source: Option<&str>, text: &[u8], span: std::ops::Range<usize>) -> Self {
        let before = &text[..span.start.min(text.len())];
        let line_start = memchr::memrchr(b'\n', before).map_or(0, |at| at + 1);
        let is_char_start = |byte: &&u8| (**byte as i8) >= -0x40;
        Location {
            source: source.map(str::to_owned),
            line: memchr::memchr_iter(b'\n', before).count() as u32 + 1,
            column: before[line_start..].iter().filter(is_char_start).count() as u32 + 1,
            span,
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(source) = &self.source {
            write!(f, "{source}:")?;
        }
        write!(f, "{}:{}", self.line, self.column)
    }
}

impl Error {
    #[cold]
    pub fn new(code: QName, message: impl Into<String>) -> Self {
        Error(Box::new(ErrorData {
            code,
            message: message.into(),
            value: Value::Empty,
            location: None,
            input_location: None,
            stack: Vec::new(),
            is_fatal: false,
        }))
    }

    /// An error whose code is in the namespace of the specifications' errors.
    #[cold]
    #[inline(never)]
    pub fn standard(code: &str, message: impl fmt::Display) -> Self {
        Error::new(QName::new("err", ns::ERR, code), message.to_string())
    }

    pub fn is(&self, code: &str) -> bool {
        self.code.is(ns::ERR, code)
    }

    /// The same error under another standard code.
    pub fn recode(mut self, code: &str) -> Self {
        if !self.is_fatal {
            self.code = QName::new("err", ns::ERR, code);
        }
        self
    }

    pub fn fatal(mut self) -> Self {
        self.is_fatal = true;
        self
    }

    pub fn in_input(mut self, location: Location) -> Self {
        self.input_location = Some(location);
        self
    }
}

impl Deref for Error {
    type Target = ErrorData;

    fn deref(&self) -> &ErrorData {
        &self.0
    }
}

impl DerefMut for Error {
    fn deref_mut(&mut self) -> &mut ErrorData {
        &mut self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code.local(), self.message)?;
        match self.input_location.as_ref().or(self.location.as_ref()) {
            Some(location) => write!(f, " at {location}"),
            None => Ok(()),
        }
    }
}
