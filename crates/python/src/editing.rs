//! Updating queries, and files that are edited in place.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use xq4::{Reader, Updates};

use crate::error::OrRaise;
use crate::node::Node;
use crate::read::{self, Data};

/// A file of XML or JSON with the bytes that it was read from, for `Query.edit` and `Query.preview`.
#[pyclass(module = "xq4", frozen)]
pub struct Editable(pub xq4::Editable);

#[pymethods]
impl Editable {
    /// It takes the options of `xq4.load`.
    #[new]
    #[pyo3(signature = (path, /, **options))]
    fn new(py: Python<'_>, path: PathBuf, options: Option<&Bound<'_, PyDict>>) -> PyResult<Editable> {
        let reader = read::configured(Reader::new(), options)?;
        let file = py.detach(|| reader.editable_path(path)).or_raise(py)?;
        crate::advice::warn_of_notes(py, file.document().notes())?;
        file.check().or_raise(py).map(|()| Editable(file))
    }

    /// What the file held when it was read.
    #[getter]
    pub fn document<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.0.document().root() {
            Some(root) => Ok(Bound::new(py, Node(root))?.into_any()),
            None => Ok(Bound::new(py, Data(self.0.document().clone()))?.into_any()),
        }
    }
}

impl Editable {
    /// An `Editable` itself, or that of a path.
    pub fn of<'py>(file: &Bound<'py, PyAny>) -> PyResult<Bound<'py, Editable>> {
        match file.cast::<Editable>() {
            Ok(editable) => Ok(editable.clone()),
            Err(_) => Bound::new(file.py(), Editable::new(file.py(), file.extract()?, None)?),
        }
    }

    /// Fails if the query has also updated another file's document, since those updates would be lost.
    pub fn save(&self, updates: &Updates) -> xq4::Result<bool> {
        let own = self.0.document().root();
        match updates.trees().iter().filter(|tree| Some(tree.original()) != own).find_map(|tree| tree.uri()) {
            Some(other) => {
                Err(xq4::Error::new("FOUP0002", format!("the query also updates `{other}`; edit one file at a time")))
            }
            None => self.0.save(updates),
        }
    }
}

/// The old and the new root of each updated tree. That of the context is always among them.
pub fn roots(updates: &Updates, context: Option<xq4::Node>) -> xq4::Result<Vec<(Node, Node)>> {
    let unchanged = context.filter(|root| updates.of(root).is_none()).map(|root| Ok((Node(root.clone()), Node(root))));
    updates.trees().iter().map(|tree| Ok((Node(tree.original()), Node(tree.root()?)))).chain(unchanged).collect()
}
