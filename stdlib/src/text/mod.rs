//! Functions on text: strings, regular expressions, collations, formatting, hashes and URIs.

pub mod collation;
mod format;
mod hash;
mod regex;
mod segments;
mod string;
mod substring;
mod unicode;
mod uri;
mod uri_parts;

use xq4_pictures::DecimalFormat;
use xq4_xdm::Result;

pub const FAMILIES: &[crate::Family] = &[
    string::FUNCTIONS,
    substring::FUNCTIONS,
    unicode::FUNCTIONS,
    regex::FUNCTIONS,
    segments::FUNCTIONS,
    format::FUNCTIONS,
    collation::FUNCTIONS,
    hash::FUNCTIONS,
    uri::FUNCTIONS,
    uri_parts::FUNCTIONS,
];

pub const RECORDS: &[&str] =
    &[regex::COMPILED_REGEX_RECORD, segments::SEGMENT_RECORD, segments::GROUP_RECORD, uri_parts::URI_RECORD];

pub fn check_decimal_format(properties: &[(String, String)]) -> Result<()> {
    let mut format = DecimalFormat::default();
    properties
        .iter()
        .try_for_each(|(name, value)| format.set(name, value))
        .map_err(|error| error.recode("XQST0097"))?;
    format.validate().map_err(|error| error.recode("XQST0098"))
}
