//! Inferring layouts and types from sample elements.

use std::rc::Rc;

use foldhash::HashMap;
use smallvec::SmallVec;
use xq4_vm::Call;
use xq4_xdm::atomic::float;
use xq4_xdm::tree::Axis;
use xq4_xdm::{AtomicType, Map, Node, NodeKind, QName, Result, Value, chars, ns};

use super::plan::{Layout, Rule, key};
use super::{attributes, is_visible_text};

/// What the strings seen so far rule out.
#[derive(Default)]
struct Strings {
    has_non_double: bool,
    has_non_decimal: bool,
    has_non_integer: bool,
    has_non_boolean: bool,
    has_leading_zero: bool,
}

impl Strings {
    fn add(&mut self, text: &str) {
        let text = chars::trim(text);
        let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
        self.has_non_boolean |= !matches!(text, "0" | "1" | "false" | "true");
        self.has_non_double = self.has_non_double || !float::parse(text).is_some_and(f64::is_finite);
        if !self.has_non_double {
            self.has_non_decimal |= digits.contains(['e', 'E']);
            self.has_non_integer |= digits.contains(['.', 'e', 'E']);
            self.has_leading_zero |= digits.len() > 1 && digits.starts_with('0');
        }
    }

    fn ty(&self) -> AtomicType {
        match self {
            Strings { has_non_double: true, has_non_boolean: false, .. } => AtomicType::Boolean,
            Strings { has_non_double: true, .. } => AtomicType::String,
            Strings { has_non_decimal: true, .. } => AtomicType::Double,
            Strings { has_non_integer: true, .. } => AtomicType::Decimal,
            Strings { has_leading_zero: true, .. } => AtomicType::String,
            _ => AtomicType::Integer,
        }
    }
}

/// What the elements seen so far contain.
#[derive(Default)]
pub struct Elements {
    has_samples: bool,
    has_attributes: bool,
    has_text: bool,
    has_visible_text: bool,
    first_child: Option<Rc<QName>>,
    has_other_child_names: bool,
    has_repeated_children: bool,
    values: Strings,
}

impl Elements {
    pub fn add(&mut self, element: &Node) -> &Self {
        self.has_samples = true;
        self.has_attributes |= attributes(element).next().is_some();
        let mut names = SmallVec::<[Rc<QName>; 8]>::new();
        for child in element.children() {
            match child.kind() {
                NodeKind::Text => {
                    self.has_text = true;
                    self.has_visible_text |= is_visible_text(&child);
                }
                NodeKind::Element if let Some(name) = child.qname() => {
                    self.has_other_child_names |= *self.first_child.get_or_insert_with(|| name.clone()) != name;
                    names.extend((!self.has_repeated_children).then_some(name));
                }
                _ => {}
            }
        }
        names.sort_unstable_by(|a, b| (a.local(), a.uri()).cmp(&(b.local(), b.uri())));
        self.has_repeated_children |= names.windows(2).any(|pair| pair[0] == pair[1]);
        if self.first_child.is_none() {
            self.values.add(element.text());
        }
        self
    }

    pub fn rule(&self) -> Rule {
        let either = |plain, plus| if self.has_attributes { plus } else { plain };
        let (mut child, mut ty) = (None, AtomicType::String);
        let layout = match &self.first_child {
            None if !self.has_samples => Layout::Mixed,
            None if !self.has_text => either(Layout::Empty, Layout::EmptyPlus),
            None => {
                ty = self.values.ty();
                either(Layout::Simple, Layout::SimplePlus)
            }
            _ if self.has_visible_text => Layout::Mixed,
            _ if !self.has_repeated_children => Layout::Record,
            _ if self.has_other_child_names => Layout::Sequence,
            Some(name) => {
                child = Some(QName::clone(name));
                either(Layout::List, Layout::ListPlus)
            }
        };
        Rule { layout, child, ty }
    }
}

/// The findings for each name, in the order of first appearance.
#[derive(Default)]
struct ByName<T> {
    indexes: HashMap<Rc<QName>, usize>,
    findings: Vec<(Rc<QName>, T)>,
}

impl<T: Default> ByName<T> {
    fn entry(&mut self, name: Rc<QName>) -> &mut T {
        let index = *self.indexes.entry(name).or_insert_with_key(|name| {
            self.findings.push((name.clone(), T::default()));
            self.findings.len() - 1
        });
        &mut self.findings[index].1
    }
}

/// The result of `fn:element-to-map-plan`.
pub fn plan(cx: &mut Call, input: &Value) -> Result<Map> {
    let (mut elements, mut values) = (ByName::<Elements>::default(), ByName::<Strings>::default());
    let roots = input.iter().filter_map(|item| if let Value::Node(node) = item { Some(node) } else { None });
    for element in roots.flat_map(|root| root.axis(Axis::DescendantOrSelf)) {
        cx.tick()?;
        let (NodeKind::Element, Some(name)) = (element.kind(), element.qname()) else { continue };
        let findings = elements.entry(name);
        if !matches!(element.attribute(ns::XSI, "nil").map(chars::trim), Some("true" | "1")) {
            findings.add(&element);
            for (name, attribute) in attributes(&element).filter_map(|node| Some((node.qname()?, node))) {
                values.entry(name).add(attribute.text());
            }
        }
    }
    let type_name = |ty: AtomicType| (ty != AtomicType::String).then(|| Value::from(ty.local_name()));
    let elements = elements.findings.iter().map(|(name, findings)| {
        let Rule { layout, child, ty } = findings.rule();
        let child = child.as_ref().map(|child| key(child.name())).into();
        let fields = [("layout", Value::from(layout.name())), ("child", child), ("type", type_name(ty).into())];
        (key(name.name()).into_owned(), Map::from_iter(fields))
    });
    let attributes = values.findings.iter().filter_map(|(name, findings)| {
        Some((format!("@{}", key(name.name())), Map::from_iter([("type", type_name(findings.ty())?)])))
    });
    Ok(elements.chain(attributes).collect())
}
