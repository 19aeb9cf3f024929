//! The indexes of `xsl:key`, each of which is built the first time that a tree is searched by it.
//!
//! A key comes as an array: its number, a function from a root to an array of a node and its keys for each match, whether it
//! is composite, and its collation.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use xq4_vm::{Call, mismatched_body, native};
use xq4_xdm::atomic::Comparer;
use xq4_xdm::{Collation, Map, Node, NodeKind, Result, Value, bail, gnode};

use super::grouping::Groups;
use super::members;
use crate::text::collation;

pub const FUNCTIONS: crate::Family = &[KEY, MAP_FOR_KEY];

/// An index keeps its tree alive, so those of temporary trees are dropped once there are this many.
const MAX_INDEXES: usize = 1024;

struct Index {
    groups: Groups,
    collation: Collation,
    is_composite: bool,
}

/// The numbers of the two.
type KeyAndTree = (i64, u64);

/// An index is `None` while it is being built.
#[derive(Default)]
struct Indexes(RefCell<HashMap<KeyAndTree, Option<Rc<Index>>>>);

/// As in a map, a time without a timezone equals none that has one. So it is given one that is far from any other.
fn comparer<'c>(cx: &Call, collation: &'c Collation) -> Comparer<'c> {
    Comparer { timezone: i16::MAX, ..cx.comparer(collation) }
}

fn index(cx: &mut Call, key: &Value, top: &Node) -> Result<Rc<Index>> {
    let [Value::Integer(number), entries, Value::Boolean(is_composite), uri] = members(key) else {
        return Err(mismatched_body());
    };
    let (indexes, id) = (cx.unit.state::<Indexes>(), (*number, top.tree().serial()));
    match indexes.0.borrow().get(&id) {
        Some(Some(index)) => return Ok(index.clone()),
        Some(None) => bail!(XTDE0640, "a key depends on itself"),
        None if top.root().kind() != NodeKind::Document => {
            bail!(XTDE1270, "a key needs a tree whose root is a document node")
        }
        None => {}
    }
    if indexes.0.borrow().len() >= MAX_INDEXES {
        indexes.0.borrow_mut().retain(|_, index| index.is_none());
    }
    indexes.0.borrow_mut().insert(id, None);
    let entries = cx.call(entries, [top.root().into()]);
    indexes.0.borrow_mut().remove(&id);
    let (collation, mut groups) = (uri.as_str().and_then(collation::named).unwrap_or_default(), Groups::default());
    for entry in entries? {
        let Some(node @ Value::Node(own)) = members(&entry).first() else { continue };
        // A node that two declarations match comes twice in a row, under the same position.
        groups.add((own.order_key().1 as usize, node), &entry, *is_composite, &comparer(cx, &collation))?;
    }
    let index = Rc::new(Index { groups, collation, is_composite: *is_composite });
    indexes.0.borrow_mut().insert(id, Some(index.clone()));
    Ok(index)
}

/// Those of some nodes in document order that are `top` or lie within it.
fn within(nodes: Value, top: &Node) -> Result<Value> {
    if top.parent().is_none() {
        return Ok(nodes);
    }
    let items = nodes.items()?;
    let before = |row: u32| items.partition_point(|item| matches!(item, Value::Node(node) if node.row() < row));
    Ok(nodes.slice(before(top.row())..before(top.tree().end(top.row()))))
}

#[native("local:key($key as item()*, $values as xs:anyAtomicType*, $top as node()) as node()*", calls(key))]
fn key(cx: &mut Call, key: &Value, values: &Value, top: &Node) -> Result<Value> {
    let index = index(cx, key, top)?;
    let comparer = comparer(cx, &index.collation);
    let find = |value: &Value| match value {
        // Only since version 4.0 does NaN find itself.
        Value::Double(number) if number.is_nan() && comparer.promotes_decimals => Value::Empty,
        _ => index.groups.get(value, &comparer),
    };
    within(
        if index.is_composite || values.len() == 1 {
            find(values)
        } else {
            gnode::sort(values.flat_map(|value| Ok(find(&value)))?)?
        },
        top,
    )
}

#[native("local:map-for-key($key as item()*, $top as node()) as map(*)", calls(key))]
fn map_for_key(cx: &mut Call, key: &Value, top: &Node) -> Result<Map> {
    let (index, mut map) = (index(cx, key, top)?, Map::new());
    if index.is_composite || !index.collation.is_codepoint() {
        bail!(XTDE1262, "only a key that is not composite, and that compares code points, can be a map");
    }
    for (key, nodes) in index.groups.iter() {
        if let Some(nodes) = Some(within(nodes.clone(), top)?).filter(|nodes| !nodes.is_empty()) {
            map.insert(key.clone(), nodes);
        }
    }
    Ok(map)
}
