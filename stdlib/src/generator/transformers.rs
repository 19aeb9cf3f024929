//! Functions that make a generator from generators.

use xq4_vm::{Call, Context, native};
use xq4_xdm::{Map, Result, Value};

use super::consumers::{collect, find};
use super::cursor::Cursor;
use super::instance::{self, cursor, ended, stream};
use super::seen::Seen;
use super::stream::{Source, Stage, Stream};

pub const FUNCTIONS: crate::Family = &[
    APPEND,
    CHUNK,
    CONCAT,
    DISTINCT,
    FILTER,
    FOR_EACH,
    FOR_EACH_PAIR,
    INSERT_AT,
    NEXT,
    PREPEND,
    REMOVE_AT,
    REMOVE_WHERE,
    REPLACE,
    REVERSE,
    SCAN_LEFT,
    SCAN_RIGHT,
    SKIP,
    SKIP_STRICT,
    SKIP_WHILE,
    SUBRANGE,
    TAIL,
    TAKE,
    TAKE_WHILE,
    ZIP,
];

fn through(cx: &mut Call, generator: Map, stage: Stage) -> Result<Map> {
    let values = stream(cx, generator)?;
    instance::of(cx, values.through(stage))
}

/// What follows the first `count` values, which must be there.
fn beyond(cx: &mut Context, values: Stream, count: u64) -> Result<Stream> {
    let mut values = Cursor::over(values);
    if values.skip(cx, count)? { Ok(values.close()) } else { Err(ended()) }
}

fn reversed(cx: &mut Context, values: Stream) -> Result<Stream> {
    Ok(Source::Members(collect(cx, Cursor::over(values))?.into_iter().rev().collect(), 0).into())
}

fn scanned(values: Stream, init: Value, action: Value) -> Stream {
    values.through(Stage::Scan { action, total: init.clone() }).after(init)
}

fn paired(cx: &mut Call, first: Map, second: Map, action: Option<Value>) -> Result<Map> {
    let (first, second) = (stream(cx, first)?, stream(cx, second)?);
    // The deeper input is read by the cursor's own loop, so that pairs within pairs need no stack.
    let is_other_first = first.depth() < second.depth();
    let (own, other) = if is_other_first { (second, first) } else { (first, second) };
    instance::of(cx, own.through(Stage::Pair { other: Box::new(Cursor::over(other)), action, is_other_first }))
}

#[native("gn:append($generator as fn:generator, $value as item()*) as fn:generator", calls(generator))]
fn append(cx: &mut Call, generator: Map, value: Value) -> Result<Map> {
    through(cx, generator, Stage::Then(Stream::default().after(value)))
}

#[native("gn:chunk($generator as fn:generator, $size as xs:positiveInteger) as fn:generator", calls(generator))]
fn chunk(cx: &mut Call, generator: Map, size: i64) -> Result<Map> {
    through(cx, generator, Stage::Chunk { size: size as usize, members: Vec::new() })
}

#[native(
    "gn:concat($generator as fn:generator, $generator2 as fn:generator) as fn:generator",
    calls(generator, generator2)
)]
fn concat(cx: &mut Call, generator: Map, generator2: Map) -> Result<Map> {
    let values = stream(cx, generator)?.then(stream(cx, generator2)?);
    instance::of(cx, values)
}

#[native("gn:distinct($generator as fn:generator) as fn:generator", calls(generator))]
fn distinct(cx: &mut Call, generator: Map) -> Result<Map> {
    through(cx, generator, Stage::Distinct(Seen::default()))
}

#[native(
    "gn:filter($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as fn:generator",
    calls(generator, predicate),
    intrinsic(GeneratorFilter)
)]
fn filter(cx: &mut Call, generator: Map, predicate: Value) -> Result<Map> {
    through(cx, generator, Stage::Filter(predicate, true))
}

#[native(
    "gn:for-each($generator as fn:generator, $action as fn(item()*) as item()*) as fn:generator",
    calls(generator, action),
    intrinsic(GeneratorForEach)
)]
fn for_each(cx: &mut Call, generator: Map, action: Value) -> Result<Map> {
    through(cx, generator, Stage::ForEach(action))
}

#[native(
    "gn:for-each-pair($generator1 as fn:generator, $generator2 as fn:generator, \
     $action as fn(item()*, item()*) as item()*) as fn:generator",
    calls(generator1, generator2, action)
)]
fn for_each_pair(cx: &mut Call, generator1: Map, generator2: Map, action: Value) -> Result<Map> {
    paired(cx, generator1, generator2, Some(action))
}

#[native(
    "gn:insert-at($generator as fn:generator, $position as xs:positiveInteger, $value as item()*) as fn:generator",
    calls(generator)
)]
fn insert_at(cx: &mut Call, generator: Map, position: i64, value: Value) -> Result<Map> {
    let (values, before) = (stream(cx, generator)?, position as u64 - 1);
    let rest = beyond(cx, values.clone(), before)?;
    instance::of(cx, values.take(before).then(rest.after(value)))
}

#[native("gn:next($generator as fn:generator) as fn:generator", calls(generator))]
fn next(cx: &mut Call, generator: Map) -> Result<Map> {
    if instance::has_ended(&generator) { Err(ended()) } else { instance::move_next(cx, generator) }
}

#[native("gn:prepend($generator as fn:generator, $value as item()*) as fn:generator", calls(generator))]
fn prepend(cx: &mut Call, generator: Map, value: Value) -> Result<Map> {
    let values = stream(cx, generator)?;
    instance::of(cx, values.after(value))
}

#[native("gn:remove-at($generator as fn:generator, $position as xs:positiveInteger) as fn:generator", calls(generator))]
fn remove_at(cx: &mut Call, generator: Map, position: i64) -> Result<Map> {
    let values = stream(cx, generator)?;
    let rest = beyond(cx, values.clone(), position as u64)?;
    instance::of(cx, values.take(position as u64 - 1).then(rest))
}

#[native(
    "gn:remove-where($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as fn:generator",
    calls(generator, predicate),
    intrinsic(GeneratorRemoveWhere)
)]
fn remove_where(cx: &mut Call, generator: Map, predicate: Value) -> Result<Map> {
    through(cx, generator, Stage::Filter(predicate, false))
}

#[native(
    "gn:replace($generator as fn:generator, $predicate as fn(item()*) as xs:boolean, $replacement as item()*) \
     as fn:generator",
    calls(generator, predicate)
)]
fn replace(cx: &mut Call, generator: Map, predicate: Value, replacement: Value) -> Result<Map> {
    through(cx, generator, Stage::Replace { predicate, replacement })
}

#[native("gn:reverse($generator as fn:generator) as fn:generator", calls(generator))]
fn reverse(cx: &mut Call, generator: Map) -> Result<Map> {
    let values = stream(cx, generator)?;
    let values = reversed(cx, values)?;
    instance::of(cx, values)
}

#[native(
    "gn:scan-left($generator as fn:generator, $init as item()*, $action as fn(item()*, item()*) as item()*) \
     as fn:generator",
    calls(generator, action)
)]
fn scan_left(cx: &mut Call, generator: Map, init: Value, action: Value) -> Result<Map> {
    let values = stream(cx, generator)?;
    instance::of(cx, scanned(values, init, action))
}

#[native(
    "gn:scan-right($generator as fn:generator, $init as item()*, $action as fn(item()*, item()*) as item()*) \
     as fn:generator",
    calls(generator, action)
)]
fn scan_right(cx: &mut Call, generator: Map, init: Value, action: Value) -> Result<Map> {
    let values = stream(cx, generator)?;
    let totals = scanned(reversed(cx, values)?, init, action);
    let totals = reversed(cx, totals)?;
    instance::of(cx, totals)
}

#[native(
    "gn:skip($generator as fn:generator, $n as xs:nonNegativeInteger) as fn:generator",
    calls(generator),
    intrinsic(GeneratorSkip)
)]
fn skip(cx: &mut Call, generator: Map, n: i64) -> Result<Map> {
    skip_strict(cx, generator, n, false)
}

#[native(
    "gn:skip-strict($generator as fn:generator, $n as xs:nonNegativeInteger, $raise-error-on-empty as xs:boolean) \
     as fn:generator",
    calls(generator)
)]
fn skip_strict(cx: &mut Call, generator: Map, n: i64, is_strict: bool) -> Result<Map> {
    if n == 0 {
        return Ok(generator);
    }
    let mut values = cursor(cx, generator)?;
    if !values.skip(cx, n as u64)? && is_strict { Err(ended()) } else { instance::before(cx, values) }
}

#[native(
    "gn:skip-while($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as fn:generator",
    calls(generator, predicate)
)]
fn skip_while(cx: &mut Call, generator: Map, predicate: &Value) -> Result<Map> {
    let mut values = cursor(cx, generator)?;
    let first = find(cx, &mut values, predicate, false)?;
    instance::at(first, values)
}

#[native(
    "gn:subrange($generator as fn:generator, $start as xs:positiveInteger, $end as xs:positiveInteger) as fn:generator",
    calls(generator)
)]
fn subrange(cx: &mut Call, generator: Map, start: i64, end: i64) -> Result<Map> {
    if start > end {
        return instance::of(cx, Source::Ended);
    }
    let mut values = cursor(cx, generator)?;
    values.skip(cx, start as u64 - 1)?;
    instance::of(cx, values.close().take((end - start + 1) as u64))
}

#[native("gn:tail($generator as fn:generator) as fn:generator", calls(generator))]
fn tail(cx: &mut Call, generator: Map) -> Result<Map> {
    skip_strict(cx, generator, 1, true)
}

#[native(
    "gn:take($generator as fn:generator, $n as xs:nonNegativeInteger) as fn:generator",
    calls(generator),
    intrinsic(GeneratorTake)
)]
fn take(cx: &mut Call, generator: Map, n: i64) -> Result<Map> {
    subrange(cx, generator, 1, n)
}

#[native(
    "gn:take-while($generator as fn:generator, $predicate as fn(item()*) as xs:boolean) as fn:generator",
    calls(generator, predicate),
    intrinsic(GeneratorTakeWhile)
)]
fn take_while(cx: &mut Call, generator: Map, predicate: Value) -> Result<Map> {
    through(cx, generator, Stage::TakeWhile(predicate))
}

#[native(
    "gn:zip($generator1 as fn:generator, $generator2 as fn:generator) as fn:generator",
    calls(generator1, generator2)
)]
fn zip(cx: &mut Call, generator1: Map, generator2: Map) -> Result<Map> {
    paired(cx, generator1, generator2, None)
}
