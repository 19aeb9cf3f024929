//! Finds the group of template rules that could match an item.

use std::cell::RefCell;

use foldhash::HashMap;
use xq4_bytecode::stylesheet::RuleGroups;
use xq4_xdm::{Node, NodeKind, QName, Value};

/// A stylesheet often alternates between a few trees, such as its source and some tables.
const FAMILIES: usize = 4;
const UNKNOWN: u32 = 0;

#[derive(Default)]
pub(crate) struct GroupCache {
    by_name: HashMap<(NodeKind, QName), u32>,
    /// For recent families of trees, the latest first: the group of an element and of another node with each name id.
    by_id: Vec<(u64, Vec<[u32; 2]>)>,
}

#[inline]
pub(crate) fn group_of(item: &Value, groups: &RuleGroups, cache: &RefCell<Option<Box<GroupCache>>>) -> usize {
    match item {
        Value::Node(node)
            if !groups.names.is_empty() && matches!(node.kind(), NodeKind::Element | NodeKind::Attribute) =>
        {
            cache.borrow_mut().get_or_insert_default().find(node, groups) as usize
        }
        Value::Node(node) => RuleGroups::of_kind(node.kind()),
        _ => 0,
    }
}

impl GroupCache {
    #[inline]
    fn find(&mut self, node: &Node, groups: &RuleGroups) -> u32 {
        let (tree, kind) = (node.tree(), node.kind());
        if self.by_id.first().is_none_or(|(family, _)| *family != tree.family()) {
            self.switch_to(tree.family(), groups);
        }
        let (known, id) = (&mut self.by_id[0].1, tree.expanded_name(node.row()));
        if known.len() <= id {
            known.resize(tree.name_count().max(id + 1), [UNKNOWN; 2]);
        }
        let group = &mut known[id][usize::from(kind != NodeKind::Element)];
        if *group == UNKNOWN {
            let named = self.by_name.get(&(kind, tree.name(node.row()).into()));
            *group = named.copied().unwrap_or(RuleGroups::of_kind(kind) as u32);
        }
        *group
    }

    #[cold]
    fn switch_to(&mut self, family: u64, groups: &RuleGroups) {
        if self.by_name.is_empty() {
            self.by_name = groups.names.iter().cloned().zip(RuleGroups::FIRST_NAMED as u32..).collect();
        }
        let at = self.by_id.iter().position(|(known, _)| *known == family).unwrap_or_else(|| {
            self.by_id.truncate(FAMILIES - 1);
            self.by_id.push((family, Vec::new()));
            self.by_id.len() - 1
        });
        self.by_id[..=at].rotate_right(1);
    }
}
