//! The readers and serializers of xq4. Nothing here opens a file: callers pass bytes in and a writer to fill.
//!
//! Internal: use the `xq4` crate instead.
//!
//! | To | Call |
//! |---|---|
//! | turn bytes into text | [`decode::text`], [`decode::into_text`], [`decode::xml`], [`decode::Encoding`], [`lines::Lines`] |
//! | read XML | [`xml::parse`], [`xml::parse_bytes`], [`xml::include`] |
//! | read JSON | [`json::parse`], [`json::parse_lines`], [`json::to_xml`] |
//! | read CSV | [`csv::rows`], [`csv::Table::parse`], [`csv::Table::to_xml`] |
//! | read a table as people save one | [`table::Table::read`] |
//! | read a large input a part at a time | [`parts::Source`] with [`xml::Head`], [`json::Head`] or [`table::Head`] |
//! | unpack a file, or tell what it is | `archive::unpack` (feature `compression`), [`binary::kind`] |
//! | read HTML | `html::parse`, `html::parse_bytes` (feature `html`) |
//! | apply changes to a tree, or to the bytes that it was read from | [`edit::Edits`], [`edit::Source`] |
//! | stream a result | [`serialize::Serializer`] with [`serialize::Parameters`] |
//! | serialize to a string | [`serialize::to_string`], [`json::from_xml`] |
//!
//! Each reader takes an `Options` struct whose default is that of the library function behind which it stands. Its
//! errors have that function's code, and the line and column in `input_location`; [`named`] adds the file's name.
//!
//! ```
//! use xq4_formats::serialize::{self, Parameters};
//! use xq4_formats::xml;
//! use xq4_xdm::{Node, Value};
//!
//! let tree = xml::parse("<a b='1'>&#x41;</a>", &xml::Options::default()).unwrap();
//! let parameters = Parameters::from_options(&Value::Empty).unwrap();
//! assert_eq!(serialize::to_string(&Node::from(tree).into(), &parameters).unwrap(), r#"<a b="1">A</a>"#);
//! ```

#[cfg(feature = "compression")]
pub mod archive;
pub mod binary;
pub mod csv;
pub mod decode;
pub mod edit;
mod finding;
#[cfg(feature = "html")]
pub mod html;
pub mod json;
pub mod lines;
pub mod parts;
mod scan;
pub mod serialize;
pub mod table;
mod vector;
pub mod xml;

use xq4_xdm::{Error, Location};

pub use self::finding::{Finding, Remedy};

/// How much a reader lets its input ask for. Past a limit the error is `XPDY0130`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// How deeply elements, or JSON arrays and objects, may nest.
    pub depth: usize,
    /// How many bytes entities and attribute defaults may add to an XML document, beyond ten times its size.
    pub entity_expansion: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Limits { depth: 2_000_000, entity_expansion: 64 << 20 }
    }
}

/// Names the input in a reader's error, unless the error lies in another file that the input refers to.
pub fn named(mut error: Error, source: &str) -> Error {
    if let Some(location) = &mut error.input_location {
        location.source.get_or_insert_with(|| source.to_owned());
    }
    error
}

/// Places an error at a byte of `text`, unless it has a place already.
#[cold]
fn located(error: Error, source: Option<&str>, text: &str, at: usize) -> Error {
    match error.input_location {
        Some(_) => error,
        None => error.in_input(Location::in_text(source, text.as_bytes(), at..at)),
    }
}

/// The start of `text`, quoted for a message that says what was found.
#[cold]
fn found(text: &str) -> String {
    match text.chars().next() {
        None => "the end of the input".into(),
        Some('\n' | '\r') => "the end of the line".into(),
        Some(c) if c.is_control() || c.is_whitespace() && c != ' ' => format!("U+{:04X}", u32::from(c)),
        _ => format!("`{}`", text.chars().take_while(|c| !c.is_control()).take(16).collect::<String>()),
    }
}
