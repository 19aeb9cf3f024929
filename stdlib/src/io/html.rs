//! HTML documents.

use xq4_vm::{Call, Context, native};
use xq4_xdm::{Map, Result, Str, Value};

use super::source::Source;
use crate::options::Options;

pub const FUNCTIONS: crate::Family = &[PARSE_HTML, HTML_DOC];

/// The encoding, and whether to fail on an error.
fn read_options(cx: &mut Call, options: Option<&Map>) -> Result<(Option<Str>, bool)> {
    let options = Options::new(options, &["encoding", "fail-on-error"])?;
    Ok((options.string(cx, "encoding")?, options.boolean(cx, "fail-on-error")? == Some(true)))
}

/// Parses a string or a binary value.
#[cfg(feature = "html")]
fn parse(value: &Value, uri: Option<&str>, encoding: Option<&str>, fail_on_error: bool) -> Result<Value> {
    use xq4_formats::html;
    let options = html::Options { base_uri: uri, document_uri: uri, encoding, fail_on_error, ..Default::default() };
    let tree = match value {
        Value::String(_, text) => html::parse(text, &options)?,
        Value::Binary(_, bytes) => html::parse_bytes(bytes, &options)?,
        _ => return Ok(Value::Empty),
    };
    Ok(xq4_xdm::Node::from(tree).into())
}

#[cfg(not(feature = "html"))]
fn parse(_: &Value, _: Option<&str>, _: Option<&str>, _: bool) -> Result<Value> {
    xq4_xdm::bail!(FODC0011, "this build of xq4 cannot read HTML; it needs the feature `html`")
}

/// The document, which is the same node each time in a run.
pub fn stable_document(
    cx: &mut Context,
    source: &Source,
    encoding: Option<&str>,
    fail_on_error: bool,
) -> Result<Value> {
    source.stable(cx, &format!("HTML {encoding:?} {fail_on_error}"), || {
        let mut resource = source.open()?;
        let bytes = Value::base64(source.drain(&mut resource)?);
        parse(&bytes, Some(&source.uri), encoding.or(resource.encoding.as_deref()), fail_on_error)
            .map_err(|error| source.blame(error))
    })
}

#[native(
    "fn:parse-html($value as (xs:string | xs:hexBinary | xs:base64Binary)?, $options as map(*)? := {}) \
     as document-node(*:html)?",
    fresh
)]
fn parse_html(cx: &mut Call, value: &Value, options: Option<&Map>) -> Result<Value> {
    let (encoding, fail_on_error) = read_options(cx, options)?;
    parse(value, None, encoding.as_deref(), fail_on_error)
}

#[native("fn:html-doc($source as xs:string?, $options as map(*)? := {}) as document-node(*:html)?", reads)]
fn html_doc(cx: &mut Call, source: Option<&str>, options: Option<&Map>) -> Result<Value> {
    let (encoding, fail_on_error) = read_options(cx, options)?;
    let Some(source) = source else { return Ok(Value::Empty) };
    let source = Source::of_text(cx, source)?;
    stable_document(cx, &source, encoding.as_deref(), fail_on_error)
}
