//! The instructions of one function, with labels for their jumps.

use xq4_bytecode::{Instruction, Offset, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Label(usize);

#[derive(Default)]
pub(super) struct Assembler {
    code: Vec<Instruction>,
    spans: Vec<Span>,
    /// For each label, the index of the instruction that it is bound to.
    places: Vec<usize>,
    /// The labels, in the order of their places.
    bound: Vec<Label>,
    /// The index of each instruction that jumps, and its target.
    jumps: Vec<(usize, Label)>,
    /// Whether a branch with a 16-bit offset is written as a branch around a `Jump`, which reaches further.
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
        if !self.has_long_jumps {
            self.remove_needless_jump(label);
        }
    }

    /// `goto next; next:` → `next:`;  `if c goto next; goto far; next:` → `if not c goto far; next:`
    fn remove_needless_jump(&mut self, next: Label) {
        let (&[.., before, Instruction::Jump { .. }], [earlier @ .., (at, target)]) =
            (&self.code[..], &mut self.jumps[..])
        else {
            return;
        };
        let (at, target) = (*at, *target);
        if at + 1 != self.code.len() || before.flow().may_skip {
            return;
        }
        let after = self.bound.iter().rposition(|label| self.places[label.0] <= at).map_or(0, |last| last + 1);
        if target != next {
            let is_jumped_to = after > 0 && self.places[self.bound[after - 1].0] == at;
            let (Some(inverted), Some(branch), false) = (before.inverted(), earlier.last_mut(), is_jumped_to) else {
                return;
            };
            if branch.0 + 1 != at || branch.1 != next {
                return;
            }
            (self.code[at - 1], branch.1) = (inverted, target);
        }
        self.code.pop();
        self.spans.pop();
        self.jumps.pop();
        self.bound[after..].iter().for_each(|label| self.places[label.0] = at);
    }

    pub fn push(&mut self, instruction: Instruction, span: Span) {
        self.code.push(instruction);
        self.spans.push(span);
    }

    pub fn push_jump(&mut self, mut instruction: Instruction, target: Label, span: Span) {
        if self.has_long_jumps && !instruction.set_jump_offset(i32::MAX) {
            instruction.set_jump_offset(1);
            self.push(instruction, span);
            self.push(Instruction::Jump { offset: Offset(1) }, span);
            instruction = Instruction::Jump { offset: Offset(0) };
        }
        self.jumps.push((self.code.len(), target));
        self.push(instruction, span);
    }

    /// The code with its offsets, or `None` if one does not fit.
    pub fn finish(mut self) -> Option<(Vec<Instruction>, Vec<Span>)> {
        // A jump that lands on a later jump goes straight to that one's target, so the later ones are resolved first.
        for &(at, label) in self.jumps.iter().rev() {
            let mut target = self.places[label.0];
            if let Some(Instruction::Jump { offset }) =
                self.code.get(target).filter(|_| target > at && !self.has_long_jumps)
            {
                target = (target + 1).wrapping_add_signed(offset.0 as isize);
            }
            self.code[at].set_jump_offset(i32::try_from(target as isize - at as isize - 1).ok()?).then_some(())?;
        }
        Some((self.code, self.spans))
    }
}
