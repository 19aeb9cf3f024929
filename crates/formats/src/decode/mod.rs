//! Character encodings. Bytes that are not valid in theirs are an error, never a replacement character.

mod legacy;
mod offsets;

use std::borrow::Cow;

use encoding_rs::DecoderResult;
use xq4_xdm::{Error, Result, chars, err};

use crate::scan::find_byte;
use crate::{located, vector};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16Be,
    Utf16Le,
    Utf32Be,
    Utf32Le,
    /// The real ISO-8859-1 and US-ASCII; the web's standard reads both as windows-1252.
    Latin1,
    Ascii,
    Legacy(legacy::Legacy),
}

use Encoding::*;

impl Encoding {
    /// The encoding with this name, in any case. `UTF-16` and `UTF-32` are big-endian.
    pub fn named(label: &str) -> Option<Encoding> {
        let label = label.trim().to_ascii_lowercase();
        // Python's codecs go by these names.
        let label = match label.replace('_', "-").as_str() {
            "utf-8-sig" => "utf-8".into(),
            "utf-16-le" => "utf-16le".into(),
            "utf-16-be" => "utf-16be".into(),
            "mac-roman" => "macintosh".into(),
            "cp874" => "windows-874".into(),
            "cp932" => "windows-31j".into(),
            "cp936" => "gbk".into(),
            "cp949" => "windows-949".into(),
            "cp950" => "big5-hkscs".into(),
            name @ ("utf-8" | "utf-16" | "latin-1" | "euc-jp" | "euc-kr") => name.into(),
            _ => label,
        };
        Some(match label.as_str() {
            "utf-16" | "utf16" | "utf-16be" | "iso-10646-ucs-2" => Utf16Be,
            "utf-32" | "utf32" | "utf-32be" | "iso-10646-ucs-4" => Utf32Be,
            "utf-32le" => Utf32Le,
            "ascii" | "us-ascii" | "ansi_x3.4-1968" | "iso646-us" => Ascii,
            "latin-1" => Latin1,
            _ => match encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())? {
                web if web == encoding_rs::WINDOWS_1252 && !label.contains("1252") => Latin1,
                web => match web.into() {
                    Legacy(_) => Legacy(legacy::Legacy::new(web, &label)),
                    unicode => unicode,
                },
            },
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Utf8 => "UTF-8",
            Utf16Be => "UTF-16BE",
            Utf16Le => "UTF-16LE",
            Utf32Be => "UTF-32BE",
            Utf32Le => "UTF-32LE",
            Latin1 => "ISO-8859-1",
            Ascii => "US-ASCII",
            Legacy(encoding) => encoding.name(),
        }
    }

    /// The byte-order mark, which is empty if the encoding has none.
    pub fn mark(self) -> &'static [u8] {
        match self {
            Utf8 => b"\xEF\xBB\xBF",
            Utf16Be => b"\xFE\xFF",
            Utf16Le => b"\xFF\xFE",
            Utf32Be => b"\0\0\xFE\xFF",
            Utf32Le => b"\xFF\xFE\0\0",
            _ => b"",
        }
    }

    /// The encoding whose byte-order mark starts `bytes`.
    pub fn marked(bytes: &[u8]) -> Option<Encoding> {
        [Utf8, Utf32Be, Utf32Le, Utf16Be, Utf16Le].into_iter().find(|encoding| bytes.starts_with(encoding.mark()))
    }

    /// The wide encoding that the zeros around a first ASCII character betray.
    fn by_zeros(bytes: &[u8]) -> Option<Encoding> {
        match bytes {
            [0, 0, 0, 1..=127, ..] => Some(Utf32Be),
            [1..=127, 0, 0, 0, ..] => Some(Utf32Le),
            [0, 1..=127, 0, 1..=127, ..] => Some(Utf16Be),
            [1..=127, 0, 1..=127, 0, ..] => Some(Utf16Le),
            _ => None,
        }
    }

    /// The bytes in a code unit.
    pub(crate) fn width(self) -> usize {
        match self {
            Utf16Be | Utf16Le => 2,
            Utf32Be | Utf32Le => 4,
            _ => 1,
        }
    }

    /// Whether the encoding has every character.
    pub fn is_unicode(self) -> bool {
        !matches!(self, Latin1 | Ascii | Legacy(_))
    }

    /// Decodes `bytes`, taking no notice of a byte-order mark. The error is `FOUT1190`.
    pub fn decode(self, bytes: &[u8]) -> Result<Cow<'_, str>> {
        let invalid = |before: &str, rest: &[u8]| {
            let shown: String = rest.iter().take(self.width()).map(|byte| format!("{byte:02X}")).collect();
            let error = err!(FOUT1190, "0x{shown} is not valid {}; the input may be in another encoding", self.name());
            located(error, None, before, before.len())
        };
        let cut = |valid: usize| invalid(&String::from_utf8_lossy(&bytes[..valid]), &bytes[valid..]);
        let web = match self {
            Utf8 => return simdutf8::compat::from_utf8(bytes).map(Cow::from).map_err(|e| cut(e.valid_up_to())),
            Ascii if bytes.is_ascii() => return Utf8.decode(bytes),
            Ascii => return Err(cut(encoding_rs::Encoding::ascii_valid_up_to(bytes))),
            Latin1 => return Ok(encoding_rs::mem::decode_latin1(bytes)),
            Utf32Be | Utf32Le => {
                let mut text = String::with_capacity(bytes.len() / 4);
                for unit in bytes.chunks(4) {
                    let code =
                        unit.try_into().map(if self == Utf32Be { u32::from_be_bytes } else { u32::from_le_bytes });
                    text.push(code.ok().and_then(char::from_u32).ok_or_else(|| invalid(&text, unit))?);
                }
                return Ok(text.into());
            }
            Utf16Be => encoding_rs::UTF_16BE,
            Utf16Le => encoding_rs::UTF_16LE,
            Legacy(legacy) => legacy.web,
        };
        let bytes = self.without_idle_escapes(bytes);
        let (mut decoder, mut text, mut at) = (web.new_decoder_without_bom_handling(), String::new(), 0);
        loop {
            text.reserve((bytes.len() - at) / self.width() + 16);
            let (outcome, read) = decoder.decode_to_string_without_replacement(&bytes[at..], &mut text, true);
            at += read;
            match outcome {
                DecoderResult::InputEmpty => return Ok(text.into()),
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(bad, after) => {
                    return Err(invalid(&text, &bytes[at.saturating_sub(usize::from(bad + after))..]));
                }
            }
        }
    }

    /// Like [`Encoding::decode`], with U+FFFD for what is not valid, where a query asks for that fallback.
    pub fn decode_lossy(self, bytes: &[u8]) -> Cow<'_, str> {
        let web = match self {
            Utf8 => encoding_rs::UTF_8,
            Utf16Be => encoding_rs::UTF_16BE,
            Utf16Le => encoding_rs::UTF_16LE,
            Legacy(legacy) => legacy.web,
            _ => {
                let units = bytes.chunks(self.width()).map(|unit| self.decode(unit).unwrap_or("\u{FFFD}".into()));
                return units.collect::<String>().into();
            }
        };
        match self.without_idle_escapes(bytes) {
            Cow::Borrowed(bytes) => web.decode_without_bom_handling(bytes).0,
            Cow::Owned(bytes) => web.decode_without_bom_handling(&bytes).0.into_owned().into(),
        }
    }

    fn without_idle_escapes(self, bytes: &[u8]) -> Cow<'_, [u8]> {
        if let Legacy(legacy) = self { legacy.without_idle_escapes(bytes) } else { bytes.into() }
    }

    /// Appends `text` in this encoding, or stops at the first character that it lacks.
    pub fn encode(self, text: &str, bytes: &mut Vec<u8>) -> Result<(), char> {
        match self {
            Utf8 => bytes.extend_from_slice(text.as_bytes()),
            Utf16Be => bytes.extend(text.encode_utf16().flat_map(u16::to_be_bytes)),
            Utf16Le => bytes.extend(text.encode_utf16().flat_map(u16::to_le_bytes)),
            Utf32Be => bytes.extend(text.chars().map(u32::from).flat_map(u32::to_be_bytes)),
            Utf32Le => bytes.extend(text.chars().map(u32::from).flat_map(u32::to_le_bytes)),
            Latin1 | Ascii => {
                for c in text.chars() {
                    bytes.push(if self.has(c) { c as u8 } else { return Err(c) });
                }
            }
            Legacy(legacy) => legacy.encode(text, bytes)?,
        }
        Ok(())
    }

    /// How many of the last bytes [`Encoding::encode`] may take back when it appends more.
    pub(crate) fn closing_len(self, bytes: &[u8]) -> usize {
        if let Legacy(legacy) = self { legacy.closing_len(bytes) } else { 0 }
    }

    /// Whether every reader of the encoding would get `c` back. If not, it is escaped where that is possible.
    pub fn has(self, c: char) -> bool {
        match self {
            Latin1 => c <= '\u{FF}',
            Ascii => c.is_ascii(),
            Legacy(legacy) => legacy.has(c),
            _ => true,
        }
    }
}

impl From<&'static encoding_rs::Encoding> for Encoding {
    fn from(web: &'static encoding_rs::Encoding) -> Self {
        match web.name() {
            "UTF-8" => Utf8,
            "UTF-16BE" => Utf16Be,
            "UTF-16LE" => Utf16Le,
            name => Legacy(legacy::Legacy::new(web, &name.to_ascii_lowercase())),
        }
    }
}

fn unknown(label: &str) -> Error {
    err!(FOUT1190, "the encoding `{label}` is not known")
}

/// The encoding and the offset of the text, as `bin:infer-encoding` has them. An unknown label is `FOUT1190`.
pub fn infer(bytes: &[u8], label: Option<&str>) -> Result<(Encoding, usize)> {
    let marked = Encoding::marked(bytes);
    let encoding = match label {
        None => marked.or_else(|| Encoding::by_zeros(bytes)).unwrap_or(Utf8),
        Some(label) => {
            let named = Encoding::named(label).ok_or_else(|| unknown(label))?;
            let has_order = label.to_ascii_lowercase().ends_with("be") || matches!(named, Utf16Le | Utf32Le);
            marked.filter(|marked| !has_order && named.width() > 1 && marked.width() == named.width()).unwrap_or(named)
        }
    };
    Ok((encoding, if bytes.starts_with(encoding.mark()) { encoding.mark().len() } else { 0 }))
}

/// Decodes as `fn:unparsed-text` does: by `label`, else by the byte-order mark, else as UTF-8.
///
/// The error is `FOUT1190`, or `FOUT1200` if there is no label. The characters are not checked: see [`check_chars`].
pub fn text<'a>(bytes: &'a [u8], label: Option<&str>) -> Result<Cow<'a, str>> {
    let (encoding, start) = infer(bytes, label)?;
    encoding.decode(&bytes[start..]).map_err(|error| if label.is_none() { error.recode("FOUT1200") } else { error })
}

/// Like [`text`], without a copy if the bytes are UTF-8.
pub fn into_text(mut bytes: Vec<u8>, label: Option<&str>) -> Result<String> {
    if infer(&bytes, label)? == (Utf8, 0) {
        match String::from_utf8(bytes) {
            Ok(text) => return Ok(text),
            Err(error) => bytes = error.into_bytes(),
        }
    }
    text(&bytes, label).map(Cow::into_owned)
}

/// The encoding of a text resource, and what to do with bytes and characters that are not valid.
#[derive(Clone, Copy)]
pub struct Decoder {
    pub encoding: Encoding,
    is_stated: bool,
    has_fallback: bool,
}

impl Decoder {
    /// The decoder for a resource that starts with `head`, and the offset of its text.
    pub fn new(head: &[u8], label: Option<&str>, has_fallback: bool) -> Result<(Decoder, usize)> {
        let (encoding, start) = infer(head, label)?;
        Ok((Decoder { encoding, is_stated: label.is_some(), has_fallback }, start))
    }

    /// Text with only the characters that XML allows. The errors are those of [`text`] and [`check_chars`].
    pub fn decode(self, bytes: &[u8]) -> Result<Cow<'_, str>> {
        if self.has_fallback {
            let text = self.encoding.decode_lossy(bytes);
            let is_clean = check_chars(&text).is_ok();
            return Ok(if is_clean { text } else { text.replace(|c| !chars::is_xml_char(c), "\u{FFFD}").into() });
        }
        let text = self.encoding.decode(bytes).map_err(|error| error.recode(self.invalid_bytes_code()))?;
        check_chars(&text).map(|()| text)
    }

    fn invalid_bytes_code(self) -> &'static str {
        if self.is_stated { "FOUT1190" } else { "FOUT1200" }
    }
}

/// Decodes as XML does: by the byte-order mark and the declaration, which must agree. The error is `FOUT1190`.
pub fn xml(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let at_start = |error| located(error, None, "", 0);
    let declared = |head: &[u8]| match declared_label(head) {
        Some(label) => Encoding::named(label).map(Some).ok_or_else(|| at_start(unknown(label))),
        None => Ok(None),
    };
    let mislabelled = |declared: Encoding, actual: &str| {
        let family = declared.name().trim_end_matches("BE");
        at_start(err!(FOUT1190, "the input is {actual}, but declares the encoding {family}"))
    };
    let (actual, start) = infer(bytes, None)?;
    if (actual, start) == (Utf8, 0) {
        return match declared(bytes)? {
            Some(wide) if wide.width() > 1 => Err(mislabelled(wide, "in an 8-bit encoding")),
            declared => declared.unwrap_or(Utf8).decode(bytes),
        };
    }
    let text = actual.decode(&bytes[start..])?;
    match declared(text.as_bytes())? {
        Some(other) if other.width() != actual.width() || !other.is_unicode() => Err(mislabelled(other, actual.name())),
        _ => Ok(text),
    }
}

/// The encoding that an XML declaration names. The reader checks the declaration's syntax.
pub fn declared_label(bytes: &[u8]) -> Option<&str> {
    let inside = bytes.strip_prefix(b"<?xml").filter(|rest| rest.first().is_some_and(u8::is_ascii_whitespace))?;
    let inside = str::from_utf8(&inside[..memchr::memchr(b'>', inside)?]).ok()?;
    inside.split_once("encoding")?.1.split(['"', '\'']).nth(1)
}

/// Whether the byte is a CR or may start a character that XML forbids. 0xEF starts U+FFFE and U+FFFF.
#[inline(always)]
fn is_suspect(byte: u8) -> bool {
    (byte < b' ') & (byte != b'\n') & (byte != b'\t') | (byte == 0xEF)
}

/// [`normalize_newlines`] and then [`check_chars`], in one pass for most text.
pub fn checked_lines(text: &str) -> Result<Cow<'_, str>> {
    let first_suspect = vector::widest(
        #[inline(always)]
        || find_byte(text.as_bytes(), is_suspect),
    );
    if first_suspect == text.len() {
        return Ok(text.into());
    }
    let text = normalize_newlines(text);
    check_chars(&text).map(|()| text)
}

/// Checks that XML allows every character. The error is `FOUT1190`.
pub fn check_chars(text: &str) -> Result<()> {
    let mut at = 0;
    loop {
        at += find_byte(&text.as_bytes()[at..], |byte| is_suspect(byte) & (byte != b'\r'));
        match text[at..].chars().next() {
            None => return Ok(()),
            Some(c) if chars::is_xml_char(c) => at += c.len_utf8(),
            Some(c) => {
                let error = err!(FOUT1190, "the character U+{:04X} is not allowed", u32::from(c));
                return Err(located(error, None, text, at));
            }
        }
    }
}

/// Turns CR LF and a lone CR into LF.
pub fn normalize_newlines(text: &str) -> Cow<'_, str> {
    let (mut normalized, mut start) = (String::new(), 0);
    for at in memchr::memchr_iter(b'\r', text.as_bytes()) {
        normalized.reserve(text.len() - start);
        normalized.push_str(&text[start..at]);
        start = at + 1;
        if !text[start..].starts_with('\n') {
            normalized.push('\n');
        }
    }
    if start == 0 { text.into() } else { (normalized + &text[start..]).into() }
}

pub(crate) fn without_mark(text: &str) -> &str {
    text.strip_prefix('\u{FEFF}').unwrap_or(text)
}
