//! Emitting calls, closures, tail calls and generators.

use xq4_bytecode::{Instruction as I, Leave, Offset, Operation, Reg};
use xq4_xdm::atomic::{Arithmetic, Comparison};

use super::assembler::Label;
use super::tables::Form;
use super::{Emitter, register_of};
use xq4_ir::{Expr, Flags, Function, LONGEST_EAGER_RANGE, Op, Var, testable_sources};

impl<'a> Emitter<'a, '_> {
    /// Evaluates arguments into consecutive registers above all that are in use, and gives the first. That is `to` if
    /// `to` is the highest in use, which saves a copy of the result.
    ///
    /// Plain variables are loaded last. In `map:put($m, $k, $m($k) + 1)`, loading `$m` is then its last use, so the map
    /// is moved and can be changed in place.
    pub(super) fn consecutive(&mut self, arguments: &[Expr<'a>], to: Reg, is_lazy: impl Fn(usize) -> bool) -> Reg {
        let base = if to.index() + 1 == self.top { to } else { self.allocate(1) };
        for are_variables in [false, true] {
            for (index, &argument) in arguments.iter().enumerate().filter(|(_, arg)| is_variable(arg) == are_variables)
            {
                self.allocate((base.index() + index + 1).saturating_sub(self.top));
                match is_lazy(index) {
                    true => self.lazily(argument, base.plus(index)),
                    false => self.value(argument, base.plus(index)),
                }
            }
        }
        base
    }

    fn arguments(&mut self, function: &'a Function<'a>, arguments: &[Expr<'a>], to: Reg) -> Reg {
        self.consecutive(arguments, to, |index| function.parameters[index].is_lazy.get())
    }

    /// Copies the free variables of an expression into consecutive registers.
    fn capture(&mut self, expr: Expr<'a>, to: Reg) -> (Reg, &'a [Var<'a>]) {
        let captures = expr.free.unwrap_or_else(|| {
            let (mut seen, mut free) = (foldhash::HashSet::default(), Vec::new());
            expr.walk(&mut |node| {
                seen.extend(node.op.binds().iter().map(|var| var.id));
                free.extend(node.op.uses().filter(|var| seen.insert(var.id)));
            });
            self.ir.slice(&free)
        });
        let base = self.consecutive(&[], to, |_| false);
        self.allocate(captures.len().saturating_sub(1));
        captures.iter().enumerate().for_each(|(index, var)| self.copy(base.plus(index), var.location.get()));
        (base, captures)
    }

    pub(super) fn call(&mut self, expr: Expr<'a>, to: Reg) {
        let base = match expr.op {
            Op::Call(function) => {
                let (base, function) =
                    (self.arguments(function, expr.args, to), self.tables.function(function, Form::Value));
                self.push(I::Call { base, function });
                base
            }
            Op::Closure(_) => {
                let (base, captures) = self.capture(expr, to);
                let function = self.tables.closure(expr, captures);
                self.push(I::Closure { base, function });
                base
            }
            _ => self.call_value(expr, to, false),
        };
        self.copy(to, base.into());
    }

    fn call_value(&mut self, call: Expr<'a>, to: Reg, is_tail: bool) -> Reg {
        let (function, count) = (self.operand(call.args[0]), call.args.len() as u16 - 1);
        let base = self.consecutive(&call.args[1..], to, |_| false);
        self.push(if is_tail {
            I::TailCallValue { base, count, function }
        } else {
            I::CallValue { base, count, function }
        });
        base
    }

    pub(super) fn call_as_stream(&mut self, function: &'a Function<'a>, arguments: &[Expr<'a>]) {
        let base = self.allocate(1);
        self.arguments(function, arguments, base);
        let function = self.tables.function(function, Form::Stream);
        self.push(I::Call { base, function });
    }

    /// Returns the value of an expression.
    pub(super) fn tail(&mut self, expr: Expr<'a>) {
        self.part(expr.span, |emitter| match (expr.op, expr.args) {
            (Op::If, &[condition, then, otherwise]) => {
                let other = emitter.code.label();
                emitter.branch(condition, false, other);
                emitter.tail(then);
                emitter.code.bind(other);
                emitter.tail(otherwise);
            }
            (Op::Let(var), &[value, body]) => {
                emitter.bind(var, value);
                emitter.tail(body);
            }
            (Op::Call(function), arguments) => emitter.tail_call(function, arguments, Form::Value),
            (Op::CallValue, _) => {
                let scratch = emitter.allocate(1);
                let value = emitter.call_value(expr, scratch, true).into();
                emitter.push(I::Return { value, owned: 0, leave: Leave });
            }
            _ => {
                let value = emitter.operand(expr);
                emitter.push(I::Return { value, owned: 0, leave: Leave });
            }
        });
    }

    /// A tail call of the function itself becomes assignments to its parameters and a jump to its start.
    pub(super) fn tail_call(&mut self, callee: &'a Function<'a>, arguments: &'a [Expr<'a>], form: Form) {
        let function = self.tables.function(callee, form);
        if function != self.function.index {
            // A function that only hands its own parameters on, as a mode does, has them in place already.
            let is_in_place = |(index, argument): (usize, &Expr)| {
                argument.var().is_some_and(|var| var.location.get() == Reg(index as u16).into() && !var.is_lazy.get())
            };
            if arguments.len() == self.function.parameters.len() && arguments.iter().enumerate().all(is_in_place) {
                return self.push(I::TailCall { base: Reg(0), function, leave: Leave });
            }
            let base = self.allocate(1);
            self.arguments(callee, arguments, base);
            return self.push(I::TailCall { base, function, leave: Leave });
        }
        let changed = |&(parameter, argument): &(&Var<'a>, &Expr<'a>)| argument.var() != Some(parameter);
        let mut changes: Vec<_> = callee.parameters.iter().zip(arguments).filter(changed).collect();
        let mut waiting = Vec::new();
        changes.sort_by_key(|(_, argument)| argument.var().is_some());
        for (index, &(parameter, argument)) in changes.iter().enumerate() {
            // If a later argument reads this parameter, perhaps under another name, the new value must wait.
            let reads_it = |var: &Var| var.location.get() == parameter.location.get();
            let is_read_later =
                changes[index + 1..].iter().any(|(_, later)| later.free.is_none_or(|free| free.iter().any(reads_it)));
            if is_read_later || parameter.is_lazy.get() {
                let from = self.allocate(1);
                self.consecutive(&[argument], from, |_| parameter.is_lazy.get());
                waiting.push(I::Move { to: register_of(parameter), from });
            } else {
                self.assign(parameter, argument);
            }
        }
        waiting.into_iter().for_each(|instruction| self.push(instruction));
        self.push_jump(I::Repeat { offset: Offset(0) }, self.entry);
    }

    /// Evaluates a global, a native or host call, or a slice. The result is not forced, and may be a lazy sequence.
    pub(super) fn perhaps_lazy(&mut self, expr: Expr<'a>, to: Reg) {
        match expr.op {
            Op::HostCall => return self.value(expr.args[0], to),
            Op::Global(global, initializer) => {
                self.tables.global(global, initializer);
                return self.push(I::Global { to, global });
            }
            _ => {}
        }
        let base = self.consecutive(expr.args, to, |index| index == 0 && matches!(expr.op, Op::Slice));
        let instruction = match expr.op {
            Op::Native(builtin, context) => {
                I::CallNative { base, site: self.tables.native(builtin, expr.args.len(), context) }
            }
            _ => I::Operate { base, site: self.tables.operation(&Operation::Slice, expr.args.len(), 0) },
        };
        self.push(instruction);
        self.copy(to, base.into());
    }

    /// Evaluates an expression for a reader that can take a lazy sequence. It is stored if it is sure to be short.
    pub(super) fn lazily(&mut self, expr: Expr<'a>, to: Reg) {
        let can_suspend = expr.free.is_none_or(|free| free.iter().all(|var| !var.is_mutable));
        self.part(expr.span, |emitter| match expr.op {
            _ if !expr.flags.has(Flags::ENDLESS) => emitter.value(expr, to),
            Op::Var(var) => emitter.copy(to, var.location.get()),
            Op::Global(..) | Op::Native(..) | Op::Slice | Op::HostCall => emitter.perhaps_lazy(expr, to),
            Op::Call(function) => {
                let (base, function) =
                    (emitter.arguments(function, expr.args, to), emitter.tables.function(function, Form::Stream));
                emitter.push(I::Generate { base, function });
                emitter.copy(to, base.into());
            }
            Op::Range => emitter.value(expr, to),
            _ if !can_suspend => emitter.value(expr, to),
            _ => {
                let (lazy, end) = (emitter.code.label(), emitter.code.label());
                if let Some(sources) = testable_sources(expr) {
                    sources.into_iter().for_each(|source| emitter.branch_if_long(source, lazy));
                    emitter.value(expr, to);
                    emitter.jump(end);
                }
                emitter.code.bind(lazy);
                emitter.generate(expr, to);
                emitter.code.bind(end);
            }
        });
    }

    /// Makes a lazy sequence of an expression, which becomes a function of its own.
    pub(super) fn generate(&mut self, expr: Expr<'a>, to: Reg) {
        let (base, captures) = self.capture(expr, to);
        let function = self.tables.generator(expr, captures);
        self.push(I::Generate { base, function });
        self.copy(to, base.into());
    }

    /// Jumps if one of the [`testable_sources`] of an expression is lazy, or is a long range.
    fn branch_if_long(&mut self, source: Expr<'a>, target: Label) {
        if let Some(var) = source.var() {
            return self.push_jump(I::BranchLazy { value: var.location.get(), offset: Offset(0) }, target);
        }
        let length = self.ir.node(Op::Arithmetic(Arithmetic::Subtract), &[source.args[1], source.args[0]]);
        self.branch(
            self.ir.compare(length, Comparison::GreaterOrEqual, self.ir.constant(LONGEST_EAGER_RANGE)),
            true,
            target,
        );
    }
}

fn is_variable(argument: Expr) -> bool {
    matches!((argument.op, argument.args), (Op::Var(_), _) | (Op::Coerce(_), [xq4_ir::Node { op: Op::Var(_), .. }]))
}
