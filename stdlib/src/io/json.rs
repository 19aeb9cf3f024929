//! JSON, as maps and arrays and as XML.

use std::cell::RefCell;

use xq4_formats::json::{self, Duplicates, Layout, NumberFormat};
use xq4_vm::{Call, native};
use xq4_xdm::{Map, Node, Result, Str, Value, bail};

use super::source::Source;
use crate::options::Options;

pub const FUNCTIONS: crate::Family = &[PARSE_JSON, JSON_DOC, JSON_TO_XML, XML_TO_JSON];

const VALUE_OPTIONS: &[&str] = &["duplicates", "escape", "fallback", "liberal", "null", "number-format"];
const XML_OPTIONS: &[&str] = &["duplicates", "escape", "fallback", "liberal", "validate"];

/// Calls `read` with the reader's options, which may call back into the query.
fn with_options(cx: &mut Call, options: Options, read: impl FnOnce(&json::Options) -> Result<Value>) -> Result<Value> {
    let duplicates = match options.string(cx, "duplicates")?.as_deref() {
        None => None,
        Some("reject") => Some(Duplicates::Reject),
        Some("use-first") => Some(Duplicates::UseFirst),
        Some("use-last") => Some(Duplicates::UseLast),
        Some("retain") => Some(Duplicates::Retain),
        Some(other) => bail!(FOJS0005, "`{other}` is not a way to treat duplicate keys"),
    };
    let number_format = options.get(cx, "number-format", "enum('double', 'decimal', 'adaptive')")?;
    let settings = json::Options {
        liberal: options.boolean(cx, "liberal")? == Some(true),
        duplicates,
        escape: options.boolean(cx, "escape")? == Some(true),
        null: options.get(cx, "null", "item()?")?.unwrap_or_default(),
        number_format: match number_format.as_ref().and_then(Value::as_str) {
            Some("decimal") => NumberFormat::Decimal,
            Some("adaptive") => NumberFormat::Adaptive,
            _ => NumberFormat::Double,
        },
        ..json::Options::default()
    };
    let function = options.get(cx, "fallback", "(fn(xs:string) as xs:anyAtomicType)?")?.unwrap_or_default();
    let cx = RefCell::new(cx);
    let fallback = |escape: &str| cx.borrow_mut().call(&function, [escape.into()])?.string_value();
    read(&json::Options { fallback: if function.is_empty() { None } else { Some(&fallback) }, ..settings })
}

#[native("fn:parse-json($value as xs:string?, $options as map(*)? := {}) as item()?", calls(options))]
fn parse_json(cx: &mut Call, value: Option<Str>, options: Option<&Map>) -> Result<Value> {
    with_options(cx, Options::new(options, VALUE_OPTIONS)?, |options| {
        value.map_or(Ok(Value::Empty), |text| json::parse(&text, options))
    })
}

#[native("fn:json-doc($source as xs:string?, $options as map(*)? := {}) as item()?", reads, calls(options))]
fn json_doc(cx: &mut Call, source: Option<&str>, options: Option<&Map>) -> Result<Value> {
    let Some(source) = source else { return Ok(Value::Empty) };
    let source = Source::of_text(cx, source)?;
    with_options(cx, Options::new(options, VALUE_OPTIONS)?, |options| {
        json::parse(&source.raw_text()?, options).map_err(|error| source.blame(error))
    })
}

#[native(
    "fn:json-to-xml($value as xs:string?, $options as map(*)? := {}) as document-node(fn:*)?",
    fresh,
    may_validate,
    calls(options)
)]
fn json_to_xml(cx: &mut Call, value: Option<&str>, options: Option<&Map>) -> Result<Value> {
    let (options, base_uri) = (Options::new(options, XML_OPTIONS)?, cx.statics().base_uri.as_deref());
    let validates = options.boolean(cx, "validate")? == Some(true);
    let document = with_options(cx, options, |options| match value {
        _ if validates && options.duplicates == Some(Duplicates::Retain) => {
            bail!(FOJS0005, "a result that retains duplicate keys cannot be validated")
        }
        Some(text) if validates && options.duplicates.is_none() => {
            let options = json::Options { duplicates: Some(Duplicates::Reject), null: Value::Empty, ..*options };
            Ok(Node::from(json::to_xml(text, &options, base_uri)?).into())
        }
        Some(text) => Ok(Node::from(json::to_xml(text, options, base_uri)?).into()),
        None => Ok(Value::Empty),
    })?;
    if validates && !document.is_empty() {
        crate::nodes::validation::with_library_types(cx, document)
    } else {
        Ok(document)
    }
}

#[native("fn:xml-to-json($node as node()?, $options as map(*)? := {}) as xs:string?")]
fn xml_to_json(cx: &mut Call, node: Option<&Node>, options: Option<&Map>) -> Result<Option<String>> {
    let options = Options::new(options, &["escape-solidus", "indent"])?;
    let layout = Layout {
        escape_solidus: options.boolean(cx, "escape-solidus")? != Some(false),
        indent: options.boolean(cx, "indent")? == Some(true),
    };
    node.map(|node| json::from_xml(node, layout)).transpose()
}
