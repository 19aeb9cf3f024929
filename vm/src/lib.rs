//! The virtual machine of xq4, and the interface that native functions are written against.
//!
//! Internal: use the `xq4` crate instead.

mod calls;
mod host;
mod machine;
mod operations;
mod paths;
mod run;
mod tables;

pub use calls::function_items::{NativeClosure, partially_apply};
pub use calls::native::{Call, FromArgument, IntoResult, Native, NativeFn, mismatched_body};
pub use host::resolver::{FileChange, NoAccess, Purpose, Resolver, Resource, WritePlace};
pub use host::trust::Untrusted;
pub use host::{Environment, Services, StylesheetRequest, StylesheetSource, TraceHook};
pub use machine::lazy;
pub use machine::sink::{copy_of, typed_copy_of};
pub use operations::arithmetic::add_to_sum;
pub use run::context::Context;
pub use run::unit::{Executable, Unit};
pub use tables::sort;
pub use xq4_bytecode::{Declaration, Intrinsic, StaticContext, Traits};
pub use xq4_macros::native;
