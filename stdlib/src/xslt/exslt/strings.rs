//! The module `strings`.

use std::cmp::Reverse;

use xq4_vm::native;
use xq4_xdm::tree::ContentBuilder;
use xq4_xdm::{NodeKind, Result, Str, Value, limits, uri};

use super::elements;

pub const FUNCTIONS: crate::Family = &[TOKENIZE, SPLIT, CONCAT, PADDING, ALIGN, REPLACE, ENCODE_URI, DECODE_URI];

fn characters(text: &str) -> Result<Value> {
    elements("token", text.split_inclusive(|_| true))
}

#[native("local:str-tokenize($text as xs:string?, $delimiters as xs:string? := ' \t\r\n') as element()*", fresh)]
fn tokenize(text: &str, delimiters: &str) -> Result<Value> {
    let tokens = text.split(|c| delimiters.contains(c)).filter(|token| !token.is_empty());
    if delimiters.is_empty() { characters(text) } else { elements("token", tokens) }
}

#[native("local:str-split($text as xs:string?, $pattern as xs:string? := ' ') as element()*", fresh)]
fn split(text: &str, pattern: &str) -> Result<Value> {
    if pattern.is_empty() {
        characters(text)
    } else {
        elements("token", text.split(pattern).filter(|token| !token.is_empty()))
    }
}

#[native("local:str-concat($nodes as item()*) as xs:string")]
fn concat(nodes: &Value) -> Result<Str> {
    nodes.join("")
}

#[native("local:str-padding($length as xs:double, $text as xs:string? := ' ') as xs:string")]
fn padding(length: f64, text: &str) -> Result<String> {
    limits::allocate((length as usize).saturating_mul(if text.is_ascii() { 1 } else { 4 }))?;
    Ok(text.chars().cycle().take(length as usize).collect())
}

#[native(
    "local:str-align($text as xs:string?, $padding as xs:string?, $alignment as xs:string? := 'left') as xs:string"
)]
fn align(text: &str, padding: &str, alignment: &str) -> String {
    let (len, width) = (text.chars().count(), padding.chars().count());
    let before = match alignment {
        "right" => width.saturating_sub(len),
        "center" => width.saturating_sub(len) / 2,
        _ => 0,
    };
    padding.chars().take(before).chain(text.chars()).chain(padding.chars().skip(before + len)).take(width).collect()
}

/// Where several searches match at one place, the longest is replaced.
#[native("local:str-replace($text as xs:string?, $searches as item()*, $replacements as item()*) as node()*", fresh)]
fn replace(mut text: &str, searches: &Value, replacements: &Value) -> Result<Value> {
    let mut searches = searches
        .iter()
        .enumerate()
        .map(|(index, search)| Ok((search.string_value()?, replacements.item(index))))
        .collect::<Result<Vec<_>>>()?;
    searches.sort_by_key(|(search, _)| Reverse(search.len()));
    let (mut builder, mut is_after_character) = (ContentBuilder::default(), false);
    builder.open_document();
    while let Some(first) = text.chars().next() {
        let found = searches
            .iter()
            .find(|(search, _)| text.starts_with(&**search) && (is_after_character || !search.is_empty()));
        match found.map(|(_, replacement)| replacement) {
            Some(Value::Node(node)) if node.kind() < NodeKind::Attribute => builder.copy(node)?,
            Some(other) => builder.text(&other.string_value()?),
            None => builder.text(&text[..first.len_utf8()]),
        }
        (text, is_after_character) =
            (&text[found.map_or(first.len_utf8(), |(search, _)| search.len())..], found.is_none());
        builder.heed_limits()?;
    }
    Ok(builder.finish(None)?.children().collect())
}

#[native(
    "local:str-encode-uri($text as xs:string?, $escapes-reserved as item()*, $encoding as xs:string? := 'UTF-8') as xs:string"
)]
fn encode_uri(text: &str, escapes_reserved: &Value, encoding: &str) -> Result<String> {
    let reserved = if escapes_reserved.truth()? { "" } else { ";/?:@&=+$,[]" };
    let is_kept = |c: char| c.is_ascii_alphanumeric() || "-_.!~*'()".contains(c) || reserved.contains(c);
    Ok(uri::percent_encode(if encoding.eq_ignore_ascii_case("utf-8") { text } else { "" }, is_kept))
}

#[native("local:str-decode-uri($text as xs:string?, $encoding as xs:string? := 'UTF-8') as xs:string")]
fn decode_uri(text: &str, encoding: &str) -> String {
    let decoded = percent_encoding::percent_decode_str(if encoding.eq_ignore_ascii_case("utf-8") { text } else { "" });
    decoded.decode_utf8().unwrap_or_default().chars().filter(|&c| xq4_xdm::chars::is_xml_char(c)).collect()
}
