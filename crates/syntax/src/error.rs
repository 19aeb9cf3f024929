//! The one error that a parse reports.

use std::fmt;

use crate::ast::Span;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    /// The local name of the error code, such as `XPST0003`.
    pub code: &'static str,
    pub message: String,
    pub span: Span,
}

impl SyntaxError {
    #[cold]
    pub(crate) fn new(code: &'static str, span: Span, message: impl Into<String>) -> SyntaxError {
        SyntaxError { code, message: message.into(), span }
    }

    /// The text does not match the grammar.
    #[cold]
    pub(crate) fn grammar(span: Span, message: impl Into<String>) -> SyntaxError {
        SyntaxError::new("XPST0003", span, message)
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code, self.message)
    }
}

impl std::error::Error for SyntaxError {}
