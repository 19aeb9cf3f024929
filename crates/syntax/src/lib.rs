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

/// How deeply expressions, types and direct elements may nest by default. Past it the error is XPDY0130.
pub const MAX_NESTING: u32 = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    XPath,
    XQuery,
}

/// Parses a module of either language that nests at most `max_nesting` deep.
pub fn parse_module<'a>(
    arena: &'a Bump,
    text: &'a str,
    dialect: impl Into<Dialect>,
    max_nesting: u32,
) -> Result<&'a Module<'a>, SyntaxError> {
    let dialect = dialect.into();
    match dialect.language {
        Language::XPath => parser::run(arena, text, dialect, max_nesting, parser::xpath_module),
        Language::XQuery => parser::run(arena, text, dialect, max_nesting, parser::xquery_module),
    }
}

/// Parses a main module or a library module.
pub fn parse_xquery<'a>(arena: &'a Bump, text: &'a str) -> Result<&'a Module<'a>, SyntaxError> {
    parse_module(arena, text, Language::XQuery, MAX_NESTING)
}

/// Parses an XPath expression with its namespace declarations, as a main module.
pub fn parse_xpath<'a>(arena: &'a Bump, text: &'a str) -> Result<&'a Module<'a>, SyntaxError> {
    parse_module(arena, text, Language::XPath, MAX_NESTING)
}

/// Parses a sequence type as XQuery writes it.
pub fn parse_sequence_type<'a>(arena: &'a Bump, text: &'a str) -> Result<&'a SequenceType<'a>, SyntaxError> {
    parser::run(arena, text, Language::XQuery, MAX_NESTING, parser::sequence_type)
}

/// Parses a function's signature, such as `fn:name($node as node()? := .) as xs:string`. Defaults are XPath.
pub fn parse_signature<'a>(arena: &'a Bump, text: &'a str) -> Result<&'a Signature<'a>, SyntaxError> {
    parser::run(arena, text, Language::XPath, MAX_NESTING, parser::signature)
}

/// Parses a pattern of XSLT.
pub fn parse_pattern<'a>(arena: &'a Bump, text: &'a str) -> Result<&'a ast::Pattern<'a>, SyntaxError> {
    parser::run(arena, text, Language::XPath, MAX_NESTING, parser::pattern)
}

/// A language, with the version of XML whose characters it may refer to.
#[derive(Clone, Copy)]
pub struct Dialect {
    pub language: Language,
    pub is_xml_1_1: bool,
}

impl From<Language> for Dialect {
    fn from(language: Language) -> Dialect {
        Dialect { language, is_xml_1_1: false }
    }
}
