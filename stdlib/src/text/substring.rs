//! Functions that find and take parts of strings.

use std::ops::Range;

use memchr::memmem;
use xq4_vm::{Call, native};
use xq4_xdm::{Anchor, Collation, Result, Rounding, Str, Value, atomic, chars};

use super::collation;
use super::string::Words;
use crate::atomic::number::rounded;
use crate::sizes::spend_on;

pub const FUNCTIONS: crate::Family =
    &[SUBSTRING, CONTAINS, STARTS_WITH, ENDS_WITH, SUBSTRING_BEFORE, SUBSTRING_AFTER, CONTAINS_TOKEN];

#[native("fn:substring($value as xs:string?, $start as xs:numeric, $length as xs:numeric? := ()) as xs:string")]
fn substring(value: Str, start: &Value, length: &Value) -> Str {
    let (first, end) = match (start, length) {
        (Value::Integer(start), Value::Integer(length)) => (*start, start.saturating_add(*length)),
        (Value::Integer(start), Value::Empty) => (*start, i64::MAX),
        _ => positions(start, length),
    };
    if end <= first.max(1) {
        return Str::EMPTY;
    }
    let offset = |position: i64| value.byte_offset(position.max(1) as usize - 1);
    value.slice(offset(first)..if end == i64::MAX { value.len() } else { offset(end) })
}

/// The first position of a substring and the one after its last, for any numbers.
fn positions(start: &Value, length: &Value) -> (i64, i64) {
    let [start, length] = [start, length].map(|number| rounded(number, 0, Rounding::HalfToCeiling));
    let end = match length {
        Value::Empty => f64::INFINITY,
        _ => atomic::Arithmetic::Add.apply(&start, &length, 0).map_or(f64::NAN, |end| atomic::number(&end)),
    };
    if start.is_nan() || end.is_nan() { (0, 0) } else { (atomic::number(&start) as i64, end as i64) }
}

#[inline]
fn find(cx: &mut Call, text: &str, part: &str, anchor: Anchor, uri: Option<&str>) -> Result<Option<Range<usize>>> {
    if (uri.is_some() || !cx.unit.compares_codepoints)
        && let Collation::Custom(collator) = &*collation::resolve(cx, uri)?
    {
        cx.spend(text.len())?;
        return collator.find(text, part, anchor);
    }
    let start = match anchor {
        Anchor::Start => text.starts_with(part).then_some(0),
        Anchor::End => text.strip_suffix(part).map(str::len),
        Anchor::Anywhere => find_codepoints(cx, text, part)?,
    };
    Ok(start.map(|start| start..start + part.len()))
}

#[inline]
fn find_codepoints(cx: &mut Call, text: &str, part: &str) -> Result<Option<usize>> {
    /// How many false starts are cheaper than building a searcher.
    const MAX_CANDIDATES: usize = 8;
    let (text, part) = (text.as_bytes(), part.as_bytes());
    let Some(&first) = part.first() else { return Ok(Some(0)) };
    spend_on(cx, text.len())?;
    let mut from = 0;
    for _ in 0..MAX_CANDIDATES {
        match memchr::memchr(first, &text[from..]).map(|at| from + at) {
            Some(at) if text.get(at + part.len() - 1) != part.last() || !text[at..].starts_with(part) => from = at + 1,
            outcome => return Ok(outcome),
        }
    }
    Ok(memmem::find(&text[from..], part).map(|at| from + at))
}

#[native(
    "fn:contains($value as xs:string?, $substring as xs:string?, \
     $collation as xs:string? := fn:default-collation()) as xs:boolean"
)]
fn contains(cx: &mut Call, value: &str, substring: &str, collation: Option<&str>) -> Result<bool> {
    Ok(find(cx, value, substring, Anchor::Anywhere, collation)?.is_some())
}

#[native(
    "fn:starts-with($value as xs:string?, $substring as xs:string?, \
     $collation as xs:string? := fn:default-collation()) as xs:boolean"
)]
fn starts_with(cx: &mut Call, value: &str, substring: &str, collation: Option<&str>) -> Result<bool> {
    Ok(find(cx, value, substring, Anchor::Start, collation)?.is_some())
}

#[native(
    "fn:ends-with($value as xs:string?, $substring as xs:string?, \
     $collation as xs:string? := fn:default-collation()) as xs:boolean"
)]
fn ends_with(cx: &mut Call, value: &str, substring: &str, collation: Option<&str>) -> Result<bool> {
    Ok(find(cx, value, substring, Anchor::End, collation)?.is_some())
}

#[native(
    "fn:substring-before($value as xs:string?, $substring as xs:string?, \
     $collation as xs:string? := fn:default-collation()) as xs:string"
)]
fn substring_before(cx: &mut Call, value: Str, substring: &str, collation: Option<&str>) -> Result<Str> {
    let found = find(cx, &value, substring, Anchor::Anywhere, collation)?;
    Ok(found.map_or(Str::EMPTY, |found| value.slice(0..found.start)))
}

#[native(
    "fn:substring-after($value as xs:string?, $substring as xs:string?, \
     $collation as xs:string? := fn:default-collation()) as xs:string"
)]
fn substring_after(cx: &mut Call, value: Str, substring: &str, collation: Option<&str>) -> Result<Str> {
    let found = find(cx, &value, substring, Anchor::Anywhere, collation)?;
    Ok(found.map_or(Str::EMPTY, |found| value.slice(found.end..value.len())))
}

#[native(
    "fn:contains-token($value as xs:string*, $token as xs:string, \
     $collation as xs:string? := fn:default-collation()) as xs:boolean"
)]
fn contains_token(cx: &mut Call, value: &Value, token: &str, collation: Option<&str>) -> Result<bool> {
    let (collation, token) = (collation::resolve(cx, collation)?, chars::trim(token));
    for item in value.iter().filter(|_| !token.is_empty()) {
        let text = item.as_str().unwrap_or_default();
        spend_on(cx, text.len())?;
        if Words(text).any(|word| collation.equal(word, token)) {
            return Ok(true);
        }
    }
    Ok(false)
}
