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

/// The compiler keeps this one record open, and adds `state` to its constructor.
pub const RECORDS: &[&str] = &["declare record fn:generator(
    initialized as xs:boolean,
    end-reached as xs:boolean,
    get-current as fn(fn:generator) as item()*,
    move-next as fn(fn:generator) as fn:generator)"];
