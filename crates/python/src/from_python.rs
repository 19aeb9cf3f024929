//! Python objects as the engine's values.

use std::collections::HashMap;

use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{
    PyBool, PyByteArray, PyBytes, PyDict, PyFloat, PyFrozenSet, PyInt, PyIterator, PyList, PyMapping, PyRange, PySet,
    PyString, PyTuple,
};
use xq4::{Document, Format, Item, NodeKind, Reader, Value};

use crate::allowance::Allowance;
use crate::error::{self, OrRaise};
use crate::node::Node;
use crate::read::Data;
use crate::{gil, nesting, to_python};

/// Converts the inputs of one run, or the result of one call.
pub struct Converter<'py> {
    allowance: Allowance,
    /// How many iterators are being read. What they yield did not exist before, so it counts towards the limits.
    open_iterators: usize,
    yielded_items: usize,
    yielded_bytes: usize,
    /// The root elements of other libraries' trees, each with its document node, so that each is read once.
    trees: HashMap<usize, (Bound<'py, PyAny>, xq4::Node)>,
    /// The tables among the inputs.
    pub tables: Vec<Document>,
}

impl<'py> Converter<'py> {
    pub fn new(allowance: Allowance) -> Self {
        Converter {
            allowance,
            open_iterators: 0,
            yielded_items: 0,
            yielded_bytes: 0,
            trees: HashMap::new(),
            tables: Vec::new(),
        }
    }

    pub fn value(&mut self, object: &Bound<'py, PyAny>) -> PyResult<Value> {
        self.convert(object, 0)
    }

    pub fn has_read_iterator(&self) -> bool {
        self.yielded_items > 0
    }

    fn convert(&mut self, object: &Bound<'py, PyAny>, depth: usize) -> PyResult<Value> {
        gil::pause_if_due(object.py())?;
        if self.open_iterators > 0 {
            self.count(object)?;
        }
        if let Ok(data) = object.cast_exact::<Data>() {
            return Ok(self.data(data));
        }
        if let Some(value) = leaf(object)? {
            return Ok(value);
        }
        let depth = nesting::descend(object.py(), depth)?;
        if object.is_instance_of::<PyList>() {
            Ok(Item::array(self.members(object, depth)?).into())
        } else if object.is_instance_of::<PyDict>() {
            self.map(object, depth)
        } else if object.is_instance_of::<PyTuple>()
            || object.is_instance_of::<PySet>()
            || object.is_instance_of::<PyFrozenSet>()
        {
            self.members(object, depth).map(Value::from)
        } else if object.is_instance_of::<PyIterator>() || object.is_instance_of::<PyRange>() {
            self.open_iterators += 1;
            let items = self.members(object, depth)?;
            self.open_iterators -= 1;
            Ok(items.into())
        } else if object.is_instance_of::<PyMapping>() {
            self.map(object, depth)
        } else {
            rare_leaf(object)?.map_or_else(|| self.foreign(object, depth), Ok)
        }
    }

    #[inline(never)]
    fn count(&mut self, object: &Bound<'py, PyAny>) -> PyResult<()> {
        let is_text = object.is_instance_of::<PyString>() || object.is_instance_of::<PyBytes>();
        self.yielded_items += 1;
        self.yielded_bytes += if is_text { object.len()? } else { 0 };
        self.allowance.check(object.py(), self.yielded_items, self.yielded_bytes)
    }

    #[inline(never)]
    fn data(&mut self, data: &Bound<'py, Data>) -> Value {
        let document = &data.get().0;
        self.tables.extend((document.format() == Format::Csv).then(|| document.clone()));
        // A thread parses it on first use.
        gil::released(data.py(), || document.into())
    }

    fn members(&mut self, container: &Bound<'py, PyAny>, depth: usize) -> PyResult<Vec<Value>> {
        container.try_iter()?.map(|member| self.convert(&member?, depth)).collect()
    }

    fn map(&mut self, mapping: &Bound<'py, PyAny>, depth: usize) -> PyResult<Value> {
        let (py, mut entries) = (mapping.py(), Vec::new());
        for entry in mapping.call_method0(intern!(py, "items"))?.try_iter()? {
            let (key, value): (Bound<PyAny>, Bound<PyAny>) = entry?.extract()?;
            entries.push((self.convert(&key, depth)?, self.convert(&value, depth)?));
        }
        distinct_map(py, entries)
    }

    /// An object of NumPy, lxml or ElementTree. No other iterable is taken for a sequence: it may be more than that.
    #[inline(never)]
    fn foreign(&mut self, object: &Bound<'py, PyAny>, depth: usize) -> PyResult<Value> {
        let (py, helpers) = (object.py(), object.py().import("xq4._foreign")?);
        let plain = helpers.call_method1("from_numpy", (object,))?;
        if !plain.is(py.NotImplemented()) {
            return self.convert(&plain, depth);
        }
        let place: Option<(Bound<PyAny>, Vec<usize>)> = helpers.call_method1("place_in_tree", (object,))?.extract()?;
        let Some((top, way)) = place else {
            return Err(PyTypeError::new_err(format!(
                "xq4 has no value for an object of type {}",
                object.get_type().name()?
            )));
        };
        let key = top.as_ptr().addr();
        if !self.trees.contains_key(&key) {
            let xml: String = helpers.call_method1("xml_of", (&top,))?.extract()?;
            let document = py.detach(|| Reader::new().format(Format::Xml).positions(false).text(&xml)).or_raise(py)?;
            self.trees.extend(document.root().map(|root| (key, (top, root))));
        }
        let child =
            |parent: xq4::Node, index| parent.children().filter(|child| child.kind() == NodeKind::Element).nth(index);
        let node = self.trees.get(&key).and_then(|(_, root)| way.into_iter().try_fold(root.clone(), child));
        node.map(Value::from).ok_or_else(|| error::new(py, "FODC0006", "the element is not in the XML of its own tree"))
    }
}

#[inline(never)]
fn distinct_map(py: Python<'_>, entries: Vec<(Value, Value)>) -> PyResult<Value> {
    let count = entries.len();
    let map = Item::map(entries).or_raise(py)?;
    if map.entries().is_some_and(|entries| entries.count() < count) {
        return Err(error::new(py, "XQDY0137", "two keys of a dict are the same key in a map"));
    }
    Ok(map.into())
}

/// The leaves are kept apart so that the frames of the recursion stay small.
#[inline(never)]
fn leaf(object: &Bound<'_, PyAny>) -> PyResult<Option<Value>> {
    Ok(Some(if let Ok(node) = object.cast_exact::<Node>() {
        (&node.get().0).into()
    } else if let Ok(text) = object.cast::<PyString>() {
        text.to_str()?.into()
    } else if object.is_none() {
        Value::default()
    } else if let Ok(truth) = object.cast_exact::<PyBool>() {
        truth.is_true().into()
    } else if object.is_instance_of::<PyInt>() {
        integer(object)?
    } else if let Ok(number) = object.cast::<PyFloat>() {
        number.value().into()
    } else {
        return Ok(None);
    }))
}

#[inline(never)]
fn rare_leaf(object: &Bound<'_, PyAny>) -> PyResult<Option<Value>> {
    static LEXICAL_FORM: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = object.py();
    if let Ok(bytes) = object.cast::<PyBytes>() {
        return Ok(Some(Item::binary(bytes.as_bytes()).into()));
    }
    if let Ok(bytes) = object.cast::<PyByteArray>() {
        return Ok(Some(Item::binary(bytes.to_vec()).into()));
    }
    if object.is_instance(to_python::decimal_class(py)?)? {
        return number("xs:decimal", object).map(Some);
    }
    let form = LEXICAL_FORM.import(py, "xq4._temporal", "lexical_form")?.call1((object,))?;
    let form: Option<(String, String)> = form.extract()?;
    form.map(|(type_name, text)| Item::parse(&type_name, &text).map(Value::from).or_raise(py)).transpose()
}

fn integer(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    match object.extract::<i64>() {
        Ok(small) => Ok(small.into()),
        // `str` refuses an `int` of more than 4,300 digits, but `Decimal` takes any.
        Err(_) => number("xs:integer", &to_python::decimal_class(object.py())?.call1((object,))?),
    }
}

fn number(type_name: &str, decimal: &Bound<'_, PyAny>) -> PyResult<Value> {
    let digits: String = decimal.call_method1(intern!(decimal.py(), "__format__"), ("f",))?.extract()?;
    Item::parse(type_name, &digits).map(Value::from).or_raise(decimal.py())
}
