//! The `gn:` functions that read a generator and give something else.

use xq4_vm::{Call, Context, native};
use xq4_xdm::{Array, Map, Result, Value, bail, check_length};

use super::record::{has_ended, is_initialized, read};
use super::stage::Generator;
use super::transform::{skip_until, skipping};
use crate::data::deep_equal::DeepEqual;

pub const FUNCTIONS: crate::Family = &[
    AT, HEAD, CONTAINS, FIRST_WHERE, SOME, SOME_WHERE, FOLD_LEFT, FOLD_RIGHT, FOLD_LAZY, TO_ARRAY, TO_MAP, TO_SEQUENCE,
];

/// Gives `visit` each value until it returns false. The result is the generator at that value.
#[inline]
fn each(
    cx: &mut Context,
    generator: Map,
    mut visit: impl FnMut(&mut Context, Value) -> Result<bool>,
) -> Result<Generator> {
    read(cx, generator)?.walk(cx, |cx, at| at.value(cx).and_then(|value| visit(cx, value)))
}

fn keep(values: &mut Vec<Value>, value: Value) -> Result<bool> {
    check_length(values.len() + 1)?;
    values.push(value);
    Ok(true)
}

/// The whole yield.
pub fn values(cx: &mut Context, generator: Map) -> Result<Vec<Value>> {
    let mut values = Vec::new();
    each(cx, generator, |_, value| keep(&mut values, value))?;
    Ok(values)
}

#[native("gn:at($generator as fn:generator, $k as xs:positiveInteger) as item()*")]
fn at(cx: &mut Call, generator: Map, k: i64) -> Result<Value> {
    let generator = read(cx, generator)?;
    skipping(cx, generator, k - 1)?.0.value(cx)
}

#[native("gn:head($generator as fn:generator) as item()*")]
fn head(cx: &mut Call, generator: Map) -> Result<Value> {
    read(cx, generator)?.value(cx)
}

#[native("gn:contains($generator as fn:generator, $value as item()*) as xs:boolean")]
fn contains(cx: &mut Call, generator: Map, wanted: &Value) -> Result<bool> {
    let rules = DeepEqual::default();
    Ok(!each(cx, generator, |cx, value| Ok(!rules.sequences(cx, &value, wanted)?))?.has_ended())
}

#[native("gn:first-where($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as item()*")]
fn first_where(cx: &mut Call, generator: Map, predicate: &Value) -> Result<Value> {
    skip_until(cx, generator, predicate, true)?.value(cx)
}

#[native("gn:some($generator as fn:generator) as xs:boolean")]
fn some(generator: &Map) -> bool {
    is_initialized(generator) && !has_ended(generator)
}

#[native("gn:some-where($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as xs:boolean")]
fn some_where(cx: &mut Call, generator: Map, predicate: &Value) -> Result<bool> {
    Ok(is_initialized(&generator) && !skip_until(cx, generator, predicate, true)?.has_ended())
}

#[native(
    "gn:fold-left($generator as fn:generator, $init as item()*, $action as fn(item()*, item()*) as item()*) as item()*"
)]
fn fold_left(cx: &mut Call, generator: Map, mut total: Value, action: &Value) -> Result<Value> {
    each(cx, generator, |cx, value| {
        total = cx.call(action, [total.take(), value])?;
        Ok(true)
    })?;
    Ok(total)
}

fn fold_backwards(cx: &mut Context, values: Vec<Value>, init: Value, action: &Value) -> Result<Value> {
    values.into_iter().try_rfold(init, |total, value| cx.call(action, [value, total]))
}

#[native(
    "gn:fold-right($generator as fn:generator, $init as item()*, $action as fn(item()*, item()*) as item()*) as item()*"
)]
fn fold_right(cx: &mut Call, generator: Map, init: Value, action: &Value) -> Result<Value> {
    let values = values(cx, generator)?;
    fold_backwards(cx, values, init, action)
}

#[native(
    "gn:fold-lazy($generator as fn:generator, $init as item()*, $action as fn(item()*, item()*) as item()*, \
     $short-circuit-detector as fn(*)) as item()*"
)]
fn fold_lazy(cx: &mut Call, generator: Map, mut init: Value, action: &Value, detector: &Value) -> Result<Value> {
    let mut values = Vec::new();
    each(cx, generator, |cx, value| {
        let verdict = cx.call(detector, [value.clone(), init.clone()])?;
        match verdict.arity() {
            Some(0) => init = cx.call(&verdict, [])?,
            Some(_) => return keep(&mut values, value),
            None => bail!(XPTY0004, "a short-circuit detector must return a function, not {}", verdict.describe()),
        }
        Ok(false)
    })?;
    fold_backwards(cx, values, init, action)
}

#[native("gn:to-array($generator as fn:generator) as array(*)")]
fn to_array(cx: &mut Call, generator: Map) -> Result<Array> {
    if is_initialized(&generator) { values(cx, generator).map(Array::from) } else { Ok(Array::default()) }
}

#[native("gn:to-map($generator as fn:generator) as map(*)")]
fn to_map(cx: &mut Call, generator: Map) -> Result<Map> {
    let mut merged = Map::new();
    each(cx, generator, |_, value| match &value {
        Value::Map(entry) if let (1, Some((key, value))) = (entry.len(), entry.iter().next()) => {
            if let (slot, false) = merged.entry(key.clone()) {
                *slot = value.clone();
            }
            Ok(true)
        }
        _ => bail!(FORG0006, "gn:to-map needs maps of one entry, but the generator gave {}", value.describe()),
    })?;
    Ok(merged)
}

#[native("gn:to-sequence($generator as fn:generator) as item()*")]
fn to_sequence(cx: &mut Call, generator: Map) -> Result<Value> {
    let mut items = Value::Empty;
    each(cx, generator, |_, value| items.append(value).map(|()| true))?;
    Ok(items)
}
