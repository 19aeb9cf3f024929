//! The instructions that call a function item.

use std::rc::Rc;

use xq4_bytecode::{Operand, Reg};
use xq4_xdm::{Body, Result, Value};

use crate::Context;
use crate::calls::function_items::{self, Callee, Resolved};
use crate::machine::stack::Active;
use crate::operations::containers;

#[inline(always)]
pub(crate) fn call_value(
    vm: &mut Active,
    cx: &mut Context,
    base: Reg,
    count: u16,
    function: Operand,
    is_tail: bool,
) -> Result<()> {
    let (count, unit) = (usize::from(count), vm.unit);
    if count == 1
        && let Some(member) = containers::get(vm.get(function), vm.get(base.into()))
    {
        let member = member.clone();
        vm.slot(base).set(member);
        return Ok(());
    }
    cx.tick()?;
    if let Value::Function(closure) = vm.get(function)
        && let Body::Bytecode { unit: own, index } = &closure.body
        && std::ptr::addr_eq(Rc::as_ptr(own), Rc::as_ptr(unit))
        && closure.arity() == count
    {
        let (index, closure) = (*index, closure.clone());
        if is_tail {
            function_items::shift_down(vm.registers(Reg(0), base.index() + count), base.index());
            vm.replace(index)?;
        } else {
            vm.enter(base, index)?;
        }
        let captures = vm.registers(Reg(count as u16), closure.captured.len());
        captures.iter_mut().zip(&closure.captured).for_each(|(register, value)| register.assign(value));
        return Ok(());
    }
    std::hint::cold_path();
    let function = vm.get(function).clone();
    let mut callee = Callee::default();
    match callee.resolve(function, vm.registers(base, count), unit, cx)? {
        Resolved::Result(result) => vm.slot(base).set(result),
        Resolved::Bytecode(index) => {
            if !callee.coerced.is_empty() {
                // The result must still be coerced, so the adapter's frame goes between this one and the callee's.
                vm.enter(base, unit.program().adapter())?;
                vm.slot(Reg(0)).set(callee.coerced.take());
                vm.enter(Reg(1), index)?;
            } else if is_tail {
                vm.registers(Reg(0), base.index()).iter_mut().for_each(Value::clear);
                vm.replace(index)?;
            } else {
                vm.enter(base, index)?;
            }
            callee.pass(vm.registers(Reg(0), callee.arguments.len()));
        }
    }
    Ok(())
}
