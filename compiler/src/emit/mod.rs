//! From IR to bytecode.
//!
//! Registers are allocated like a stack: each expression frees those that it took when it ends. An expression is emitted
//! in one of three ways:
//! - as a `value`, which is left in a register;
//! - as a `branch`, which jumps on its truth;
//! - as a `stream`, which hands each item to a *consumer*, such as "count it" or "run this loop body". The consumer's
//!   code goes inside the loop that produces the items, so they are never stored.

mod assembler;
mod branch;
mod calls;
mod dispatch;
mod liveness;
mod shortcut;
mod stream;
mod tables;
mod value;

use xq4_bytecode::{Instruction, Leave, Offset, Operand, Parts, Program, Reg, Span};
use xq4_xdm::{Result, Value, err};

use assembler::{Assembler, Label};
use stream::Consumer;
use tables::{Form, Pending, Tables};
use xq4_ir::Plan;
use xq4_ir::{Expr, Ir, Kinds, Op};

pub fn emit<'a>(plan: &Plan<'a>, parts: Parts) -> Result<Program> {
    let mut tables = Tables::new(parts);
    tables.parts.globals.resize_with(plan.globals.get() as usize, Default::default);
    tables.parts.main = plan.main.map(|main| tables.function(main, Form::Stream));
    for &(index, initializer) in &plan.exported_globals {
        tables.global(index, initializer);
    }
    for (index, export) in plan.exports.iter().enumerate() {
        if let Some(closure) = export.body.get() {
            tables.parts.exports[index].function = tables.closure(closure, export.parameters);
        }
    }
    while let Some(function) = tables.pending.pop_front() {
        // Most branches have 16-bit offsets. If one does not reach, the function is emitted again with longer jumps.
        if !Emitter::new(&mut tables, plan.ir, function, false).finish()? {
            Emitter::new(&mut tables, plan.ir, function, true).finish()?;
        }
    }
    tables.parts.inlined_calls = plan.ir.arena.inlined_calls.take();
    tables.parts.may_meet_typed_nodes = plan.ir.arena.may_meet_typed_nodes;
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
    /// How many enclosing consumers are being emitted twice. Each one doubles the code inside it.
    duplicated: u32,
}

impl<'a, 't> Emitter<'a, 't> {
    fn new(tables: &'t mut Tables<'a>, ir: Ir<'a>, function: Pending<'a>, has_long_jumps: bool) -> Self {
        let mut code = Assembler::new(has_long_jumps);
        let entry = code.label_here();
        Emitter { tables, ir, function, code, entry, blocks: Vec::new(), top: 0, frame_size: 1, duplicated: 0 }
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
                self.push(Instruction::Return { value: result.into(), owned: 0, leave: Leave });
            }
            Form::Stream => {
                self.stream(body, Consumer::Emit { is_tail: true });
                let nothing = self.constant(&Value::Empty);
                self.push(Instruction::Return { value: nothing, owned: 0, leave: Leave });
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
        // A return drops the values in the frame. If they are all numbers and booleans, it can skip that.
        let is_scalar = |ty: xq4_ir::Type| ty.is_at_most_one() && ty.is(Kinds::NUMERIC | Kinds::BOOLEAN);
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
        self.push_jump(Instruction::Jump { offset: Offset(0) }, target);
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

    /// The register or constant that holds an expression's value. If none does yet, it is evaluated into a new register.
    fn operand(&mut self, expr: Expr<'a>) -> Operand {
        self.existing(expr).unwrap_or_else(|| self.temporary(expr).into())
    }

    /// Like [`Emitter::operand`], but it uses `scratch` instead of a new register.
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

    /// The operand of a constant, a variable or a cached expression, none of which needs a register of its own.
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
                self.push_jump(Instruction::BranchSet { value, offset: Offset(0) }, known);
                // The value is built in another register, so that an error on the way leaves the slot unset.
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
fn register_of(var: xq4_ir::Var) -> Reg {
    Reg(var.location.get().0)
}
