//! Taking a step from one node.

use smallvec::SmallVec;
use xq4_bytecode::{NodeTest, SearchPath};
use xq4_xdm::atomic::same_key;
use xq4_xdm::tree::{Axis, Cursor, Search, TagRange};
use xq4_xdm::types::{ItemType, Occurrence, SequenceType};
use xq4_xdm::{AtomicType, Node, NodeKind, Result, Value, bail, gnode};

use crate::operations::containers;
use crate::run::unit::SiteCache;
use crate::{Context, Unit};

/// Starts a step to children or attributes whose test is already resolved for the tree, or else gives `None`. The inner
/// option is the row of the first node, if there is one, and the cursor for the others.
#[inline(always)]
fn start_inside(origin: &Node, axis: Axis, test: u16, unit: &Unit) -> Option<Option<(u32, Cursor)>> {
    let (Axis::Child | Axis::Attribute) = axis else { return None };
    Some(match unit.known_tags(test, origin.tree()) {
        Some((tags, history)) => Cursor::start_inside(origin, axis == Axis::Attribute, &tags, history),
        None => unit.steps(test, origin.tree())?.start(origin),
    })
}

/// Writes the first node of a common kind of step to `to`. On false, the caller goes on to [`first_of_any`].
#[inline(never)]
pub(crate) fn first_inside(to: &mut Value, origin: &Value, axis: Axis, test: u16, unit: &Unit) -> bool {
    let Value::Node(origin) = origin else { return false };
    if let Axis::Itself | Axis::Parent = axis {
        return first_around(to, origin, axis, test, unit);
    }
    let Some(start) = start_inside(origin, axis, test, unit) else { return false };
    match start {
        Some((row, _)) => to.assign_row(origin, row),
        None => to.put(|| Value::Empty),
    }
    true
}

#[inline(never)]
fn first_around(to: &mut Value, origin: &Node, axis: Axis, test: u16, unit: &Unit) -> bool {
    let Some((tags, _)) = unit.known_tags(test, origin.tree()) else { return false };
    let found = match axis {
        Axis::Parent => origin.parent().filter(|parent| tags.all.matches(parent)),
        _ => tags.all.matches(origin).then(|| origin.clone()),
    };
    to.put(|| found.map_or(Value::Empty, Value::Node));
    true
}

#[inline(never)]
pub(crate) fn first_of_any(origin: &Value, axis: Axis, test: u16, unit: &Unit) -> Result<Value> {
    let Some((mut node, mut cursor)) = cursor(origin, axis, test, unit) else {
        return Ok(step(origin, axis, test, unit)?.item(0));
    };
    Ok(if cursor.advance(&mut node) { node.into() } else { Value::Empty })
}

/// The origin, and a cursor from there, if one can take the step.
#[inline]
pub(crate) fn cursor(origin: &Value, axis: Axis, test: u16, unit: &Unit) -> Option<(Node, Cursor)> {
    let Value::Node(origin) = origin else { return None };
    Some((origin.clone(), Cursor::new(origin, axis, unit.tags(test, axis, origin.tree())?)))
}

fn tags_of(steps: &[NodeTest], origin: &Node) -> Option<SmallVec<[TagRange; 16]>> {
    steps.iter().map(|step| step.tags(origin.tree())).collect()
}

/// Whether a value is one node that passes a test.
#[inline]
pub(crate) fn passes(value: &Value, test: u16, unit: &Unit) -> bool {
    match value {
        Value::Node(node) if let Some(tags) = unit.tags(test, Axis::Itself, node.tree()) => tags.matches(node),
        _ => value.is_gnode() && unit.program().node_tests[usize::from(test)].matches(value),
    }
}

#[inline(never)]
pub(crate) fn count(origin: &Value, axis: Axis, test: u16, unit: &Unit) -> Result<usize> {
    Ok(match origin {
        Value::Node(node)
            if axis == Axis::Child
                && let Some((tags, history)) = unit.known_tags(test, node.tree())
                && let Some(rows) = Cursor::indexed_children(node, &tags, history) =>
        {
            rows.len()
        }
        Value::Node(node) if let Some(tags) = unit.tags(test, axis, node.tree()) => {
            unit.child_list(test).count(node, axis, tags)
        }
        Value::Node(node) if let Some(mut steps) = unit.steps(test, node.tree()) => {
            steps.start(node).map_or(0, |(_, rest)| 1 + rest.count(node.tree()))
        }
        _ => step(origin, axis, test, unit)?.len(),
    })
}

/// Appends the nodes of a step, nearest first.
#[inline(always)]
pub(crate) fn append(
    all: &mut Value,
    origin: &Value,
    axis: Axis,
    test: u16,
    unit: &Unit,
    cx: &mut Context,
) -> Result<()> {
    let push = |all: &mut Value, node: &Node| {
        if all.is_empty() {
            all.put(|| Value::Node(node.clone()));
        } else if !all.try_push(|| Value::Node(node.clone())) {
            return all.append(Value::Node(node.clone()));
        }
        Ok(())
    };
    let (mut node, mut cursor) = match origin {
        Value::Node(origin) if let Some(start) = start_inside(origin, axis, test, unit) => {
            let Some((row, cursor)) = start else { return Ok(()) };
            let node = origin.at(row);
            push(all, &node)?;
            (node, cursor)
        }
        _ if let Some(start) = cursor(origin, axis, test, unit) => start,
        _ => return all.append(step(origin, axis, test, unit)?),
    };
    if let Some(rows) = cursor.listed(node.tree()) {
        cx.spend(rows.len())?;
        return all.append_items(rows.iter().map(|&row| Value::Node(node.at(row))));
    }
    while cursor.advance(&mut node) {
        cx.tick()?;
        push(all, &node)?;
    }
    Ok(())
}

/// `origin/child::test[predicate]`, or `[last()]` if there is none.
#[inline]
pub(crate) fn select_child(origin: &Value, test: u16, predicate: Option<&Value>, unit: &Unit) -> Result<Value> {
    /// Up to this position, counting along the children is as quick as making a list of them.
    const NEAR: usize = 16;
    let index = predicate.map(|position| usize::try_from(position.as_integer()?.checked_sub(1)?).ok());
    if let (Value::Node(node), None | Some(Some(_))) = (origin, index)
        && unit.tags(test, Axis::Child, node.tree()).is_some()
        && let Some((tags, history)) = unit.known_tags(test, node.tree())
    {
        let index = index.flatten();
        let row = if index.is_none_or(|index| index > NEAR)
            && let Some(rows) = unit.child_list(test).of(node, tags.all)
        {
            index.map_or(rows.last(), |index| rows.get(index)).copied()
        } else {
            Cursor::nth_child(node, index, &tags, history)
        };
        return Ok(row.map_or(Value::Empty, |row| Value::Node(node.at(row))));
    }
    let children = step(origin, Axis::Child, test, unit)?;
    predicate.map_or_else(|| Ok(children.item(children.len().wrapping_sub(1))), |at| containers::select(&children, at))
}

/// Any step from at most one origin, nearest node first.
#[inline(never)]
pub(crate) fn step(origin: &Value, axis: Axis, test: u16, unit: &Unit) -> Result<Value> {
    step_by(origin, axis, &unit.program().node_tests[usize::from(test)])
}

fn step_by(origin: &Value, axis: Axis, test: &NodeTest) -> Result<Value> {
    if origin.is_empty() {
        return Ok(Value::Empty);
    }
    let first_axis = if matches!(test, NodeTest::Path(_)) { Axis::Child } else { axis };
    Ok(match (step_origin(origin, first_axis)?, axis, test) {
        (Value::Node(node), _, NodeTest::Path(steps))
            if node.kind() != NodeKind::Namespace
                && let Some(tags) = tags_of(steps, &node) =>
        {
            let mut nodes = Vec::new();
            node.tree().walk_path(node.row(), &tags, &mut |row| nodes.push(Value::Node(node.at(row))));
            nodes.into_iter().collect()
        }
        (origin, _, NodeTest::Path(steps)) => {
            let axis_of = |index| if index + 1 == steps.len() { axis } else { Axis::Child };
            let take = |nodes: Value, (index, test)| nodes.flat_map(|node| step_by(&node, axis_of(index), test));
            steps.iter().enumerate().try_fold(origin, take)?
        }
        (Value::JNode(node), Axis::Child, NodeTest::Name { key: Some(key), .. }) => {
            node.children_with_key(&Value::from(&**key)).collect()
        }
        (Value::Node(node), _, &NodeTest::Name { kind, ref name, .. })
            if kind != NodeKind::Namespace && axis != Axis::Namespace =>
        {
            let (mut cursor, mut node, mut nodes) =
                (Cursor::new(&node, axis, TagRange::of_kind(kind)), node, Vec::new());
            while cursor.advance(&mut node) {
                nodes.extend(name.matches(node.name().unwrap_or_default()).then(|| Value::Node(node.clone())));
            }
            nodes.into()
        }
        (Value::Node(node), ..) => node.axis(axis).map(Value::Node).filter(|node| test.matches(node)).collect(),
        (origin, ..) => gnode::axis(&origin, axis).into_iter().filter(|node| test.matches(node)).collect(),
    })
}

/// The nodes on the path. It may leave out those whose attribute does not equal `value`.
pub(crate) fn search(origin: &Value, path: &SearchPath, value: &Value, cache: Option<&SiteCache>) -> Result<Value> {
    let text = match value {
        Value::String(AtomicType::String | AtomicType::UntypedAtomic, text) => Some(text.as_str()),
        Value::Node(node) if node.is_untyped() => Some(node.text()),
        _ => None,
    };
    if let (Value::Node(node), Some(cache), NodeTest::Path(steps)) = (origin, cache, &path.steps) {
        let (tree, is_descendant) = (node.tree(), path.axis == Axis::Descendant);
        let known = cache.search.take().filter(|known| known.0 == tree.serial()).or_else(|| {
            let (steps, attribute) = (tags_of(steps, node)?.into_iter().collect(), path.attribute.tags(tree)?);
            Some(Box::new((tree.serial(), Search { is_descendant, steps, attribute })))
        });
        if let Some(known) = known {
            let mut found = SmallVec::<[u32; 8]>::new();
            known.1.run(node, text, &mut |row| found.push(row));
            cache.search.set(Some(known));
            return Ok(match found[..] {
                [] => Value::Empty,
                [row] => Value::Node(node.at(row)),
                _ => found.iter().map(|&row| Value::Node(node.at(row))).collect(),
            });
        }
    }
    match &path.steps {
        NodeTest::Path(steps) if let [step] = &steps[..] => step_by(origin, path.axis, step),
        steps => step_by(origin, path.axis, steps),
    }
}

fn step_origin(item: &Value, axis: Axis) -> Result<Value> {
    match gnode::origin(item)? {
        Value::JNode(_) if axis.principal_kind() != NodeKind::Element => {
            bail!(XPTY0004, "a JSON node has no attributes or namespaces")
        }
        origin => Ok(origin),
    }
}

/// `origin/axis::{keys}`, nearest node first.
pub(crate) fn dynamic_step(origin: &Value, axis: Axis, keys: &Value) -> Result<Value> {
    let (origin, mut keys) = (step_origin(origin, axis)?, keys.atomize()?);
    match &origin {
        Value::JNode(node) if axis == Axis::Child => {
            return gnode::sort(keys.flat_map(|key| Ok(node.children_with_key(&key).collect()))?);
        }
        Value::Node(_) => {
            let names = [AtomicType::String, AtomicType::QName].map(ItemType::Atomic);
            keys = SequenceType::new(ItemType::Choice(names.into()), Occurrence::ANY).coerce(keys)?;
        }
        _ => {}
    }
    let keys = keys.items()?;
    let is_selected = |node: &Value| {
        keys.iter().any(|key| match (node, key) {
            (Value::JNode(node), _) => same_key(node.key(), key),
            (Value::Node(node), _) if node.kind() != axis.principal_kind() => false,
            (Value::Node(node), Value::QName(name)) => node.name() == Some(name.name()),
            (Value::Node(node), _) => node.name().is_some_and(|name| Some(name.local) == key.as_str()),
            _ => false,
        })
    };
    Ok(gnode::axis(&origin, axis).into_iter().filter(is_selected).collect())
}
