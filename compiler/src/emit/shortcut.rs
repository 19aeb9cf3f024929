//! Emitting an [`Op::Shortcut`]: an attempt that may give up, and the plain expression that then takes its place. The
//! attempt gives up by leaving its register unset.

use xq4_bytecode::{Instruction as I, Offset, Reg};
use xq4_ir::{Expr, Op};

use super::Emitter;
use super::assembler::Label;
use super::stream::Consumer;

/// The most nodes of loop bodies that are worth emitting twice, and how deeply that may be nested.
const LARGEST_DUPLICATE: u32 = 150;
const MAX_DUPLICATED: u32 = 2;

impl<'a> Emitter<'a, '_> {
    /// Evaluates the attempt into `to`, and gives the label that is jumped to if it succeeds.
    fn attempt(&mut self, shortcut: Expr<'a>, to: Reg) -> Label {
        let succeeded = self.code.label();
        self.value(shortcut.args[0], to);
        self.push_jump(I::BranchSet { value: to, offset: Offset(0) }, succeeded);
        succeeded
    }

    pub(super) fn shortcut_value(&mut self, shortcut: Expr<'a>, to: Reg) {
        let succeeded = self.attempt(shortcut, to);
        self.value(shortcut.args[1], to);
        self.code.bind(succeeded);
    }

    /// The plain expression is never stored, since the consumer may stop before an item that fails.
    pub(super) fn stream_shortcut(&mut self, shortcut: Expr<'a>, consumer: Consumer<'a, '_>) {
        let (state, plain, size) = (self.allocate(3), shortcut.args[1], consumer.size());
        let succeeded = self.attempt(shortcut, state.plus(2));
        let is_plain_hot = matches!(shortcut.op, Op::Shortcut { is_seldom_taken: true });
        if size > 0 && !(is_plain_hot && size <= LARGEST_DUPLICATE && self.duplicated < MAX_DUPLICATED) {
            // One loop serves both, and reads the plain expression from a generator.
            self.part(plain.span, |emitter| emitter.generate(plain, state.plus(2)));
            self.code.bind(succeeded);
            return self.loop_over_source(state, consumer);
        }
        let (end, outer) = (self.code.label(), self.duplicated);
        self.duplicated += u32::from(size > 0);
        self.stream(plain, consumer);
        self.jump(end);
        self.code.bind(succeeded);
        match consumer {
            Consumer::Each(_) => self.loop_over_source(state, consumer),
            _ => self.deliver(state.plus(2).into(), shortcut.ty, consumer),
        }
        self.code.bind(end);
        self.duplicated = outer;
    }
}
