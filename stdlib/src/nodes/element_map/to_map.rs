//! From an element to a map.

use xq4_formats::serialize::{self, Parameters};
use xq4_vm::Context;
use xq4_xdm::{Array, AtomicType, Map, Name, Node, NodeKind, QName, Result, Str, Value, bail, deep, ns};

use super::plan::{Layout, Rule, key, typed};
use super::survey::Elements;
use super::{NameFormat, Settings, attributes, child_elements, is_visible_text, schema_layout};
use crate::containers::map::entry;

type Entries = Vec<(Str, Value)>;

/// Whether an element has nothing that a rule would lose, attributes and notes aside.
fn fits(element: &Node, rule: &Rule) -> bool {
    let (mut elements, has_text) = (child_elements(element), || element.children().any(|node| is_visible_text(&node)));
    match rule.layout {
        Layout::Empty | Layout::EmptyPlus => elements.next().is_none() && !has_text(),
        Layout::Simple | Layout::SimplePlus => elements.next().is_none(),
        Layout::List | Layout::ListPlus => {
            let first = child_elements(element).next();
            let name = rule.child.as_ref().map(|name| name.name()).or(first.as_ref().and_then(Node::name));
            elements.all(|child| child.name() == name) && !has_text()
        }
        Layout::Record | Layout::Sequence => !has_text(),
        Layout::Mixed | Layout::Xml | Layout::Error | Layout::DeepSkip => true,
    }
}

/// A map in which the values for one key become an array.
fn grouped(entries: impl IntoIterator<Item = (Str, Value)>) -> Result<Value> {
    let (mut map, mut repeated) = (Map::new(), Vec::new());
    for (key, value) in entries {
        let (values, _) = map.entry(key.clone().into());
        values.append(value)?;
        repeated.extend((values.len() == 2).then_some(key));
    }
    for key in repeated {
        let (values, _) = map.entry(key.into());
        *values = Array::from(values.take().into_vec()?).into();
    }
    Ok(map.into())
}

impl Settings {
    /// `parent` is the namespace of the parent, for an element below the top.
    fn written(&self, name: Name, parent: Option<&str>) -> Str {
        match (self.names, parent) {
            (NameFormat::Lexical, _) => name.to_string().into(),
            (NameFormat::Local, _) => name.local.into(),
            (NameFormat::Default, Some(uri)) if uri == name.uri => name.local.into(),
            (NameFormat::Default, Some(_)) => name.expanded().into(),
            _ => key(name).into(),
        }
    }

    /// The map for one element, unless the plan skips it.
    pub(super) fn single_entry(&self, cx: &mut Context, element: &Node, parent: Option<&str>) -> Result<Option<Map>> {
        let key = self.written(element.name().unwrap_or_default(), parent);
        Ok(self.content(cx, element)?.map(|content| entry(key.into(), content)))
    }

    fn content(&self, cx: &mut Context, element: &Node) -> Result<Option<Value>> {
        cx.tick()?;
        let name = element.name().unwrap_or_default();
        if let Some(rule) = schema_layout::rule(element).filter(|_| self.plan.named(name).is_none()) {
            return deep(|| self.lay_out(cx, element, &rule));
        }
        let Some(planned) = self.plan.element(name) else {
            return deep(|| self.lay_out(cx, element, &Elements::default().add(element).rule()));
        };
        match std::iter::once(planned).chain(self.plan.fallback()).find(|rule| fits(element, rule)) {
            Some(rule) => deep(|| self.lay_out(cx, element, rule)),
            None => bail!(FOJS0008, "the element <{name}> does not fit the layout `{}`", planned.layout.name()),
        }
    }

    fn lay_out(&self, cx: &mut Context, element: &Node, rule: &Rule) -> Result<Option<Value>> {
        let name = element.name().unwrap_or_default();
        let attributes = |marker| self.attribute_entries(element, marker);
        let with_attributes = |children: Entries| {
            let marked = attributes(&self.marker)?;
            let clashes = |(own, _): &(Str, Value)| children.iter().any(|(child, _)| child == own);
            let marked = if &*self.marker != "@" && marked.iter().any(clashes) { attributes("@")? } else { marked };
            grouped(marked.into_iter().chain(children))
        };
        let mut list = || -> Result<Value> {
            let members = child_elements(element).filter_map(|child| self.content(cx, &child).transpose());
            members.collect::<Result<Array>>().map(Value::Array)
        };
        let with_content = |content: Value| -> Result<Entries> {
            let (mut entries, mut key) = (attributes(&self.marker)?, self.content_key.clone());
            while entries.iter().any(|(own, _)| *own == key) {
                key = format!("#{key}").into();
            }
            entries.push((key, content));
            Ok(entries)
        };
        let singly = |entries: Entries| entries.into_iter().map(|(key, value)| entry(key.into(), value).into());
        let (is_nilled, null) = (element.is_nilled(), || Value::from(QName::new("fn", ns::FN, "null")));
        Ok(Some(match rule.layout {
            Layout::Empty | Layout::Simple | Layout::List if is_nilled => null(),
            Layout::EmptyPlus | Layout::SimplePlus | Layout::ListPlus | Layout::Record if is_nilled => {
                grouped(with_content(null())?)?
            }
            Layout::Sequence | Layout::Mixed if is_nilled => Value::Array(singly(with_content(null())?).collect()),
            Layout::Empty => "".into(),
            Layout::EmptyPlus => grouped(attributes(&self.marker)?)?,
            Layout::Simple => typed(element, rule.ty)?,
            Layout::SimplePlus => grouped(with_content(typed(element, rule.ty)?)?)?,
            Layout::List => list()?,
            Layout::ListPlus => {
                let first = child_elements(element).next();
                match first.as_ref().and_then(Node::name).or(rule.child.as_ref().map(|child| child.name())) {
                    Some(child) => with_attributes(vec![(self.written(child, Some(name.uri)), list()?)])?,
                    None => with_attributes(Vec::new())?,
                }
            }
            Layout::Record => {
                let mut children = Vec::new();
                for child in child_elements(element) {
                    let key = self.written(child.name().unwrap_or_default(), Some(name.uri));
                    children.extend(self.content(cx, &child)?.map(|content| (key, content)));
                }
                with_attributes(children)?
            }
            Layout::Sequence | Layout::Mixed => {
                let mut members: Vec<Value> = singly(attributes(&self.marker)?).collect();
                for child in element.children() {
                    members.extend(self.member(cx, &child, name.uri, rule.layout == Layout::Mixed)?);
                }
                Array::from(members).into()
            }
            Layout::Xml => {
                let parameters = Parameters { omit_xml_declaration: Some(true), ..Parameters::default() };
                serialize::to_string(&element.clone().into(), &parameters)?.into()
            }
            Layout::Error => bail!(FOJS0008, "the plan does not allow the element <{name}>"),
            Layout::DeepSkip => return Ok(None),
        }))
    }

    fn attribute_entries(&self, element: &Node, marker: &str) -> Result<Entries> {
        let convert = |attribute: Node| {
            let name = attribute.name()?;
            let ty = self.plan.attribute(name)?;
            let mut key = Str::from(marker);
            key.push_str(&if name.uri == ns::XML { name.to_string().into() } else { self.written(name, None) });
            Some(typed(&attribute, ty).map(|value| (key, value)))
        };
        attributes(element).filter_map(convert).collect()
    }

    /// A child as a member of the array of a sequence or mixed layout.
    fn member(&self, cx: &mut Context, child: &Node, parent: &str, keeps_blanks: bool) -> Result<Option<Value>> {
        Ok(match child.kind() {
            NodeKind::Element => self.single_entry(cx, child, Some(parent))?.map(Value::Map),
            NodeKind::Text => keeps_blanks.then(|| child.typed_value()).transpose()?,
            NodeKind::Comment => Some(entry("#comment".into(), child.typed_value()?).into()),
            _ => {
                let target = Value::String(AtomicType::NcName, child.name().unwrap_or_default().local.into());
                let parts = Map::from_iter([("#target", target), ("#data", child.typed_value()?)]);
                Some(entry("#processing-instruction".into(), parts.into()).into())
            }
        })
    }
}
