//! Reads CSV by the specification's rules.
//!
//! The text is a [`Str`] so that the fields can be slices of it.

use xq4_xdm::tree::TreeBuilder;
use xq4_xdm::{Array, Error, Map, Name, Result, Str, Tree, Value, bail, chars, err, ns};

use crate::{decode, found, located};

/// The options of `fn:parse-csv`. [`rows`] uses the first four.
#[derive(Clone, Debug)]
pub struct Options {
    pub separator: char,
    pub quote_character: char,
    pub comment_marker: Option<char>,
    pub trim_whitespace: bool,
    pub header: Header,
    /// Positions from 1. If there are none, all columns are kept.
    pub select_columns: Vec<usize>,
    pub trim_rows: bool,
}

#[derive(Clone, Debug)]
pub enum Header {
    None,
    FirstRow,
    Names(Vec<Str>),
}

impl Default for Options {
    fn default() -> Self {
        Options {
            separator: ',',
            quote_character: '"',
            comment_marker: None,
            trim_whitespace: false,
            header: Header::None,
            select_columns: Vec::new(),
            trim_rows: false,
        }
    }
}

/// The value of the option `name`, which must be one character, or else `FOCV0002`.
pub fn character(name: &str, value: &str) -> Result<char> {
    value.parse().map_err(|_| err!(FOCV0002, "the option `{name}` must be one character, not {value:?}"))
}

/// The rows of `fn:csv-to-arrays`, read as they are asked for. Bad options are `FOCV0002`, and bad quoting `FOCV0001`.
pub fn rows(text: &Str, options: &Options) -> Result<Rows> {
    let &Options { separator, quote_character: quote, comment_marker, trim_whitespace, .. } = options;
    let roles = [Some('\n'), Some(separator), Some(quote), comment_marker];
    if (1..roles.len()).any(|at| roles[..at].contains(&roles[at])) {
        bail!(FOCV0002, "the separator, the quote character, the comment marker and the newline must all differ");
    }
    let text = text.share(&decode::normalize_newlines(text));
    Ok(Rows { text, at: 0, separator, quote, comment_marker, trim_whitespace, width: 0 })
}

/// Yields each row as an array of strings, and nothing after an error.
pub struct Rows {
    text: Str,
    at: usize,
    separator: char,
    quote: char,
    comment_marker: Option<char>,
    trim_whitespace: bool,
    /// The fields in the last row, as a guess for the next.
    width: usize,
}

impl Iterator for Rows {
    type Item = Result<Array>;

    fn next(&mut self) -> Option<Result<Array>> {
        while self.comment_marker.is_some_and(|marker| self.text[self.at..].starts_with(marker)) {
            self.at = self.text[self.at..].find('\n').map_or(self.text.len(), |len| self.at + len + 1);
        }
        if self.at == self.text.len() {
            return None;
        }
        self.row().inspect_err(|_| self.at = self.text.len()).transpose()
    }
}

impl Rows {
    /// The next row, unless it is blank and has no newline.
    fn row(&mut self) -> Result<Option<Array>> {
        let mut fields = Vec::with_capacity(self.width);
        loop {
            let is_quoted = self.text[self.at..].starts_with(self.quote);
            let field = if is_quoted { self.quoted_field()? } else { self.plain_field() };
            let next = self.text[self.at..].chars().next();
            if next.is_some_and(|c| c != self.separator && c != '\n') {
                return Err(self.error(match is_quoted {
                    true => format!(
                        "expected `{}` after a quoted field, found {}",
                        self.separator,
                        found(&self.text[self.at..])
                    ),
                    false => "a field that contains a quote must start with one, and double those within".into(),
                }));
            }
            self.at += next.map_or(0, char::len_utf8);
            let is_last = next != Some(self.separator);
            if is_last && fields.is_empty() && field.is_empty() && !is_quoted {
                return Ok(next.map(|_| Array::default()));
            }
            fields.push(Value::from(field));
            if is_last {
                self.width = fields.len();
                return Ok(Some(fields.into()));
            }
        }
    }

    fn plain_field(&mut self) -> Str {
        let rest = &self.text[self.at..];
        let field = &rest[..rest.find([self.separator, '\n', self.quote]).unwrap_or(rest.len())];
        self.at += field.len();
        self.text.share(if self.trim_whitespace { chars::trim(field) } else { field })
    }

    fn quoted_field(&mut self) -> Result<Str> {
        let (mut field, mut start, quote_len) = (Str::EMPTY, self.at + self.quote.len_utf8(), self.quote.len_utf8());
        loop {
            let len = self.text[start..].find(self.quote);
            let end = start + len.ok_or_else(|| self.error("this quoted field is never closed".into()))?;
            if self.text[end + quote_len..].starts_with(self.quote) {
                field.push_str(&self.text[start..end + quote_len]);
                start = end + 2 * quote_len;
                continue;
            }
            self.at = end + quote_len;
            if field.is_empty() {
                return Ok(self.text.slice(start..end));
            }
            field.push_str(&self.text[start..end]);
            return Ok(field);
        }
    }

    fn error(&self, message: String) -> Error {
        located(err!(FOCV0001, "{message}"), None, &self.text, self.at)
    }
}

/// The data of the record that `fn:parse-csv` returns.
#[derive(Clone, Default)]
pub struct Table {
    pub columns: Vec<Str>,
    pub rows: Vec<Array>,
}

fn fields(row: &Array) -> impl Iterator<Item = &str> {
    row.iter().filter_map(Value::as_str)
}

fn column_names(header: &Array) -> Vec<Str> {
    fields(header).map(|name| chars::trim(name).into()).collect()
}

/// The fields at some indexes, with an empty one where the row has none.
fn select(row: &Array, indexes: impl Iterator<Item = usize>) -> Array {
    indexes.map(|index| row.get(index).cloned().unwrap_or_else(|| Str::EMPTY.into())).collect()
}

impl Table {
    pub fn parse(text: &Str, options: &Options) -> Result<Table> {
        let mut width = None;
        let mut rows = rows(text, options)?.map(|row| {
            let row = row?;
            let width = *width.get_or_insert(row.len());
            xq4_xdm::limits::spend(width + options.select_columns.len())?;
            Ok(match &options.select_columns[..] {
                [] if options.trim_rows && row.len() != width => select(&row, 0..width),
                [] => row,
                positions => select(&row, positions.iter().map(|position| position.wrapping_sub(1))),
            })
        });
        let columns = match &options.header {
            Header::None => Vec::new(),
            Header::FirstRow => column_names(&rows.next().transpose()?.unwrap_or_default()),
            Header::Names(names) => names.clone(),
        };
        Ok(Table { columns, rows: rows.collect::<Result<_>>()? })
    }

    /// The position of the first column with each name that is not empty.
    pub fn column_index(&self) -> Map {
        let mut index = Map::new();
        for (name, position) in self.columns.iter().zip(1i64..).filter(|(name, _)| !name.is_empty()) {
            if let (slot, false) = index.entry(name.clone().into()) {
                *slot = position.into();
            }
        }
        index
    }

    /// The result of `fn:csv-to-xml`.
    pub fn to_xml(&self, base_uri: Option<&str>) -> Result<Tree> {
        let mut tree = TreeBuilder::default();
        let [csv, columns, column, rows, row, field] =
            ["csv", "columns", "column", "rows", "row", "field"].map(|local| tree.intern(Name::new("", ns::FN, local)));
        let column_attribute = tree.intern(Name::local("column"));
        tree.open_document();
        tree.open_element(csv);
        tree.namespace("", ns::FN);
        if let Some(last) = self.columns.iter().rposition(|name| !name.is_empty()) {
            tree.open_element(columns);
            for name in &self.columns[..=last] {
                tree.open_element(column);
                tree.text(name);
                tree.close();
            }
            tree.close();
        }
        tree.open_element(rows);
        for values in &self.rows {
            tree.open_element(row);
            for (index, value) in fields(values).enumerate() {
                tree.open_element(field);
                if let Some(name) = self.columns.get(index).filter(|name| !name.is_empty()) {
                    tree.attribute(column_attribute, name);
                }
                tree.text(value);
                tree.close();
            }
            tree.close();
        }
        tree.finish_source(base_uri, None)
    }
}
