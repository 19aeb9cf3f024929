//! `xsl:analyze-string`.
//!
//! A *substring* is an array of its text and, if it is a match, an array of the texts of its groups, a map from the names of
//! groups to their numbers, and perhaps the details of the groups.

use xq4_vm::{Call, native};
use xq4_xdm::{Map, Result, Str, Value};

use super::{members, tuple};
use crate::text::regex::Matcher;

pub const FUNCTIONS: crate::Family = &[SUBSTRINGS, GROUP, GROUPS];

#[native(
    "local:substrings($text as xs:string?, $regex as xs:string, $flags as xs:string, $has-details as xs:boolean) as array(*)*"
)]
fn substrings(cx: &mut Call, text: Str, regex: &str, flags: &str, has_details: bool) -> Result<Value> {
    let recode =
        |error: xq4_xdm::Error| if error.is("FORX0001") { error.recode("XTDE1145") } else { error.recode("XTDE1140") };
    let matcher = Matcher::prepared(cx, regex, flags)
        .map_err(|error| if error.is("XPDY0130") { error } else { recode(error) })?;
    let mut details = if has_details { matcher.segments(cx, &text)? } else { Value::Empty }.into_iter();
    let (groups, cache) = (matcher.regex.groups(), &mut *matcher.cache.borrow_mut());
    let mut named =
        groups.iter().enumerate().filter_map(|(number, group)| Some((group.name.as_deref()?, number))).peekable();
    let names = if named.peek().is_some() { Value::Map(Map::from_iter(named)) } else { Value::Empty };
    let (mut matches, mut all, mut done) = (matcher.regex.captures(cache, &text), Value::Empty, 0);
    loop {
        cx.tick()?;
        let span = matches.advance()?;
        let start = span.as_ref().map_or(text.len(), |span| span.start);
        if done < start {
            all.append(tuple([text.slice(done..start).into(), Value::Empty]))?;
        }
        let Some(span) = span else { return Ok(all) };
        let texts = (0..groups.len().max(1)).map(|number| matches.group(number).map(|span| text.slice(span)).into());
        done = span.end;
        all.append(tuple([
            text.slice(span).into(),
            Value::Array(texts.collect()),
            names.clone(),
            details.next().unwrap_or_default(),
        ]))?;
    }
}

#[native("local:regex-group($substring as item()*, $group as xs:anyAtomicType) as xs:string")]
fn group(substring: &Value, group: &Value) -> Value {
    let found = || {
        let [_, texts, names, _] = members(substring) else { return None };
        let number =
            if let (Value::Map(names), Value::String(..)) = (names, group) { names.get(group)? } else { group };
        let number =
            number.as_integer().or_else(|| number.as_str().filter(|_| number.is_untyped())?.trim().parse().ok());
        members(texts).get(usize::try_from(number?).ok()?).filter(|text| !text.is_empty()).cloned()
    };
    found().unwrap_or_else(|| "".into())
}

#[native("local:regex-groups($substring as item()*) as map((xs:integer | xs:string), fn:captured-group-record)")]
fn groups(substring: &Value) -> Value {
    let groups = if let [.., Value::Map(details)] = members(substring) { details.get(&"groups".into()) } else { None };
    groups.cloned().unwrap_or_else(|| Map::new().into())
}
