//! The JSON method.

use std::fmt::Write;

use foldhash::HashSet;
use xq4_xdm::{Map, Result, Str, Value, bail, deep, ns};

use super::output::Output;
use super::{Method, Parameters, Writer};
use crate::json::short_escape;
use crate::scan::byte_set;

impl Writer<'_, '_> {
    pub(super) fn json(&mut self, value: &Value, level: usize) -> Result<()> {
        match value {
            Value::String(_, text) => self.json_string(text)?,
            Value::Empty => self.out.push("null"),
            Value::QName(name) if name.is(ns::FN, "null") => self.out.push("null"),
            Value::Boolean(truth) => self.out.push(if *truth { "true" } else { "false" }),
            Value::Map(map) => deep(|| self.json_object(map, level))?,
            Value::Array(array) => deep(|| {
                self.json_list(["[", "]"], array.iter(), level, |writer, member| writer.json(member, level + 1))
            })?,
            Value::JNode(node) => deep(|| self.json(node.value(), level))?,
            Value::Node(node) if self.is_plain_data() => self.json_string(node.text())?,
            Value::Node(_) => self.json_node(value)?,
            Value::Sequence(_) | Value::Range(..) if self.is_plain_data() => {
                deep(|| self.json_list(["[", "]"], value.iter(), level, |writer, item| writer.json(&item, level + 1)))?
            }
            Value::Sequence(_) | Value::Range(..) => {
                bail!(SERE0023, "JSON cannot hold {}; use an array", value.describe())
            }
            _ if value.is_numeric() => self.json_number(value)?,
            _ if value.is_atomic() => self.json_string(&value.string_value()?)?,
            _ => bail!(SERE0021, "JSON cannot hold {}", value.describe()),
        }
        Ok(())
    }

    fn is_plain_data(&self) -> bool {
        matches!(self.parameters.method, Method::PlainJson | Method::PlainJsonLines)
    }

    fn json_list<T>(
        &mut self,
        [opener, closer]: [&str; 2],
        entries: impl Iterator<Item = T>,
        level: usize,
        mut write: impl FnMut(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        let mut is_empty = true;
        self.out.push(opener);
        for entry in entries {
            if !std::mem::take(&mut is_empty) {
                self.out.push(",");
            }
            if self.parameters.indent {
                self.new_line(level + 1);
            }
            self.out.drain_if_full()?;
            write(self, entry)?;
        }
        if self.parameters.indent && !is_empty {
            self.new_line(level);
        }
        self.out.push(closer);
        self.out.drain_if_full()
    }

    fn json_object(&mut self, map: &Map, level: usize) -> Result<()> {
        if !self.parameters.allow_duplicate_names
            && let Some(name) = repeated_name(map)
        {
            bail!(SERE0022, "two keys of a map would both be written as \"{name}\"");
        }
        let is_record = map.record_type().is_some() && !self.is_plain_data();
        let entries = map.iter().filter(|(_, value)| !(is_record && value.is_empty()));
        let write = |writer: &mut Self, (key, value): (&Value, &Value)| {
            match key {
                Value::String(_, name) => writer.json_string(name)?,
                _ => writer.json_string(&key.string_value()?)?,
            }
            writer.out.push(":");
            if writer.parameters.indent {
                writer.out.push(" ");
            }
            writer.json(value, level + 1)
        };
        if !self.parameters.canonical {
            return self.json_list(["{", "}"], entries, level, write);
        }
        let mut sorted: Vec<_> = entries.collect();
        sorted.sort_by_cached_key(|(key, _)| key.string_value().unwrap_or_default().encode_utf16().collect::<Vec<_>>());
        self.json_list(["{", "}"], sorted.into_iter(), level, write)
    }

    fn json_node(&mut self, node: &Value) -> Result<()> {
        let inherited = if self.parameters.canonical { self.parameters.clone() } else { Parameters::default() };
        let method = self.parameters.json_node_output_method;
        let html_version =
            self.parameters.html_version.filter(|_| self.parameters.predates_4).or(inherited.html_version);
        self.json_string(&super::to_string(
            node,
            &Parameters { method, html_version, omit_xml_declaration: Some(true), ..inherited },
        )?)
    }

    fn json_number(&mut self, number: &Value) -> Result<()> {
        let is_canonical = self.parameters.canonical;
        if !is_canonical && !matches!(number, Value::Double(_) | Value::Float(_)) {
            self.out.push(&number.string_value()?);
            return Ok(());
        }
        match number.as_double().unwrap_or(f64::NAN) {
            x if x == 0.0 && x.is_sign_negative() && !is_canonical => self.out.push("-0"),
            x if x == f64::from(x as i32) => self.out.push(itoa::Buffer::new().format(x as i32)),
            x if x.is_finite() => self.out.push(ryu_js::Buffer::new().format_finite(x)),
            _ if is_canonical => bail!(SERE0020, "canonical JSON cannot hold {}", number.describe()),
            x if x.is_nan() => self.out.push("null"),
            x => self.out.push(if x > 0.0 { "1e9999" } else { "-1e9999" }),
        }
        Ok(())
    }

    fn json_string(&mut self, text: &str) -> Result<()> {
        let (parameters, out) = (self.parameters, &mut *self.out);
        out.push("\"");
        if parameters.changes_characters() {
            parameters.expand(
                text,
                |piece, is_final| if is_final { out.push(piece) } else { out.escape_json(piece, parameters) },
            )?;
        } else {
            out.escape_json(text, parameters);
        }
        out.push("\"");
        Ok(())
    }
}

/// A string that two keys of the map share.
pub fn repeated_name(map: &Map) -> Option<Str> {
    if map.keys().all(|key| matches!(key, Value::String(..))) {
        return None;
    }
    let mut seen = HashSet::default();
    map.keys().filter_map(|key| key.string_value().ok()).find(|name| !seen.insert(name.to_string()))
}

/// The bytes that may start a character to escape. 0xC2 starts the C1 controls.
const SUSPECTS: [bool; 256] = byte_set!(..b' ' | b'"' | b'\\' | b'/' | 0x7F | 0xC2);

/// The same for an encoding that lacks some characters.
const NARROW_SUSPECTS: [bool; 256] = byte_set!(..b' ' | b'"' | b'\\' | b'/' | 0x7F..);

impl Output<'_> {
    #[inline]
    fn escape_json(&mut self, mut text: &str, parameters: &Parameters) {
        let suspects = if self.encoding.is_unicode() { &SUSPECTS } else { &NARROW_SUSPECTS };
        loop {
            let (plain, rest) = text.split_at(text.bytes().take_while(|&byte| !suspects[usize::from(byte)]).count());
            self.push(plain);
            let Some(c) = rest.chars().next() else { return };
            text = &rest[c.len_utf8()..];
            match short_escape(c).filter(|_| c != '/' || parameters.escape_solidus) {
                Some(escape) => self.push(escape),
                None if parameters.canonical && c < ' ' => _ = write!(self.text, "\\u{:04x}", u32::from(c)),
                None if parameters.canonical || !c.is_control() && self.encoding.has(c) => self.text.push(c),
                None => c.encode_utf16(&mut [0; 2]).iter().for_each(|unit| _ = write!(self.text, "\\u{unit:04X}")),
            }
        }
    }
}
