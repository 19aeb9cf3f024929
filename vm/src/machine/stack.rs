//! Registers and frames, on the heap. This is the VM's only unsafe code: unchecked access to the registers and
//! instructions that the verifier has already checked.
//!
//! The invariant: `pc` is within a function of the unit's verified program, and the registers from `first` on are
//! at least as many as that function needs. The registers and offsets that the interpreter passes to [`Active`] are
//! the fields of the instruction that it last fetched. A function's index is checked here, since it may come from a
//! function item, which any code can make.

#![allow(unsafe_code)]

use std::rc::Rc;

use xq4_bytecode::{FunctionCode, Instruction, Leave, Offset, Operand, Reg, Skip};
use xq4_xdm::{Result, Value, bail, limits};

use crate::Unit;
use crate::paths::rule_groups;

/// The most registers that the frames of one fiber may have together.
const MAX_REGISTERS: usize = 1 << 26;

/// A place in a running function.
#[derive(Clone, Copy, Default)]
struct Frame {
    pc: *const Instruction,
    /// The offset of the function's registers, in bytes.
    base: usize,
}

/// The storage of a call stack, which a later one can reuse.
#[derive(Default)]
pub(crate) struct Memory {
    registers: Vec<Value>,
    callers: Vec<Frame>,
    top: Frame,
}

/// A suspended call stack.
pub(crate) struct Stack {
    unit: Rc<Unit>,
    memory: Memory,
}

/// A place to unwind to.
pub(crate) struct Checkpoint {
    depth: usize,
    frame: Frame,
}

impl Stack {
    /// A stack that is about to run `function`, whose first registers are `arguments`.
    #[inline]
    pub fn new(unit: Rc<Unit>, mut memory: Memory, function: u32, arguments: impl Iterator<Item = Value>) -> Stack {
        let code = &unit.program().functions[function as usize];
        if memory.registers.len() < code.registers.into() {
            memory.registers.resize(code.registers.into(), Value::Empty);
        }
        memory.callers.clear();
        memory.registers.iter_mut().zip(arguments).for_each(|(register, argument)| register.set(argument));
        let pc = unit.program().code.as_ptr().wrapping_add(code.code.start as usize);
        memory.top = Frame { pc, base: 0 };
        Stack { unit, memory }
    }

    /// A stack with no function of its own to run until it is restarted.
    pub fn idle(unit: Rc<Unit>, memory: Memory) -> Stack {
        let adapter = unit.program().adapter();
        Stack::new(unit, memory, adapter, std::iter::empty())
    }

    /// Makes a stack whose function has returned run another of the same unit.
    #[inline(always)]
    pub fn restart(&mut self, function: u32, arguments: &mut [Value], captured: &[Value]) -> Result<()> {
        let (program, registers) = (self.unit.program(), &mut self.memory.registers);
        let code = program.functions.get(function as usize).ok_or_else(no_such_function)?;
        if registers.len() < code.registers.into() {
            registers.resize(code.registers.into(), Value::Empty);
        }
        let mut registers = registers.iter_mut();
        arguments.iter_mut().zip(&mut registers).for_each(|(argument, register)| register.set(argument.take()));
        captured.iter().zip(registers).for_each(|(value, register)| register.assign(value));
        self.memory.callers.clear();
        self.memory.top = Frame { pc: program.code.as_ptr().wrapping_add(code.code.start as usize), base: 0 };
        Ok(())
    }

    pub fn into_memory(self) -> Memory {
        self.memory
    }

    pub fn unit(&self) -> &Rc<Unit> {
        &self.unit
    }

    #[inline(always)]
    pub fn activate(&mut self) -> Active<'_> {
        let Stack { unit, memory } = self;
        let first = memory.registers.as_mut_ptr().wrapping_byte_add(memory.top.base);
        let constants = unit.constants().as_ptr().wrapping_sub(Operand::FIRST_CONSTANT.into());
        Active::at(memory.top.pc, first, constants, unit, memory)
    }

    /// The instruction that each active function is at, innermost first.
    pub fn trace(&self) -> impl Iterator<Item = usize> {
        let start = self.unit.program().code.as_ptr().addr();
        let frames = std::iter::once(&self.memory.top).chain(self.memory.callers.iter().rev());
        frames.map(move |frame| ((frame.pc.addr() - start) / size_of::<Instruction>()).wrapping_sub(1))
    }

    pub fn depth(&self) -> usize {
        self.memory.callers.len()
    }

    /// Goes back to a checkpoint of this stack, with `value` in one of its registers.
    pub fn unwind(&mut self, checkpoint: Checkpoint, register: Reg, value: Value) {
        self.memory.callers.truncate(checkpoint.depth);
        self.memory.top = checkpoint.frame;
        self.memory.registers[checkpoint.frame.base / size_of::<Value>() + register.index()] = value;
    }
}

impl Checkpoint {
    pub fn depth(&self) -> usize {
        self.depth
    }
}

/// A running stack. Its methods are always inlined, so that its pointers stay in machine registers.
pub(crate) struct Active<'a> {
    pc: *const Instruction,
    /// The first register of the running function.
    first: *mut Value,
    /// Points `Operand::FIRST_CONSTANT` values before the first constant, so that an operand is an index from here.
    constants: *const Value,
    code: *const Instruction,
    functions: &'a [FunctionCode],
    pub unit: &'a Rc<Unit>,
    memory: &'a mut Memory,
}

impl<'a> Active<'a> {
    #[inline(always)]
    fn at(
        pc: *const Instruction,
        first: *mut Value,
        constants: *const Value,
        unit: &'a Rc<Unit>,
        memory: &'a mut Memory,
    ) -> Self {
        let (code, functions) = (unit.program().code.as_ptr(), &unit.program().functions[..]);
        Active { pc, first, constants, code, functions, unit, memory }
    }

    /// Writes the current place back to the stack, so that it can be resumed or shown in a trace.
    #[inline(always)]
    pub fn suspend(&mut self) {
        self.memory.top = self.frame();
    }

    /// Does rare or bulky work in a function of its own, on a copy of the pointers. The dispatch loop then stays small
    /// enough to keep its own in machine registers. A jump or a call in `work` has no effect.
    #[inline(always)]
    pub fn out_of_line<R>(&mut self, work: impl FnOnce(&mut Active) -> R) -> R {
        // The fields are separate arguments, so that the Rust compiler can drop those that `work` does not use.
        #[inline(never)]
        fn call<R>(
            first: *mut Value,
            constants: *const Value,
            pc: *const Instruction,
            unit: &Rc<Unit>,
            memory: &mut Memory,
            work: impl FnOnce(&mut Active) -> R,
        ) -> R {
            work(&mut Active::at(pc, first, constants, unit, memory))
        }
        call(self.first, self.constants, self.pc, self.unit, self.memory, work)
    }

    /// Like [`Active::out_of_line`], for work that may enter a function.
    #[inline(always)]
    pub fn calling_out_of_line<R>(&mut self, work: impl FnOnce(&mut Active) -> R) -> R {
        let result = self.out_of_line(|vm| {
            let result = work(vm);
            vm.suspend();
            result
        });
        self.resume(self.memory.top);
        result
    }

    #[inline(always)]
    fn resume(&mut self, frame: Frame) {
        (self.first, self.pc) = (self.memory.registers.as_mut_ptr().wrapping_byte_add(frame.base), frame.pc);
    }

    #[inline(always)]
    fn frame(&self) -> Frame {
        Frame { pc: self.pc, base: self.first.addr() - self.memory.registers.as_ptr().addr() }
    }

    #[inline(always)]
    fn position(&self, register: Reg) -> usize {
        self.frame().base / size_of::<Value>() + register.index()
    }

    #[inline(always)]
    pub fn fetch<'code>(&mut self) -> &'code Instruction {
        // SAFETY: the verifier keeps every successor of an instruction within its function, and the stack owns the
        // unit, whose code never changes.
        let instruction = unsafe { &*self.pc };
        self.pc = self.pc.wrapping_add(1);
        instruction
    }

    #[inline(always)]
    pub fn jump(&mut self, offset: impl Into<Offset<i32>>) {
        self.pc = self.pc.wrapping_offset(offset.into().0 as isize);
    }

    #[inline(always)]
    pub fn skip(&mut self, _: Skip) {
        self.pc = self.pc.wrapping_add(1);
    }

    /// Goes on to the `Case` for the group of an item, in the table that follows a `Dispatch` with this site.
    #[inline(always)]
    pub fn dispatch(&mut self, item: Operand, site: u32) {
        self.pc = self.pc.wrapping_add(rule_groups::group_at(site, self.get(item), self.unit));
    }

    #[inline(always)]
    pub fn get(&self, operand: Operand) -> &Value {
        let values = if operand.register().is_some() { self.first.cast_const() } else { self.constants };
        // SAFETY: the verifier checked the operand against the frame or the constants.
        unsafe { &*values.wrapping_add(operand.0.into()) }
    }

    #[inline(always)]
    pub fn register(&self, register: Reg) -> &Value {
        // SAFETY: as for `slot`.
        unsafe { &*self.first.add(register.index()) }
    }

    #[inline(always)]
    pub fn slot(&mut self, register: Reg) -> &mut Value {
        debug_assert!(self.position(register) < self.memory.registers.len());
        // SAFETY: the verifier checked the register against the frame.
        unsafe { &mut *self.first.add(register.index()) }
    }

    /// A register to be written, and an operand to be read. `None` if they are the same.
    #[inline(always)]
    pub fn pair(&mut self, register: Reg, operand: Operand) -> Option<(&mut Value, &Value)> {
        // SAFETY: as for `slot`; the two do not overlap.
        (Operand::from(register) != operand)
            .then(|| (unsafe { &mut *self.first.add(register.index()) }, self.get(operand)))
    }

    /// `None` if the registers are the same.
    #[inline(always)]
    pub fn two(&mut self, a: Reg, b: Reg) -> Option<(&mut Value, &mut Value)> {
        // SAFETY: as for `slot`; the two do not overlap.
        (a != b).then(|| unsafe { (&mut *self.first.add(a.index()), &mut *self.first.add(b.index())) })
    }

    /// The position, item and source of a loop.
    #[inline(always)]
    pub fn looping(&mut self, first: Reg) -> &mut [Value; 3] {
        // SAFETY: the verifier checked all three against the frame.
        unsafe { &mut *self.first.add(first.index()).cast() }
    }

    /// The registers of a loop, and an operand of the same instruction.
    #[inline(always)]
    pub fn looping_with(&mut self, first: Reg, operand: Operand) -> (&mut [Value; 3], &Value) {
        // SAFETY: as for `looping`; the verifier also checked that the operand is not among the three.
        (unsafe { &mut *self.first.add(first.index()).cast() }, self.get(operand))
    }

    /// The `count` registers from `base` on, or none if the stack does not have that many.
    #[inline(always)]
    pub fn registers(&mut self, base: Reg, count: usize) -> &mut [Value] {
        let start = self.first.wrapping_add(base.index());
        let end = self.memory.registers.as_ptr().wrapping_add(self.memory.registers.len());
        let is_within = start.wrapping_add(count).addr() <= end.addr();
        // SAFETY: checked just above.
        unsafe { std::slice::from_raw_parts_mut(start, if is_within { count } else { 0 }) }
    }

    /// Calls a function, whose registers start at `base`.
    #[inline(always)]
    pub fn enter(&mut self, base: Reg, function: u32) -> Result<()> {
        let caller = self.frame();
        if self.memory.callers.len() == self.memory.callers.capacity() {
            self.memory.grow_callers()?;
        }
        self.switch_to(self.first.wrapping_add(base.index()), function)?;
        let callers = &mut self.memory.callers;
        // SAFETY: there is room, as checked above, and switching does not touch the callers.
        unsafe {
            callers.as_mut_ptr().add(callers.len()).write(caller);
            callers.set_len(callers.len() + 1);
        }
        Ok(())
    }

    /// Makes the current frame that of another function.
    #[inline(always)]
    pub fn replace(&mut self, function: u32) -> Result<()> {
        self.switch_to(self.first, function)
    }

    #[inline(always)]
    fn switch_to(&mut self, mut first: *mut Value, function: u32) -> Result<()> {
        let code = self.functions.get(function as usize).ok_or_else(no_such_function)?;
        let base = first.addr() - self.memory.registers.as_ptr().addr();
        let end = base + usize::from(code.registers) * size_of::<Value>();
        if end > self.memory.registers.len() * size_of::<Value>() {
            self.memory.grow_registers(end / size_of::<Value>())?;
            first = self.memory.registers.as_mut_ptr().wrapping_byte_add(base);
        }
        (self.first, self.pc) = (first, self.code.wrapping_add(code.code.start as usize));
        Ok(())
    }

    /// Returns to the caller. False if there is none.
    #[inline(always)]
    pub fn leave(&mut self, _: Leave) -> bool {
        self.memory.callers.pop().map(|caller| self.resume(caller)).is_some()
    }

    /// The place that a jump by `offset` would reach.
    #[inline(always)]
    pub fn checkpoint(&self, offset: Offset<i32>) -> Checkpoint {
        let frame = Frame { pc: self.pc.wrapping_offset(offset.0 as isize), ..self.frame() };
        Checkpoint { depth: self.memory.callers.len(), frame }
    }
}

#[cold]
pub(crate) fn no_such_function() -> xq4_xdm::Error {
    xq4_xdm::err!(XPTY0004, "the function item is not a function of its program, and cannot be called")
}

impl Memory {
    #[cold]
    fn grow_callers(&mut self) -> Result<()> {
        let (depth, limit) = (self.callers.len(), limits::current(|limits| limits.call_depth));
        if depth >= limit {
            bail!(XPDY0130, "more than {limit} calls are nested; is a recursion endless?");
        }
        self.callers.reserve_exact(depth.max(16).min(limit - depth));
        Ok(())
    }

    #[cold]
    fn grow_registers(&mut self, needed: usize) -> Result<()> {
        if needed > MAX_REGISTERS {
            bail!(XPDY0130, "the nested calls need more than {MAX_REGISTERS} registers; is a recursion endless?");
        }
        if needed > limits::LARGE {
            limits::check((needed.next_power_of_two() - self.registers.len()) * size_of::<Value>())?;
        }
        self.registers.resize(needed.next_power_of_two(), Value::Empty);
        Ok(())
    }
}
