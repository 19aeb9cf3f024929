//! The data model of xq4: names, atomic values, trees, maps, arrays, sequences, types and errors.
//!
//! Internal: use the `xq4` crate instead.

mod array;
pub mod atomic;
pub mod chars;
mod collation;
mod error;
mod file_uri;
mod function;
pub mod gnode;
mod jnode;
pub mod limits;
mod list;
mod map;
mod moves;
mod name;
mod nesting;
pub mod ns;
pub mod reach;
mod sequence;
mod string;
pub mod tree;
pub mod types;
pub mod uri;
mod value;
mod vector;

pub use array::Array;
pub use atomic::{AtomicType, DateTime, Decimal, Duration, Rounding};
pub use collation::{Anchor, Collation, Collator};
pub use error::{Error, ErrorData, Location, Result, StackEntry};
pub use function::{Annotation, Body, Function, FunctionInfo};
pub use ibig::IBig;
pub use jnode::JNode;
pub use list::List;
pub use map::{Layout, Map};
pub use name::{Name, Namespaces, QName};
pub use nesting::{deep, drop_nested};
pub use sequence::{Items, MAX_ITEMS, check_growth, check_length};
pub use string::Str;
pub use tree::{Node, NodeKind, Tree};
pub use value::Value;
