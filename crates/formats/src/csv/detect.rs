//! Finds the table in a file as people and spreadsheets save one.

use xq4_xdm::{Array, Result, Str, bail, chars, err};

use super::{Options, Table, column_names, fields, rows, select};
use crate::{decode, located};

impl Table {
    /// Reads a file that has a header row.
    ///
    /// The separator is a comma, semicolon, tab or bar, or what a first line `sep=` says. Blank rows, one-field title
    /// rows above the header and empty unnamed columns at either edge are dropped, and short rows are padded. If the
    /// header has a space after each separator, fields are trimmed.
    ///
    /// What may be a misreading is `FOCV0001`: a file that two separators fit equally, a header with several unnamed
    /// columns, a row with too many fields, and a row with no separator.
    pub fn detect(text: &Str) -> Result<Table> {
        let text =
            text.share(&decode::checked_lines(decode::without_mark(text)).map_err(|error| error.recode("FOCV0001"))?);
        let stated = text.strip_prefix("sep=").and_then(|rest| rest.lines().next()?.parse().ok());
        let separator = stated.map_or_else(|| detect_separator(&text), Ok)?;
        let start = stated.map_or(0, |_| text.find('\n').unwrap_or(text.len()));
        let found = table_rows(&text, start, &Options { separator, ..Options::default() })?;
        let Some(((header_start, header), body)) = found.split_first() else { return Ok(Table::default()) };
        let is_used = |&index: &usize| {
            found.iter().any(|(_, row)| row.get(index).and_then(|f| f.as_str()).is_some_and(|f| !is_blank(f)))
        };
        let mut used = (0..header.len()).filter(is_used);
        let first = used.next().unwrap_or(0);
        let kept = first..used.next_back().unwrap_or(first) + 1;
        let mut table = Table { columns: column_names(&header.slice(kept.clone())), rows: Vec::new() };
        if kept.clone().filter(|index| table.columns[index - first].is_empty() && is_used(index)).count() > 1 {
            let error = err!(FOCV0001, "several columns have no name; the header must be one row that names them");
            return Err(located(error, None, &text, *header_start));
        }
        for (start, row) in body {
            if row.len() == 1 && header.len() > 1 || !fields(row).skip(header.len()).all(is_blank) {
                let (has, wanted) = (row.len(), header.len());
                let error =
                    err!(FOCV0001, "the header has {wanted} fields separated by {separator:?}, but this row has {has}");
                return Err(located(error, None, &text, *start));
            }
            table.rows.push(if kept == (0..row.len()) { row.clone() } else { select(row, kept.clone()) });
        }
        Ok(table)
    }
}

/// The header and the rows below it that are not blank, each with its offset.
fn table_rows(text: &Str, start: usize, options: &Options) -> Result<Vec<(usize, Array)>> {
    let (mut scanner, mut found) = (rows(text, options)?, Vec::new());
    scanner.at = start;
    while let (start, Some(row)) = (scanner.at, scanner.next().transpose()?) {
        found.extend((filled(&row) > 0).then_some((start, row)));
    }
    found.drain(..header_index(found.iter().map(|(_, row)| row)));
    match found.first() {
        Some((_, header))
            if header.len() > 1
                && !options.trim_whitespace
                && fields(header).skip(1).all(|name| name.starts_with(' ')) =>
        {
            table_rows(text, start, &Options { trim_whitespace: true, ..options.clone() })
        }
        _ => Ok(found),
    }
}

fn is_blank(field: &str) -> bool {
    chars::trim(field).is_empty()
}

fn filled(row: &Array) -> usize {
    fields(row).filter(|field| !is_blank(field)).count()
}

/// The first row with several values, if few enough rows come before it to be a title.
fn header_index<'r>(rows: impl Iterator<Item = &'r Array>) -> usize {
    const MAX_TITLE_ROWS: usize = 5;
    rows.take(MAX_TITLE_ROWS + 1).position(|row| filled(row) > 1).unwrap_or(0)
}

/// The separator under which the first rows best match the width of the header.
fn detect_separator(text: &Str) -> Result<char> {
    const SAMPLED_ROWS: usize = 100;
    let mut fits = Vec::new();
    for separator in [',', ';', '\t', '|'] {
        let sample = rows(text, &Options { separator, ..Options::default() })?.map_while(Result::ok);
        let sample: Vec<Array> = sample.filter(|row| filled(row) > 0).take(SAMPLED_ROWS).collect();
        let table = &sample[header_index(sample.iter())..];
        let width = table.first().map_or(0, Array::len);
        let score: i32 = table.iter().map(|row| if row.len() == width { 1 } else { -1 }).sum();
        fits.extend((width > 1).then_some(((score, width), separator)));
    }
    fits.sort_unstable();
    match fits[..] {
        [.., (fit, one), (best, other)] if fit == best => {
            bail!(
                FOCV0001,
                "the separator could be {one:?} or {other:?}; say which in a first line such as `sep={other}`"
            )
        }
        [.., (_, separator)] => Ok(separator),
        [] => Ok(','),
    }
}
