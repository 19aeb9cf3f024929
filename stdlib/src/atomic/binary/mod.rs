//! The `bin:` functions. This file has those that make, cut and join binary values.

pub mod bits;
pub mod packing;
pub mod text;

use std::fmt::Display;

use xq4_vm::{Call, native};
use xq4_xdm::{AtomicType, Error, MAX_ITEMS, QName, Result, Value, bail, chars, ns};

use crate::sizes::{check_size, spend_on};

pub const FUNCTIONS: crate::Family =
    &[HEX, BIN, OCTAL, TO_OCTETS, FROM_OCTETS, LENGTH, PART, INSERT_BEFORE, JOIN, PAD_LEFT, PAD_RIGHT, FIND];

#[cold]
fn error(code: &str, message: impl Display) -> Error {
    Error::new(QName::new("bin", ns::BIN, code), message.to_string())
}

/// An argument that says how many octets to make or take.
fn size_from(size: i64) -> Result<usize> {
    usize::try_from(size).map_err(|_| error("negative-size", format_args!("the size {size} is negative")))
}

/// The octets from `offset` on: `size` of them, or else all.
fn section(bytes: &[u8], offset: i64, size: Option<i64>) -> Result<&[u8]> {
    let beyond = |index| error("index-out-of-range", format_args!("{index} is outside the {} octets", bytes.len()));
    let rest = usize::try_from(offset).ok().and_then(|offset| bytes.get(offset..)).ok_or_else(|| beyond(offset))?;
    let Some(size) = size else { return Ok(rest) };
    rest.get(..size_from(size)?).ok_or_else(|| beyond(offset.saturating_add(size)))
}

fn joined(cx: &mut Call, parts: &[&[u8]]) -> Result<Value> {
    let size = parts.iter().map(|part| part.len()).sum();
    check_size(size)?;
    spend_on(cx, size)?;
    Ok(Value::base64(parts.concat()))
}

/// Reads digits of `width` bits each. `trim` leading zero bits at most do not count towards the length.
fn from_digits(text: Option<&str>, width: usize, trim: usize) -> Result<Value> {
    let Some(text) = text else { return Ok(Value::Empty) };
    let digit = |c: char| {
        let invalid = || error("non-numeric-character", format_args!("`{c}` is not a digit in radix {}", 1 << width));
        c.to_digit(1 << width).ok_or_else(invalid)
    };
    let digits: Vec<_> = text.chars().filter(|&c| c != '_' && !chars::is_space(c)).map(digit).collect::<Result<_>>()?;
    let trimmed = digits.first().map_or(0, |first| trim.min(width - (u32::BITS - first.leading_zeros()) as usize));
    let mut bytes = vec![0; (digits.len() * width - trimmed).div_ceil(8)];
    let (mut digits, mut pending, mut count) = (digits.into_iter().rev(), 0, 0);
    for byte in bytes.iter_mut().rev() {
        while count < 8 {
            pending |= digits.next().unwrap_or(0) << count;
            count += width;
        }
        (*byte, pending, count) = (pending as u8, pending >> 8, count - 8);
    }
    Ok(Value::base64(bytes))
}

#[native("bin:hex($value as xs:string?) as xs:base64Binary?")]
fn hex(value: Option<&str>) -> Result<Value> {
    from_digits(value, 4, 0)
}

#[native("bin:bin($value as xs:string?) as xs:base64Binary?")]
fn bin(value: Option<&str>) -> Result<Value> {
    from_digits(value, 1, 0)
}

#[native("bin:octal($value as xs:string?) as xs:base64Binary?")]
fn octal(value: Option<&str>) -> Result<Value> {
    from_digits(value, 3, 2)
}

#[native("bin:to-octets($value as (xs:hexBinary | xs:base64Binary)) as xs:unsignedByte*")]
fn to_octets(cx: &mut Call, value: &[u8]) -> Result<Value> {
    if value.len() > MAX_ITEMS {
        bail!(XPDY0130, "{} octets are too many for a sequence; the limit is {MAX_ITEMS}", value.len());
    }
    xq4_xdm::check_length(value.len())?;
    cx.spend(value.len())?;
    Ok(value.iter().map(|&byte| Value::DerivedInteger(AtomicType::UnsignedByte, byte.into())).collect())
}

#[native("bin:from-octets($values as xs:unsignedByte*) as xs:base64Binary", validates)]
fn from_octets(values: &Value) -> Result<Value> {
    values.iter().map(|value| to_octet(value.as_integer())).collect::<Result<_>>().map(Value::base64)
}

fn to_octet(value: Option<i64>) -> Result<u8> {
    u8::try_from(value.unwrap_or(0)).map_err(|_| error("octet-out-of-range", "an octet is from 0 to 255"))
}

#[native("bin:length($value as (xs:hexBinary | xs:base64Binary)) as xs:integer")]
fn length(value: &[u8]) -> usize {
    value.len()
}

#[native(
    "bin:part($value as (xs:hexBinary | xs:base64Binary)?, $offset as xs:integer, $size as xs:integer? := ()) \
     as xs:base64Binary?"
)]
fn part(cx: &mut Call, value: Option<&[u8]>, offset: i64, size: Option<i64>) -> Result<Option<Value>> {
    value.map(|bytes| joined(cx, &[section(bytes, offset, size)?])).transpose()
}

#[native(
    "bin:insert-before($value as (xs:hexBinary | xs:base64Binary)?, $offset as xs:integer, \
     $extra as (xs:hexBinary | xs:base64Binary)?) as xs:base64Binary?"
)]
fn insert_before(cx: &mut Call, value: Option<&[u8]>, offset: i64, extra: Option<&[u8]>) -> Result<Value> {
    let Some(bytes) = value else { return Ok(Value::Empty) };
    let after = section(bytes, offset, None)?;
    joined(cx, &[&bytes[..bytes.len() - after.len()], extra.unwrap_or_default(), after])
}

#[native("bin:join($values as (xs:hexBinary | xs:base64Binary)*) as xs:base64Binary")]
fn join(cx: &mut Call, values: &Value) -> Result<Value> {
    let items = values.items()?;
    let parts =
        items.iter().filter_map(|item| if let Value::Binary(_, bytes) = item { Some(&bytes[..]) } else { None });
    joined(cx, &parts.collect::<Vec<_>>())
}

fn padding(count: i64, octet: Option<i64>) -> Result<Vec<u8>> {
    let (count, octet) = (size_from(count)?, to_octet(octet)?);
    check_size(count).map(|()| vec![octet; count])
}

#[native(
    "bin:pad-left($value as (xs:hexBinary | xs:base64Binary)?, $count as xs:integer, \
     $octet as xs:unsignedByte? := 0) as xs:base64Binary?",
    validates
)]
fn pad_left(cx: &mut Call, value: Option<&[u8]>, count: i64, octet: Option<i64>) -> Result<Option<Value>> {
    value.map(|bytes| joined(cx, &[&padding(count, octet)?, bytes])).transpose()
}

#[native(
    "bin:pad-right($value as (xs:hexBinary | xs:base64Binary)?, $count as xs:integer, \
     $octet as xs:unsignedByte? := 0) as xs:base64Binary?",
    validates
)]
fn pad_right(cx: &mut Call, value: Option<&[u8]>, count: i64, octet: Option<i64>) -> Result<Option<Value>> {
    value.map(|bytes| joined(cx, &[bytes, &padding(count, octet)?])).transpose()
}

#[native(
    "bin:find($value as (xs:hexBinary | xs:base64Binary)?, $offset as xs:integer, \
     $search as (xs:hexBinary | xs:base64Binary)) as xs:integer?"
)]
fn find(value: Option<&[u8]>, offset: i64, search: &[u8]) -> Result<Option<i64>> {
    let Some(bytes) = value else { return Ok(None) };
    Ok(memchr::memmem::find(section(bytes, offset, None)?, search).map(|at| offset + at as i64))
}
