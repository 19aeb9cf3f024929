//! Finds the group of template rules that could match an item.

use std::cell::RefCell;

use foldhash::HashMap;
use xq4_bytecode::Operation;
use xq4_bytecode::stylesheet::RuleGroups;
use xq4_xdm::{Node, NodeKind, QName, Value};

use crate::Unit;

/// A stylesheet often alternates between a few trees, such as its source and some tables.
const FAMILIES: usize = 4;
const UNKNOWN: u32 = 0;

#[derive(Default)]
pub(crate) struct GroupCache(RefCell<Option<Box<Known>>>);

#[derive(Default)]
struct Known {
    /// For recent families of trees, the latest first: the group of an element and of an attribute with each name id.
    by_id: [(u64, Vec<[u32; 2]>); FAMILIES],
    by_name: HashMap<(NodeKind, QName), u32>,
}

/// The group of an item, which is less than the count of the groups at the site.
#[inline(never)]
pub(crate) fn group_at(site: u32, item: &Value, unit: &Unit) -> usize {
    let Value::Node(node) = item else { return 0 };
    let (tree, kind) = (node.tree(), node.kind());
    if !matches!(kind, NodeKind::Element | NodeKind::Attribute) {
        return RuleGroups::of_kind(kind);
    }
    let Some(cache) = unit.site_cache_at(site as usize) else { return 0 };
    let known = &mut *cache.rule_groups.0.borrow_mut();
    if let Some(Known { by_id: [(family, groups), ..], .. }) = known.as_deref()
        && *family == tree.family()
        && let Some(groups) = groups.get(tree.expanded_name(node.row()))
        && let group @ 1.. = groups[usize::from(kind != NodeKind::Element)]
    {
        return group as usize;
    }
    match &unit.program().operations[site as usize].operation {
        Operation::RuleGroup(groups) => known.get_or_insert_default().find(node, groups) as usize,
        _ => 0,
    }
}

impl Known {
    #[cold]
    fn find(&mut self, node: &Node, groups: &RuleGroups) -> u32 {
        let (tree, kind) = (node.tree(), node.kind());
        if self.by_name.is_empty() {
            self.by_name = groups.names.iter().cloned().zip(RuleGroups::FIRST_NAMED as u32..).collect();
        }
        let at = self.by_id.iter().position(|(family, _)| *family == tree.family()).unwrap_or_else(|| {
            self.by_id[FAMILIES - 1] = (tree.family(), Vec::new());
            FAMILIES - 1
        });
        self.by_id[..=at].rotate_right(1);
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
}
