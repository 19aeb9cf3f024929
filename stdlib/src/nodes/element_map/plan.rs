//! Conversion plans.

use std::borrow::Cow;

use foldhash::HashMap;
use xq4_xdm::atomic::cast_text;
use xq4_xdm::{AtomicType, Map, Name, Namespaces, Node, QName, Result, Value, bail, chars, err};

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    Empty,
    EmptyPlus,
    Simple,
    SimplePlus,
    List,
    ListPlus,
    Record,
    Sequence,
    Mixed,
    Xml,
    Error,
    DeepSkip,
}

impl Layout {
    const ALL: [(&str, Layout); 12] = [
        ("empty", Layout::Empty),
        ("empty-plus", Layout::EmptyPlus),
        ("simple", Layout::Simple),
        ("simple-plus", Layout::SimplePlus),
        ("list", Layout::List),
        ("list-plus", Layout::ListPlus),
        ("record", Layout::Record),
        ("sequence", Layout::Sequence),
        ("mixed", Layout::Mixed),
        ("xml", Layout::Xml),
        ("error", Layout::Error),
        ("deep-skip", Layout::DeepSkip),
    ];

    pub fn name(self) -> &'static str {
        Layout::ALL[self as usize].0
    }
}

/// How elements with one name are converted.
pub struct Rule {
    pub layout: Layout,
    /// The name of the children in a list.
    pub child: Option<QName>,
    /// The type of simple content.
    pub ty: AtomicType,
}

#[derive(Default)]
pub struct Plan {
    elements: HashMap<String, Rule>,
    /// Attributes with no type are skipped.
    attributes: HashMap<String, Option<AtomicType>>,
}

/// A name as a plan writes it.
pub fn key(name: Name<'_>) -> Cow<'_, str> {
    if name.uri.is_empty() { name.local.into() } else { name.expanded().into() }
}

/// The value of a node: as a schema has typed it, or as an instance of `ty` if it can be one, and else untyped.
pub fn typed(node: &Node, ty: AtomicType) -> Result<Value> {
    if let Some(value) = super::schema_layout::value(node) {
        return value;
    }
    let text = node.string_value();
    let cast = (ty != AtomicType::String).then(|| cast_text(&text, ty, Namespaces::PREDECLARED).ok());
    Ok(cast.flatten().unwrap_or_else(|| Value::untyped(text)))
}

impl Plan {
    pub fn read(map: &Map) -> Result<Plan> {
        let mut plan = Plan::default();
        for (key, entry) in map.iter() {
            let (Some(key), Value::Map(entry)) = (key.as_str(), entry) else {
                bail!(XPTY0004, "a plan maps strings to records, not {} to {}", key.describe(), entry.describe());
            };
            let invalid = |field: &str| err!(XPTY0004, "the plan for `{key}` has no valid `{field}`");
            let text = |field| match entry.field(field).map(Value::atomize).transpose() {
                Ok(None | Some(Value::Empty)) => Ok(None),
                Ok(Some(Value::String(_, text))) => Ok(Some(text)),
                _ => Err(invalid(field)),
            };
            let (attribute, ty) = (key.strip_prefix('@'), text("type")?);
            let ty = match (ty.as_deref(), attribute) {
                (Some("skip"), Some(_)) => None,
                (Some(name @ ("integer" | "decimal" | "double" | "boolean" | "string")), _) => AtomicType::named(name),
                (None, None) => Some(AtomicType::String),
                _ => return Err(invalid("type")),
            };
            if let Some(name) = attribute {
                plan.attributes.insert(name.trim_start_matches("Q{}").into(), ty);
                continue;
            }
            let layout = text("layout")?.and_then(|name| Layout::ALL.into_iter().find(|(known, _)| *known == &*name));
            let child = text("child")?.map(|name| {
                let is_plain = name.starts_with("Q{") || chars::is_ncname(&name);
                Namespaces::PREDECLARED.expand(&name, "").ok().filter(|_| is_plain).ok_or_else(|| invalid("child"))
            });
            let (layout, child) = (layout.ok_or_else(|| invalid("layout"))?.1, child.transpose()?);
            let rule = Rule { layout, child, ty: ty.unwrap_or(AtomicType::String) };
            plan.elements.insert(key.trim_start_matches("Q{}").into(), rule);
        }
        Ok(plan)
    }

    pub fn named(&self, name: Name) -> Option<&Rule> {
        if self.elements.is_empty() { None } else { self.elements.get(&*key(name)) }
    }

    /// The rule for elements with a name, or else the fallback.
    pub fn element(&self, name: Name) -> Option<&Rule> {
        self.named(name).or_else(|| self.fallback())
    }

    pub fn fallback(&self) -> Option<&Rule> {
        self.elements.get("*")
    }

    /// The type of attributes with a name, unless they are skipped.
    pub fn attribute(&self, name: Name) -> Option<AtomicType> {
        let planned = if self.attributes.is_empty() { None } else { self.attributes.get(&*key(name)) };
        planned.copied().unwrap_or(Some(AtomicType::String))
    }
}
