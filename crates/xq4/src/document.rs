use std::cell::RefCell;
use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, Weak};

use xq4_formats::Finding;
use xq4_xdm as xdm;

use crate::{Format, Node, Note, Reader, Result};

/// An input that is loaded once, and queried from any thread. It is cheap to clone.
///
/// XML and HTML give a document node. JSON gives maps and arrays, CSV a map for each row, and text a string.
/// A [`Reader`] has more options.
///
/// ```
/// let order = xq4::Document::from_json(r#"{ "lines": [{ "qty": 2 }, { "qty": 3 }] }"#)?;
/// let total: f64 = xq4::Compiler::new().xpath("sum(?lines?*?qty)")?.run().context(&order).get()?;
/// assert_eq!(total, 5.0);
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone)]
pub struct Document {
    content: Content,
    format: Format,
    notes: Option<Arc<[Note]>>,
}

#[derive(Clone)]
enum Content {
    Tree(Node),
    Data(Arc<Data>),
}

/// Maps and arrays belong to one thread, so each thread that needs them reads them from the text.
pub(crate) struct Data {
    pub text: Arc<String>,
    pub format: Format,
    pub reader: Reader,
}

thread_local! {
    static READ_HERE: RefCell<Vec<(Weak<Data>, xdm::Value)>> = const { RefCell::new(Vec::new()) };
}

fn remember(data: &Arc<Data>, value: &xdm::Value) {
    READ_HERE.with_borrow_mut(|read| {
        if read.len() == read.capacity() {
            read.retain(|(data, _)| data.strong_count() > 0);
        }
        read.push((Arc::downgrade(data), value.clone()));
    });
}

impl Drop for Data {
    fn drop(&mut self) {
        // Other threads let go of theirs as they read further documents, or end.
        let _ = READ_HERE.try_with(|read| {
            let mut read = read.borrow_mut();
            let own = read.iter().rposition(|(data, _)| std::ptr::eq(data.as_ptr(), self));
            own.map(|index| read.swap_remove(index))
        });
    }
}

impl Document {
    /// Reads a file, in the format that its extension or else its content shows.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Document> {
        Reader::new().path(path)
    }

    /// Reads bytes, in the format and the encoding that they show.
    pub fn from_bytes(bytes: impl AsRef<[u8]>) -> Result<Document> {
        Reader::new().bytes(bytes)
    }

    /// Reads a stream to its end, in the format and the encoding that it shows.
    pub fn from_reader(reader: impl Read) -> Result<Document> {
        Reader::new().read(reader)
    }

    /// Parses XML.
    pub fn parse(xml: &str) -> Result<Document> {
        Reader::new().format(Format::Xml).text(xml)
    }

    /// Parses JSON.
    pub fn from_json(json: &str) -> Result<Document> {
        Reader::new().format(Format::Json).text(json)
    }

    /// Parses HTML as a browser does. It needs the feature `html`.
    pub fn from_html(html: &str) -> Result<Document> {
        Reader::new().format(Format::Html).text(html)
    }

    /// The document node, for XML and HTML.
    pub fn root(&self) -> Option<Node> {
        if let Content::Tree(root) = &self.content { Some(root.clone()) } else { None }
    }

    /// The format that it was read in.
    pub fn format(&self) -> Format {
        self.format
    }

    /// What the reader guessed or left out.
    pub fn notes(&self) -> &[Note] {
        self.notes.as_deref().unwrap_or_default()
    }

    pub(crate) fn of_tree(tree: xdm::Tree, format: Format) -> Document {
        Document::of_root(Node::of(&tree.into()), format)
    }

    pub(crate) fn of_root(root: Node, format: Format) -> Document {
        Document { content: Content::Tree(root), format, notes: None }
    }

    pub(crate) fn of_data(data: Data, notes: &mut Vec<Finding>) -> Result<Document, Finding> {
        let (value, data) = (data.parse(notes)?, Arc::new(data));
        remember(&data, &value);
        Ok(Document { format: data.format, content: Content::Data(data), notes: None })
    }

    /// The same document with another tree.
    #[cfg(feature = "schema")]
    pub(crate) fn with_root(&self, root: &xdm::Node) -> Document {
        Document { content: Content::Tree(Node::of(root)), ..self.clone() }
    }

    pub(crate) fn with_notes(self, notes: Vec<Note>) -> Document {
        Document { notes: (!notes.is_empty()).then(|| notes.into()), ..self }
    }

    pub(crate) fn data(&self) -> Option<&Data> {
        if let Content::Data(data) = &self.content { Some(data) } else { None }
    }

    /// The engine's own form, for this thread.
    pub(crate) fn local(&self) -> xdm::Value {
        let data = match &self.content {
            Content::Tree(root) => return root.local().into(),
            Content::Data(data) => data,
        };
        let is_own = |(known, _): &&(Weak<Data>, _)| known.as_ptr() == Arc::as_ptr(data);
        READ_HERE.with_borrow(|read| read.iter().rfind(is_own).map(|(_, value)| value.clone())).unwrap_or_else(|| {
            // It has been parsed once, so it cannot fail.
            let value = data.parse(&mut Vec::new()).unwrap_or_default();
            remember(data, &value);
            value
        })
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Document").finish_non_exhaustive()
    }
}
