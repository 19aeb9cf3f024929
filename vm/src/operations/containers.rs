//! Reading and making sequences, maps and arrays.

use xq4_xdm::types::{ItemType, Occurrence, SequenceType};
use xq4_xdm::{Array, AtomicType, Layout, Map, Result, Value, bail, deep};

use crate::run::unit::SiteCache;

const KEY: SequenceType = SequenceType::atomic(AtomicType::AnyAtomic, Occurrence::ONE);
const POSITION: SequenceType = SequenceType::atomic(AtomicType::Integer, Occurrence::ONE);
const MAPS: SequenceType = SequenceType::new(ItemType::Map(None), Occurrence::ANY);

/// `sequence[predicate]`, for a predicate that does not depend on the focus.
#[inline(never)]
pub(crate) fn select(sequence: &Value, predicate: &Value) -> Result<Value> {
    let index = |position: &Value| {
        let position = position.as_integer().or_else(|| match position.as_decimal() {
            Some(decimal) => decimal.to_i128()?.try_into().ok(),
            None => position.as_double().filter(|x| x.fract() == 0.0).map(|x| x as i64),
        });
        usize::try_from(position?.checked_sub(1)?).ok()
    };
    Ok(match predicate {
        _ if predicate.is_numeric() => index(predicate).map_or(Value::Empty, |index| sequence.item(index)),
        Value::Range(first, len) => {
            let clamp = |position: i128| (position - 1).clamp(0, i64::MAX.into()) as usize;
            sequence.slice(clamp((*first).into())..clamp(i128::from(*first) + *len as i128))
        }
        Value::Sequence(positions) if positions.iter().all(Value::is_numeric) => {
            let mut indexes: Vec<usize> =
                positions.iter().filter_map(index).filter(|&at| at < sequence.len()).collect();
            indexes.sort_unstable();
            indexes.dedup();
            indexes.into_iter().map(|index| sequence.item(index)).collect()
        }
        _ if sequence.is_empty() || crate::operations::operate::selects(predicate, &Value::Empty)? => sequence.clone(),
        _ => Value::Empty,
    })
}

/// The common case of `container?key` and `container(key)`. On `None`, the caller goes on to [`lookup`] or [`call`].
#[inline]
pub(crate) fn get<'a>(container: &'a Value, key: &Value) -> Option<&'a Value> {
    const EMPTY: &Value = &Value::Empty;
    match (container, key) {
        (Value::Array(array), Value::Integer(position)) => array.get(position.wrapping_sub(1) as usize),
        (Value::Map(map), Value::String(..) | Value::Integer(_)) => {
            map.get(key).or(map.record_type().is_none().then_some(EMPTY))
        }
        _ => None,
    }
}

/// `container(key)`, for a map or an array.
pub(crate) fn call(container: &Value, key: &Value) -> Result<Value> {
    match container {
        Value::Array(array) => array.at(POSITION.coerce(key.clone())?.as_integer().unwrap_or(0)).cloned(),
        Value::Map(map) => match (map.get(&KEY.coerce(key.clone())?), map.record_type()) {
            (None, Some(record)) if !record.is_extensible() => {
                bail!(XPTY0004, "{} is not a field of {record}", key.describe())
            }
            (value, _) => Ok(value.cloned().unwrap_or_default()),
        },
        _ => not_a_container(container),
    }
}

fn not_a_container(item: &Value) -> Result<Value> {
    bail!(XPTY0004, "a lookup needs a map or an array, not {}", item.describe())
}

/// `containers?(keys)`
#[inline(never)]
pub(crate) fn lookup(containers: &Value, keys: &Value) -> Result<Value> {
    if let Some(value) = get(containers, keys) {
        return Ok(value.clone());
    }
    each_container(containers, &|container| match get(container, keys) {
        Some(value) => Ok(value.clone()),
        None => keys.atomize()?.flat_map(|key| call(container, &key)),
    })
}

/// `containers?*`
pub(crate) fn members(containers: &Value) -> Result<Value> {
    each_container(containers, &|container| match container {
        Value::Array(array) => array.items(),
        Value::Map(map) => Value::concat(map.values().cloned()),
        _ => not_a_container(container),
    })
}

pub(crate) fn each_container(containers: &Value, action: &impl Fn(&Value) -> Result<Value>) -> Result<Value> {
    match containers {
        Value::Map(_) | Value::Array(_) => action(containers),
        Value::JNode(node) => deep(|| each_container(node.value(), action)),
        Value::Empty | Value::Sequence(_) => containers.flat_map(|item| each_container(&item, action)),
        _ => not_a_container(containers),
    }
}

/// The map whose keys and values alternate in `entries`. They are moved out.
pub(crate) fn make_map(entries: &mut [Value]) -> Result<Value> {
    if let [key, value] = entries {
        return Ok(Map::from_distinct(vec![(KEY.coerce(key.take())?, value.take())]).into());
    }
    let mut map = Map::new();
    for [key, value] in entries.as_chunks_mut().0 {
        add_entry(&mut map, KEY.coerce(key.take())?, value.take())?;
    }
    Ok(map.into())
}

#[inline]
pub(crate) fn make_map_with(keys: &[Box<str>], values: &mut [Value], cache: Option<&SiteCache>) -> Value {
    let layout = || Layout::new(keys.iter().map(|key| Value::from(&**key)));
    match cache {
        Some(cache) => cache.layout.get_or_init(layout).map(values).into(),
        None => layout().map(values).into(),
    }
}

pub(crate) fn merge_maps(parts: &Value) -> Result<Value> {
    let mut merged = Map::new();
    let as_maps = |item| match item {
        Value::JNode(node) if node.parent().is_some() => {
            Ok(Map::from_distinct(vec![(node.key().clone(), node.value().clone())]).into())
        }
        item => MAPS.coerce(item),
    };
    for item in parts.flat_map(as_maps)? {
        match item {
            Value::Map(map) if merged.is_empty() => merged = map.without_record_type(),
            Value::Map(map) => map.iter().try_for_each(|(k, v)| add_entry(&mut merged, k.clone(), v.clone()))?,
            _ => {}
        }
    }
    Ok(merged.into())
}

fn add_entry(map: &mut Map, key: Value, value: Value) -> Result<()> {
    if map.insert(key.clone(), value).is_some() {
        bail!(XQDY0137, "the map has two entries whose key is {}", key.describe());
    }
    Ok(())
}

/// `record +:= changes`
pub(crate) fn put_fields(record: Value, changes: Value) -> Result<Value> {
    let one_map = SequenceType::new(ItemType::Map(None), Occurrence::ONE);
    match (one_map.coerce(record)?, one_map.coerce(changes)?) {
        (Value::Map(mut map), Value::Map(changes)) if let Some(ty) = map.record_type().cloned() => {
            for (key, value) in changes.iter() {
                map.insert(key.clone(), value.clone());
            }
            Ok(ty.coerce(&map)?.into())
        }
        _ => bail!(XPTY0004, "the left side of `+:=` must be a record, not a plain map"),
    }
}

pub(crate) fn make_array(members: &mut [Value]) -> Value {
    members.iter_mut().map(Value::take).collect::<Array>().into()
}
