//! The parser of xq4: XPath 4.0 and XQuery 4.0 text to a syntax tree.
//!
//! Internal: use the `xq4` crate instead.

pub mod ast;
