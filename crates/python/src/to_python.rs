//! The engine's values as Python objects.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyInt, PyList, PyType};
use xq4::{Item, ItemKind, Value};

use crate::error::{self, OrRaise};
use crate::node::Node;
use crate::{gil, nesting};

type Converted<'py> = PyResult<Bound<'py, PyAny>>;

pub fn item<'py>(py: Python<'py>, item: &Item) -> Converted<'py> {
    Converter { py, depth: 0 }.item(item)
}

/// `None` for no items, the item for one, and a tuple for more.
pub fn value<'py>(py: Python<'py>, value: &Value) -> Converted<'py> {
    Converter { py, depth: 0 }.value(value)
}

/// A tuple, however many items there are.
pub fn tuple<'py>(py: Python<'py>, value: &Value) -> Converted<'py> {
    Converter { py, depth: 0 }.tuple(value)
}

pub fn decimal_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "decimal", "Decimal")
}

/// `local`, or `Q{uri}local`.
pub fn expanded(name: &xq4::QName) -> String {
    match name.namespace() {
        "" => name.local().to_owned(),
        namespace => format!("Q{{{namespace}}}{}", name.local()),
    }
}

#[derive(Clone, Copy)]
struct Converter<'py> {
    py: Python<'py>,
    depth: usize,
}

impl<'py> Converter<'py> {
    fn value(self, value: &Value) -> Converted<'py> {
        match value.len() {
            0 | 1 => {
                value.iter().next().map_or_else(|| Ok(self.py.None().into_bound(self.py)), |item| self.item(&item))
            }
            _ => self.tuple(value),
        }
    }

    fn tuple(self, value: &Value) -> Converted<'py> {
        let items = PyList::empty(self.py);
        for item in value.iter() {
            items.append(self.item(&item)?)?;
        }
        Ok(items.to_tuple().into_any())
    }

    fn item(self, item: &Item) -> Converted<'py> {
        gil::pause_if_due(self.py)?;
        match item.kind() {
            ItemKind::Array => self.nested()?.list(item),
            ItemKind::Map => self.nested()?.dict(item),
            ItemKind::JsonNode => self.nested()?.value(&item.json_value().unwrap_or_default()),
            kind => leaf(self.py, item, kind),
        }
    }

    fn nested(self) -> PyResult<Self> {
        Ok(Converter { depth: nesting::descend(self.py, self.depth)?, ..self })
    }

    fn list(self, array: &Item) -> Converted<'py> {
        let list = PyList::empty(self.py);
        for member in array.members().into_iter().flatten() {
            list.append(self.value(&member)?)?;
        }
        Ok(list.into_any())
    }

    fn dict(self, map: &Item) -> Converted<'py> {
        let dict = PyDict::new(self.py);
        for (index, (key, value)) in map.entries().into_iter().flatten().enumerate() {
            dict.set_item(self.item(&key)?, self.value(&value)?)?;
            if dict.len() == index {
                return Err(error::new(self.py, "XQDY0137", format!("in Python, the key `{key}` equals another key")));
            }
        }
        Ok(dict.into_any())
    }
}

/// It is kept apart so that the frames of the recursion stay small.
#[inline(never)]
fn leaf<'py>(py: Python<'py>, item: &Item, kind: ItemKind) -> Converted<'py> {
    let decimal = || decimal_class(py)?.call1((item.to_string(),));
    match kind {
        ItemKind::String => item.as_str().into_bound_py_any(py),
        ItemKind::Node => item.as_node().map(Node).into_bound_py_any(py),
        ItemKind::Boolean => item.get::<bool>().or_raise(py)?.into_bound_py_any(py),
        ItemKind::Integer => match item.get::<i64>() {
            Ok(small) => small.into_bound_py_any(py),
            // `int` refuses text of more than 4,300 digits, but takes any `Decimal`.
            Err(_) => py.get_type::<PyInt>().call1((decimal()?,)),
        },
        ItemKind::Double => item.get::<f64>().or_raise(py)?.into_bound_py_any(py),
        ItemKind::Decimal => decimal(),
        ItemKind::Binary => item.as_bytes().into_bound_py_any(py),
        ItemKind::OtherAtomic => match item.as_qname() {
            Some(name) => expanded(&name).into_bound_py_any(py),
            None => {
                static PARSE: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
                PARSE.import(py, "xq4._temporal", "parse")?.call1((item.type_name(), item.to_string()))
            }
        },
        _ => Err(error::new(py, "XPTY0004", format!("an item of type {} has no Python value", item.type_name()))),
    }
}
