//! The documents that a stylesheet reads, and the whitespace that it strips from them.

use std::cell::RefCell;
use std::sync::Arc;

use foldhash::HashMap;
use xq4_bytecode::stylesheet::SpaceRules;
use xq4_vm::{Call, Unit, native};
use xq4_xdm::tree::Mark;
use xq4_xdm::types::{SchemaType, Variety};
use xq4_xdm::{Node, NodeKind, Result, Str, Value, bail, chars, gnode, ns, uri};

use crate::io::source::{Source, is_available};
use crate::io::xml::doc;

pub const FUNCTIONS: crate::Family = &[DOCUMENT, STREAM_AVAILABLE, UNPARSED_ENTITY_URI, UNPARSED_ENTITY_PUBLIC_ID];

/// The address of the rules, and the identity of the node.
type RulesAndNode = (usize, (u64, u64));

/// The stripped form of each node.
#[derive(Default)]
struct Stripped(RefCell<HashMap<RulesAndNode, Value>>);

/// A node in a tree that has lost the whitespace that the rules strip, and its types if the program wants none or was
/// compiled for none. It is the same node each time in a run.
pub fn stripped(unit: &Unit, item: Value, rules: Option<&SpaceRules>) -> Result<Value> {
    let (Value::Node(node), program) = (&item, unit.program()) else { return Ok(item) };
    let strips_types = node.tree().is_typed()
        && (!program.may_meet_typed_nodes || program.stylesheet.as_ref().is_some_and(|own| own.strips_types));
    if rules.is_none() && !strips_types {
        return Ok(item);
    }
    let address = rules.map_or(0, |rules| Arc::as_ptr(rules).addr());
    let (known, id, rules) = (unit.state::<Stripped>(), (address, node.order_key()), rules.map_or(&[][..], |it| it));
    if let Some(stripped) = known.0.borrow().get(&id) {
        return Ok(stripped.clone());
    }
    let (tree, mut by_name) = (node.tree(), vec![None; node.tree().name_count()]);
    let has_xml_space =
        tree.tags_where(NodeKind::Attribute, |name| name.is(ns::XML, "space")) != Some(xq4_xdm::tree::TagRange::NONE);
    let mut is_stripped = |row: u32| {
        let is_blank =
            tree.kind(row) == NodeKind::Text && tree.text(row).bytes().all(|byte| chars::is_space(byte.into()));
        let Some(parent) = tree.parent(row).filter(|&parent| is_blank && tree.kind(parent) == NodeKind::Element) else {
            return false;
        };
        let strips =
            || rules.iter().find(|(test, _)| test.matches(tree.name(parent))).is_some_and(|(_, strips)| *strips);
        let is_preserved = || {
            let mut ancestors = node.at(parent).axis(xq4_xdm::tree::Axis::AncestorOrSelf);
            ancestors.find_map(|element| Some(chars::trim(element.attribute(ns::XML, "space")?) == "preserve"))
                == Some(true)
        };
        let is_a_value = |(ty, _): (&SchemaType, _)| ty.is_simple() || matches!(ty.variety(), Some(Variety::Simple(_)));
        *by_name[tree.expanded_name(parent)].get_or_insert_with(strips)
            && !(has_xml_space && is_preserved())
            && (strips_types || !tree.type_at(parent).is_some_and(is_a_value))
    };
    let stripped = if strips_types || (0..tree.end(0)).any(&mut is_stripped) {
        node.pruned(!strips_types, is_stripped)?.into()
    } else {
        item.clone()
    };
    known.0.borrow_mut().insert(id, Value::clone(&stripped));
    Ok(stripped)
}

/// A document that has just been read, as the caller is to see it.
pub fn as_read(cx: &mut Call, uri: &str, document: Value) -> Result<Value> {
    super::results::note_read(cx, uri)?;
    stripped(cx.unit, document, cx.statics().space_rules.as_ref())
}

#[native(
    "fn:document($uri-sequence as item()*, $options as (map(*) | node())? := ()) as node()*",
    reads,
    stable,
    may_validate
)]
fn document(cx: &mut Call, references: &Value, options: &Value) -> Result<Value> {
    let mut documents = Value::Empty;
    let mut reading = if let Value::Map(map) = options { Some(map.clone()) } else { None };
    let stated_base = reading.as_mut().and_then(|map| map.remove(&Value::from("base-uri")));
    for item in references {
        let base = match (options, &item) {
            _ if let Some(base) = stated_base.as_ref().and_then(Value::as_str) => {
                Some(uri::resolve(cx.base_uri(), base))
            }
            (Value::Node(node), _) | (_, Value::Node(node)) => node.base_uri(),
            _ => cx.statics().base_uri.clone(),
        };
        for reference in item.atomize()? {
            let Some(reference) = reference.as_str().map(chars::trim) else {
                bail!(XPTY0004, "{} is not a URI", reference.describe())
            };
            let (reference, fragment) =
                reference.split_once('#').map_or((reference, None), |(uri, fragment)| (uri, Some(fragment)));
            if base.is_none() && !uri::is_absolute(reference) {
                bail!(XTDE1162, "`{reference}` is relative, and there is no base URI");
            }
            let uri = uri::resolve(base.as_deref().unwrap_or_default(), reference);
            let document = doc(cx, Some(&uri), reading.as_ref()).map_err(|error| {
                if reference.contains('\\') && error.is("FODC0002") { error.recode("FODC0005") } else { error }
            });
            documents.append(match (document?, fragment) {
                (_, Some(id)) if !chars::is_ncname(id) => bail!(XTDE1160, "the fragment `{id}` is not an ID"),
                (Some(Value::Node(root)), Some(id)) => root.tree().element_with_id(id).map(|row| root.at(row)).into(),
                (document, _) => document.into(),
            })?;
        }
    }
    gnode::sort(documents)
}

#[native("fn:stream-available($uri as xs:string?) as xs:boolean", reads, stable)]
fn stream_available(cx: &mut Call, uri: Option<&str>) -> Result<bool> {
    match doc(cx, uri, None) {
        // A document that goes wrong after its first start tag could still have been streamed that far.
        Err(error) if error.input_location.is_some() => {
            let bytes = Source::of_document(cx, uri.unwrap_or_default(), "FODC0005")?.bytes()?;
            Ok(reaches_an_element(&String::from_utf8_lossy(&bytes)))
        }
        document => Ok(uri.is_some() && is_available(document)?),
    }
}

fn reaches_an_element(text: &str) -> bool {
    let is_start_tag = |markup: &str| markup.starts_with(char::is_alphabetic) && markup.contains('>');
    text.trim_start_matches(['\u{FEFF}', ' ', '\t', '\r', '\n']).starts_with('<') && text.split('<').any(is_start_tag)
}

/// One part of the declaration of an unparsed entity, or the empty string.
fn entity_part(name: &str, node: &Node, part: usize, code: &str) -> Result<Str> {
    if node.root().kind() != NodeKind::Document {
        return Err(xq4_xdm::Error::standard(code, "entities need a tree whose root is a document node"));
    }
    let mut entities =
        node.tree().marks(0).filter_map(|mark| if let Mark::UnparsedEntity(parts) = mark { Some(parts) } else { None });
    Ok(entities.find(|parts| parts[0] == name).map_or(Str::EMPTY, |parts| parts[part].as_str().into()))
}

#[native("fn:unparsed-entity-uri($entity-name as xs:string, $doc as node() := .) as xs:anyURI")]
fn unparsed_entity_uri(name: &str, node: &Node) -> Result<Value> {
    entity_part(name, node, 1, "XTDE1370").map(Value::uri)
}

#[native("fn:unparsed-entity-public-id($entity-name as xs:string, $doc as node() := .) as xs:string")]
fn unparsed_entity_public_id(name: &str, node: &Node) -> Result<Str> {
    entity_part(name, node, 2, "XTDE1380")
}
