//! Pickling nodes. A pickle holds each tree once, and each node as its address there.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyBytes;
use xq4::stored::{self, Address};

use crate::error::OrRaise;
use crate::node::Node;

/// Stands for the tree of a root. A pickler writes one object only once, so the nodes of a tree must share it.
#[pyclass(module = "xq4._native", frozen, weakref)]
pub struct Tree(xq4::Node);

/// A function that makes an object again, and its arguments.
pub type Reduced<'py, Arguments> = PyResult<(Bound<'py, PyAny>, Arguments)>;

#[pymethods]
impl Tree {
    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py, (Bound<'py, PyBytes>,)> {
        let bytes = py.detach(|| stored::save(&self.0));
        Ok((py.import("xq4._native")?.getattr("restore_tree")?, (PyBytes::new(py, &bytes),)))
    }
}

pub fn reduce<'py>(py: Python<'py>, node: &xq4::Node) -> Reduced<'py, (Bound<'py, PyAny>, Address)> {
    /// The `Tree` of each root, for as long as a pickler holds it.
    static TREES: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let trees =
        TREES.get_or_try_init(py, || py.import("weakref")?.call_method0("WeakValueDictionary").map(Bound::unbind))?;
    let tree = trees.bind(py).call_method1("setdefault", (Node(node.root()), Tree(node.root())))?;
    Ok((py.import("xq4._native")?.getattr("restore_node")?, (tree, stored::address(node))))
}

/// Pickles name this function, so it stays.
#[pyfunction]
pub fn restore_tree(py: Python<'_>, bytes: &[u8]) -> PyResult<Tree> {
    py.detach(|| stored::restore(bytes)).map(Tree).or_raise(py)
}

/// Pickles name this function, so it stays.
#[pyfunction]
pub fn restore_node(tree: &Bound<'_, Tree>, address: Address) -> PyResult<Node> {
    stored::find(&tree.get().0, &address).map(Node).or_raise(tree.py())
}
