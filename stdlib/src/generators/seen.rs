//! The values that `gn:distinct` has given.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use xq4_vm::Context;
use xq4_xdm::atomic::{Comparer, key_hash};
use xq4_xdm::{Array, Collation, Map, Result, Value};

use crate::data::deep_equal::DeepEqual;

/// How far into nested maps and arrays a hash looks.
const DEPTH: u32 = 4;
/// How many items of a sequence it looks at.
const WIDTH: usize = 64;

/// A persistent set under `fn:deep-equal`: for each hash, an array of values.
#[derive(Clone, Default)]
pub struct Seen(Map);

impl Seen {
    /// Adds a value, and tells whether it is new.
    pub fn insert(&mut self, cx: &mut Context, value: &Value) -> Result<bool> {
        let hash = hash(&Comparer::new(&Collation::Codepoint, cx.timezone()), value, DEPTH);
        let (bucket, _) = self.0.entry(Value::Integer(hash as i64));
        let Value::Array(earlier) = bucket else {
            *bucket = Array::from(vec![value.clone()]).into();
            return Ok(true);
        };
        for other in earlier.iter() {
            if DeepEqual::default().sequences(cx, other, value)? {
                return Ok(false);
            }
        }
        earlier.push(value.clone());
        Ok(true)
    }
}

/// The same for any two values that are deep-equal.
fn hash(comparer: &Comparer, value: &Value, depth: u32) -> u64 {
    let mix = |a: u64, b: u64| FixedState::default().hash_one((a, b));
    let inner = |part: &Value| hash(comparer, part, depth - 1);
    match value {
        _ if value.is_atomic() => comparer.hash(value),
        _ if depth == 0 => 0,
        Value::Sequence(_) | Value::Range(..) => value.iter().take(WIDTH).map(|item| inner(&item)).fold(1, mix),
        Value::Array(members) => members.iter().map(inner).fold(2, mix),
        Value::Map(map) => map.iter().map(|(key, value)| mix(key_hash(key), inner(value))).fold(3, u64::wrapping_add),
        Value::Node(node) => {
            let text = |node: &xq4_xdm::Node| FixedState::default().hash_one(node.string_value().as_str());
            node.attributes().map(|attribute| text(&attribute)).fold(text(node), u64::wrapping_add)
        }
        Value::JNode(node) => inner(node.value()),
        _ => 0,
    }
}
