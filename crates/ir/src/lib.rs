//! The intermediate representation (IR) of xq4: a tree of uniform nodes in an arena. It knows no source language.
//!
//! Internal: use the `xq4` crate instead.
//!
//! Names are resolved, the focus is ordinary variables, and paths, filters and FLWOR are all [`Op::For`]. A node never
//! changes. When [`Ir::node`] makes one, it works out from the node's arguments all that a rewrite may rely on: its
//! [`Type`], its [`Flags`], the [`Order`] of its nodes and its free variables. Each variable is bound by one node only.

mod arena;
mod build;
mod containers;
mod copy;
mod flags;
mod infer;
mod laziness;
mod node;
mod order;
mod plan;
mod types;

pub use arena::{Arena, Ir};
pub use flags::Flags;
pub use laziness::{LONGEST_EAGER_RANGE, is_bounded, streamed, testable_sources};
pub use node::{Builtin, Constructor, Expr, Exprs, Lambda, Node, Op};
pub use order::Order;
pub use plan::{Function, Plan, Var, Variable};
pub use types::{Kinds, Type};
