//! The bitwise `bin:` functions. Bit 0 is the most significant bit of the first octet.

use xq4_vm::native;
use xq4_xdm::{Result, Value};

use super::error;

pub const FUNCTIONS: crate::Family = &[OR, XOR, AND, NOT, SHIFT, ROTATE, IS_BIT_SET, SET_BITS, COUNT_BITS_SET];

fn combine(a: Option<&[u8]>, b: Option<&[u8]>, operator: impl Fn(u8, u8) -> u8) -> Result<Value> {
    let (Some(a), Some(b)) = (a, b) else { return Ok(Value::Empty) };
    if a.len() != b.len() {
        let message = format!("the values have {} and {} octets", a.len(), b.len());
        return Err(error("differing-length-arguments", message));
    }
    Ok(Value::base64(a.iter().zip(b).map(|(&a, &b)| operator(a, b)).collect()))
}

#[native(
    "bin:or($value1 as (xs:hexBinary | xs:base64Binary)?, $value2 as (xs:hexBinary | xs:base64Binary)?) \
     as xs:base64Binary?"
)]
fn or(value1: Option<&[u8]>, value2: Option<&[u8]>) -> Result<Value> {
    combine(value1, value2, |a, b| a | b)
}

#[native(
    "bin:xor($value1 as (xs:hexBinary | xs:base64Binary)?, $value2 as (xs:hexBinary | xs:base64Binary)?) \
     as xs:base64Binary?"
)]
fn xor(value1: Option<&[u8]>, value2: Option<&[u8]>) -> Result<Value> {
    combine(value1, value2, |a, b| a ^ b)
}

#[native(
    "bin:and($value1 as (xs:hexBinary | xs:base64Binary)?, $value2 as (xs:hexBinary | xs:base64Binary)?) \
     as xs:base64Binary?"
)]
fn and(value1: Option<&[u8]>, value2: Option<&[u8]>) -> Result<Value> {
    combine(value1, value2, |a, b| a & b)
}

#[native("bin:not($value as (xs:hexBinary | xs:base64Binary)?) as xs:base64Binary?")]
fn not(value: Option<&[u8]>) -> Option<Value> {
    Some(Value::base64(value?.iter().map(|byte| !byte).collect()))
}

/// The `len` octets that start at bit `first` of the endless row that `octet` gives.
fn window(len: usize, first: i64, octet: impl Fn(i64) -> u8) -> Value {
    let shifted = |at| (u16::from_be_bytes([octet(at), octet(at + 1)]) << first.rem_euclid(8) >> 8) as u8;
    Value::base64((first.div_euclid(8)..).take(len).map(shifted).collect())
}

#[native("bin:shift($value as (xs:hexBinary | xs:base64Binary)?, $by as xs:integer) as xs:base64Binary?")]
fn shift(value: Option<&[u8]>, by: i64) -> Option<Value> {
    let bytes = value?;
    Some(window(bytes.len(), by, |at| usize::try_from(at).ok().and_then(|at| bytes.get(at)).copied().unwrap_or(0)))
}

#[native("bin:rotate($value as (xs:hexBinary | xs:base64Binary)?, $by as xs:integer) as xs:base64Binary?")]
fn rotate(value: Option<&[u8]>, by: &Value) -> Option<Value> {
    let bytes = value?;
    let by = by.as_big_integer()? % (8 * bytes.len().max(1) as i64);
    Some(window(bytes.len(), by, |at| bytes[at.rem_euclid(bytes.len() as i64) as usize]))
}

/// The octet that holds a bit, and the bit's mask.
fn locate(bytes: &[u8], index: i64) -> Result<(usize, u8)> {
    match usize::try_from(index) {
        Ok(index) if index / 8 < bytes.len() => Ok((index / 8, 0x80 >> (index % 8))),
        _ => Err(error("index-out-of-range", format_args!("{index} is outside the {} bits", bytes.len() * 8))),
    }
}

#[native("bin:is-bit-set($value as (xs:hexBinary | xs:base64Binary)?, $index as xs:integer) as xs:boolean?")]
fn is_bit_set(value: Option<&[u8]>, index: i64) -> Result<Option<bool>> {
    value.map(|bytes| locate(bytes, index).map(|(at, mask)| bytes[at] & mask != 0)).transpose()
}

#[native(
    "bin:set-bits($value as (xs:hexBinary | xs:base64Binary)?, $indices as xs:integer*, $set as xs:boolean) \
     as xs:base64Binary?"
)]
fn set_bits(value: Option<&[u8]>, indices: &Value, set: bool) -> Result<Value> {
    let Some(mut bytes) = value.map(<[u8]>::to_vec) else { return Ok(Value::Empty) };
    for index in indices.iter().filter_map(|index| index.as_integer()) {
        let (at, mask) = locate(&bytes, index)?;
        bytes[at] = if set { bytes[at] | mask } else { bytes[at] & !mask };
    }
    Ok(Value::base64(bytes))
}

#[native("bin:count-bits-set($value as (xs:hexBinary | xs:base64Binary)?) as xs:integer?")]
fn count_bits_set(value: Option<&[u8]>) -> Option<i64> {
    Some(value?.iter().map(|byte| i64::from(byte.count_ones())).sum())
}
