//! An input that is open but not yet read.

use std::cell::Cell;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use xq4_formats::json::Several;
use xq4_formats::parts::Source;
use xq4_formats::{Finding, json, table, xml};
use xq4_xdm::reach::Reach;

use super::{Format, Reader};
use crate::document::Data;
use crate::{Compiler, Document, Items, Note, Result};

/// An input that is open, but of which only the start has been read. [`Reader::open`] gives one.
///
/// A [run](crate::Run::input) stores only what its query can reach of it. If the query works record by record, the
/// records stream past in flat memory.
///
/// ```
/// let log = "<log><e kind='a'><ms>2</ms></e><e kind='b'><ms>5</ms></e></log>";
/// let query = xq4::Compiler::new().xpath("sum(/log/e[@kind = 'a']/ms)")?;
/// let input = xq4::Reader::new().open_stream(log.as_bytes())?;
/// assert!(query.explain_input(&input).starts_with("the input streams"));
/// assert_eq!(query.run().input(input).get::<f64>()?, 2.0);
/// # Ok::<(), xq4::Error>(())
/// ```
#[must_use]
pub struct Unread {
    pub(super) reader: Reader,
    pub(super) state: State,
    size: Option<u64>,
    pub(super) bytes_read: Option<Arc<AtomicU64>>,
    /// For a compressed stream, how many bytes count towards its limit.
    pub(super) unpacked: Option<Rc<Cell<usize>>>,
    pub(super) notes: Vec<Finding>,
    pub(super) on_note: Option<NoteHook>,
    pub(super) checks_to_end: bool,
}

pub(super) type NoteHook = Box<dyn FnMut(&Note)>;

pub(super) enum State {
    /// All the bytes of a small file.
    Small(Vec<u8>),
    /// It must be parsed in one piece.
    Whole(Box<Source>),
    InParts(Box<Source>, Head),
}

pub(super) enum Head {
    Xml(Box<xml::Head>),
    Json(json::Head, Format, Several),
    Table(Box<table::Head>),
}

impl Unread {
    pub(super) fn new(reader: Reader, state: State, size: Option<u64>) -> Unread {
        let (bytes_read, unpacked, notes, on_note) = Default::default();
        Unread { reader, state, size, bytes_read, unpacked, notes, on_note, checks_to_end: true }
    }

    /// Takes each [note](Document::notes) that a run's reading gives, as it arises. By default they are dropped.
    pub fn on_note(mut self, hook: impl FnMut(&Note) + 'static) -> Unread {
        self.on_note = Some(Box::new(hook));
        self
    }

    /// Says whether a run checks the rest of the input once its answer is complete, and fails if that has a fault. By
    /// default it does, except for JSON Lines and CSV from a [stream](Reader::open_stream).
    pub fn check_to_end(mut self, is_checked: bool) -> Unread {
        self.checks_to_end = is_checked;
        self
    }

    /// Whether it can be read a part at a time. If not, any run loads it whole, as it does a small file.
    pub fn is_in_parts(&self) -> bool {
        matches!(self.state, State::InParts(..))
    }

    /// Its format, if it is [in parts](Unread::is_in_parts).
    pub fn format(&self) -> Option<Format> {
        let State::InParts(_, head) = &self.state else { return None };
        Some(match head {
            Head::Xml(_) => Format::Xml,
            Head::Json(_, format, _) => *format,
            Head::Table(_) => Format::Csv,
        })
    }

    /// The size of a file in bytes, before any unpacking.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// A function that tells, on any thread, how many of those bytes have been read so far.
    pub fn progress(&self) -> impl Fn() -> u64 + Send + use<> {
        let (count, size) = (self.bytes_read.clone(), self.size.unwrap_or(0));
        move || count.as_ref().map_or(size, |count| count.load(Ordering::Relaxed))
    }

    /// For XML or a table that is [in parts](Unread::is_in_parts), a document of its first few kilobytes. It shows such
    /// things as the namespaces of the root element and the names of the columns.
    pub fn preview(&mut self) -> Option<Document> {
        match &mut self.state {
            State::InParts(_, Head::Xml(head)) => {
                let tree = self.reader.with_xml_options(&mut Vec::new(), |options| head.preview(options))?;
                Some(Document::of_tree(tree, Format::Xml))
            }
            State::InParts(_, Head::Table(head)) => {
                let reader = self.reader.clone().skip_bad_records(true);
                Document::of_data(
                    Data { text: Arc::new(head.text().into()), format: Format::Csv, reader },
                    &mut Vec::new(),
                )
                .ok()
            }
            _ => None,
        }
    }

    /// Loads all of it.
    pub fn load(self) -> Result<Document> {
        let Unread { reader, state, notes, .. } = self;
        reader.within_limits(|| reader.load_within(state, &Arc::new(Reach::everything()), notes))
    }

    /// The records that an XPath expression selects, one at a time. Names without a prefix match any namespace.
    ///
    /// ```
    /// let input = xq4::Reader::new().open_stream(&b"<log><e>1</e><e>2</e></log>"[..])?;
    /// let texts: Vec<String> = input.records("/log/e")?.map(|record| record?.get()).collect::<Result<_, _>>()?;
    /// assert_eq!(texts, ["1", "2"]);
    /// # Ok::<(), xq4::Error>(())
    /// ```
    pub fn records(self, path: &str) -> Result<Items> {
        Ok(Compiler::new().any_namespace(true).xpath(path)?.run().input(self).iter())
    }

    /// Whether its source may pause.
    pub(crate) fn is_live(&self) -> bool {
        self.size.is_none()
    }
}

impl Reader {
    /// Loads an input. Of XML that is in parts it stores only what is within reach.
    pub(super) fn load_within(&self, state: State, reach: &Arc<Reach>, mut notes: Vec<Finding>) -> Result<Document> {
        match state {
            State::Small(bytes) => self.load_packed(bytes.into()),
            State::InParts(source, Head::Xml(head)) => {
                let tree = self.with_xml_options(&mut notes, |options| head.whole(*source, reach, options));
                let tree = tree.map_err(|finding| self.misread(finding, true))?;
                Ok(self.with_notes(Document::of_tree(tree, Format::Xml), notes))
            }
            State::Whole(source) | State::InParts(source, _) => {
                self.load_packed(source.into_bytes().map_err(|finding| self.failure(finding))?.into())
            }
        }
    }
}

impl fmt::Debug for Unread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unread").field("name", &self.reader.name).finish_non_exhaustive()
    }
}
