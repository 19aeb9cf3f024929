//! A pending update list: primitives, sorted by tree and checked against each other.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use xq4_formats::edit::{Action, Edits};
use xq4_vm::Call;
use xq4_xdm::{Error, Node, NodeKind, Result, Value, bail};

use super::put::Put;
use super::{Primitive, described};

#[derive(Default)]
pub(super) struct Pending {
    /// By the serial number of the tree.
    pub trees: BTreeMap<u64, PendingTree>,
    pub puts: Vec<Put>,
}

pub(super) struct PendingTree {
    pub root: Node,
    actions: Vec<(u32, Action)>,
}

impl Pending {
    /// Gathers the primitives among some items. It fails if they conflict.
    pub fn of(cx: &mut Call, items: &Value) -> Result<Pending> {
        let mut pending = Pending::default();
        for item in items {
            cx.tick()?;
            match Primitive::of(&item) {
                Some(Primitive::Edit(target, action)) => pending.add(target, action.clone()),
                Some(Primitive::Delete(targets)) => targets.iter().for_each(|target| match &target {
                    Value::Node(node) if node.row() > 0 => pending.add(node, Action::Delete),
                    _ => {}
                }),
                Some(Primitive::Put(put)) => pending.puts.push(Put::clone(put)),
                None => {}
            }
        }
        pending.trees.values().try_for_each(PendingTree::check_compatibility)?;
        let mut uris = HashSet::default();
        if let Some(put) = pending.puts.iter().find(|put| !uris.insert(put.uri.clone())) {
            bail!(XUDY0031, "`fn:put` is called twice for `{}`", put.uri);
        }
        Ok(pending)
    }

    fn add(&mut self, target: &Node, action: Action) {
        let new = || PendingTree { root: target.root(), actions: Vec::new() };
        self.trees.entry(target.tree().serial()).or_insert_with(new).actions.push((target.row(), action));
    }
}

impl PendingTree {
    fn check_compatibility(&self) -> Result<()> {
        let (mut done, mut bindings) = (HashSet::default(), HashMap::default());
        for (row, action) in &self.actions {
            let only_once = match action {
                Action::Rename(_) => Some(("XUDY0015", "is renamed")),
                Action::Replace(_) | Action::ReplaceAttribute(_) => Some(("XUDY0016", "is replaced")),
                Action::SetValue(_) => Some(("XUDY0017", "has its value replaced")),
                _ => None,
            };
            if let Some((code, what)) = only_once.filter(|(code, _)| !done.insert((*row, *code))) {
                return Err(Error::standard(code, format!("{} {what} twice", described(&self.root.at(*row)))));
            }
            let Some((element, names)) = action.prefixed_names(self.root.tree(), *row) else { continue };
            for name in names {
                let (prefix, uri) = (name.prefix(), name.uri());
                let earlier = *bindings.entry((element, prefix)).or_insert(uri);
                if earlier != uri {
                    bail!(XUDY0024, "the updates bind the prefix `{prefix}` to both `{earlier}` and `{uri}`");
                }
            }
        }
        Ok(())
    }

    /// It fails if the edits would leave an element with two attributes of one name.
    pub fn into_edits(self, inherits_namespaces: bool) -> Result<Edits> {
        let tree = self.root.tree();
        let owners = self.actions.iter().filter_map(|(row, action)| match action {
            Action::InsertAttributes(_) => Some(*row),
            Action::ReplaceAttribute(_) | Action::Rename(_) if tree.kind(*row) == NodeKind::Attribute => {
                tree.parent(*row)
            }
            _ => None,
        });
        let mut owners: Vec<u32> = owners.collect();
        owners.sort();
        owners.dedup();
        let edits = Edits::new(self.root, self.actions, inherits_namespaces);
        for element in owners {
            let (attributes, mut seen) = (edits.attributes(element), HashSet::default());
            if let Some(second) = attributes.iter().find(|it| !seen.insert((it.name.uri(), it.name.local()))) {
                let element = described(&edits.root().at(element));
                bail!(XUDY0021, "{element} would have two attributes named `{}`", second.name);
            }
        }
        Ok(edits)
    }
}
