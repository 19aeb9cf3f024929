//! Emitting an expression's value into a register.

use xq4_bytecode::{EndCatch, Instruction as I, Offset, Operand, Operation, Reg};
use xq4_xdm::atomic::Arithmetic;
use xq4_xdm::types::Occurrence;

use super::stream::Consumer;
use super::{Emitter, register_of};
use xq4_ir::{Expr, Flags, Kinds, Op, Var};

impl<'a> Emitter<'a, '_> {
    /// Evaluates an expression into `to`. It may use `to` for other things on the way, so it must not read its old value.
    pub(super) fn value(&mut self, expr: Expr<'a>, to: Reg) {
        self.part(expr.span, |emitter| emitter.value_of_op(expr, to));
    }

    fn value_of_op(&mut self, expr: Expr<'a>, to: Reg) {
        if let Some(from) = self.existing(expr) {
            return self.copy(to, from);
        }
        match (expr.op, expr.args) {
            (Op::Sequence, parts) => self.sequence(parts, to),
            (Op::Let(var), &[value, body]) => {
                self.bind(var, value);
                self.value(body, to);
            }
            (Op::Slot(slot), &[body]) => {
                self.open_slot(slot);
                self.value(body, to);
            }
            (Op::Shortcut { .. }, _) => self.shortcut_value(expr, to),
            (Op::Memo { is_patient }, [value, inputs @ ..]) => self.memo(value, inputs, is_patient, to),
            (Op::If, _) => self.conditional(expr, |emitter, result| emitter.value(result, to)),
            (Op::Try(error), &[body, handler]) => {
                let (register, catch, end) = (self.allocate(1), self.code.label(), self.code.label());
                error.location.set(register.into());
                self.push_jump(I::Try { error: register, offset: Offset(0) }, catch);
                self.value(body, to);
                self.push(I::EndTry { end: EndCatch });
                self.jump(end);
                self.code.bind(catch);
                self.value(handler, to);
                self.code.bind(end);
            }
            (Op::And | Op::Or | Op::Not | Op::Truth | Op::InstanceOf(_) | Op::Exists, _) => {
                let end = self.code.label();
                self.load(to, false);
                self.branch(expr, false, end);
                self.load(to, true);
                self.code.bind(end);
            }
            (Op::Compare(test), &[a, b]) => {
                let (a, b) = (self.operand_in(a, to), self.operand(b));
                self.push(I::Compare { test, to, a, b });
            }
            (Op::Arithmetic(operator), &[a, _]) => {
                let a = self.operand_in(a, to);
                self.arithmetic(operator, expr, a, to);
            }
            (Op::Range, ends) => self.operate(&Operation::Range, 0, ends, to),
            (Op::Concat, parts) => {
                let base = self.consecutive(parts, to, |_| false);
                self.push(I::Concat { to, base, count: parts.len() as u16 });
            }
            (Op::Atomize, &[value]) => {
                let value = self.operand_in(value, to);
                self.push(I::Atomize { to, value });
            }
            (Op::Coerce(check), &[value]) => {
                self.value(value, to);
                let check = self.tables.check(check);
                self.push(I::Coerce { value: to, check });
            }
            (Op::Last | Op::Select, &[children, ref position @ ..]) if let Some(test) = children.child_test() => {
                let (origin, value, test) =
                    (self.operand(children.args[0]), self.allocate(1), self.tables.node_test(test));
                self.value(position.first().copied().unwrap_or(self.ir.nothing()), value);
                let is_last = position.is_empty();
                self.part(children.span, |emitter| emitter.push(I::SelectChild { is_last, value, origin, test }));
                self.copy(to, value.into());
            }
            (Op::Count | Op::Sum | Op::First | Op::Last, &[items]) => self.aggregate(expr.op, items, to),
            (Op::Select, &[items, position])
                if items.flags.has(Flags::ENDLESS) && position.ty.is_one(Kinds::INTEGER) =>
            {
                self.value(self.ir.with(position, |at| self.ir.node(Op::Slice, &[items, at, at])), to);
            }
            (Op::Select, &[sequence, predicate]) => {
                let (sequence, predicate) = (self.operand_in(sequence, to), self.operand(predicate));
                self.push(I::Select { to, sequence, predicate });
            }
            (Op::Lookup, &[container, key]) => {
                let (container, key) = (self.operand_in(container, to), self.operand(key));
                self.push(I::Lookup { to, container, key });
            }
            (Op::Step(..), _) if expr.ty.is_at_most_one() => self.aggregate(Op::First, expr, to),
            (Op::Operate(operation, context), arguments) => self.operate(operation, context, arguments, to),
            (Op::Global(..) | Op::Slice | Op::Native(..) | Op::HostCall, _) => {
                self.perhaps_lazy(expr, to);
                if expr.flags.has(Flags::ENDLESS) || matches!(expr.op, Op::Native(builtin, _) if builtin.is_lazy()) {
                    self.push(I::Force { value: to });
                }
            }
            (Op::Call(_) | Op::CallValue | Op::Closure(_), _) => self.call(expr, to),
            _ => {
                self.load(to, ());
                self.stream(expr, Consumer::Append(to));
            }
        }
    }

    fn sequence(&mut self, parts: &'a [Expr<'a>], to: Reg) {
        let statements = parts[..parts.len() - 1].iter().take_while(|part| part.ty.has_no_items()).count();
        let (statements, [first, rest @ ..]) = parts.split_at(statements) else { return };
        // A `Break` among these would leave `to` unwritten. That is harmless: an expression that can break is streamed.
        statements.iter().for_each(|statement| self.stream(statement, Consumer::Ignore));
        if let Some(var) =
            first.var().filter(|var| !first.ty.is_at_most_one() && rest.iter().any(|part| part.mentions(var)))
        {
            // In `($all, f($all))`, the call goes first. Then the append is the last use of `$all`, and can be in place.
            let value = self.temporary(self.ir.sequence(rest)).into();
            self.value(self.ir.var(var), to);
            return self.push(I::Append { is_last: false, to, value });
        }
        self.value(first, to);
        rest.iter().for_each(|part| self.stream(part, Consumer::Append(to)));
    }

    /// Gives a variable its value. Its register lasts as long as the current part.
    pub(super) fn bind(&mut self, var: Var<'a>, value: Expr<'a>) {
        let location = if var.is_lazy.get() {
            let register = self.allocate(1);
            self.lazily(value, register);
            if var.is_likely_short.get() {
                let site = self.tables.operation(&Operation::StoreIfShort, 1, 0);
                self.push(I::Operate { base: register, site });
            }
            register.into()
        } else if var.is_mutable || !value.is_trivial() && !matches!(value.op, Op::Once(_)) {
            self.temporary(value).into()
        } else {
            self.operand(value)
        };
        var.location.set(location);
    }

    pub(super) fn open_slot(&mut self, slot: Var<'a>) {
        let to = self.allocate(1);
        slot.location.set(to.into());
        self.push(I::Unset { to });
    }

    /// Evaluates an expression into a register whose old value it may read, as in `$i := $i + 1`.
    pub(super) fn overwrite(&mut self, expr: Expr<'a>, to: Reg) {
        self.part(expr.span, |emitter| match (expr.op, expr.args) {
            (Op::Arithmetic(operator), &[a, _]) => {
                let a = emitter.operand(a);
                emitter.arithmetic(operator, expr, a, to);
            }
            (Op::Let(var), &[value, body]) => {
                // A variable for the old value can share its register, which is written only once the new one is complete.
                let is_old_value = value.var().is_some_and(|old| old.location.get() == to.into() && !old.is_lazy.get());
                if is_old_value && !var.is_mutable && !var.is_lazy.get() {
                    var.location.set(to.into());
                } else {
                    emitter.bind(var, value);
                }
                emitter.overwrite(body, to);
            }
            _ => {
                let from = emitter.operand(expr);
                emitter.copy(to, from);
            }
        });
    }

    pub(super) fn assign(&mut self, var: Var<'a>, value: Expr<'a>) {
        self.overwrite(value, register_of(var));
    }

    fn arithmetic(&mut self, operator: Arithmetic, expr: Expr<'a>, a: Operand, to: Reg) {
        let addend = expr.args[1].constant().and_then(small_integer).and_then(|n| match operator {
            Arithmetic::Add => Some(n),
            Arithmetic::Subtract => n.checked_neg().filter(|&n| n != 0),
            _ => None,
        });
        if let (Some(a), Some(n), true) = (a.register(), addend, expr.ty.may_be(Kinds::INTEGER)) {
            return self.push(I::AddInteger { to, a, n });
        }
        let b = self.operand(expr.args[1]);
        let doubles = a.register().zip(b.register()).filter(|_| expr.ty.is(Kinds::DOUBLE));
        self.push(match (operator, doubles) {
            (Arithmetic::Add, Some((a, b))) => I::AddDouble { to, a, b },
            (Arithmetic::Subtract, Some((a, b))) => I::SubtractDouble { to, a, b },
            (Arithmetic::Multiply, Some((a, b))) => I::MultiplyDouble { to, a, b },
            (Arithmetic::Add, _) => I::Add { to, a, b },
            (Arithmetic::Subtract, _) => I::Subtract { to, a, b },
            (Arithmetic::Multiply, _) => I::Multiply { to, a, b },
            (Arithmetic::Divide, _) => I::Divide { to, a, b },
            (Arithmetic::IntegerDivide, _) => I::IntegerDivide { to, a, b },
            (Arithmetic::Modulo, _) => I::Modulo { to, a, b },
        });
    }

    /// `count`, `sum`, or the first or last item, inside the loop that gives the items.
    fn aggregate(&mut self, op: Op<'a>, items: Expr<'a>, to: Reg) {
        match (op, items.op) {
            (Op::Count | Op::First, Op::Step(axis, test)) => {
                let (origin, test) = (self.operand_in(items.args[0], to), self.tables.node_test(test));
                let instruction = match op {
                    Op::Count => I::CountNodes { axis, to, origin, test },
                    _ => I::FirstNode { axis, to, origin, test },
                };
                self.part(items.span, |emitter| emitter.push(instruction));
            }
            (Op::Count, _) if !self.is_streamed(items) => {
                let value = self.operand_in(items, to);
                self.push(I::Count { to, value });
            }
            (Op::First, Op::Var(var)) if var.is_lazy.get() => self.unless_lazy(
                var,
                |emitter, sequence| {
                    let predicate = emitter.constant(&1.into());
                    emitter.push(I::Select { to, sequence, predicate });
                },
                |emitter| emitter.aggregate_stream(op, items, to),
            ),
            (Op::First, _) if !self.is_streamed(items) => {
                self.value(self.ir.node(Op::Select, &[items, self.ir.constant(1)]), to)
            }
            _ => self.aggregate_stream(op, items, to),
        }
    }

    fn aggregate_stream(&mut self, op: Op<'a>, items: Expr<'a>, to: Reg) {
        let end = self.code.label();
        self.load(to, matches!(op, Op::Count).then_some(0));
        self.stream(
            items,
            match op {
                Op::Count => Consumer::Count(to),
                Op::Sum => Consumer::Sum(to),
                Op::First => Consumer::First(to, end),
                _ => Consumer::Last(to),
            },
        );
        if matches!(op, Op::Sum) && self.ir.atomized(items.ty).occurrence != Occurrence::ONE {
            self.push_jump(I::BranchEmpty { when: false, value: to.into(), offset: Offset(0) }, end);
            self.load(to, 0);
        }
        self.code.bind(end);
    }

    /// Emits two versions of a use of a variable that may be lazy: `stored` for the usual case, and `lazy` for the other.
    pub(super) fn unless_lazy(
        &mut self,
        var: Var<'a>,
        stored: impl FnOnce(&mut Self, Operand),
        lazy: impl FnOnce(&mut Self),
    ) {
        let (value, otherwise, end) = (var.location.get(), self.code.label(), self.code.label());
        self.push_jump(I::BranchLazy { value, offset: Offset(0) }, otherwise);
        stored(self, value);
        self.jump(end);
        self.code.bind(otherwise);
        lazy(self);
        self.code.bind(end);
    }

    fn memo(&mut self, value: Expr<'a>, inputs: &[Expr<'a>], is_patient: bool, to: Reg) {
        let (recall, end) =
            (self.tables.operation(&Operation::Recall { is_patient }, inputs.len(), 0), self.code.label());
        let base = self.consecutive(inputs, to, |_| true);
        self.push(I::Operate { base, site: recall });
        self.push_jump(I::BranchSet { value: base, offset: Offset(0) }, end);
        self.value(value, base);
        inputs.iter().zip(1..).for_each(|(input, index)| {
            self.allocate((base.index() + index + 1).saturating_sub(self.top));
            self.lazily(input, base.plus(index));
        });
        let site = self.tables.operation(&Operation::Remember(recall), 1 + inputs.len(), 0);
        self.push(I::Operate { base, site });
        self.code.bind(end);
        self.copy(to, base.into());
    }

    fn operate(&mut self, operation: &Operation, context: u32, arguments: &[Expr<'a>], to: Reg) {
        let (base, site) =
            (self.consecutive(arguments, to, |_| false), self.tables.operation(operation, arguments.len(), context));
        self.push(I::Operate { base, site });
        self.copy(to, base.into());
    }
}

pub(super) fn small_integer(value: &xq4_xdm::Value) -> Option<i16> {
    if let xq4_xdm::Value::Integer(n) = value { i16::try_from(*n).ok() } else { None }
}
