//! The instruction set, defined once. Each field has a [`Role`], from which the verifier, the disassembler and
//! liveness analysis learn what the instruction reads, what it writes and where it can go next.
//!
//! # Loops
//!
//! A loop owns three registers, from `state` on. Its body reads the item, and leaves the other two alone.
//!
//! ```text
//!              state      state + 1   state + 2
//!            ┌──────────┬───────────┬───────────┐
//!  before    │          │           │ source    │   only `StartItems` and `StartMembers` need a source
//!  each turn │ position │ item      │ source    │
//!            └──────────┴───────────┴───────────┘
//!
//!        StartItems state        with a first item, skips the jump
//!        Jump → end
//!  body: …
//!        NextItem state → body   jumps back if there is another item
//!  end:
//! ```
//!
//! # Calls
//!
//! The *arguments* of an instruction are consecutive registers from `base` on. They are the caller's highest live
//! registers, so the callee's frame can start at `base` and no argument is copied. The result replaces the first.
//!
//! ```text
//!              r0 …       base       base + 1
//!            ┌──────────┬──────────┬──────────┬──────────┬─────────┐
//!  before    │ caller's │ argument │ argument │          │         │
//!  during    │ caller's │ r0       │ r1       │ captures │ others  │   the callee's frame
//!  after     │ caller's │ result   │          │          │         │
//!            └──────────┴──────────┴──────────┴──────────┴─────────┘
//! ```
//!
//! A tail call first moves its arguments down to `r0`, so that the callee's frame replaces the caller's.
//!
//! # Sinks
//!
//! `Emit…` and `Open…` write to the innermost open *sink*, which is a tree under construction or a *collector* that
//! gathers a sequence. With none open, the function is running as a generator, and yields the items to its reader.

use xq4_xdm::tree::Axis;

use crate::role::Setting;
use crate::{EndCatch, Leave, Offset, Operand, Reg, Role, Skip, Test};

/// The roles whose fields the emitter fills in after it has made the instruction.
macro_rules! setting {
    (Goto, $field:ident) => {
        Some(Setting::from($field))
    };
    (Branch, $field:ident) => {
        Some(Setting::from($field))
    };
    (Catch, $field:ident) => {
        Some(Setting::from($field))
    };
    (When, $field:ident) => {
        Some(Setting::When($field))
    };
    (WhenTest, $field:ident) => {
        Some(Setting::WhenTest($field))
    };
    (IsLastUse, $field:ident) => {
        Some(Setting::IsLastUse($field))
    };
    ($role:ident, $field:ident) => {{
        let _ = $field;
        None
    }};
}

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
            #[inline]
            pub fn each_field(self, mut visit: impl FnMut(Role)) {
                match self { $(Instruction::$name { $($field),* } => { $(visit(Role::$role($field.into()));)* })* }
            }

            pub(crate) fn each_setting(&mut self, mut visit: impl FnMut(Setting)) {
                match self {
                    $(Instruction::$name { $($field),* } => { $(setting!($role, $field).into_iter().for_each(&mut visit);)* })*
                }
            }
        }
    };
}

instructions! {
    /// `to = from`
    Copy { to: Write<Reg>, from: Take<Operand> }
    /// `to = from`, which is not read again
    Move { to: Write<Reg>, from: Update<Reg> }
    /// `to = constant`, for a constant whose index is too large for an operand
    Load { to: Write<Reg>, constant: Constant<u32> }
    /// Marks a register as not yet computed, which `BranchSet` tests for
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
    /// `to = concat(arguments)`
    Concat { to: Write<Reg>, base: Taken<Reg>, count: Count<u16> }
    /// `to = data(value)`
    Atomize { to: Write<Reg>, value: Read<Operand> }
    /// Applies the coercion rules to `value`
    Coerce { value: Update<Reg>, check: Check<u32> }

    /// `to = (to, value)`. If `is_last`, nothing reads `value` again, and it is moved
    Append { is_last: IsLastUse<bool>, to: Update<Reg>, value: Take<Operand> }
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
    /// `base = operation(arguments)`, for everything that is too rare or too heavy for an instruction
    Operate { base: Arguments<Reg>, site: Operation<u32> }

    /// Jumps
    Jump { offset: Goto<Offset<i32>> }
    /// Jumps back to the start of a loop, and counts towards the next check of the limits
    Repeat { offset: Goto<Offset<i32>> }
    /// Jumps if `a test b`
    Branch { test: WhenTest<Test>, a: Read<Operand>, b: Read<Operand>, offset: Branch<Offset<i16>> }
    /// Jumps if `a test n`
    BranchInteger { test: WhenTest<Test>, a: Update<Reg>, n: Number<i16>, offset: Branch<Offset<i16>> }
    /// Jumps if `a mod b eq 0` is `when`, for integers
    BranchMultiple { when: When<bool>, a: Update<Reg>, b: Read<Operand>, offset: Branch<Offset<i16>> }
    /// Jumps if `boolean(value)` is `when`
    BranchTruth { when: When<bool>, value: Read<Operand>, offset: Branch<Offset<i32>> }
    /// Jumps if `empty(value)` is `when`
    BranchEmpty { when: When<bool>, value: Read<Operand>, offset: Branch<Offset<i32>> }
    /// Jumps unless the register is marked as not yet computed
    BranchSet { value: Update<Reg>, offset: Branch<Offset<i32>> }
    /// Jumps if `value` is a lazy sequence
    BranchLazy { value: Read<Operand>, offset: Branch<Offset<i32>> }
    /// Jumps if `value instance of` the check's type is `when`
    BranchType { when: When<bool>, value: Read<Operand>, check: Check<u16>, offset: Branch<Offset<i16>> }
    /// Jumps if whether `value` is one node that passes the test is `when`
    BranchNode { when: When<bool>, value: Read<Operand>, test: NodeTest<u16>, offset: Branch<Offset<i16>> }
    /// Jumps if whether `value` is one XML node of one of the kinds, which have a bit each, is `when`
    BranchKind { when: When<bool>, value: Read<Operand>, kinds: Number<u8>, offset: Branch<Offset<i16>> }
    /// Takes the one of the `Case` instructions after it that is for the group of template rules which `item` is in
    Dispatch { item: Read<Operand>, site: Groups<u32> }
    /// One entry in the table of a `Dispatch`. It always jumps, but each entry counts as leading to the next too
    Case { offset: Branch<Offset<i32>> }

    /// Starts a loop over the sequence in its source register, which may be lazy
    StartItems { state: LoopWithSource<Reg>, skip: Skip<Skip> }
    /// Starts a loop over `?*` of the map or array in its source register
    StartMembers { state: LoopWithSource<Reg>, skip: Skip<Skip> }
    /// Starts a loop over `first to last`
    StartRange { state: NewLoop<Reg>, first: Read<Operand>, last: Read<Operand>, skip: Skip<Skip> }
    /// Starts a loop over an axis, nearest node first, for at most one origin
    StartAxis { axis: Axis<Axis>, state: NewLoop<Reg>, origin: Read<Operand>, test: NodeTest<u16>, skip: Skip<Skip> }
    /// Starts a loop over the nodes that several steps lead to, for at most one origin
    StartPath { axis: Axis<Axis>, state: NewLoop<Reg>, origin: Read<Operand>, test: NodeTest<u16>, skip: Skip<Skip> }
    /// Continues a loop over a sequence
    NextItem { state: Loop<Reg>, offset: Branch<Offset<i32>> }
    /// Continues a loop over a range
    NextInteger { state: Loop<Reg>, offset: Branch<Offset<i32>> }
    /// Continues a loop over an axis
    NextNode { state: Loop<Reg>, offset: Branch<Offset<i32>> }
    /// Moves the arguments into a table, as a row to be sorted, grouped or indexed
    AddRow { table: Update<Reg>, base: Taken<Reg>, count: Count<u16> }
    /// Moves the next row of a table into the registers that follow it, and jumps if there was one
    NextRow { table: Update<Reg>, offset: Branch<Offset<i32>> }

    /// `base =` a function item that captures the arguments
    Closure { base: Arguments<Reg>, function: Captor<u32> }
    /// `base = function(arguments)`
    Call { base: Arguments<Reg>, function: Callee<u32> }
    /// `base = function(arguments)`, for any function items
    CallValue { base: Arguments<Reg>, count: Count<u16>, function: Read<Operand> }
    /// `base = native(arguments)`
    CallNative { base: Arguments<Reg>, site: Native<u32> }
    /// Replaces this frame with a call
    TailCall { base: Arguments<Reg>, function: Callee<u32>, leave: Leave<Leave> }
    /// Like `CallValue`, but replaces this frame if the function is plain bytecode. For any other, a `Return` follows
    TailCallValue { base: Arguments<Reg>, count: Count<u16>, function: Read<Operand> }
    /// Returns `value`, and drops the values in the first `owned` registers
    Return { value: Read<Operand>, owned: Number<u16>, leave: Leave<Leave> }
    /// Coerces `value` to the result type of each of `functions`, the wrappers that function coercion has made
    CoerceResult { value: Update<Reg>, functions: Read<Operand> }
    /// `base =` the lazy sequence that `function(arguments)` emits
    Generate { base: Arguments<Reg>, function: Callee<u32> }
    /// Computes and stores all of a sequence that may be lazy
    Force { value: Update<Reg> }

    /// Writes `value`. If `is_last`, nothing reads `value` again, and it is moved
    Emit { is_last: IsLastUse<bool>, value: Take<Operand> }
    /// Writes a text node with the string value of `text`
    EmitText { is_unescaped: When<bool>, text: Read<Operand> }
    /// Writes `value`, with copies in place of its nodes
    EmitCopy { value: Read<Operand> }
    /// Writes an attribute whose value is the atoms of `value`, joined by spaces
    EmitAttribute { name: Read<Operand>, value: Read<Operand> }
    /// Opens an element: in the tree under construction if that is the sink, else in a new one. If `name` is an element
    /// or a document, it opens a shallow copy of that
    OpenElement { name: Read<Operand>, site: Element<u32> }
    /// Opens the document node of a new tree
    OpenDocument { site: Element<u32> }
    /// Closes the innermost node; if that ends its tree, writes the tree
    CloseNode {}
    /// Opens a collector, which starts with the sequence in `items`
    OpenCollector { items: Update<Reg> }
    /// Closes the innermost collector, and puts its sequence in `to`
    CloseCollector { to: Write<Reg> }

    /// Until the matching `EndTry`, an error jumps with its details in `error`
    Try { error: Write<Reg>, offset: Catch<Offset<i32>> }
    /// Ends the innermost `Try`
    EndTry { end: EndCatch<EndCatch> }
}

const _: () = assert!(size_of::<Instruction>() == 8);
