//! Builds maps and arrays from JSON.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use xq4_xdm::{Array, Decimal, Layout, Map, Result, Str, Value, bail, err};

use super::scanner::{Container, Sink};
use super::{Duplicates, NumberFormat, Options};

/// In objects of up to this many entries, duplicates are found by comparing every pair of keys.
const FEW_ENTRIES: usize = 16;
/// How many layouts of objects are remembered.
const LAYOUTS: usize = 64;
/// A double holds every whole number of this many digits.
pub const SAFE_DIGITS: usize = 15;

pub struct Builder<'a> {
    source: &'a Str,
    options: &'a Options<'a>,
    /// The values and keys of all open containers, so that each is allocated once, at its final size.
    values: Vec<Value>,
    keys: Vec<Str>,
    /// Where the values of each open container start.
    open: Vec<usize>,
    /// By the hash of their keys: the hash of the last object, and its layout once that has come twice.
    layouts: [(u64, Option<Layout>); LAYOUTS],
}

impl<'a> Builder<'a> {
    pub fn new(source: &'a Str, options: &'a Options) -> Result<Self> {
        if options.duplicates == Some(Duplicates::Retain) {
            bail!(FOJS0005, "a map cannot retain duplicate keys");
        }
        let layouts = [const { (0, None) }; _];
        Ok(Builder { source, options, values: Vec::new(), keys: Vec::new(), open: Vec::new(), layouts })
    }

    /// The outermost values.
    pub fn finish(self) -> Vec<Value> {
        self.values
    }

    /// How many outermost values have been read, if no container is open.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub fn double(&mut self, number: f64) {
        push(&mut self.values, || Value::Double(number));
    }

    /// Forgets all but the first outermost values, as after an error within a later one.
    pub fn keep_first(&mut self, count: usize) {
        self.values.truncate(count);
        self.keys.clear();
        self.open.clear();
    }

    fn object(&mut self, start: usize) -> Result<Map> {
        let first_key = self.keys.len() - (self.values.len() - start);
        let keys = &self.keys[first_key..];
        if keys.len() > Layout::WIDEST {
            return self.object_with_own_keys(first_key, start);
        }
        let hash = FixedState::default().hash_one(keys);
        let (slot, is_key) =
            (hash as usize % LAYOUTS, |key: &Value, name| matches!(key, Value::String(_, key) if key == name));
        if let (_, Some(layout)) = &self.layouts[slot]
            && layout.keys().len() == keys.len()
            && layout.keys().zip(keys).all(|(key, name)| is_key(key, name))
        {
            self.keys.truncate(first_key);
            let map = layout.map(&mut self.values[start..]);
            self.values.truncate(start);
            return Ok(map);
        }
        let map = self.object_with_own_keys(first_key, start)?;
        if std::mem::replace(&mut self.layouts[slot].0, hash) == hash {
            self.layouts[slot].1 = Some(Layout::new(map.keys().cloned()));
        }
        Ok(map)
    }

    fn object_with_own_keys(&mut self, first_key: usize, start: usize) -> Result<Map> {
        let keys = &self.keys[first_key..];
        let is_distinct = keys.len() <= FEW_ENTRIES && !(1..keys.len()).any(|at| keys[..at].contains(&keys[at]));
        let entries = self.keys.drain(first_key..).map(Value::from).zip(self.values.drain(start..));
        if is_distinct {
            return Ok(Map::from_distinct(entries.collect()));
        }
        let mut map = Map::new();
        for (key, value) in entries {
            match (map.entry(key.clone()), self.options.duplicates) {
                ((slot, false), _) | ((slot, true), Some(Duplicates::UseLast)) => *slot = value,
                (_, Some(Duplicates::Reject)) => {
                    bail!(FOJS0003, "the object that ends here has the key \"{}\" twice", key.string_value()?)
                }
                _ => self.options.on_duplicate.iter().for_each(|report| report(key.as_str().unwrap_or_default())),
            }
        }
        Ok(map)
    }
}

impl Sink for Builder<'_> {
    #[inline]
    fn open(&mut self, _: Container) {
        self.open.push(self.values.len());
    }

    fn close(&mut self, container: Container) -> Result<()> {
        let start = self.open.pop().unwrap_or_default();
        let value = match container {
            Container::Array => Array::from(self.values.split_off(start)).into(),
            Container::Object => self.object(start)?.into(),
        };
        self.values.push(value);
        Ok(())
    }

    #[inline]
    fn key(&mut self, key: &str) -> Result<()> {
        push(&mut self.keys, || share(self.source, key));
        Ok(())
    }

    #[inline]
    fn string(&mut self, text: &str) {
        push(&mut self.values, || share(self.source, text).into());
    }

    #[inline]
    fn number(&mut self, written: &str) -> Result<()> {
        match self.options.number_format {
            NumberFormat::DoubleOrExact if written.len() > SAFE_DIGITS && is_changed_by_double(written) => {
                self.values.push(exact_number(written, true)?)
            }
            NumberFormat::Double | NumberFormat::DoubleOrExact => {
                push(&mut self.values, || Value::Double(double(written)))
            }
            NumberFormat::Custom(parse) => self.values.push(parse(written)?),
            format => self.values.push(exact_number(written, matches!(format, NumberFormat::Adaptive))?),
        }
        Ok(())
    }

    fn boolean(&mut self, value: bool) {
        push(&mut self.values, || Value::Boolean(value));
    }

    fn null(&mut self) {
        self.values.push(self.options.null.clone());
    }
}

/// Makes room first, so that the element is made in its place and not copied there.
#[inline(always)]
fn push<T>(elements: &mut Vec<T>, make: impl FnOnce() -> T) {
    elements.extend(std::iter::once_with(make));
}

#[inline(always)]
fn share(source: &Str, text: &str) -> Str {
    if text.len() < size_of::<Str>() { text.into() } else { source.share(text) }
}

#[inline]
pub fn double(written: &str) -> f64 {
    let add_digit = |sum: u32, byte: u8| byte.is_ascii_digit().then(|| sum * 10 + u32::from(byte - b'0'));
    let small_integer = if written.len() <= 9 { written.bytes().try_fold(0, add_digit) } else { None };
    small_integer.map_or_else(|| written.parse().unwrap_or(f64::NAN), f64::from)
}

/// Whether it is a whole number that a double would not hold, or would not print with the same digits.
fn is_changed_by_double(written: &str) -> bool {
    let (whole, fraction) = written.split_once('.').unwrap_or((written, ""));
    if !fraction.bytes().all(|byte| byte == b'0') || whole.contains(['e', 'E']) {
        return false;
    }
    let number = double(whole);
    number.abs() >= 2f64.powi(53) && (ryu_js::Buffer::new().format(number) != whole || format!("{number:.0}") != whole)
}

pub fn exact_number(written: &str, allows_double: bool) -> Result<Value> {
    match Decimal::parse(written) {
        Some(decimal) if decimal.is_integer() => Ok(decimal.to_integer()),
        Some(decimal) => Ok(decimal.into()),
        None if allows_double => Ok(double(written).into()),
        None => Decimal::from_f64(double(written))
            .map(Value::from)
            .ok_or_else(|| err!(FOCA0002, "the number {written} is too large for a decimal")),
    }
}
