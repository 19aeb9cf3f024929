//! The command's default output: each item on its own line, in the form that suits it best.

use xq4_xdm::{NodeKind, Result, Value, bail, deep, limits};

use super::Writer;
use super::json::repeated_name;

impl Writer<'_, '_> {
    pub(super) fn line(&mut self, item: &Value) -> Result<()> {
        let end = self.parameters.item_separator.as_deref().unwrap_or("\n");
        let text = match item {
            Value::Node(node) if node.kind() == NodeKind::Text => Some(node.text()),
            _ => item.as_str(),
        };
        if end == "\0" && text.is_some_and(|text| text.contains(end)) {
            bail!(SERE0006, "an item that contains NUL cannot be ended by NUL");
        }
        match item {
            _ if let Some(text) = text => self.out.push(text),
            Value::JNode(node) => return deep(|| node.value().iter().try_for_each(|item| self.line(&item))),
            Value::Map(_) | Value::Array(_) if fits_json(item) => self.json(item, 0)?,
            Value::Double(x) if self.parameters.has_json_numbers && x.fract() == 0.0 && x.abs() < 1e21 => {
                self.json(item, 0)?
            }
            _ if item.is_atomic() => self.out.push(&item.string_value()?),
            _ => self.adaptive(item)?,
        }
        self.out.push(end);
        Ok(())
    }
}

fn fits_json(value: &Value) -> bool {
    match value {
        _ if !limits::may_go_on(1) => false,
        Value::Map(map) => repeated_name(map).is_none() && deep(|| map.values().all(fits_json)),
        Value::Array(array) => deep(|| array.iter().all(fits_json)),
        Value::JNode(node) => deep(|| fits_json(node.value())),
        Value::Node(node) => node.kind() < NodeKind::Attribute,
        Value::Double(x) => x.is_finite(),
        Value::Float(x) => x.is_finite(),
        _ => value.is_empty() || value.is_atomic(),
    }
}
