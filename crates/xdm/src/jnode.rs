//! JNodes: positions within a tree of maps and arrays, made as they are visited.

use std::cmp::Ordering;
use std::rc::Rc;

use crate::tree::Axis;
use crate::{Value, deep, drop_nested};

/// A node in a tree of maps and arrays. Two are equal if they are the same node, and they sort in document order.
#[derive(Clone)]
pub struct JNode(Rc<Data>);

struct Data {
    parent: Option<JNode>,
    key: Value,
    value: Value,
    /// The parent's value may be a sequence of several maps and arrays. This says which of them holds this node, from
    /// 1.
    position: usize,
    /// The position of this node's entry or member within that map or array.
    ordinal: usize,
    depth: usize,
}

impl Drop for Data {
    fn drop(&mut self) {
        drop_nested(self.parent.take());
    }
}

impl JNode {
    /// The root for a map or an array. Roots of the same map or array are the same node.
    pub fn root_of(value: Value) -> JNode {
        JNode(Rc::new(Data { parent: None, key: Value::Empty, value, position: 0, ordinal: 0, depth: 0 }))
    }

    pub fn parent(&self) -> Option<&JNode> {
        self.0.parent.as_ref()
    }

    pub fn root(&self) -> &JNode {
        self.ancestors_or_self().last().unwrap_or(self)
    }

    fn ancestors_or_self(&self) -> impl Iterator<Item = &JNode> {
        std::iter::successors(Some(self), |node| node.parent())
    }

    pub fn is_ancestor_of(&self, other: &JNode) -> bool {
        self.0.depth < other.0.depth && other.ancestors_or_self().nth(other.0.depth - self.0.depth) == Some(self)
    }

    /// The key, which is empty for a root.
    pub fn key(&self) -> &Value {
        &self.0.key
    }

    pub fn value(&self) -> &Value {
        &self.0.value
    }

    pub fn position(&self) -> Option<usize> {
        self.parent().map(|_| self.0.position)
    }

    fn child(&self, position: usize, ordinal: usize, key: Value, value: &Value) -> JNode {
        let (parent, depth) = (Some(self.clone()), self.0.depth + 1);
        JNode(Rc::new(Data { parent, key, value: value.clone(), position, ordinal, depth }))
    }

    /// The maps and arrays in the value, with their positions.
    fn containers(&self) -> impl Iterator<Item = (usize, &Value)> {
        let items = if let Value::Sequence(items) = self.value() { items } else { std::slice::from_ref(self.value()) };
        (1..).zip(items).filter(|(_, item)| matches!(item, Value::Map(_) | Value::Array(_)))
    }

    pub fn children(&self) -> Vec<JNode> {
        let mut children = Vec::new();
        for (position, item) in self.containers() {
            match item {
                Value::Map(map) => {
                    children
                        .extend(map.located().map(|(at, (key, value))| self.child(position, at, key.clone(), value)));
                }
                Value::Array(array) => {
                    children.extend(
                        (1..).zip(array.iter()).map(|(at, member)| self.child(position, at, at.into(), member)),
                    );
                }
                _ => {}
            }
        }
        children
    }

    /// The children with a key, found without visiting the others.
    pub fn children_with_key(&self, key: &Value) -> impl Iterator<Item = JNode> {
        self.containers().filter_map(move |(position, item)| match item {
            Value::Map(map) => map.locate(key).map(|(at, (key, value))| self.child(position, at, key.clone(), value)),
            Value::Array(array) => {
                let at = key.as_double()? as usize;
                let member = array.get(at.checked_sub(1)?).filter(|_| crate::atomic::same_key(key, &at.into()))?;
                Some(self.child(position, at, at.into(), member))
            }
            _ => None,
        })
    }

    fn push_descendants(&self, nodes: &mut Vec<JNode>) {
        for child in self.children().into_iter().take_while(|_| crate::limits::may_go_on(4)) {
            nodes.push(child.clone());
            deep(|| child.push_descendants(nodes));
        }
    }

    /// The siblings on one side, nearest first.
    fn siblings(&self, side: Ordering) -> Vec<JNode> {
        let mut siblings = self.parent().map(JNode::children).unwrap_or_default();
        siblings.retain(|sibling| sibling.step().cmp(&self.step()) == side);
        if side.is_lt() {
            siblings.reverse();
        }
        siblings
    }

    /// The nodes on an axis, nearest first.
    pub fn axis(&self, axis: Axis) -> Vec<JNode> {
        let mut nodes = if axis.includes_self() { vec![self.clone()] } else { Vec::new() };
        let side = if axis.is_reverse() { Ordering::Less } else { Ordering::Greater };
        match axis {
            Axis::Child | Axis::AttributeOrChild => nodes = self.children(),
            Axis::Descendant | Axis::DescendantOrSelf => self.push_descendants(&mut nodes),
            Axis::Parent => nodes.extend(self.parent().cloned()),
            Axis::Ancestor | Axis::AncestorOrSelf => nodes.extend(self.ancestors_or_self().skip(1).cloned()),
            Axis::FollowingSibling
            | Axis::FollowingSiblingOrSelf
            | Axis::PrecedingSibling
            | Axis::PrecedingSiblingOrSelf => {
                nodes.extend(self.siblings(side));
            }
            Axis::Following | Axis::FollowingOrSelf | Axis::Preceding | Axis::PrecedingOrSelf => {
                for sibling in self.ancestors_or_self().flat_map(|node| node.siblings(side)) {
                    let start = nodes.len();
                    nodes.push(sibling.clone());
                    sibling.push_descendants(&mut nodes);
                    if side.is_lt() {
                        nodes[start..].reverse();
                    }
                }
            }
            Axis::Itself | Axis::Attribute | Axis::DescendantAttribute | Axis::Namespace => {}
        }
        nodes
    }

    /// A key that orders this node among its siblings or, for a root, among all roots.
    fn step(&self) -> (usize, usize, usize) {
        match (self.parent(), self.value()) {
            (None, Value::Map(map)) => (map.identity(), 0, 0),
            (None, Value::Array(array)) => {
                let (members, start, len) = array.identity();
                (members, start as usize, len as usize)
            }
            _ => (self.0.position, self.0.ordinal, 0),
        }
    }

    /// Letters and digits that identify the node within its tree.
    pub fn identifier(&self) -> String {
        self.ancestors_or_self().map(|node| format!("p{}n{}", node.0.position, node.0.ordinal)).collect()
    }
}

impl Ord for JNode {
    fn cmp(&self, other: &Self) -> Ordering {
        let depth = self.0.depth.min(other.0.depth);
        let a = self.ancestors_or_self().skip(self.0.depth - depth);
        let b = other.ancestors_or_self().skip(other.0.depth - depth);
        // The difference nearest the root decides.
        let diverging = a.zip(b).take_while(|(a, b)| !Rc::ptr_eq(&a.0, &b.0));
        diverging.fold(self.0.depth.cmp(&other.0.depth), |below, (a, b)| a.step().cmp(&b.step()).then(below))
    }
}

impl PartialOrd for JNode {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for JNode {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for JNode {}
