//! The `gn:` functions that make a generator from others.

use xq4_vm::{Call, Context, native};
use xq4_xdm::{Array, Map, Result, Value, bail};

use super::consume::values;
use super::record::{read, write};
use super::seen::Seen;
use super::sources::of_members;
use super::stage::{Generator, Rule};
use crate::data::callback::holds;

pub const FUNCTIONS: crate::Family = &[
    APPEND, PREPEND, CONCAT, INSERT_AT, REMOVE_AT, CHUNK, DISTINCT, FILTER, REMOVE_WHERE, REPLACE, FOR_EACH,
    FOR_EACH_PAIR, ZIP, REVERSE, SCAN_LEFT, SCAN_RIGHT, SKIP, SKIP_STRICT, SKIP_WHILE, TAIL, SUBRANGE, TAKE, TAKE_WHILE,
];

fn apply(cx: &mut Context, generator: Map, rule: Rule) -> Result<Map> {
    write(read(cx, generator)?.through(cx, rule)?)
}

fn taking(cx: &mut Context, generator: Generator, count: i64) -> Result<Generator> {
    if count > 0 { generator.through(cx, Rule::Take(count)) } else { Ok(Generator(None)) }
}

/// What follows the first `count` values, and how many of those there were.
pub fn skipping(cx: &mut Context, generator: Generator, count: i64) -> Result<(Generator, i64)> {
    let mut skipped = 0;
    let rest = generator.walk(cx, |_, _| {
        let wants_more = skipped < count;
        skipped += i64::from(wants_more);
        Ok(wants_more)
    })?;
    Ok((rest, skipped))
}

fn skipping_exactly(cx: &mut Context, generator: Generator, count: i64) -> Result<Generator> {
    let (rest, skipped) = skipping(cx, generator, count)?;
    if skipped < count {
        bail!(FOGR0002, "the generator has {skipped} value(s), but needs at least {count}");
    }
    Ok(rest)
}

/// The generator at the first value for which the predicate gives `wanted`.
pub fn skip_until(cx: &mut Context, generator: Map, predicate: &Value, wanted: bool) -> Result<Generator> {
    read(cx, generator)?.walk(cx, |cx, at| {
        let value = at.value(cx)?;
        Ok(holds(cx, predicate, [value])? != wanted)
    })
}

#[native("gn:append($generator as fn:generator, $value as item()*) as fn:generator")]
fn append(cx: &mut Call, generator: Map, value: Value) -> Result<Map> {
    write(read(cx, generator)?.followed_by(Generator::single(value)))
}

#[native("gn:prepend($generator as fn:generator, $value as item()*) as fn:generator")]
fn prepend(cx: &mut Call, generator: Map, value: Value) -> Result<Map> {
    write(Generator::single(value).followed_by(read(cx, generator)?))
}

#[native("gn:concat($generator as fn:generator, $generator2 as fn:generator) as fn:generator")]
fn concat(cx: &mut Call, first: Map, second: Map) -> Result<Map> {
    write(read(cx, first)?.followed_by(read(cx, second)?))
}

/// The first `kept` values, then `middle`, then those after the first `resumed`.
fn splice(cx: &mut Context, generator: Map, kept: i64, middle: Generator, resumed: i64) -> Result<Map> {
    let generator = read(cx, generator)?;
    let rest = skipping_exactly(cx, generator.clone(), resumed)?;
    write(taking(cx, generator, kept)?.followed_by(middle.followed_by(rest)))
}

#[native("gn:insert-at($generator as fn:generator, $position as xs:positiveInteger, $value as item()*) as fn:generator")]
fn insert_at(cx: &mut Call, generator: Map, position: i64, value: Value) -> Result<Map> {
    splice(cx, generator, position - 1, Generator::single(value), position - 1)
}

#[native("gn:remove-at($generator as fn:generator, $position as xs:positiveInteger) as fn:generator")]
fn remove_at(cx: &mut Call, generator: Map, position: i64) -> Result<Map> {
    splice(cx, generator, position - 1, Generator(None), position)
}

#[native("gn:chunk($generator as fn:generator, $size as xs:positiveInteger) as fn:generator")]
fn chunk(cx: &mut Call, generator: Map, size: i64) -> Result<Map> {
    apply(cx, generator, Rule::Chunk { size: size.try_into().unwrap_or(usize::MAX), members: Array::default() })
}

#[native("gn:distinct($generator as fn:generator) as fn:generator")]
fn distinct(cx: &mut Call, generator: Map) -> Result<Map> {
    apply(cx, generator, Rule::Distinct(Seen::default()))
}

#[native("gn:filter($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as fn:generator")]
fn filter(cx: &mut Call, generator: Map, predicate: Value) -> Result<Map> {
    apply(cx, generator, Rule::Filter { predicate, wanted: true })
}

#[native("gn:remove-where($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as fn:generator")]
fn remove_where(cx: &mut Call, generator: Map, predicate: Value) -> Result<Map> {
    apply(cx, generator, Rule::Filter { predicate, wanted: false })
}

#[native(
    "gn:replace($generator as fn:generator, $predicate as fn(item()*) as xs:boolean, $replacement as item()*) \
     as fn:generator"
)]
fn replace(cx: &mut Call, generator: Map, predicate: Value, replacement: Value) -> Result<Map> {
    apply(cx, generator, Rule::Replace { predicate, replacement })
}

#[native("gn:for-each($generator as fn:generator, $action as fn(item()*) as item()*) as fn:generator")]
fn for_each(cx: &mut Call, generator: Map, action: Value) -> Result<Map> {
    apply(cx, generator, Rule::ForEach(action))
}

fn pair(cx: &mut Context, first: Map, second: Map, action: Option<Value>) -> Result<Map> {
    match read(cx, first)? {
        first if first.has_ended() => write(first),
        first => apply(cx, second, Rule::Pair { other: first, action, is_first_ready: true }),
    }
}

#[native(
    "gn:for-each-pair($generator1 as fn:generator, $generator2 as fn:generator, \
     $action as fn(item()*, item()*) as item()*) as fn:generator"
)]
fn for_each_pair(cx: &mut Call, first: Map, second: Map, action: Value) -> Result<Map> {
    pair(cx, first, second, Some(action))
}

#[native("gn:zip($generator1 as fn:generator, $generator2 as fn:generator) as fn:generator")]
fn zip(cx: &mut Call, first: Map, second: Map) -> Result<Map> {
    pair(cx, first, second, None)
}

#[native("gn:reverse($generator as fn:generator) as fn:generator")]
fn reverse(cx: &mut Call, generator: Map) -> Result<Map> {
    let values = values(cx, generator)?;
    of_members(cx, values.into_iter().rev().collect())
}

#[native(
    "gn:scan-left($generator as fn:generator, $init as item()*, $action as fn(item()*, item()*) as item()*) \
     as fn:generator"
)]
fn scan_left(cx: &mut Call, generator: Map, init: Value, action: Value) -> Result<Map> {
    write(Generator::starting_with(init, Rule::Scan { action, has_started: false }, read(cx, generator)?))
}

#[native(
    "gn:scan-right($generator as fn:generator, $init as item()*, $action as fn(item()*, item()*) as item()*) \
     as fn:generator"
)]
fn scan_right(cx: &mut Call, generator: Map, mut total: Value, action: &Value) -> Result<Map> {
    let mut totals = values(cx, generator)?;
    totals.push(total.clone());
    for value in totals.iter_mut().rev().skip(1) {
        total = cx.call(action, [total, value.take()])?;
        *value = total.clone();
    }
    of_members(cx, totals.into())
}

#[native("gn:skip($generator as fn:generator, $n as xs:nonNegativeInteger) as fn:generator")]
fn skip(cx: &mut Call, generator: Map, count: i64) -> Result<Map> {
    skip_strict(cx, generator, count, false)
}

#[native(
    "gn:skip-strict($generator as fn:generator, $n as xs:nonNegativeInteger, $raise-error-on-empty as xs:boolean) \
     as fn:generator"
)]
fn skip_strict(cx: &mut Call, generator: Map, count: i64, is_strict: bool) -> Result<Map> {
    if count == 0 {
        return Ok(generator);
    }
    let generator = read(cx, generator)?;
    write(if is_strict { skipping_exactly(cx, generator, count)? } else { skipping(cx, generator, count)?.0 })
}

#[native("gn:skip-while($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as fn:generator")]
fn skip_while(cx: &mut Call, generator: Map, predicate: &Value) -> Result<Map> {
    write(skip_until(cx, generator, predicate, false)?)
}

#[native("gn:tail($generator as fn:generator) as fn:generator")]
fn tail(cx: &mut Call, generator: Map) -> Result<Map> {
    skip_strict(cx, generator, 1, true)
}

#[native(
    "gn:subrange($generator as fn:generator, $start as xs:positiveInteger, $end as xs:positiveInteger) as fn:generator"
)]
fn subrange(cx: &mut Call, generator: Map, start: i64, end: i64) -> Result<Map> {
    let generator = if start <= end { read(cx, generator)? } else { Generator(None) };
    let (rest, _) = skipping(cx, generator, start - 1)?;
    write(taking(cx, rest, end - start + 1)?)
}

#[native("gn:take($generator as fn:generator, $n as xs:nonNegativeInteger) as fn:generator")]
fn take(cx: &mut Call, generator: Map, count: i64) -> Result<Map> {
    subrange(cx, generator, 1, count)
}

#[native("gn:take-while($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as fn:generator")]
fn take_while(cx: &mut Call, generator: Map, predicate: Value) -> Result<Map> {
    apply(cx, generator, Rule::TakeWhile(predicate))
}
