//! JSON and JSON Lines in [parts](crate::parts), which are either joined into one value or delivered as batches.
//!
//! A *batch* is some outermost values. Where the records lie deeper, it has some of those, inside copies of the
//! containers that are around them.

use std::sync::Arc;

use xq4_xdm::reach::Reach;
use xq4_xdm::tree::Position;
use xq4_xdm::{Error, Str, Value, err};

use super::Options;
use super::records::{first_bad_line, on_line};
use super::shapes::Shapes;
use super::tape::{Context, Grammar, Tape};
use super::values::Builder;
use crate::Finding;
use crate::decode::Encoding;
use crate::parts::{Decoding, Ending, Helper, Parsed, Parts, Source, Start, UNDECODABLE_LINE, moved};

/// How many outermost values an input may have.
#[derive(Clone, Copy, PartialEq)]
pub enum Several {
    No,
    /// Any number, laid out in any way.
    Values,
    /// One on each line, so that a fault can be laid to its line.
    Lines {
        are_bad_ones_skipped: bool,
    },
}

/// The start of an input that can be read in parts.
pub struct Head(Start);

pub struct Batches {
    parts: Parts<Context, Tape>,
    grammar: Arc<Grammar>,
    several: Several,
}

impl Head {
    /// `None` if the head of the source is blank, or cannot be decoded. `label` names the encoding.
    pub fn of(source: &Source, label: Option<&str>, skips_bad_lines: bool) -> Option<Head> {
        let (mut decoding, mark) = Decoding::of_text(source.head(), label)?;
        decoding.marks_bad_lines = skips_bad_lines && label.is_none() && decoding.encoding == Encoding::Utf8;
        let start = source.start(decoding, mark).or_else(|| {
            decoding.marks_bad_lines = false;
            source.start(decoding, mark)
        });
        start.filter(|start| !start.text.trim_ascii().is_empty()).map(Head)
    }

    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// With `is_batched`, no part ends inside a record.
    pub fn read(
        mut self,
        source: Source,
        reach: &Reach,
        is_batched: bool,
        several: Several,
        options: &Options,
    ) -> Batches {
        self.0.decoding.marks_bad_lines &= several == Several::Lines { are_bad_ones_skipped: true };
        let grammar = Grammar {
            shapes: Shapes::of(reach),
            is_batched,
            is_by_line: matches!(several, Several::Lines { .. }),
            is_one_value: several == Several::No,
            is_one_line: !self.0.text.trim_start().contains('\n'),
            are_doubles: false,
            are_decimals: false,
            limits: options.limits,
        };
        let grammar = Arc::new(grammar.with_numbers(options.number_format));
        let shared = grammar.clone();
        let helper: Helper<Context, Tape> =
            Box::new(move |context, text, ending| shared.parse(context, text, ending).ok());
        Batches { parts: Parts::new(source, self.0, 0, Context::default(), Some(helper)), grammar, several }
    }
}

impl Batches {
    pub fn next(&mut self, options: &Options, notes: &mut Vec<Finding>) -> Result<Option<Value>, Finding> {
        let Some(tape) = self.next_tape(options, notes)? else { return Ok(None) };
        // The strings are copies, so that keeping one keeps nothing else.
        let no_source = Str::EMPTY;
        let mut values = Builder::new(&no_source, options)?;
        tape.play(&mut values)?;
        Ok(Some(Value::concat(values.finish())?))
    }

    /// All the values, from parts that are not batched.
    pub fn join(mut self, options: &Options, notes: &mut Vec<Finding>) -> Result<Value, Finding> {
        let no_source = Str::EMPTY;
        let mut values = Builder::new(&no_source, options)?;
        while let Some(tape) = self.next_tape(options, notes)? {
            tape.play(&mut values)?;
        }
        Ok(Value::concat(values.finish())?)
    }

    fn next_tape(&mut self, options: &Options, notes: &mut Vec<Finding>) -> Result<Option<Tape>, Finding> {
        let Batches { parts, grammar, several } = self;
        let parse = |context: &Context, text: &str, ending, start: Position| {
            grammar.parse(context, text, ending).or_else(|error| match *several {
                Several::Lines { are_bad_ones_skipped: true } => Ok(good_lines(grammar, text, ending, start, notes)),
                Several::Lines { are_bad_ones_skipped: false } => {
                    let error = moved(first_bad_line(&text.into(), options).unwrap_or(error), start);
                    Err(Finding::from(error).or_allow("to go on without such records", "skip_bad_records"))
                }
                _ => Err(moved(error, start).into()),
            })
        };
        let least_len = |context: &Context| context.depth().saturating_sub(32) * 16;
        Ok(parts.next(least_len, parse)?.map(|(tape, _)| tape))
    }
}

/// Reads each whole line of a part by itself. One that is not JSON gives a note and no value.
fn good_lines(
    grammar: &Grammar,
    text: &str,
    ending: Ending,
    start: Position,
    notes: &mut Vec<Finding>,
) -> Parsed<Context, Tape> {
    let len = if ending == Ending::Last { text.len() } else { text.rfind(['\n', '\r']).map_or(0, |at| at + 1) };
    let (mut tape, context) = (Tape::default(), Context::default());
    for (line, number) in text[..len].lines().flat_map(|line| line.split('\r')).zip(1..) {
        let skipped = |error: Error| {
            let mut error = moved(on_line(error, number), start);
            error.message.insert_str(0, "skipped: ");
            Finding::from(error)
        };
        match grammar.parse(&context, line, Ending::Last) {
            Ok(parsed) => tape.append(&parsed.content),
            Err(_) if line == UNDECODABLE_LINE => {
                let error = Finding::on_line(err!(FOUT1200, "this line is not valid UTF-8"), 1).error;
                notes.push(skipped(error).or_set("if it is in another encoding", "encoding", "NAME"));
            }
            Err(error) => notes.push(skipped(error)),
        }
    }
    Parsed { content: tape, len, context, landmark: None }
}
