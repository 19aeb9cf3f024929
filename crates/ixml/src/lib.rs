//! Invisible XML: parses text with any context-free grammar, and returns the parse as a document.
//!
//! Internal: use the `xq4` crate instead.
//!
//! A [`Grammar`] is compiled once and is `Send + Sync`. A bad grammar is FOIX0001, and the message starts with the
//! code that the Invisible XML specification gives the fault.
//!
//! ```
//! use xq4_ixml::{Grammar, OnFailure};
//!
//! let grammar = Grammar::from_text("sum: sum, -'+', n; n. n: ['0'-'9']+.")?;
//! assert_eq!(grammar.parse("1+23", OnFailure::Raise)?.text(), "123");
//! assert!(grammar.parse("1+", OnFailure::Raise).is_err_and(|error| error.is("FOIX0002")));
//! # Ok::<(), xq4_xdm::Error>(())
//! ```
//!
//! The parser is Earley's, with one character of look-ahead. Its time is linear for most grammars and cubic for the
//! most ambiguous, and it fails with XPDY0130 rather than hold more than 2^26 items.

mod builder;
mod charset;
mod earley;
mod failure;
mod grammar;
mod lookahead;
mod output;
mod text_form;
mod xml_form;

use std::borrow::Cow;

use xq4_xdm::{Node, Result};

pub use grammar::Grammar;

/// The grammar of ixml in its own notation, which `fn:invisible-xml` uses when it is given none.
pub const IXML_GRAMMAR: &str = include_str!("ixml.ixml");

/// What to do with input that does not match, or whose parse is not well-formed XML.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnFailure {
    /// Return a document whose element has `ixml:state="failed"`.
    Document,
    /// Fail with FOIX0002.
    Raise,
}

impl Grammar {
    /// Compiles a grammar in ixml notation.
    pub fn from_text(text: &str) -> Result<Grammar> {
        text_form::read(&normalize(text))
    }

    /// Compiles a grammar from its `ixml` element.
    pub fn from_xml(element: &Node) -> Result<Grammar> {
        xml_form::read(element)
    }

    /// Returns a document node. Its element has `ixml:state="ambiguous"` if there are other parses.
    pub fn parse(&self, input: &str, on_failure: OnFailure) -> Result<Node> {
        let input = normalize(input);
        let outcome = earley::parse(self, &input).and_then(|chart| output::document(self, &chart, &input));
        outcome.or_else(|failure| failure.report(&input, on_failure))
    }
}

/// Drops a byte order mark, and makes every line end in a line feed.
fn normalize(text: &str) -> Cow<'_, str> {
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text.into() }
}
