//! The formats that give maps, arrays or a string.

use std::cell::OnceCell;

use xq4_formats::json::{self, NumberFormat};
use xq4_formats::table::{self, Table};
use xq4_formats::{Finding, decode};
use xq4_xdm::{self as xdm, err};

use super::{Format, JsonNumbers, Reader};
use crate::document::Data;

impl Data {
    pub(crate) fn parse(&self, notes: &mut Vec<Finding>) -> Result<xdm::Value, Finding> {
        let text = xdm::Str::from(self.text.as_str());
        match self.format {
            Format::Json | Format::JsonLines => self.reader.json(&text, self.format, notes),
            Format::Csv => self.reader.table(&text, notes).map(Table::into_maps),
            _ => Ok(text.share(&decode::normalize_newlines(&text)).into()),
        }
    }
}

impl Reader {
    pub(crate) fn table(&self, text: &xdm::Str, notes: &mut Vec<Finding>) -> Result<Table, Finding> {
        Table::read(text, &self.table_options(), notes)
    }

    pub(super) fn table_options(&self) -> table::Options {
        table::Options {
            separator: self.separator,
            expects_tabs: matches!(self.extension.as_deref(), Some("tsv" | "tab")),
            header: self.header,
            skips_bad_rows: self.skips_bad_records,
        }
    }

    pub(super) fn json_options<'a>(&self) -> json::Options<'a> {
        let number_format = match self.json_numbers {
            None => NumberFormat::DoubleOrExact,
            Some(JsonNumbers::Double) => NumberFormat::Double,
            Some(JsonNumbers::Decimal) => NumberFormat::Decimal,
            Some(JsonNumbers::Adaptive) => NumberFormat::Adaptive,
        };
        json::Options { number_format, ..json::Options::of_input(self.limits) }
    }

    /// Whether a text has a value on each line, so that a fault can be laid to its line.
    pub(super) fn has_lines(&self, text: &str, format: Format) -> bool {
        let is_record =
            |line: &str| line.starts_with(['{', '[']) && json::parse(&line.into(), &self.json_options()).is_ok();
        json::has_record_on_each_line(text) && (format == Format::JsonLines || text.lines().take(10).any(is_record))
    }

    fn json(&self, text: &xdm::Str, format: Format, notes: &mut Vec<Finding>) -> Result<xdm::Value, Finding> {
        let repeated = OnceCell::new();
        let on_duplicate = |key: &str| _ = repeated.get_or_init(|| key.to_owned());
        let options = json::Options { on_duplicate: Some(&on_duplicate), ..self.json_options() };
        let is_blank = text.trim_start_matches(['\u{FEFF}', ' ', '\t', '\r', '\n']).is_empty();
        let value = match self.format {
            Some(Format::Json) => one_value(text, &options),
            _ if is_blank && format == Format::Json => one_value(text, &options),
            _ => json::parse_lines(text, &options)
                .or_else(|error| self.bad_records(text, error, format, &options, notes)),
        };
        notes.extend(repeated.get().map(|key| about_repeated_key(key)));
        value
    }

    /// What to do about the error in a text of several values, or of one.
    fn bad_records(
        &self,
        text: &xdm::Str,
        error: xdm::Error,
        format: Format,
        options: &json::Options,
        notes: &mut Vec<Finding>,
    ) -> Result<xdm::Value, Finding> {
        if error.is_fatal
            || !self.has_lines(text, format)
            || format != Format::JsonLines && text.lines().nth(1).is_none()
        {
            return Err(error.into());
        }
        if self.skips_bad_records {
            return json::parse_good_lines(text, options, notes);
        }
        let error = Finding::from(json::first_bad_line(text, options).unwrap_or(error));
        Err(error.or_allow("to go on without such records", "skip_bad_records"))
    }
}

pub fn about_repeated_key(key: &str) -> Finding {
    err!(FOJS0003, "an object has the key \"{key}\" more than once; of such values, the first is used").into()
}

fn one_value(text: &xdm::Str, options: &json::Options) -> Result<xdm::Value, Finding> {
    json::parse(text, options).map_err(|error| with_remedy_for_several(error.into()))
}

pub fn with_remedy_for_several(finding: Finding) -> Finding {
    match finding.error.message.contains("after one value") {
        true => finding.or_set("to read several values", "format", "jsonl"),
        false => finding,
    }
}

/// Empties each line that is not UTF-8, as a write that was cut short leaves one.
pub fn without_undecodable_lines(bytes: &[u8], notes: &mut Vec<Finding>) -> Vec<u8> {
    let mut kept = Vec::with_capacity(bytes.len());
    for (line, number) in bytes.split_inclusive(|&byte| byte == b'\n').zip(1..) {
        if str::from_utf8(line).is_ok() {
            kept.extend_from_slice(line);
        } else {
            kept.push(b'\n');
            let note = Finding::on_line(err!(FOUT1200, "skipped: this line is not valid UTF-8"), number);
            notes.push(note.or_set("if it is in another encoding", "encoding", "NAME"));
        }
    }
    kept
}
