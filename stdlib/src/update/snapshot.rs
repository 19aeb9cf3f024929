//! Where pending updates end up: applied to copies, or handed to the host at the end of the query.

use std::cell::OnceCell;

use xq4_bytecode::Declaration;
use xq4_formats::edit::Edits;
use xq4_vm::{Call, native};
use xq4_xdm::tree::{ContentBuilder, CopyMode};
use xq4_xdm::types::{Start, Validation};
use xq4_xdm::{Node, NodeKind, Result, Value, bail};

use super::pending::{Pending, PendingTree};
use super::{Stored, described, separate};

pub const FUNCTIONS: crate::Family = &[COPY, MODIFY, CHECK_UPDATES, END_SNAPSHOT];

/// What an updating query leaves in the state of its run.
#[derive(Default)]
pub struct Snapshot {
    pub trees: Vec<Updated>,
    pub files: Vec<Stored>,
}

/// Whether a program that calls this native is an updating query.
pub fn ends_snapshot(native: &Declaration) -> bool {
    native.name == END_SNAPSHOT.declaration.name
}

/// A tree whose updates have passed every check. Saving it to its file needs only the edits, so the new tree is made
/// when it is first asked for.
pub struct Updated {
    pub edits: Edits,
    root: OnceCell<Node>,
}

impl Updated {
    /// `revalidation` is the keyword of the revalidation mode.
    fn new(cx: &mut Call, pending: PendingTree, revalidation: &str) -> Result<Updated> {
        let edits = pending.into_edits(cx.statics().copy_mode.inherit_namespaces)?;
        let root = revalidated(cx, &edits, revalidation)?.map_or_else(OnceCell::new, OnceCell::from);
        Ok(Updated { edits, root })
    }

    pub fn root(&self) -> Result<&Node> {
        match self.root.get() {
            Some(root) => Ok(root),
            None => self.edits.apply(0).map(|root| self.root.get_or_init(|| root)),
        }
    }
}

/// The new tree once it is validated, or `None` if the mode asks for no validation. Every updated tree passes here.
fn revalidated(cx: &mut Call, edits: &Edits, mode: &str) -> Result<Option<Node>> {
    let (start, schema) = match (mode, &cx.statics().schema) {
        ("skip", _) => return Ok(None),
        (_, None) => bail!(XUST0026, "xq4 was built without the feature `schema`"),
        (_, Some(schema)) => (if mode == "lax" { Start::Lax } else { Start::Strict }, schema),
    };
    let root = edits.apply(0)?;
    if root.kind() > NodeKind::Element {
        return Ok(Some(root));
    }
    match (Validation { start, is_xslt: false }).apply(&root.into(), &**schema)? {
        Value::Node(typed) => Ok(Some(typed)),
        _ => Ok(None),
    }
}

#[native("local:copy($source as item()*) as node()", fresh)]
fn copy(cx: &mut Call, source: &Value) -> Result<Node> {
    let Value::Node(node) = source else { bail!(XUTY0013, "one node must be copied, not {}", source.describe()) };
    // An element's own `xml:base` is copied with it, and must not apply twice.
    let base_uri = match node.parent().filter(|_| node.kind() == NodeKind::Element) {
        Some(parent) => parent.base_uri(),
        None => node.tree().base_uri.as_deref().map(Into::into),
    };
    ContentBuilder::copied(node, CopyMode { preserve_types: false, ..cx.statics().copy_mode }, base_uri.as_deref())
}

/// Gives the updated form of each copy.
#[native("local:modify($copies as node()+, $updates as item()*, $revalidation as xs:string) as node()+", fresh)]
fn modify(cx: &mut Call, copies: &Value, updates: &Value, revalidation: &str) -> Result<Value> {
    let Pending { mut trees, puts } = Pending::of(cx, updates)?;
    if !puts.is_empty() {
        bail!(XUDY0037, "`fn:put` cannot be called while a copy is changed");
    }
    let serial = |copy: &Value| if let Value::Node(node) = copy { Some(node.tree().serial()) } else { None };
    let own: Vec<_> = copies.iter().map(|copy| (trees.remove(&serial(&copy).unwrap_or_default()), copy)).collect();
    if let Some(other) = trees.values().next() {
        bail!(XUDY0014, "only the copy can be changed here, not the tree of {}", described(&other.root));
    }
    let updated = own.into_iter().map(|(pending, copy)| match pending {
        Some(pending) => Ok(Updated::new(cx, pending, revalidation)?.root()?.clone().into()),
        None => Ok::<Value, _>(copy),
    });
    updated.collect()
}

#[native("local:check-updates($updates as item()*) as item()*")]
fn check_updates(cx: &mut Call, updates: Value) -> Result<Value> {
    Pending::of(cx, &updates).map(|_| updates)
}

/// Leaves a [`Snapshot`] for the host, and gives the items that are not primitives.
#[native("local:end-snapshot($result as item()*, $revalidation as xs:string) as item()*", effects)]
fn end_snapshot(cx: &mut Call, result: &Value, revalidation: &str) -> Result<Value> {
    let Pending { trees, puts } = Pending::of(cx, result)?;
    let trees = trees.into_values().map(|tree| Updated::new(cx, tree, revalidation)).collect::<Result<Vec<_>>>()?;
    let stored = puts.into_iter().map(|put| {
        let found = trees.binary_search_by_key(&put.node.tree().serial(), |it| it.edits.root().tree().serial());
        let node = match (found, put.node.row()) {
            (Ok(index), 0) => trees[index].root()?.clone(),
            (Ok(index), row) => trees[index].edits.apply(row)?,
            (Err(_), _) => put.node.clone(),
        };
        put.serialize(node)
    });
    let files = stored.collect::<Result<_>>()?;
    *cx.state() = Snapshot { trees, files };
    Ok(separate(result).1)
}
