use std::collections::HashSet;
use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;
use std::sync::Arc;

use xq4_formats::{Limits, csv, decode, json, xml};
use xq4_xdm::{self as xdm, err, uri};

use crate::document::Data;
use crate::{Document, Error, ErrorKind, Result};

/// How much of a large XML file is read at a time. It fits the processor's second cache.
const WINDOW: usize = 128 * 1024;

/// The formats that a [`Reader`] reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// XML 1.0, as a document node.
    Xml,
    /// JSON, as `fn:parse-json` gives it.
    Json,
    /// One JSON value a line, as a sequence.
    JsonLines,
    /// HTML, as a document node. It needs the feature `html`.
    Html,
    /// Separated values under a header, as a sequence with a map for each row. The values are `xs:untypedAtomic`.
    Csv,
    /// One string.
    Text,
}

/// Reads [`Document`]s, with options.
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
    drops_positions: bool,
    limits: Limits,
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

    /// Reads a file.
    pub fn path(&self, path: impl AsRef<Path>) -> Result<Document> {
        let (path, mut reader) = (path.as_ref(), self.clone());
        reader.name = reader.name.or_else(|| Some(path.display().to_string()));
        reader.uri = reader.uri.or_else(|| std::path::absolute(path).ok().map(|path| uri::from_path(&path)));
        reader.format = reader.format.or_else(|| format_of_extension(path));
        let unreadable = |error| reader.unreadable(&error);
        let mut file = File::open(path).map_err(unreadable)?;
        match reader.large_xml(&mut file).map_err(unreadable)? {
            Some(tree) => Ok(Document::of_tree(tree)),
            None => reader.read(file),
        }
    }

    /// Reads a large XML file without holding all of it. If that gives nothing, the file is back at its start.
    fn large_xml(&self, file: &mut File) -> std::io::Result<Option<xdm::Tree>> {
        let metadata = file.metadata()?;
        let len = usize::try_from(metadata.len()).unwrap_or_default();
        if self.format != Some(Format::Xml) || self.encoding.is_some() || !metadata.is_file() || len < 4 * WINDOW {
            return Ok(None);
        }
        match self.with_xml_options(|options| xml::parse_in_windows(file, len, WINDOW, options)) {
            None => file.rewind().map(|()| None),
            tree => Ok(tree),
        }
    }

    /// Reads a stream to its end.
    pub fn read(&self, mut stream: impl Read) -> Result<Document> {
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).map_err(|error| self.unreadable(&error))?;
        self.owned_bytes(bytes)
    }

    /// Reads bytes, in the encoding that their byte-order mark or declaration gives, or else as UTF-8.
    pub fn bytes(&self, bytes: impl AsRef<[u8]>) -> Result<Document> {
        let bytes = bytes.as_ref();
        if let Some(label) = self.encoding_of(bytes) {
            return decode::text(bytes, Some(label))
                .map_or_else(|error| self.finish(Err(error)), |text| self.text(&text));
        }
        self.finish(match self.format.unwrap_or_else(|| format_of_content(bytes)) {
            Format::Xml => self.with_xml_options(|options| xml::parse_bytes(bytes, options)).map(Document::of_tree),
            Format::Html => self.html(Err(bytes)),
            format => decode::text(bytes, None).and_then(|text| self.data(text.into_owned(), format)),
        })
    }

    /// Reads text. Any encoding that it declares is ignored.
    pub fn text(&self, text: &str) -> Result<Document> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        self.finish(match self.format.unwrap_or_else(|| format_of_content(text.as_bytes())) {
            Format::Xml => self.with_xml_options(|options| xml::parse(text, options)).map(Document::of_tree),
            Format::Html => self.html(Ok(text)),
            format => self.data(text.to_owned(), format),
        })
    }

    fn encoding_of(&self, bytes: &[u8]) -> Option<&str> {
        self.encoding.as_deref().filter(|_| decode::Encoding::marked(bytes).is_none())
    }

    fn owned_bytes(&self, bytes: Vec<u8>) -> Result<Document> {
        match self.format.unwrap_or_else(|| format_of_content(&bytes)) {
            _ if self.encoding.is_some() => self.bytes(bytes),
            Format::Xml | Format::Html => self.bytes(bytes),
            format => self.finish(decode::into_text(bytes, None).and_then(|text| self.data(text, format))),
        }
    }

    fn unreadable(&self, error: &std::io::Error) -> Error {
        let name = self.name.as_deref().unwrap_or("the input");
        Error::from_engine(ErrorKind::Input, err!(FODC0002, "cannot read {name}: {error}"))
    }

    fn finish(&self, read: xdm::Result<Document>) -> Result<Document> {
        let named = |error| if let Some(name) = &self.name { xq4_formats::named(error, name) } else { error };
        read.map_err(|error| Error::from_engine(ErrorKind::Input, named(error)))
    }

    fn with_xml_options<T>(&self, parse: impl FnOnce(&xml::Options) -> T) -> T {
        let load = |uri: &str| {
            let path = uri::to_path(uri).ok_or_else(|| err!(FODC0002, "`{uri}` is not a local file"))?;
            std::fs::read(path).map_err(|error| err!(FODC0002, "`{uri}` cannot be read: {error}"))
        };
        let options = xml::Options {
            base_uri: self.uri.as_deref(),
            document_uri: self.uri.as_deref(),
            retain_location: !self.drops_positions,
            external: if self.loads_external_entities { xml::External::Load(&load) } else { xml::External::Skip },
            on_remote_dtd: Some(&|_| ()),
            assumes_xhtml: true,
            limits: self.limits,
            ..xml::Options::default()
        };
        parse(&options)
    }

    /// Reads text, or else bytes.
    #[cfg(feature = "html")]
    fn html(&self, input: std::result::Result<&str, &[u8]>) -> xdm::Result<Document> {
        use xq4_formats::html;
        let uri = self.uri.as_deref();
        let options =
            html::Options { base_uri: uri, document_uri: uri, limits: self.limits, ..html::Options::default() };
        input
            .map_or_else(|bytes| html::parse_bytes(bytes, &options), |text| html::parse(text, &options))
            .map(Document::of_tree)
    }

    #[cfg(not(feature = "html"))]
    fn html(&self, _: std::result::Result<&str, &[u8]>) -> xdm::Result<Document> {
        Err(err!(FODC0011, "this build of xq4 cannot read HTML; it needs the feature `html`"))
    }

    fn data(&self, text: String, format: Format) -> xdm::Result<Document> {
        Document::of_data(Data { text: Arc::new(text), format, reader: self.clone() })
    }
}

impl Data {
    pub(crate) fn parse(&self) -> xdm::Result<xdm::Value> {
        let text = xdm::Str::from(self.text.as_str());
        let options =
            json::Options { fallback: Some(&json::refuse), limits: self.reader.limits, ..json::Options::default() };
        Ok(match self.format {
            Format::Json => json::parse(&text, &options)?,
            Format::JsonLines => json::parse_lines(&text, &options)?,
            Format::Csv => rows_as_maps(&csv::Table::detect(&text)?),
            _ => text.share(&decode::normalize_newlines(&text)).into(),
        })
    }
}

/// A column without a name of its own has its position as the key.
fn rows_as_maps(table: &csv::Table) -> xdm::Value {
    let mut keys: Vec<_> = (1..=table.columns.len()).map(xdm::Value::from).collect();
    let mut seen = HashSet::new();
    for (key, name) in keys.iter_mut().zip(&table.columns) {
        if !name.is_empty() && seen.insert(name.as_str()) {
            *key = name.clone().into();
        }
    }
    let layout = xdm::Layout::new(keys);
    let row = |fields: &xdm::Array| {
        let values = fields.iter().map(|field| xdm::Value::untyped(field.string_value().unwrap_or_default()));
        layout.map(&mut values.collect::<Vec<_>>())
    };
    table.rows.iter().map(row).collect()
}

fn format_of_extension(path: &Path) -> Option<Format> {
    Some(match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "xml" | "xhtml" | "svg" | "xsd" | "xsl" | "xslt" | "rss" | "atom" => Format::Xml,
        "json" | "geojson" => Format::Json,
        "jsonl" | "ndjson" => Format::JsonLines,
        "html" | "htm" => Format::Html,
        "csv" | "tsv" => Format::Csv,
        "txt" => Format::Text,
        _ => return None,
    })
}

/// Skipping zero bytes and those of byte-order marks makes this work for UTF-16 too.
fn format_of_content(bytes: &[u8]) -> Format {
    let is_significant = |byte: &u8| byte.is_ascii() && *byte != 0;
    let start: Vec<u8> =
        bytes.iter().copied().filter(is_significant).skip_while(u8::is_ascii_whitespace).take(14).collect();
    match start.to_ascii_lowercase().as_slice() {
        b"<!doctype html" => Format::Html,
        [b'{' | b'[' | b'"', ..] => Format::Json,
        _ => Format::Xml,
    }
}
