//! The CSV method.

use std::borrow::Borrow;

use xq4_xdm::{Result, Value, bail, err};

use super::Writer;
use crate::decode::normalize_newlines;

impl Writer<'_, '_> {
    pub(super) fn csv_item(&mut self, item: &Value, is_first: bool) -> Result<()> {
        if self.progress.is_csv_record {
            bail!(SERE0025, "a map written as CSV must be the only item");
        }
        let (Value::Map(record), true) = (item, is_first) else { return self.csv_row(item) };
        self.progress.is_csv_record = true;
        let entry =
            |key| record.field(key).ok_or_else(|| err!(SERE0025, "a map written as CSV needs the entry `{key}`"));
        if self.parameters.csv_header {
            self.csv_fields(entry("columns")?.iter())?;
        }
        entry("rows")?.iter().try_for_each(|row| self.csv_row(&row))
    }

    fn csv_row(&mut self, row: &Value) -> Result<()> {
        match row {
            Value::Array(fields) => self.csv_fields(fields.iter()),
            _ => bail!(SERE0025, "a row of CSV must be an array, not {}", row.describe()),
        }
    }

    fn csv_fields(&mut self, fields: impl Iterator<Item = impl Borrow<Value>>) -> Result<()> {
        let (separator, quote) = (self.parameters.csv_separator, self.parameters.csv_quote_character);
        let out = &mut *self.out;
        for (index, field) in fields.enumerate() {
            let field = field.borrow();
            if !field.is_atomic() {
                bail!(SERE0025, "a field of CSV must be one atomic value, not {}", field.describe());
            }
            out.text.extend((index > 0).then_some(separator));
            let (start, mut needs_quotes) = (out.text.len(), false);
            self.parameters.expand(&field.string_value()?, |piece, is_final| {
                if is_final || !piece.contains([separator, quote, '\n', '\r']) {
                    return out.push(piece);
                }
                needs_quotes = true;
                out.push(&normalize_newlines(piece).replace(quote, &String::from_iter([quote; 2])));
            })?;
            if needs_quotes {
                out.text.insert(start, quote);
                out.text.push(quote);
            }
        }
        out.push("\n");
        out.drain_if_full()
    }
}
