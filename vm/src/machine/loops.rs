//! Starting and stepping loops. Each function says whether there is an item.
//!
//! The first of a loop's three registers is its position, whose form says what kind of loop it is:
//!
//! | Position | The loop is over | It holds |
//! |---|---|---|
//! | `Cursor` | an axis | the place on the axis; the item register holds the node |
//! | `Range` | integers | the integers that are still to come |
//! | `Integer`, from 0 up | a stored or lazy sequence | the index of the next item |
//! | `Integer`, below 0 | the members of an array | the index of the next member, with its bits inverted |
//! | `Empty` | one item | nothing |
//!
//! The sign is needed because a source that is an array can also be the last item of a lazy sequence.

use xq4_xdm::tree::{Axis, Cursor};
use xq4_xdm::{Node, Result, Value};

use crate::operations::containers;
use crate::paths::steps;
use crate::{Context, Unit, lazy};

type Registers = [Value; 3];

/// In a loop over maps, the processor is asked to fetch the map this many items ahead.
const PREFETCH_LEAD: usize = 4;

#[inline(never)]
pub(crate) fn start_items(registers: &mut Registers, cx: &mut Context) -> Result<bool> {
    let [position, item, source] = registers;
    match *source {
        Value::Empty => Ok(false),
        Value::Range(first, len) => {
            position.set(Value::Range(first + 1, len - 1));
            item.set(Value::Integer(first));
            Ok(true)
        }
        Value::Sequence(_) | Value::State(_) => {
            position.set(Value::Integer(0));
            next_item(registers, cx)
        }
        _ => {
            position.set(Value::Empty);
            item.set(source.take());
            Ok(true)
        }
    }
}

/// `left` is how many integers follow the first.
#[inline(always)]
pub(crate) fn start_integers([position, item, _]: &mut Registers, first: i64, left: i64) -> bool {
    let Ok(left) = usize::try_from(left) else { return false };
    position.put(|| Value::Range(first.wrapping_add(1), left));
    item.put(|| Value::Integer(first));
    true
}

/// Starts a loop over `?*`. If each member of an array is one item, the loop reads the array itself and no copy is made.
#[inline(never)]
pub(crate) fn start_members(registers: &mut Registers, cx: &mut Context) -> Result<bool> {
    let [position, _, source] = registers;
    if matches!(source, Value::Array(array) if array.has_single_members()) {
        position.put(|| Value::Integer(!0));
        return next_of_any(registers, cx);
    }
    source.set(containers::members(source)?);
    start_items(registers, cx)
}

#[inline(never)]
pub(crate) fn start_axis(
    registers: &mut Registers,
    origin: &Value,
    axis: Axis,
    test: u16,
    unit: &Unit,
    cx: &mut Context,
) -> Result<bool> {
    if let (Axis::Child | Axis::Attribute, Value::Node(origin)) = (axis, origin)
        && let Some((tags, history)) = unit.known_tags(test, origin.tree())
    {
        return Ok(begin(registers, origin, Cursor::start_inside(origin, axis == Axis::Attribute, &tags, history)));
    }
    if let (Axis::AttributeOrChild, Value::Node(origin)) = (axis, origin)
        && let Some((tags, _)) = unit.known_tags(test, origin.tree())
    {
        return Ok(begin(
            registers,
            origin,
            Cursor::new(origin, Axis::AttributeOrChild, tags.all).started(origin.tree()),
        ));
    }
    start_any_step(registers, origin, axis, test, unit, cx)
}

#[inline(never)]
pub(crate) fn start_path(
    registers: &mut Registers,
    origin: &Value,
    axis: Axis,
    test: u16,
    unit: &Unit,
    cx: &mut Context,
) -> Result<bool> {
    if let Value::Node(origin) = origin
        && let Some(mut steps) = unit.steps(test, origin.tree())
    {
        return Ok(begin(registers, origin, steps.start(origin)));
    }
    start_any_step(registers, origin, axis, test, unit, cx)
}

#[inline(always)]
fn begin([position, item, _]: &mut Registers, origin: &Node, start: Option<(u32, Cursor)>) -> bool {
    let Some((row, cursor)) = start else { return false };
    item.assign_row(origin, row);
    position.put(|| Value::Cursor(cursor));
    true
}

#[inline(never)]
fn start_any_step(
    registers: &mut Registers,
    origin: &Value,
    axis: Axis,
    test: u16,
    unit: &Unit,
    cx: &mut Context,
) -> Result<bool> {
    if let Some((node, cursor)) = steps::cursor(origin, axis, test, unit) {
        registers[0].set(Value::Cursor(cursor));
        registers[1].set(node.into());
        return next_node(registers, cx);
    }
    registers[2].set(steps::step(origin, axis, test, unit)?);
    start_items(registers, cx)
}

#[inline(always)]
pub(crate) fn next_item(registers: &mut Registers, cx: &mut Context) -> Result<bool> {
    if let [Value::Integer(index), item, Value::Sequence(items)] = registers
        && let Some(next) = items.at(*index as usize)
    {
        *index += 1;
        if let Value::Map(_) = next {
            items.at(*index as usize + PREFETCH_LEAD).into_iter().for_each(Value::prefetch);
        }
        item.assign(next);
        return Ok(true);
    }
    next_of_any(registers, cx)
}

#[inline(always)]
pub(crate) fn next_integer(registers: &mut Registers, cx: &mut Context) -> Result<bool> {
    let [Value::Range(next, left), item, _] = registers else { return next_of_any(registers, cx) };
    let Some(fewer) = left.checked_sub(1) else { return Ok(false) };
    let integer = *next;
    (*next, *left) = (integer.wrapping_add(1), fewer);
    item.put(|| Value::Integer(integer));
    Ok(true)
}

#[inline(always)]
pub(crate) fn next_node(registers: &mut Registers, cx: &mut Context) -> Result<bool> {
    match registers {
        [Value::Cursor(cursor), Value::Node(node), _] => Ok(cursor.advance(node)),
        _ => next_of_any(registers, cx),
    }
}

#[inline(never)]
fn next_of_any(registers: &mut Registers, cx: &mut Context) -> Result<bool> {
    let is_found = match registers {
        [Value::Range(_, 1..), ..] => return next_integer(registers, cx),
        [Value::Integer(index), item, source @ Value::State(_)] => lazy::next_item(source, index, item, cx)?,
        [Value::Integer(inverted @ ..0), item, Value::Array(array)] => {
            let index = !*inverted as usize;
            *inverted -= 1;
            array.get(index).map(|member| item.assign(member)).is_some()
        }
        [Value::Integer(index), item, source] => {
            *index += 1;
            item.assign_item(source, *index as usize - 1)
        }
        _ => false,
    };
    if !is_found {
        registers[1..].iter_mut().for_each(Value::clear);
    }
    Ok(is_found)
}
