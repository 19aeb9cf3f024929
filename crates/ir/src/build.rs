//! Shorthands for making nodes.

use std::sync::Arc;

use xq4_bytecode::{Check, FunctionHeader, Operation, Test};
use xq4_xdm::atomic::{Arithmetic, Comparison};
use xq4_xdm::types::{ItemType, Occurrence, SequenceType};
use xq4_xdm::{AtomicType, Value, deep};

use crate::{Expr, Exprs, Ir, Kinds, Lambda, Op, Type, Var};

impl<'a> Ir<'a> {
    pub fn constant(self, value: impl Into<Value>) -> Expr<'a> {
        let value = match value.into() {
            Value::Empty => const { &Value::Empty },
            Value::Boolean(true) => const { &Value::TRUE },
            Value::Boolean(false) => const { &Value::FALSE },
            value => self.keep(value),
        };
        self.node(Op::Constant(value), &[])
    }

    pub fn nothing(self) -> Expr<'a> {
        self.constant(())
    }

    pub fn variable(self, ty: Type<'a>) -> Var<'a> {
        self.new_variable(ty, false)
    }

    pub fn mutable(self, ty: Type<'a>) -> Var<'a> {
        self.new_variable(ty, true)
    }

    /// A variable to bind `value` to.
    pub fn variable_for(self, value: Expr<'a>) -> Var<'a> {
        let var = self.variable(value.ty);
        var.order.set(value.order.unanchored());
        var
    }

    pub fn var(self, var: Var<'a>) -> Expr<'a> {
        self.node(Op::Var(var), &[])
    }

    pub fn let_(self, var: Var<'a>, value: Expr<'a>, body: Expr<'a>) -> Expr<'a> {
        self.node(Op::Let(var), &[value, body])
    }

    /// Evaluates `value` once, for a body that may use it many times.
    pub fn with(self, value: Expr<'a>, body: impl FnOnce(Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        if value.is_trivial() {
            return body(value);
        }
        let var = self.variable_for(value);
        self.let_(var, value, body(self.var(var)))
    }

    /// Binds each variable around `body`, the first outermost.
    pub fn let_all(self, bindings: impl DoubleEndedIterator<Item = (Var<'a>, Expr<'a>)>, body: Expr<'a>) -> Expr<'a> {
        bindings.rfold(body, |body, (var, value)| self.let_(var, value, body))
    }

    /// A loop, without its position if nothing uses that.
    pub fn for_(self, item: Var<'a>, position: Option<Var<'a>>, source: Expr<'a>, body: Expr<'a>) -> Expr<'a> {
        self.node(Op::For { item, position: position.filter(|position| body.mentions(position)) }, &[source, body])
    }

    /// A loop whose body is made from the item and its position.
    pub fn each(self, source: Expr<'a>, body: impl FnOnce(Expr<'a>, Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        let (item, position) = (self.variable(source.ty.item()), self.variable(Type::INTEGER));
        self.for_(item, Some(position), source, body(self.var(item), self.var(position)))
    }

    /// A loop whose body is made from the item alone.
    pub fn map(self, source: Expr<'a>, body: impl FnOnce(Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        let item = self.variable(source.ty.item());
        self.for_(item, None, source, body(self.var(item)))
    }

    pub fn if_(self, condition: Expr<'a>, then: Expr<'a>, otherwise: Expr<'a>) -> Expr<'a> {
        self.node(Op::If, &[condition, then, otherwise])
    }

    pub fn when(self, condition: Expr<'a>, then: Expr<'a>) -> Expr<'a> {
        self.if_(condition, then, self.nothing())
    }

    /// A block. `body` is given the `Break` that ends it early.
    pub fn block(self, body: impl FnOnce(Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        let label = self.mutable(Type::EMPTY);
        self.node(Op::Block(label), &[body(self.node(Op::Break(label), &[]))])
    }

    pub fn assign(self, var: Var<'a>, value: Expr<'a>) -> Expr<'a> {
        self.node(Op::Assign(var), &[value])
    }

    pub fn increment(self, counter: Var<'a>) -> Expr<'a> {
        self.assign(counter, self.add(self.var(counter), 1))
    }

    /// The parts one after another. Nested sequences are flattened, and if all the parts are constants they become one.
    pub fn sequence(self, parts: &[Expr<'a>]) -> Expr<'a> {
        let flat = parts.iter().flat_map(|part| match part.op {
            Op::Sequence if part.args.len() <= 64 => part.args,
            _ => std::slice::from_ref(part),
        });
        let parts: Exprs = flat.copied().filter(|part| !part.is_nothing()).collect();
        // Long constants are not merged: `let $b := ($a, $a), $c := ($b, $b) …` would double at each step.
        let is_short = |part: &Expr| part.constant().is_some_and(|value| value.len() <= 1024);
        match parts[..] {
            [only] => only,
            _ if parts.iter().all(is_short) => {
                self.constant(parts.iter().filter_map(|part| part.constant()).flatten().collect::<Value>())
            }
            _ => self.node(Op::Sequence, &parts),
        }
    }

    pub fn unary(self, op: Op<'a>, operand: Expr<'a>) -> Expr<'a> {
        self.node(op, &[operand])
    }

    pub fn truth(self, value: Expr<'a>) -> Expr<'a> {
        if value.ty.is_one(Kinds::BOOLEAN) { value } else { self.unary(Op::Truth, value) }
    }

    pub fn atomize(self, value: Expr<'a>) -> Expr<'a> {
        if self.is_atomized(value) { value } else { self.unary(Op::Atomize, value) }
    }

    /// Whether its items are sure to be atomic, with no labels from a schema.
    pub fn is_atomized(self, value: Expr<'a>) -> bool {
        let is_computed = || match value.op {
            Op::Constant(_) | Op::Atomize | Op::Arithmetic(_) | Op::Concat | Op::Range | Op::Count | Op::Compare(_) => {
                true
            }
            Op::Native(builtin, _) => value.ty.is_at_most_one() && !builtin.result.may_be(Kinds::OTHER_ATOMIC),
            _ => false,
        };
        value.ty.is(Kinds::ATOMIC) && (!self.arena.may_meet_typed_nodes || is_computed())
    }

    pub fn add(self, number: Expr<'a>, more: i64) -> Expr<'a> {
        self.node(Op::Arithmetic(Arithmetic::Add), &[number, self.constant(more)])
    }

    /// A value comparison under the codepoint collation.
    pub fn compare(self, a: Expr<'a>, comparison: Comparison, b: Expr<'a>) -> Expr<'a> {
        self.node(Op::Compare(Test::new(comparison, false)), &[a, b])
    }

    pub fn instance_of(self, value: Expr<'a>, ty: &'a SequenceType) -> Expr<'a> {
        self.unary(Op::InstanceOf(ty), value)
    }

    pub fn concat(self, parts: &[Expr<'a>]) -> Expr<'a> {
        const WIDEST: usize = 64;
        match parts {
            [] => self.constant(""),
            [only] if only.constant().is_some() && only.ty.is_one(Kinds::STRING) => only,
            _ if parts.len() <= WIDEST => self.node(Op::Concat, parts),
            _ => self.concat(&parts.chunks(WIDEST).map(|chunk| self.concat(chunk)).collect::<Exprs>()),
        }
    }

    /// An operation that does not depend on the static context.
    pub fn operate(self, operation: Operation, args: &[Expr<'a>]) -> Expr<'a> {
        debug_assert!(!operation.needs_static_context(), "{operation:?} needs the context of its module");
        self.node(Op::Operate(self.keep(operation), 0), args)
    }

    pub fn raise(self, code: &'static str, message: &str) -> Expr<'a> {
        self.operate(Operation::Raise(code, message.into()), &[])
    }

    pub fn closure(self, header: &'a Arc<FunctionHeader>, parameters: &[Var<'a>], body: Expr<'a>) -> Expr<'a> {
        self.unary(Op::Closure(self.alloc(Lambda { parameters: self.slice(parameters), header })), body)
    }

    pub fn call_value(self, function: Expr<'a>, arguments: &[Expr<'a>]) -> Expr<'a> {
        self.node(Op::CallValue, &std::iter::once(function).chain(arguments.iter().copied()).collect::<Exprs>())
    }

    /// Coerces a value to a type, unless its static type shows that there is no need. `role` names it in an error.
    pub fn coerce(self, value: Expr<'a>, ty: &SequenceType, role: impl FnOnce() -> String) -> Expr<'a> {
        if value.ty.satisfies(ty) {
            return value;
        }
        self.check(value, self.keep(Check::new(ty, role())))
    }

    /// Applies a check to each branch of a conditional and to each turn of a loop, rather than to the whole result. A
    /// tail call whose type passes then stays a tail call, and a loop's items need not be stored in order to be checked.
    pub fn check(self, value: Expr<'a>, check: &'a Check) -> Expr<'a> {
        let (inside, ir) = (|part: Expr<'a>| deep(|| self.check(part, check)), self.at(value.span));
        let is_itemwise = check.ty.occurrence == Occurrence::ANY;
        match (value.op, value.args) {
            _ if value.ty.satisfies(&check.ty) => value,
            (Op::Constant(constant), _) if check.ty.accepts_unchanged(constant) => value,
            (Op::If, &[condition, then, otherwise]) => ir.if_(condition, inside(then), inside(otherwise)),
            (Op::Let(var), &[bound, body]) => ir.let_(var, bound, inside(body)),
            (Op::For { .. }, &[source, body]) if is_itemwise => ir.node(value.op, &[source, inside(body)]),
            (Op::Sequence, parts) if is_itemwise => ir.sequence(&parts.iter().copied().map(inside).collect::<Exprs>()),
            _ if is_itemwise
                && check.ty.item == ItemType::Atomic(AtomicType::AnyAtomic)
                && !self.arena.may_meet_typed_nodes =>
            {
                ir.atomize(value)
            }
            _ => ir.unary(Op::Coerce(check), value),
        }
    }
}
