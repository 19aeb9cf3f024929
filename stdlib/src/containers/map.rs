//! The `map:` functions.

use smallvec::SmallVec;
use xq4_vm::{Call, native};
use xq4_xdm::{Array, Map, Result, Value, bail, deep};

use crate::callback::{holds, numbered};
use crate::options::Options;

pub const FUNCTIONS: crate::Family =
    &[MERGE, BUILD, SIZE, EMPTY, KEYS, ITEMS, ENTRIES, ENTRY, CONTAINS, GET, PUT, REMOVE, FIND, FOR_EACH, FILTER];

/// What to do with a second value for a key.
enum Duplicates {
    Reject,
    UseFirst,
    UseLast,
    Combine,
    Call(Value),
}

impl Duplicates {
    fn from_options(cx: &mut Call, options: Option<&Map>, default: Duplicates) -> Result<Duplicates> {
        const TYPE: &str = "(enum('reject', 'use-first', 'use-last', 'use-any', 'combine') \
            | fn(item()*, item()*) as item()*)?";
        let named = |policy: &Value| match policy.as_str()? {
            "reject" => Some(Duplicates::Reject),
            "use-first" | "use-any" => Some(Duplicates::UseFirst),
            "use-last" => Some(Duplicates::UseLast),
            "combine" => Some(Duplicates::Combine),
            _ => None,
        };
        let options = Options::new(options, &["duplicates"])?;
        if let Some(policy) = options.raw("duplicates").and_then(named) {
            return Ok(policy);
        }
        Ok(match options.get(cx, "duplicates", TYPE)? {
            None | Some(Value::Empty) => default,
            Some(policy) => named(&policy).unwrap_or(Duplicates::Call(policy)),
        })
    }

    #[inline]
    fn add(&self, cx: &mut Call, map: &mut Map, key: &Value, value: Value) -> Result<()> {
        cx.tick()?;
        match (map.entry(key.clone()), self) {
            ((slot, false), _) | ((slot, true), Duplicates::UseLast) => slot.set(value),
            (_, Duplicates::UseFirst) => {}
            (_, Duplicates::Reject) => bail!(FOJS0003, "{} is the key of more than one entry", key.describe()),
            ((slot, _), Duplicates::Combine) => slot.append(value)?,
            ((slot, _), Duplicates::Call(combine)) => *slot = cx.call(combine, [slot.take(), value])?,
        }
        Ok(())
    }
}

#[native("map:merge($maps as map(*)*, $options as map(*)? := {}) as map(*)", calls(options))]
fn merge(cx: &mut Call, mut maps: Value, options: Option<&Map>) -> Result<Map> {
    let duplicates = Duplicates::from_options(cx, options, Duplicates::UseFirst)?;
    let maps = maps.items_mut()?.iter_mut().map(Value::take);
    let mut maps = maps.filter_map(|map| if let Value::Map(map) = map { Some(map) } else { None });
    let mut merged = maps.next().unwrap_or_default().without_record_type();
    for mut map in maps {
        // A few entries go in front of a large map, which is then not copied.
        if map.len() > 8 * merged.len().max(4) && matches!(duplicates, Duplicates::UseFirst | Duplicates::UseLast) {
            for (key, value) in merged.iter().collect::<SmallVec<[_; 4]>>().into_iter().rev() {
                let last = map.remove(key).filter(|_| matches!(duplicates, Duplicates::UseLast));
                map.insert_first(key.clone(), last.unwrap_or_else(|| value.clone()));
            }
            merged = map.without_record_type();
            continue;
        }
        map.iter().try_for_each(|(key, value)| duplicates.add(cx, &mut merged, key, value.clone()))?;
    }
    Ok(merged)
}

#[native(
    "map:build($input as item()*, $key as (fn($item as item(), \
     $pos as xs:integer) as xs:anyAtomicType*)? := fn:identity#1, $value as (fn($item as item(), \
     $pos as xs:integer) as item()*)? := fn:identity#1, $options as map(*)? := {}) as map(*)",
    calls(key, value, options)
)]
fn build(
    cx: &mut Call,
    input: &Value,
    key: Option<&Value>,
    value: Option<&Value>,
    options: Option<&Map>,
) -> Result<Map> {
    let duplicates = Duplicates::from_options(cx, options, Duplicates::Combine)?;
    let mut map = Map::new();
    for (item, position) in numbered(input) {
        let keys = key.map_or_else(|| item.atomize(), |key| cx.call(key, [item.clone(), position.clone()]))?;
        let value = match value {
            _ if keys.is_empty() => continue,
            Some(value) => cx.call(value, [item, position])?,
            None => item,
        };
        match keys.len() {
            1 => duplicates.add(cx, &mut map, &keys, value)?,
            _ => keys.iter().try_for_each(|key| duplicates.add(cx, &mut map, &key, value.clone()))?,
        }
    }
    Ok(map)
}

#[native("map:size($map as map(*)) as xs:integer")]
fn size(map: &Map) -> usize {
    map.len()
}

#[native("map:empty($map as map(*)) as xs:boolean")]
fn empty(map: &Map) -> bool {
    map.is_empty()
}

#[native("map:keys($map as map(*)) as xs:anyAtomicType*", intrinsic(MapKeys))]
fn keys(map: &Map) -> Value {
    let mut keys = Vec::with_capacity(map.len());
    keys.extend(map.keys().cloned());
    keys.into()
}

#[native("map:items($map as map(*)) as item()*")]
fn items(map: &Map) -> Result<Value> {
    Value::concat(map.values().cloned())
}

#[native("map:entries($map as map(*)) as map(*)*")]
fn entries(map: &Map) -> Value {
    map.iter().map(|(key, value)| entry(key.clone(), value.clone())).collect()
}

#[native("map:entry($key as xs:anyAtomicType, $value as item()*) as map(*)")]
pub fn entry(key: Value, value: Value) -> Map {
    Map::from_distinct(vec![(key, value)])
}

#[native("map:contains($map as map(*), $key as xs:anyAtomicType) as xs:boolean")]
fn contains(map: &Map, key: &Value) -> bool {
    map.get(key).is_some()
}

#[native("map:get($map as map(*), $key as xs:anyAtomicType, $default as item()* := ()) as item()*", intrinsic(MapGet))]
fn get(map: &Map, key: &Value, default: Value) -> Value {
    map.get(key).cloned().unwrap_or(default)
}

#[native("map:put($map as map(*), $key as xs:anyAtomicType, $value as item()*) as map(*)", adds_one_part)]
fn put(mut map: Map, key: Value, value: Value) -> Map {
    map.insert(key, value);
    map
}

#[native("map:remove($map as map(*), $keys as xs:anyAtomicType*) as map(*)", gives_some_parts)]
fn remove(cx: &mut Call, mut map: Map, keys: &Value) -> Result<Map> {
    for key in keys {
        cx.tick()?;
        map.remove(&key);
    }
    Ok(map.without_record_type())
}

#[native("map:find($input as item()*, $key as xs:anyAtomicType) as array(*)")]
fn find(cx: &mut Call, input: &Value, key: &Value) -> Result<Array> {
    let mut found = Vec::new();
    search(cx, input, key, &mut found)?;
    Ok(found.into())
}

fn search(cx: &mut Call, value: &Value, key: &Value, found: &mut Vec<Value>) -> Result<()> {
    cx.tick()?;
    match value {
        Value::Sequence(items) => items.iter().try_for_each(|item| search(cx, item, key, found)),
        Value::Array(array) => deep(|| array.iter().try_for_each(|member| search(cx, member, key, found))),
        Value::Map(map) => deep(|| {
            xq4_xdm::check_growth(found.len(), 1)?;
            map.iter().try_for_each(|(own, value)| {
                found.extend(xq4_xdm::atomic::same_key(own, key).then(|| value.clone()));
                search(cx, value, key, found)
            })
        }),
        _ => Ok(()),
    }
}

#[native(
    "map:for-each($map as map(*), $action as fn($key as xs:anyAtomicType, $value as item()*, \
     $pos as xs:integer) as item()*) as item()*",
    calls(action)
)]
fn for_each(cx: &mut Call, map: &Map, action: &Value) -> Result<Value> {
    let mut results = Value::Empty;
    for ((key, value), position) in numbered(map.iter()) {
        results.append(cx.call(action, [key.clone(), value.clone(), position])?)?;
    }
    Ok(results)
}

#[native(
    "map:filter($map as map(*), $predicate as fn($key as xs:anyAtomicType, $value as item()*, \
     $pos as xs:integer) as xs:boolean?) as map(*)",
    calls(predicate)
)]
fn filter(cx: &mut Call, map: &Map, predicate: &Value) -> Result<Map> {
    let mut kept = Vec::new();
    for ((key, value), position) in numbered(map.iter()) {
        if holds(cx, predicate, [key.clone(), value.clone(), position])? {
            kept.push((key.clone(), value.clone()));
        }
    }
    Ok(Map::from_distinct(kept))
}
