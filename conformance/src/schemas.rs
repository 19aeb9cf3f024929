//! The schemas of a case's environment.

use std::collections::HashMap;
use std::path::PathBuf;

use xq4::{Document, FileSystem, Schema, SchemaCompiler};

use crate::catalog::{Case, Element};

/// The schemas that have been compiled, by their files. One that is wrong, as some cases mean it to be, is `None`.
#[derive(Default)]
pub struct Schemas(HashMap<Vec<PathBuf>, Option<Schema>>);

impl Schemas {
    /// The schema that some `schema` elements make together.
    pub fn of<'e>(&mut self, elements: impl Iterator<Item = &'e Element>, suite: &FileSystem) -> Option<Schema> {
        let files: Vec<PathBuf> =
            elements.filter_map(|element| element.path("file")).filter(|path| path.is_file()).collect();
        let compile = |files: &Vec<PathBuf>| {
            files.iter().fold(SchemaCompiler::new().resolver(suite.clone()), SchemaCompiler::path).compile().ok()
        };
        self.0.entry(Some(files).filter(|files| !files.is_empty())?).or_insert_with_key(compile).clone()
    }
}

/// The schema of the built-in types, if a case needs a schema-aware processor.
pub fn least_for(case: Case) -> Option<Schema> {
    const TEXT: &str = "<schema xmlns='http://www.w3.org/2001/XMLSchema' targetNamespace='urn:none'><import namespace='http://www.w3.org/XML/1998/namespace'/></schema>";
    crate::dependencies::needs_schemas(case).then(|| SchemaCompiler::new().text(TEXT).compile().ok())?
}

/// A source with the types that its attribute `validation` asks for.
pub fn typed(source: &Element, document: Document, schema: Option<&Schema>) -> xq4::Result<Document> {
    match (source.get("validation"), schema) {
        (Some(mode @ ("strict" | "lax")), Some(schema)) => schema.validate().lax(mode == "lax").annotate(&document),
        _ => Ok(document),
    }
}
