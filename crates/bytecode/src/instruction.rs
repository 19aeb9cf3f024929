//! The instruction set.
//!
//! A loop owns three registers: its position, its item and its source. Each `Start…` is followed by a jump past the
//! loop, which it skips if there is a first item; the `Next…` at the bottom jumps back if there is another.
//!
//! A call takes its arguments in the window that starts at `base`, and leaves its result in `base`.
//!
//! `Emit…` and `Open…` write to the innermost sink: a collector, a tree under construction, or else whoever resumed
//! the generator.

use xq4_xdm::tree::Axis;

use crate::{Operand, Reg, Role, Test};

macro_rules! instructions {
    ($($(#[doc = $doc:literal])+ $name:ident { $($field:ident: $role:ident<$ty:ty>),* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[repr(u8, align(8))]
        pub enum Instruction {
            $($(#[doc = $doc])+ $name { $($field: $ty),* },)*
        }

        impl Instruction {
            pub fn name(self) -> &'static str {
                match self { $(Instruction::$name { .. } => stringify!($name),)* }
            }

            /// Visits the fields in order.
            pub fn each_field(self, mut visit: impl FnMut(Role)) {
                match self { $(Instruction::$name { $($field),* } => { $(visit(Role::$role($field.into()));)* })* }
            }
        }
    };
}

instructions! {
    /// `to = from`
    Copy { to: Write<Reg>, from: Read<Operand> }
    /// `to = from`, which is not read again
    Move { to: Write<Reg>, from: Update<Reg> }
    /// `to = constant`, for those that an operand cannot reach
    Load { to: Write<Reg>, constant: Constant<u32> }
    /// Marks a register as not yet computed
    Unset { to: Write<Reg> }
    /// `to = global`, evaluated on first use
    Global { to: Write<Reg>, global: Global<u32> }

    /// `to = a + b`
    Add { to: Write<Reg>, a: Read<Operand>, b: Read<Operand> }
    /// `to = a - b`
    Subtract { to: Write<Reg>, a: Read<Operand>, b: Read<Operand> }
    /// `to = a * b`
    Multiply { to: Write<Reg>, a: Read<Operand>, b: Read<Operand> }
    /// `to = a div b`
    Divide { to: Write<Reg>, a: Read<Operand>, b: Read<Operand> }
    /// `to = a idiv b`
    IntegerDivide { to: Write<Reg>, a: Read<Operand>, b: Read<Operand> }
    /// `to = a mod b`
    Modulo { to: Write<Reg>, a: Read<Operand>, b: Read<Operand> }
    /// `to = a + n`, for an integer
    AddInteger { to: Write<Reg>, a: Update<Reg>, n: Number<i16> }
    /// `to = a + b`, for doubles in registers
    AddDouble { to: Write<Reg>, a: Update<Reg>, b: Update<Reg> }
    /// `to = a - b`, for doubles in registers
    SubtractDouble { to: Write<Reg>, a: Update<Reg>, b: Update<Reg> }
    /// `to = a * b`, for doubles in registers
    MultiplyDouble { to: Write<Reg>, a: Update<Reg>, b: Update<Reg> }
    /// `total = sum((total, value), ())`
    Sum { total: Update<Reg>, value: Read<Operand> }
    /// `to = a test b`
    Compare { test: Test<Test>, to: Write<Reg>, a: Read<Operand>, b: Read<Operand> }
    /// `to = concat(window)`
    Concat { to: Write<Reg>, base: Window<Reg>, count: Number<u16> }
    /// `to = data(value)`
    Atomize { to: Write<Reg>, value: Read<Operand> }
    /// Applies the coercion rules to `value`
    Coerce { value: Update<Reg>, check: Check<u32> }

    /// `to = (to, value)`; `is_last` lets it take the value
    Append { is_last: Flag<bool>, to: Update<Reg>, value: Read<Operand> }
    /// `to = count(value)`
    Count { to: Write<Reg>, value: Read<Operand> }
    /// `to = sequence[predicate]`
    Select { to: Write<Reg>, sequence: Read<Operand>, predicate: Read<Operand> }
    /// `to = container?key`
    Lookup { to: Write<Reg>, container: Read<Operand>, key: Read<Operand> }
    /// `value = origin/child::test[value]`, or `[last()]`, for at most one origin
    SelectChild { is_last: Flag<bool>, value: Update<Reg>, origin: Read<Operand>, test: NodeTest<u16> }
    /// `to =` the nearest node on the axis that passes the test, for at most one origin
    FirstNode { axis: Axis<Axis>, to: Write<Reg>, origin: Read<Operand>, test: NodeTest<u16> }
    /// `to = (to, origin/axis::test)`, nearest node first, for at most one origin
    AppendNodes { axis: Axis<Axis>, to: Update<Reg>, origin: Read<Operand>, test: NodeTest<u16> }
    /// `to = count(origin/axis::test)`, for at most one origin
    CountNodes { axis: Axis<Axis>, to: Write<Reg>, origin: Read<Operand>, test: NodeTest<u16> }
    /// `base = operation(window)`, for everything that is too rare or too heavy for an instruction
    Operate { base: Window<Reg>, site: Operation<u32> }

    /// Jumps
    Jump { offset: Jump<i32> }
    /// Jumps back, and spends budget
    Repeat { offset: Jump<i32> }
    /// Jumps if `a test b`
    Branch { test: Test<Test>, a: Read<Operand>, b: Read<Operand>, offset: Jump<i16> }
    /// Jumps if `a test n`
    BranchInteger { test: Test<Test>, a: Update<Reg>, n: Number<i16>, offset: Jump<i16> }
    /// Jumps if `a mod b eq 0` is `when`, for integers
    BranchMultiple { when: Flag<bool>, a: Update<Reg>, b: Read<Operand>, offset: Jump<i16> }
    /// Jumps if `boolean(value)` is `when`
    BranchTruth { when: Flag<bool>, value: Read<Operand>, offset: Jump<i32> }
    /// Jumps if `empty(value)` is `when`
    BranchEmpty { when: Flag<bool>, value: Read<Operand>, offset: Jump<i32> }
    /// Jumps unless the register is marked as not yet computed
    BranchSet { value: Update<Reg>, offset: Jump<i32> }
    /// Jumps if `value` is a lazy sequence
    BranchLazy { value: Read<Operand>, offset: Jump<i32> }
    /// Jumps if `value instance of` the check's type is `when`
    BranchType { when: Flag<bool>, value: Read<Operand>, check: Check<u16>, offset: Jump<i16> }
    /// Jumps if whether `value` is one node that passes the test is `when`
    BranchNode { when: Flag<bool>, value: Read<Operand>, test: NodeTest<u16>, offset: Jump<i16> }

    /// Starts a loop over the sequence in its source register, which may be lazy
    StartItems { state: Looping<Reg> }
    /// Starts a loop over `?*` of the map or array in its source register
    StartMembers { state: Looping<Reg> }
    /// Starts a loop over `first to last`
    StartRange { state: Looping<Reg>, first: Read<Operand>, last: Read<Operand> }
    /// Starts a loop over an axis, nearest node first, for at most one origin
    StartAxis { axis: Axis<Axis>, state: Looping<Reg>, origin: Read<Operand>, test: NodeTest<u16> }
    /// Starts a loop over the nodes that several steps lead to, for at most one origin
    StartPath { axis: Axis<Axis>, state: Looping<Reg>, origin: Read<Operand>, test: NodeTest<u16> }
    /// Continues a loop over a sequence
    NextItem { state: Looping<Reg>, offset: Jump<i32> }
    /// Continues a loop over a range
    NextInteger { state: Looping<Reg>, offset: Jump<i32> }
    /// Continues a loop over an axis
    NextNode { state: Looping<Reg>, offset: Jump<i32> }
    /// Moves the window into a table, as a row to be sorted, grouped or indexed
    AddRow { table: Update<Reg>, base: Window<Reg>, count: Number<u16> }
    /// Moves the next row of a table into the registers that follow it, and jumps if there was one
    NextRow { table: Update<Reg>, offset: Jump<i32> }

    /// `base =` a function item that captures the window
    Closure { base: Window<Reg>, function: Function<u32> }
    /// `base = function(window)`
    Call { base: Window<Reg>, function: Function<u32> }
    /// `base = function(window)`, for any function items
    CallValue { base: Window<Reg>, count: Number<u16>, function: Read<Operand> }
    /// `base = native(window)`
    CallNative { base: Window<Reg>, site: Native<u32> }
    /// Replaces this frame with a call
    TailCall { base: Window<Reg>, function: Function<u32> }
    /// Like `CallValue`, but replaces this frame where it can. A `Return` follows for where it cannot
    TailCallValue { base: Window<Reg>, count: Number<u16>, function: Read<Operand> }
    /// Returns `value`, and drops what the first `owned` registers hold
    Return { value: Read<Operand>, owned: Number<u16> }
    /// Applies to `value` the result types of the coerced `functions`
    CoerceResult { value: Update<Reg>, functions: Read<Operand> }
    /// `base =` the lazy sequence that `function(window)` emits
    Generate { base: Window<Reg>, function: Function<u32> }
    /// Computes and stores all of a sequence that may be lazy
    Force { value: Update<Reg> }

    /// Writes `value`; `is_last` lets it take the value
    Emit { is_last: Flag<bool>, value: Read<Operand> }
    /// Writes the string `text` as text of the open element
    EmitText { text: Read<Operand> }
    /// Writes an attribute whose value is the atoms of `value`, joined by spaces
    EmitAttribute { name: Read<Operand>, value: Read<Operand> }
    /// Opens an element: in the tree under construction if that is the sink, else in a new one
    OpenElement { name: Read<Operand>, site: Element<u32> }
    /// Opens the document node of a new tree
    OpenDocument { site: Element<u32> }
    /// Closes the innermost node; if that ends its tree, writes the tree
    CloseNode {}
    /// Opens a sink that appends to `items`
    OpenCollector { items: Update<Reg> }
    /// Closes that sink, with its sequence in `to`
    CloseCollector { to: Write<Reg> }

    /// Until the matching `EndTry`, an error jumps with its details in `error`
    Try { error: Window<Reg>, offset: Jump<i32> }
    /// Ends the innermost `Try`
    EndTry {}
}

const _: () = assert!(size_of::<Instruction>() == 8);

impl Instruction {
    /// Whether the next instruction can run after this one.
    pub fn falls_through(self) -> bool {
        use Instruction::*;
        !matches!(self, Jump { .. } | Repeat { .. } | Return { .. } | TailCall { .. })
    }

    /// Whether the instruction after the next can run after this one.
    pub fn may_skip(self) -> bool {
        use Instruction::*;
        matches!(
            self,
            StartItems { .. } | StartMembers { .. } | StartRange { .. } | StartAxis { .. } | StartPath { .. }
        )
    }

    /// The branch that jumps exactly when this one does not.
    pub fn inverted(mut self) -> Option<Instruction> {
        use Instruction::*;
        match &mut self {
            Branch { test, .. } | BranchInteger { test, .. } => *test = test.negated(),
            BranchMultiple { when, .. }
            | BranchTruth { when, .. }
            | BranchEmpty { when, .. }
            | BranchType { when, .. }
            | BranchNode { when, .. } => *when = !*when,
            _ => return None,
        }
        Some(self)
    }

    pub fn jump_offset(self) -> Option<i32> {
        let mut found = None;
        self.each_field(|role| {
            if let Role::Jump(offset) = role {
                found = Some(offset);
            }
        });
        found
    }

    /// Sets the offset of a jump. False if it does not fit.
    pub fn set_jump_offset(&mut self, new: i32) -> bool {
        use Instruction::*;
        match self {
            Branch { offset, .. }
            | BranchInteger { offset, .. }
            | BranchMultiple { offset, .. }
            | BranchType { offset, .. }
            | BranchNode { offset, .. } => i16::try_from(new).map(|new| *offset = new).is_ok(),
            Jump { offset }
            | Repeat { offset }
            | BranchTruth { offset, .. }
            | BranchEmpty { offset, .. }
            | BranchSet { offset, .. }
            | BranchLazy { offset, .. }
            | NextItem { offset, .. }
            | NextInteger { offset, .. }
            | NextNode { offset, .. }
            | NextRow { offset, .. }
            | Try { offset, .. } => {
                *offset = new;
                true
            }
            _ => false,
        }
    }
}
