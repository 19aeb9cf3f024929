//! The native half of the Python package `xq4`. This crate is internal; `docs/python.md` describes the package.

mod advice;
mod allocator;
mod allowance;
mod directory;
mod editing;
mod error;
mod from_python;
mod functions;
mod gil;
mod nesting;
mod node;
mod pickling;
mod query;
mod read;
mod results;
mod schema;
mod stream;
mod stylesheet;
mod to_python;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        editing::Editable,
        node::Node,
        pickling::{Tree, restore_node, restore_tree},
        query::{Query, compile_query},
        read::{Data, load, parse_csv, parse_html, parse_json, parse_xml},
        results::Results,
        schema::{CompiledSchema, compile_schema},
        stream::{Stream, stream},
        stylesheet::{compile_stylesheet, transform},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
