//! Compiles a pattern to instructions for the backtracker.

use crate::ast::{Assertion, Flags, Node, Quantifier, UNBOUNDED};
use crate::classes::CharSet;
use crate::guard::Guard;

/// A *slot* is a variable of the search. Slots hold the start and end of each group, and then a count and a position
/// for each loop that needs them. A *choice point* records where to resume if what follows fails.
#[derive(Debug)]
#[repr(u8)]
pub enum Op {
    Byte(u8),
    One(Box<CharSet>),
    /// A greedy repetition of one character, which needs one choice point however long it is.
    Run {
        set: Box<CharSet>,
        min: usize,
        max: usize,
        /// The guard of what follows. `None` if that cannot start with a member of `set`, so that giving characters
        /// back would never help.
        after: Option<Guard>,
    },
    /// `set*?`, which takes characters until the guard of what follows passes.
    LazyRun {
        set: Box<CharSet>,
        after: Guard,
    },
    /// Goes on with the next instruction, and failing that with `second`. Each is tried only if its guard passes.
    Fork {
        second: usize,
        guards: [Guard; 2],
    },
    Jump(usize),
    /// Saves the position in the slot for the start or the end of a group.
    SaveGroup(usize),
    /// Sets the count of a loop to zero.
    ResetCount(usize),
    /// Decides between `exit` and another turn, which starts at the next instruction.
    Loop {
        count: usize,
        quantifier: Quantifier,
        exit: usize,
    },
    /// Saves the position at which a turn starts, in the slot after the loop's count.
    StartTurn {
        count: usize,
    },
    /// Counts the turn and returns to `head`. A turn that matched nothing ends the loop.
    EndTurn {
        count: usize,
        head: usize,
    },
    BackReference(usize),
    Assert(Assertion),
    /// A look-around. Its body follows, up to its own `Accept`.
    Look {
        back: usize,
        negated: bool,
        exit: usize,
    },
    Accept,
}

/// Where in a text a match can start.
#[derive(Debug)]
pub enum Start {
    Anywhere,
    OnlyAtZero,
    AtByte(u8),
    AtOneOf(Box<CharSet>),
}

#[derive(Debug)]
pub struct Program {
    pub ops: Vec<Op>,
    pub slot_count: usize,
    pub ignore_case: bool,
    /// Whether groups must be saved even for a caller that does not ask for them.
    pub has_back_references: bool,
    pub start: Start,
    /// The index of the `Run`, if every match starts with one that has no maximum, as in `\w+@`. After a failure there, a
    /// start further into the same run of characters would fail too.
    pub leading_run: Option<usize>,
}

impl Program {
    pub fn new(root: &Node, group_count: usize, flags: Flags) -> Program {
        let mut program = Program {
            ops: Vec::with_capacity(16),
            slot_count: group_count * 2,
            ignore_case: flags.ignore_case,
            has_back_references: false,
            start: Start::Anywhere,
            leading_run: None,
        };
        program.emit(root, Guard::ANYTHING);
        program.ops.push(Op::Accept);
        let first = program.ops.iter().position(|op| !matches!(op, Op::SaveGroup(_))).unwrap_or(0);
        let guard = Guard::of(root, Guard::ANYTHING);
        program.start = match (&program.ops[first], guard.only_byte()) {
            (Op::Assert(Assertion::Start), _) => Start::OnlyAtZero,
            (_, Some(byte)) => Start::AtByte(byte),
            _ => guard.to_class().map_or(Start::Anywhere, |class| Start::AtOneOf(CharSet::new(&class))),
        };
        let has_leading_run = matches!(program.ops[first], Op::Run { max: UNBOUNDED, .. });
        program.leading_run = (has_leading_run && !program.has_back_references).then_some(first);
        program
    }

    /// Leaves room for an instruction whose target is still unknown.
    fn reserve(&mut self) -> usize {
        self.ops.push(Op::Accept);
        self.ops.len() - 1
    }

    /// `after` is the guard of all that follows `node`.
    fn emit(&mut self, node: &Node, after: Guard) {
        match node {
            Node::Char(c) => self.ops.extend(c.encode_utf8(&mut [0; 4]).bytes().map(Op::Byte)),
            Node::Class(class) => self.ops.push(Op::One(CharSet::new(class))),
            Node::Sequence(nodes) => {
                let mut guards = vec![after; nodes.len()];
                for index in (1..nodes.len()).rev() {
                    guards[index - 1] = Guard::of(&nodes[index], guards[index]);
                }
                nodes.iter().zip(guards).for_each(|(node, after)| self.emit(node, after));
            }
            Node::Choice(branches) => self.emit_choice(branches, after),
            Node::Repeat(body, quantifier) => self.emit_repeat(body, *quantifier, after),
            Node::Capture(number, body) => {
                self.ops.push(Op::SaveGroup(number * 2));
                self.emit(body, after);
                self.ops.push(Op::SaveGroup(number * 2 + 1));
            }
            Node::BackReference(number) => {
                self.has_back_references = true;
                self.ops.push(Op::BackReference(*number));
            }
            Node::Assert(assertion) => self.ops.push(Op::Assert(*assertion)),
            Node::Look { body, back, negated } => {
                let head = self.reserve();
                self.emit(body, Guard::ANYTHING);
                self.ops.push(Op::Accept);
                self.ops[head] = Op::Look { back: *back, negated: *negated, exit: self.ops.len() };
            }
        }
    }

    fn emit_choice(&mut self, branches: &[Node], after: Guard) {
        let Some((last, others)) = branches.split_last() else { return };
        let (mut forks, mut jumps) = (Vec::new(), Vec::new());
        for branch in others {
            forks.push(self.reserve());
            self.emit(branch, after);
            jumps.push(self.reserve());
        }
        self.emit(last, after);
        let mut later = Guard::of(last, after);
        for ((branch, fork), jump) in others.iter().zip(forks).zip(jumps).rev() {
            let own = Guard::of(branch, after);
            self.ops[fork] = Op::Fork { second: jump + 1, guards: [own, later] };
            self.ops[jump] = Op::Jump(self.ops.len());
            later = later.or(own);
        }
    }

    fn emit_repeat(&mut self, body: &Node, quantifier: Quantifier, after: Guard) {
        let Quantifier { min, max, greedy } = quantifier;
        let turn = Guard::of(body, after);
        match body.as_class() {
            Some(class) if greedy || min == max => {
                let after = Some(after).filter(|after| min < max && !after.excludes(turn));
                self.ops.push(Op::Run { set: CharSet::new(&class), min, max, after });
            }
            Some(class) if max == UNBOUNDED => {
                self.ops.extend((min > 0).then(|| Op::Run { set: CharSet::new(&class), min, max: min, after: None }));
                self.ops.push(Op::LazyRun { set: CharSet::new(&class), after });
            }
            _ if greedy && (min, max) == (0, 1) => {
                let fork = self.reserve();
                self.emit(body, after);
                self.ops[fork] = Op::Fork { second: self.ops.len(), guards: [turn, after] };
            }
            // `*` and `+` need no count, if every turn moves on.
            _ if greedy && min <= 1 && max == UNBOUNDED && !body.can_be_empty() => {
                let (entry, fork) = (self.reserve(), self.reserve());
                self.emit(body, turn.or(after));
                self.ops.push(Op::Jump(fork));
                self.ops[entry] = Op::Jump(fork + min);
                self.ops[fork] = Op::Fork { second: self.ops.len(), guards: [turn, after] };
            }
            _ => self.emit_counted_loop(body, quantifier, turn.or(after)),
        }
    }

    fn emit_counted_loop(&mut self, body: &Node, quantifier: Quantifier, after_turn: Guard) {
        let count = self.slot_count;
        self.slot_count += 2;
        self.ops.push(Op::ResetCount(count));
        let head = self.reserve();
        self.ops.push(Op::StartTurn { count });
        self.emit(body, after_turn);
        self.ops.push(Op::EndTurn { count, head });
        self.ops[head] = Op::Loop { count, quantifier, exit: self.ops.len() };
    }
}
