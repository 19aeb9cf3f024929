//! The `Operate` instruction.

use xq4_bytecode::{Operation as O, OperationSite};
use xq4_xdm::atomic::{Comparer, Comparison, negate};
use xq4_xdm::types::{Occurrence, SequenceType};
use xq4_xdm::{Array, AtomicType, Error, IBig, MAX_ITEMS, Result, Value, bail};

use crate::calls::methods;
use crate::machine::catch;
use crate::machine::store::UNSET;
use crate::operations::{construct, containers, filter};
use crate::paths::{covering, node_sets, rule_groups, steps};
use crate::tables::{members, table};
use crate::{Context, Unit, lazy, partially_apply};

#[inline(never)]
pub(crate) fn apply(site: &OperationSite, arguments: &mut [Value], unit: &Unit, cx: &mut Context) -> Result<Value> {
    let statics = unit.statics(site.context);
    let comparer = || unit.comparer(site.context, cx);
    // Before version 4.0, a path from something other than a node has codes of its own.
    let is_early_stylesheet = || statics.promotes_decimals && statics.copy_mode.is_xslt;
    let in_version =
        |error: Error, code| if is_early_stylesheet() && error.is("XPTY0004") { error.recode(code) } else { error };
    Ok(match (&site.operation, arguments) {
        (O::Negate(is_minus), [a]) => negate(a, *is_minus)?,
        (O::Range, [a, b]) => range(a, b)?,
        (O::CompareValues(op), [a, b]) => comparer().value(*op, a, b)?.into(),
        (O::CompareGeneral(op), [a, b]) if statics.is_xpath_1_compatible => {
            comparer().general_compatible(*op, a, b)?.into()
        }
        (O::CompareGeneral(op), [a, b]) => comparer().general(*op, a, b)?.into(),
        (O::CompareNodes(op), [a, b]) => node_sets::compare_nodes(*op, a, b)?,
        (O::MatchesCase, [comparand, case]) if case.is_atomic() => comparer().equal(comparand, case).into(),
        (O::MatchesCase, [comparand, case]) => match (comparer(), case.atomize()?) {
            (_, Value::Empty) => comparand.is_empty().into(),
            (comparer, case) => case
                .iter()
                .take_while(|_| xq4_xdm::limits::may_go_on(1))
                .any(|atom| comparer.equal(comparand, &atom))
                .into(),
        },
        (O::Selects, [predicate, position]) => selects(predicate, position)?.into(),
        (O::Cast(target), [a]) => target.cast(a, &statics.namespaces)?,
        (O::Castable(target), [a]) => target.can_cast(a, &statics.namespaces)?.into(),
        (O::Treat(ty), [a]) if ty.matches(a) => a.take(),
        (O::Treat(ty), [a]) => bail!(XPDY0050, "{} cannot be treated as {ty}", a.describe()),
        (O::Validate(validation), [a]) => match statics.schema.as_deref() {
            Some(schema) if validation.is_xslt => a.flat_map(|item| validation.apply(&item, schema))?,
            Some(schema) => validation.apply(a, schema)?,
            None => bail!(XQST0075, "xq4 was built without the feature `schema`"),
        },
        (O::Join, [a]) => a.join(" ")?.into(),
        (O::Reverse, [a]) => {
            a.items_mut()?.reverse();
            a.take()
        }
        (O::StoreIfShort, [a]) => lazy::store_if_short(a.take(), cx)?,
        (O::Filter(test), [items, bound]) => filter::filter(items.take(), *test, bound, unit, cx)?,
        (O::Slice, [items, first, last]) => {
            let index = |position: i64| position.max(0) as usize;
            let skipped = index(first.as_integer().unwrap_or(1).saturating_sub(1));
            lazy::slice(items.take(), skipped, last.as_integer().map(|last| index(last).saturating_sub(skipped)), cx)?
        }

        (O::Origins, [a]) => node_sets::origins(a.take()).map_err(|error| in_version(error, "XPTY0019"))?,
        (O::Covering(axis), [a]) => covering::origins(a.take(), *axis),
        (O::Root, [a]) => node_sets::root(a).map_err(|error| in_version(error, "XPTY0020"))?,
        (O::DynamicStep(axis), [origin, keys]) => steps::dynamic_step(origin, *axis, keys)?,
        (O::Search(path), [origin, value]) => steps::search(origin, path, value, unit.site_cache(site))?,
        (O::PathResult, [a]) => node_sets::path_result(a.take(), cx)?,
        (O::IsOnAxis(axis), [node, origin]) => node_sets::is_on_axis(node, *axis, origin).into(),
        (O::CountOnAxis(axis), [nodes, origin]) => {
            node_sets::count_on_axis(nodes, *axis, origin).map_or(UNSET, Value::from)
        }
        (O::Narrow(comparison), [nodes, bound]) => node_sets::narrow(nodes.take(), *comparison, bound),
        (O::NodeKey, [node]) => node_sets::key_of(node)?,
        (O::Union | O::Intersect | O::Except, [a, b]) => node_sets::combine(&site.operation, a.take(), b.take(), cx)?,

        (O::MakeMap, entries) => containers::make_map(entries)?,
        (O::MakeMapWith(keys), values) => containers::make_map_with(keys, values, unit.site_cache(site)),
        (O::MergeMaps, [parts]) => containers::merge_maps(parts)?,
        (O::MakeArray, members) => containers::make_array(members),
        (O::ArrayOfItems, [a]) => Array::from(a.take().into_list()?).into(),
        (O::Members, [a]) => containers::members(a)?,
        (O::FirstKey, [Value::Map(map)]) => map.keys().next().cloned().unwrap_or_default(),
        (O::CountKeys, [Value::Map(map)]) => map.len().into(),
        (O::PutFields, [record, changes]) => containers::put_fields(record.take(), changes.take())?,
        (O::Partial(holes), [functions, given @ ..]) => {
            let mut arguments: Vec<_> = given.iter_mut().map(|argument| Some(argument.take())).collect();
            holes.iter().for_each(|&hole| arguments.insert(hole, None));
            functions.flat_map(|function| partially_apply(function, arguments.clone()))?
        }
        (O::CheckGenerator(is_read), [map]) => methods::check_generator(map.take(), *is_read)?,
        (O::MakeMethod, [code]) => methods::make(code.take())?,
        (O::LookupMethods, [containers, keys @ ..]) => methods::lookup(containers, keys.first())?,

        (O::NodeName(kind), [name]) => construct::node_name(*kind, name, &statics.namespaces)?,
        (O::MakeLeaf(kind), [name, content]) => construct::leaf(*kind, name, content)?,

        (O::RuleGroup(_), [item]) if let Some(site) = unit.program().operations.element_offset(site) => {
            rule_groups::group_at(site as u32, item, unit).into()
        }

        (O::NewTable(kind), []) => table::new(kind),
        (O::HasRows, [index]) => (index.is_empty() || table::width(index) > 0).into(),
        (O::NewMembers, [items]) => members::new(items.take()),
        (O::HasMember(test), [items, value]) => {
            members::has(items, value, *test, &unit.comparer_for(*test, cx))?.into()
        }
        (O::Probe, [index, probes @ ..]) => table::probe(index, probes, unit, cx)?,
        (O::Recall { is_patient }, inputs) => {
            unit.memo(site).map_or(UNSET, |mut memo| memo.recall(inputs, *is_patient))
        }
        (O::Remember(recall), [value, inputs @ ..]) => {
            let memo = unit.program().operations.get(*recall as usize).and_then(|recall| unit.memo(recall));
            memo.into_iter().for_each(|mut memo| memo.remember(value, inputs));
            value.take()
        }

        (O::Raise(code, message), _) => return Err(Error::standard(code, message)),
        (O::Rethrow, [error]) => return Err(catch::take(error)?),
        (O::ErrorMatches(tests), [error]) => {
            let code = catch::caught(error)?.code.name();
            tests.iter().any(|test| test.matches(code)).into()
        }
        (O::ErrorField(field), [error]) => catch::field(catch::caught(error)?, *field),

        (O::IsSupplied(global), []) => unit.supplied(*global).is_some().into(),
        (O::Supplied(global), []) => unit.supplied(*global).cloned().unwrap_or_default(),
        (operation, arguments) => bail!(XPDY0130, "internal error: {operation:?} got {} arguments", arguments.len()),
    })
}

#[inline]
pub(crate) fn range(first: &Value, last: &Value) -> Result<Value> {
    match (first, last) {
        (Value::Integer(first), Value::Integer(last)) => Value::range(*first, *last),
        _ => range_of_any(first, last),
    }
}

fn range_of_any(first: &Value, last: &Value) -> Result<Value> {
    const BOUND: SequenceType = SequenceType::atomic(AtomicType::Integer, Occurrence::OPTIONAL);
    let bound = |value: &Value| BOUND.coerce(value.clone()).map(|bound| bound.as_big_integer());
    let (Some(first), Some(last)) = (bound(first)?, bound(last)?) else { return Ok(Value::Empty) };
    if let (Ok(first), Ok(last)) = (i64::try_from(&first), i64::try_from(&last)) {
        return Value::range(first, last);
    }
    match usize::try_from((&last - &first + 1u8).max(IBig::from(0u8))) {
        Ok(len) if len <= MAX_ITEMS / 64 => Ok((0..len).map(|offset| &first + offset).collect()),
        _ => bail!(FOAR0002, "the range {first} to {last} is too long for integers this large"),
    }
}

/// The truth value of a predicate.
pub(crate) fn selects(predicate: &Value, position: &Value) -> Result<bool> {
    match predicate {
        Value::Labelled(item) => return selects(&item.plain, position),
        Value::Sequence(items) if items.iter().all(|item| item.plain().is_numeric()) => {}
        Value::Sequence(items) if items[0].is_numeric() => {
            bail!(XPTY0004, "a predicate mixes numbers with other items")
        }
        Value::Range(..) => {}
        _ if predicate.is_numeric() => {}
        _ => return predicate.truth(),
    }
    Comparer::PLAIN.general(Comparison::Equal, position, predicate)
}
