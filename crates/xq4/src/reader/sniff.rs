//! Telling the format of an input from its name or its content.

use std::path::Path;

use crate::Format;

/// The extension in lower case, without that of any compression.
pub fn extension(path: &Path) -> Option<String> {
    let last = path.extension()?.to_str()?.to_ascii_lowercase();
    let is_wrapper = matches!(last.as_str(), "gz" | "gzip" | "zst" | "zstd");
    if is_wrapper { extension(Path::new(path.file_stem()?)) } else { Some(last) }
}

pub fn format_of_extension(extension: &str) -> Option<Format> {
    Some(match extension {
        "xml" | "xhtml" | "svg" | "xsd" | "xsl" | "xslt" | "rss" | "atom" => Format::Xml,
        "json" | "geojson" => Format::Json,
        "jsonl" | "ndjson" => Format::JsonLines,
        "html" | "htm" => Format::Html,
        "csv" | "tsv" | "tab" => Format::Csv,
        "txt" => Format::Text,
        _ => return None,
    })
}

/// The first characters in lower case. Skipping zeros and the bytes of byte-order marks makes this work for UTF-16 too.
fn start(bytes: &[u8], len: usize) -> Vec<u8> {
    let significant = bytes.iter().filter(|byte| byte.is_ascii() && **byte != 0);
    significant.skip_while(|byte| byte.is_ascii_whitespace()).take(len).map(u8::to_ascii_lowercase).collect()
}

pub fn format_of_content(bytes: &[u8]) -> Format {
    match start(bytes, 14).as_slice() {
        b"<!doctype html" => Format::Html,
        [b'{' | b'[' | b'"' | b'-' | b'0'..=b'9' | 0x1E, ..] => Format::Json,
        word if [&b"true"[..], b"false", b"null"].iter().any(|json| word.starts_with(json)) => Format::Json,
        _ => Format::Xml,
    }
}

pub fn is_markup(bytes: &[u8]) -> bool {
    start(bytes, 1) == b"<"
}

/// Whether markup that is not well-formed is a web page, which a browser would read all the same.
pub fn is_page(bytes: &[u8]) -> bool {
    let start = start(bytes, 4096);
    let start = String::from_utf8_lossy(&start);
    let mut rest = &*start;
    while let Some((_, after)) = rest.strip_prefix("<!--").and_then(|comment| comment.split_once("-->")) {
        rest = after.trim_start();
    }
    ["<!doctype html", "<html>", "<html ", "<html\n", "<html\r"].iter().any(|tag| rest.starts_with(tag))
}
