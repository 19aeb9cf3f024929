//! Collations by URI.

mod caseless;
#[cfg(feature = "icu")]
mod reorder;
#[cfg(feature = "icu")]
mod uca;

use std::borrow::Cow;
use std::sync::Arc;

use xq4_vm::{Call, native};
use xq4_xdm::{Collation, Map, Result, Value, bail, err, uri};

use caseless::Caseless;

pub const FUNCTIONS: crate::Family = &[COLLATION, COLLATION_AVAILABLE, COLLATION_KEY];

const UCA_URI: &str = "http://www.w3.org/2013/collation/UCA";

/// The collation with an absolute URI.
pub fn named(uri: &str) -> Option<Collation> {
    #[cfg(feature = "icu")]
    if let Some(rest) = uri.strip_prefix(UCA_URI) {
        let query = if rest.is_empty() { rest } else { rest.strip_prefix('?')? };
        return Some(Collation::Custom(Arc::new(uca::Uca::new(query)?)));
    }
    match uri.strip_prefix("http://www.w3.org/2005/xpath-functions/collation/")? {
        "codepoint" => Some(Collation::Codepoint),
        "html-ascii-case-insensitive" => Some(Collation::Custom(Arc::new(Caseless::Ascii))),
        "unicode-case-insensitive" => Some(Collation::Custom(Arc::new(Caseless::Unicode))),
        _ => None,
    }
}

/// The collation that a `$collation` argument names; with none, the default.
#[inline]
pub fn resolve<'a>(cx: &mut Call<'a>, argument: Option<&str>) -> Result<Cow<'a, Collation>> {
    match argument {
        None if cx.unit.compares_codepoints => Ok(Cow::Borrowed(&Collation::Codepoint)),
        None => Ok(Cow::Borrowed(&cx.statics().collation)),
        Some(written) => resolve_written(cx, written).map(Cow::Owned),
    }
}

fn resolve_written(cx: &mut Call, written: &str) -> Result<Collation> {
    let base = cx.base_uri();
    let collation = cx.prepared([written, base], |_| {
        let found = named(&uri::resolve(base, written));
        found.ok_or_else(|| err!(FOCH0002, "the collation `{written}` is not supported"))
    })?;
    Ok((*collation).clone())
}

#[native("fn:collation($options as map(*)) as xs:string")]
fn collation(options: &Map) -> Result<String> {
    let mut uri = UCA_URI.to_owned();
    for (key, value) in options.iter() {
        let keyword = match key.as_str() {
            None => bail!(XPTY0004, "{} cannot name a property of a collation", key.describe()),
            Some("case-first") => "caseFirst",
            Some("case-level") => "caseLevel",
            Some("max-variable") => "maxVariable",
            Some(keyword) => keyword,
        };
        // Whoever uses the URI judges the values, as `fallback` tells it to.
        let value = match value.atomize_optional("a property of a collation")? {
            Value::Empty => continue,
            Value::Boolean(is_on) => if is_on { "yes" } else { "no" }.into(),
            value => value.string_value()?,
        };
        uri.extend([if uri.len() == UCA_URI.len() { "?" } else { ";" }, keyword, "=", &value]);
    }
    Ok(uri)
}

#[native("fn:collation-available($collation as xs:string) as xs:boolean")]
fn collation_available(cx: &mut Call, collation: &str) -> bool {
    resolve_written(cx, collation).is_ok()
}

#[native(
    "fn:collation-key($value as xs:string, $collation as xs:string? := fn:default-collation()) as xs:base64Binary"
)]
fn collation_key(cx: &mut Call, value: &str, collation: Option<&str>) -> Result<Value> {
    Ok(Value::base64(resolve(cx, collation)?.key(value).into_owned()))
}
