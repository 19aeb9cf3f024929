//! Functions that make a generator from something else.

use xq4_vm::{Call, native};
use xq4_xdm::{Array, Map, Result, Value};

use super::instance;
use super::stream::Source;

pub const FUNCTIONS: crate::Family = &[EMPTY_GENERATOR, FROM_PROVIDER, FROM_ARRAY, FROM_SEQUENCE, FROM_MAP];

#[native("gn:empty-generator() as fn:generator")]
fn empty_generator(cx: &mut Call) -> Result<Map> {
    instance::of(cx, Source::Ended)
}

#[native("gn:make-generator($provider as fn(array(*)) as array(*)) as fn:generator", calls(provider))]
fn from_provider(cx: &mut Call, provider: Value) -> Result<Map> {
    instance::of(cx, Source::Provider { provider, state: Array::default().into() })
}

#[native("gn:make-generator-from-array($input as array(*)) as fn:generator")]
fn from_array(cx: &mut Call, input: Array) -> Result<Map> {
    instance::of(cx, Source::Members(input, 0))
}

#[native("gn:make-generator-from-sequence($input as item()*) as fn:generator", intrinsic(GeneratorFromSequence))]
fn from_sequence(cx: &mut Call, input: Value) -> Result<Map> {
    instance::of(cx, Source::Items(input, 0))
}

#[native("gn:make-generator-from-map($input as map(*)) as fn:generator")]
fn from_map(cx: &mut Call, input: &Map) -> Result<Map> {
    let entries = input.iter().map(|(key, value)| Value::from(Map::from_distinct(vec![(key.clone(), value.clone())])));
    instance::of(cx, Source::Members(entries.collect(), 0))
}
