//! Emitting a jump on an expression's effective boolean value.

use xq4_bytecode::{Instruction as I, NodeTest, Offset, Test};
use xq4_xdm::Value;
use xq4_xdm::atomic::Arithmetic;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{ItemType, NameTest, NodeType, Occurrence, SequenceType};

use super::Emitter;
use super::assembler::Label;
use super::stream::Consumer;
use super::value::small_integer;
use xq4_ir::{Expr, Kinds, Op};

impl<'a> Emitter<'a, '_> {
    /// Jumps to `target` if the truth of the expression is `when`.
    pub(super) fn branch(&mut self, expr: Expr<'a>, when: bool, target: Label) {
        self.part(expr.span, |emitter| emitter.branch_on_op(expr, when, target));
    }

    fn branch_on_op(&mut self, expr: Expr<'a>, when: bool, target: Label) {
        match (expr.op, expr.args) {
            (Op::Constant(&Value::Boolean(truth)), _) if truth == when => self.jump(target),
            (Op::Constant(Value::Boolean(_)), _) => {}
            (Op::If, &[condition, then, otherwise]) if expr.ty.is_one(Kinds::BOOLEAN) => {
                let (other, end) = (self.code.label(), self.code.label());
                self.branch(condition, false, other);
                self.branch(then, when, target);
                self.jump(end);
                self.code.bind(other);
                self.branch(otherwise, when, target);
                self.code.bind(end);
            }
            _ if let Some((node, kinds)) = kind_test(expr, 0) => {
                let value = self.operand(node);
                self.push_jump(I::BranchKind { when, value, kinds, offset: Offset(0) }, target);
            }
            (Op::Not, &[operand]) => self.branch(operand, !when, target),
            (Op::Truth, &[operand]) => self.branch(operand, when, target),
            (Op::And | Op::Or, &[a, b]) => {
                let (decides, end) = (matches!(expr.op, Op::Or), self.code.label());
                self.branch(a, decides, if when == decides { target } else { end });
                self.branch(b, when, target);
                self.code.bind(end);
            }
            (Op::Let(var), &[value, body]) => {
                self.bind(var, value);
                self.branch(body, when, target);
            }
            (Op::Compare(test), &[a, b]) => self.compare(if when { test } else { test.negated() }, a, b, target),
            (Op::InstanceOf(ty @ SequenceType { item: ItemType::Node(_), occurrence: Occurrence::ONE }), &[value]) => {
                let (value, test) = (self.operand(value), self.tables.node_test(&NodeTest::Type(ty.item.clone())));
                self.push_jump(I::BranchNode { when, value, test, offset: Offset(0) }, target);
            }
            (Op::InstanceOf(ty), &[value]) => {
                let (value, check) = (self.operand(value), self.tables.type_test(ty));
                self.push_jump(I::BranchType { when, value, check, offset: Offset(0) }, target);
            }
            (Op::Exists, &[items]) => self.branch_on_existence(items, when, target),
            _ if expr.ty.is(Kinds::NODE) => self.branch_on_existence(expr, when, target),
            _ => {
                let value = self.operand(expr);
                self.push_jump(I::BranchTruth { when, value, offset: Offset(0) }, target);
            }
        }
    }

    fn compare(&mut self, test: Test, a: Expr<'a>, b: Expr<'a>, target: Label) {
        if let (Op::Arithmetic(Arithmetic::Modulo), &[dividend, divisor], Some(Value::Integer(0))) =
            (a.op, a.args, b.constant())
            && test.is_equality()
            && a.args.iter().all(|operand| operand.ty.is_one(Kinds::INTEGER))
        {
            return self.part(a.span, |emitter| {
                let dividend = emitter.operand(dividend);
                let a = dividend.register().unwrap_or_else(|| {
                    let register = emitter.allocate(1);
                    emitter.copy(register, dividend);
                    register
                });
                let (when, b) = (test.holds_for_integers(0, 0), emitter.operand(divisor));
                emitter.push_jump(I::BranchMultiple { when, a, b, offset: Offset(0) }, target);
            });
        }
        let (may_be_integer, a) = (a.ty.may_be(Kinds::INTEGER), self.operand(a));
        let instruction = match (a.register(), b.constant().and_then(small_integer)) {
            (Some(a), Some(n)) if may_be_integer => I::BranchInteger { test, a, n, offset: Offset(0) },
            _ => I::Branch { test, a, b: self.operand(b), offset: Offset(0) },
        };
        self.push_jump(instruction, target);
    }

    fn branch_on_existence(&mut self, items: Expr<'a>, when: bool, target: Label) {
        if let Op::Step(Axis::Itself, test) = items.op
            && items.args[0].ty.is(Kinds::XML_NODE)
        {
            let (value, test) = (self.operand(items.args[0]), self.tables.node_test(test));
            self.push_jump(I::BranchNode { when, value, test, offset: Offset(0) }, target);
        } else if matches!(items.op, Op::Step(..)) || !self.is_streamed(items) {
            let value =
                self.operand(if matches!(items.op, Op::Step(..)) { self.ir.unary(Op::First, items) } else { items });
            self.push_jump(I::BranchEmpty { when: !when, value, offset: Offset(0) }, target);
        } else if let Some(var) = items.var().filter(|var| var.is_lazy.get()) {
            self.unless_lazy(
                var,
                |emitter, value| emitter.push_jump(I::BranchEmpty { when: !when, value, offset: Offset(0) }, target),
                |emitter| emitter.branch_on_stream(items, when, target),
            );
        } else {
            self.branch_on_stream(items, when, target);
        }
    }

    fn branch_on_stream(&mut self, items: Expr<'a>, when: bool, target: Label) {
        if when {
            self.stream(items, Consumer::Exists(target));
        } else {
            let found = self.code.label();
            self.stream(items, Consumer::Exists(found));
            self.jump(target);
            self.code.bind(found);
        }
    }

    /// Emits an `if`, with `result` for each of its branches.
    pub(super) fn conditional(&mut self, expr: Expr<'a>, mut result: impl FnMut(&mut Self, Expr<'a>)) {
        let (otherwise, end) = (self.code.label(), self.code.label());
        self.branch(expr.args[0], false, otherwise);
        result(self, expr.args[1]);
        self.jump(end);
        self.code.bind(otherwise);
        result(self, expr.args[2]);
        self.code.bind(end);
    }
}

/// The node of a test that asks only for its kind, such as `self::* or self::comment()`, and a bit for each kind that passes.
fn kind_test<'a>(test: Expr<'a>, depth: usize) -> Option<(Expr<'a>, u8)> {
    let (node, kind) = match (test.op, test.args) {
        (Op::Or, &[a, b]) if depth < 8 => {
            let ((node, some), (other, more)) = (kind_test(a, depth + 1)?, kind_test(b, depth + 1)?);
            return (node.var().is_some() && node.var() == other.var()).then_some((node, some | more));
        }
        (
            Op::InstanceOf(SequenceType { item: ItemType::Node(NodeType::Kind(kind)), occurrence: Occurrence::ONE }),
            &[node],
        ) => (node, kind),
        (Op::Exists, &[step]) if let (Op::Step(Axis::Itself, test), &[node]) = (step.op, step.args) => match test {
            NodeTest::Type(ItemType::Node(NodeType::Kind(kind))) | NodeTest::Name { kind, name: NameTest::Any, .. }
                if node.ty.is(Kinds::XML_NODE) =>
            {
                (node, kind)
            }
            _ => return None,
        },
        _ => return None,
    };
    Some((node, 1 << *kind as u8))
}
