//! Compiles a pattern to instructions for the backtracker.

use regex_syntax::hir::ClassUnicode;

use crate::ast::{Assertion, Flags, Node, Quantifier};
use crate::classes::{self, CharSet};

/// Slots hold the start and end of each group, then a count and a position for each loop.
#[derive(Debug)]
pub enum Op {
    One(Box<CharSet>),
    /// A greedy repetition of one character, which needs one choice point however long it is.
    Run(Box<CharSet>, Quantifier),
    /// Go on, or failing that go to the target.
    Fork(usize),
    Jump(usize),
    SavePosition(usize),
    ResetCount(usize),
    /// Decides between another turn, which starts at the next instruction, and `exit`.
    Loop {
        count: usize,
        quantifier: Quantifier,
        exit: usize,
    },
    /// Counts the turn and returns to `head`. A turn that matched nothing ends the loop.
    EndTurn {
        count: usize,
        head: usize,
    },
    BackReference(usize),
    Assert(Assertion),
    /// The body follows, up to its own `Accept`.
    Look {
        back: usize,
        negated: bool,
        exit: usize,
    },
    Accept,
}

#[derive(Debug)]
pub struct Program {
    pub ops: Vec<Op>,
    pub slot_count: usize,
    pub ignore_case: bool,
    /// What a match can start with, unless it can be empty.
    pub first_chars: Option<CharSet>,
}

impl Program {
    pub fn new(root: &Node, group_count: usize, flags: Flags) -> Program {
        let mut first = ClassUnicode::empty();
        let first_chars = (!add_first_chars(root, &mut first)).then(|| CharSet::new(first));
        let mut program =
            Program { ops: Vec::new(), slot_count: group_count * 2, ignore_case: flags.ignore_case, first_chars };
        program.emit(root);
        program.ops.push(Op::Accept);
        program
    }

    /// Leaves room for an instruction whose target is still unknown.
    fn reserve(&mut self) -> usize {
        self.ops.push(Op::Accept);
        self.ops.len() - 1
    }

    fn emit(&mut self, node: &Node) {
        match node {
            Node::Char(_) | Node::Class(_) => self.ops.extend(char_set(node).map(Op::One)),
            Node::Sequence(nodes) => nodes.iter().for_each(|node| self.emit(node)),
            Node::Choice(branches) => self.emit_choice(branches),
            Node::Repeat(body, quantifier) => match char_set(body) {
                Some(set) if quantifier.greedy => self.ops.push(Op::Run(set, *quantifier)),
                _ => self.emit_loop(body, *quantifier),
            },
            Node::Capture(number, body) => {
                self.ops.push(Op::SavePosition(number * 2));
                self.emit(body);
                self.ops.push(Op::SavePosition(number * 2 + 1));
            }
            Node::BackReference(number) => self.ops.push(Op::BackReference(*number)),
            Node::Assert(assertion) => self.ops.push(Op::Assert(*assertion)),
            Node::Look { body, back, negated } => {
                let head = self.reserve();
                self.emit(body);
                self.ops.push(Op::Accept);
                self.ops[head] = Op::Look { back: *back, negated: *negated, exit: self.ops.len() };
            }
        }
    }

    fn emit_choice(&mut self, branches: &[Node]) {
        let Some((last, others)) = branches.split_last() else { return };
        let mut jumps = Vec::new();
        for branch in others {
            let fork = self.reserve();
            self.emit(branch);
            jumps.push(self.reserve());
            self.ops[fork] = Op::Fork(self.ops.len());
        }
        self.emit(last);
        for jump in jumps {
            self.ops[jump] = Op::Jump(self.ops.len());
        }
    }

    fn emit_loop(&mut self, body: &Node, quantifier: Quantifier) {
        let count = self.slot_count;
        self.slot_count += 2;
        self.ops.push(Op::ResetCount(count));
        let head = self.reserve();
        self.ops.push(Op::SavePosition(count + 1));
        self.emit(body);
        self.ops.push(Op::EndTurn { count, head });
        self.ops[head] = Op::Loop { count, quantifier, exit: self.ops.len() };
    }
}

fn char_set(node: &Node) -> Option<Box<CharSet>> {
    Some(Box::new(CharSet::new(node.as_class()?)))
}

/// Adds what `node` can start with, and says whether it can match without consuming anything.
fn add_first_chars(node: &Node, first: &mut ClassUnicode) -> bool {
    match node {
        Node::Char(_) | Node::Class(_) => {
            first.union(&node.as_class().unwrap_or_else(ClassUnicode::empty));
            false
        }
        Node::Sequence(nodes) => nodes.iter().all(|node| add_first_chars(node, first)),
        Node::Choice(nodes) => nodes.iter().filter(|node| add_first_chars(node, first)).count() > 0,
        Node::Repeat(body, quantifier) => add_first_chars(body, first) || quantifier.min == 0,
        Node::Capture(_, body) => add_first_chars(body, first),
        Node::BackReference(_) => {
            *first = classes::negated(ClassUnicode::empty());
            true
        }
        Node::Assert(_) | Node::Look { .. } => true,
    }
}
