//! Splits text into rows of cells, as leniently as spreadsheets do.

use xq4_xdm::{Location, Result, Str, Value, chars, err};

use crate::found;

#[derive(Clone, Copy, Default)]
pub struct Dialect {
    /// With none, each row is one cell.
    pub separator: Option<char>,
    /// The file is written as `a, b`, so space around a cell is not part of it.
    pub is_spaced: bool,
}

#[derive(Clone)]
pub struct Row {
    /// From 1, as a spreadsheet numbers it. Blank and bad rows count.
    pub number: usize,
    pub line: u32,
    /// Each is an `xs:untypedAtomic`, and there is at least one.
    pub cells: Vec<Value>,
    pub has_quoted_cell: bool,
}

impl Row {
    /// The text of a cell without space around it, which is empty past the end of the row.
    pub fn text(&self, column: usize) -> &str {
        chars::trim(self.cells.get(column).and_then(Value::as_str).unwrap_or_default())
    }

    /// The columns in which it has a value.
    pub fn filled(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.cells.len()).filter(|&column| !self.text(column).is_empty())
    }

    /// `""` alone is how writers mark an empty value in a table of one column, so it is not blank.
    pub fn is_blank(&self) -> bool {
        self.filled().next().is_none() && !(self.cells.len() == 1 && self.has_quoted_cell)
    }
}

/// After a bad row it goes on with the next line.
#[derive(Clone)]
pub struct Rows<'a> {
    text: &'a Str,
    pub dialect: Dialect,
    pub at: usize,
    pub line: u32,
    /// Whether a quote was found that the text does not close.
    pub has_open_quote: bool,
    count: usize,
    /// The cells in the last row, as a guess for the next.
    width: usize,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a Str, first_line: u32) -> Self {
        Rows { text, dialect: Dialect::default(), at: 0, line: first_line, has_open_quote: false, count: 0, width: 0 }
    }

    pub fn split_by(&self, separator: Option<char>) -> Self {
        Rows { dialect: Dialect { separator, is_spaced: false }, ..self.clone() }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn row(&mut self) -> Result<Row> {
        let cells = Vec::with_capacity(self.width);
        let mut row = Row { number: self.count, line: self.line, cells, has_quoted_cell: false };
        loop {
            self.skip_padding();
            let quoted = if self.rest().starts_with('"') { self.quoted_cell()? } else { None };
            row.has_quoted_cell |= quoted.is_some();
            row.cells.push(Value::untyped(quoted.unwrap_or_else(|| self.plain_cell())));
            match self.dialect.separator.filter(|&separator| self.rest().starts_with(separator)) {
                Some(separator) => self.at += separator.len_utf8(),
                None => break,
            }
        }
        self.end_line();
        self.width = row.cells.len();
        Ok(row)
    }

    fn skip_padding(&mut self) {
        if self.dialect.is_spaced {
            self.at = self.text.len() - self.rest().trim_start_matches(' ').len();
        }
    }

    /// Python's `csv` on Windows often ends its lines with CR CR LF.
    fn end_line(&mut self) {
        let ends = ["\n", "\r\n", "\r\r\n", "\r"];
        self.at += ends.iter().find(|end| self.rest().starts_with(**end)).map_or(0, |end| end.len());
        self.line = self.line.saturating_add(1);
    }

    fn plain_cell(&mut self) -> Str {
        let (rest, separator) = (self.rest(), self.dialect.separator.unwrap_or('\n'));
        let end = match u8::try_from(separator) {
            Ok(end @ ..0x80) => rest.bytes().position(|byte| byte == end || byte == b'\n' || byte == b'\r'),
            _ => rest.find([separator, '\n', '\r']),
        };
        let cell = &rest[..end.unwrap_or(rest.len())];
        self.at += cell.len();
        self.text.share(if self.dialect.is_spaced { chars::trim(cell) } else { cell })
    }

    /// `None` if the quotes are only part of the text. That can be so between tabs, where many writers quote nothing.
    fn quoted_cell(&mut self) -> Result<Option<Str>> {
        let (start, rest) = (self.at, &self.rest()[1..]);
        let mut len = 0;
        let problem = loop {
            let Some(plain) = rest[len..].find('"') else {
                self.has_open_quote = true;
                break "this quoted field is never closed".to_owned();
            };
            len += plain;
            if rest[len + 1..].starts_with('"') {
                len += 2;
                continue;
            }
            self.at = start + len + 2;
            self.skip_padding();
            if self.rest().starts_with(|c| c != '\n' && c != '\r' && Some(c) != self.dialect.separator) {
                break format!("this quoted field is followed by {}, not by a separator", found(self.rest()));
            }
            let cell = &rest[..len];
            let line_ends = cell.match_indices(['\n', '\r']).filter(|(at, _)| !cell[*at..].starts_with("\r\n"));
            self.line = self.line.saturating_add(line_ends.count() as u32);
            return Ok(Some(if cell.contains('"') {
                cell.replace("\"\"", "\"").into()
            } else {
                self.text.share(cell)
            }));
        };
        self.at = start;
        if self.dialect.separator == Some('\t') {
            return Ok(None);
        }
        let column =
            self.text[..start].chars().rev().take_while(|c| !matches!(c, '\n' | '\r' | '\u{FEFF}')).count() as u32 + 1;
        Err(err!(FOCV0001, "{problem}").in_input(Location { line: self.line, column, ..Location::default() }))
    }
}

impl Iterator for Rows<'_> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        if self.rest().is_empty() {
            return None;
        }
        self.count += 1;
        Some(self.row().inspect_err(|_| {
            self.at += self.rest().find(['\n', '\r']).unwrap_or(self.rest().len());
            self.end_line();
        }))
    }
}
