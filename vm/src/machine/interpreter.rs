//! The dispatch loop. Each arm handles the common case of its instruction, and calls out for the others.
//!
//! An arm can jump, skip or return only with the field that the instruction's definition gives it for that, and the
//! verifier reads the same fields. So the code that runs is the code that was verified.

use std::mem::ManuallyDrop;

use xq4_bytecode::{EndCatch, Instruction as I, Leave, Reg};
use xq4_xdm::atomic::Arithmetic;
use xq4_xdm::{Result, Value};

use crate::calls::dynamic_call::call_value;
use crate::calls::function_items;
use crate::machine::fiber::{Fiber, Generator, Handler, Outcome};
use crate::machine::loops;
use crate::machine::sink::Sinks;
use crate::machine::stack::Active;
use crate::machine::store::{Returned, UNSET, clear_unless_node, is_unset, put, store, take_or_clone, transfer};
use crate::operations::arithmetic::{add_integer, add_to_sum, calculate, concat, is_multiple};
use crate::operations::comparison::{compare, holds, holds_plainly};
use crate::operations::{containers, operate};
use crate::paths::steps;
use crate::tables::table;
use crate::{Call, Context, lazy};

/// Runs a fiber until it yields, returns or fails. What it yields or returns goes into `result`.
#[inline(never)]
pub(crate) fn run(fiber: &mut Fiber, result: &mut Value, cx: &mut Context) -> Result<Outcome> {
    let mut vm = fiber.stack.activate();
    let outcome = dispatch(&mut vm, &mut fiber.sinks, &mut fiber.handlers, result, cx);
    vm.suspend();
    outcome
}

#[inline(always)]
fn dispatch(
    vm: &mut Active,
    sinks: &mut Sinks,
    handlers: &mut Vec<Handler>,
    result: &mut Value,
    cx: &mut Context,
) -> Result<Outcome> {
    let unit = vm.unit;
    let (checks, natives) = (&unit.program().checks[..], unit.natives());

    macro_rules! set {
        ($vm:expr, $to:expr, $value:expr) => {{
            let value = $value;
            $vm.slot($to).set(value)
        }};
    }
    macro_rules! put {
        ($to:expr, $variant:ident($value:expr)) => {{
            let value = $value;
            put(vm.slot($to), move || Value::$variant(value))
        }};
    }
    // Copies a value to a register. It is cloned first, since it may be part of the map or array in that register.
    macro_rules! load {
        ($to:expr, $value:expr) => {
            match *$value {
                Value::Integer(n) => put!($to, Integer(n)),
                Value::Double(x) => put!($to, Double(x)),
                ref other => {
                    let copy = other.clone();
                    vm.slot($to).set(copy)
                }
            }
        };
    }
    // Stores the result of the general, slower form of an instruction.
    macro_rules! general {
        (|$vm:ident| $to:ident = $result:expr) => {
            vm.out_of_line(move |$vm| store(&mut Returned::new($result), $vm.slot($to)))?
        };
    }
    macro_rules! arithmetic {
        ($operator:ident, $to:expr, $a:expr, $b:expr, $($ty:ident => $fast:expr),*) => {
            match (vm.get($a), vm.get($b)) {
                $((&Value::$ty(a), &Value::$ty(b)) if let Some(result) = $fast(a, b) => put!($to, $ty(result)),)*
                _ => {
                    std::hint::cold_path();
                    let cx = &*cx;
                    vm.out_of_line(move |vm| calculate(vm, Arithmetic::$operator, $to, $a, $b, cx))?
                }
            }
        };
    }
    macro_rules! on_doubles {
        ($operator:ident, $to:ident = $a:ident $sign:tt $b:ident) => {
            match (vm.register($a), vm.register($b)) {
                (&Value::Double(a), &Value::Double(b)) => put!($to, Double(a $sign b)),
                _ => {
                    std::hint::cold_path();
                    let cx = &*cx;
                    vm.out_of_line(move |vm| calculate(vm, Arithmetic::$operator, $to, $a.into(), $b.into(), cx))?
                }
            }
        };
    }
    macro_rules! jump_if {
        ($condition:expr, $offset:expr) => {
            if $condition {
                vm.jump($offset);
            }
        };
    }
    macro_rules! skip_if {
        ($condition:expr, $skip:expr) => {
            if $condition {
                vm.skip($skip);
            }
        };
    }
    macro_rules! repeat_if {
        ($condition:expr, $offset:expr) => {
            if $condition {
                cx.tick()?;
                vm.jump($offset);
            }
        };
    }
    macro_rules! yield_if_any {
        ($unwritten:expr) => {
            if let Some(items) = $unwritten {
                result.set(items);
                return Ok(Outcome::Yielded);
            }
        };
    }

    loop {
        // The closures below take copies, which lets the fields of an instruction stay in machine registers.
        let (cx, sinks, handlers) = (&mut *cx, &mut *sinks, &mut *handlers);
        match *vm.fetch() {
            I::Copy { to, from } => match *vm.get(from) {
                Value::Integer(n) => put!(to, Integer(n)),
                Value::Empty => put(vm.slot(to), || Value::Empty),
                Value::Double(x) => put!(to, Double(x)),
                _ => vm.pair(to, from).into_iter().for_each(|(to, from)| to.assign(from)),
            },
            I::Move { to, from } => match *vm.register(from) {
                Value::Integer(n) => put!(to, Integer(n)),
                Value::Double(x) => put!(to, Double(x)),
                // Nothing changes a node in place, and copying one over another of its tree touches no count.
                Value::Node(_) => vm.pair(to, from.into()).into_iter().for_each(|(to, from)| to.assign(from)),
                _ => set!(vm, to, vm.slot(from).take()),
            },
            I::Load { to, constant } => {
                vm.out_of_line(move |vm| vm.slot(to).assign(&unit.constants()[constant as usize]))
            }
            I::Unset { to } => vm.slot(to).put(|| UNSET),
            I::Global { to, global } => {
                if !unit.load_known_global(global, vm.slot(to)) {
                    general!(|vm| to = unit.global(global, cx));
                }
            }

            I::Add { to, a, b } => {
                arithmetic!(Add, to, a, b, Integer => i64::checked_add, Double => |a, b| Some(a + b))
            }
            I::Subtract { to, a, b } => {
                arithmetic!(Subtract, to, a, b, Integer => i64::checked_sub, Double => |a, b| Some(a - b))
            }
            I::Multiply { to, a, b } => {
                arithmetic!(Multiply, to, a, b, Integer => i64::checked_mul, Double => |a, b| Some(a * b))
            }
            I::Divide { to, a, b } => arithmetic!(Divide, to, a, b, Double => |a, b| Some(a / b)),
            I::IntegerDivide { to, a, b } => arithmetic!(IntegerDivide, to, a, b, Integer => i64::checked_div),
            I::Modulo { to, a, b } => arithmetic!(Modulo, to, a, b, Integer => i64::checked_rem),
            I::AddInteger { to, a, n } => match *vm.slot(a) {
                Value::Integer(a) if let Some(sum) = a.checked_add(n.into()) => put!(to, Integer(sum)),
                _ => {
                    std::hint::cold_path();
                    vm.out_of_line(move |vm| add_integer(vm, to, a, n.into(), cx))?
                }
            },
            I::AddDouble { to, a, b } => on_doubles!(Add, to = a + b),
            I::SubtractDouble { to, a, b } => on_doubles!(Subtract, to = a - b),
            I::MultiplyDouble { to, a, b } => on_doubles!(Multiply, to = a * b),
            I::Sum { total, value } => match (vm.get(total.into()), vm.get(value)) {
                (&Value::Integer(a), &Value::Integer(b)) if let Some(sum) = a.checked_add(b) => {
                    put!(total, Integer(sum))
                }
                (&Value::Double(a), &Value::Double(b)) => put!(total, Double(a + b)),
                (_, Value::Empty) => {}
                (Value::Decimal(_), Value::Decimal(_)) => {
                    vm.out_of_line(move |vm| calculate(vm, Arithmetic::Add, total, total.into(), value, cx))?
                }
                _ => general!(|vm| total = add_to_sum(vm.get(total.into()), vm.get(value), cx)),
            },
            I::Compare { test, to, a, b } => match (vm.get(a), vm.get(b)) {
                (Value::Integer(a), Value::Integer(b)) => put!(to, Boolean(test.holds_for_integers(*a, *b))),
                _ => general!(|vm| to = compare(test, vm.get(a), vm.get(b), unit, cx)),
            },
            I::Concat { to, base, count } => general!(|vm| to = concat(vm.registers(base, count.into()))),
            I::Atomize { to, value } => general!(|vm| to = vm.get(value).atomize()),
            I::Coerce { value, check } => {
                let check = &checks[check as usize];
                if !check.quick_check.accepts(vm.slot(value)) {
                    function_items::coerce(vm.slot(value), check)?;
                }
            }

            I::Append { is_last, to, value } => {
                let is_pushed = match vm.pair(to, value) {
                    Some((all, &Value::Integer(n))) => all.try_push(|| Value::Integer(n)),
                    Some((all, Value::Node(node))) => all.try_push(|| Value::Node(node.clone())),
                    _ => false,
                };
                if !is_pushed {
                    vm.out_of_line(move |vm| {
                        if let Some((all, more)) =
                            value.register().filter(|_| is_last).and_then(|from| vm.two(to, from))
                        {
                            return all.append_taken(more);
                        }
                        let mut more = Value::Empty;
                        more.assign(vm.get(value));
                        vm.slot(to).append_taken(&mut more)
                    })?;
                }
            }
            I::Count { to, value } => put!(to, Integer(vm.get(value).len() as i64)),
            I::Select { to, sequence, predicate } => match (vm.get(sequence), vm.get(predicate)) {
                (Value::Sequence(items), Value::Integer(position))
                    if let Some(item) = items.at(position.wrapping_sub(1) as usize) =>
                {
                    load!(to, item)
                }
                (item, Value::Integer(1)) if item.len() == 1 => load!(to, item),
                _ => general!(|vm| to = containers::select(vm.get(sequence), vm.get(predicate))),
            },
            I::Lookup { to, container, key } => match containers::get(vm.get(container), vm.get(key)) {
                Some(value) => load!(to, value),
                None => general!(|vm| to = containers::lookup(vm.get(container), vm.get(key))),
            },
            I::FirstNode { axis, to, origin, test } => {
                if !vm.pair(to, origin).is_some_and(|(to, origin)| steps::first_inside(to, origin, axis, test, unit)) {
                    std::hint::cold_path();
                    general!(|vm| to = steps::first_of_any(vm.get(origin), axis, test, unit));
                }
            }
            I::SelectChild { is_last, value, origin, test } => {
                general!(|vm| value =
                    steps::select_child(vm.get(origin), test, (!is_last).then_some(vm.get(value.into())), unit))
            }
            I::AppendNodes { axis, to, origin, test } => vm.out_of_line(move |vm| match vm.pair(to, origin) {
                Some((all, origin)) => steps::append(all, origin, axis, test, unit, cx),
                None => steps::step(vm.get(origin), axis, test, unit).and_then(|nodes| vm.slot(to).append(nodes)),
            })?,
            I::CountNodes { axis, to, origin, test } => {
                put!(to, Integer(steps::count(vm.get(origin), axis, test, unit)? as i64))
            }
            I::Operate { base, site } => vm.out_of_line(move |vm| {
                let site = &unit.program().operations[site as usize];
                let arguments = vm.registers(base, site.arguments.into());
                let result = &mut Returned::new(operate::apply(site, arguments, unit, cx));
                arguments.iter_mut().skip(1).for_each(Value::clear);
                store(result, vm.slot(base))
            })?,

            I::Jump { offset } => vm.jump(offset),
            I::Repeat { offset } => repeat_if!(true, offset),
            I::Branch { test, a, b, offset } => match (vm.get(a), vm.get(b)) {
                (Value::Integer(a), Value::Integer(b)) => jump_if!(test.holds_for_integers(*a, *b), offset),
                (Value::Double(a), Value::Double(b)) => jump_if!(test.holds(*a, *b), offset),
                (a, b) if let Some(holds) = holds_plainly(test, a, b) => jump_if!(holds, offset),
                (a, b) => {
                    std::hint::cold_path();
                    jump_if!(holds(test, a, b, unit, cx)?, offset)
                }
            },
            I::BranchInteger { test, a, n, offset } => match *vm.slot(a) {
                Value::Integer(a) => jump_if!(test.holds_for_integers(a, n.into()), offset),
                ref a if let Some(holds) = holds_plainly(test, a, &ManuallyDrop::new(Value::Integer(n.into()))) => {
                    jump_if!(holds, offset)
                }
                ref a => {
                    std::hint::cold_path();
                    jump_if!(holds(test, a, &Value::Integer(n.into()), unit, cx)?, offset)
                }
            },
            I::BranchMultiple { when, a, b, offset } => match (vm.register(a), vm.get(b)) {
                (&Value::Integer(a), &Value::Integer(b @ 1..)) => jump_if!((a % b == 0) == when, offset),
                (a, b) => {
                    std::hint::cold_path();
                    jump_if!(is_multiple(a, b)? == when, offset)
                }
            },
            I::BranchTruth { when, value, offset } => jump_if!(vm.get(value).truth()? == when, offset),
            I::BranchEmpty { when, value, offset } => jump_if!(vm.get(value).is_empty() == when, offset),
            I::BranchSet { value, offset } => jump_if!(!is_unset(vm.slot(value)), offset),
            I::BranchLazy { value, offset } => jump_if!(matches!(vm.get(value), Value::State(_)), offset),
            I::BranchType { when, value, check, offset } => {
                let (value, check) = (vm.get(value), &checks[usize::from(check)]);
                jump_if!(
                    (check.quick_check.accepts(value) || function_items::is_instance(value, check)) == when,
                    offset
                )
            }
            I::BranchNode { when, value, test, offset } => {
                jump_if!(steps::passes(vm.get(value), test, unit) == when, offset)
            }
            I::BranchKind { when, value, kinds, offset } => {
                jump_if!(
                    matches!(vm.get(value), Value::Node(node) if kinds >> node.kind() as u8 & 1 == 1) == when,
                    offset
                )
            }
            I::Dispatch { item, site } => vm.dispatch(item, site),
            I::Case { offset } => vm.jump(offset),

            I::StartItems { state, skip } => skip_if!(loops::start_items(vm.looping(state), cx)?, skip),
            I::StartMembers { state, skip } => skip_if!(loops::start_members(vm.looping(state), cx)?, skip),
            I::StartRange { state, first, last, skip } => {
                let has_item = vm.out_of_line(move |vm| {
                    if let (&Value::Integer(first), &Value::Integer(last)) = (vm.get(first), vm.get(last))
                        && let Some(left) = last.checked_sub(first).filter(|&left| left < i64::MAX)
                    {
                        return Ok(loops::start_integers(vm.looping(state), first, left));
                    }
                    let integers = operate::range(vm.get(first), vm.get(last))?;
                    vm.looping(state)[2].set(integers);
                    loops::start_items(vm.looping(state), cx)
                });
                skip_if!(has_item?, skip)
            }
            I::StartPath { axis, state, origin, test, skip } => {
                let (registers, origin) = vm.looping_with(state, origin);
                skip_if!(loops::start_path(registers, origin, axis, test, unit, cx)?, skip);
            }
            I::StartAxis { axis, state, origin, test, skip } => {
                let (registers, origin) = vm.looping_with(state, origin);
                skip_if!(loops::start_axis(registers, origin, axis, test, unit, cx)?, skip);
            }
            I::NextItem { state, offset } => repeat_if!(loops::next_item(vm.looping(state), cx)?, offset),
            I::NextInteger { state, offset } => repeat_if!(loops::next_integer(vm.looping(state), cx)?, offset),
            I::NextNode { state, offset } => repeat_if!(loops::next_node(vm.looping(state), cx)?, offset),
            I::AddRow { table, base, count } => vm.out_of_line(move |vm| {
                let rows = vm.slot(table).take();
                table::add_row(&rows, vm.registers(base, count.into()), cx).map(|()| vm.slot(table).put(|| rows))
            })?,
            I::NextRow { table, offset } => {
                let width = table::width(vm.slot(table));
                repeat_if!(table::next_row(vm.registers(table, 1 + width), cx)?, offset);
            }

            I::Closure { base, function } => vm.out_of_line(move |vm| {
                let captured = vm.registers(base, unit.program().functions[function as usize].captures.into());
                set!(vm, base, unit.closure(function, captured.iter_mut().map(Value::take).collect()));
            }),
            I::Call { base, function } => {
                cx.tick()?;
                vm.enter(base, function)?;
            }
            I::CallValue { base, count, function } => match containers::get(vm.get(function), vm.get(base.into())) {
                Some(member) if count == 1 => load!(base, member),
                _ => vm.calling_out_of_line(move |vm| call_value(vm, cx, base, count, function, false))?,
            },
            I::CallNative { base, site } => {
                let (body, count) = natives[site as usize];
                let callbacks = cx.callbacks;
                body(&mut Call::new(cx, unit, site), vm.registers(base, count))?;
                debug_assert!(callbacks == cx.callbacks || unit.may_call_back(site), "a native lacks `calls(…)`");
            }
            I::TailCall { base, function, leave: Leave } => {
                cx.tick()?;
                if base.index() > 0 {
                    let count = usize::from(unit.program().functions[function as usize].parameters);
                    function_items::shift_down(vm.registers(Reg(0), base.index() + count), base.index());
                }
                vm.replace(function)?;
            }
            I::TailCallValue { base, count, function } => {
                vm.calling_out_of_line(move |vm| call_value(vm, cx, base, count, function, true))?
            }
            I::Return { value, owned, leave } => {
                transfer(vm, Reg(0), value);
                if owned > 1 {
                    vm.registers(Reg(1), usize::from(owned) - 1).iter_mut().for_each(clear_unless_node);
                }
                if !vm.leave(leave) {
                    result.set(vm.slot(Reg(0)).take());
                    return Ok(Outcome::Returned);
                }
            }
            I::CoerceResult { value, functions } => {
                general!(|vm| value = function_items::coerce_result(vm.slot(value).take(), vm.get(functions)))
            }
            I::Generate { base, function } => vm.out_of_line(move |vm| {
                let code = &unit.program().functions[function as usize];
                let arguments = vm.registers(base, code.arguments());
                let fiber = Fiber::new(cx, unit.clone(), function, arguments.iter_mut().map(Value::take));
                set!(vm, base, lazy::new(Generator(Some(fiber))));
            }),
            I::Force { value } => {
                if let Value::State(_) = vm.slot(value) {
                    general!(|vm| value = lazy::force(vm.slot(value).take(), cx));
                }
            }

            I::Emit { is_last, value } => yield_if_any!(vm.out_of_line(move |vm| match sinks.tree() {
                Some(tree) => tree.content(vm.get(value)).map(|()| None),
                None => sinks.write(take_or_clone(vm, value, is_last)),
            })?),
            I::EmitText { is_unescaped, text } => {
                yield_if_any!(vm.out_of_line(move |vm| sinks.text(vm.get(text), is_unescaped))?)
            }
            I::EmitCopy { value } => yield_if_any!(vm.out_of_line(move |vm| sinks.copy(vm.get(value)))?),
            I::EmitAttribute { name, value } => {
                yield_if_any!(vm.out_of_line(move |vm| sinks.attribute(vm.get(name), vm.get(value)))?)
            }
            I::OpenElement { name, site } => vm.out_of_line(move |vm| sinks.open_element(vm.get(name), site, unit, cx)),
            I::OpenDocument { site } => vm.out_of_line(move |_| sinks.open_document(site, unit, cx)),
            I::CloseNode {} => yield_if_any!(vm.out_of_line(move |_| sinks.close_node(unit, cx))?),
            I::OpenCollector { items } => vm.out_of_line(move |vm| sinks.open_collector(vm.slot(items).take())),
            I::CloseCollector { to } => vm.out_of_line(move |vm| set!(vm, to, sinks.close_collector())),

            I::Try { error, offset } => vm.out_of_line(move |vm| {
                handlers.push(Handler { catch: vm.checkpoint(offset), error, sinks: sinks.len() });
            }),
            I::EndTry { end: EndCatch } => drop(handlers.pop()),
        }
    }
}
