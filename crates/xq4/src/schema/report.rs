use std::fmt;
use std::sync::Arc;

/// The outcome of validating a document.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Report {
    pub(super) faults: Vec<Fault>,
    pub(super) is_invalid: bool,
}

impl Report {
    /// Whether the document had no fault.
    pub fn is_valid(&self) -> bool {
        !self.is_invalid
    }

    /// The faults in the order found, unless [`on_fault`](crate::Validation::on_fault) took them.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }
}

/// One way in which a document is invalid. It displays as `source:line:column: path: message (code)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub(super) source: Option<Arc<str>>,
    pub(super) details: xq4_schema::Fault,
}

impl Fault {
    /// The name that the specification gives to the rule that is broken, such as `cvc-complex-type`.
    pub fn code(&self) -> &str {
        self.details.rule
    }

    /// What is wrong, and what was expected.
    pub fn message(&self) -> &str {
        &self.details.message
    }

    /// The element or attribute, such as `/order/line[2]/@price`, with the prefixes of the document. A path of more
    /// than 100 steps starts with `//` and has only its last 100.
    pub fn path(&self) -> &str {
        &self.details.path
    }

    /// The name of the document, if it has one.
    pub fn source(&self) -> Option<&str> {
        self.source.as_deref()
    }

    /// The line of the element's start tag, from 1.
    pub fn line(&self) -> usize {
        self.details.position.line as usize
    }

    /// The column of the element's start tag in characters, from 1.
    pub fn column(&self) -> usize {
        self.details.position.column as usize
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.source().map_or(Ok(()), |source| write!(f, "{source}:"))?;
        write!(f, "{}:{}: {}: {} ({})", self.line(), self.column(), self.path(), self.message(), self.code())
    }
}
