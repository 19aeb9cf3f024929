//! Plain data for other programs: JSON and tables in which a node is its text, and any value has a form.

use foldhash::HashMap;
use xq4_xdm::{Map, Result, Str, Value, bail, deep, limits};

use super::json::repeated_name;
use super::{Method, Parameters, Writer};

/// A table is written at the end, since any row may bring a new column.
#[derive(Default)]
pub struct Table {
    /// The index of each column that the maps have named.
    columns: HashMap<String, usize>,
    /// Whether the rows are maps. It is `None` before the first.
    has_header: Option<bool>,
    /// The rows as they will be written, but for empty cells at the end of each.
    text: String,
    /// Where each row ends in `text`, and how many cells it has.
    rows: Vec<(usize, usize)>,
}

impl Writer<'_, '_> {
    /// Writes an item of a result that is one JSON value. The first is held back, as a second makes them an array.
    pub(super) fn plain_json_item(&mut self, item: &Value) -> Result<()> {
        if self.progress.items == 1 {
            self.progress.held = item.clone();
            return Ok(());
        }
        if self.progress.items == 2 {
            let first = self.progress.held.take();
            self.plain_member("[", &first)?;
        }
        self.plain_member(",", item)
    }

    fn plain_member(&mut self, before: &str, item: &Value) -> Result<()> {
        self.out.push(before);
        if self.parameters.indent {
            self.new_line(1);
        }
        self.json(item, 1)
    }

    pub(super) fn end_plain_json(&mut self) -> Result<()> {
        if self.progress.items > 1 {
            self.out.push(if self.parameters.indent { "\n]" } else { "]" });
        } else {
            let only = self.progress.held.take();
            self.json(&only, 0)?;
        }
        self.out.push("\n");
        Ok(())
    }

    /// A map or an array is a row, and an array of those is several. Any other item is a row of one cell.
    pub(super) fn table_item(&mut self, item: &Value) -> Result<()> {
        let is_row = |member: &Value| matches!(member, Value::Map(_) | Value::Array(_));
        match item {
            Value::JNode(node) => deep(|| node.value().iter().try_for_each(|item| self.table_item(&item))),
            Value::Array(rows) if rows.iter().all(is_row) => rows.iter().try_for_each(|row| self.table_row(row)),
            _ => self.table_row(item),
        }
    }

    fn table_row(&mut self, row: &Value) -> Result<()> {
        let (table, is_map) = (&mut self.progress.table, matches!(row, Value::Map(_)));
        if *table.has_header.get_or_insert(is_map) != is_map {
            bail!(SERE0025, "the rows of a table must all be maps, or else none of them");
        }
        let cells = match row {
            Value::Map(map) => table.cells_of(map)?,
            Value::Array(array) => array.iter().cloned().collect(),
            _ => vec![row.clone()],
        };
        let start = table.text.len();
        push_cells(&mut table.text, &cells, self.parameters)?;
        table.rows.push((table.text.len(), cells.len()));
        limits::grow(table.text.len(), table.text.len() - start)
    }

    pub(super) fn end_table(&mut self) -> Result<()> {
        let Table { columns, text, rows, .. } = std::mem::take(&mut self.progress.table);
        let mut names = vec![Value::Empty; columns.len()];
        columns.into_iter().for_each(|(name, index)| names[index] = name.into());
        if !names.is_empty() && self.parameters.csv_header {
            let mut header = String::new();
            push_cells(&mut header, &names, self.parameters)?;
            self.table_line(&header, 0)?;
        }
        let mut start = 0;
        for (end, width) in rows {
            self.table_line(&text[start..end], names.len().saturating_sub(width.max(1)))?;
            start = end;
        }
        Ok(())
    }

    fn table_line(&mut self, cells: &str, missing: usize) -> Result<()> {
        // Readers would pass over an empty line.
        let quotes = if cells.is_empty() && missing == 0 { 2 } else { 0 };
        self.out.push(cells);
        self.out.text.extend(std::iter::repeat_n(self.parameters.csv_quote_character, quotes));
        self.out.text.extend(std::iter::repeat_n(self.parameters.csv_separator, missing));
        self.out.push("\n");
        self.out.drain_if_full()
    }
}

impl Table {
    /// The values in the order of the columns, to which new keys are added.
    fn cells_of(&mut self, map: &Map) -> Result<Vec<Value>> {
        if let Some(name) = repeated_name(map) {
            bail!(SERE0022, "two keys of a map would both be the column \"{name}\"");
        }
        let mut cells = vec![Value::Empty; self.columns.len()];
        for (key, value) in map.iter() {
            let name = key.string_value()?;
            match self.columns.get(name.as_str()) {
                Some(&index) => cells[index] = value.clone(),
                None => {
                    self.columns.insert(name.to_string(), cells.len());
                    cells.push(value.clone());
                }
            }
        }
        Ok(cells)
    }
}

fn push_cells(out: &mut String, cells: &[Value], parameters: &Parameters) -> Result<()> {
    let (separator, quote) = (parameters.csv_separator, parameters.csv_quote_character);
    for (index, cell) in cells.iter().enumerate() {
        out.extend((index > 0).then_some(separator));
        let text = cell_text(cell)?;
        let guard = if is_formula(&text) { "'" } else { "" };
        // A spreadsheet that expects another separator would start a cell there.
        let hides_formula = || text.split([',', ';', '\t']).skip(1).any(|part| part.starts_with(FORMULA_STARTS));
        if text.contains([separator, quote, '\n', '\r']) || hides_formula() {
            let doubled = text.replace(quote, &String::from_iter([quote; 2]));
            *out += &format!("{quote}{guard}{doubled}{quote}");
        } else {
            out.extend([guard, &text]);
        }
    }
    Ok(())
}

fn cell_text(cell: &Value) -> Result<Str> {
    match cell {
        Value::JNode(node) => deep(|| cell_text(node.value())),
        _ if cell.is_empty() || cell.is_nan() => Ok(Str::EMPTY),
        Value::Double(x) if x.is_finite() => Ok(ryu_js::Buffer::new().format_finite(*x).into()),
        _ if cell.is_atomic() || matches!(cell, Value::Node(_)) => cell.string_value(),
        _ => {
            let items = cell.iter().map(Ok);
            Ok(super::items_to_string(items, &Parameters::plain(Method::PlainJson))?.trim_end().into())
        }
    }
}

const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Whether a spreadsheet might run the text. A signed number is safe.
fn is_formula(text: &str) -> bool {
    let is_number = text.ends_with(|c: char| c.is_ascii_digit()) && text.parse::<f64>().is_ok();
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(FORMULA_STARTS) && !is_number
}
