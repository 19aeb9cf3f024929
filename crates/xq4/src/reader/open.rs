//! Opening an input: reading just enough of it to know its format, and whether it can be read in parts.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use xq4_formats::json::Several;
use xq4_formats::parts::Source;
use xq4_formats::{Finding, binary, json, table, xml};

use super::input::{Head, State, Unread};
use super::{Format, Reader, sniff};
use crate::Result;

/// This much is read at first. It nearly always holds the prolog of a document, or the rows that a table's dialect is
/// guessed from.
const FIRST_READ: usize = 24 << 10;
/// An input whose first so many bytes settle nothing is loaded whole.
const LONGEST_HEAD: usize = 2 << 20;

struct Counted<R> {
    stream: R,
    count: Arc<AtomicU64>,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.read(buffer).inspect(|&count| _ = self.count.fetch_add(count as u64, Ordering::Relaxed))
    }
}

impl Reader {
    /// Opens a file for [one run](crate::Run::input), which reads only what it needs.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Unread> {
        let reader = self.for_path(path.as_ref());
        let file = File::open(path).map_err(|error| reader.unreadable(&error))?;
        reader.into_file(file)
    }

    /// Like [`Reader::open`], for the rest of a file that is open already. Its name is not known.
    pub fn open_file(&self, file: File) -> Result<Unread> {
        self.clone().into_file(file)
    }

    /// Like [`Reader::open`], for a stream. It may be endless, and its records are answered as they arrive.
    pub fn open_stream(&self, stream: impl Read + 'static) -> Result<Unread> {
        let input = self.clone().examine(stream, None)?;
        let has_lines = matches!(input.format(), Some(Format::JsonLines | Format::Csv))
            || matches!(input.state, State::InParts(_, Head::Json(_, _, Several::Lines { .. })));
        Ok(input.check_to_end(!has_lines))
    }

    fn into_file(self, mut file: File) -> Result<Unread> {
        let metadata = file.metadata().map_err(|error| self.unreadable(&error))?;
        let size = metadata.is_file().then_some(metadata.len());
        let part_size = self.part_size.unwrap_or(Source::PART_SIZE);
        let Some(small) = size.and_then(|size| size.try_into().ok()).filter(|size| (1..=part_size).contains(size))
        else {
            return self.examine(file, size);
        };
        // One call reads a small file, and shows that it has ended if it fills less than the buffer.
        let mut bytes = vec![0; small + 1];
        let len = file.read(&mut bytes).map_err(|error| self.unreadable(&error))?;
        bytes.truncate(len);
        if len != small || is_packed(&bytes) {
            return self.examine(io::Cursor::new(bytes).chain(file), size);
        }
        Ok(Unread::new(self, State::Small(bytes), size))
    }

    fn examine(self, stream: impl Read + 'static, size: Option<u64>) -> Result<Unread> {
        let count = Arc::<AtomicU64>::default();
        let mut input = Unread::new(self, State::Small(Vec::new()), size);
        let mut source = input.reader.source(Box::new(Counted { stream, count: count.clone() }), size);
        let head = input.find_head(&mut source).map_err(|finding| input.reader.failure(finding))?;
        input.state = match head {
            Some(head) => State::InParts(Box::new(source), head),
            None => State::Whole(Box::new(source)),
        };
        input.bytes_read = Some(count);
        Ok(input)
    }

    fn source(&self, stream: Box<dyn Read>, size: Option<u64>) -> Source {
        let mut source = Source::new(stream, size);
        (source.part_size, source.threads) = (self.part_size.unwrap_or(Source::PART_SIZE), self.threads);
        source
    }

    /// What the head of a source says of it, if that is enough for it to be read in parts.
    fn head_of(&self, source: &Source, format: Format, notes: &mut Vec<Finding>) -> Option<Head> {
        let label = self.encoding.as_deref();
        match format {
            Format::Xml => {
                let mut own = Vec::new();
                let head = self.with_xml_options(&mut own, |options| xml::Head::of(source, label, options))?;
                notes.append(&mut own);
                Some(Head::Xml(Box::new(head)))
            }
            Format::Csv => {
                table::Head::of(source, label, &self.table_options()).map(|head| Head::Table(Box::new(head)))
            }
            Format::Json | Format::JsonLines => {
                let head = json::Head::of(source, label, self.skips_bad_records)?;
                let lines = &head.text()[..head.text().rfind(['\n', '\r']).map_or(0, |end| end + 1)];
                // A first line may open a block, and several numbers may share a line only if there is no other.
                let is_one_line = lines.trim().lines().nth(1).is_none();
                let is_unsure = !head.text().trim_start().starts_with(['{', '[', '"', '\u{1E}'])
                    || self.skips_bad_records && matches!(lines.trim(), "" | "{" | "[");
                let several = match self.format {
                    _ if is_one_line && is_unsure => return None,
                    Some(Format::Json) => Several::No,
                    _ if self.has_lines(lines, format) || format == Format::JsonLines && lines.trim().is_empty() => {
                        Several::Lines { are_bad_ones_skipped: self.skips_bad_records }
                    }
                    // Whether a bad line can be skipped must be known before one is met.
                    _ if self.skips_bad_records && lines.lines().nth(10).is_none() => return None,
                    _ => Several::Values,
                };
                Some(Head::Json(head, format, several))
            }
            Format::Html | Format::Text => None,
        }
    }
}

#[cfg(feature = "compression")]
use xq4_formats::archive::is_packed;

#[cfg(not(feature = "compression"))]
fn is_packed(_: &[u8]) -> bool {
    false
}

impl Unread {
    /// Reads more and more of a source, until it is clear whether it can be read in parts.
    fn find_head(&mut self, source: &mut Source) -> Result<Option<Head>, Finding> {
        let mut next_try = 0;
        loop {
            source.read_more(source.head().len().max(FIRST_READ.min(source.part_size)))?;
            #[cfg(feature = "compression")]
            if self.unpacked.is_none() && xq4_formats::archive::is_packed_stream(source.head()) {
                self.unpack(source);
                next_try = 0;
                continue;
            }
            let (reader, head) = (&self.reader, source.head());
            if source.is_exhausted() || head.len() > LONGEST_HEAD || is_packed(head) {
                return Ok(None);
            }
            // An encoding is known by four bytes. A live source that drips must not make these tries take quadratic time.
            if head.len() < next_try
                || head.len() < 4 && !matches!(head, [1..=127, b'\n', ..] | [1..=127, 1..=127, b'\n'])
            {
                continue;
            }
            next_try = if head.len() > FIRST_READ { head.len() + head.len() / 4 } else { 0 };
            let format = reader.known_format().unwrap_or_else(|| sniff::format_of_content(head));
            let may_be_page = reader.known_format().is_none() && sniff::is_page(head);
            let may_be_binary =
                reader.encoding.is_none() && (binary::kind(head).is_some() || binary::is_unlike_text(head));
            if may_be_page
                || may_be_binary
                || reader.expands_inclusions
                || matches!(format, Format::Html | Format::Text)
            {
                return Ok(None);
            }
            if let Some(head) = reader.head_of(source, format, &mut self.notes) {
                return Ok(Some(head));
            }
        }
    }

    #[cfg(feature = "compression")]
    fn unpack(&mut self, source: &mut Source) {
        let (reader, head) = (&self.reader, source.head().to_vec());
        let packed = std::mem::replace(source, reader.source(Box::new(io::empty()), None));
        let (given, limit) =
            (self.unpacked.insert(Default::default()).clone(), reader.max_expansion.or(reader.max_memory));
        let size = packed.len;
        if let Some(stream) = xq4_formats::archive::unpacking(&head, Box::new(packed.into_stream()), limit, given) {
            *source = reader.source(stream, size);
        }
    }
}
