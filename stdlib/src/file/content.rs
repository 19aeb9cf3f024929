//! The `file:` functions that read and write.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use xq4_formats::decode::{self, Encoding};
use xq4_formats::serialize::{Parameters, Serializer};
use xq4_vm::{Call, FileChange, WritePlace as Place, native};
use xq4_xdm::{Result, Str, Value, chars};

use super::path::NEWLINE;
use super::{Access, error, error_at, existing, failure_at, granted, reject_directory, require_directory};
use crate::options::Options;
use crate::sizes::{MAX_BYTES, check_size, spend_on};

pub const FUNCTIONS: crate::Family = &[
    READ_BINARY,
    READ_TEXT,
    READ_TEXT_LINES,
    WRITE_BINARY,
    APPEND_BINARY,
    WRITE,
    WRITE_TEXT,
    WRITE_TEXT_LINES,
    APPEND,
    APPEND_TEXT,
    APPEND_TEXT_LINES,
];

fn within(path: &Path, offset: i64, size: u64) -> Result<u64> {
    let outside = || error_at("out-of-range", path, "does not have the range of bytes that was asked for");
    u64::try_from(offset).ok().filter(|&offset| offset <= size).ok_or_else(outside)
}

fn load(cx: &mut Call, file: &str, offset: i64, length: Option<i64>) -> Result<Vec<u8>> {
    let path = granted(cx, file, Access::Read)?;
    let size = existing(&path)?.len();
    reject_directory(&path)?;
    let offset = within(&path, offset, size)?;
    let length = length.map(|length| within(&path, length, size - offset)).transpose()?;
    let expected = usize::try_from(length.unwrap_or(size - offset)).unwrap_or(usize::MAX);
    check_size(expected)?;
    let (mut file, mut bytes) = (File::open(&path).map_err(failure_at(&path))?, Vec::with_capacity(expected));
    if offset > 0 {
        file.seek(SeekFrom::Start(offset)).map_err(failure_at(&path))?;
    }
    // A pipe or a device has more than its size says.
    file.take(length.unwrap_or(MAX_BYTES as u64 + 1)).read_to_end(&mut bytes).map_err(failure_at(&path))?;
    crate::sizes::check_growth(bytes.len(), 0)?;
    spend_on(cx, bytes.len()).map(|()| bytes)
}

fn store(cx: &mut Call, file: &str, bytes: &[u8], place: Place) -> Result<()> {
    let path = granted(cx, file, Access::Write)?;
    reject_directory(&path)?;
    path.parent().map_or(Ok(()), require_directory)?;
    if let Place::At(offset) = place {
        within(&path, i64::try_from(offset).unwrap_or(-1), path.metadata().map_or(0, |metadata| metadata.len()))?;
    }
    cx.resolver().change_files(FileChange::Write { path: &path, bytes, place }).map_err(failure_at(&path))?;
    spend_on(cx, bytes.len())
}

fn infer(bytes: &[u8], label: Option<&str>) -> Result<(Encoding, usize)> {
    decode::infer(bytes, label).map_err(|unknown| error("unknown-encoding", &unknown.message))
}

/// The encoding to write a file in, and the bytes to start with. Plain `UTF-16` keeps the byte order of a file that it
/// adds to, and starts a new one as little-endian with a mark.
fn output_encoding(cx: &mut Call, file: &str, label: Option<&str>, place: Place) -> Result<(Encoding, Vec<u8>)> {
    let mut head = Vec::new();
    if label.is_some_and(|label| label.eq_ignore_ascii_case("UTF-16")) {
        if place == Place::End {
            let path = granted(cx, file, Access::Read)?;
            // If the file cannot be used, writing to it says so.
            let _ = File::open(path).and_then(|file| file.take(2).read_to_end(&mut head));
        }
        if head.is_empty() {
            return Ok((Encoding::Utf16Le, Encoding::Utf16Le.mark().into()));
        }
    }
    Ok((infer(&head, label)?.0, Vec::new()))
}

fn store_text(
    cx: &mut Call,
    file: &str,
    texts: &Value,
    terminator: &str,
    label: Option<&str>,
    place: Place,
) -> Result<()> {
    let (encoding, mut bytes) = output_encoding(cx, file, label, place)?;
    let lacking = |c| error("io-error", format_args!("{} has no `{c}`", encoding.name()));
    for text in texts {
        encoding.encode(text.as_str().unwrap_or_default(), &mut bytes).map_err(lacking)?;
        encoding.encode(terminator, &mut bytes).map_err(lacking)?;
    }
    store(cx, file, &bytes, place)
}

fn serialized(value: &Value, options: &Value) -> Result<Vec<u8>> {
    let (parameters, mut bytes) = (Parameters::from_options(options)?, Vec::new());
    let mut serializer = Serializer::new(&parameters, &mut bytes)?;
    serializer.item(value)?;
    serializer.finish()?;
    Ok(bytes)
}

#[native(
    "file:read-binary($file as xs:string, $offset as xs:integer? := 0, $length as xs:integer? := ()) \
     as xs:base64Binary",
    effects
)]
fn read_binary(cx: &mut Call, file: &str, offset: Option<i64>, length: Option<i64>) -> Result<Value> {
    load(cx, file, offset.unwrap_or(0), length).map(Value::base64)
}

#[native("file:read-text($file as xs:string, $options as (xs:string | map(*))? := ()) as xs:string", effects)]
fn read_text(cx: &mut Call, file: &str, options: &Value) -> Result<Str> {
    let (label, has_fallback) = match options {
        Value::Map(map) => {
            let options = Options::new(Some(map), &["encoding", "fallback"])?;
            (options.get(cx, "encoding", "xs:string?")?.unwrap_or_default(), options.boolean(cx, "fallback")?)
        }
        _ => (options.clone(), None),
    };
    let bytes = load(cx, file, 0, None)?;
    let (encoding, start) = infer(&bytes, label.as_str())?;
    if has_fallback == Some(true) {
        let text = encoding.decode_lossy(&bytes[start..]).replace(|c| !chars::is_xml_char(c), "\u{FFFD}");
        return Ok(decode::normalize_newlines(&text).into());
    }
    let text = encoding.decode(&bytes[start..]).and_then(|text| decode::checked_lines(&text).map(Str::from));
    text.map_err(|mut invalid| {
        invalid.code = error("io-error", "").code.clone();
        xq4_formats::named(invalid, file)
    })
}

#[native("file:read-text-lines($file as xs:string, $options as (xs:string | map(*))? := ()) as xs:string*", effects)]
fn read_text_lines(cx: &mut Call, file: &str, options: &Value) -> Result<Value> {
    let text = read_text(cx, file, options)?;
    text.lines().try_fold(Value::Empty, |mut lines, line| lines.append(text.share(line).into()).map(|()| lines))
}

/// An offset of zero is also the default, and so replaces the whole file.
#[native(
    "file:write-binary($file as xs:string, $value as xs:base64Binary, $offset as xs:integer? := 0) \
     as empty-sequence()",
    writes
)]
fn write_binary(cx: &mut Call, file: &str, value: &[u8], offset: Option<i64>) -> Result<()> {
    // No file is long enough for what a negative offset becomes.
    let at = |offset: i64| Place::At(offset.try_into().unwrap_or(u64::MAX));
    store(cx, file, value, offset.filter(|&offset| offset != 0).map_or(Place::Whole, at))
}

#[native("file:append-binary($file as xs:string, $value as xs:base64Binary) as empty-sequence()", writes)]
fn append_binary(cx: &mut Call, file: &str, value: &[u8]) -> Result<()> {
    store(cx, file, value, Place::End)
}

#[native(
    "file:write($file as xs:string, $value as item()*, \
     $options as (element(output:serialization-parameters) | map(*))? := ()) as empty-sequence()",
    writes
)]
fn write(cx: &mut Call, file: &str, value: &Value, options: &Value) -> Result<()> {
    store(cx, file, &serialized(value, options)?, Place::Whole)
}

#[native(
    "file:write-text($file as xs:string, $value as xs:string, $encoding as xs:string? := 'UTF-8') \
     as empty-sequence()",
    writes
)]
fn write_text(cx: &mut Call, file: &str, value: &Value, encoding: Option<&str>) -> Result<()> {
    store_text(cx, file, value, "", encoding, Place::Whole)
}

#[native(
    "file:write-text-lines($file as xs:string, $values as xs:string*, $encoding as xs:string? := 'UTF-8') \
     as empty-sequence()",
    writes
)]
fn write_text_lines(cx: &mut Call, file: &str, lines: &Value, encoding: Option<&str>) -> Result<()> {
    store_text(cx, file, lines, NEWLINE, encoding, Place::Whole)
}

#[native(
    "file:append($file as xs:string, $value as item()*, \
     $options as (element(output:serialization-parameters) | map(*))? := ()) as empty-sequence()",
    writes
)]
fn append(cx: &mut Call, file: &str, value: &Value, options: &Value) -> Result<()> {
    store(cx, file, &serialized(value, options)?, Place::End)
}

#[native(
    "file:append-text($file as xs:string, $value as xs:string, $encoding as xs:string? := 'UTF-8') \
     as empty-sequence()",
    writes
)]
fn append_text(cx: &mut Call, file: &str, value: &Value, encoding: Option<&str>) -> Result<()> {
    store_text(cx, file, value, "", encoding, Place::End)
}

#[native(
    "file:append-text-lines($file as xs:string, $lines as xs:string*, $encoding as xs:string? := 'UTF-8') \
     as empty-sequence()",
    writes
)]
fn append_text_lines(cx: &mut Call, file: &str, lines: &Value, encoding: Option<&str>) -> Result<()> {
    store_text(cx, file, lines, NEWLINE, encoding, Place::End)
}
