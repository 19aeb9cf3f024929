//! Reads a table from a file as people, pandas and spreadsheets save one. `fn:parse-csv`, which guesses nothing, is in
//! [`csv`](crate::csv).
//!
//! A guess that leaves something out or reshapes it gives a note. Where two readings are about as likely, the file is
//! refused. Both name the option that settles the matter.

mod cells;
mod doubts;
mod parts;
mod rows;
mod separator;
mod title;

use std::ops::Range;

use foldhash::HashSet;
use xq4_xdm::{Layout, Str, Value, err, limits};

pub use self::parts::{Batches, Head};
pub use self::rows::Row;
use self::rows::Rows;
use crate::{Finding, decode, found};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Otherwise it is a comma, semicolon, tab or bar, or what a first line `sep=` says.
    pub separator: Option<char>,
    /// The file's name says that the separator is a tab.
    pub expects_tabs: bool,
    /// The [number](Row::number) of the header's row, or 0 for none. With it, empty rows and columns are kept.
    pub header: Option<usize>,
    pub skips_bad_rows: bool,
}

#[derive(Default)]
pub struct Table {
    /// A column's name, or else its position if it has none of its own.
    pub keys: Vec<Value>,
    /// Each has a cell for each key.
    pub rows: Vec<Row>,
}

impl Table {
    /// The error is `FOCV0001`, or `FOCV0002` for a bad option.
    pub fn read(text: &Str, options: &Options, notes: &mut Vec<Finding>) -> Result<Table, Finding> {
        let options = &mut { *options };
        let (source, header) = read_top(text, options, notes)?;
        let mut body = read_body(source, header.as_ref(), options, notes)?;
        notes.extend(match (&header, options.header) {
            (Some(header), None) => doubts::about_header(header, &body),
            (None, _) => doubts::about_no_header(&body),
            _ => None,
        });
        notes.extend(doubts::about_totals(&body));
        let widest = || body.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let columns = match &header {
            Some(header) if options.header.is_none() => used_columns(header, &body)?,
            _ => 0..header.as_ref().map_or_else(widest, |header| header.cells.len()),
        };
        fit_to(columns.clone(), &mut body, notes)?;
        Ok(Table { keys: keys(header.as_ref(), columns, notes), rows: body })
    }

    /// A map for each row.
    pub fn into_maps(self) -> Value {
        let layout = Layout::new(self.keys);
        self.rows.into_iter().map(|mut row| layout.map(&mut row.cells)).collect()
    }
}

/// Settles the dialect and reads the header. A separator that the first line states goes into the options.
fn read_top<'a>(
    text: &'a Str,
    options: &mut Options,
    notes: &mut Vec<Finding>,
) -> Result<(Rows<'a>, Option<Row>), Finding> {
    let rest = decode::without_mark(text);
    let first_line = rest.split(['\n', '\r']).next().unwrap_or_default();
    let stated = first_line.strip_prefix("sep=").and_then(|rest| rest.parse().ok());
    options.separator = options.separator.or(stated);
    if let Some(separator @ ('"' | '\n' | '\r')) = options.separator {
        return Err(err!(FOCV0002, "{separator:?} cannot be the separator").into());
    }
    let after_first_line = || rest[first_line.len()..].trim_start_matches('\r');
    let table = stated.map_or(rest, |_| after_first_line().strip_prefix('\n').unwrap_or(after_first_line()));
    let mut source = Rows::new(text, 1 + u32::from(stated.is_some()));
    source.at = text.len() - table.len();
    let header_number = separator::settle(&mut source, options, notes)?;
    let header = read_header(&mut source, header_number, options, notes)?;
    Ok((source, header))
}

/// Reads up to and including the row with this number.
fn read_header(
    rows: &mut Rows,
    number: usize,
    options: &Options,
    notes: &mut Vec<Finding>,
) -> Result<Option<Row>, Finding> {
    let Some(rows_above) = number.checked_sub(1) else { return Ok(None) };
    let mut title = Vec::new();
    for row in rows.take(rows_above).filter(|_| options.header.is_none()) {
        title.extend(Some(row.map_err(|error| misread(error.into()))?).filter(|row| !row.is_blank()));
    }
    if let Some(first) = title.first() {
        let words = found(first.text(first.filled().next().unwrap_or(0)));
        let message = err!(FOCV0001, "skipped a title of {} above the header, starting {words}", rows_of(title.len()));
        notes.push(Finding::on_line(message, first.line).or_set("if it is the header", "header", first.number));
    }
    match rows.next().transpose().map_err(|error| misread(error.into()))? {
        None if number > 1 => Err(err!(FOCV0001, "the file has no row {number} to be the header").into()),
        header => Ok(header),
    }
}

fn misread(finding: Finding) -> Finding {
    finding.or_set("to name the separator", "separator", "CHAR").or_set("to name the header's row", "header", "N")
}

fn read_body(
    source: Rows,
    header: Option<&Row>,
    options: &Options,
    notes: &mut Vec<Finding>,
) -> Result<Vec<Row>, Finding> {
    let (width, separator) = (header.map(|header| header.cells.len()), source.dialect.separator);
    let is_one_column = width.map_or(separator.is_none(), |width| width == 1);
    let (mut body, mut blank_rows) = (Vec::new(), Vec::new());
    for row in source {
        limits::spend(16)?;
        match row.and_then(|row| fitting(row, width, separator)) {
            Err(error) => misread(error.into()).skip_if(options.skips_bad_rows, notes)?,
            // An empty line is no row, except in a table of one column.
            Ok(row) if row.is_blank() && row.cells.len() == 1 && !is_one_column => {}
            Ok(row) if row.is_blank() && options.header.is_none() => blank_rows.push(row),
            Ok(row) => body.push(row),
        }
    }
    // Editors leave empty lines at the end.
    let is_empty_line = |row: &mut Row| row.is_blank() && row.cells.len() == 1 && row.cells[0].as_str() == Some("");
    while body.pop_if(is_empty_line).is_some() {}
    let last_number = body.last().map_or(0, |row| row.number);
    while blank_rows.pop_if(|row| row.number > last_number && is_empty_line(row)).is_some() {}
    if let (Some(first), Some(header)) = (blank_rows.first(), header) {
        notes.push(about_blank_rows(blank_rows.len(), first.line, header));
    }
    Ok(body)
}

/// The row, unless it has values past the header's width, or no separator at all.
fn fitting(row: Row, width: Option<usize>, separator: Option<char>) -> xq4_xdm::Result<Row> {
    let is_misfit = |width: &usize| row.cells.len() == 1 && *width > 1 || row.filled().next_back() >= Some(*width);
    let Some(width) = width.filter(|width| !row.is_blank() && is_misfit(width)) else { return Ok(row) };
    let (has, separator) = (row.cells.len(), separator.unwrap_or(','));
    let error = err!(FOCV0001, "the header has {width} fields separated by {separator:?}, but this row has {has}");
    Err(Finding::on_line(error, row.line).error)
}

fn about_blank_rows(count: usize, first_line: u32, header: &Row) -> Finding {
    let message = err!(FOCV0001, "skipped {} with no values", rows_of(count));
    Finding::on_line(message, first_line).or_set("to keep such rows", "header", header.number)
}

fn about_short_rows(count: usize, first_line: u32, width: usize) -> Finding {
    let message = err!(FOCV0001, "{} with fewer than {width} fields got empty cells at the end", rows_of(count));
    Finding::on_line(message, first_line)
}

/// All columns but those at either edge that have neither a name nor a value.
fn used_columns(header: &Row, body: &[Row]) -> Result<Range<usize>, Finding> {
    let is_named = |column| !header.text(column).is_empty();
    let is_used = |&column: &usize| is_named(column) || body.iter().any(|row| !row.text(column).is_empty());
    let used: Vec<usize> = (0..header.cells.len()).filter(is_used).collect();
    // pandas starts each row with its index, which has no name.
    let has_index = body.iter().enumerate().all(|(index, row)| row.text(0).parse() == Ok(index));
    if used.iter().filter(|&&column| !(is_named(column) || column == 0 && has_index)).count() > 1 {
        let error = Finding::on_line(err!(FOCV0001, "several columns have no name in this row"), header.line);
        let error = error.or_set("if it is the header", "header", header.number);
        return Err(error.or_set("if the next row is", "header", header.number + 1));
    }
    Ok(used.first().map_or(0, |&first| first)..used.last().map_or(1, |last| last + 1))
}

/// Gives each row exactly these columns.
fn fit_to(columns: Range<usize>, body: &mut [Row], notes: &mut Vec<Finding>) -> Result<(), Finding> {
    let short = || body.iter().filter(|row| row.cells.len() < columns.end);
    check_added_cells(short().map(|row| columns.end - row.cells.len()).sum())?;
    notes.extend(short().next().map(|first| about_short_rows(short().count(), first.line, columns.end)));
    for row in body {
        row.cells.resize_with(columns.end, || Value::untyped(""));
        row.cells.drain(..columns.start);
    }
    Ok(())
}

/// A wide header over many short rows could otherwise fill the memory from a small file.
fn check_added_cells(count: usize) -> Result<(), Finding> {
    const MAX_ADDED_CELLS: usize = 1 << 25;
    if count > MAX_ADDED_CELLS {
        return Err(err!(XPDY0130, "short rows would need more than {MAX_ADDED_CELLS} empty cells to fill them").into());
    }
    Ok(())
}

fn keys(header: Option<&Row>, columns: Range<usize>, notes: &mut Vec<Finding>) -> Vec<Value> {
    let mut seen = HashSet::default();
    let key = |(column, position): (usize, usize)| match header.map(|header| (header.text(column), header.line)) {
        None | Some(("", _)) => position.into(),
        Some((name, _)) if seen.insert(name) => name.into(),
        Some((name, line)) => {
            let message = err!(FOCV0001, "an earlier column is named `{name}` too, so this one is `?{position}`");
            notes.push(Finding::on_line(message, line));
            position.into()
        }
    };
    columns.zip(1..).map(key).collect()
}

fn rows_of(count: usize) -> String {
    format!("{count} row{}", if count == 1 { "" } else { "s" })
}
