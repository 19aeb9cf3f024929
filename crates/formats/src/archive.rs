//! Unpacks gzip, zstd and zip files, which are known by their content.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::rc::Rc;

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use xq4_xdm::{err, limits};

use crate::Finding;

/// By default a file may expand to this many bytes, and [`RATIO`] times its own size. Text seldom shrinks to a
/// thirtieth, and a file that is made to fill the memory shrinks to a thousandth or less.
const ALLOWANCE: usize = 256 << 20;
const RATIO: usize = 100;
/// An archive can hold itself.
const MAX_LAYERS: usize = 4;

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// What to read of a zip file. It is needed if there are several members.
    pub member: Option<&'a str>,
    /// The bytes that a file may expand to.
    pub max_expansion: Option<usize>,
}

pub struct Unpacked {
    pub bytes: Vec<u8>,
    /// The path within the zip file, if there was one.
    pub member: Option<String>,
}

/// `None` if the bytes are not compressed. The error is `FODC0002`, or `XPDY0130` past the limit.
pub fn unpack(bytes: &[u8], options: &Options) -> Result<Option<Unpacked>, Finding> {
    let limit = options.max_expansion.unwrap_or(usual_limit(bytes.len()));
    let mut unpacked: Option<Unpacked> = None;
    for _ in 0..MAX_LAYERS {
        let mut member = unpacked.as_mut().and_then(|outer| outer.member.take());
        let (packed, mut content) = (unpacked.as_ref().map_or(bytes, |outer| &outer.bytes), Vec::new());
        let (kind, outcome) = match packed {
            _ if let Some((kind, stream)) = decoder(packed, packed) => (kind, read_up_to(limit, stream, &mut content)),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] if member.is_none() => {
                let mut archive = zip::ZipArchive::new(Cursor::new(packed)).map_err(|error| damaged("zip", error))?;
                let (index, name) = choose(&archive, options.member)?;
                member = Some(name);
                let file = archive.by_index(index).map_err(|error| damaged("zip", error))?;
                ("zip", read_up_to(limit, file, &mut content))
            }
            _ => return Ok(unpacked.map(|unpacked| Unpacked { member, ..unpacked })),
        };
        if content.len() > limit {
            return Err(err!(XPDY0130, "{}", past_limit(kind, limit)).into());
        }
        limits::check(0)?;
        outcome.map_err(|error| damaged(kind, error))?;
        unpacked = Some(Unpacked { bytes: content, member });
    }
    Ok(unpacked)
}

/// Whether bytes that start so are compressed.
pub fn is_packed(head: &[u8]) -> bool {
    matches!(head, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..]) || is_packed_stream(head)
}

/// Whether they can be unpacked as they come, by [`unpacking`]. A zip file has its index at its end, so it cannot.
pub fn is_packed_stream(head: &[u8]) -> bool {
    decoder(head, io::empty()).is_some()
}

/// The content of a gzip or zstd stream that starts with `head`. It counts its bytes in `given`, and once those are past
/// the limit, its error is of the kind `FileTooLarge`.
pub fn unpacking(
    head: &[u8],
    packed: Box<dyn Read>,
    max_expansion: Option<usize>,
    given: Rc<Cell<usize>>,
) -> Option<Box<dyn Read>> {
    let taken = Rc::new(Cell::new(0));
    let counted = Counted { stream: packed, count: taken.clone() };
    let (kind, stream) = decoder(head, BufReader::with_capacity(1 << 16, counted))?;
    Some(Box::new(Unpacking { kind, stream, taken, given, max_expansion }))
}

struct Counted<R> {
    stream: R,
    count: Rc<Cell<usize>>,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.read(buffer).inspect(|&count| self.count.set(self.count.get().saturating_add(count)))
    }
}

struct Unpacking {
    kind: &'static str,
    stream: Box<dyn Read>,
    taken: Rc<Cell<usize>>,
    given: Rc<Cell<usize>>,
    max_expansion: Option<usize>,
}

impl Read for Unpacking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            _ => io::Error::other(damaged(self.kind, error).error.message.clone()),
        })?;
        self.given.set(self.given.get().saturating_add(count));
        let limit = self.max_expansion.unwrap_or(usual_limit(self.taken.get()));
        if self.given.get() > limit {
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, past_limit(self.kind, limit)));
        }
        Ok(count)
    }
}

fn decoder<'a>(head: &[u8], packed: impl BufRead + 'a) -> Option<(&'static str, Box<dyn Read + 'a>)> {
    match head {
        [0x1F, 0x8B, ..] => Some(("gzip", Box::new(flate2::bufread::MultiGzDecoder::new(packed)))),
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
            Some(("zstd", Box::new(Zstd { packed, frame: None })))
        }
        _ => None,
    }
}

fn usual_limit(packed_len: usize) -> usize {
    packed_len.saturating_mul(RATIO).saturating_add(ALLOWANCE)
}

fn past_limit(kind: &str, limit: usize) -> String {
    format!("the {kind} data expands past the limit of {:.0} MiB", limit as f64 / f64::from(1 << 20))
}

fn damaged(kind: &str, error: impl std::fmt::Display) -> Finding {
    err!(FODC0002, "the {kind} data is damaged, cut short or not supported: {error}").into()
}

/// Stops once `content` has one byte more than the limit.
fn read_up_to(limit: usize, source: impl Read, content: &mut Vec<u8>) -> io::Result<()> {
    const BLOCK: u64 = 1 << 20;
    let mut source = source.take((limit as u64).saturating_add(1));
    while limits::check(0).is_ok() && source.by_ref().take(BLOCK).read_to_end(content)? > 0 {}
    Ok(())
}

/// A file is a series of frames, some of which hold only metadata.
struct Zstd<R> {
    packed: R,
    frame: Option<Box<FrameDecoder>>,
}

impl<R: BufRead> Zstd<R> {
    /// False at the end of the file.
    fn start_frame(&mut self) -> io::Result<bool> {
        while !self.packed.fill_buf()?.is_empty() {
            let mut frame = Box::new(FrameDecoder::new());
            match frame.init(&mut self.packed) {
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                    if io::copy(&mut self.packed.by_ref().take(length.into()), &mut io::sink())? < length.into() {
                        return Err(io::ErrorKind::UnexpectedEof.into());
                    }
                }
                started => {
                    self.frame = Some(frame);
                    return started.map(|()| true).map_err(io::Error::other);
                }
            }
        }
        Ok(false)
    }
}

impl<R: BufRead> Read for Zstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() && (self.frame.is_some() || self.start_frame()?) {
            let Some(frame) = &mut self.frame else { break };
            while frame.can_collect() == 0 && !frame.is_finished() {
                frame
                    .decode_blocks(&mut self.packed, BlockDecodingStrategy::UptoBlocks(1))
                    .map_err(io::Error::other)?;
            }
            if frame.can_collect() > 0 {
                return frame.read(buffer);
            }
            let stated = frame.get_checksum_from_data();
            if stated.is_some() && stated != frame.get_calculated_checksum() {
                return Err(io::Error::other("its checksum does not match"));
            }
            self.frame = None;
        }
        Ok(0)
    }
}

/// The index and the path of the member to read.
fn choose(archive: &zip::ZipArchive<Cursor<&[u8]>>, wanted: Option<&str>) -> Result<(usize, String), Finding> {
    const LISTED: usize = 20;
    let members =
        (0..archive.len()).filter_map(|index| Some((index, archive.name_for_index(index)?.ok()?.to_string())));
    // macOS adds a folder of metadata to the archives that it makes.
    let is_content = |name: &str| !name.ends_with('/') && !name.starts_with("__MACOSX/");
    let members: Vec<_> = members.filter(|(_, name)| is_content(name)).collect();
    let is_wanted = |name: &str| wanted.map_or(members.len() == 1, |wanted| wanted.trim_start_matches('/') == name);
    if let Some(member) = members.iter().find(|(_, name)| is_wanted(name)) {
        return Ok(member.clone());
    }
    let mut names: Vec<&str> = members.iter().take(LISTED).map(|(_, name)| name.as_str()).collect();
    names.extend((members.len() > LISTED).then_some("…"));
    let missing = wanted.map_or(String::new(), |wanted| format!(" no member `{wanted}`, but"));
    let error = err!(FODC0002, "it is a zip file with{missing} {} members: {}", members.len(), names.join(", "));
    Err(Finding::from(error).or_set("to read one of them", "member", "PATH"))
}
