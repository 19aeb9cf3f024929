//! The `array:` functions, but for those that sort.

use xq4_vm::{Call, native};
use xq4_xdm::{Array, Result, Value, bail, check_growth, check_length, deep};

use crate::callback::{holds, numbered};
use crate::sequence::basic::{Slice, items_before, sorted_indexes};
use crate::sequence::deep_equal::DeepEqual;
use crate::sequence::higher_order::positions_where;

pub const FUNCTIONS: crate::Family = &[
    SIZE,
    EMPTY,
    GET,
    GET_OR,
    PUT,
    APPEND,
    JOIN,
    SUBARRAY,
    SLICE,
    REMOVE,
    INSERT_BEFORE,
    HEAD,
    FOOT,
    TAIL,
    TRUNK,
    REVERSE,
    INDEX_OF,
    INDEX_WHERE,
    FOR_EACH,
    FOR_EACH_PAIR,
    FILTER,
    FOLD_LEFT,
    FOLD_RIGHT,
    BUILD,
    MEMBERS,
    OF_MEMBERS,
    SPLIT,
    ITEMS,
    FLATTEN,
];

/// The index for a position at a member or just after the last.
fn boundary(array: &Array, position: i64) -> Result<usize> {
    if position != array.len() as i64 + 1 {
        array.at(position)?;
    }
    Ok(items_before(position))
}

fn last_index(array: &Array) -> Result<usize> {
    array.at(1).map(|_| array.len() - 1)
}

#[native("array:size($array as array(*)) as xs:integer", intrinsic(ArraySize))]
fn size(array: &Array) -> usize {
    array.len()
}

#[native("array:empty($array as array(*)) as xs:boolean")]
fn empty(array: &Array) -> bool {
    array.is_empty()
}

#[native("array:get($array as array(*), $position as xs:integer) as item()*", intrinsic(ArrayGet))]
fn get(array: &Array, position: i64) -> Result<Value> {
    array.at(position).cloned()
}

#[native("array:get($array as array(*), $position as xs:integer, $default as item()*) as item()*")]
fn get_or(array: &Array, position: i64, default: Value) -> Value {
    array.get(position.wrapping_sub(1) as usize).cloned().unwrap_or(default)
}

#[native("array:put($array as array(*), $position as xs:integer, $member as item()*) as array(*)", adds_one_part)]
fn put(mut array: Array, position: i64, member: Value) -> Result<Array> {
    array.at(position)?;
    array.members_mut().set(items_before(position), member);
    Ok(array)
}

#[native("array:append($array as array(*), $member as item()*) as array(*)", adds_one_part)]
fn append(mut array: Array, member: Value) -> Result<Array> {
    check_growth(array.len() + 1, 1)?;
    array.push(member);
    Ok(array)
}

#[native("array:join($arrays as array(*)*) as array(*)", intrinsic(ArrayJoin))]
fn join(cx: &mut Call, mut arrays: Value) -> Result<Array> {
    cx.spend(arrays.len())?;
    let mut joined = Array::default();
    for array in arrays.items_mut()? {
        if let Value::Array(array) = array.take() {
            joined.append(array)?;
        }
    }
    Ok(joined)
}

#[native(
    "array:subarray($array as array(*), $start as xs:integer, $length as xs:integer? := ()) as array(*)",
    gives_some_parts
)]
fn subarray(array: &Array, start: i64, length: Option<i64>) -> Result<Array> {
    let first = boundary(array, start)?;
    let end = match length {
        None => array.len(),
        Some(length @ ..0) => bail!(FOAY0002, "the length of a subarray cannot be {length}"),
        Some(length) => boundary(array, start.saturating_add(length))?,
    };
    Ok(array.slice(first..end))
}

#[native(
    "array:slice($array as array(*), $start as xs:integer? := 0, $end as xs:integer? := 0, \
     $step as xs:integer? := 0) as array(*)"
)]
fn slice(array: &Array, start: Option<i64>, end: Option<i64>, step: Option<i64>) -> Array {
    let slice = Slice::new(array.len(), start, end, step);
    match slice.as_range() {
        Some(range) => array.slice(range),
        None => slice.indexes().filter_map(|index| array.get(index).cloned()).collect(),
    }
}

#[native("array:remove($array as array(*), $positions as xs:integer*) as array(*)", gives_some_parts)]
fn remove(mut array: Array, positions: &Value) -> Result<Array> {
    positions.iter().try_for_each(|position| array.at(position.as_integer().unwrap_or(0)).map(drop))?;
    match sorted_indexes(positions, array.len())?[..] {
        [] => Ok(array),
        ref few @ ([_] | [_, _]) => {
            few.iter().rev().for_each(|&at| array.members_mut().remove(at));
            Ok(array)
        }
        ref indexes => {
            let mut indexes = indexes.iter().peekable();
            let kept = array.iter().enumerate().filter(|(at, _)| indexes.next_if_eq(&at).is_none());
            Ok(kept.map(|(_, member)| member.clone()).collect())
        }
    }
}

#[native(
    "array:insert-before($array as array(*), $position as xs:integer, $member as item()*) as array(*)",
    adds_one_part
)]
fn insert_before(mut array: Array, position: i64, member: Value) -> Result<Array> {
    let at = boundary(&array, position)?;
    check_growth(array.len() + 1, 1)?;
    array.members_mut().insert(at, member);
    Ok(array)
}

#[native("array:head($array as array(*)) as item()*")]
fn head(array: &Array) -> Result<Value> {
    get(array, 1)
}

#[native("array:foot($array as array(*)) as item()*")]
fn foot(array: &Array) -> Result<Value> {
    get(array, last_index(array)? as i64 + 1)
}

#[native("array:tail($array as array(*)) as array(*)", gives_some_parts)]
fn tail(array: &Array) -> Result<Array> {
    Ok(array.slice(1..last_index(array)? + 1))
}

#[native("array:trunk($array as array(*)) as array(*)", gives_some_parts)]
fn trunk(array: &Array) -> Result<Array> {
    Ok(array.slice(0..last_index(array)?))
}

fn backwards(array: &Array) -> impl Iterator<Item = Value> {
    array.iter().rev().cloned()
}

#[native("array:reverse($array as array(*)) as array(*)", gives_some_parts)]
fn reverse(array: &Array) -> Array {
    backwards(array).collect()
}

#[native(
    "array:index-of($array as array(*), $target as item()*, \
     $collation as xs:string? := fn:default-collation()) as xs:integer*"
)]
fn index_of(cx: &mut Call, array: &Array, target: &Value, collation: Option<&str>) -> Result<Value> {
    let (equal, mut positions) = (DeepEqual::new(cx, collation)?, Vec::new());
    for (member, position) in numbered(array.iter()) {
        positions.extend(equal.sequences(cx, member, target)?.then_some(position));
    }
    Ok(positions.into())
}

#[native(
    "array:index-where($array as array(*), $predicate as fn($member as item()*, \
     $pos as xs:integer) as xs:boolean?) as xs:integer*",
    calls(predicate)
)]
fn index_where(cx: &mut Call, array: &Array, predicate: &Value) -> Result<Value> {
    positions_where(cx, array.iter().cloned(), predicate)
}

#[native(
    "array:for-each($array as array(*), $action as fn($member as item()*, $pos as xs:integer) as item()*) as array(*)",
    calls(action)
)]
fn for_each(cx: &mut Call, array: &Array, action: &Value) -> Result<Array> {
    numbered(array.iter()).map(|(member, position)| cx.call(action, [member.clone(), position])).collect()
}

#[native(
    "array:for-each-pair($array1 as array(*), $array2 as array(*), $action as fn($member1 as item()*, \
     $member2 as item()*, $pos as xs:integer) as item()*) as array(*)",
    calls(action)
)]
fn for_each_pair(cx: &mut Call, array1: &Array, array2: &Array, action: &Value) -> Result<Array> {
    let pairs = numbered(array1.iter().zip(array2.iter()));
    pairs.map(|((a, b), position)| cx.call(action, [a.clone(), b.clone(), position])).collect()
}

#[native(
    "array:filter($array as array(*), $predicate as fn($member as item()*, $pos as xs:integer) as xs:boolean?) \
     as array(*)",
    calls(predicate)
)]
fn filter(cx: &mut Call, array: &Array, predicate: &Value) -> Result<Array> {
    let mut kept = Vec::new();
    for (member, position) in numbered(array.iter()) {
        kept.extend(holds(cx, predicate, [member.clone(), position])?.then(|| member.clone()));
    }
    Ok(kept.into())
}

#[native(
    "array:fold-left($array as array(*), $init as item()*, $action as fn($acc as item()*, \
     $member as item()*) as item()*) as item()*",
    calls(action),
    intrinsic(ArrayFoldLeft)
)]
fn fold_left(cx: &mut Call, array: &Array, init: Value, action: &Value) -> Result<Value> {
    array.iter().try_fold(init, |so_far, member| cx.call(action, [so_far, member.clone()]))
}

#[native(
    "array:fold-right($array as array(*), $init as item()*, $action as fn($member as item()*, \
     $acc as item()*) as item()*) as item()*",
    calls(action)
)]
fn fold_right(cx: &mut Call, array: &Array, init: Value, action: &Value) -> Result<Value> {
    backwards(array).try_fold(init, |so_far, member| cx.call(action, [member, so_far]))
}

#[native(
    "array:build($input as item()*, $action as (fn($item as item(), \
     $pos as xs:integer) as item()*)? := fn:identity#1) as array(*)",
    calls(action)
)]
fn build(cx: &mut Call, input: Value, action: Option<&Value>) -> Result<Array> {
    check_length(input.len())?;
    match action {
        Some(action) => numbered(input).map(|(item, position)| cx.call(action, [item, position])).collect(),
        None => input.into_list().map(Array::from),
    }
}

#[native("array:members($array as array(*)) as record(value as item()*)*")]
fn members(array: &Array) -> Value {
    array.iter().map(|member| super::map::entry("value".into(), member.clone())).collect()
}

#[native("array:of-members($input as record(value as item()*)*) as array(*)")]
fn of_members(input: &Value) -> Array {
    let value = |item| if let Value::Map(record) = item { record.field("value").cloned() } else { None };
    input.iter().map(|item| value(item).unwrap_or_default()).collect()
}

#[native("array:split($array as array(*)) as array(*)*")]
fn split(array: &Array) -> Value {
    array.iter().map(|member| Array::from_iter([member.clone()])).collect()
}

#[native("array:items($array as array(*)) as item()*")]
fn items(array: &Array) -> Result<Value> {
    array.items()
}

#[native("array:flatten($input as item()*) as item()*")]
fn flatten(cx: &mut Call, input: &Value) -> Result<Value> {
    fn add(cx: &mut Call, value: &Value, flat: &mut Value) -> Result<()> {
        cx.tick()?;
        match value {
            Value::Sequence(items) => items.iter().try_for_each(|item| add(cx, item, flat)),
            Value::Array(array) => deep(|| array.iter().try_for_each(|member| add(cx, member, flat))),
            _ => flat.append(value.clone()),
        }
    }
    let mut flat = Value::Empty;
    add(cx, input, &mut flat)?;
    Ok(flat)
}
