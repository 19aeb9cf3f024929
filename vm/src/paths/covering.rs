//! Drops the origins of a step that add nothing to its result. Without that, `//e/following::e` is quadratic.

use foldhash::HashMap;
use xq4_xdm::tree::Axis;
use xq4_xdm::{Node, NodeKind, Value};

/// With fewer origins, there is little to gain.
const MANY: usize = 8;

/// Keeps only the origins that matter, in their order. On `following-sibling`, for example, that is the first origin
/// under each parent, since it reaches all that its later siblings do.
pub(crate) fn origins(origins: Value, axis: Axis) -> Value {
    let Value::Sequence(items) = &origins else { return origins };
    if items.len() < MANY {
        return origins;
    }
    let mut best = HashMap::default();
    for (at, item) in items.iter().enumerate() {
        let Some((group, reach)) = (if let Value::Node(node) = item { reach(node, axis) } else { None }) else {
            return origins;
        };
        let known = best.entry(group).or_insert((reach, at));
        *known = (reach, at).max(*known);
    }
    let mut kept: Vec<usize> = best.into_values().map(|(_, at)| at).collect();
    kept.sort_unstable();
    kept.into_iter().map(|at| items[at].clone()).collect()
}

/// A group, which is a tree or a parent, and a rank within it. From a node, the axis reaches all that it reaches from
/// the nodes of lower rank in the same group.
fn reach(node: &Node, axis: Axis) -> Option<((u64, Option<u32>), u32)> {
    let (tree, row) = (node.tree(), node.row());
    let parent = tree.parent(row).filter(|_| node.kind() != NodeKind::Attribute);
    let (parent, rank) = match axis {
        _ if node.kind() == NodeKind::Namespace => return None,
        Axis::FollowingSibling => (parent, !row),
        Axis::PrecedingSibling => (parent, row),
        Axis::Following => (None, !tree.end(row)),
        Axis::Preceding => (None, row),
        _ => return None,
    };
    Some(((tree.serial(), parent), rank))
}
