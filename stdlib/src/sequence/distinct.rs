//! Functions that look for equal atomic items.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use xq4_vm::{Call, native};
use xq4_xdm::atomic::{Comparison, same_key};
use xq4_xdm::{Result, Value};

use super::searched::Searched;
use crate::text::collation;

pub const FUNCTIONS: crate::Family =
    &[DISTINCT_VALUES, DUPLICATE_VALUES, ALL_DIFFERENT, ALL_EQUAL, INDEX_OF, ATOMIC_EQUAL];

/// Gives `visit` each value and the number of equal ones before it, until it returns false. Tells if it never did.
#[inline]
fn tally(
    cx: &mut Call,
    values: &[Value],
    collation: Option<&str>,
    mut visit: impl FnMut(&Value, u32) -> bool,
) -> Result<bool> {
    struct Seen {
        hash: u64,
        index: u32,
        count: u32,
    }
    let collation = collation::resolve(cx, collation)?;
    let comparer = cx.comparer(&collation);
    let mut table = HashTable::with_capacity(values.len().min(64));
    for (value, index) in values.iter().zip(0..) {
        cx.tick()?;
        let hash = comparer.hash(value);
        let is_equal = |seen: &Seen| seen.hash == hash && comparer.equal(&values[seen.index as usize], value);
        let seen = match table.entry(hash, is_equal, |seen| seen.hash) {
            Entry::Occupied(seen) => seen.into_mut(),
            Entry::Vacant(free) => free.insert(Seen { hash, index, count: 0 }).into_mut(),
        };
        if !visit(value, seen.count) {
            return Ok(false);
        }
        seen.count += 1;
    }
    Ok(true)
}

/// The stored items. A single item and a range have none, and no duplicates.
fn stored(values: &Value) -> &[Value] {
    if let Value::Sequence(items) = values { items } else { &[] }
}

/// The stored items that have exactly `earlier` equal ones before them.
fn with_predecessors(cx: &mut Call, values: &Value, collation: Option<&str>, earlier: u32) -> Result<Value> {
    let mut found = Vec::new();
    tally(cx, stored(values), collation, |value, count| {
        if count == earlier {
            found.push(value.clone());
        }
        true
    })?;
    Ok(found.into())
}

#[native(
    "fn:distinct-values($values as xs:anyAtomicType*, \
     $collation as xs:string? := fn:default-collation()) as xs:anyAtomicType*",
    gives_some_items,
    intrinsic(DistinctValues)
)]
fn distinct_values(cx: &mut Call, values: Value, collation: Option<&str>) -> Result<Value> {
    let distinct = with_predecessors(cx, &values, collation, 0)?;
    Ok(if distinct.is_empty() { values } else { distinct })
}

#[native(
    "fn:duplicate-values($values as xs:anyAtomicType*, \
     $collation as xs:string? := fn:default-collation()) as xs:anyAtomicType*"
)]
fn duplicate_values(cx: &mut Call, values: &Value, collation: Option<&str>) -> Result<Value> {
    with_predecessors(cx, values, collation, 1)
}

#[native(
    "fn:all-different($values as xs:anyAtomicType*, $collation as xs:string? := fn:default-collation()) as xs:boolean"
)]
fn all_different(cx: &mut Call, values: &Value, collation: Option<&str>) -> Result<bool> {
    tally(cx, stored(values), collation, |_, earlier| earlier == 0)
}

#[native(
    "fn:all-equal($values as xs:anyAtomicType*, $collation as xs:string? := fn:default-collation()) as xs:boolean"
)]
fn all_equal(cx: &mut Call, values: &Value, collation: Option<&str>) -> Result<bool> {
    let collation = collation::resolve(cx, collation)?;
    let (comparer, first) = (cx.comparer(&collation), values.item(0));
    cx.spend(stored(values).len())?;
    let cost = first.as_str().map_or(0, str::len) / 64;
    for value in values.iter().skip(1) {
        cx.spend(cost)?;
        if !comparer.equal(&first, &value) {
            return Ok(false);
        }
    }
    Ok(true)
}

#[native(
    "fn:index-of($input as xs:anyAtomicType*, $target as xs:anyAtomicType, \
     $collation as xs:string? := fn:default-collation()) as xs:integer*"
)]
fn index_of(cx: &mut Call, input: &Value, target: &Value, collation: Option<&str>) -> Result<Value> {
    let collation = collation::resolve(cx, collation)?;
    let comparer = cx.comparer(&collation);
    if let Value::Range(first, _) = *input {
        let is_within = target.is_numeric() && comparer.general(Comparison::Equal, target, input)?;
        let whole = target.as_decimal().map_or(target.as_double().map(|x| x as i128), |exact| exact.to_i128());
        return Ok(whole.filter(|_| is_within).map(|n| n - i128::from(first) + 1).into());
    }
    if let Value::Sequence(items) = input
        && collation.is_codepoint()
        && let Some(indexes) = cx.state::<Searched>().candidates(items, |atom| comparer.hash(atom), target)
    {
        let equal = indexes.iter().filter(|&&index| comparer.equal(&items[index as usize], target));
        let (positions, compared) = (equal.map(|index| index + 1).collect(), indexes.len());
        return cx.spend(compared).map(|()| positions);
    }
    cx.spend(input.len())?;
    Ok((1i64..).zip(&*input.items()?).filter(|(_, item)| comparer.equal(item, target)).map(|(at, _)| at).collect())
}

#[native("fn:atomic-equal($value1 as xs:anyAtomicType, $value2 as xs:anyAtomicType) as xs:boolean")]
fn atomic_equal(value1: &Value, value2: &Value) -> bool {
    same_key(value1, value2)
}
