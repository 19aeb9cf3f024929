//! The adaptive method, which writes any value much as a query would construct it.

use xq4_xdm::{NodeKind, QName, Result, Value, deep, ns};

use super::Writer;
use super::escape::Context;

impl Writer<'_, '_> {
    pub(super) fn adaptive(&mut self, value: &Value) -> Result<()> {
        match value {
            // This method is for looking at values, so it shows what a comment could not hold in the encoding.
            Value::Node(node) if node.kind() == NodeKind::Comment => {
                self.out.push("<!--");
                for c in node.text().chars() {
                    if self.out.encoding.has(c) { self.out.text.push(c) } else { self.out.push_reference(c) }
                }
                self.out.push("-->");
            }
            Value::Node(node) => self.lone_node(node)?,
            Value::Empty | Value::Sequence(_) | Value::Range(..) => {
                self.adaptive_list(["(", ")"], value.iter(), |writer, item| writer.adaptive(&item))?
            }
            Value::Array(array) => self.adaptive_list(["[", "]"], array.iter(), Self::adaptive)?,
            Value::Map(map) => {
                let opener = if self.parameters.predates_4 { "map{" } else { "{" };
                self.adaptive_list([opener, "}"], map.iter(), Self::adaptive_entry)?
            }
            Value::JNode(node) if node.parent().is_none() => {
                self.adaptive_list(["jtree(", ")"], [node.value()].into_iter(), Self::adaptive)?
            }
            Value::JNode(node) => {
                self.adaptive_list(["jnode(", ")"], [(node.key(), node.value())].into_iter(), Self::adaptive_entry)?
            }
            Value::Function(function) => {
                let name = function.info.name.as_ref().map_or("(anonymous-function)".into(), conventional);
                self.out.push_all([&name, "#", itoa::Buffer::new().format(function.arity())]);
            }
            Value::Boolean(truth) => self.out.push(if *truth { "true()" } else { "false()" }),
            Value::QName(name) if name.uri().is_empty() => self.out.push_all(["#", name.local()]),
            Value::QName(name) => self.out.push_all(["#", &conventional(name)]),
            Value::String(_, text) => {
                self.out.push("\"");
                self.characters(&text.replace('"', "\"\""), Context::Raw)?;
                self.out.push("\"");
            }
            _ => match value.atomic_type().filter(|_| !value.is_numeric()) {
                Some(ty) => {
                    self.out.push_all(["xs:", ty.primitive().local_name(), "(\"", &value.string_value()?, "\")"])
                }
                None => self.out.push(&value.string_value()?),
            },
        }
        Ok(())
    }

    fn adaptive_entry(&mut self, (key, value): (&Value, &Value)) -> Result<()> {
        self.adaptive(key)?;
        self.out.push(":");
        self.adaptive(value)
    }

    fn adaptive_list<T>(
        &mut self,
        [opener, closer]: [&str; 2],
        entries: impl Iterator<Item = T>,
        write: impl Fn(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        self.out.push(opener);
        for (index, entry) in entries.enumerate() {
            self.out.push(if index > 0 { "," } else { "" });
            deep(|| write(self, entry))?;
            self.out.drain_if_full()?;
        }
        self.out.push(closer);
        Ok(())
    }
}

/// The name with its usual prefix, or else with its URI.
fn conventional(name: &QName) -> String {
    let is_standard = matches!(name.uri(), ns::FN | ns::MAP | ns::ARRAY | ns::MATH | ns::XS);
    match ns::usual_prefix(name.uri()).filter(|_| is_standard) {
        Some(prefix) => format!("{prefix}:{}", name.local()),
        None => name.name().expanded(),
    }
}
