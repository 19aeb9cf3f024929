//! A generator as the query sees it: a map with two flags and two methods.

use std::any::Any;
use std::rc::Rc;

use xq4_vm::{Call, Context, NativeClosure, mismatched_body, native};
use xq4_xdm::types::{ItemType, RecordType};
use xq4_xdm::{Map, Result, Value, bail};

use super::stage::{Generator, Stage};
use super::{exhausted, not_initialized};

pub const FUNCTIONS: crate::Family = &[GENERATOR, VALUE, NEXT];

const INITIALIZED: &str = "initialized";
const END_REACHED: &str = "end-reached";
const GET_CURRENT: &str = "get-current";
const MOVE_NEXT: &str = "move-next";

/// A method that the query wrote, inside the one that checks the flags for it.
struct Guarded(Value);

#[native(
    "fn:generator($initialized as xs:boolean, $end-reached as xs:boolean, \
     $get-current as fn($this as fn:generator) as item()*, $move-next as fn($this as fn:generator) as fn:generator, \
     $state as map(*)? := ()) as fn:generator",
    fresh
)]
fn generator(initialized: bool, end_reached: bool, get_current: Value, move_next: Value, state: Value) -> Result<Map> {
    let guard = |name, written: Value| {
        let guarded = Rc::new(Guarded(written));
        method(name, Some(guarded.clone()), move |cx, this| cx.call(&guarded.0, [this.into()]))
    };
    let methods = [guard(GET_CURRENT, get_current)?, guard(MOVE_NEXT, move_next)?];
    let mut record = assemble(initialized, end_reached, methods);
    if !state.is_empty() {
        record.insert("state".into(), state);
    }
    Ok(record)
}

fn assemble(initialized: bool, end_reached: bool, methods: [(Value, Value); 2]) -> Map {
    let flags = [(INITIALIZED.into(), initialized.into()), (END_REACHED.into(), end_reached.into())];
    Map::from_distinct(flags.into_iter().chain(methods).collect())
}

/// The entry for a method, which checks the flags first. [`inside`] gets `state` back from it.
fn method(
    name: &'static str,
    state: Option<Rc<dyn Any>>,
    body: impl Fn(&mut Context, Map) -> Result<Value> + 'static,
) -> Result<(Value, Value)> {
    let field = RecordType::generator().fields().iter().find(|field| *field.name == *name);
    let Some(ItemType::Function(Some(signature))) = field.map(|field| &field.ty.item) else {
        return Err(mismatched_body());
    };
    let mut item = NativeClosure::item(signature.clone(), move |cx, arguments| match arguments[0].take() {
        Value::Map(this) => check(&this, name).and_then(|()| body(cx, this)),
        _ => Err(mismatched_body()),
    });
    if let Value::Function(function) = &mut item
        && let Some(function) = Rc::get_mut(function)
    {
        function.captured.extend(state.map(Value::State));
    }
    Ok((name.into(), item))
}

/// The state of a method that [`method`] made.
fn inside<T: 'static>(method: &Value) -> Option<Rc<T>> {
    let Value::Function(function) = method else { return None };
    let [Value::State(state)] = &function.captured[..] else { return None };
    state.clone().downcast().ok()
}

fn flag(instance: &Map, name: &str) -> bool {
    matches!(instance.field(name), Some(Value::Boolean(true)))
}

pub fn is_initialized(instance: &Map) -> bool {
    flag(instance, INITIALIZED)
}

pub fn has_ended(instance: &Map) -> bool {
    flag(instance, END_REACHED)
}

/// Whether the flags allow a call of a method.
fn check(instance: &Map, method: &str) -> Result<()> {
    if method == GET_CURRENT && !is_initialized(instance) {
        return Err(not_initialized());
    }
    if has_ended(instance) { Err(exhausted()) } else { Ok(()) }
}

/// Calls a method whose flags have been checked.
fn call(cx: &mut Context, instance: Map, name: &str) -> Result<Value> {
    let method = instance.field(name).ok_or_else(mismatched_body)?;
    let method = inside::<Guarded>(method).map_or_else(|| method.clone(), |guarded| guarded.0.clone());
    cx.call(&method, [instance.into()])
}

pub fn get_current(cx: &mut Context, instance: &Map) -> Result<Value> {
    call(cx, instance.clone(), GET_CURRENT)
}

pub fn move_next(cx: &mut Context, instance: Map) -> Result<Map> {
    if let Value::Map(next) = call(cx, instance, MOVE_NEXT)? { Ok(next) } else { Err(mismatched_body()) }
}

#[native("gn:value($generator as fn:generator) as item()*")]
fn value(cx: &mut Call, generator: &Map) -> Result<Value> {
    check(generator, GET_CURRENT).and_then(|()| get_current(cx, generator))
}

#[native("gn:next($generator as fn:generator) as fn:generator")]
fn next(cx: &mut Call, generator: Map) -> Result<Map> {
    check(&generator, MOVE_NEXT).and_then(|()| move_next(cx, generator))
}

/// The instance at the first value of the yield, if there is one.
pub fn settle(cx: &mut Context, mut instance: Map) -> Result<Option<Map>> {
    if !has_ended(&instance) && !is_initialized(&instance) {
        instance = move_next(cx, instance)?;
        if !has_ended(&instance) && !is_initialized(&instance) {
            bail!(FOGR0001, "the generator is still not initialized after a call of `move-next`");
        }
    }
    Ok((!has_ended(&instance)).then_some(instance))
}

/// The yield of a generator. One of ours counts as hand-written once the query has replaced a method.
pub fn read(cx: &mut Context, instance: Map) -> Result<Generator> {
    let Some(instance) = settle(cx, instance)? else { return Ok(Generator(None)) };
    Ok(match [GET_CURRENT, MOVE_NEXT].map(|name| instance.field(name).and_then(inside::<Stage>)) {
        [Some(first), Some(second)] if Rc::ptr_eq(&first, &second) => Generator(Some(first)),
        _ => Generator::hand_written(instance),
    })
}

/// The map for a generator.
pub fn write(generator: Generator) -> Result<Map> {
    if let Some(instance) = generator.as_hand_written() {
        return Ok(instance.clone());
    }
    let (has_ended, own) = (generator.has_ended(), generator.clone());
    let state = generator.0.clone().map(|stage| stage as Rc<dyn Any>);
    let get_current = method(GET_CURRENT, state.clone(), move |cx, _| own.value(cx))?;
    let move_next = method(MOVE_NEXT, state, move |cx, _| match has_ended {
        true => Err(exhausted()),
        false => write(generator.clone().next(cx)?).map(Value::Map),
    })?;
    Ok(assemble(true, has_ended, [get_current, move_next]))
}
