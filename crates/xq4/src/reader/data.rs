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
        let options = table::Options {
            separator: self.separator,
            expects_tabs: matches!(self.extension.as_deref(), Some("tsv" | "tab")),
            header: self.header,
            skips_bad_rows: self.skips_bad_records,
        };
        Table::read(text, &options, notes)
    }

    fn json(&self, text: &xdm::Str, format: Format, notes: &mut Vec<Finding>) -> Result<xdm::Value, Finding> {
        let repeated = OnceCell::new();
        let on_duplicate = |key: &str| _ = repeated.get_or_init(|| key.to_owned());
        let half_pair =
            |escape: &str| Err(err!(FOJS0001, "`{escape}` is half of a character, which no string can hold"));
        let options = json::Options {
            fallback: Some(&half_pair),
            keeps_controls: true,
            on_duplicate: Some(&on_duplicate),
            number_format: match self.json_numbers {
                None => NumberFormat::DoubleOrExact,
                Some(JsonNumbers::Double) => NumberFormat::Double,
                Some(JsonNumbers::Decimal) => NumberFormat::Decimal,
                Some(JsonNumbers::Adaptive) => NumberFormat::Adaptive,
            },
            limits: self.limits,
            ..json::Options::default()
        };
        let is_blank = text.trim_start_matches(['\u{FEFF}', ' ', '\t', '\r', '\n']).is_empty();
        let value = match self.format {
            Some(Format::Json) => one_value(text, &options),
            _ if is_blank && format == Format::Json => one_value(text, &options),
            _ => json::parse_lines(text, &options)
                .or_else(|error| self.bad_records(text, error, format, &options, notes)),
        };
        notes.extend(repeated.get().map(|key| {
            err!(FOJS0003, "an object has the key \"{key}\" more than once; of such values, the first is used").into()
        }));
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
        let is_record = |line: &str| line.starts_with(['{', '[']) && json::parse(&line.into(), options).is_ok();
        let has_records = || text.lines().nth(1).is_some() && text.lines().take(10).any(is_record);
        if !json::has_record_on_each_line(text) || format != Format::JsonLines && !has_records() {
            return Err(error.into());
        }
        if self.skips_bad_records {
            return json::parse_good_lines(text, options, notes);
        }
        let error = Finding::from(json::first_bad_line(text, options).unwrap_or(error));
        Err(error.or_allow("to go on without such records", "skip_bad_records"))
    }
}

fn one_value(text: &xdm::Str, options: &json::Options) -> Result<xdm::Value, Finding> {
    json::parse(text, options).map_err(|error| match error.message.contains("after one value") {
        true => Finding::from(error).or_set("to read several values", "format", "jsonl"),
        false => error.into(),
    })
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
