//! A set of values under `fn:deep-equal`. Copies share what they have in common.

use xq4_vm::Context;
use xq4_xdm::atomic::{Comparer, key_hash};
use xq4_xdm::{Array, Map, Result, Value};

use crate::sequence::deep_equal::DeepEqual;

/// How far into maps and arrays a hash looks.
const HASHED_LEVELS: u32 = 4;
/// How many items of a sequence it looks at.
const HASHED_ITEMS: usize = 64;

/// From each hash to an array of the values that have it.
#[derive(Clone, Default)]
pub struct Seen(Map);

impl Seen {
    /// Adds a value, and tells whether it is new.
    pub fn add(&mut self, cx: &mut Context, value: &Value) -> Result<bool> {
        let comparer = Comparer { timezone: cx.timezone(), ..Comparer::PLAIN };
        let key = Value::Integer(hash(&comparer, value, HASHED_LEVELS) as i64);
        let mut alike = if let Some(Value::Array(alike)) = self.0.get(&key) { alike.clone() } else { Array::default() };
        for earlier in alike.iter() {
            if DeepEqual::default().sequences(cx, earlier, value)? {
                return Ok(false);
            }
        }
        alike.push(value.clone());
        self.0.insert(key, alike.into());
        Ok(true)
    }
}

fn hash(comparer: &Comparer, value: &Value, levels: u32) -> u64 {
    let mix = |all: u64, next: u64| (all.rotate_left(5) ^ next).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let of_item = |item: Value| match &item {
        _ if item.is_atomic() => comparer.hash(&item),
        Value::Node(node) => key_hash(&node.string_value().into()),
        Value::Array(array) if levels > 0 => array.iter().map(|member| hash(comparer, member, levels - 1)).fold(1, mix),
        Value::Map(map) if levels > 0 => map
            .iter()
            .map(|(key, value)| mix(key_hash(key), hash(comparer, value, levels - 1)))
            .fold(2, u64::wrapping_add),
        _ => 0,
    };
    value.iter().take(HASHED_ITEMS).map(of_item).fold(0, mix)
}
