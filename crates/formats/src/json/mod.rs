//! Reads JSON into maps and arrays, or into the XML that `fn:json-to-xml` defines.
//!
//! The text is a [`Str`] so that the strings and keys of the result can be slices of it. Get one from bytes with
//! [`decode::into_text`](crate::decode::into_text).

mod from_xml;
mod parts;
mod records;
mod scanner;
mod shapes;
mod tape;
mod tree;
mod values;

use xq4_xdm::{Result, Str, Tree, Value, bail};

pub use self::from_xml::{Layout, from_xml};
pub use self::parts::{Batches, Head, Several};
pub use self::records::{first_bad_line, has_record_on_each_line, parse_good_lines, parse_lines};
use self::scanner::Scanner;
use crate::Limits;

/// Gives the text for an escape sequence, such as `\u0000`, whose character XML does not allow.
pub type Fallback<'a> = &'a dyn Fn(&str) -> Result<Str>;

/// The [`Fallback`] for an input file, where a character must not be replaced in silence.
pub fn refuse(escape: &str) -> Result<Str> {
    bail!(FOJS0001, "a string cannot hold the character `{escape}`; `json-doc` with the option `escape` keeps it")
}

#[derive(Clone, Default)]
pub struct Options<'a> {
    /// Also accept trailing commas, unquoted keys, leading zeros or `+`, and control characters in strings.
    pub liberal: bool,
    /// The default is to use the first for values and to retain all for XML.
    pub duplicates: Option<Duplicates>,
    /// Keep special characters as escape sequences.
    pub escape: bool,
    /// The default gives U+FFFD. Together with `escape` it is `FOJS0005`.
    pub fallback: Option<Fallback<'a>>,
    /// Keep the characters that XML forbids, escaped or not. Only a lone surrogate then goes to the fallback.
    pub keeps_controls: bool,
    /// Is told each key of which an object has several, so that one value is lost.
    pub on_duplicate: Option<&'a dyn Fn(&str)>,
    /// What `null` becomes.
    pub null: Value,
    pub number_format: NumberFormat<'a>,
    pub limits: Limits,
}

impl Options<'_> {
    /// Those for an input file, which may hold any character but half of one.
    pub fn of_input(limits: Limits) -> Self {
        fn half_pair(escape: &str) -> Result<Str> {
            bail!(FOJS0001, "`{escape}` is half of a character, which no string can hold")
        }
        Options { fallback: Some(&half_pair), keeps_controls: true, limits, ..Options::default() }
    }
}

/// What to do with a repeated key. `UseLast` is for values only and `Retain` for XML only; else it is `FOJS0005`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duplicates {
    Reject,
    UseFirst,
    UseLast,
    Retain,
}

#[derive(Clone, Copy, Default)]
pub enum NumberFormat<'a> {
    #[default]
    Double,
    /// A double, or an integer if it is a whole number whose digits a double would change.
    DoubleOrExact,
    Decimal,
    /// A decimal, or a double if it has an exponent.
    Adaptive,
    /// What this function makes of the number as it is written.
    Custom(&'a dyn Fn(&str) -> Result<Value>),
}

/// The result of `fn:parse-json`. Bad syntax is `FOJS0001`, and a rejected duplicate `FOJS0003`.
pub fn parse(text: &Str, options: &Options) -> Result<Value> {
    let mut values = values::Builder::new(text, options)?;
    Scanner::new(text, options)?.document(&mut values)?;
    Value::concat(values.finish())
}

/// The result of `fn:json-to-xml`, on which `null` and `number_format` have no effect.
pub fn to_xml(text: &str, options: &Options, base_uri: Option<&str>) -> Result<Tree> {
    let mut tree = tree::Builder::new(text.len(), options)?;
    Scanner::new(text, options)?.document(&mut tree)?;
    tree.finish(base_uri)
}

/// The two-character escape sequence for `c`, if JSON has one.
pub(crate) fn short_escape(c: char) -> Option<&'static str> {
    Some(match c {
        '"' => "\\\"",
        '\\' => "\\\\",
        '/' => "\\/",
        '\u{8}' => "\\b",
        '\u{C}' => "\\f",
        '\n' => "\\n",
        '\r' => "\\r",
        '\t' => "\\t",
        _ => return None,
    })
}
