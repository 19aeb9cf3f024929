//! Collections of resources.

use xq4_formats::json;
use xq4_vm::{Call, Context, Purpose, lazy, native};
use xq4_xdm::{Result, Value, err};

use super::source::Source;
use super::xml::TreeOptions;
use super::{html, text};

pub const FUNCTIONS: crate::Family = &[COLLECTION, URI_COLLECTION];

/// The default collection has the empty URI.
fn locate(cx: &Call, reference: Option<&str>) -> Result<Source> {
    match reference {
        Some(reference) => Source::of_document(cx, reference, "FODC0004"),
        None => Ok(Source::new(cx.resolver(), String::new(), Purpose::Document)),
    }
}

fn name(source: &Source) -> Option<&str> {
    Some(&*source.uri).filter(|uri| !uri.is_empty())
}

fn member_uris(cx: &mut Context, source: &Source) -> Result<Value> {
    source.stable(cx, "member URIs", || match (source.resolver.collection_uris(name(source)), name(source)) {
        (Ok(uris), _) => Ok(uris.into_iter().map(Value::uri).collect::<Vec<_>>().into()),
        (Err(reason), Some(_)) => Err(source.unreadable(reason)),
        (Err(reason), None) => Err(err!(FODC0002, "the default collection cannot be read: {reason}")),
    })
}

/// A member is read in the format that its extension shows. Without one of these it is XML if it starts like XML.
fn member(cx: &mut Context, source: &Source) -> Result<Value> {
    let extension = source.uri.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase());
    let item = match extension.as_deref() {
        Some("xml") => return TreeOptions::default().stable_document(cx, source),
        Some("html" | "htm") => html::stable_document(cx, source, None, false),
        Some("json") => source.stable(cx, "JSON", || {
            let options = json::Options { fallback: Some(&json::refuse), ..json::Options::default() };
            json::parse(&source.raw_text()?, &options)
        }),
        Some("txt" | "csv" | "tsv" | "md") => source.stable(cx, "text", || text::text(source).map(Value::from)),
        _ => match source.resolver.document(&source.uri).is_some() || starts_like_xml(source)? {
            true => return TreeOptions::default().stable_document(cx, source),
            false => source.stable(cx, "bytes", || source.bytes().map(Value::base64)),
        },
    };
    item.map_err(|error| source.blame(error.recode("FODC0002")))
}

/// Passes over byte-order marks and the zeros of UTF-16.
fn starts_like_xml(source: &Source) -> Result<bool> {
    use std::io::Read;
    let (resource, mut head) = (source.open()?, Vec::new());
    resource.content.take(256).read_to_end(&mut head).map_err(|error| source.unreadable(error))?;
    let first = head.into_iter().find(|byte| !b"\0\t\n\r \xEF\xBB\xBF\xFE\xFF".contains(byte));
    Ok(resource.media_type.as_deref().is_some_and(text::is_xml) || first == Some(b'<'))
}

#[native("fn:collection($source as xs:string? := ()) as item()*", lazy, reads, stable)]
fn collection(cx: &mut Call, source: Option<&str>) -> Result<Value> {
    let items = members(cx, source)?;
    let rules = cx.statics().space_rules.as_ref();
    // Only the host's own documents can have types, and those are never lazy.
    if rules.is_none() && !items.is_typed() {
        return Ok(items);
    }
    lazy::force(items, cx)?.flat_map(|item| crate::xslt::documents::stripped(cx.unit, item, rules))
}

fn members(cx: &mut Call, source: Option<&str>) -> Result<Value> {
    let source = locate(cx, source)?;
    let loaded = || source.resolver.collection(name(&source)).ok_or_else(|| source.unreadable("it is not loaded"));
    if let Ok(items) = source.stable(cx, "loaded members", loaded) {
        return Ok(items);
    }
    let mut uris = member_uris(cx, &source)?.into_iter();
    Ok(lazy::new(move |cx: &mut Context| {
        let Some(uri) = uris.next() else { return Ok(None) };
        cx.check_limits()?;
        member(cx, &Source::new(source.resolver.clone(), uri.string_value()?.to_string(), Purpose::Document)).map(Some)
    }))
}

#[native("fn:uri-collection($source as xs:string? := ()) as xs:anyURI*", reads, stable)]
fn uri_collection(cx: &mut Call, source: Option<&str>) -> Result<Value> {
    let source = locate(cx, source)?;
    member_uris(cx, &source)
}
