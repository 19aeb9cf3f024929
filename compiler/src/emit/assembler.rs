//! The instructions of one function, with labels for their jumps.

use xq4_bytecode::{Instruction, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Label(usize);

#[derive(Default)]
pub(super) struct Assembler {
    code: Vec<Instruction>,
    spans: Vec<Span>,
    /// Where each label is.
    places: Vec<usize>,
    /// The labels, in the order of their places.
    bound: Vec<Label>,
    jumps: Vec<(usize, Label)>,
    has_long_jumps: bool,
}

impl Assembler {
    pub fn new(has_long_jumps: bool) -> Self {
        Assembler { has_long_jumps, ..Assembler::default() }
    }

    pub fn label(&mut self) -> Label {
        self.places.push(usize::MAX);
        Label(self.places.len() - 1)
    }

    pub fn label_here(&mut self) -> Label {
        let label = self.label();
        self.bind(label);
        label
    }

    pub fn bind(&mut self, label: Label) {
        self.places[label.0] = self.code.len();
        self.bound.push(label);
        self.merge_branch_over_jump(label);
    }

    /// `if c goto next; goto far; next:` → `if not c goto far; next:`
    fn merge_branch_over_jump(&mut self, next: Label) {
        let (&[.., branch, Instruction::Jump { .. }], &[.., (branch_at, over), (jump_at, far)]) =
            (&self.code[..], &self.jumps[..])
        else {
            return;
        };
        if self.has_long_jumps || over != next || branch_at + 2 != self.code.len() {
            return;
        }
        let earlier = self.bound.iter().rposition(|label| self.places[label.0] <= jump_at);
        let is_jump_a_target = earlier.is_some_and(|at| self.places[self.bound[at].0] == jump_at);
        let Some(inverted) = branch.inverted().filter(|_| !is_jump_a_target) else { return };
        self.code.truncate(branch_at);
        self.code.push(inverted);
        self.spans.pop();
        self.jumps.truncate(self.jumps.len() - 2);
        self.jumps.push((branch_at, far));
        self.bound[earlier.map_or(0, |at| at + 1)..].iter().for_each(|label| self.places[label.0] = jump_at);
    }

    pub fn push(&mut self, instruction: Instruction, span: Span) {
        self.code.push(instruction);
        self.spans.push(span);
    }

    pub fn push_jump(&mut self, mut instruction: Instruction, target: Label, span: Span) {
        if self.has_long_jumps && !instruction.set_jump_offset(i32::MAX) {
            instruction.set_jump_offset(1);
            self.push(instruction, span);
            self.push(Instruction::Jump { offset: 1 }, span);
            instruction = Instruction::Jump { offset: 0 };
        }
        self.jumps.push((self.code.len(), target));
        self.push(instruction, span);
    }

    /// The code with its offsets, or `None` if one does not fit.
    pub fn finish(mut self) -> Option<(Vec<Instruction>, Vec<Span>)> {
        // From the end, so that a jump to a jump can go where that one goes.
        for &(at, label) in self.jumps.iter().rev() {
            let mut target = self.places[label.0];
            if let Some(Instruction::Jump { offset }) =
                self.code.get(target).filter(|_| target > at && !self.has_long_jumps)
            {
                target = (target + 1).wrapping_add_signed(*offset as isize);
            }
            self.code[at].set_jump_offset(i32::try_from(target as isize - at as isize - 1).ok()?).then_some(())?;
        }
        Some((self.code, self.spans))
    }
}
