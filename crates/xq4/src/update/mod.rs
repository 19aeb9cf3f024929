//! What an updating query gives its host.

mod staged;

use std::fmt;
use std::io::Write;
use std::path::PathBuf;

use xq4_formats::edit::Edits;
use xq4_stdlib::update::{self as engine, Snapshot, Stored};
use xq4_vm::Context;
use xq4_xdm::{self as xdm, err};

use crate::{Document, Error, Node, Result, Value};
pub(crate) use staged::Staged;

/// The outcome of an updating query. Trees never change, so each that the query updates has a new form here, and the old
/// one stays valid. An [`Editable`](crate::Editable) saves the updates to a file.
///
/// ```
/// let old = xq4::Document::parse("<config><debug/><port>80</port></config>")?;
/// let query = xq4::Compiler::new().xquery("delete node //debug, replace value of node //port with 8080")?;
/// let new = query.run().context(&old).update()?.document(&old)?;
/// assert_eq!(new.root().unwrap().to_string(), "<config><port>8080</port></config>");
/// assert_eq!(old.root().unwrap().text(), "80");
/// # Ok::<(), xq4::Error>(())
/// ```
pub struct Updates {
    /// In the order of their trees' serial numbers.
    trees: Vec<Updated>,
    files: Vec<PathBuf>,
    value: xdm::Value,
}

/// One tree that a query has updated. Its new form is made when it is first asked for.
pub struct Updated(engine::Updated);

impl Updates {
    /// Takes what a run has left, and writes the files of `fn:put`. None is replaced until all have been written.
    pub(crate) fn commit(value: xdm::Value, cx: &mut Context) -> xdm::Result<Updates> {
        let Snapshot { trees, files } = std::mem::take(cx.state());
        cx.watch.verdict()?;
        let failure = |file: &Stored, error| err!(FOUP0002, "`{}` cannot be written: {error}", file.path.display());
        let stage = |file: &Stored| Staged::write(&file.path, |new| new.write_all(&file.bytes));
        let staged = files.iter().map(|file| stage(file).map_err(|error| failure(file, error)));
        for (staged, file) in staged.collect::<xdm::Result<Vec<_>>>()?.into_iter().zip(&files) {
            staged.commit().map_err(|error| failure(file, error))?;
        }
        let files = files.into_iter().map(|file| file.path).collect();
        Ok(Updates { trees: trees.into_iter().map(Updated).collect(), files, value })
    }

    /// The trees that the query has updated.
    pub fn trees(&self) -> &[Updated] {
        &self.trees
    }

    /// The files that `fn:put` has written.
    pub fn stored(&self) -> &[PathBuf] {
        &self.files
    }

    /// The updates of the tree that a node is in, if it has any.
    pub fn of(&self, node: &Node) -> Option<&Updated> {
        let serial = node.local().tree().serial();
        let found = self.trees.binary_search_by_key(&serial, |tree| tree.0.edits.root().tree().serial());
        found.ok().map(|index| &self.trees[index])
    }

    /// The new form of a document. That is the document itself if the query has not updated it.
    pub fn document(&self, original: &Document) -> Result<Document> {
        match original.root().and_then(|root| self.of(&root)) {
            Some(updated) => Ok(Document::of_root(updated.root()?, original.format())),
            None => Ok(original.clone()),
        }
    }

    /// The values that the query gave. An updating query has none, unless `invoke updating` called a simple function.
    pub fn value(&self) -> Value {
        Value(self.value.clone())
    }
}

impl Updated {
    pub(crate) fn edits(&self) -> &Edits {
        &self.0.edits
    }

    /// The URI of the document that the tree was read from.
    pub fn uri(&self) -> Option<&str> {
        self.edits().root().tree().document_uri.as_deref()
    }

    /// The root of the tree as it was.
    pub fn original(&self) -> Node {
        Node::of(self.0.edits.root())
    }

    /// The root of the new tree.
    pub fn root(&self) -> Result<Node> {
        self.0.root().map(Node::of).map_err(Error::dynamic)
    }
}

impl fmt::Debug for Updates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Updates").field("trees", &self.trees).finish_non_exhaustive()
    }
}

impl fmt::Debug for Updated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Updated").finish_non_exhaustive()
    }
}
