//! From bytes or text to a document: unpacking, decoding, parsing, and explaining a failure.

use std::borrow::Cow;
use std::cell::RefCell;
use std::sync::Arc;

use xq4_formats::decode::{self, Encoding};
use xq4_formats::{Finding, binary, xml};
use xq4_xdm::limits::{Limits, Watch};
use xq4_xdm::{err, uri};

use super::{Format, Reader, data, sniff};
use crate::document::Data;
use crate::{Document, Error, Note, Result, system};

type Loaded = std::result::Result<Document, Finding>;

/// What a parser is given. Bytes are still to be decoded, by the rules of their format.
pub enum Content<'a> {
    Bytes(Cow<'a, [u8]>),
    Text(Cow<'a, str>),
}

impl Content<'_> {
    fn as_bytes(&self) -> &[u8] {
        match self {
            Content::Bytes(bytes) => bytes,
            Content::Text(text) => text.as_bytes(),
        }
    }
}

fn read_local(uri: &str) -> xq4_xdm::Result<Vec<u8>> {
    let path = uri::to_path(uri).ok_or_else(|| err!(FODC0002, "`{uri}` is not a local file"))?;
    std::fs::read(path).map_err(|error| err!(FODC0002, "`{uri}` cannot be read: {error}"))
}

impl Reader {
    /// The format that the options or the file's name give.
    pub(super) fn known_format(&self) -> Option<Format> {
        self.format.or_else(|| sniff::format_of_extension(self.extension.as_deref()?))
    }

    /// Without limits of its own, the loading is under those of any run that it is a part of.
    pub(super) fn within_limits<T>(&self, load: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.timeout.is_none() && self.max_memory.is_none() {
            return load();
        }
        let limits = Limits { timeout: self.timeout, memory: self.max_memory, ..Limits::default() };
        let watch = Watch::start(limits, &system::Process);
        let _entered = watch.enter();
        let loaded = load();
        watch.verdict().map_err(Error::dynamic).and(loaded)
    }

    /// Reads bytes that may be compressed.
    pub(super) fn load_packed(&self, bytes: Cow<[u8]>) -> Result<Document> {
        #[cfg(feature = "compression")]
        {
            let max_expansion = self.max_expansion.or(self.max_memory);
            let options = xq4_formats::archive::Options { member: self.member.as_deref(), max_expansion };
            let unpacked = xq4_formats::archive::unpack(&bytes, &options).map_err(|finding| self.failure(finding))?;
            if let Some(unpacked) = unpacked {
                drop(bytes);
                let mut reader = self.clone();
                if let Some(member) = unpacked.member {
                    reader = reader.file_name(&member);
                    reader.name = Some(self.name.as_ref().map_or(member.clone(), |name| format!("{name}/{member}")));
                }
                return reader.load_bytes(unpacked.bytes.into());
            }
        }
        self.load_bytes(bytes)
    }

    fn load_bytes(&self, bytes: Cow<[u8]>) -> Result<Document> {
        if let Some(label) = self.encoding.as_deref().filter(|_| Encoding::marked(&bytes).is_none()) {
            let text = decode::text(&bytes, Some(label)).map_err(|error| self.failure(error.into()))?;
            return self.load(Content::Text(text));
        }
        let (kind, is_unlike_text) = (binary::kind(&bytes), binary::is_unlike_text(&bytes));
        let binary = || {
            let kind = kind.unwrap_or("binary data, not XML, JSON, HTML, CSV or text");
            self.failure(err!(FODC0002, "it is {kind}").into())
        };
        // HTML and CSV would make something of any bytes.
        let is_binary = match kind {
            Some(_) => is_unlike_text || str::from_utf8(&bytes).is_err(),
            None => is_unlike_text && str::from_utf8(&bytes).is_err(),
        };
        if is_binary {
            return Err(binary());
        }
        self.load(Content::Bytes(bytes))
            .map_err(|error| if kind.is_some() || is_unlike_text { binary() } else { error })
    }

    pub(super) fn load(&self, content: Content) -> Result<Document> {
        let (known, mut notes) = (self.known_format(), Vec::new());
        let is_markup = sniff::is_markup(content.as_bytes());
        let loaded = match known.unwrap_or_else(|| sniff::format_of_content(content.as_bytes())) {
            Format::Xml => self.xml(&content, &mut notes).or_else(|finding| {
                if known.is_some() || !finding.error.is("FODC0006") || !sniff::is_page(content.as_bytes()) {
                    return Err(finding);
                }
                let note = Finding::from(err!(FODC0006, "the input is not well-formed XML, so it is read as HTML"));
                notes.push(note.or_set("to say so", "format", "html"));
                self.html(&content, &mut notes).map_err(|_| finding)
            }),
            Format::Html => self.html(&content, &mut notes),
            format => self.data(content, format, &mut notes),
        };
        loaded.map(|document| self.with_notes(document, notes)).map_err(|finding| self.misread(finding, is_markup))
    }

    /// The failure for an error in parsing, which may be that the format was guessed wrongly.
    pub(super) fn misread(&self, finding: Finding, is_markup: bool) -> Error {
        let is_misguessed =
            self.known_format().is_none() && ["FODC0006", "FOJS0001"].iter().any(|code| finding.error.is(code));
        let is_at_start = finding.error.input_location.as_ref().is_some_and(|place| place.line == 1);
        self.failure(match (is_misguessed, is_markup) {
            (true, true) => finding.or_set("if it is HTML", "format", "html"),
            (true, false) if is_at_start => finding.or_set("to name the format, such as CSV", "format", "csv"),
            _ => finding,
        })
    }

    pub(super) fn with_notes(&self, document: Document, notes: Vec<Finding>) -> Document {
        document.with_notes(notes.into_iter().map(|note| Note::new(note, self.name.as_deref())).collect())
    }

    /// Names the input in an error, and adds the remedies that the parser does not know.
    pub(super) fn failure(&self, mut finding: Finding) -> Error {
        // A limit of the run has stopped the reader, and nothing is wrong with the input.
        if finding.error.is_fatal {
            finding.error.input_location = None;
            return Error::dynamic(finding.error);
        }
        if finding.error.message.contains("data expands past the limit") {
            finding = finding.or_set("to raise the limit", "max_expansion", "SIZE");
        }
        if finding.error.message.contains("another encoding") {
            finding = finding.or_set("to name its encoding", "encoding", "windows-1252");
        }
        if let Some(cause) = finding.error.message.strip_suffix(xml::HOW_TO_LOAD) {
            finding.error.message = cause.to_owned();
            finding = finding.or_allow("to load local DTDs and entities", "external_entities");
        }
        if finding.error.input_location.is_none() {
            let name = self.name.as_deref().unwrap_or("the input");
            finding.error.message.insert_str(0, &format!("cannot read {name}: "));
        } else if let Some(name) = &self.name {
            finding.error = xq4_formats::named(finding.error, name);
        }
        Error::of_input(finding)
    }

    fn xml(&self, content: &Content, notes: &mut Vec<Finding>) -> Loaded {
        let root = self.with_xml_options(notes, |options| {
            let root = xq4_xdm::Node::from(match content {
                Content::Bytes(bytes) => xml::parse_bytes(bytes, options),
                Content::Text(text) => xml::parse(text, options),
            }?);
            if !self.expands_inclusions {
                return Ok(root);
            }
            let load = |uri: &str| {
                let local = self.catalog.as_ref().and_then(|catalog| catalog.resolve(uri));
                read_local(local.as_deref().unwrap_or(uri))
            };
            xml::include_through(root, options, xml::External::Load(&load))
        });
        Ok(Document::of_root(crate::Node::of(&root?), Format::Xml))
    }

    pub(super) fn with_xml_options<T>(&self, notes: &mut Vec<Finding>, parse: impl FnOnce(&xml::Options) -> T) -> T {
        let notes = RefCell::new(notes);
        let on_remote_dtd = |uri: &str| {
            notes.borrow_mut().push(err!(FODC0016, "skipped the DTD `{uri}`, which is not a local file").into());
        };
        let locate = |public: Option<&str>, system: &str| self.catalog.as_ref()?.resolve_entity(public, system);
        let options = xml::Options {
            base_uri: self.uri.as_deref(),
            document_uri: self.uri.as_deref(),
            retain_location: !self.drops_positions,
            external: if self.loads_external_entities { xml::External::Load(&read_local) } else { xml::External::Skip },
            locate: self.loads_external_entities.then_some(&locate),
            on_remote_dtd: Some(&on_remote_dtd),
            assumes_xhtml: true,
            limits: self.limits,
            ..xml::Options::default()
        };
        parse(&options)
    }

    #[cfg(feature = "html")]
    fn html(&self, content: &Content, notes: &mut Vec<Finding>) -> Loaded {
        use xq4_formats::html::{self, Decoded};
        let mut note = |mut error: xq4_xdm::Error, outcome: &str| {
            error.message = format!("{}, so {outcome}", error.message.split(';').next().unwrap_or_default());
            notes.push(Finding::from(error).or_set("to name the encoding", "encoding", "NAME"));
        };
        let text = match content {
            Content::Text(text) => Cow::from(&**text),
            Content::Bytes(bytes) => match html::decode(bytes, None)? {
                Decoded::Valid(text) => text,
                Decoded::Legacy(text, error) => {
                    note(error, "the page is read as windows-1252");
                    text
                }
                Decoded::Repaired(text, error) => {
                    note(error, "such bytes are read as U+FFFD");
                    text
                }
            },
        };
        let uri = self.uri.as_deref();
        let options =
            html::Options { base_uri: uri, document_uri: uri, limits: self.limits, ..html::Options::default() };
        Ok(Document::of_tree(html::parse(&text, &options)?, Format::Html))
    }

    #[cfg(not(feature = "html"))]
    fn html(&self, _: &Content, _: &mut Vec<Finding>) -> Loaded {
        Err(err!(FODC0011, "this build of xq4 cannot read HTML; it needs the feature `html`").into())
    }

    fn data(&self, content: Content, format: Format, notes: &mut Vec<Finding>) -> Loaded {
        let may_skip = self.skips_bad_records && matches!(format, Format::Json | Format::JsonLines);
        let is_damaged = |bytes: &[u8]| {
            decode::infer(bytes, None).is_ok_and(|(encoding, _)| encoding == Encoding::Utf8)
                && str::from_utf8(bytes).is_err()
                && self.format != Some(Format::Json)
                && xq4_formats::json::has_record_on_each_line(&String::from_utf8_lossy(bytes))
        };
        let text = match content {
            Content::Text(text) => text.into_owned(),
            Content::Bytes(bytes) if may_skip && is_damaged(&bytes) => {
                decode::into_text(data::without_undecodable_lines(&bytes, notes), None)?
            }
            Content::Bytes(bytes) => decode::into_text(bytes.into_owned(), None)?,
        };
        Document::of_data(Data { text: Arc::new(text), format, reader: self.clone() }, notes)
    }
}
