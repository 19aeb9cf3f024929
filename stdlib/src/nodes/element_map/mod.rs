//! Converting elements to maps and back.

mod from_map;
mod plan;
mod schema_layout;
mod survey;
mod to_map;

use std::rc::Rc;

use xq4_vm::{Call, native};
use xq4_xdm::{Map, Node, NodeKind, Result, Str, Value};

use self::plan::Plan;
use crate::options::Options;

pub const FUNCTIONS: crate::Family = &[ELEMENT_TO_MAP, ELEMENT_TO_MAP_PLAN, MAP_TO_ELEMENT];

pub const ELEMENT_RECORD: &str = "declare record fn:element-conversion-plan-record(
    layout as enum('empty', 'empty-plus', 'simple', 'simple-plus', 'list', 'list-plus', 'record', 'sequence', 'mixed',
        'xml', 'error', 'deep-skip'),
    child as xs:string? := (),
    type as enum('integer', 'decimal', 'double', 'boolean', 'string')? := ())";

pub const ATTRIBUTE_RECORD: &str = "declare record fn:attribute-conversion-plan-record(
    type as enum('integer', 'decimal', 'double', 'boolean', 'string', 'skip'))";

#[derive(Clone, Copy, PartialEq)]
enum NameFormat {
    Default,
    Expanded,
    Lexical,
    Local,
}

/// The options, which are the same in both directions.
struct Settings {
    plan: Rc<Plan>,
    marker: Str,
    content_key: Str,
    names: NameFormat,
}

/// The plan that a run read last, with its map, since one plan often serves many calls.
#[derive(Default)]
struct LastPlan(Map, Rc<Plan>);

impl Settings {
    fn new(cx: &mut Call, options: Option<&Map>) -> Result<Settings> {
        let options = Options::new(options, &["plan", "attribute-marker", "content-key", "name-format"])?;
        let format = options.get(cx, "name-format", "enum('default', 'eqname', 'lexical', 'local')")?;
        let plan = match (options.map(cx, "plan", "map(*)")?, cx.state()) {
            (None, _) => Rc::default(),
            (Some(map), LastPlan(known, plan)) if known.identity() == map.identity() => plan.clone(),
            (Some(map), last) => {
                *last = LastPlan(map.clone(), Rc::new(Plan::read(&map)?));
                last.1.clone()
            }
        };
        Ok(Settings {
            plan,
            marker: options.string(cx, "attribute-marker")?.unwrap_or_else(|| "@".into()),
            content_key: options.string(cx, "content-key")?.unwrap_or_else(|| "#content".into()),
            names: match format.as_ref().and_then(Value::as_str) {
                Some("eqname") => NameFormat::Expanded,
                Some("lexical") => NameFormat::Lexical,
                Some("local") => NameFormat::Local,
                _ => NameFormat::Default,
            },
        })
    }
}

fn child_elements(parent: &Node) -> impl Iterator<Item = Node> + use<> {
    parent.children().filter(|child| child.kind() == NodeKind::Element)
}

/// The attributes that take part, which are those outside the `xsi` namespace.
fn attributes(element: &Node) -> impl Iterator<Item = Node> + use<> {
    element.attributes().filter(|attribute| attribute.name().is_none_or(|name| name.uri != xq4_xdm::ns::XSI))
}

fn is_visible_text(node: &Node) -> bool {
    node.kind() == NodeKind::Text && !xq4_xdm::chars::trim(node.text()).is_empty()
}

#[native(
    "fn:element-to-map($element as (document-node(*) | element())?, \
     $options as map(*)? := {}) as map(xs:string, item()?)?"
)]
fn element_to_map(cx: &mut Call, node: Option<&Node>, options: Option<&Map>) -> Result<Value> {
    let settings = Settings::new(cx, options)?;
    let element = match node {
        Some(document) if document.kind() == NodeKind::Document => child_elements(document).next(),
        element => element.cloned(),
    };
    element.map_or(Ok(Value::Empty), |element| settings.single_entry(cx, &element, None).map(Value::from))
}

#[native(
    "fn:element-to-map-plan($input as (document-node() | element())*) \
     as map( xs:string, ( fn:element-conversion-plan-record | fn:attribute-conversion-plan-record ) )"
)]
fn element_to_map_plan(cx: &mut Call, input: &Value) -> Result<Map> {
    survey::plan(cx, input)
}

#[native("fn:map-to-element($map as map(*)?, $options as map(*)? := {}) as element()?", fresh)]
fn map_to_element(cx: &mut Call, map: Option<&Map>, options: Option<&Map>) -> Result<Option<Node>> {
    let settings = Settings::new(cx, options)?;
    map.map(|map| from_map::convert(cx, &settings, map)).transpose()
}
