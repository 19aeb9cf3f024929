//! The context value, position and size, as variables.

use xq4_bytecode::Operation;
use xq4_xdm::atomic::Comparison;

use super::{GlobalVariable, Lowerer};
use xq4_ir::{Expr, Ir, Op, Type, Var};

#[derive(Clone, Copy)]
pub enum Focus<'a> {
    Absent,
    /// The initial context value.
    Global,
    /// A whole value, at position 1 of 1.
    Fixed(Var<'a>),
    Loop(Loop<'a>),
    /// The value, position and size that a function was looked up with. Position 0 is an absent focus.
    Captured([Var<'a>; 3]),
}

/// The context value that a run starts with.
#[derive(Clone, Copy)]
pub struct InitialFocus<'a> {
    pub value: GlobalVariable<'a>,
    /// Whether it has a value only if the host supplies one.
    pub may_be_absent: bool,
}

/// The focus on each item of a sequence.
#[derive(Clone, Copy)]
pub struct Loop<'a> {
    pub item: Var<'a>,
    pub position: Var<'a>,
    pub size: Var<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Value,
    Position,
    Size,
}

impl<'a> Loop<'a> {
    pub fn new(ir: Ir<'a>, items: Type<'a>) -> Self {
        Loop { item: ir.variable(items.item()), position: ir.variable(Type::INTEGER), size: ir.variable(Type::INTEGER) }
    }

    pub fn is_position_used(self) -> bool {
        self.position.uses.get() + self.size.uses.get() > 0
    }

    /// Builds `rest` from the source. If `last()` is used, the source is first stored and counted.
    pub fn sized(self, ir: Ir<'a>, source: Expr<'a>, rest: impl FnOnce(Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        if self.size.uses.get() == 0 {
            return rest(source);
        }
        ir.with(source, |source| ir.let_(self.size, ir.unary(Op::Count, source), rest(source)))
    }

    pub fn over(self, ir: Ir<'a>, source: Expr<'a>, body: Expr<'a>) -> Expr<'a> {
        self.sized(ir, source, |source| ir.for_(self.item, Some(self.position), source, body))
    }
}

impl<'a> Lowerer<'a> {
    pub fn focus(&self, ir: Ir<'a>, part: Part) -> Expr<'a> {
        let absent = || ir.raise("XPDY0002", "there is no context value here");
        match (self.scope.focus, self.initial_focus) {
            (Focus::Absent, _) | (Focus::Global, None) => absent(),
            (Focus::Global, Some(initial)) if part == Part::Value => initial.value.read(ir),
            // The position and size are 1, but the declared value is still evaluated, since its error is theirs too.
            (Focus::Global, Some(InitialFocus { may_be_absent: false, .. })) => {
                ir.if_(ir.unary(Op::Exists, self.focus(ir, Part::Value)), ir.constant(1), ir.constant(1))
            }
            (Focus::Global, _) => ir.if_(self.has_global_focus(ir), ir.constant(1), absent()),
            (Focus::Fixed(value), _) if part == Part::Value => ir.var(value),
            (Focus::Fixed(_), _) => ir.constant(1),
            (Focus::Loop(focus), _) => ir.var([focus.item, focus.position, focus.size][part as usize]),
            (Focus::Captured(parts), _) => {
                let is_absent = ir.compare(ir.var(parts[1]), Comparison::Equal, ir.constant(0));
                ir.if_(is_absent, absent(), ir.var(parts[part as usize]))
            }
        }
    }

    fn has_global_focus(&self, ir: Ir<'a>) -> Expr<'a> {
        match self.initial_focus {
            Some(InitialFocus { may_be_absent: true, .. }) => ir.operate(Operation::IsSupplied(0), &[]),
            context => ir.constant(context.is_some()),
        }
    }

    /// The value, position and size for a native function. An absent focus is not an error here, but position 0.
    pub fn focus_arguments(&self, ir: Ir<'a>) -> [Expr<'a>; 3] {
        match self.scope.focus {
            Focus::Absent => [ir.nothing(), ir.constant(0), ir.constant(0)],
            Focus::Global => {
                let one = || ir.if_(self.has_global_focus(ir), ir.constant(1), ir.constant(0));
                [ir.when(self.has_global_focus(ir), self.focus(ir, Part::Value)), one(), one()]
            }
            Focus::Captured(captured) => captured.map(|part| ir.var(part)),
            Focus::Fixed(_) | Focus::Loop(_) => {
                [Part::Value, Part::Position, Part::Size].map(|part| self.focus(ir, part))
            }
        }
    }
}
