//! The instruction set of xq4, the programs made of it, and the table of signatures that stands for the library.
//!
//! Internal: use the `xq4` crate instead.

mod disassemble;
mod instruction;
mod library;
mod node_test;
mod operand;
mod operation;
mod program;
mod role;
mod source;
pub mod stylesheet;
mod verify;

pub use instruction::Instruction;
pub use library::{Declaration, Intrinsic, Library, NativeId, Traits};
pub use node_test::NodeTest;
pub use operand::{Operand, Reg, Test};
pub use operation::{ErrorField, Fold, Operation, SearchPath, SortKey, TableKind};
pub use program::{
    Check, DecimalFormat, ElementSite, Export, FunctionCode, FunctionHeader, Global, NativeSite, OperationSite, Parts,
    Program, StaticContext,
};
pub use role::{Access, EndCatch, Flow, Leave, Offset, Role, Skip};
pub use source::{InlinedCall, Source, Span};
