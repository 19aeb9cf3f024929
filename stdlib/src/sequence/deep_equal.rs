//! `fn:deep-equal`.

use std::borrow::Cow;

use icu_normalizer::{ComposingNormalizer, DecomposingNormalizer};
use xq4_vm::{Call, Context, native};
use xq4_xdm::atomic::{Comparer, same_key};
use xq4_xdm::tree::{Axis, ContentBuilder, Mark};
use xq4_xdm::types::Variety;
use xq4_xdm::{Collation, Map, Name, Node, NodeKind, Result, Value, bail, chars, deep, ns};

use crate::functions::items::Identity;
use crate::nodes::accessors::namespaces;
use crate::options::Options;
use crate::text::collation;

pub const FUNCTIONS: crate::Family = &[DEEP_EQUAL];

const OPTIONS: &[&str] = &[
    "base-uri",
    "collation",
    "comments",
    "debug",
    "id-property",
    "idrefs-property",
    "ignore-empty-entries",
    "in-scope-namespaces",
    "items-equal",
    "map-order",
    "namespace-prefixes",
    "nilled-property",
    "normalization-form",
    "ordered",
    "processing-instructions",
    "timezones",
    "type-annotations",
    "type-variety",
    "typed-values",
    "unordered-elements",
    "whitespace",
];

/// The rules of a comparison. Each flag makes something significant, unless its name says otherwise.
#[derive(Default)]
pub struct DeepEqual<'a> {
    collation: Cow<'a, Collation>,
    promotes_decimals: bool,
    items_equal: Option<Value>,
    normalize: Option<fn(&str) -> String>,
    unordered_elements: Value,
    base_uri: bool,
    comments: bool,
    id_property: bool,
    idrefs_property: bool,
    in_scope_namespaces: bool,
    map_order: bool,
    prefixes: bool,
    processing_instructions: bool,
    timezones: bool,
    type_annotations: bool,
    nilled_property: bool,
    ignores_type_variety: bool,
    ignores_typed_values: bool,
    ignores_empty_entries: bool,
    ignores_blank_text: bool,
    collapses_whitespace: bool,
    /// The default rules by code points, under which most trees can be compared by their rows.
    is_plain: bool,
}

#[native(
    "fn:deep-equal($input1 as item()*, $input2 as item()*, $options as (xs:string | map(*))? := {}) as xs:boolean",
    calls(options)
)]
fn deep_equal(cx: &mut Call, input1: &Value, input2: &Value, options: &Value) -> Result<bool> {
    let Value::Map(options) = options else {
        let rules = DeepEqual::new(cx, options.as_str())?;
        return DeepEqual { is_plain: rules.collation.is_codepoint(), ..rules }.sequences(cx, input1, input2);
    };
    let options = Options::new(Some(options), OPTIONS)?;
    let (rules, is_debugging) = (DeepEqual::from_options(cx, options)?, options.boolean(cx, "debug")?);
    let is_equal = match options.boolean(cx, "ordered")? {
        Some(false) if input1.len() == input2.len() => rules.in_any_order(cx, &input1.items()?, &input2.items()?)?,
        _ => rules.sequences(cx, input1, input2)?,
    };
    if let (false, Some(true), Some(trace)) = (is_equal, is_debugging, &cx.environment.trace) {
        trace(Some("deep-equal"), &format!("{} differs from {}", input1.describe(), input2.describe()));
    }
    Ok(is_equal)
}

fn has_simple_content(element: &Node) -> bool {
    !matches!(element.annotation().variety(), Some(Variety::Empty | Variety::ElementOnly | Variety::Mixed))
}

/// Whether `test` holds for everything, stopping at the first for which it does not.
#[inline]
fn all<T>(things: impl IntoIterator<Item = T>, test: impl FnMut(T) -> Result<bool>) -> Result<bool> {
    things.into_iter().map(test).find(|outcome| !matches!(outcome, Ok(true))).unwrap_or(Ok(true))
}

impl<'a> DeepEqual<'a> {
    /// The default rules under a collation.
    pub fn new(cx: &mut Call<'a>, collation: Option<&str>) -> Result<Self> {
        let promotes_decimals = cx.statics().promotes_decimals;
        Ok(DeepEqual { collation: collation::resolve(cx, collation)?, promotes_decimals, ..DeepEqual::default() })
    }

    fn from_options(cx: &mut Call<'a>, options: Options) -> Result<Self> {
        let collation = options.get(cx, "collation", "xs:string?")?.unwrap_or_default();
        let whitespace = options.get(cx, "whitespace", "enum('preserve', 'strip', 'normalize')")?.unwrap_or_default();
        let form = options.get(cx, "normalization-form", "xs:string?")?.unwrap_or_default();
        let normalize: Option<fn(&str) -> String> = match chars::trim(&form.string_value()?).to_uppercase().as_str() {
            "" => None,
            "NFC" => Some(|text| ComposingNormalizer::new_nfc().normalize(text).into_owned()),
            "NFD" => Some(|text| DecomposingNormalizer::new_nfd().normalize(text).into_owned()),
            "NFKC" => Some(|text| ComposingNormalizer::new_nfkc().normalize(text).into_owned()),
            "NFKD" => Some(|text| DecomposingNormalizer::new_nfkd().normalize(text).into_owned()),
            other => bail!(XPTY0004, "the option `normalization-form` must be NFC, NFD, NFKC or NFKD, not {other}"),
        };
        let mut is_off = |name| options.boolean(cx, name).map(|flag| flag == Some(false));
        let (ignores_type_variety, ignores_typed_values) = (is_off("type-variety")?, is_off("typed-values")?);
        let mut flag = |name| options.boolean(cx, name).map(|flag| flag.unwrap_or(false));
        Ok(DeepEqual {
            ignores_type_variety,
            ignores_typed_values,
            nilled_property: flag("nilled-property")?,
            base_uri: flag("base-uri")?,
            comments: flag("comments")?,
            id_property: flag("id-property")?,
            idrefs_property: flag("idrefs-property")?,
            in_scope_namespaces: flag("in-scope-namespaces")?,
            map_order: flag("map-order")?,
            prefixes: flag("namespace-prefixes")?,
            processing_instructions: flag("processing-instructions")?,
            timezones: flag("timezones")?,
            type_annotations: flag("type-annotations")?,
            ignores_empty_entries: flag("ignore-empty-entries")?,
            ignores_blank_text: matches!(whitespace.as_str(), Some("strip" | "normalize")),
            collapses_whitespace: whitespace.as_str() == Some("normalize"),
            collation: collation::resolve(cx, collation.as_str())?,
            items_equal: options.get(cx, "items-equal", "fn(item(), item()) as xs:boolean?")?,
            unordered_elements: options.get(cx, "unordered-elements", "xs:QName*")?.unwrap_or_default(),
            normalize,
            promotes_decimals: cx.statics().promotes_decimals,
            is_plain: false,
        })
    }

    #[inline]
    pub fn sequences(&self, cx: &mut Context, a: &Value, b: &Value) -> Result<bool> {
        match (a, b) {
            _ if a.len() != b.len() => Ok(false),
            _ if a.len() == 1 => self.items(cx, a, b),
            (Value::Sequence(a), Value::Sequence(b)) => all(a.iter().zip(b.iter()), |(a, b)| self.items(cx, a, b)),
            (Value::Range(a, _), Value::Range(b, _)) if self.items_equal.is_none() => Ok(a == b),
            _ => all(a.iter().zip(b), |(a, b)| self.items(cx, &a, &b)),
        }
    }

    /// Whether the items of `b` can be paired off with those of `a`, which are as many.
    fn in_any_order(&self, cx: &mut Context, a: &[Value], b: &[Value]) -> Result<bool> {
        let mut unpaired: Vec<&Value> = b.iter().rev().collect();
        all(a, |item| {
            for index in (0..unpaired.len()).rev() {
                if self.items(cx, item, unpaired[index])? {
                    unpaired.remove(index);
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }

    fn items(&self, cx: &mut Context, a: &Value, b: &Value) -> Result<bool> {
        cx.tick()?;
        if let Some(items_equal) = &self.items_equal
            && let Value::Boolean(verdict) = cx.call(items_equal, [a.clone(), b.clone()])?
        {
            return Ok(verdict);
        }
        Ok(match (a, b) {
            (Value::Integer(a), Value::Integer(b)) => a == b,
            (Value::Node(a), Value::Node(b)) => self.nodes(cx, a, b)?,
            (Value::Map(a), Value::Map(b)) => deep(|| self.maps(cx, a, b))?,
            (Value::Array(a), Value::Array(b)) => {
                a.len() == b.len() && deep(|| all(a.iter().zip(b.iter()), |(a, b)| self.sequences(cx, a, b)))?
            }
            (Value::JNode(a), Value::JNode(b)) => deep(|| self.sequences(cx, a.value(), b.value()))?,
            (Value::Function(_), Value::Function(_)) => Identity::of(a) == Identity::of(b),
            _ if self.type_annotations && a.annotation() != b.annotation() => false,
            (Value::Labelled(_), _) | (_, Value::Labelled(_)) if !self.type_annotations => {
                self.items(cx, a.plain(), b.plain())?
            }
            (Value::String(_, a), Value::String(_, b)) => self.strings(a, b),
            (Value::QName(a), Value::QName(b)) => self.names(Some(a.name()), Some(b.name())),
            (Value::DateTime(_, a), Value::DateTime(_, b)) if self.timezones && a.timezone != b.timezone => false,
            _ => {
                Comparer { promotes_decimals: self.promotes_decimals, ..Comparer::new(&self.collation, cx.timezone()) }
                    .equal(a, b)
            }
        })
    }

    fn strings(&self, a: &str, b: &str) -> bool {
        let prepared = |text| {
            let text = if self.collapses_whitespace { chars::collapse(text) } else { Cow::Borrowed(text) };
            self.normalize.map(|normalize| Cow::Owned(normalize(&text))).unwrap_or(text)
        };
        a == b || self.collation.equal(&prepared(a), &prepared(b))
    }

    fn names(&self, a: Option<Name>, b: Option<Name>) -> bool {
        a == b && (!self.prefixes || a.map(|name| name.prefix) == b.map(|name| name.prefix))
    }

    fn maps(&self, cx: &mut Context, a: &Map, b: &Map) -> Result<bool> {
        let is_significant = |(_, value): &(&Value, &Value)| !(self.ignores_empty_entries && value.is_empty());
        let (left, right) = (a.iter().filter(is_significant), b.iter().filter(is_significant));
        let has_same_size =
            if self.ignores_empty_entries { left.clone().count() == right.clone().count() } else { a.len() == b.len() };
        if !has_same_size || self.map_order && !left.clone().zip(right).all(|((a, _), (b, _))| same_key(a, b)) {
            return Ok(false);
        }
        all(left, |(key, value)| b.get(key).map_or(Ok(false), |other| self.sequences(cx, value, other)))
    }

    fn nodes(&self, cx: &mut Context, a: &Node, b: &Node) -> Result<bool> {
        let are_typed = a.tree().is_typed() || b.tree().is_typed();
        if self.is_plain && !are_typed && a.kind() <= NodeKind::Element && b.kind() <= NodeKind::Element {
            cx.spend((a.tree().end(a.row()) - a.row()).min(b.tree().end(b.row()) - b.row()) as usize / 16)?;
            let by_rows = a.tree().is_plainly_equal(a.row(), b.tree(), b.row());
            return by_rows.map_or_else(|| DeepEqual::default().nodes(cx, a, b), Ok);
        }
        if a.kind() != b.kind() || !self.names(a.name(), b.name()) || self.base_uri && a.base_uri() != b.base_uri() {
            return Ok(false);
        }
        Ok(match a.kind() {
            NodeKind::Document => deep(|| self.contents(cx, a, b))?,
            NodeKind::Element if are_typed && !self.have_like_types(a, b) => false,
            NodeKind::Element
                if are_typed && !self.ignores_typed_values && has_simple_content(a) && has_simple_content(b) =>
            {
                self.start_tags(cx, a, b)? && self.sequences(cx, &a.typed_value()?, &b.typed_value()?)?
            }
            NodeKind::Element => deep(|| Result::<_>::Ok(self.start_tags(cx, a, b)? && self.contents(cx, a, b)?))?,
            NodeKind::Attribute => {
                (!self.id_property || a.tree().is_id(a.row()) == b.tree().is_id(b.row()))
                    && (!self.idrefs_property || a.has_mark(&Mark::IsIdRefs) == b.has_mark(&Mark::IsIdRefs))
                    && (!self.type_annotations || a.annotation() == b.annotation())
                    && match are_typed && !self.ignores_typed_values {
                        true => self.sequences(cx, &a.typed_value()?, &b.typed_value()?)?,
                        false => self.strings(a.text(), b.text()),
                    }
            }
            NodeKind::Namespace => a.text() == b.text(),
            _ => self.strings(a.text(), b.text()),
        })
    }

    fn have_like_types(&self, a: &Node, b: &Node) -> bool {
        let variety = |element: &Node| match element.annotation().variety() {
            _ if has_simple_content(element) => None,
            variety => variety.as_ref().map(std::mem::discriminant),
        };
        (self.ignores_type_variety || variety(a) == variety(b))
            && (!self.nilled_property || a.is_nilled() == b.is_nilled())
            && (!self.id_property || a.tree().is_id(a.row()) == b.tree().is_id(b.row()))
            && (!self.idrefs_property || a.has_mark(&Mark::IsIdRefs) == b.has_mark(&Mark::IsIdRefs))
    }

    fn start_tags(&self, cx: &mut Context, a: &Node, b: &Node) -> Result<bool> {
        let covers = |a, b: &Node| namespaces(a).all(|(prefix, uri)| b.resolve_prefix(prefix) == Some(uri));
        if self.type_annotations && a.annotation() != b.annotation()
            || self.in_scope_namespaces && !(covers(a, b) && covers(b, a))
            || a.attributes().count() != b.attributes().count()
        {
            return Ok(false);
        }
        let pairs = || a.attributes().zip(b.attributes());
        if pairs().all(|(a, b)| a.name() == b.name()) {
            return all(pairs(), |(a, b)| self.items(cx, &a.into(), &b.into()));
        }
        let (a, b) = (attributes_by_name(a), attributes_by_name(b));
        if a.iter().zip(&b).any(|(a, b)| a.name() != b.name()) {
            return Ok(false);
        }
        all(a.into_iter().zip(b), |(a, b)| self.items(cx, &a.into(), &b.into()))
    }

    fn contents(&self, cx: &mut Context, a: &Node, b: &Node) -> Result<bool> {
        let is_named = |name: Value| matches!(name, Value::QName(name) if Some(name.name()) == a.name());
        let (mut left, mut right) = (self.significant_children(a), self.significant_children(b));
        if self.unordered_elements.iter().any(is_named) {
            let (left, right) = (left.collect::<Result<Vec<_>>>()?, right.collect::<Result<Vec<_>>>()?);
            return Ok(left.len() == right.len() && self.in_any_order(cx, &left, &right)?);
        }
        loop {
            match (left.next().transpose()?, right.next().transpose()?) {
                (Some(a), Some(b)) if self.items(cx, &a, &b)? => {}
                (a, b) => return Ok(a.is_none() && b.is_none()),
            }
        }
    }

    /// The children that count. Text nodes that only insignificant nodes separate become one.
    fn significant_children(&self, parent: &Node) -> impl Iterator<Item = Result<Value>> {
        let is_significant = |child: &Node| match child.kind() {
            NodeKind::Comment => self.comments,
            NodeKind::ProcessingInstruction => self.processing_instructions,
            _ => true,
        };
        let is_text = |node: &Node| node.kind() == NodeKind::Text;
        let mut children = parent.children().filter(is_significant).peekable();
        std::iter::from_fn(move || {
            loop {
                let child = children.next()?;
                if !is_text(&child) {
                    return Some(Ok(child.into()));
                }
                let mut text = Cow::Borrowed(child.text());
                while let Some(more) = children.next_if(is_text) {
                    text.to_mut().push_str(more.text());
                }
                if self.ignores_blank_text && chars::trim(&text).is_empty() && !preserves_space(parent) {
                    continue;
                }
                let Cow::Owned(merged) = text else { return Some(Ok(child.into())) };
                return Some(ContentBuilder::leaf(NodeKind::Text, Name::default(), &merged).map(Value::Node));
            }
        })
    }
}

fn attributes_by_name(element: &Node) -> Vec<Node> {
    fn key(attribute: &Node) -> Option<(&str, &str)> {
        attribute.name().map(|name| (name.local, name.uri))
    }
    let mut attributes: Vec<_> = element.attributes().collect();
    attributes.sort_unstable_by(|a, b| key(a).cmp(&key(b)));
    attributes
}

fn preserves_space(element: &Node) -> bool {
    let setting = |node: Node| node.attribute(ns::XML, "space").map(|space| chars::trim(space) == "preserve");
    element.axis(Axis::AncestorOrSelf).find_map(setting).unwrap_or(false)
}
