//! The data model of xq4. Internal: use the `xq4` crate instead.

pub mod chars;
