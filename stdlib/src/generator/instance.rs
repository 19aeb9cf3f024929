//! Generators as the query sees them: maps with two flags and two methods.

use std::rc::Rc;

use xq4_vm::{Context, NativeClosure, mismatched_body};
use xq4_xdm::types::{ItemType, RecordType};
use xq4_xdm::{Error, Map, Result, Value, bail, err};

use super::cursor::Cursor;
use super::stream::{Source, Stream};

const GET_CURRENT: &str = "get-current";
const MOVE_NEXT: &str = "move-next";

/// What the two methods of one of our instances share.
struct Position {
    /// `None` at the end.
    current: Option<Value>,
    rest: Stream,
}

#[cold]
pub fn ended() -> Error {
    err!(FOGR0002, "the generator has no more values")
}

fn flag(instance: &Map, name: &str) -> bool {
    matches!(instance.field(name), Some(Value::Boolean(true)))
}

pub fn is_initialized(instance: &Map) -> bool {
    flag(instance, "initialized")
}

pub fn has_ended(instance: &Map) -> bool {
    flag(instance, "end-reached")
}

/// Fails unless the flags say that the instance has a current value.
pub fn check_readable(instance: &Map) -> Result<()> {
    if !is_initialized(instance) {
        bail!(FOGR0001, "the generator is not initialized; call move-next first");
    }
    if has_ended(instance) { Err(ended()) } else { Ok(()) }
}

pub fn get_current(cx: &mut Context, instance: &Map) -> Result<Value> {
    cx.call(instance.field(GET_CURRENT).ok_or_else(mismatched_body)?, [instance.clone().into()])
}

pub fn move_next(cx: &mut Context, instance: Map) -> Result<Map> {
    let method = instance.field(MOVE_NEXT).ok_or_else(mismatched_body)?.clone();
    match cx.call(&method, [instance.into()])? {
        Value::Map(next) => Ok(next),
        other => bail!(XPTY0004, "move-next must return a generator, not {}", other.describe()),
    }
}

/// The position behind a method, if it is the one that we put under that name.
fn position<'a>(instance: &'a Map, name: &str) -> Option<&'a Position> {
    let Value::Function(method) = instance.field(name)? else { return None };
    match &method.captured[..] {
        [Value::State(position), role] if role.as_str() == Some(name) => position.downcast_ref(),
        _ => None,
    }
}

/// The values of any instance. One that is not initialized is moved first.
pub fn source(cx: &mut Context, mut instance: Map) -> Result<Source> {
    let mut is_over = has_ended(&instance);
    if !is_over && !is_initialized(&instance) {
        instance = move_next(cx, instance)?;
        is_over = has_ended(&instance);
    }
    Ok(match position(&instance, MOVE_NEXT) {
        _ if is_over => Source::Ended,
        Some(own @ Position { current: Some(current), rest, .. })
            if position(&instance, GET_CURRENT).is_some_and(|other| std::ptr::eq(own, other)) =>
        {
            Source::Known(current.clone(), rest.clone())
        }
        _ => Source::Written { instance, is_spent: false },
    })
}

pub fn cursor(cx: &mut Context, instance: Map) -> Result<Cursor> {
    source(cx, instance).map(Cursor::new)
}

pub fn stream(cx: &mut Context, instance: Map) -> Result<Stream> {
    source(cx, instance).map(Stream::from)
}

/// The instance at the first value of a stream.
pub fn of(cx: &mut Context, stream: impl Into<Stream>) -> Result<Map> {
    before(cx, Cursor::over(stream.into()))
}

/// The instance at the next value of a cursor.
pub fn before(cx: &mut Context, mut cursor: Cursor) -> Result<Map> {
    if let Some(written) = cursor.next_written(cx)? {
        return Ok(written.clone());
    }
    at(cursor.next(cx)?, cursor)
}

/// The instance at the value that a cursor has just given.
pub fn at(current: Option<Value>, cursor: Cursor) -> Result<Map> {
    if let Some(written) = cursor.written() {
        return Ok(written.clone());
    }
    let position = Rc::new(Position { current, rest: cursor.close() });
    let entries = vec![
        ("initialized".into(), true.into()),
        ("end-reached".into(), position.current.is_none().into()),
        method(&position, GET_CURRENT, |_, position, this| {
            check_readable(this)?;
            position.current.clone().ok_or_else(ended)
        })?,
        method(&position, MOVE_NEXT, |cx, position, this| {
            if position.current.is_none() || has_ended(this) {
                return Err(ended());
            }
            of(cx, position.rest.clone()).map(Value::Map)
        })?,
        ("state".into(), Map::new().into()),
    ];
    RecordType::generator().coerce(&Map::from_distinct(entries))
}

/// The entry for a method. It carries its position and its name, by which [`position`] knows it.
fn method(
    position: &Rc<Position>,
    name: &str,
    body: fn(&mut Context, &Position, &Map) -> Result<Value>,
) -> Result<(Value, Value)> {
    let field = RecordType::generator().fields().iter().find(|field| *field.name == *name);
    let Some(ItemType::Function(Some(signature))) = field.map(|field| &field.ty.item) else {
        return Err(mismatched_body());
    };
    let own = position.clone();
    let mut function = NativeClosure::function(signature.clone(), move |cx, arguments| match arguments {
        [Value::Map(this)] => body(cx, &own, this),
        _ => Err(mismatched_body()),
    });
    function.captured = vec![Value::State(position.clone()), name.into()];
    Ok((name.into(), function.into()))
}
