//! Functions that take sequences apart and put them together.

use smallvec::SmallVec;
use xq4_vm::{Call, native};
use xq4_xdm::atomic::Arithmetic;
use xq4_xdm::{Result, Rounding, Value, bail, check_length};

pub const FUNCTIONS: crate::Family = &[
    EMPTY,
    EXISTS,
    IDENTITY,
    UNORDERED,
    VOID,
    HEAD,
    FOOT,
    TAIL,
    TRUNK,
    INSERT_BEFORE,
    REMOVE,
    REPLICATE,
    INSERT_SEPARATOR,
    REVERSE,
    SUBSEQUENCE,
    ITEMS_AT,
    SLICE,
    ZERO_OR_ONE,
    ONE_OR_MORE,
    EXACTLY_ONE,
];

/// How many items come before a position, which may be out of range.
#[inline]
pub fn items_before(position: i64) -> usize {
    usize::try_from(position.max(1) - 1).unwrap_or(usize::MAX)
}

#[native("fn:empty($input as item()*) as xs:boolean", intrinsic(Empty))]
fn empty(input: &Value) -> bool {
    input.is_empty()
}

#[native("fn:exists($input as item()*) as xs:boolean", intrinsic(Exists))]
fn exists(input: &Value) -> bool {
    !input.is_empty()
}

#[native("fn:identity($input as item()*) as item()*", gives_all_items, intrinsic(Identity))]
fn identity(input: Value) -> Value {
    input
}

#[native("fn:unordered($input as item()*) as item()*", gives_all_items, intrinsic(Unordered))]
fn unordered(input: Value) -> Value {
    input
}

#[native("fn:void($input as item()* := ()) as empty-sequence()")]
fn void(_input: &Value) {}

#[native("fn:head($input as item()*) as item()?", gives_some_items, intrinsic(Head))]
fn head(input: &Value) -> Value {
    input.item(0)
}

#[native("fn:foot($input as item()*) as item()?", gives_some_items, intrinsic(Foot))]
fn foot(input: &Value) -> Value {
    input.item(input.len().saturating_sub(1))
}

#[native("fn:tail($input as item()*) as item()*", gives_some_items, intrinsic(Tail))]
fn tail(input: &Value) -> Value {
    input.slice(1..usize::MAX)
}

#[native("fn:trunk($input as item()*) as item()*", gives_some_items)]
fn trunk(input: &Value) -> Value {
    input.slice(0..input.len().saturating_sub(1))
}

#[native("fn:insert-before($input as item()*, $position as xs:integer, $insert as item()*) as item()*")]
fn insert_before(mut input: Value, position: i64, insert: Value) -> Result<Value> {
    let at = items_before(position);
    if at >= input.len() || insert.is_empty() {
        return input.append(insert).map(|()| input);
    }
    if let (Value::Sequence(items), 1) = (&mut input, insert.len()) {
        xq4_xdm::check_growth(items.len() + 1, 1)?;
        items.insert(at, insert);
        return Ok(input);
    }
    Value::concat([input.slice(0..at), insert, input.slice(at..usize::MAX)])
}

/// The zero-based indexes of those positions that are within `len` items, ascending and distinct.
pub fn sorted_indexes(positions: &Value, len: usize) -> Result<SmallVec<[usize; 2]>> {
    let positions = match positions {
        Value::Range(first, _) => &positions.slice(items_before(2i64.saturating_sub(*first))..usize::MAX).slice(0..len),
        _ => positions,
    };
    check_length(positions.len())?;
    let index = |position: Value| usize::try_from(position.as_integer()?).ok()?.checked_sub(1).filter(|&at| at < len);
    let mut indexes: SmallVec<_> = positions.iter().filter_map(index).collect();
    indexes.sort_unstable();
    indexes.dedup();
    Ok(indexes)
}

#[native("fn:remove($input as item()*, $positions as xs:integer*) as item()*", gives_some_items)]
fn remove(input: Value, positions: &Value) -> Result<Value> {
    match sorted_indexes(positions, input.len())?[..] {
        [] => Ok(input),
        [0] => Ok(tail(&input)),
        [at] if at + 1 == input.len() => Ok(trunk(&input)),
        [at] => {
            let mut items = input.into_list()?;
            items.remove(at);
            Ok(items.into())
        }
        ref indexes => {
            let starts = std::iter::once(0).chain(indexes.iter().map(|at| at + 1));
            Value::concat(starts.zip(indexes.iter().chain([&usize::MAX])).map(|(start, &end)| input.slice(start..end)))
        }
    }
}

#[native("fn:replicate($input as item()*, $count as xs:nonNegativeInteger) as item()*", gives_some_items)]
fn replicate(cx: &mut Call, input: Value, count: i64) -> Result<Value> {
    if count == 1 || input.is_empty() {
        return Ok(input);
    }
    let len = input.len().saturating_mul(usize::try_from(count).unwrap_or(usize::MAX));
    check_length(len)?;
    let mut items = Vec::with_capacity(len);
    while items.len() < len {
        cx.tick()?;
        items.extend(&input);
    }
    Ok(items.into())
}

#[native("fn:insert-separator($input as item()*, $separator as item()*) as item()*")]
fn insert_separator(cx: &mut Call, input: Value, separator: &Value) -> Result<Value> {
    if input.len() < 2 || separator.is_empty() {
        return Ok(input);
    }
    let len = (input.len() - 1).saturating_mul(separator.len()).saturating_add(input.len());
    check_length(len)?;
    let mut items = Vec::with_capacity(len);
    for item in input {
        cx.tick()?;
        if !items.is_empty() {
            items.extend(separator);
        }
        items.push(item);
    }
    Ok(items.into())
}

#[native("fn:reverse($input as item()*) as item()*", gives_all_items, intrinsic(Reverse))]
fn reverse(input: Value) -> Result<Value> {
    if input.len() < 2 {
        return Ok(input);
    }
    check_length(input.len())?;
    let mut items = input.into_list()?;
    items.make_mut().reverse();
    Ok(items.into())
}

#[native(
    "fn:subsequence($input as item()*, $start as xs:numeric, $length as xs:numeric? := ()) as item()*",
    gives_some_items,
    intrinsic(Subsequence)
)]
fn subsequence(input: &Value, start: &Value, length: &Value) -> Result<Value> {
    let (start, end) = match (start, length) {
        (Value::Integer(start), Value::Empty) => return Ok(input.slice(items_before(*start)..usize::MAX)),
        (Value::Integer(start), Value::Integer(length)) if let Some(end) = start.checked_add(*length) => {
            return Ok(input.slice(items_before(*start)..items_before(end)));
        }
        (_, Value::Empty) => (rounded(start), Value::Double(f64::INFINITY)),
        _ => (rounded(start), Arithmetic::Add.apply(&rounded(start), &rounded(length), 0)?),
    };
    let before = |bound: &Value| match bound {
        Value::Integer(position) => items_before(*position),
        _ => bound.as_double().map_or(0, |position| (position - 1.0) as usize),
    };
    Ok(if start.is_nan() { Value::Empty } else { input.slice(before(&start)..before(&end)) })
}

/// The result of `fn:round`, as an integer or a double.
fn rounded(number: &Value) -> Value {
    match (number.as_decimal(), number.as_double().unwrap_or(f64::NAN)) {
        (Some(exact), _) => exact.round(0, Rounding::HalfToCeiling).to_integer(),
        (None, x) => Value::Double(if x - x.floor() >= 0.5 { x.ceil() } else { x.floor() }),
    }
}

#[native("fn:items-at($input as item()*, $at as xs:integer*) as item()*", gives_some_items)]
fn items_at(cx: &mut Call, input: &Value, at: &Value) -> Result<Value> {
    if let Value::Range(first, len) = *at {
        return Ok(input.slice(items_before(first)..usize::try_from(first + (len - 1) as i64).unwrap_or(0)));
    }
    cx.spend(at.len())?;
    at.flat_map(|position| match position {
        Value::Integer(position @ 1..) | Value::DerivedInteger(_, position @ 1..) => {
            Ok(input.item(items_before(position)))
        }
        _ => Ok(Value::Empty),
    })
}

/// The zero-based indexes that `fn:slice` selects.
pub struct Slice {
    first: i128,
    step: i128,
    len: usize,
}

impl Slice {
    pub fn new(count: usize, start: Option<i64>, end: Option<i64>, step: Option<i64>) -> Slice {
        let (count, step) = (count as i128, i128::from(step.unwrap_or(0)));
        let position = |given: Option<i64>, default: i128| match i128::from(given.unwrap_or(0)) {
            0 => default,
            from_end @ ..0 => count + from_end + 1,
            position => position,
        };
        let (from, to) = if step < 0 { (count, 1) } else { (1, count) };
        let (start, end) = (position(start, from), position(end, to));
        let step = match step {
            0 if end >= start => 1,
            0 => -1,
            step => step,
        };
        // A backward slice is a forward one of the mirrored positions.
        let mirror = |position: i128| if step < 0 { count + 1 - position } else { position };
        let (start, end, stride) = (mirror(start), mirror(end).min(count), step.abs());
        let start = if start < 1 { (start - 1).rem_euclid(stride) + 1 } else { start };
        let len = if start <= end { (end - start) / stride + 1 } else { 0 };
        Slice { first: mirror(start) - 1, step, len: len as usize }
    }

    /// The indexes, if they are consecutive and ascending.
    pub fn as_range(&self) -> Option<std::ops::Range<usize>> {
        (self.step == 1 && self.len > 0).then(|| self.first as usize..self.first as usize + self.len)
    }

    pub fn indexes(&self) -> impl Iterator<Item = usize> {
        (0..self.len).map(|turn| (self.first + turn as i128 * self.step) as usize)
    }
}

#[native(
    "fn:slice($input as item()*, $start as xs:integer? := 0, $end as xs:integer? := 0, $step as xs:integer? := 0) \
     as item()*",
    gives_some_items
)]
fn slice(input: &Value, start: Option<i64>, end: Option<i64>, step: Option<i64>) -> Result<Value> {
    let slice = Slice::new(input.len(), start, end, step);
    if let Some(range) = slice.as_range() {
        return Ok(input.slice(range));
    }
    check_length(slice.len)?;
    Ok(slice.indexes().map(|index| input.item(index)).collect())
}

#[native("fn:zero-or-one($input as item()*) as item()?", gives_some_items, intrinsic(ZeroOrOne))]
fn zero_or_one(input: Value) -> Result<Value> {
    if input.len() > 1 {
        bail!(FORG0003, "expected at most one item, found {}", input.describe());
    }
    Ok(input)
}

#[native("fn:one-or-more($input as item()*) as item()+", gives_some_items)]
fn one_or_more(input: Value) -> Result<Value> {
    if input.is_empty() {
        bail!(FORG0004, "expected at least one item, found the empty sequence");
    }
    Ok(input)
}

#[native("fn:exactly-one($input as item()*) as item()", gives_some_items, intrinsic(ExactlyOne))]
fn exactly_one(input: Value) -> Result<Value> {
    if input.len() != 1 {
        bail!(FORG0005, "expected exactly one item, found {}", input.describe());
    }
    Ok(input)
}
