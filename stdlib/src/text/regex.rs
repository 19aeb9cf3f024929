//! Functions that match, replace and split with regular expressions.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;
use xq4_regex::{Cache, Regex, Replacement, TokenPosition};
use xq4_vm::{Call, Context, NativeClosure, lazy, native};
use xq4_xdm::types::{FunctionType, ItemType};
use xq4_xdm::{Map, Result, Str, Value};

use super::string::Words;
use crate::sizes::{build_text, check_growth, spend_on};

pub const FUNCTIONS: crate::Family = &[MATCHES, REPLACE, TOKENIZE, REGEX];

pub const COMPILED_REGEX_RECORD: &str = "declare record fn:compiled-regex-record(
    pattern as xs:string,
    flags as xs:string,
    matches as fn(xs:string) as xs:boolean,
    tokenize as fn(xs:string) as xs:string*,
    replace as fn(
        xs:string,
        (xs:string | fn(xs:untypedAtomic, map((xs:integer | xs:string), xs:untypedAtomic)) as item()?)?
    ) as xs:string,
    analyze-string as fn(xs:string) as element(fn:analyze-string-result),
    matching-segments as fn(xs:string) as fn:matching-segment-record*
)";

/// A text of more bytes than this is tokenized lazily.
const LONG_TEXT: usize = 2048;
const TOKENS_PER_PIECE: usize = 64;

/// A regex with one run's working memory for it, which is never borrowed while the query's own code runs.
pub struct Matcher {
    pub regex: Arc<Regex>,
    pub cache: RefCell<Cache>,
    last_replacement: RefCell<(Str, Replacement)>,
}

impl Matcher {
    #[inline]
    pub fn prepared(cx: &mut Call, pattern: &str, flags: &str) -> Result<Rc<Matcher>> {
        cx.prepared([pattern, flags], |cx| {
            let regex = cx.shared([pattern, flags], || Regex::new(pattern, flags))?;
            Ok(Matcher { cache: RefCell::new(regex.cache()), regex, last_replacement: RefCell::default() })
        })
    }

    /// The key of a group in a map of groups.
    pub fn group_key(&self, number: usize) -> Value {
        self.regex.groups()[number].name.as_deref().map_or_else(|| number.into(), Value::from)
    }

    #[inline]
    fn is_match(&self, cx: &mut Context, text: &str) -> Result<bool> {
        spend_on(cx, text.len())?;
        self.regex.is_match(&mut self.cache.borrow_mut(), text)
    }

    fn replace(&self, cx: &mut Context, text: Str, replacement: &Value) -> Result<Str> {
        let written = match replacement {
            Value::String(_, written) => written,
            Value::Empty => &Str::EMPTY,
            function => return self.replace_by_calling(cx, &text, function),
        };
        let last = &mut *self.last_replacement.borrow_mut();
        if last.0 != *written {
            *last = (written.clone(), self.regex.replacement(written)?);
        }
        spend_on(cx, text.len())?;
        let mut has_matched = false;
        let replaced = build_text(cx, |out| {
            has_matched = self.regex.replace(&mut self.cache.borrow_mut(), &text, &last.1, out)?;
            Ok(())
        })?;
        Ok(if has_matched { replaced } else { text })
    }

    fn replace_by_calling(&self, cx: &mut Context, text: &Str, function: &Value) -> Result<Str> {
        // The function may use this same regex, so this search has memory of its own.
        let mut cache = self.cache.replace(self.regex.cache());
        let mut matches = self.regex.captures(&mut cache, text);
        let (mut out, mut copied) = (String::new(), 0);
        while let Some(span) = matches.advance()? {
            let group = |number| Some((self.group_key(number), Value::untyped(text.slice(matches.group(number)?))));
            let groups = Map::from_distinct((1..self.regex.groups().len()).filter_map(group).collect());
            let replacement = cx.call(function, [Value::untyped(text.slice(span.clone())), groups.into()])?;
            out.push_str(&text[copied..span.start]);
            out.push_str(&replacement.string_value()?);
            check_growth(out.len(), 0)?;
            copied = span.end;
        }
        self.cache.replace(cache);
        out.push_str(&text[copied..]);
        Ok(out.into())
    }

    /// At most `limit` tokens from `position` on.
    fn tokens(&self, text: &Str, position: &mut TokenPosition, limit: usize) -> Result<Value> {
        let cache = &mut *self.cache.borrow_mut();
        let mut tokens = self.regex.tokenize(cache, text).resume(*position);
        let mut found = Spans::new();
        for span in tokens.by_ref().take(limit) {
            found.push(span?);
        }
        *position = tokens.position();
        Ok(parts_of(text, &found))
    }
}

/// Gathered on the stack, so that a short sequence is allocated once and at its size.
type Spans = SmallVec<[Range<usize>; TOKENS_PER_PIECE]>;

#[inline]
fn parts_of(text: &Str, spans: &[Range<usize>]) -> Value {
    let part = |span: &Range<usize>| Value::from(text.slice(span.clone()));
    if let [only] = spans { part(only) } else { Vec::from_iter(spans.iter().map(part)).into() }
}

#[native(r#"fn:matches($value as xs:string?, $pattern as xs:string, $flags as xs:string? := "") as xs:boolean"#)]
fn matches(cx: &mut Call, value: &str, pattern: &str, flags: &str) -> Result<bool> {
    Matcher::prepared(cx, pattern, flags)?.is_match(cx, value)
}

#[native(
    "fn:replace($value as xs:string?, $pattern as xs:string, \
     $replacement as (xs:string | fn($match as xs:untypedAtomic, \
     $groups as map((xs:integer | xs:string), xs:untypedAtomic)) as item()?)? := \"\", \
     $flags as xs:string? := \"\") as xs:string",
    calls(replacement)
)]
fn replace(cx: &mut Call, value: Str, pattern: &str, replacement: &Value, flags: &str) -> Result<Str> {
    Matcher::prepared(cx, pattern, flags)?.replace(cx, value, replacement)
}

#[native(
    "fn:tokenize($value as xs:string?, $pattern as xs:string? := (), $flags as xs:string? := \"\") as xs:string*",
    lazy
)]
fn tokenize(cx: &mut Call, value: Str, pattern: Option<&str>, flags: &str) -> Result<Value> {
    let is_long = value.len() > LONG_TEXT;
    let matcher = pattern.map(|pattern| Matcher::prepared(cx, pattern, flags)).transpose()?;
    let (mut position, mut offset) = (TokenPosition::START, 0);
    let mut take = move |limit| match &matcher {
        Some(matcher) => matcher.tokens(&value, &mut position, limit),
        None => Ok(words(&value, &mut offset, limit)),
    };
    if !is_long {
        return take(usize::MAX);
    }
    Ok(lazy::new(move |_: &mut Context| Ok(Some(take(TOKENS_PER_PIECE)?).filter(|piece| !piece.is_empty()))))
}

/// At most `limit` words from `offset` on.
fn words(text: &Str, offset: &mut usize, limit: usize) -> Value {
    let (mut words, mut found) = (Words(&text[*offset..]), Spans::new());
    while found.len() < limit
        && let Some(word) = words.next()
    {
        let end = text.len() - words.0.len();
        found.push(end - word.len()..end);
    }
    *offset = text.len() - words.0.len();
    parts_of(text, &found)
}

type Method = fn(&Matcher, &mut Context, Str, &[Value]) -> Result<Value>;

/// The functions of a compiled regex, in the order of their fields.
const METHODS: [Method; 5] = [
    |matcher, cx, text, _| matcher.is_match(cx, &text).map(Value::from),
    |matcher, _, text, _| matcher.tokens(&text, &mut { TokenPosition::START }, usize::MAX),
    |matcher, cx, text, more| matcher.replace(cx, text, more.first().unwrap_or(&Value::Empty)).map(Value::from),
    |matcher, cx, text, _| matcher.analyze(cx, &text).map(Value::from),
    |matcher, cx, text, _| matcher.segments(cx, &text),
];

/// The fields of a compiled regex that are functions.
fn method_signatures(cx: &Call) -> Result<Vec<(Value, Arc<FunctionType>)>> {
    let ItemType::Record(Some(record)) = cx.services().sequence_type("fn:compiled-regex-record")?.item else {
        return Err(xq4_vm::mismatched_body());
    };
    let record = record.get().ok_or_else(xq4_vm::mismatched_body)?;
    let signatures = record.fields().iter().filter_map(|field| match &field.ty.item {
        ItemType::Function(Some(signature)) => Some((Value::from(&*field.name), signature.clone())),
        _ => None,
    });
    Ok(signatures.collect())
}

#[native(r#"fn:regex($pattern as xs:string, $flags as xs:string? := "") as fn:compiled-regex-record"#, fresh)]
fn regex(cx: &mut Call, pattern: &str, flags: &str) -> Result<Map> {
    let matcher = Matcher::prepared(cx, pattern, flags)?;
    let signatures = cx.prepared(["", ""], |cx| method_signatures(cx))?;
    let mut record = Map::from_iter([("pattern", pattern), ("flags", flags)]);
    for ((name, signature), method) in signatures.iter().cloned().zip(METHODS) {
        let matcher = matcher.clone();
        let function = NativeClosure::item(signature, move |cx, arguments| match arguments {
            [text, more @ ..] => method(&matcher, cx, text.string_value()?, more),
            [] => Err(xq4_vm::mismatched_body()),
        });
        record.insert(name, function);
    }
    Ok(record)
}
