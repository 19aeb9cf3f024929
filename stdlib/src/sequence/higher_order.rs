//! Functions that apply a function to the items of a sequence.

use std::collections::BTreeSet;

use xq4_vm::{Call, native};
use xq4_xdm::{Array, Result, Value, bail};

use super::deep_equal::DeepEqual;
use crate::callback::{holds, numbered};

pub const FUNCTIONS: crate::Family = &[
    FOR_EACH,
    FOR_EACH_PAIR,
    FILTER,
    INDEX_WHERE,
    FOLD_LEFT,
    FOLD_RIGHT,
    SCAN,
    SCAN_LEFT,
    SCAN_RIGHT,
    CHAIN,
    WHILE_DO,
    DO_UNTIL,
    EVERY,
    SOME,
    TAKE_WHILE,
    SUBSEQUENCE_WHERE,
    PARTITION,
    STARTS_WITH_SUBSEQUENCE,
    ENDS_WITH_SUBSEQUENCE,
    CONTAINS_SUBSEQUENCE,
    TRANSITIVE_CLOSURE,
];

#[native(
    "fn:for-each($input as item()*, $action as fn($item as item(), $pos as xs:integer) as item()*) as item()*",
    calls(action),
    intrinsic(ForEach)
)]
fn for_each(cx: &mut Call, input: &Value, action: &Value) -> Result<Value> {
    let mut results = Value::Empty;
    for (item, position) in numbered(input) {
        results.append(cx.call(action, [item, position])?)?;
    }
    Ok(results)
}

#[native(
    "fn:for-each-pair($input1 as item()*, $input2 as item()*, $action as fn($item1 as item(), $item2 as item(), \
     $pos as xs:integer) as item()*) as item()*",
    calls(action),
    intrinsic(ForEachPair)
)]
fn for_each_pair(cx: &mut Call, input1: &Value, input2: &Value, action: &Value) -> Result<Value> {
    let mut results = Value::Empty;
    for ((item1, item2), position) in numbered(input1.iter().zip(input2)) {
        results.append(cx.call(action, [item1, item2, position])?)?;
    }
    Ok(results)
}

#[native(
    "fn:filter($input as item()*, $predicate as fn($item as item(), $pos as xs:integer) as xs:boolean?) as item()*",
    gives_some_items,
    calls(predicate),
    intrinsic(Filter)
)]
fn filter(cx: &mut Call, input: &Value, predicate: &Value) -> Result<Value> {
    let mut kept = Value::Empty;
    for (item, position) in numbered(input) {
        if holds(cx, predicate, [item.clone(), position])? {
            kept.append(item)?;
        }
    }
    Ok(kept)
}

/// The positions of the values that satisfy a predicate.
pub fn positions_where(cx: &mut Call, values: impl Iterator<Item = Value>, predicate: &Value) -> Result<Value> {
    let mut positions = Value::Empty;
    for (value, position) in numbered(values) {
        if holds(cx, predicate, [value, position.clone()])? {
            positions.append(position)?;
        }
    }
    Ok(positions)
}

#[native(
    "fn:index-where($input as item()*, $predicate as fn($item as item(), \
     $pos as xs:integer) as xs:boolean?) as xs:integer*",
    calls(predicate),
    intrinsic(IndexWhere)
)]
fn index_where(cx: &mut Call, input: &Value, predicate: &Value) -> Result<Value> {
    positions_where(cx, input.iter(), predicate)
}

#[native(
    "fn:fold-left($input as item()*, $init as item()*, $action as fn($acc as item()*, $item as item()) as item()*) \
     as item()*",
    calls(action),
    intrinsic(FoldLeft)
)]
fn fold_left(cx: &mut Call, input: &Value, init: Value, action: &Value) -> Result<Value> {
    input.iter().try_fold(init, |so_far, item| cx.call(action, [so_far, item]))
}

#[native(
    "fn:fold-right($input as item()*, $init as item()*, $action as fn($item as item(), $acc as item()*) as item()*) \
     as item()*",
    calls(action),
    intrinsic(FoldRight)
)]
fn fold_right(cx: &mut Call, input: &Value, init: Value, action: &Value) -> Result<Value> {
    input.iter().try_rfold(init, |so_far, item| cx.call(action, [item, so_far]))
}

#[native(
    "fn:scan($input as item()*, $init as item()*, $action as fn($acc as item()*, $item as item(), \
     $pos as xs:integer) as item()*) as array(item()*)*",
    calls(action),
    intrinsic(Scan)
)]
fn scan(cx: &mut Call, input: &Value, init: Value, action: &Value) -> Result<Value> {
    totals(numbered(input), init, |so_far, (item, position)| cx.call(action, [so_far, item, position]))
}

/// Each value that a fold's accumulator takes, in an array.
fn totals<T>(
    inputs: impl Iterator<Item = T>,
    mut so_far: Value,
    mut action: impl FnMut(Value, T) -> Result<Value>,
) -> Result<Value> {
    let mut steps = Value::from(Array::from(vec![so_far.clone()]));
    for input in inputs {
        so_far = action(so_far, input)?;
        steps.append(Array::from(vec![so_far.clone()]).into())?;
    }
    Ok(steps)
}

#[native(
    "fn:scan-left($input as item()*, $init as item()*, $action as fn($acc as item()*, $item as item()) as item()*) \
     as array(*)*",
    calls(action),
    intrinsic(ScanLeft)
)]
fn scan_left(cx: &mut Call, input: &Value, init: Value, action: &Value) -> Result<Value> {
    totals(input.iter(), init, |so_far, item| cx.call(action, [so_far, item]))
}

#[native(
    "fn:scan-right($input as item()*, $init as item()*, $action as fn($item as item(), $acc as item()*) as item()*) \
     as array(*)*",
    calls(action)
)]
fn scan_right(cx: &mut Call, input: &Value, init: Value, action: &Value) -> Result<Value> {
    Ok(totals(input.iter().rev(), init, |so_far, item| cx.call(action, [item, so_far]))?.iter().rev().collect())
}

#[native("fn:chain($input as item()*, $functions as fn(*)*) as item()*", calls(functions))]
fn chain(cx: &mut Call, input: Value, functions: &Value) -> Result<Value> {
    functions.iter().try_fold(input, |input, function| {
        let arity = function.arity().unwrap_or(0);
        let mut arguments = match input {
            _ if arity == 1 => vec![input],
            Value::Array(members) => members.iter().cloned().collect(),
            items => items.into_vec()?,
        };
        if arguments.len() != arity {
            bail!(FOAP0001, "{} takes {arity} argument(s), but got {}", function.describe(), arguments.len());
        }
        if let Value::Function(function) = &function {
            for (argument, ty) in arguments.iter_mut().zip(&function.info.signature.parameters) {
                *argument = ty
                    .coerce(argument.take())
                    .map_err(|error| if error.is("XPTY0004") { error.recode("FORG0006") } else { error })?;
            }
        }
        cx.call_with(&function, &mut arguments)
    })
}

#[native(
    "fn:while-do($input as item()*, $predicate as fn($input as item()*, $pos as xs:integer) as xs:boolean?, \
     $action as fn($input as item()*, $pos as xs:integer) as item()*) as item()*",
    calls(predicate, action),
    intrinsic(WhileDo)
)]
fn while_do(cx: &mut Call, mut input: Value, predicate: &Value, action: &Value) -> Result<Value> {
    let mut position = 1i64;
    while holds(cx, predicate, [input.clone(), position.into()])? {
        input = cx.call(action, [input, position.into()])?;
        position += 1;
    }
    Ok(input)
}

#[native(
    "fn:do-until($input as item()*, $action as fn($input as item()*, $pos as xs:integer) as item()*, \
     $predicate as fn($input as item()*, $pos as xs:integer) as xs:boolean?) as item()*",
    calls(action, predicate),
    intrinsic(DoUntil)
)]
fn do_until(cx: &mut Call, mut input: Value, action: &Value, predicate: &Value) -> Result<Value> {
    for position in 1i64.. {
        input = cx.call(action, [input, position.into()])?;
        if holds(cx, predicate, [input.clone(), position.into()])? {
            break;
        }
    }
    Ok(input)
}

/// The first index from `start` at which the predicate gives `wanted`. With none, the item's own truth decides.
fn find(cx: &mut Call, input: &Value, start: usize, predicate: Option<&Value>, wanted: bool) -> Result<Option<usize>> {
    for index in start..input.len() {
        let outcome = match predicate {
            Some(predicate) => holds(cx, predicate, [input.item(index), Value::Integer(index as i64 + 1)])?,
            None => cx.tick().and_then(|()| input.item(index).truth())?,
        };
        if outcome == wanted {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

#[native(
    "fn:every($input as item()*, $predicate as (fn($item as item(), \
     $pos as xs:integer) as xs:boolean?)? := fn:boolean#1) as xs:boolean",
    calls(predicate),
    intrinsic(Every)
)]
fn every(cx: &mut Call, input: &Value, predicate: Option<&Value>) -> Result<bool> {
    Ok(find(cx, input, 0, predicate, false)?.is_none())
}

#[native(
    "fn:some($input as item()*, $predicate as (fn($item as item(), \
     $pos as xs:integer) as xs:boolean?)? := fn:boolean#1) as xs:boolean",
    calls(predicate),
    intrinsic(Some)
)]
fn some(cx: &mut Call, input: &Value, predicate: Option<&Value>) -> Result<bool> {
    Ok(find(cx, input, 0, predicate, true)?.is_some())
}

#[native(
    "fn:take-while($input as item()*, $predicate as fn($item as item(), $pos as xs:integer) as xs:boolean?) \
     as item()*",
    gives_some_items,
    calls(predicate),
    intrinsic(TakeWhile)
)]
fn take_while(cx: &mut Call, input: &Value, predicate: &Value) -> Result<Value> {
    Ok(input.slice(0..find(cx, input, 0, Some(predicate), false)?.unwrap_or(usize::MAX)))
}

#[native(
    "fn:subsequence-where($input as item()*, $from as (fn($item as item(), \
     $pos as xs:integer) as xs:boolean?)? := true#0, $to as (fn($item as item(), \
     $pos as xs:integer) as xs:boolean?)? := false#0) as item()*",
    calls(from, to)
)]
fn subsequence_where(cx: &mut Call, input: &Value, from: Option<&Value>, to: Option<&Value>) -> Result<Value> {
    let start = match from {
        None => 0,
        from => find(cx, input, 0, from, true)?.unwrap_or(input.len()),
    };
    let last = match to {
        None => None,
        to => find(cx, input, start, to, true)?,
    };
    Ok(input.slice(start..last.map_or(usize::MAX, |last| last + 1)))
}

#[native(
    "fn:partition($input as item()*, $split-when as fn($partition as item()*, $item as item(), \
     $pos as xs:integer) as xs:boolean?) as array(item()*)*",
    calls(split_when)
)]
fn partition(cx: &mut Call, input: &Value, split_when: &Value) -> Result<Value> {
    let (mut partitions, mut start) = (Value::Empty, 0);
    for index in 1..=input.len() {
        let current = input.slice(start..index);
        if index == input.len() || holds(cx, split_when, [current.clone(), input.item(index), (index + 1).into()])? {
            partitions.append(Array::from(current.into_vec()?).into())?;
            start = index;
        }
    }
    Ok(partitions)
}

/// Whether `part` occurs in `input` at one of the indexes `starts`.
fn occurs(
    cx: &mut Call,
    input: &Value,
    part: &Value,
    compare: Option<&Value>,
    starts: impl FnOnce(usize) -> std::ops::RangeInclusive<usize>,
) -> Result<bool> {
    let Some(last_start) = input.len().checked_sub(part.len()) else { return Ok(false) };
    let by_default = DeepEqual::new(cx, None)?;
    'starts: for start in starts(last_start) {
        for (a, b) in input.iter().skip(start).zip(part) {
            let is_equal = match compare {
                Some(compare) => holds(cx, compare, [a, b])?,
                None => by_default.sequences(cx, &a, &b)?,
            };
            if !is_equal {
                continue 'starts;
            }
        }
        return Ok(true);
    }
    Ok(false)
}

#[native(
    "fn:starts-with-subsequence($input as item()*, $subsequence as item()*, $compare as (fn($item1 as item(), \
     $item2 as item()) as xs:boolean?)? := fn:deep-equal#2) as xs:boolean",
    calls(compare)
)]
fn starts_with_subsequence(cx: &mut Call, input: &Value, subsequence: &Value, compare: Option<&Value>) -> Result<bool> {
    occurs(cx, input, subsequence, compare, |_| 0..=0)
}

#[native(
    "fn:ends-with-subsequence($input as item()*, $subsequence as item()*, $compare as (fn($item1 as item(), \
     $item2 as item()) as xs:boolean?)? := fn:deep-equal#2) as xs:boolean",
    calls(compare)
)]
fn ends_with_subsequence(cx: &mut Call, input: &Value, subsequence: &Value, compare: Option<&Value>) -> Result<bool> {
    occurs(cx, input, subsequence, compare, |last| last..=last)
}

#[native(
    "fn:contains-subsequence($input as item()*, $subsequence as item()*, $compare as (fn($item1 as item(), \
     $item2 as item()) as xs:boolean?)? := fn:deep-equal#2) as xs:boolean",
    calls(compare)
)]
fn contains_subsequence(cx: &mut Call, input: &Value, subsequence: &Value, compare: Option<&Value>) -> Result<bool> {
    occurs(cx, input, subsequence, compare, |last| 0..=last)
}

#[native(
    "fn:transitive-closure($node as gnode()?, $step as fn($node as gnode()) as gnode()*) as gnode()*",
    calls(step)
)]
fn transitive_closure(cx: &mut Call, node: &Value, step: &Value) -> Result<Value> {
    let (mut nodes, mut jnodes) = (BTreeSet::new(), BTreeSet::new());
    let mut pending: Vec<Value> = node.iter().collect();
    while let Some(origin) = pending.pop() {
        pending.extend(cx.call(step, [origin])?.into_iter().filter(|reached| match reached {
            Value::Node(node) => nodes.insert(node.clone()),
            Value::JNode(node) => jnodes.insert(node.clone()),
            _ => false,
        }));
    }
    Ok(nodes.into_iter().map(Value::Node).chain(jnodes.into_iter().map(Value::JNode)).collect())
}
