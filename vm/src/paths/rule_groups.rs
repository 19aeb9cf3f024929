//! Finds the group of template rules that could match an item.

use std::cell::RefCell;
use std::ops::Range;

use foldhash::HashMap;
use xq4_bytecode::Operation;
use xq4_bytecode::stylesheet::RuleGroups;
use xq4_xdm::{Name, NodeKind, QName, Tree, Value};

use crate::Unit;

/// A stylesheet often alternates between a few trees, such as its source and some tables.
const FAMILIES: usize = 4;

/// A group, shifted left by one, with a low bit that says whether it is quiet.
type Entry = u32;
const UNKNOWN: Entry = 0;
const QUIET: Entry = 1;

#[derive(Default)]
pub(crate) struct GroupCache(RefCell<Option<Box<Known>>>);

#[derive(Default)]
struct Known {
    /// For recent families of trees, the latest first: the entry for each name id and each kind of node.
    by_id: [(u64, Vec<[Entry; 8]>); FAMILIES],
    by_name: HashMap<(NodeKind, QName), usize>,
    /// The serial of a tree, and rows of it that are quiet up to one that is not. Without this, each ancestor of that one
    /// would search for it again.
    lull: (u64, Range<u32>),
    last_group: usize,
}

/// The group of an item, which is less than the count of the groups at the site.
#[inline(never)]
pub(crate) fn group_at(site: u32, item: &Value, unit: &Unit) -> usize {
    let Value::Node(node) = item else { return 0 };
    let (tree, row, kind) = (node.tree(), node.row(), node.kind());
    if !matches!(kind, NodeKind::Element | NodeKind::Attribute) {
        return RuleGroups::of_kind(kind);
    }
    let Some(cache) = unit.site_cache_at(site as usize) else { return 0 };
    let known = &mut *cache.rule_groups.0.borrow_mut();
    let known = known.get_or_insert_with(Known::new);
    let entry = match &known.by_id[0] {
        (family, entries) if *family == tree.family() => known_entry(entries, tree, row),
        _ => UNKNOWN,
    };
    let entry = if entry == UNKNOWN { known.find(tree, row, site, unit) } else { entry };
    if entry & QUIET != 0 && kind == NodeKind::Element && known.is_quiet_within(tree, row, site, unit) {
        return known.last_group;
    }
    (entry >> 1) as usize
}

#[inline(always)]
fn known_entry(entries: &[[Entry; 8]], tree: &Tree, row: u32) -> Entry {
    entries.get(tree.expanded_name(row)).map_or(UNKNOWN, |by_kind| by_kind[tree.kind(row) as usize])
}

impl Known {
    #[cold]
    fn new() -> Box<Known> {
        Box::default()
    }

    #[inline(never)]
    fn is_quiet_within(&mut self, tree: &Tree, root: u32, site: u32, unit: &Unit) -> bool {
        let (mut next, end) = (root + 1, tree.end(root));
        if self.lull.0 == tree.serial() && self.lull.1.contains(&root) {
            return end <= self.lull.1.end;
        }
        while let Some(row) = (next..end).find(|&row| known_entry(&self.by_id[0].1, tree, row) & QUIET == 0) {
            if known_entry(&self.by_id[0].1, tree, row) != UNKNOWN || self.find(tree, row, site, unit) & QUIET == 0 {
                self.lull = (tree.serial(), root..row);
                return false;
            }
            next = row + 1;
        }
        true
    }

    /// It leaves the tree's family first in `by_id`.
    #[cold]
    fn find(&mut self, tree: &Tree, row: u32, site: u32, unit: &Unit) -> Entry {
        let Operation::RuleGroup(groups) = &unit.program().operations[site as usize].operation else { return UNKNOWN };
        if self.last_group == 0 {
            self.by_name = groups.names.iter().cloned().zip(RuleGroups::FIRST_NAMED..).collect();
            self.last_group = groups.count() - 1;
        }
        let at = self.by_id.iter().position(|(family, _)| *family == tree.family()).unwrap_or_else(|| {
            self.by_id[FAMILIES - 1].0 = tree.family();
            self.by_id[FAMILIES - 1].1.clear();
            FAMILIES - 1
        });
        self.by_id[..=at].rotate_right(1);
        let (known, id, kind) = (&mut self.by_id[0].1, tree.expanded_name(row), tree.kind(row));
        if known.len() <= id {
            known.resize(tree.name_count().max(id + 1), [UNKNOWN; 8]);
        }
        let entry = &mut known[id][kind as usize];
        if *entry == UNKNOWN {
            let names = [tree.name(row), Name { uri: RuleGroups::ANY_URI, ..tree.name(row) }];
            let named = names.into_iter().find_map(|name| self.by_name.get(&(kind, name.into())));
            let group = named.copied().unwrap_or(RuleGroups::of_kind(kind));
            *entry = (group as Entry) << 1 | Entry::from(groups.is_quiet.get(group) == Some(&true));
        }
        *entry
    }
}
