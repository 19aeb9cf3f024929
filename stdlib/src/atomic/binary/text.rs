//! The `bin:` functions that encode and decode text.

use xq4_formats::decode::{self, Encoding};
use xq4_vm::native;
use xq4_xdm::{Result, Value};

use super::{error, section};
use crate::records::record;

pub const FUNCTIONS: crate::Family = &[INFER_ENCODING, DECODE_STRING, ENCODE_STRING];

fn infer(bytes: &[u8], label: Option<&str>) -> Result<(Encoding, usize)> {
    decode::infer(bytes, label).map_err(|unknown| error("unknown-encoding", &unknown.message))
}

#[native(
    "bin:infer-encoding($value as (xs:hexBinary | xs:base64Binary), $encoding as xs:string? := ()) \
     as record(encoding as xs:string, offset as xs:integer)"
)]
fn infer_encoding(value: &[u8], label: Option<&str>) -> Result<Value> {
    let (encoding, offset) = infer(value, label)?;
    let lacks_order = |label: &str| ["UTF-16", "UTF-32"].iter().any(|name| name.eq_ignore_ascii_case(label));
    let name = label.filter(|label| offset == 0 && !lacks_order(label)).unwrap_or(encoding.name());
    Ok(record([("encoding", name.into()), ("offset", offset.into())]))
}

#[native(
    "bin:decode-string($value as (xs:hexBinary | xs:base64Binary)?, $encoding as xs:string? := (), \
     $offset as xs:integer? := (), $size as xs:integer? := ()) as xs:string?"
)]
fn decode_string(value: Option<&[u8]>, label: Option<&str>, offset: Option<i64>, size: Option<i64>) -> Result<Value> {
    let Some(bytes) = value else { return Ok(Value::Empty) };
    let bytes = section(bytes, offset.unwrap_or(0), size)?;
    let (encoding, start) = infer(bytes, label)?;
    let text = encoding.decode(&bytes[start..]).and_then(|text| decode::check_chars(&text).map(|()| text));
    text.map(Value::from).map_err(|invalid| error("conversion-error", &invalid.message))
}

#[native("bin:encode-string($value as xs:string?, $encoding as xs:string? := 'UTF-8') as xs:base64Binary?")]
fn encode_string(value: Option<&str>, label: Option<&str>) -> Result<Value> {
    let Some(text) = value else { return Ok(Value::Empty) };
    let ((encoding, _), mut bytes) = (infer(&[], label)?, Vec::new());
    let lacking = |c| error("conversion-error", format_args!("{} has no `{c}`", encoding.name()));
    encoding.encode(text, &mut bytes).map_err(lacking)?;
    Ok(Value::base64(bytes))
}
