mod data;
mod editable;
#[cfg(feature = "schema")]
mod events;
mod feed;
mod input;
mod load;
mod open;
mod sniff;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use xq4_formats::Limits;
use xq4_xdm::{err, uri};

pub use self::editable::Editable;
#[cfg(feature = "schema")]
pub(crate) use self::events::Input;
pub(crate) use self::feed::fault;
pub use self::input::Unread;
use self::load::Content;
use crate::{Catalog, Document, Error, Result};

/// The formats that a [`Reader`] reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// XML 1.0 or 1.1, as a document node.
    Xml,
    /// JSON, as maps and arrays. If the format is only inferred, the input may also hold several values.
    Json,
    /// JSON values, on a line each or one after another, as a sequence.
    JsonLines,
    /// HTML, as a document node. It needs the feature `html`.
    Html,
    /// Separated values under a header, as a sequence with a map for each row. The values are `xs:untypedAtomic`.
    Csv,
    /// One string.
    Text,
}

/// What JSON's numbers become, as under the option `number-format` of `fn:parse-json`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JsonNumbers {
    /// `xs:double`, even where that changes digits.
    Double,
    /// `xs:decimal`, or `xs:integer` for a whole number.
    Decimal,
    /// The same, but `xs:double` for a number with an exponent.
    Adaptive,
}

/// Reads [`Document`]s, with options. It unpacks gzip, zstd and zip, with the feature `compression`.
///
/// What it guesses or leaves out is in [`Document::notes`].
///
/// ```
/// let table = xq4::Reader::new().format(xq4::Format::Csv).text("city;people\nOslo;709037\n")?;
/// let query = xq4::Compiler::new().xpath(".[?people > 500000]?city")?;
/// assert_eq!(query.run().context(&table).get::<String>()?, "Oslo");
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    format: Option<Format>,
    encoding: Option<String>,
    name: Option<String>,
    uri: Option<String>,
    loads_external_entities: bool,
    expands_inclusions: bool,
    catalog: Option<Catalog>,
    drops_positions: bool,
    limits: Limits,
    /// That of the file's name, in lower case.
    extension: Option<String>,
    separator: Option<char>,
    header: Option<usize>,
    json_numbers: Option<JsonNumbers>,
    skips_bad_records: bool,
    member: Option<String>,
    max_expansion: Option<usize>,
    timeout: Option<Duration>,
    max_memory: Option<usize>,
    threads: usize,
    part_size: Option<usize>,
}

impl Reader {
    /// A reader that tells the format from a file's extension, or else from the content.
    pub fn new() -> Reader {
        Reader::default()
    }

    /// Reads everything as this format.
    pub fn format(mut self, format: Format) -> Reader {
        self.format = Some(format);
        self
    }

    /// Reads bytes that have no byte-order mark in this encoding, such as `windows-1252`, whatever they declare.
    pub fn encoding(mut self, label: impl Into<String>) -> Reader {
        self.encoding = Some(label.into());
        self
    }

    /// Sets the document's URI and base URI. By default a file has its own, and other inputs have none.
    pub fn uri(mut self, uri: impl Into<String>) -> Reader {
        self.uri = Some(uri.into());
        self
    }

    /// Names the input in errors. By default a file has its path.
    pub fn name(mut self, name: impl Into<String>) -> Reader {
        self.name = Some(name.into());
        self
    }

    /// Lets XML load external DTDs and entities from any local file. Off by default: use it for trusted input only.
    pub fn external_entities(mut self, is_allowed: bool) -> Reader {
        self.loads_external_entities = is_allowed;
        self
    }

    /// Expands XInclude in XML, from any local file. Off by default: use it for trusted input only.
    pub fn xinclude(mut self, is_expanded: bool) -> Reader {
        self.expands_inclusions = is_expanded;
        self
    }

    /// Finds [external DTDs and entities](Reader::external_entities) through a catalog, if they are loaded at all.
    pub fn catalog(mut self, catalog: Catalog) -> Reader {
        self.catalog = Some(catalog);
        self
    }

    /// Keeps the line and column of XML tags. On by default; without them, loading takes less time and memory.
    pub fn positions(mut self, are_kept: bool) -> Reader {
        self.drops_positions = !are_kept;
        self
    }

    /// Limits how deeply elements, arrays and objects may nest.
    pub fn max_depth(mut self, depth: usize) -> Reader {
        self.limits.depth = depth;
        self
    }

    /// Limits how many bytes entities and attribute defaults may add to XML, beyond ten times its size.
    pub fn max_entity_expansion(mut self, bytes: usize) -> Reader {
        self.limits.entity_expansion = bytes;
        self
    }

    /// Lets the extension of this name tell the format of a stream, bytes or text, as that of a file does.
    pub fn file_name(mut self, name: impl AsRef<Path>) -> Reader {
        self.extension = sniff::extension(name.as_ref());
        self
    }

    /// Sets the separator of a table. By default it is found among the comma, semicolon, tab and bar.
    pub fn separator(mut self, separator: char) -> Reader {
        self.separator = Some(separator);
        self
    }

    /// Sets the row that holds a table's header, from 1, or 0 for none. Rows and columns with no values are then kept.
    ///
    /// ```
    /// let table = xq4::Reader::new().format(xq4::Format::Csv).separator('|').header(0).text("a|b\nc|d\n")?;
    /// assert_eq!(xq4::Compiler::new().xpath("?2")?.run().context(&table).get::<Vec<String>>()?, ["b", "d"]);
    /// # Ok::<(), xq4::Error>(())
    /// ```
    pub fn header(mut self, row: usize) -> Reader {
        self.header = Some(row);
        self
    }

    /// Sets the type of JSON's numbers. By default they are doubles, but for a whole number that a double would change.
    pub fn json_numbers(mut self, numbers: JsonNumbers) -> Reader {
        self.json_numbers = Some(numbers);
        self
    }

    /// Makes a bad line of JSON Lines or CSV a [note](Document::notes), not an error.
    pub fn skip_bad_records(mut self, are_skipped: bool) -> Reader {
        self.skips_bad_records = are_skipped;
        self
    }

    /// Reads this member of a zip file. Without it, a zip file must have only one.
    pub fn member(mut self, path: impl Into<String>) -> Reader {
        self.member = Some(path.into());
        self
    }

    /// Limits the bytes that a compressed input may expand to. The default is [`Reader::max_memory`], or else 256 MiB and
    /// 100 times its size, and does not count what has streamed past.
    pub fn max_expansion(mut self, bytes: usize) -> Reader {
        self.max_expansion = Some(bytes);
        self
    }

    /// Ends the loading of a document with an error once this much time has passed. A read that blocks is not interrupted.
    pub fn timeout(mut self, timeout: Duration) -> Reader {
        self.timeout = Some(timeout);
        self
    }

    /// Ends the loading of a document with an error once it needs more than this many bytes, measured as for
    /// [`Run::max_memory`](crate::Run::max_memory).
    pub fn max_memory(mut self, bytes: usize) -> Reader {
        self.max_memory = Some(bytes);
        self
    }

    /// Lets a large file be parsed on this many threads. With the default of one, no thread is started.
    pub fn threads(mut self, count: usize) -> Reader {
        self.threads = count;
        self
    }

    /// For tests: how many bytes of a large input are parsed at a time.
    #[doc(hidden)]
    pub fn part_size(mut self, bytes: usize) -> Reader {
        self.part_size = Some(bytes.max(1));
        self
    }

    /// Reads a file.
    pub fn path(&self, path: impl AsRef<Path>) -> Result<Document> {
        /// Up to this size, a file with an error is read again in one piece, which gives the error its span.
        const LARGEST_READ_AGAIN: u64 = 64 << 20;
        let (reader, path) = (self.for_path(path.as_ref()), path.as_ref());
        let open = || File::open(path).map_err(|error| reader.unreadable(&error));
        let input = reader.open_file(open()?)?;
        let may_read_again = input.is_in_parts() && input.size().is_some_and(|size| size <= LARGEST_READ_AGAIN);
        match input.load() {
            Err(error) if may_read_again && error.input_location().is_some() => reader.read(open()?),
            loaded => loaded,
        }
    }

    /// Reads a stream to its end.
    pub fn read(&self, mut stream: impl Read) -> Result<Document> {
        const BLOCK: u64 = 1 << 20;
        self.within_limits(|| {
            let mut bytes = Vec::new();
            let mut read_block = |bytes: &mut _| stream.by_ref().take(BLOCK).read_to_end(bytes);
            while read_block(&mut bytes).map_err(|error| self.unreadable(&error))? == BLOCK as usize {
                xq4_xdm::limits::check(0).map_err(Error::dynamic)?;
            }
            self.load_packed(bytes.into())
        })
    }

    /// Reads bytes, in the encoding that their byte-order mark or declaration gives, or else as UTF-8.
    pub fn bytes(&self, bytes: impl AsRef<[u8]>) -> Result<Document> {
        self.within_limits(|| self.load_packed(bytes.as_ref().into()))
    }

    /// Reads text. Any encoding that it declares is ignored.
    pub fn text(&self, text: &str) -> Result<Document> {
        self.within_limits(|| self.load(Content::Text(text.strip_prefix('\u{feff}').unwrap_or(text).into())))
    }

    pub(crate) fn input_name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// A copy that takes from a file's path whatever has not been set.
    pub(crate) fn for_path(&self, path: &Path) -> Reader {
        let mut reader = self.clone();
        reader.name = reader.name.or_else(|| Some(path.display().to_string()));
        reader.uri = reader.uri.or_else(|| std::path::absolute(path).ok().map(|path| uri::from_path(&path)));
        reader.extension = reader.extension.or_else(|| sniff::extension(path));
        reader
    }

    pub(crate) fn unreadable(&self, error: &std::io::Error) -> Error {
        self.failure(err!(FODC0002, "{error}").into())
    }
}
