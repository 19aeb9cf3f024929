//! From a map to an element.

use xq4_formats::xml;
use xq4_vm::Call;
use xq4_xdm::tree::ContentBuilder;
use xq4_xdm::{Array, Map, Node, NodeKind, QName, Result, Str, Value, bail, chars, deep, err, ns};

use super::plan::{Layout, Rule};
use super::{NameFormat, Settings, is_visible_text};

pub fn convert(cx: &mut Call, settings: &Settings, map: &Map) -> Result<Node> {
    let (key, value) = only_entry(map)?;
    let mut writer = Writer { cx, settings, builder: ContentBuilder::default() };
    writer.element(&writer.name(key, "")?, value)?;
    writer.builder.finish(None)
}

fn key_text(key: &Value) -> Result<&str> {
    key.as_str().ok_or_else(|| err!(FOJS0009, "{} cannot name a node", key.describe()))
}

fn only_entry(map: &Map) -> Result<(&str, &Value)> {
    match map.iter().next() {
        Some((key, value)) if map.len() == 1 => Ok((key_text(key)?, value)),
        _ => bail!(FOJS0009, "a map that stands for one node needs one entry, but this has {}", map.len()),
    }
}

fn is_null(value: &Value) -> bool {
    matches!(value, Value::QName(name) if name.is(ns::FN, "null"))
}

fn text(value: &Value) -> Result<Str> {
    if is_null(value) || !value.is_atomic() && !value.is_empty() {
        bail!(FOJS0009, "{} cannot be the text of a node", value.describe());
    }
    value.string_value()
}

/// What an entry of a map stands for.
enum Part<'k> {
    Content,
    Attribute(&'k str),
    Child,
}

struct Writer<'a, 'c> {
    cx: &'a mut Call<'c>,
    settings: &'a Settings,
    builder: ContentBuilder,
}

impl<'a> Writer<'a, '_> {
    /// `inherited` is the namespace that the default format gives to a bare local name.
    fn name(&self, key: &str, inherited: &str) -> Result<QName> {
        let names = self.settings.names;
        let is_allowed = chars::trim(key) == key
            && (key.starts_with("Q{") || key.starts_with("xml:") || !key.contains(':') || names == NameFormat::Lexical);
        let name = self.cx.statics().namespaces.expand(key, if names == NameFormat::Default { inherited } else { "" });
        match name {
            Ok(name) if name.uri() == ns::XML => Ok(QName::new("xml", ns::XML, name.local())),
            Ok(name) if is_allowed && name.uri() != ns::XMLNS && !matches!(name.prefix(), "xml" | "xmlns") => Ok(name),
            _ => bail!(FOJS0009, "the key `{key}` is not the name of an element or an attribute"),
        }
    }

    fn part<'k>(&self, key: &'k str) -> Part<'k> {
        match key.strip_prefix(&*self.settings.marker) {
            _ if key == &*self.settings.content_key => Part::Content,
            Some(name) => Part::Attribute(name),
            None => Part::Child,
        }
    }

    fn rule(&self, name: &QName) -> Option<&'a Rule> {
        self.settings.plan.element(name.name())
    }

    fn element(&mut self, name: &QName, value: &Value) -> Result<()> {
        self.cx.tick()?;
        let rule = self.rule(name);
        if rule.is_some_and(|rule| rule.layout == Layout::Xml) {
            return self.markup(&text(value)?);
        }
        self.builder.open_element(name, &[]);
        deep(|| match (value, rule) {
            (Value::Array(members), Some(Rule { layout: Layout::List | Layout::ListPlus, child, .. })) => match child {
                Some(child) => members.iter().try_for_each(|member| self.element(child, member)),
                None if members.is_empty() => Ok(()),
                None => bail!(FOJS0009, "the plan does not name the children of the list <{name}>"),
            },
            (Value::Array(members), _) => self.members(name, members),
            (Value::Map(entries), _) => self.entries(name, entries),
            _ => self.simple_content(value),
        })?;
        self.builder.close();
        Ok(())
    }

    fn markup(&mut self, markup: &str) -> Result<()> {
        let options = xml::Options { fragment: true, ..xml::Options::default() };
        let fragment = Node::from(xml::parse(markup, &options).map_err(|error| error.recode("FOJS0009"))?);
        let mut nodes = fragment.children().filter(|node| node.kind() != NodeKind::Text || is_visible_text(node));
        match (nodes.next(), nodes.next()) {
            (Some(element), None) if element.kind() == NodeKind::Element => self.builder.copy(&element),
            _ => bail!(FOJS0009, "the text for the layout `xml` must be one element"),
        }
    }

    fn simple_content(&mut self, value: &Value) -> Result<()> {
        if is_null(value) {
            return self.add_attribute(&QName::new("xsi", ns::XSI, "nil"), "true");
        }
        self.builder.text(&text(value)?);
        Ok(())
    }

    fn attribute(&mut self, key: &str, value: &Value) -> Result<()> {
        let name = self.name(key, "")?;
        if name.is("", "xmlns") || self.settings.marker.is_empty() {
            bail!(FOJS0009, "the key `{}{key}` cannot be told to be an attribute", self.settings.marker);
        }
        self.add_attribute(&name, &text(value)?)
    }

    fn add_attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        self.builder.attribute(name, value).map_err(|error| error.recode("FOJS0009"))
    }

    fn entries(&mut self, parent: &QName, entries: &Map) -> Result<()> {
        let (mut content, mut children) = (None, Vec::new());
        for (key, value) in entries.iter() {
            let key = key_text(key)?;
            match self.part(key) {
                Part::Content => content = Some(value),
                Part::Attribute(name) => self.attribute(name, value)?,
                Part::Child => children.push((self.name(key, parent.uri())?, value)),
            }
        }
        if let Some(content) = content {
            if !children.is_empty() {
                bail!(FOJS0009, "the element <{parent}> cannot have both simple content and child elements");
            }
            self.simple_content(content)?;
        }
        let is_list_plus = self.rule(parent).is_some_and(|rule| rule.layout == Layout::ListPlus);
        children.iter().try_for_each(|(name, value)| match value {
            Value::Array(members) if is_list_plus || !self.is_one_child(name, members) => {
                members.iter().try_for_each(|member| self.element(name, member))
            }
            _ => self.element(name, value),
        })
    }

    /// Whether the plan shows an array to be the content of one child, and not several children.
    fn is_one_child(&self, name: &QName, members: &Array) -> bool {
        match self.rule(name).map(|rule| rule.layout) {
            Some(Layout::List) => true,
            Some(Layout::Sequence | Layout::Mixed) => !matches!(members.get(0), Some(Value::Array(_))),
            _ => false,
        }
    }

    fn members(&mut self, parent: &QName, members: &Array) -> Result<()> {
        if members.iter().zip(members.iter().skip(1)).any(|(a, b)| a.is_atomic() && b.is_atomic()) {
            bail!(FOJS0009, "the array for <{parent}> is a list, so a plan must name its children");
        }
        members.iter().try_for_each(|member| {
            let Value::Map(member) = member else { return self.simple_content(member) };
            match only_entry(member)? {
                ("#comment", value) => self.comment(&text(value)?),
                ("#processing-instruction", parts) => self.processing_instruction(parts),
                (key, value) => match self.part(key) {
                    Part::Content => self.simple_content(value),
                    Part::Attribute(name) => self.attribute(name, value),
                    Part::Child => self.element(&self.name(key, parent.uri())?, value),
                },
            }
        })
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        if text.contains("--") || text.ends_with('-') {
            bail!(FOJS0009, "a comment cannot contain `--` or end with `-`");
        }
        self.builder.note(None, text);
        Ok(())
    }

    fn processing_instruction(&mut self, parts: &Value) -> Result<()> {
        let part = |key| match parts {
            Value::Map(parts) if let Some(part) = parts.field(key) => text(part),
            _ => bail!(FOJS0009, "a processing instruction must be a map with `#target` and `#data`"),
        };
        let (target, data) = (part("#target")?, part("#data")?);
        if !chars::is_ncname(&target) || target.eq_ignore_ascii_case("xml") || data.contains("?>") {
            bail!(FOJS0009, "<?{target} {data}?> is not a well-formed processing instruction");
        }
        self.builder.note(Some(&target), data.trim_start_matches(chars::is_space));
        Ok(())
    }
}
