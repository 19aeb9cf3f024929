//! Splits a part of a table's body into the cells of the columns that are within reach. Any thread can do this.

use std::cell::OnceCell;

use xq4_xdm::{Str, Value};

use super::rows::{Dialect, Row, Rows};
use super::{check_added_cells, fitting, misread};
use crate::Finding;
use crate::parts::{Ending, Landmark, Parsed};
use crate::vector;

/// What is the same for all the parts of a table.
pub struct Grammar {
    pub dialect: Dialect,
    /// For each column, whether it is kept. There are at least two.
    pub is_kept: Vec<bool>,
    pub keeps_blank_rows: bool,
    pub skips_bad_rows: bool,
}

/// Lines are counted from the start of the part.
#[derive(Default)]
pub struct Cells {
    /// The cells that are kept, one after another, and where each ends.
    pub text: String,
    pub ends: Vec<usize>,
    pub rows: usize,
    pub lines: u32,
    pub blank_rows: Tally,
    pub short_rows: Tally,
    pub added_cells: usize,
    /// The line and the text of the last row.
    pub last_row: Option<(u32, String)>,
}

/// How many rows there are of some kind, and the line of the first.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub count: usize,
    pub line: u32,
}

impl Tally {
    pub fn add(&mut self, count: usize, line: u32) {
        *self = Tally { count: self.count + count, line: if self.count == 0 { line } else { self.line } };
    }
}

impl Cells {
    #[inline(always)]
    fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.ends.push(self.text.len());
    }
}

impl Grammar {
    /// Errors and notes count their lines from `first_line`.
    pub fn parse(
        &self,
        text: &str,
        ending: Ending,
        first_line: u32,
        notes: &mut Vec<Finding>,
    ) -> Result<Parsed<(), Cells>, Finding> {
        let text = if ending == Ending::Open { whole_lines(text) } else { text };
        let (mut cells, mut at, mut last_row, shared) = (Cells::default(), 0, None, OnceCell::new());
        let separator = self.dialect.separator.filter(|own| own.is_ascii() && !self.dialect.is_spaced);
        while at < text.len() {
            let (start, line, rows, before) = (at, cells.lines, cells.rows, (cells.text.len(), cells.ends.len()));
            if let Some(end) = separator.and_then(|separator| self.usual_row(text, at, separator as u8, &mut cells)) {
                (at, cells.lines, cells.rows) = (end, line.saturating_add(1), rows + 1);
            } else {
                cells.text.truncate(before.0);
                cells.ends.truncate(before.1);
                let mut source = Rows::new(shared.get_or_init(|| Str::from(text)), first_line.saturating_add(line));
                (source.at, source.dialect) = (at, self.dialect);
                let Some(row) = source.next().filter(|_| !source.has_open_quote || ending == Ending::Last) else {
                    break;
                };
                match row.and_then(|row| fitting(row, Some(self.is_kept.len()), self.dialect.separator)) {
                    Ok(row) => self.add_row(&row, &mut cells)?,
                    Err(error) => misread(error.into()).skip_if(self.skips_bad_rows, notes)?,
                }
                (at, cells.lines) = (source.at, source.line - first_line);
            }
            if cells.rows > rows {
                last_row = Some((line, start..at));
            }
        }
        cells.last_row = last_row.map(|(line, row)| (line, text[row].to_owned()));
        let landmark = Some(Landmark { text: "\n".into(), lead: 1, context: () });
        Ok(Parsed { content: cells, len: at, context: (), landmark })
    }

    /// Reads a row that is one line, has the header's width and is not blank. It gives the offset of the next.
    #[inline(always)]
    fn usual_row(&self, text: &str, mut at: usize, separator: u8, cells: &mut Cells) -> Option<usize> {
        let (bytes, last, mut has_value) = (text.as_bytes(), self.is_kept.len() - 1, false);
        for (column, &is_kept) in self.is_kept.iter().enumerate() {
            let is_quoted = bytes.get(at) == Some(&b'"');
            let (start, closer) = if is_quoted { (at + 1, b'"') } else { (at, separator) };
            let end = vector::find(bytes, start, |block| block.is(closer) | block.is(b'\n') | block.is(b'\r'));
            if is_quoted && bytes.get(end) != Some(&b'"') {
                return None;
            }
            has_value = has_value || end > start && bytes[start] > b' ';
            if is_kept {
                cells.push(&text[start..end]);
            }
            at = end + usize::from(is_quoted);
            if column < last {
                at = (bytes.get(at) == Some(&separator)).then_some(at + 1)?;
            }
        }
        match bytes[at..] {
            [b'\n', ..] if has_value => Some(at + 1),
            [b'\r', b'\n', ..] if has_value => Some(at + 2),
            _ => None,
        }
    }

    fn add_row(&self, row: &Row, cells: &mut Cells) -> Result<(), Finding> {
        if row.is_blank() && (row.cells.len() == 1 || !self.keeps_blank_rows) {
            cells.blank_rows.add(usize::from(row.cells.len() > 1), cells.lines);
            return Ok(());
        }
        cells.short_rows.add(usize::from(row.cells.len() < self.is_kept.len()), cells.lines);
        cells.added_cells += self.is_kept.iter().skip(row.cells.len()).filter(|&&is_kept| is_kept).count();
        check_added_cells(cells.added_cells)?;
        for (column, _) in self.is_kept.iter().enumerate().filter(|(_, is_kept)| **is_kept) {
            cells.push(row.cells.get(column).and_then(Value::as_str).unwrap_or_default());
        }
        cells.rows += 1;
        Ok(())
    }
}

/// The text up to its last line end. A carriage return at its very end may be only the first half of one.
pub fn whole_lines(text: &str) -> &str {
    &text[..text.trim_end_matches('\r').rfind(['\n', '\r']).map_or(0, |at| at + 1)]
}
