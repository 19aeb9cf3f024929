//! Emitting an expression as a stream: the consumer's code goes inside the producer's loop.

use xq4_bytecode::{Instruction as I, NodeTest, Offset, Operand, Operation, Reg, Skip, Test};
use xq4_xdm::types::Occurrence;

use super::assembler::Label;
use super::dispatch::Dispatch;
use super::tables::Form;
use super::{Emitter, register_of};
use xq4_ir::{Expr, Flags, Kinds, Op, Type, Var};

/// What is done with the items of a stream.
#[derive(Clone, Copy)]
pub(super) enum Consumer<'a, 'c> {
    /// They are added to the sequence in the register.
    Append(Reg),
    /// They go to the current sink. `is_tail` says that the function then ends, so that a call can replace its frame.
    Emit {
        is_tail: bool,
    },
    Count(Reg),
    Sum(Reg),
    /// Jumps at the first item.
    Exists(Label),
    /// Stores the first item and jumps.
    First(Reg, Label),
    Last(Reg),
    Each(&'c Each<'a, 'c>),
    /// The expression is evaluated only for its effects and its errors.
    Ignore,
}

/// The body of a loop, and the consumer of the body's own items. Emitting it for each of several producers would
/// multiply the code with every level of nesting, so such producers are stored or run as a generator instead.
pub(super) struct Each<'a, 'c> {
    item: Var<'a>,
    position: Option<Reg>,
    body: Expr<'a>,
    then: Consumer<'a, 'c>,
}

impl Consumer<'_, '_> {
    fn not_tail(self) -> Self {
        if let Consumer::Emit { .. } = self { Consumer::Emit { is_tail: false } } else { self }
    }

    /// Whether it keeps all the items, so that nothing is gained by making them lazily.
    fn stores(self) -> bool {
        matches!(self, Consumer::Append(_) | Consumer::Ignore)
    }

    /// Whether it matters that a producer with these flags runs to its end before the consumer starts: because the
    /// consumer may stop it early, or because each can notice what the other does.
    fn may_disturb(self, producer: Flags) -> bool {
        match self {
            Consumer::Exists(_) | Consumer::First(..) => producer.has(Flags::EFFECTS),
            Consumer::Each(each) => {
                each.body.flags.conflicts_with(producer)
                    || producer.has(Flags::EFFECTS) && has_open_break(each.body)
                    || each.then.may_disturb(producer)
            }
            _ => false,
        }
    }

    /// How many nodes the loop bodies in it have.
    pub fn size(self) -> u32 {
        if let Consumer::Each(each) = self { each.body.size.saturating_add(each.then.size()) } else { 0 }
    }
}

impl<'a> Emitter<'a, '_> {
    /// Whether streaming the expression avoids storing it.
    pub(super) fn is_streamed(&self, expr: Expr<'a>) -> bool {
        match expr.op {
            Op::For { .. }
            | Op::Step(..)
            | Op::Rows { .. }
            | Op::Block(_)
            | Op::Sequence
            | Op::If
            | Op::Let(_)
            | Op::Shortcut { .. }
            | Op::Slot(_) => true,
            Op::Range => false,
            Op::Slice => self.is_streamed(expr.args[0]) && expr.flags.has(Flags::ENDLESS),
            _ => expr.flags.has(Flags::ENDLESS),
        }
    }

    pub(super) fn stream(&mut self, expr: Expr<'a>, consumer: Consumer<'a, '_>) {
        self.part(expr.span, |emitter| emitter.stream_op(expr, consumer));
    }

    fn stream_op(&mut self, expr: Expr<'a>, consumer: Consumer<'a, '_>) {
        let consumer = if expr.ty.has_no_items() && !matches!(consumer, Consumer::Emit { .. }) {
            Consumer::Ignore
        } else {
            consumer
        };
        let (is_each, is_endless) = (matches!(consumer, Consumer::Each(_)), expr.flags.has(Flags::ENDLESS));
        // A loop body cannot go after each of several producers.
        let is_forked = |parts: &[Expr]| is_each && parts.iter().filter(|part| !part.ty.has_no_items()).count() > 1;
        // A producer's side effects all happen, and before those of its consumer. If it may be endless, they cannot.
        let is_kept_whole = expr.flags.has(Flags::OUTSIDE) && !is_endless && consumer.may_disturb(expr.flags);
        match (expr.op, expr.args) {
            _ if expr.is_nothing() => {}
            _ if is_kept_whole && !has_open_break(expr) => self.stream_value(expr, consumer),
            (Op::Sequence, [init @ .., last]) if !is_forked(expr.args) => {
                init.iter().for_each(|part| self.stream(part, consumer.not_tail()));
                self.stream(last, consumer);
            }
            (Op::If, &[condition, then, otherwise]) if otherwise.is_nothing() || then.is_nothing() => {
                let end = self.code.label();
                self.branch(condition, then.is_nothing(), end);
                self.stream(if then.is_nothing() { otherwise } else { then }, consumer);
                self.code.bind(end);
            }
            (Op::If, [_, results @ ..]) if !is_forked(results) => {
                self.conditional(expr, |emitter, result| emitter.stream(result, consumer))
            }
            (Op::Let(_), _) if !is_each && let Some(dispatch) = Dispatch::of(expr) => {
                self.dispatch(dispatch, |emitter, result| emitter.stream(result, consumer))
            }
            (Op::Let(var), &[value, body]) => {
                self.bind(var, value);
                self.stream(body, consumer);
            }
            (Op::Shortcut { .. }, _) => self.stream_shortcut(expr, consumer),
            (Op::Slot(slot), &[body]) => {
                self.open_slot(slot);
                self.stream(body, consumer);
            }
            (Op::For { .. }, &[source, body])
                if let (Consumer::Append(to), Some((test, bound))) = (consumer, comparing_filter(expr)) =>
            {
                let (base, site) = (self.allocate(2), self.tables.operation(&Operation::Filter(test), 2, 0));
                self.lazily(source, base);
                self.value(bound, base.plus(1));
                self.part(body.args[0].span, |emitter| emitter.push(I::Operate { base, site }));
                self.push(I::Append { is_last: false, to, value: base.into() });
            }
            (Op::For { item, position }, &[source, body]) => {
                let position = position.map(|position| {
                    position.location.set(self.temporary(self.ir.constant(0)).into());
                    register_of(position)
                });
                self.stream(source, Consumer::Each(&Each { item, position, body, then: consumer.not_tail() }));
            }
            (Op::Block(label), &[body]) => {
                let end = self.code.label();
                self.blocks.push((label.id, end));
                self.stream(body, consumer);
                self.blocks.pop();
                self.code.bind(end);
            }
            (Op::Break(label), _) => {
                if let Some(&(_, end)) = self.blocks.iter().rfind(|(id, _)| *id == label.id) {
                    self.jump(end);
                }
            }
            (Op::Assign(var), &[value]) => self.assign(var, value),
            (Op::Row(table), cells) => {
                let base = self.allocate(1);
                self.consecutive(cells, base, |_| false);
                self.push(I::AddRow { table: register_of(table), base, count: cells.len() as u16 });
            }
            (Op::Rows { table, cells }, &[body]) => self.rows(table, cells, body, consumer),
            (Op::Range, &[first, last]) if is_each => {
                let (first, last, state) = (self.operand(first), self.operand(last), self.allocate(3));
                self.repeat(
                    I::StartRange { state, first, last, skip: Skip },
                    I::NextInteger { state, offset: Offset(0) },
                    state,
                    consumer,
                );
            }
            (Op::Operate(Operation::Members, _), &[containers]) if is_each => self.members(expr, containers, consumer),
            (Op::Step(..), _) if matches!(consumer, Consumer::Count(_)) => self.stream_count(expr, consumer),
            (Op::Step(axis, test), &[origin])
                if let (Consumer::Append(to), false) = (consumer, expr.ty.is_at_most_one()) =>
            {
                let (origin, test) = (self.operand(origin), self.tables.node_test(test));
                self.push(I::AppendNodes { axis, to, origin, test });
            }
            (Op::Step(axis, test), &[origin]) if !expr.ty.is_at_most_one() => {
                let is_path = matches!(test, NodeTest::Path(_));
                let (origin, state, test) = (self.operand(origin), self.allocate(3), self.tables.node_test(test));
                let start = match is_path {
                    true => I::StartPath { axis, state, origin, test, skip: Skip },
                    false => I::StartAxis { axis, state, origin, test, skip: Skip },
                };
                self.repeat(start, I::NextNode { state, offset: Offset(0) }, state, consumer);
            }
            (Op::Atomize | Op::Coerce(_), &[items])
                if is_endless && !consumer.stores() && !matches!(items.op, Op::Range) =>
            {
                self.stream(self.ir.map(items, |item| self.ir.unary(expr.op, item)), consumer);
            }
            (Op::Call(function), _) if self.is_called_as_stream(expr, consumer) => match consumer {
                Consumer::Append(items) => self.collect(items, |emitter| emitter.call_as_stream(function, expr.args)),
                Consumer::Emit { is_tail: true } if self.function.form == Form::Stream => {
                    self.tail_call(function, expr.args, Form::Stream)
                }
                _ => self.call_as_stream(function, expr.args),
            },
            (Op::Element(_) | Op::Document(_) | Op::Attribute | Op::Text { .. } | Op::Copy, _) => {
                self.construct(expr, consumer)
            }
            _ if is_endless && !consumer.stores() && !matches!(expr.op, Op::Range) => {
                let state = self.allocate(3);
                self.lazily(expr, state.plus(2));
                self.loop_over_source(state, consumer);
            }
            _ => self.stream_value(expr, consumer),
        }
    }

    /// Whether to call the form of a function that emits its result. Its elements then go straight into the caller's
    /// tree, and a recursion does not copy its sequences at each level.
    fn is_called_as_stream(&self, call: Expr<'a>, consumer: Consumer) -> bool {
        let Op::Call(function) = call.op else { return false };
        match consumer {
            Consumer::Emit { .. } => {
                !call.ty.is_at_most_one()
                    || call.ty.may_be(Kinds::XML_NODE - Kinds::DOCUMENT) && call.flags.has(Flags::FRESH)
            }
            Consumer::Append(_) => !call.ty.is_at_most_one() && function.is_recursive.get(),
            _ => false,
        }
    }

    /// A loop over `containers?*`. For `$maps?key?*` it finishes with each map before it looks up the next, while that
    /// map is still in the processor's cache.
    fn members(&mut self, members: Expr<'a>, containers: Expr<'a>, consumer: Consumer<'a, '_>) {
        if containers.ty.is_at_most_one() {
            let state = self.allocate(3);
            self.value(containers, state.plus(2));
            return self.repeat(
                I::StartMembers { state, skip: Skip },
                I::NextItem { state, offset: Offset(0) },
                state,
                consumer,
            );
        }
        let ir = self.ir;
        let containers = match (containers.op, containers.args) {
            (Op::Lookup, &[owners, key]) if key.constant().is_some() && !owners.ty.is_at_most_one() => {
                ir.at(containers.span).map(owners, |owner| ir.at(containers.span).node(Op::Lookup, &[owner, key]))
            }
            _ => containers,
        };
        self.stream(ir.map(containers, |container| ir.unary(members.op, container)), consumer);
    }

    fn stream_count(&mut self, items: Expr<'a>, consumer: Consumer<'a, '_>) {
        if let Consumer::Count(total) = consumer {
            let count = self.operand(self.ir.unary(Op::Count, items));
            self.push(I::Add { to: total, a: total.into(), b: count });
        }
    }

    /// Stores the value, and hands that to the consumer.
    fn stream_value(&mut self, expr: Expr<'a>, consumer: Consumer<'a, '_>) {
        if matches!(consumer, Consumer::Each(_)) && !expr.ty.is_at_most_one() {
            let state = self.allocate(3);
            self.value(expr, state.plus(2));
            return self.loop_over_source(state, consumer);
        }
        let value = self.operand(expr);
        self.deliver(value, expr.ty, consumer);
    }

    /// A loop over the stored or lazy sequence in the third of the registers from `state` on.
    pub(super) fn loop_over_source(&mut self, state: Reg, consumer: Consumer<'a, '_>) {
        self.repeat(I::StartItems { state, skip: Skip }, I::NextItem { state, offset: Offset(0) }, state, consumer);
    }

    /// A loop whose item goes to the consumer.
    fn repeat(&mut self, start: I, next: I, state: Reg, consumer: Consumer<'a, '_>) {
        let end = self.code.label();
        self.push(start);
        self.jump(end);
        let body = self.code.label_here();
        self.deliver(state.plus(1).into(), Type::one(Kinds::ALL), consumer.not_tail());
        self.push_jump(next, body);
        self.code.bind(end);
    }

    fn rows(&mut self, table: Var<'a>, cells: &'a [Var<'a>], body: Expr<'a>, consumer: Consumer<'a, '_>) {
        let (base, next) = (self.allocate(1 + cells.len()), self.code.label());
        self.copy(base, table.location.get());
        (1..).zip(cells).for_each(|(offset, cell)| cell.location.set(base.plus(offset).into()));
        self.jump(next);
        let start = self.code.label_here();
        self.stream(body, consumer.not_tail());
        self.code.bind(next);
        self.push_jump(I::NextRow { table: base, offset: Offset(0) }, start);
    }

    /// Hands a stored value to the consumer. If that is a loop body, the value must be at most one item.
    pub(super) fn deliver(&mut self, value: Operand, ty: Type<'a>, consumer: Consumer<'a, '_>) {
        let (end, is_one) = (self.code.label(), ty.occurrence == Occurrence::ONE);
        let needs_item =
            matches!(consumer, Consumer::Exists(_) | Consumer::First(..) | Consumer::Last(_) | Consumer::Each(_));
        if needs_item && ty.occurrence.allows(0) {
            self.push_jump(I::BranchEmpty { when: true, value, offset: Offset(0) }, end);
        }
        self.part(self.ir.span, |emitter| match consumer {
            Consumer::Append(to) => emitter.push(I::Append { is_last: false, to, value }),
            Consumer::Emit { .. } => emitter.push(I::Emit { is_last: false, value }),
            Consumer::Count(total) if is_one => emitter.push(I::AddInteger { to: total, a: total, n: 1 }),
            Consumer::Count(total) => {
                let count = emitter.allocate(1);
                emitter.push(I::Count { to: count, value });
                emitter.push(I::Add { to: total, a: total.into(), b: count.into() });
            }
            Consumer::Sum(total) => emitter.push(I::Sum { total, value }),
            Consumer::Exists(found) => emitter.jump(found),
            Consumer::First(to, _) | Consumer::Last(to) => {
                match consumer {
                    _ if ty.is_at_most_one() => emitter.copy(to, value),
                    Consumer::Last(_) => emitter.push(I::Count { to, value }),
                    _ => emitter.load(to, 1),
                }
                if !ty.is_at_most_one() {
                    emitter.push(I::Select { to, sequence: value, predicate: to.into() });
                }
                if let Consumer::First(_, found) = consumer {
                    emitter.jump(found);
                }
            }
            Consumer::Each(&Each { item, position, body, then }) => {
                item.location.set(value);
                position.into_iter().for_each(|counter| emitter.push(I::AddInteger { to: counter, a: counter, n: 1 }));
                emitter.stream(body, then);
            }
            Consumer::Ignore => {}
        });
        self.code.bind(end);
    }

    /// Appends to `items` whatever `emit` emits.
    fn collect(&mut self, items: Reg, emit: impl FnOnce(&mut Self)) {
        self.push(I::OpenCollector { items });
        emit(self);
        self.push(I::CloseCollector { to: items });
    }

    fn construct(&mut self, node: Expr<'a>, consumer: Consumer<'a, '_>) {
        let needs_own_tree = matches!(node.op, Op::Element(site) if site.is_isolated && !site.is_nested);
        match consumer {
            Consumer::Emit { .. } if !needs_own_tree => self.emit_node(node),
            Consumer::Append(items) => self.collect(items, |emitter| emitter.emit_node(node)),
            _ => self.stream_value(node, consumer),
        }
    }

    fn emit_node(&mut self, node: Expr<'a>) {
        let (constructor, content) = match (node.op, node.args) {
            (Op::Element(constructor), [name, content @ ..]) => {
                let (name, site) = (self.operand(name), self.tables.element(constructor));
                self.push(I::OpenElement { name, site });
                (constructor, content)
            }
            (Op::Document(constructor), content) => {
                let site = self.tables.element(constructor);
                self.push(I::OpenDocument { site });
                (constructor, content)
            }
            (Op::Attribute, &[name, value]) => {
                let (name, value) = (self.operand(name), self.operand(value));
                return self.push(I::EmitAttribute { name, value });
            }
            (op, _) => {
                let value = self.operand(node.args[0]);
                return self.push(match op {
                    Op::Text { is_unescaped } => I::EmitText { is_unescaped, text: value },
                    _ => I::EmitCopy { value },
                });
            }
        };
        for &part in content {
            let emit = Consumer::Emit { is_tail: false };
            match part.op {
                Op::Text { .. } | Op::Attribute => self.stream(part, emit),
                Op::Element(inner) if inner.is_nested => self.stream(part, emit),
                _ if constructor.is_isolated => self.part(part.span, |emitter| emitter.stream_value(part, emit)),
                _ => self.stream(part, emit),
            }
        }
        self.push(I::CloseNode {});
    }
}

/// Whether a `Break` within the expression ends a block outside it. Such an expression cannot be stored, since the items
/// before the break would be lost.
fn has_open_break(expr: Expr) -> bool {
    let mut is_open = false;
    expr.walk(&mut |node| is_open |= matches!(node.op, Op::Break(label) if expr.mentions(label)));
    is_open
}

/// The test and the bound of `$items[. < $bound]`.
fn comparing_filter(filter: Expr<'_>) -> Option<(Test, Expr<'_>)> {
    let (Op::For { item, position: None }, &[source, body]) = (filter.op, filter.args) else { return None };
    let (Op::If, &[condition, kept, otherwise]) = (body.op, body.args) else { return None };
    let (Op::Compare(test), &[tested, bound]) = (condition.op, condition.args) else { return None };
    let is_filter = tested.var() == Some(item) && kept.var() == Some(item) && otherwise.is_nothing();
    let is_fixed = bound.is_trivial() && bound.ty.is_at_most_one() && !bound.mentions(item);
    (is_filter && is_fixed && source.var().is_some() && !source.ty.is_at_most_one()).then_some((test, bound))
}
