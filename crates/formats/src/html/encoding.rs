//! Decodes a page as browsers do: by its byte-order mark, a `meta` element, or else its bytes.

use std::borrow::Cow;

use xq4_xdm::{Error, Result, chars, err};

use crate::decode::{self, Encoding};

/// A `meta` element is looked for this far, and further only if the page is not UTF-8.
const SEARCHED: usize = 4096;

/// The text of a page. Each error says where the first encoding that was tried fails.
pub enum Decoded<'a> {
    Valid(Cow<'a, str>),
    /// The page names no encoding and is not UTF-8, so it is read as windows-1252.
    Legacy(Cow<'a, str>, Error),
    /// U+FFFD stands for the bytes that are not valid.
    Repaired(Cow<'a, str>, Error),
}

/// It fails, with `FODC0011`, only if the `stated` encoding is not known.
pub fn decode<'a>(bytes: &'a [u8], stated: Option<&str>) -> Result<Decoded<'a>> {
    let web = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
    let stated = stated.map(|label| web(label).ok_or_else(|| err!(FODC0011, "the encoding `{label}` is not known")));
    // A label that can be read as ASCII is not in UTF-16, whatever it says.
    let own = |label: Option<&str>| web(label?).map(|encoding| encoding.output_encoding());
    let labelled = stated.transpose()?.or_else(|| own(meta_charset(&bytes[..bytes.len().min(SEARCHED)]).as_deref()));
    let (mut encoding, start) = decode::infer(bytes, None)?;
    let (is_marked, bytes) = (start > 0, &bytes[start..]);
    if let Some(labelled) = labelled.filter(|_| !is_marked) {
        encoding = labelled.into();
    }
    let error = match encoding.decode(bytes) {
        Ok(text) => return Ok(Decoded::Valid(text)),
        Err(error) => error.recode("FODC0011"),
    };
    if !is_marked && labelled.is_none() && encoding == Encoding::Utf8 {
        let late = own(meta_charset(bytes).as_deref()).or_else(|| own(decode::declared_label(bytes)));
        match late.map(|late| Encoding::from(late).decode(bytes)) {
            Some(Ok(text)) => return Ok(Decoded::Valid(text)),
            None if !is_mostly_utf8(bytes) => {
                return Ok(Decoded::Legacy(Encoding::from(encoding_rs::WINDOWS_1252).decode_lossy(bytes), error));
            }
            _ => {}
        }
    }
    Ok(Decoded::Repaired(encoding.decode_lossy(bytes), error))
}

/// Text in an 8-bit encoding is hardly ever valid UTF-8 by chance.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let valid: usize = bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    valid >= bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}

/// The encoding that a `meta` element names.
fn meta_charset(bytes: &[u8]) -> Option<String> {
    let head = String::from_utf8_lossy(bytes).to_ascii_lowercase();
    let mut pieces = head.split("<!--");
    let uncommented = pieces.next().into_iter().chain(pieces.filter_map(|piece| Some(piece.split_once("-->")?.1)));
    uncommented.flat_map(|piece| piece.split("<meta").skip(1)).find_map(|meta| {
        let tag = meta.split('>').next().filter(|tag| !tag.contains("content") || tag.contains("content-type"))?;
        let value = tag.split_once("charset")?.1.trim_start().strip_prefix('=')?;
        value.split(|c| chars::is_space(c) || "\"';/".contains(c)).find(|label| !label.is_empty()).map(str::to_owned)
    })
}
