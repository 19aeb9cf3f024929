//! What the fields of an instruction mean, and what follows from that: where control goes next, and which registers are
//! read and written. Every match here names every role, so a new role cannot be overlooked.

use std::ops::Range;

use xq4_xdm::tree::Axis;

use crate::{Instruction, Operand, Parts, Reg, Test};

/// The distance of a jump, from the instruction after it. The VM can jump only by a field of this type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offset<N>(pub N);

/// A field without content, by which an instruction may skip the next one. The VM cannot skip without it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Skip;

/// A field without content, by which an instruction always leaves its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leave;

/// A field without content, by which an instruction removes the innermost error handler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EndCatch;

impl From<Offset<i16>> for Offset<i32> {
    #[inline(always)]
    fn from(short: Offset<i16>) -> Self {
        Offset(short.0.into())
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Role {
    Read(Operand),
    /// Read, and moved out if nothing reads it afterwards.
    Take(Operand),
    Write(Reg),
    /// Read, and perhaps written.
    Update(Reg),
    /// The three registers of a loop that starts here, from a source that is already in the third.
    LoopWithSource(Reg),
    /// The three registers of a loop that starts here, all of which are written.
    NewLoop(Reg),
    /// The three registers of a loop that is under way.
    Loop(Reg),
    /// The first of the arguments, which the result replaces. Another field says how many there are.
    Arguments(Reg),
    /// Like `Arguments`, but no result replaces them.
    Taken(Reg),

    /// Control always goes there.
    Goto(Offset<i32>),
    /// Control goes there or to the next instruction.
    Branch(Offset<i32>),
    /// Control goes there after an error, up to the matching `EndCatch`.
    Catch(Offset<i32>),
    EndCatch(EndCatch),
    Skip(Skip),
    Leave(Leave),
    /// The outcome for which a branch is taken.
    When(bool),
    /// The comparison that decides a branch.
    WhenTest(Test),
    /// Whether the `Take` operand is moved.
    IsLastUse(bool),

    /// How many arguments there are.
    Count(u16),
    /// A function, whose parameters and captures are the arguments.
    Callee(u32),
    /// A function, whose captures are the arguments.
    Captor(u32),
    /// A call site of a native function, which says how many arguments there are.
    Native(u32),
    /// An operation site, which says how many arguments there are.
    Operation(u32),

    Number(i64),
    Flag(bool),
    Test(Test),
    Axis(Axis),
    // These are indexes into the program's tables.
    Constant(u32),
    Global(u32),
    Check(u32),
    NodeTest(u32),
    Element(u32),
    /// The site of a `RuleGroup` operation. An instruction follows for each of its groups, and control goes to one.
    Groups(u32),
}

/// The patterns for each group of roles.
macro_rules! registers {
    () => {
        Role::Read(_)
            | Role::Take(_)
            | Role::Write(_)
            | Role::Update(_)
            | Role::LoopWithSource(_)
            | Role::NewLoop(_)
            | Role::Loop(_)
            | Role::Arguments(_)
            | Role::Taken(_)
    };
}
macro_rules! control {
    () => {
        Role::Goto(_) | Role::Branch(_) | Role::Catch(_) | Role::EndCatch(_) | Role::Skip(_) | Role::Leave(_)
    };
}
macro_rules! argument_counts {
    () => {
        Role::Count(_) | Role::Callee(_) | Role::Captor(_) | Role::Native(_) | Role::Operation(_)
    };
}
macro_rules! data {
    () => {
        Role::When(_)
            | Role::WhenTest(_)
            | Role::IsLastUse(_)
            | Role::Number(_)
            | Role::Flag(_)
            | Role::Test(_)
            | Role::Axis(_)
            | Role::Constant(_)
            | Role::Global(_)
            | Role::Check(_)
            | Role::NodeTest(_)
            | Role::Element(_)
            | Role::Groups(_)
    };
}

/// Where control can go after an instruction.
#[derive(Clone, Copy, Debug)]
pub struct Flow {
    /// Whether the next instruction can run.
    pub falls_through: bool,
    /// Whether the one after the next can run.
    pub may_skip: bool,
    pub jump: Option<Offset<i32>>,
    /// Whether the jump is to an error handler, which stays open until an instruction closes it.
    pub opens_handler: bool,
    pub closes_handler: bool,
}

/// What an instruction does with some registers.
#[derive(Clone, Debug)]
pub enum Access {
    Reads(Range<usize>),
    /// They get new values, whatever they held.
    Overwrites(Range<usize>),
}

/// A field that the emitter fills in after it has made the instruction.
pub(crate) enum Setting<'i> {
    ShortOffset(&'i mut Offset<i16>),
    LongOffset(&'i mut Offset<i32>),
    When(&'i mut bool),
    WhenTest(&'i mut Test),
    IsLastUse(&'i mut bool),
}

impl<'i> From<&'i mut Offset<i16>> for Setting<'i> {
    fn from(offset: &'i mut Offset<i16>) -> Self {
        Setting::ShortOffset(offset)
    }
}

impl<'i> From<&'i mut Offset<i32>> for Setting<'i> {
    fn from(offset: &'i mut Offset<i32>) -> Self {
        Setting::LongOffset(offset)
    }
}

impl Instruction {
    pub fn flow(self) -> Flow {
        let mut flow =
            Flow { falls_through: true, may_skip: false, jump: None, opens_handler: false, closes_handler: false };
        self.each_field(|role| match role {
            Role::Goto(offset) => (flow.jump, flow.falls_through) = (Some(offset), false),
            Role::Branch(offset) => flow.jump = Some(offset),
            Role::Catch(offset) => (flow.jump, flow.opens_handler) = (Some(offset), true),
            Role::EndCatch(_) => flow.closes_handler = true,
            Role::Skip(_) => flow.may_skip = true,
            Role::Leave(_) => flow.falls_through = false,
            registers!() | argument_counts!() | data!() => {}
        });
        flow
    }

    /// How many consecutive registers it takes as arguments.
    fn argument_count(self, parts: &Parts) -> usize {
        let mut count = 0;
        self.each_field(|role| match role {
            Role::Count(given) => count = given.into(),
            Role::Callee(function) => count = parts.functions[function as usize].arguments(),
            Role::Captor(function) => count = parts.functions[function as usize].captures.into(),
            Role::Native(site) => count = parts.natives[site as usize].arguments.into(),
            Role::Operation(site) => count = parts.operations[site as usize].arguments.into(),
            registers!() | control!() | data!() => {}
        });
        count
    }

    /// Visits its reads and its writes. All the reads happen first, whatever the order of the visits.
    pub fn each_access(self, parts: &Parts, mut visit: impl FnMut(Access)) {
        let from = |first: Reg, count: usize| first.index()..first.index() + count;
        self.each_field(|role| match role {
            Role::Read(operand) | Role::Take(operand) => {
                operand.register().into_iter().for_each(|register| visit(Access::Reads(from(register, 1))))
            }
            Role::Write(register) => visit(Access::Overwrites(from(register, 1))),
            Role::Update(register) => visit(Access::Reads(from(register, 1))),
            Role::LoopWithSource(state) => {
                visit(Access::Reads(from(state.plus(2), 1)));
                visit(Access::Overwrites(from(state, 2)));
            }
            Role::NewLoop(state) => visit(Access::Overwrites(from(state, 3))),
            Role::Loop(state) => visit(Access::Reads(from(state, 3))),
            Role::Arguments(base) => {
                visit(Access::Reads(from(base, self.argument_count(parts))));
                visit(Access::Overwrites(from(base, 1)));
            }
            Role::Taken(base) => visit(Access::Reads(from(base, self.argument_count(parts)))),
            control!() | argument_counts!() | data!() => {}
        });
    }

    /// The register whose value it could move, instead of copying it.
    pub fn takeable(self) -> Option<Reg> {
        let mut found = None;
        self.each_field(|role| {
            if let Role::Take(operand) = role {
                found = operand.register();
            }
        });
        found
    }

    /// Lets it move the value out of its [`Instruction::takeable`] register.
    pub fn mark_last_use(&mut self) {
        if let (Instruction::Copy { to, .. }, Some(from)) = (*self, self.takeable()) {
            *self = Instruction::Move { to, from };
        }
        self.each_setting(|setting| {
            if let Setting::IsLastUse(is_last) = setting {
                *is_last = true;
            }
        });
    }

    /// The branch that jumps exactly when this one does not.
    pub fn inverted(mut self) -> Option<Instruction> {
        let original = self;
        self.each_setting(|setting| match setting {
            Setting::When(when) => *when = !*when,
            Setting::WhenTest(test) => *test = test.negated(),
            Setting::ShortOffset(_) | Setting::LongOffset(_) | Setting::IsLastUse(_) => {}
        });
        (self != original).then_some(self)
    }

    /// Sets the offset of a jump. False if it does not fit.
    pub fn set_jump_offset(&mut self, new: i32) -> bool {
        let mut is_set = false;
        self.each_setting(|setting| match setting {
            Setting::ShortOffset(offset) => is_set = i16::try_from(new).map(|new| offset.0 = new).is_ok(),
            Setting::LongOffset(offset) => (offset.0, is_set) = (new, true),
            Setting::When(_) | Setting::WhenTest(_) | Setting::IsLastUse(_) => {}
        });
        is_set
    }
}
