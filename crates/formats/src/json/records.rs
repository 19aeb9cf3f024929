//! Reads an input file that may hold several JSON values: one on each line, or one after another as jq prints them.

use xq4_xdm::{Error, Str, Value};

use super::Options;
use super::scanner::Scanner;
use super::values::Builder;
use crate::Finding;

/// All the values, as one sequence.
pub fn parse_lines(text: &Str, options: &Options) -> xq4_xdm::Result<Value> {
    let mut values = Builder::new(text, options)?;
    Scanner::new(text, options)?.records(&mut values)?;
    Value::concat(values.finish())
}

/// Whether each value seems to have one line to itself, so that a bad one can be skipped without harming another.
pub fn has_record_on_each_line(text: &str) -> bool {
    const SAMPLED_LINES: usize = 1000;
    let ends = memchr::memchr2_iter(b'\n', b'\r', text.as_bytes()).chain([text.len()]);
    let all = ends.scan(0, |start, end| Some(&text[std::mem::replace(start, end + 1)..end]));
    let sample = Vec::from_iter(all.filter(|line| !line.trim().is_empty()).take(SAMPLED_LINES));
    let lines = || sample.iter().copied();
    let opens_block = |(line, next): (&str, &str)| matches!(line.trim(), "{" | "[") && next.starts_with([' ', '\t']);
    let in_list = lines().filter(|line| line.trim_end().ends_with(',')).count();
    !lines().zip(lines().skip(1)).any(opens_block) && in_list * 2 < lines().count()
}

/// Like [`parse_lines`], but a line that is not JSON gives a note and no value.
pub fn parse_good_lines(text: &Str, options: &Options, notes: &mut Vec<Finding>) -> Result<Value, Finding> {
    let mut values = Builder::new(text, options)?;
    for (line, number) in text.lines().flat_map(|line| line.split('\r')).zip(1..) {
        let good = values.len();
        if let Err(error) = Scanner::new(line, options)?.records(&mut values) {
            values.keep_first(good);
            Finding::from(on_line(error, number)).skip_if(true, notes)?;
        }
    }
    Ok(Value::concat(values.finish())?)
}

/// The first line that is not JSON by itself. In a file with a value on each line, a record that is cut short is the
/// cause, though [`parse_lines`] notices only in a later one.
pub fn first_bad_line(text: &Str, options: &Options) -> Option<Error> {
    let mut values = Builder::new(text, options).ok()?;
    text.lines().flat_map(|line| line.split('\r')).zip(1..).find_map(|(line, number)| {
        values.keep_first(0);
        Scanner::new(line, options).and_then(|scanner| scanner.records(&mut values)).err().map(|e| on_line(e, number))
    })
}

pub(super) fn on_line(mut error: Error, line: u32) -> Error {
    error.input_location.iter_mut().for_each(|location| location.line = line);
    error
}
