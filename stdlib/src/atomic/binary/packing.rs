//! The `bin:` functions that pack and unpack numbers.

use ibig::ops::UnsignedAbs;
use ibig::{IBig, UBig};
use smallvec::SmallVec;
use xq4_vm::native;
use xq4_xdm::{Result, Value, atomic};

use super::{check_size, section, size_from};

pub const FUNCTIONS: crate::Family =
    &[PACK_INTEGER, UNPACK_INTEGER, UNPACK_UNSIGNED_INTEGER, PACK_DOUBLE, PACK_FLOAT, UNPACK_DOUBLE, UNPACK_FLOAT];

fn is_little_endian(order: Option<&str>) -> Result<bool> {
    match order {
        Some("least-significant-first" | "little-endian" | "LE") => Ok(true),
        Some("most-significant-first" | "big-endian" | "BE") | None => Ok(false),
        Some(other) => {
            Err(super::error("unknown-significance-order", format_args!("`{other}` is not an order of octets")))
        }
    }
}

/// Puts octets that have the least significant first in `order`.
fn packed(mut bytes: Vec<u8>, order: Option<&str>) -> Result<Value> {
    if !is_little_endian(order)? {
        bytes.reverse();
    }
    Ok(Value::base64(bytes))
}

/// Octets that are stored in `order`, with the most significant first.
fn unpacked(bytes: &[u8], offset: i64, size: i64, order: Option<&str>) -> Result<SmallVec<[u8; 16]>> {
    let mut bytes = SmallVec::from_slice(section(bytes, offset, Some(size))?);
    if is_little_endian(order)? {
        bytes.reverse();
    }
    Ok(bytes)
}

/// Appends up to eight octets to the bits of `start`.
fn to_word(start: i128, bytes: &[u8]) -> i128 {
    bytes.iter().fold(start, |word, &byte| word << 8 | i128::from(byte))
}

fn to_integer(bytes: &[u8], is_negative: bool) -> Value {
    if bytes.len() <= 8 {
        return to_word(-i128::from(is_negative), bytes).into();
    }
    (IBig::from(UBig::from_be_bytes(bytes)) - (IBig::from(u8::from(is_negative)) << (8 * bytes.len()))).into()
}

#[native(
    "bin:pack-integer($value as xs:integer, $size as xs:integer, \
     $order as enum('least-significant-first', 'little-endian', 'LE', 'most-significant-first', 'big-endian', \
     'BE')? := 'most-significant-first') as xs:base64Binary",
    validates
)]
fn pack_integer(value: &Value, size: i64, order: Option<&str>) -> Result<Value> {
    let (integer, size) = (value.as_big_integer().unwrap_or_default(), size_from(size)?);
    check_size(size)?;
    let (magnitude, fill) = if integer < IBig::from(0u8) { (!integer, u8::MAX) } else { (integer, 0) };
    let mut bytes = magnitude.unsigned_abs().to_le_bytes();
    bytes.iter_mut().for_each(|byte| *byte ^= fill);
    bytes.resize(size, fill);
    packed(bytes, order)
}

#[native(
    "bin:unpack-integer($value as (xs:hexBinary | xs:base64Binary), $offset as xs:integer, $size as xs:integer, \
     $order as enum('least-significant-first', 'little-endian', 'LE', 'most-significant-first', 'big-endian', \
     'BE')? := 'most-significant-first') as xs:integer",
    validates
)]
fn unpack_integer(value: &[u8], offset: i64, size: i64, order: Option<&str>) -> Result<Value> {
    let bytes = unpacked(value, offset, size, order)?;
    Ok(to_integer(&bytes, bytes.first().is_some_and(|&first| first >= 0x80)))
}

#[native(
    "bin:unpack-unsigned-integer($value as (xs:hexBinary | xs:base64Binary), $offset as xs:integer, \
     $size as xs:integer, \
     $order as enum('least-significant-first', 'little-endian', 'LE', 'most-significant-first', 'big-endian', \
     'BE')? := 'most-significant-first') as xs:integer",
    validates
)]
fn unpack_unsigned_integer(value: &[u8], offset: i64, size: i64, order: Option<&str>) -> Result<Value> {
    Ok(to_integer(&unpacked(value, offset, size, order)?, false))
}

#[native(
    "bin:pack-double($value as xs:double, \
     $order as enum('least-significant-first', 'little-endian', 'LE', 'most-significant-first', 'big-endian', \
     'BE')? := 'most-significant-first') as xs:base64Binary",
    validates
)]
fn pack_double(value: f64, order: Option<&str>) -> Result<Value> {
    let bits = if value.is_nan() { 0x7FF8_0000_0000_0000 } else { value.to_bits() };
    packed(bits.to_le_bytes().into(), order)
}

#[native(
    "bin:pack-float($value as xs:float, \
     $order as enum('least-significant-first', 'little-endian', 'LE', 'most-significant-first', 'big-endian', \
     'BE')? := 'most-significant-first') as xs:base64Binary",
    validates
)]
fn pack_float(value: &Value, order: Option<&str>) -> Result<Value> {
    let bits = if value.is_nan() { 0x7FC0_0000 } else { (atomic::number(value) as f32).to_bits() };
    packed(bits.to_le_bytes().into(), order)
}

#[native(
    "bin:unpack-double($value as (xs:hexBinary | xs:base64Binary), $offset as xs:integer, \
     $order as enum('least-significant-first', 'little-endian', 'LE', 'most-significant-first', 'big-endian', \
     'BE')? := 'most-significant-first') as xs:double",
    validates
)]
fn unpack_double(value: &[u8], offset: i64, order: Option<&str>) -> Result<f64> {
    Ok(f64::from_bits(to_word(0, &unpacked(value, offset, 8, order)?) as u64))
}

#[native(
    "bin:unpack-float($value as (xs:hexBinary | xs:base64Binary), $offset as xs:integer, \
     $order as enum('least-significant-first', 'little-endian', 'LE', 'most-significant-first', 'big-endian', \
     'BE')? := 'most-significant-first') as xs:float",
    validates
)]
fn unpack_float(value: &[u8], offset: i64, order: Option<&str>) -> Result<f32> {
    Ok(f32::from_bits(to_word(0, &unpacked(value, offset, 4, order)?) as u32))
}
