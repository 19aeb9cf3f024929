//! The `fn:generator` record and the `gn:` functions.
//!
//! A generator that the library makes is a map around a [`stream::Stream`], which describes the values to come. A
//! function takes the stream out of its argument, works on that, and builds one map for its result.

mod consumers;
mod cursor;
mod instance;
mod producers;
mod seen;
mod stream;
mod transformers;

pub const FAMILIES: &[crate::Family] = &[consumers::FUNCTIONS, producers::FUNCTIONS, transformers::FUNCTIONS];

/// Only the name. The fields are in `RecordType::generator`, and the compiler adds `state` to the constructor.
pub const RECORDS: &[&str] = &["declare record fn:generator()"];
