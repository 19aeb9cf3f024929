//! Unpacks gzip, zstd and zip files, which are known by their content.

use std::io::{self, Cursor, Read};

use ruzstd::decoding::StreamingDecoder;
use xq4_xdm::err;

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
    let limit = options.max_expansion.unwrap_or(bytes.len().saturating_mul(RATIO).saturating_add(ALLOWANCE));
    let mut unpacked: Option<Unpacked> = None;
    for _ in 0..MAX_LAYERS {
        let mut member = unpacked.as_mut().and_then(|outer| outer.member.take());
        let (packed, mut content) = (unpacked.as_ref().map_or(bytes, |outer| &outer.bytes), Vec::new());
        let (kind, outcome) = match packed {
            [0x1F, 0x8B, ..] => ("gzip", read_up_to(limit, flate2::bufread::MultiGzDecoder::new(packed), &mut content)),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                ("zstd", zstd(packed, limit, &mut content))
            }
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
            let mebibytes = limit as f64 / f64::from(1 << 20);
            let error = Finding::from(err!(XPDY0130, "the {kind} data expands past the limit of {mebibytes:.0} MiB"));
            return Err(error.or_set("to raise the limit", "max_expansion", "SIZE"));
        }
        outcome.map_err(|error| damaged(kind, error))?;
        unpacked = Some(Unpacked { bytes: content, member });
    }
    Ok(unpacked)
}

fn damaged(kind: &str, error: impl std::fmt::Display) -> Finding {
    err!(FODC0002, "the {kind} data is damaged, cut short or not supported: {error}").into()
}

/// Stops once `content` has one byte more than the limit.
fn read_up_to(limit: usize, source: impl Read, content: &mut Vec<u8>) -> io::Result<()> {
    source.take((limit.saturating_add(1) - content.len()) as u64).read_to_end(content).map(drop)
}

/// A file is a series of frames, some of which hold only metadata.
fn zstd(mut packed: &[u8], limit: usize, content: &mut Vec<u8>) -> io::Result<()> {
    while !packed.is_empty() && content.len() <= limit {
        if let [0x50..=0x5F, 0x2A, 0x4D, 0x18, a, b, c, d, rest @ ..] = packed {
            packed = rest.get(u32::from_le_bytes([*a, *b, *c, *d]) as usize..).ok_or(io::ErrorKind::UnexpectedEof)?;
            continue;
        }
        let mut frame = StreamingDecoder::new(&mut packed).map_err(io::Error::other)?;
        read_up_to(limit, &mut frame, content)?;
        let stated = frame.decoder.get_checksum_from_data();
        if stated.is_some() && stated != frame.decoder.get_calculated_checksum() {
            return Err(io::Error::other("its checksum does not match"));
        }
    }
    Ok(())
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
