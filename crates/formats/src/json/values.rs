//! Builds maps and arrays from JSON.

use xq4_xdm::{Array, Decimal, Map, Result, Str, Value, bail, err};

use super::scanner::{Container, Sink};
use super::{Duplicates, NumberFormat, Options};

/// In objects of up to this many entries, duplicates are found by comparing every pair of keys.
const FEW_ENTRIES: usize = 16;

pub struct Builder<'a> {
    source: &'a Str,
    options: &'a Options<'a>,
    /// The members and entries of all open containers, so that each is allocated once, at its final size.
    members: Vec<Value>,
    entries: Vec<(Value, Value)>,
    is_in_object: bool,
    /// Where each open container starts, and whether it is in an object.
    open: Vec<(usize, bool)>,
}

impl<'a> Builder<'a> {
    pub fn new(source: &'a Str, options: &'a Options) -> Result<Self> {
        if options.duplicates == Some(Duplicates::Retain) {
            bail!(FOJS0005, "a map cannot retain duplicate keys");
        }
        Ok(Builder { source, options, members: Vec::new(), entries: Vec::new(), is_in_object: false, open: Vec::new() })
    }

    /// The outermost values.
    pub fn finish(self) -> Vec<Value> {
        self.members
    }

    #[inline(always)]
    fn add(&mut self, value: Value) {
        match self.entries.last_mut() {
            Some((_, slot)) if self.is_in_object => slot.set(value),
            _ => self.members.push(value),
        }
    }

    #[inline(always)]
    fn share(&self, text: &str) -> Str {
        if text.len() < size_of::<Str>() { text.into() } else { self.source.share(text) }
    }

    fn object(&mut self, start: usize) -> Result<Map> {
        let entries = self.entries.split_off(start);
        let is_same = |a: &Value, b: &Value| matches!((a, b), (Value::String(_, a), Value::String(_, b)) if a == b);
        let is_repeated = |at: usize| entries[..at].iter().any(|(key, _)| is_same(key, &entries[at].0));
        if entries.len() <= FEW_ENTRIES && !(1..entries.len()).any(is_repeated) {
            return Ok(Map::from_distinct(entries));
        }
        let mut map = Map::new();
        for (key, value) in entries {
            match (map.entry(key.clone()), self.options.duplicates) {
                ((slot, false), _) | ((slot, true), Some(Duplicates::UseLast)) => *slot = value,
                (_, Some(Duplicates::Reject)) => {
                    bail!(FOJS0003, "the object that ends here has the key \"{}\" twice", key.string_value()?)
                }
                _ => {}
            }
        }
        Ok(map)
    }
}

impl Sink for Builder<'_> {
    #[inline]
    fn open(&mut self, container: Container) {
        let is_object = container == Container::Object;
        let start = if is_object { self.entries.len() } else { self.members.len() };
        self.open.push((start, std::mem::replace(&mut self.is_in_object, is_object)));
    }

    fn close(&mut self, container: Container) -> Result<()> {
        let start;
        (start, self.is_in_object) = self.open.pop().unwrap_or_default();
        let value = match container {
            Container::Array => Array::from(self.members.split_off(start)).into(),
            Container::Object => self.object(start)?.into(),
        };
        self.add(value);
        Ok(())
    }

    #[inline]
    fn key(&mut self, key: &str) -> Result<()> {
        self.entries.push((self.share(key).into(), Value::Empty));
        Ok(())
    }

    #[inline]
    fn string(&mut self, text: &str) {
        self.add(self.share(text).into());
    }

    #[inline]
    fn number(&mut self, written: &str) -> Result<()> {
        self.add(match self.options.number_format {
            NumberFormat::Double => Value::Double(double(written)),
            NumberFormat::Custom(parse) => parse(written)?,
            format => exact_number(written, matches!(format, NumberFormat::Adaptive))?,
        });
        Ok(())
    }

    fn boolean(&mut self, value: bool) {
        self.add(value.into());
    }

    fn null(&mut self) {
        self.add(self.options.null.clone());
    }
}

#[inline]
fn double(written: &str) -> f64 {
    let add_digit = |sum: u32, byte: u8| byte.is_ascii_digit().then(|| sum * 10 + u32::from(byte - b'0'));
    let small_integer = if written.len() <= 9 { written.bytes().try_fold(0, add_digit) } else { None };
    small_integer.map_or_else(|| written.parse().unwrap_or(f64::NAN), f64::from)
}

fn exact_number(written: &str, allows_double: bool) -> Result<Value> {
    match Decimal::parse(written) {
        Some(decimal) if decimal.is_integer() => Ok(decimal.to_integer()),
        Some(decimal) => Ok(decimal.into()),
        None if allows_double => Ok(double(written).into()),
        None => Decimal::from_f64(double(written))
            .map(Value::from)
            .ok_or_else(|| err!(FOCA0002, "the number {written} is too large for a decimal")),
    }
}
