//! The `gn:` functions that make a generator from data.

use xq4_vm::{Call, Context, native};
use xq4_xdm::{Array, Map, Result, Value};

use super::record::write;
use super::stage::{Generator, Rule};

pub const FUNCTIONS: crate::Family = &[EMPTY_GENERATOR, MAKE_GENERATOR, FROM_ARRAY, FROM_SEQUENCE, FROM_MAP];

pub fn of_members(cx: &mut Context, members: Array) -> Result<Map> {
    write(Generator::source(cx, Rule::Members(members, 0))?)
}

#[native("gn:empty-generator() as fn:generator")]
fn empty_generator() -> Result<Map> {
    write(Generator(None))
}

#[native("gn:make-generator($provider as fn(array(*)) as array(*)) as fn:generator")]
fn make_generator(cx: &mut Call, provider: Value) -> Result<Map> {
    write(Generator::source(cx, Rule::Provider { provider, state: Array::default().into() })?)
}

#[native("gn:make-generator-from-array($input as array(*)) as fn:generator")]
fn from_array(cx: &mut Call, input: Array) -> Result<Map> {
    of_members(cx, input)
}

#[native("gn:make-generator-from-sequence($input as item()*) as fn:generator")]
fn from_sequence(cx: &mut Call, input: Value) -> Result<Map> {
    write(Generator::source(cx, Rule::Items(input, 0))?)
}

#[native("gn:make-generator-from-map($input as map(*)) as fn:generator")]
fn from_map(cx: &mut Call, input: &Map) -> Result<Map> {
    cx.spend(input.len())?;
    let entries = input.iter().map(|(key, value)| Map::from_distinct(vec![(key.clone(), value.clone())]).into());
    of_members(cx, entries.collect())
}
