//! Sorting sequences and arrays.

use std::cmp::Ordering;

use xq4_bytecode::SortKey;
use xq4_vm::sort::merge_sort;
use xq4_vm::{Call, native};
use xq4_xdm::atomic::Comparer;
use xq4_xdm::{Array, Result, Value};

use super::aggregate::converted;
use crate::text::collation;

pub const FUNCTIONS: crate::Family =
    &[SORT, SORT_BY, SORT_WITH, ARRAY_SORT, ARRAY_SORT_BY, ARRAY_SORT_WITH, HIGHEST, LOWEST];

pub const KEY_RECORD: &str = "declare record fn:sort-key-record(
    key as (fn(item()) as xs:anyAtomicType*)? := (),
    collation as xs:string? := (),
    order as enum('ascending', 'descending')? := ())";

pub const ARRAY_KEY_RECORD: &str = "declare record fn:array-sort-key-record(
    key as (fn(item()*) as xs:anyAtomicType*)? := (),
    collation as xs:string? := (),
    order as enum('ascending', 'descending')? := ())";

/// Sort key definitions, from major to minor.
#[derive(Default)]
struct Keys<'a> {
    /// `None` is `fn:data`.
    functions: Vec<Option<&'a Value>>,
    orders: Vec<SortKey>,
}

impl<'a> Keys<'a> {
    fn with(mut self, cx: &mut Call, key: &'a Value, collation: Option<&str>, is_descending: bool) -> Result<Self> {
        let collation = collation::resolve(cx, collation)?.into_owned();
        self.functions.push(Some(key).filter(|key| !key.is_empty()));
        self.orders.push(SortKey { is_descending, is_empty_greatest: false, collation });
        Ok(self)
    }

    fn from_records(cx: &mut Call, records: &'a [Value]) -> Result<Self> {
        if records.is_empty() {
            return Keys::default().with(cx, &Value::Empty, None, false);
        }
        records.iter().try_fold(Keys::default(), |keys, record| {
            let field = |name| match record {
                Value::Map(record) if let Some(value) = record.field(name) => value,
                _ => &Value::Empty,
            };
            keys.with(cx, field("key"), field("collation").as_str(), field("order").as_str() == Some("descending"))
        })
    }

    fn sort(&self, cx: &mut Call, mut values: Vec<Value>) -> Result<Vec<Value>> {
        let (orders, width) = (&self.orders, self.orders.len());
        let order = match self.functions[..] {
            [None] if sort_integers(&mut values, orders[0].is_descending) => {
                return cx.spend(values.len()).map(|()| values);
            }
            [None] if values.iter().all(Value::is_atomic) => xq4_vm::sort::order(&values, 1, orders, cx)?,
            _ => {
                let mut cells = Vec::with_capacity(values.len() * width);
                for value in &values {
                    for function in &self.functions {
                        cells.push(key_of(cx, *function, value)?);
                    }
                }
                if cells.iter().all(|cell| cell.len() <= 1) {
                    xq4_vm::sort::order(&cells, width, orders, cx)?
                } else {
                    merge_sort(values.len(), |a, b| self.compare(cx, &cells[a * width..], &cells[b * width..]))?
                }
            }
        };
        Ok(permuted(values, &order))
    }

    /// The order of two rows of keys that may be sequences.
    fn compare(&self, cx: &mut Call, a: &[Value], b: &[Value]) -> Result<Ordering> {
        cx.tick()?;
        for ((a, b), key) in a.iter().zip(b).zip(&self.orders) {
            let order = lexicographic(Comparer::new(&key.collation, cx.timezone()), a, b)?;
            if order.is_ne() {
                return Ok(if key.is_descending { order.reverse() } else { order });
            }
        }
        Ok(Ordering::Equal)
    }
}

#[inline]
fn key_of(cx: &mut Call, function: Option<&Value>, value: &Value) -> Result<Value> {
    function.map_or_else(|| value.atomize(), |function| cx.call(function, [value.clone()]))
}

fn lexicographic(comparer: Comparer, a: &Value, b: &Value) -> Result<Ordering> {
    let mut orders = a.iter().zip(b).map(|(a, b)| xq4_xdm::limits::spend(1).and_then(|()| comparer.order(&a, &b)));
    orders.find(|order| !matches!(order, Ok(Ordering::Equal))).unwrap_or_else(|| Ok(a.len().cmp(&b.len())))
}

/// Sorts the values if all are plain integers, which nothing tells apart when they are equal.
fn sort_integers(values: &mut [Value], is_descending: bool) -> bool {
    let flip = -i64::from(is_descending);
    let integer = |value: &Value| if let Value::Integer(n) = value { Some(n ^ flip) } else { None };
    let Some(mut integers) = values.iter().map(integer).collect::<Option<Vec<i64>>>() else { return false };
    integers.sort_unstable();
    values.iter_mut().zip(integers).for_each(|(value, n)| value.set(Value::Integer(n ^ flip)));
    true
}

fn permuted(mut values: Vec<Value>, order: &[u32]) -> Vec<Value> {
    order.iter().map(|&index| values[index as usize].take()).collect()
}

fn sort_by_comparators(cx: &mut Call, values: Vec<Value>, comparators: &Value) -> Result<Vec<Value>> {
    let comparators = comparators.items()?;
    let order = merge_sort(values.len(), |a, b| {
        for comparator in comparators.iter() {
            match cx.call(comparator, [values[a].clone(), values[b].clone()])?.as_integer() {
                Some(0) | None => {}
                Some(sign) => return Ok(sign.cmp(&0)),
            }
        }
        Ok(Ordering::Equal)
    })?;
    Ok(permuted(values, &order))
}

#[native(
    "fn:sort($input as item()*, $collation as xs:string? := fn:default-collation(), \
     $key as fn($item as item()) as xs:anyAtomicType* := fn:data#1) as item()*",
    gives_some_items,
    calls(key)
)]
fn sort(cx: &mut Call, input: Value, collation: Option<&str>, key: &Value) -> Result<Vec<Value>> {
    Keys::default().with(cx, key, collation, false)?.sort(cx, input.into_vec()?)
}

#[native("fn:sort-by($input as item()*, $keys as fn:sort-key-record*) as item()*", gives_some_items, calls(keys))]
fn sort_by(cx: &mut Call, input: Value, keys: &Value) -> Result<Vec<Value>> {
    Keys::from_records(cx, &keys.items()?)?.sort(cx, input.into_vec()?)
}

#[native(
    "fn:sort-with($input as item()*, $comparators as (fn($item1 as item(), $item2 as item()) as xs:integer)+) \
     as item()*",
    gives_some_items,
    calls(comparators)
)]
fn sort_with(cx: &mut Call, input: Value, comparators: &Value) -> Result<Vec<Value>> {
    sort_by_comparators(cx, input.into_vec()?, comparators)
}

#[native(
    "array:sort($array as array(*), $collation as xs:string? := fn:default-collation(), \
     $key as fn($member as item()*) as xs:anyAtomicType* := fn:data#1) as array(*)",
    calls(key)
)]
fn array_sort(cx: &mut Call, array: &Array, collation: Option<&str>, key: &Value) -> Result<Array> {
    Keys::default().with(cx, key, collation, false)?.sort(cx, array.iter().cloned().collect()).map(Array::from)
}

#[native("array:sort-by($array as array(*), $keys as fn:array-sort-key-record*) as array(*)", calls(keys))]
fn array_sort_by(cx: &mut Call, array: &Array, keys: &Value) -> Result<Array> {
    Keys::from_records(cx, &keys.items()?)?.sort(cx, array.iter().cloned().collect()).map(Array::from)
}

#[native(
    "array:sort-with($array as array(*), $comparators as (fn($member1 as item()*, \
     $member2 as item()*) as xs:integer)+) as array(*)",
    calls(comparators)
)]
fn array_sort_with(cx: &mut Call, array: &Array, comparators: &Value) -> Result<Array> {
    sort_by_comparators(cx, array.iter().cloned().collect(), comparators).map(Array::from)
}

#[native(
    "fn:highest($input as item()*, $collation as xs:string? := fn:default-collation(), \
     $key as (fn($item as item()) as xs:anyAtomicType*)? := fn:data#1) as item()*",
    gives_some_items,
    calls(key)
)]
fn highest(cx: &mut Call, input: &Value, collation: Option<&str>, key: &Value) -> Result<Value> {
    extremes(cx, input, collation, key, Ordering::Greater)
}

#[native(
    "fn:lowest($input as item()*, $collation as xs:string? := fn:default-collation(), \
     $key as (fn($item as item()) as xs:anyAtomicType*)? := fn:data#1) as item()*",
    gives_some_items,
    calls(key)
)]
fn lowest(cx: &mut Call, input: &Value, collation: Option<&str>, key: &Value) -> Result<Value> {
    extremes(cx, input, collation, key, Ordering::Less)
}

/// The items whose key no other is on the `wanted` side of.
fn extremes(cx: &mut Call, input: &Value, collation: Option<&str>, key: &Value, wanted: Ordering) -> Result<Value> {
    let (collation, function) = (collation::resolve(cx, collation)?, Some(key).filter(|key| !key.is_empty()));
    let (comparer, mut best, mut found) = (Comparer::new(&collation, cx.timezone()), Value::Empty, Value::Empty);
    for item in input {
        cx.tick()?;
        let key = key_of(cx, function, &item)?.flat_map(converted)?;
        let order = if found.is_empty() { wanted } else { lexicographic(comparer, &key, &best)? };
        if order == wanted {
            (best, found) = (key, item);
        } else if order.is_eq() {
            found.append(item)?;
        }
    }
    Ok(found)
}
