//! Functions that resolve, escape and unescape URIs.

use std::borrow::Cow;

use xq4_vm::{Call, native};
use xq4_xdm::uri::{self, Uri};
use xq4_xdm::{Result, Str, Value, bail, chars};

pub const FUNCTIONS: crate::Family = &[RESOLVE_URI, ENCODE_FOR_URI, IRI_TO_URI, ESCAPE_HTML_URI, DECODE_FROM_URI];

#[native("fn:resolve-uri($href as xs:string?, $base as xs:string? := ()) as xs:anyURI?")]
fn resolve_uri(cx: &mut Call, href: Option<&str>, base: Option<&str>) -> Result<Value> {
    let Some(href) = href else { return Ok(Value::Empty) };
    if !uri::is_well_formed(href) {
        bail!(FORG0002, "`{href}` is not a valid URI");
    }
    if uri::is_absolute(href) {
        return Ok(Value::uri(href));
    }
    let Some(base) = base.or(cx.statics().base_uri.as_deref()) else {
        bail!(FONS0005, "there is no base URI to resolve `{href}` against");
    };
    let Uri { scheme, authority, path, .. } = Uri::split(base);
    if !uri::is_well_formed(base) || scheme.is_none() || authority.is_none() && !path.contains('/') {
        bail!(FORG0002, "the base `{base}` is not an absolute, hierarchical URI");
    }
    Ok(Value::uri(uri::resolve(base, href)))
}

fn escape(value: Str, keep: impl Fn(char) -> bool) -> Str {
    if value.chars().all(&keep) { value } else { uri::percent_encode(&value, keep).into() }
}

#[native("fn:encode-for-uri($value as xs:string?) as xs:string")]
fn encode_for_uri(value: Str) -> Str {
    escape(value, |c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.' | '~'))
}

#[native("fn:iri-to-uri($value as xs:string?) as xs:string")]
fn iri_to_uri(value: Str) -> Str {
    escape(value, |c| c.is_ascii_graphic() && !matches!(c, '<' | '>' | '"' | '{' | '}' | '|' | '\\' | '^' | '`'))
}

#[native("fn:escape-html-uri($value as xs:string?) as xs:string")]
fn escape_html_uri(value: Str) -> Str {
    escape(value, |c| matches!(c, ' '..='~'))
}

#[native("fn:decode-from-uri($value as xs:string?) as xs:string")]
fn decode_from_uri(value: Str) -> Str {
    match decode(&value) {
        Cow::Borrowed(_) => value,
        Cow::Owned(decoded) => decoded.into(),
    }
}

/// Undoes percent-encoding. What is malformed or not permitted becomes U+FFFD.
pub fn decode(text: &str) -> Cow<'_, str> {
    const REPLACEMENT: &str = "\u{FFFD}";
    if !text.contains('%') {
        return text.into();
    }
    let (mut bytes, mut rest) = (Vec::with_capacity(text.len()), text.bytes());
    while let Some(byte) = rest.next() {
        if byte != b'%' {
            bytes.push(byte);
            continue;
        }
        match [rest.next(), rest.next()].map(|digit| char::from(digit?).to_digit(16)) {
            [Some(high), Some(low)] => bytes.push((high * 16 + low) as u8),
            _ => bytes.extend(REPLACEMENT.as_bytes()),
        }
    }
    String::from_utf8_lossy(&bytes).replace(|c| !chars::is_xml_char(c), REPLACEMENT).into()
}
