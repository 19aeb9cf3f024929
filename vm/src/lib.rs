//! The virtual machine of xq4, and the interface that native functions are written against.
//!
//! Internal: use the `xq4` crate instead.

mod arithmetic;
mod call;
mod catch;
mod comparison;
mod construct;
mod containers;
mod context;
mod covering;
mod dynamic_call;
mod fiber;
mod filter;
mod host;
mod interpreter;
mod join;
pub mod lazy;
mod loops;
mod members;
mod methods;
mod native;
mod node_sets;
mod operate;
mod paths;
mod sink;
pub mod sort;
mod stack;
mod store;
mod table;
mod texts;
mod trust;
mod unit;

pub use arithmetic::add_to_sum;
pub use call::{NativeClosure, partially_apply};
pub use context::Context;
pub use host::{Environment, NoAccess, Purpose, Resolver, Resource, Services, TraceHook};
pub use native::{Call, FromArgument, IntoResult, Native, NativeFn, mismatched_body};
pub use trust::Untrusted;
pub use unit::{Executable, Unit};
pub use xq4_bytecode::{Declaration, StaticContext, Traits};
pub use xq4_macros::native;
