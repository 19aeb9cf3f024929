//! Atomic items as keys of hash tables.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;

use super::{Comparer, number};
use crate::Value;

static STATE: LazyLock<foldhash::quality::RandomState> = LazyLock::new(Default::default);

/// The result of `fn:atomic-equal`.
#[inline]
pub fn same_key(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::String(_, a), Value::String(_, b)) => a == b,
        (Value::Integer(a), Value::Integer(b)) => a == b,
        (Value::DateTime(_, x), Value::DateTime(_, y)) if x.timezone.is_some() != y.timezone.is_some() => false,
        (Value::Labelled(_), _) | (_, Value::Labelled(_)) => same_key(a.plain(), b.plain()),
        _ => Comparer::PLAIN.equal(a, b),
    }
}

/// A hash that is equal for any two items that are the [`same_key`], such as `1` and `1e0`.
#[inline]
pub fn key_hash(key: &Value) -> u64 {
    match key {
        Value::String(_, text) => STATE.hash_one(text),
        Value::Integer(n) => STATE.hash_one(n),
        _ => Comparer::PLAIN.hash(key),
    }
}

/// The value of a number of any type, if it is whole and fits an `i64`.
pub(super) fn whole_number(atom: &Value) -> Option<i64> {
    match atom.as_decimal() {
        Some(decimal) => decimal.to_i128()?.try_into().ok(),
        None => Some(number(atom)).filter(|x| x.fract() == 0.0).and_then(|x| (x as i128).try_into().ok()),
    }
}

impl Comparer<'_> {
    /// A hash of an atomic item or the empty sequence that agrees with [`Comparer::equal`].
    pub fn hash(&self, atom: &Value) -> u64 {
        match atom {
            Value::Labelled(item) => self.hash(&item.plain),
            Value::String(_, text) if self.collation.is_codepoint() => STATE.hash_one(text),
            Value::String(_, text) => STATE.hash_one(self.collation.key(text)),
            Value::Integer(n) => STATE.hash_one(n),
            Value::Boolean(b) => STATE.hash_one(b),
            Value::DateTime(_, value) => STATE.hash_one(value.instant(self.timezone)),
            Value::Duration(_, duration) => STATE.hash_one(duration),
            Value::Binary(_, bytes) => STATE.hash_one(bytes),
            Value::QName(name) => STATE.hash_one(name),
            _ if atom.is_nan() || !atom.is_numeric() => 0,
            _ => STATE.hash_one(whole_number(atom).unwrap_or_else(|| number(atom).to_bits() as i64)),
        }
    }
}

/// An atomic item that is hashed and compared as the key of a map is.
#[derive(Clone, Debug)]
pub struct Key(pub Value);

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        same_key(&self.0, &other.0)
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(key_hash(&self.0));
    }
}
