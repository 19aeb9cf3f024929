//! Resources as text and as bytes.

use std::borrow::Cow;
use std::io::Read;

use xq4_formats::decode::{self, Decoder, Encoding};
use xq4_formats::lines::Lines;
use xq4_vm::{Call, Context, Resource, lazy, native};
use xq4_xdm::{Result, Str, Value};

use super::source::{Source, is_available};
use crate::options::Options;

pub const FUNCTIONS: crate::Family = &[UNPARSED_TEXT, UNPARSED_TEXT_LINES, UNPARSED_TEXT_AVAILABLE, UNPARSED_BINARY];

const TEXT_OPTIONS: &[&str] = &["encoding", "fallback", "normalize-newlines"];
const LINE_OPTIONS: &[&str] = &["encoding", "fallback"];

/// Enough of a resource to hold its XML declaration.
const HEAD: u64 = 1024;

#[derive(Default)]
struct TextOptions {
    encoding: Value,
    has_fallback: bool,
    normalizes_newlines: bool,
}

impl TextOptions {
    fn read(cx: &mut Call, options: &Value, known: &[&str]) -> Result<TextOptions> {
        let Value::Map(map) = options else {
            return Ok(TextOptions { encoding: options.clone(), ..TextOptions::default() });
        };
        let options = Options::new(Some(map), known)?;
        Ok(TextOptions {
            encoding: options.get(cx, "encoding", "xs:string?")?.unwrap_or_default(),
            has_fallback: options.boolean(cx, "fallback")?.unwrap_or(false),
            normalizes_newlines: options.boolean(cx, "normalize-newlines")?.unwrap_or(false),
        })
    }

    /// The decoder for a resource that starts with `head`, and the offset of its text.
    fn decoder(&self, resource: &Resource, head: &[u8]) -> Result<(Decoder, usize)> {
        let stated = self.encoding.as_str();
        // An unknown encoding is an error even where it would not be used.
        decode::infer(&[], stated)?;
        let label = match resource.media_type.as_deref().is_some_and(is_xml) {
            true => Encoding::marked(head).map(Encoding::name).or_else(|| decode::declared_label(head)),
            false => stated,
        };
        Decoder::new(head, resource.encoding.as_deref().or(label), self.has_fallback)
    }

    fn text(&self, source: &Source) -> Result<Str> {
        let mut resource = source.open()?;
        let bytes = source.drain(&mut resource)?;
        let (decoder, start) = self.decoder(&resource, &bytes)?;
        let text = match decoder.decode(&bytes[start..]).map_err(|error| source.blame(error))? {
            Cow::Owned(text) => Str::from(text),
            // The bytes are the text, so a large file need not be copied.
            Cow::Borrowed(_) if start == 0 => decode::into_text(bytes, Some("UTF-8"))?.into(),
            Cow::Borrowed(text) => text.into(),
        };
        Ok(if self.normalizes_newlines { text.share(&decode::normalize_newlines(&text)) } else { text })
    }

    fn lines(&self, source: &Source) -> Result<Lines<Box<dyn Read>>> {
        let (mut resource, mut head) = (source.open()?, Vec::new());
        resource.content.by_ref().take(HEAD).read_to_end(&mut head).map_err(|error| source.unreadable(error))?;
        let (decoder, start) = self.decoder(&resource, &head)?;
        Ok(Lines::new(head.split_off(start), resource.content, decoder))
    }
}

pub fn is_xml(media_type: &str) -> bool {
    let essence = media_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
    matches!(essence.split_once('/'), Some(("text" | "application", subtype)) if subtype == "xml" || subtype.ends_with("+xml"))
}

/// The result of `fn:unparsed-text` with no options.
pub fn text(source: &Source) -> Result<Str> {
    TextOptions::default().text(source)
}

#[native("fn:unparsed-text($source as xs:string?, $options as (xs:string | map(*))? := {}) as xs:string?", reads)]
fn unparsed_text(cx: &mut Call, source: Option<&str>, options: &Value) -> Result<Option<Str>> {
    let options = TextOptions::read(cx, options, TEXT_OPTIONS)?;
    source.map(|source| options.text(&Source::of_text(cx, source)?)).transpose()
}

#[native(
    "fn:unparsed-text-lines($source as xs:string?, $options as (xs:string | map(*))? := {}) as xs:string*",
    lazy,
    reads
)]
fn unparsed_text_lines(cx: &mut Call, source: Option<&str>, options: &Value) -> Result<Value> {
    let options = TextOptions::read(cx, options, LINE_OPTIONS)?;
    let Some(source) = source else { return Ok(Value::Empty) };
    let source = Source::of_text(cx, source)?;
    let mut lines = options.lines(&source)?;
    Ok(lazy::new(move |cx: &mut Context| {
        let block = lines.next_block::<Value>().map_err(|error| source.blame(error))?;
        block.map(|block| cx.spend(block.len()).map(|()| block.into())).transpose()
    }))
}

#[native(
    "fn:unparsed-text-available($source as xs:string?, $options as (xs:string | map(*))? := {}) as xs:boolean",
    reads
)]
fn unparsed_text_available(cx: &mut Call, source: Option<&str>, options: &Value) -> Result<bool> {
    let options = TextOptions::read(cx, options, TEXT_OPTIONS)?;
    let Some(source) = source else { return Ok(false) };
    is_available(Source::of_text(cx, source).and_then(|source| options.lines(&source)).and_then(|mut lines| {
        while let Some(block) = lines.next_block::<Str>()? {
            cx.spend(block.len())?;
        }
        Ok(())
    }))
}

#[native("fn:unparsed-binary($source as xs:string?) as xs:base64Binary?", reads)]
fn unparsed_binary(cx: &mut Call, source: Option<&str>) -> Result<Option<Value>> {
    source.map(|source| Source::of_text(cx, source)?.bytes().map(Value::base64)).transpose()
}
