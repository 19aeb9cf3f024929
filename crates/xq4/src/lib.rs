//! A fast XPath 4.0 and XQuery 4.0 engine.
//!
//! Compile a [`Query`] once with a [`Compiler`], and [run](Query::run) it any number of times, from any thread.
//!
//! ```
//! let books = xq4::Document::parse(r#"<books><book year="1965"><title>Dune</title></book></books>"#)?;
//! let query = xq4::Compiler::new().variable("year").xpath("//book[@year < $year]/title")?;
//!
//! let titles: Vec<String> = query.run().context(&books).bind("year", 1980).get()?;
//! assert_eq!(titles, ["Dune"]);
//!
//! for item in query.run().context(&books).bind("year", 2000).iter() {
//!     println!("{}", item?);
//! }
//! # Ok::<(), xq4::Error>(())
//! ```
//!
//! A query can reach no file, environment variable or network unless it is [granted a
//! directory](Compiler::allow_directory) or given a [`Resolver`].
//!
//! [`Query`], [`Document`], [`Node`] and [`Error`] can be shared between threads, and are cheap to clone. A [`Value`]
//! or an [`Item`] stays on its thread.

#![warn(missing_docs)]

mod advice;
mod catalog;
mod collection;
mod compiler;
mod convert;
mod document;
mod error;
mod files;
mod item;
mod library;
mod name;
mod node;
mod note;
mod output;
mod portable;
mod query;
mod reader;
mod resolver;
mod run;
#[cfg(feature = "schema")]
mod schema;
#[cfg(feature = "serde")]
mod serde_support;
mod services;
#[doc(hidden)]
pub mod stored;
mod system;
mod update;
mod value;
#[cfg(feature = "xslt")]
mod xslt;

pub use catalog::Catalog;
pub use compiler::Compiler;
pub use convert::FromValue;
pub use document::Document;
pub use error::{Error, ErrorKind, Frame, Location, Result};
pub use files::FileSystem;
pub use item::{Item, ItemKind};
pub use library::{Signature, functions};
pub use name::QName;
pub use node::{Node, NodeKind};
pub use note::{Note, Remedy, visible};
pub use output::{Output, Plain};
pub use query::Query;
pub use reader::{Editable, Format, JsonNumbers, Reader, Unread};
pub use resolver::{Purpose, Resolver, Resource};
pub use run::{Cancellation, Items, Run};
#[cfg(feature = "schema")]
pub use schema::{Fault, Report, Schema, SchemaCompiler, Validation};
pub use update::{Updated, Updates};
pub use value::Value;
#[cfg(feature = "xslt")]
pub use xslt::{Message, ResultDocument, Stylesheet};

const _: () = {
    const fn is_shared<T: Send + Sync + Clone>() {}
    is_shared::<(Catalog, Compiler, Query, Document, Node, Error, Output, Reader, Cancellation)>();
};
