//! The class `Node`.

use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use xq4::NodeKind;

use crate::{pickling, to_python};

/// A node of an XML or HTML tree, which it keeps alive. Equality is identity, and the order is document order.
#[pyclass(module = "xq4", frozen, eq, ord, hash)]
#[derive(PartialEq, Eq, PartialOrd, Hash)]
pub struct Node(pub xq4::Node);

#[pymethods]
impl Node {
    /// `document`, `element`, `attribute`, `text`, `comment`, `processing-instruction` or `namespace`.
    #[getter]
    fn kind(&self) -> &'static str {
        match self.0.kind() {
            NodeKind::Document => "document",
            NodeKind::Element => "element",
            NodeKind::Attribute => "attribute",
            NodeKind::Text => "text",
            NodeKind::Comment => "comment",
            NodeKind::ProcessingInstruction => "processing-instruction",
            NodeKind::Namespace => "namespace",
        }
    }

    /// The local part of its name, if it has a name.
    #[getter]
    fn name(&self) -> Option<String> {
        self.0.name().map(|name| name.local().to_owned())
    }

    /// The namespace URI of its name, if there is one.
    #[getter]
    fn namespace(&self) -> Option<String> {
        self.0.name().map(|name| name.namespace().to_owned()).filter(|uri| !uri.is_empty())
    }

    /// Its string value: for an element, all the text within it.
    #[getter]
    fn text(&self) -> String {
        self.0.text()
    }

    /// The values of its attributes, by `local` or `Q{uri}local`.
    #[getter]
    fn attributes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let entry = |attribute: xq4::Node| (attribute.name().as_ref().map(to_python::expanded), attribute.text());
        self.0.attributes().map(entry).into_py_dict(py)
    }

    /// Its children, of all kinds.
    #[getter]
    fn children(&self) -> Vec<Node> {
        self.0.children().map(Node).collect()
    }

    /// The element or document that holds it.
    #[getter]
    fn parent(&self) -> Option<Node> {
        self.0.parent().map(Node)
    }

    /// An XPath expression that selects it from the root of its tree.
    #[getter]
    fn path(&self) -> String {
        self.0.path()
    }

    /// The line of its tag in the XML that it was read from.
    #[getter]
    fn line(&self) -> Option<usize> {
        self.0.line()
    }

    /// The column that goes with `line`.
    #[getter]
    fn column(&self) -> Option<usize> {
        self.0.column()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> pickling::Reduced<'py, (Bound<'py, PyAny>, xq4::stored::Address)> {
        pickling::reduce(py, &self.0)
    }

    /// A node is immutable and has an identity, so its copy is itself.
    fn __deepcopy__(this: Py<Self>, _memo: &Bound<'_, PyAny>) -> Py<Self> {
        this
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("<xq4.Node {}>", self.0.path())
    }
}
