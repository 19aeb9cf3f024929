//! Functions that describe the matches of a regular expression, as records or as XML.

use std::ops::Range;

use xq4_regex::Piece;
use xq4_vm::{Call, Context, native};
use xq4_xdm::tree::TreeBuilder;
use xq4_xdm::{Map, Name, Node, Result, Str, Value, ns};

use super::regex::Matcher;
use crate::records::record;

pub const FUNCTIONS: crate::Family = &[MATCHING_SEGMENTS, ANALYZE_STRING];

pub const SEGMENT_RECORD: &str = "declare record fn:matching-segment-record(
    substring as xs:string,
    position as xs:integer,
    groups as map((xs:integer | xs:string), fn:captured-group-record)
)";

pub const GROUP_RECORD: &str = "declare record fn:captured-group-record(
    value as xs:string, position as xs:integer, nr as xs:integer, name as xs:string?
)";

#[native(
    "fn:matching-segments($value as xs:string?, $pattern as xs:string, $flags as xs:string? := \"\") \
     as fn:matching-segment-record*"
)]
fn matching_segments(cx: &mut Call, value: Str, pattern: &str, flags: &str) -> Result<Value> {
    Matcher::prepared(cx, pattern, flags)?.segments(cx, &value)
}

#[native(
    "fn:analyze-string($value as xs:string?, $pattern as xs:string, $flags as xs:string? := \"\") \
     as element(fn:analyze-string-result)",
    fresh
)]
fn analyze_string(cx: &mut Call, value: &str, pattern: &str, flags: &str) -> Result<Value> {
    let result = Matcher::prepared(cx, pattern, flags)?.analyze(cx, value)?.into();
    // Types cost time and change comparisons, so only a program that works with them gets them.
    let statics = cx.statics();
    match &statics.schema {
        Some(schema) if statics.copy_mode.preserve_types || schema.has_namespace(xq4_xdm::ns::FN) => {
            crate::nodes::validation::with_library_types(cx, result)
        }
        _ => Ok(result),
    }
}

/// Turns byte offsets into one-based positions, counting from the last one asked for.
struct Positions<'a> {
    text: &'a str,
    offset: usize,
    position: usize,
}

impl<'a> Positions<'a> {
    fn new(text: &'a str) -> Self {
        Positions { text, offset: 0, position: 1 }
    }

    fn at(&mut self, offset: usize) -> usize {
        let between = self.text[offset.min(self.offset)..offset.max(self.offset)].chars().count();
        self.position = if offset < self.offset { self.position - between } else { self.position + between };
        self.offset = offset;
        self.position
    }
}

impl Matcher {
    pub fn segments(&self, cx: &mut Context, text: &Str) -> Result<Value> {
        let cache = &mut *self.cache.borrow_mut();
        let (mut matches, mut positions) = (self.regex.captures(cache, text), Positions::new(text));
        let mut segments = Value::Empty;
        while let Some(span) = matches.advance()? {
            cx.tick()?;
            let position = positions.at(span.start);
            let groups = self.regex.groups().iter().enumerate().skip(1).filter_map(|(number, group)| {
                let span = matches.group(number)?;
                let details = record([
                    ("value", text.slice(span.clone()).into()),
                    ("position", positions.at(span.start).into()),
                    ("nr", number.into()),
                    ("name", group.name.as_deref().into()),
                ]);
                Some((self.group_key(number), details))
            });
            segments.append(record([
                ("substring", text.slice(span).into()),
                ("position", position.into()),
                ("groups", Map::from_distinct(groups.collect()).into()),
            ]))?;
        }
        Ok(segments)
    }

    pub fn analyze(&self, cx: &mut Context, text: &str) -> Result<Node> {
        let mut out = TreeBuilder::default();
        let [result, matched, unmatched, group, lookahead] =
            ["analyze-string-result", "match", "non-match", "group", "lookahead-group"]
                .map(|local| out.intern(Name::new("", ns::FN, local)));
        let [nr, name, value, position] =
            ["nr", "name", "value", "position"].map(|local| out.intern(Name::local(local)));
        let non_match = |out: &mut TreeBuilder, span: Range<usize>| {
            if !span.is_empty() {
                out.open_element(unmatched);
                out.text(&text[span]);
                out.close();
            }
        };
        let open_group = |out: &mut TreeBuilder, element, number: usize| {
            out.open_element(element);
            out.attribute(nr, &number.to_string());
            self.regex.groups()[number].name.iter().for_each(|group_name| out.attribute(name, group_name));
        };

        out.open_element(result);
        out.namespace("", ns::FN);
        let cache = &mut *self.cache.borrow_mut();
        let (mut matches, mut positions, mut end) = (self.regex.captures(cache, text), Positions::new(text), 0);
        while let Some(span) = matches.advance()? {
            cx.tick()?;
            non_match(&mut out, end..span.start);
            end = span.end;
            out.open_element(matched);
            for piece in matches.outline() {
                match piece {
                    Piece::Text(span) => out.text(&text[span]),
                    Piece::StartGroup(number) => open_group(&mut out, group, number),
                    Piece::EndGroup => out.close(),
                    Piece::LookaheadGroup(number, span) => {
                        open_group(&mut out, lookahead, number);
                        out.attribute(value, &text[span.clone()]);
                        out.attribute(position, &positions.at(span.start).to_string());
                        out.close();
                    }
                }
            }
            out.close();
        }
        non_match(&mut out, end..text.len());
        out.close();
        Ok(out.finish()?.into())
    }
}
