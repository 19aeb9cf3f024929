//! The parser of xq4: XPath 4.0 and XQuery 4.0 text to a syntax tree.
//!
//! Internal: use the `xq4` crate instead.
//!
//! The grammar defines tokens without regard to their context, so the lexer runs first, over the whole text. The parser
//! then reads each token once. It raises the errors that the text alone shows; names are the compiler's to resolve.

pub mod ast;
mod error;
mod lexer;
mod parser;

use bumpalo::Bump;

use ast::{Module, SequenceType, Signature};
pub use error::SyntaxError;

/// How deeply expressions, types and direct elements may nest. Past it the error is XPDY0130.
pub const MAX_NESTING: u32 = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Language {
    XPath,
    XQuery,
}

/// Parses a main module or a library module.
pub fn parse_xquery<'a>(arena: &'a Bump, text: &'a str) -> Result<&'a Module<'a>, SyntaxError> {
    parser::run(arena, text, Language::XQuery, parser::xquery_module)
}

/// Parses an XPath expression with its namespace declarations, as a main module.
pub fn parse_xpath<'a>(arena: &'a Bump, text: &'a str) -> Result<&'a Module<'a>, SyntaxError> {
    parser::run(arena, text, Language::XPath, parser::xpath_module)
}

/// Parses a sequence type as XQuery writes it.
pub fn parse_sequence_type<'a>(arena: &'a Bump, text: &'a str) -> Result<&'a SequenceType<'a>, SyntaxError> {
    parser::run(arena, text, Language::XQuery, parser::sequence_type)
}

/// Parses a function's signature, such as `fn:name($node as node()? := .) as xs:string`. Defaults are XPath.
pub fn parse_signature<'a>(arena: &'a Bump, text: &'a str) -> Result<&'a Signature<'a>, SyntaxError> {
    parser::run(arena, text, Language::XPath, parser::signature)
}
