//! Functions that read a generator, and give something else.

use xq4_vm::{Call, Context, native};
use xq4_xdm::{Array, Map, Result, Value, bail};

use super::cursor::Cursor;
use super::instance::{self, cursor, ended};
use super::stream::Source;
use crate::callback::holds;
use crate::sequence::deep_equal::DeepEqual;

pub const FUNCTIONS: crate::Family = &[
    AT,
    CONTAINS,
    FIRST_WHERE,
    FOLD_LEFT,
    FOLD_RIGHT,
    FOLD_LAZY,
    HEAD,
    SOME,
    SOME_WHERE,
    VALUE,
    TO_ARRAY,
    TO_MAP,
    TO_SEQUENCE,
];

fn fold<T>(
    cx: &mut Context,
    mut values: Cursor,
    mut total: T,
    mut action: impl FnMut(&mut Context, T, Value) -> Result<T>,
) -> Result<T> {
    while let Some(value) = values.next(cx)? {
        total = action(cx, total, value)?;
    }
    Ok(total)
}

pub fn collect(cx: &mut Context, values: Cursor) -> Result<Vec<Value>> {
    fold(cx, values, Vec::new(), |_, mut all, value| {
        xq4_xdm::check_growth(all.len() + 1, 1)?;
        all.push(value);
        Ok(all)
    })
}

/// Reads up to the first value for which the predicate gives `wanted`.
pub fn find(cx: &mut Context, values: &mut Cursor, predicate: &Value, wanted: bool) -> Result<Option<Value>> {
    while let Some(value) = values.next(cx)? {
        if holds(cx, predicate, [value.clone()])? == wanted {
            return Ok(Some(value));
        }
    }
    Ok(None)
}

/// For the functions to which a generator that is not initialized is empty.
fn cursor_if_initialized(cx: &mut Context, generator: Map) -> Result<Cursor> {
    if instance::is_initialized(&generator) { cursor(cx, generator) } else { Ok(Cursor::new(Source::Ended)) }
}

#[native("gn:at($generator as fn:generator, $k as xs:positiveInteger) as item()*", calls(generator))]
fn at(cx: &mut Call, generator: Map, k: i64) -> Result<Value> {
    let mut values = cursor(cx, generator)?;
    values.skip(cx, k as u64 - 1)?;
    values.next(cx)?.ok_or_else(ended)
}

#[native("gn:contains($generator as fn:generator, $value as item()*) as xs:boolean", calls(generator))]
fn contains(cx: &mut Call, generator: Map, value: &Value) -> Result<bool> {
    let (mut values, rules) = (cursor(cx, generator)?, DeepEqual::default());
    while let Some(candidate) = values.next(cx)? {
        if rules.sequences(cx, &candidate, value)? {
            return Ok(true);
        }
    }
    Ok(false)
}

#[native(
    "gn:first-where($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as item()*",
    calls(generator, predicate)
)]
fn first_where(cx: &mut Call, generator: Map, predicate: &Value) -> Result<Value> {
    let mut values = cursor(cx, generator)?;
    find(cx, &mut values, predicate, true)?.ok_or_else(ended)
}

#[native(
    "gn:fold-left($generator as fn:generator, $init as item()*, $action as fn(item()*, item()*) as item()*) as item()*",
    calls(generator, action),
    intrinsic(GeneratorFoldLeft)
)]
fn fold_left(cx: &mut Call, generator: Map, mut total: Value, action: &Value) -> Result<Value> {
    let (mut values, mut value) = (cursor(cx, generator)?, Value::Empty);
    while values.read(cx, &mut value)? {
        cx.call_into(action, &mut [total.take(), value.take()], &mut total)?;
    }
    Ok(total)
}

#[native(
    "gn:fold-right($generator as fn:generator, $init as item()*, $action as fn(item()*, item()*) as item()*) as item()*",
    calls(generator, action)
)]
fn fold_right(cx: &mut Call, generator: Map, init: Value, action: &Value) -> Result<Value> {
    let values = cursor(cx, generator)?;
    collect(cx, values)?.into_iter().try_rfold(init, |total, value| cx.call(action, [value, total]))
}

#[native(
    "gn:fold-lazy($generator as fn:generator, $init as item()*, $action as fn(item()*, item()*) as item()*, \
     $short-circuit-detector as fn(*)) as item()*",
    calls(generator, action, short_circuit_detector)
)]
fn fold_lazy(cx: &mut Call, generator: Map, mut init: Value, action: &Value, detector: &Value) -> Result<Value> {
    let (mut values, mut pending) = (cursor(cx, generator)?, Vec::new());
    while let Some(value) = values.next(cx)? {
        let verdict = cx.call(detector, [value.clone(), init.clone()])?;
        match verdict.arity() {
            None => bail!(XPTY0004, "the short-circuit detector must return a function, not {}", verdict.describe()),
            Some(0) => {
                init = cx.call(&verdict, [])?;
                break;
            }
            Some(_) => {
                xq4_xdm::check_growth(pending.len() + 1, 1)?;
                pending.push(value);
            }
        }
    }
    pending.into_iter().try_rfold(init, |total, value| cx.call(action, [value, total]))
}

#[native("gn:head($generator as fn:generator) as item()*", calls(generator))]
fn head(cx: &mut Call, generator: Map) -> Result<Value> {
    at(cx, generator, 1)
}

#[native("gn:some($generator as fn:generator) as xs:boolean", calls(generator))]
fn some(generator: &Map) -> bool {
    instance::is_initialized(generator) && !instance::has_ended(generator)
}

#[native(
    "gn:some-where($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as xs:boolean",
    calls(generator, predicate)
)]
fn some_where(cx: &mut Call, generator: Map, predicate: &Value) -> Result<bool> {
    let mut values = cursor_if_initialized(cx, generator)?;
    Ok(find(cx, &mut values, predicate, true)?.is_some())
}

#[native("gn:value($generator as fn:generator) as item()*", calls(generator))]
fn value(cx: &mut Call, generator: &Map) -> Result<Value> {
    instance::check_readable(generator)?;
    instance::get_current(cx, generator)
}

#[native("gn:to-array($generator as fn:generator) as array(*)", calls(generator))]
fn to_array(cx: &mut Call, generator: Map) -> Result<Array> {
    let values = cursor_if_initialized(cx, generator)?;
    collect(cx, values).map(Array::from)
}

#[native("gn:to-map($generator as fn:generator) as map(*)", calls(generator))]
fn to_map(cx: &mut Call, generator: Map) -> Result<Map> {
    let values = cursor_if_initialized(cx, generator)?;
    fold(cx, values, Map::new(), |_, mut all, value| {
        for item in value {
            let Value::Map(entries) = &item else { bail!(FORG0006, "{} is not a map entry", item.describe()) };
            for (key, value) in entries.iter() {
                if let (slot, false) = all.entry(key.clone()) {
                    *slot = value.clone();
                }
            }
        }
        Ok(all)
    })
}

#[native("gn:to-sequence($generator as fn:generator) as item()*", calls(generator), intrinsic(GeneratorToSequence))]
fn to_sequence(cx: &mut Call, generator: Map) -> Result<Value> {
    let values = cursor_if_initialized(cx, generator)?;
    fold(cx, values, Value::Empty, |_, mut all, value| all.append(value).map(|()| all))
}
