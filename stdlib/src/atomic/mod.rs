//! Functions on atomic values: strings, numbers, dates, names and binary data.

mod binary;
mod calendar;
pub mod collation;
mod duration;
mod file;
mod format;
mod hash;
mod math;
mod number;
mod qname;
mod regex;
mod segments;
mod string;
mod substring;
mod timezone;
mod unicode;
mod uri;
mod uri_parts;

use xq4_pictures::DecimalFormat;
use xq4_vm::{Call, Context};
use xq4_xdm::{Map, Result, Str, Value, bail};

use crate::Family;

pub const FAMILIES: &[Family] = &[
    string::FUNCTIONS,
    substring::FUNCTIONS,
    unicode::FUNCTIONS,
    number::FUNCTIONS,
    math::FUNCTIONS,
    regex::FUNCTIONS,
    segments::FUNCTIONS,
    format::FUNCTIONS,
    collation::FUNCTIONS,
    hash::FUNCTIONS,
    calendar::FUNCTIONS,
    duration::FUNCTIONS,
    timezone::FUNCTIONS,
    qname::FUNCTIONS,
    uri::FUNCTIONS,
    uri_parts::FUNCTIONS,
    binary::FUNCTIONS,
    binary::bits::FUNCTIONS,
    binary::packing::FUNCTIONS,
    binary::text::FUNCTIONS,
    file::FUNCTIONS,
    file::content::FUNCTIONS,
    file::listing::FUNCTIONS,
    file::path::FUNCTIONS,
    file::transfer::FUNCTIONS,
];

pub const RECORDS: &[&str] = &[
    number::DIVISION_RECORD,
    regex::COMPILED_REGEX_RECORD,
    segments::SEGMENT_RECORD,
    segments::GROUP_RECORD,
    calendar::DATE_TIME_RECORD,
    uri_parts::URI_RECORD,
];

/// The longest string or binary value that a function makes to order.
const MAX_BYTES: usize = 1 << 31;

pub fn check_decimal_format(properties: &[(String, String)]) -> Result<()> {
    let mut format = DecimalFormat::default();
    properties
        .iter()
        .try_for_each(|(name, value)| format.set(name, value))
        .map_err(|error| error.recode("XQST0097"))?;
    format.validate().map_err(|error| error.recode("XQST0098"))
}

/// Refuses a string or binary value that is too large, before anything is allocated for it.
#[inline]
fn check_size(bytes: usize) -> Result<()> {
    check_growth(bytes, bytes)
}

/// The same, for a value that needs room for only `added` of its bytes.
#[inline]
fn check_growth(bytes: usize, added: usize) -> Result<()> {
    if bytes > MAX_BYTES {
        bail!(XPDY0130, "a value of {bytes} bytes is too large; the limit is {MAX_BYTES}");
    }
    xq4_xdm::limits::grow(bytes, added)
}

/// Charges the run for a pass over some bytes.
#[inline]
fn spend_on(cx: &mut Context, bytes: usize) -> Result<()> {
    if bytes < 256 { Ok(()) } else { cx.spend(bytes / 16) }
}

/// The text that `write` appends to a buffer of the run's, so that a short result allocates nothing.
#[inline]
fn build_text(cx: &mut Context, write: impl FnOnce(&mut String) -> Result<()>) -> Result<Str> {
    const MAX_KEPT: usize = 4096;
    let buffer = &mut cx.text_buffer;
    buffer.clear();
    write(buffer)?;
    let text: Str = if buffer.len() > MAX_KEPT { std::mem::take(buffer).into() } else { buffer.as_str().into() };
    spend_on(cx, text.len())?;
    Ok(text)
}

/// The base URI of a call, or the empty string.
fn base_uri<'a>(cx: &Call<'a>) -> &'a str {
    cx.statics().base_uri.as_deref().unwrap_or_default()
}

/// A map with these fields, whose names differ.
fn record<const N: usize>(fields: [(&str, Value); N]) -> Value {
    Map::from_distinct(fields.map(|(name, value)| (name.into(), value)).into()).into()
}
