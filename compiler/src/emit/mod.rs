//! From IR to bytecode.
//!
//! Registers are allocated as a stack. An expression is emitted in one of three ways: as a `value` in a register, as a
//! `branch` on its truth, or as a `stream` of items that are pushed into a consumer. The last is what fuses loops.

mod assembler;
mod branch;
mod calls;
mod liveness;
mod stream;
mod tables;
mod value;

use xq4_bytecode::{Instruction, Operand, Parts, Program, Reg, Span};
use xq4_xdm::{Result, Value, err};

use crate::ir::{Expr, Ir, Kinds, Op};
use crate::lower::Lowered;
use assembler::{Assembler, Label};
use stream::Consumer;
use tables::{Form, Pending, Tables};

pub fn emit<'a>(lowered: &Lowered<'a>, parts: Parts) -> Result<Program> {
    let mut tables = Tables::new(parts);
    tables.parts.globals.resize_with(lowered.globals.get() as usize, Default::default);
    tables.parts.main = lowered.main.map(|main| tables.function(main, Form::Stream));
    for &(index, initializer) in &lowered.exported_globals {
        tables.global(index, initializer);
    }
    for (index, export) in lowered.exports.iter().enumerate() {
        if let Some(closure) = export.body.get() {
            tables.parts.exports[index].function = tables.closure(closure, export.parameters);
        }
    }
    while let Some(function) = tables.pending.pop_front() {
        // Conditional jumps are short, unless the function turns out to be too long for that.
        if !Emitter::new(&mut tables, lowered.ir, function, false).finish()? {
            Emitter::new(&mut tables, lowered.ir, function, true).finish()?;
        }
    }
    if tables.is_overfull {
        return Err(err!(XPDY0130, "the query has more than 65,536 different types or node tests"));
    }
    Program::new(tables.parts)
}

struct Emitter<'a, 't> {
    tables: &'t mut Tables<'a>,
    ir: Ir<'a>,
    function: Pending<'a>,
    code: Assembler,
    /// Where a tail call of the function itself jumps to.
    entry: Label,
    /// The end of each open block, by the id of its label.
    blocks: Vec<(u32, Label)>,
    /// The first free register.
    top: usize,
    frame_size: usize,
}

impl<'a, 't> Emitter<'a, 't> {
    fn new(tables: &'t mut Tables<'a>, ir: Ir<'a>, function: Pending<'a>, has_long_jumps: bool) -> Self {
        let mut code = Assembler::new(has_long_jumps);
        let entry = code.label_here();
        Emitter { tables, ir, function, code, entry, blocks: Vec::new(), top: 0, frame_size: 1 }
    }

    /// Emits the function. False if a jump does not reach.
    fn finish(mut self) -> Result<bool> {
        let Pending { index, parameters, captures, body, form, .. } = self.function;
        for var in parameters.iter().chain(captures) {
            var.location.set(self.allocate(1).into());
        }
        match form {
            Form::Value => self.tail(body),
            Form::Lazy => {
                let result = self.allocate(1);
                self.lazily(body, result);
                self.push(Instruction::Return { value: result.into(), owned: 0 });
            }
            Form::Stream => {
                self.stream(body, Consumer::Emit { is_tail: true });
                let nothing = self.constant(&Value::Empty);
                self.push(Instruction::Return { value: nothing, owned: 0 });
            }
        }
        if self.frame_size > Reg::LIMIT {
            let mut error = err!(XPDY0130, "a function needs more than {} registers; split it", Reg::LIMIT);
            error.location =
                self.tables.parts.sources.get(body.span.source as usize).map(|source| source.locate(body.span));
            return Err(error);
        }
        let Some((mut code, spans)) = self.code.finish() else { return Ok(false) };
        liveness::mark_last_uses(&mut code, &self.tables.parts);
        // Numbers own nothing worth freeing, so a function of numbers returns without looking at its registers.
        let is_scalar = |ty: crate::ir::Type| ty.is_at_most_one() && ty.is(Kinds::NUMERIC | Kinds::BOOLEAN);
        let mut owns_values = !parameters.iter().chain(captures).all(|var| is_scalar(var.ty.get()));
        body.walk(&mut |node| owns_values |= !is_scalar(node.ty));
        for instruction in code.iter_mut().filter(|_| owns_values) {
            if let Instruction::Return { owned, .. } = instruction {
                *owned = self.frame_size as u16;
            }
        }
        let parts = &mut self.tables.parts;
        let (function, start) = (&mut parts.functions[index as usize], parts.code.len() as u32);
        (function.code, function.registers) = (start..start + code.len() as u32, self.frame_size as u16);
        parts.code.extend(code);
        parts.spans.extend(spans);
        Ok(true)
    }

    fn push(&mut self, instruction: Instruction) {
        self.code.push(instruction, self.ir.span);
    }

    /// Pushes an instruction whose offset is to reach `target`.
    fn push_jump(&mut self, instruction: Instruction, target: Label) {
        self.code.push_jump(instruction, target, self.ir.span);
    }

    fn jump(&mut self, target: Label) {
        self.push_jump(Instruction::Jump { offset: 0 }, target);
    }

    /// The first of `count` new registers.
    fn allocate(&mut self, count: usize) -> Reg {
        self.top += count;
        self.frame_size = self.frame_size.max(self.top);
        Reg((self.top - count) as u16)
    }

    /// Emits part of an expression: at its place in the source, and with registers that are free again afterwards.
    fn part<T>(&mut self, span: Span, emit: impl FnOnce(&mut Self) -> T) -> T {
        let (top, outer) = (self.top, self.ir);
        if span != Span::default() {
            self.ir = outer.at(span);
        }
        let result = xq4_xdm::deep(|| emit(self));
        (self.top, self.ir) = (top, outer);
        result
    }

    fn constant(&mut self, value: &Value) -> Operand {
        let constant = self.tables.constant(value);
        Operand::constant(constant).unwrap_or_else(|| {
            let to = self.allocate(1);
            self.push(Instruction::Load { to, constant });
            to.into()
        })
    }

    /// Where the value of an expression is, evaluating it into a new register if it is not anywhere yet.
    fn operand(&mut self, expr: Expr<'a>) -> Operand {
        self.existing(expr).unwrap_or_else(|| self.temporary(expr).into())
    }

    /// The same, but with a register that is free for it.
    fn operand_in(&mut self, expr: Expr<'a>, scratch: Reg) -> Operand {
        self.existing(expr).unwrap_or_else(|| {
            self.value(expr, scratch);
            scratch.into()
        })
    }

    fn temporary(&mut self, expr: Expr<'a>) -> Reg {
        let register = self.allocate(1);
        self.value(expr, register);
        register
    }

    fn existing(&mut self, expr: Expr<'a>) -> Option<Operand> {
        match expr.op {
            Op::Constant(value) => Some(self.constant(value)),
            Op::Var(var) => {
                if let Some(value) = var.location.get().register().filter(|_| var.is_lazy.get()) {
                    self.push(Instruction::Force { value });
                }
                Some(var.location.get())
            }
            Op::Once(slot) => {
                let (value, known) = (register_of(slot), self.code.label());
                self.push_jump(Instruction::BranchSet { value, offset: 0 }, known);
                // An error must leave the slot unset.
                self.part(expr.span, |emitter| {
                    let from = emitter.temporary(expr.args[0]);
                    emitter.push(Instruction::Move { to: value, from });
                });
                self.code.bind(known);
                Some(value.into())
            }
            _ => None,
        }
    }

    fn copy(&mut self, to: Reg, from: Operand) {
        if from != to.into() {
            self.push(Instruction::Copy { to, from });
        }
    }

    fn load(&mut self, to: Reg, value: impl Into<Value>) {
        let from = self.constant(&value.into());
        self.copy(to, from);
    }
}

/// The register of a variable that has one of its own.
fn register_of(var: crate::ir::Var) -> Reg {
    Reg(var.location.get().0)
}
