//! Schemas that documents name for themselves.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

use xq4_formats::xml::Events;
use xq4_xdm::tree::Position;
use xq4_xdm::{Name, chars, limits, ns, uri};

use super::SchemaCompiler;
use crate::Result;

/// A namespace, and the URI of a schema document for it.
pub type Hint = (String, String);

type Components = Arc<xq4_schema::Schema>;

/// How many compiled schemas are kept. The files of one batch mostly name the same few.
const REMEMBERED: usize = 8;

pub struct Hinted {
    compiler: SchemaCompiler,
    /// The latest last.
    compiled: Mutex<Vec<(Vec<Hint>, Components)>>,
}

impl Hinted {
    pub fn new(compiler: SchemaCompiler) -> Hinted {
        Hinted { compiler, compiled: Mutex::default() }
    }

    pub fn components(&self, hints: Vec<Hint>) -> Result<Components> {
        let compiled = || self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, components)) = compiled().iter().find(|(known, _)| *known == hints) {
            return Ok(components.clone());
        }
        let components = self.compiler.components(&hints).map_err(|mut errors| errors.swap_remove(0))?;
        let mut compiled = compiled();
        if compiled.len() == REMEMBERED {
            compiled.remove(0);
        }
        compiled.push((hints, components.clone()));
        Ok(components)
    }
}

/// Finds the hints in a document. Each namespace takes its first.
pub struct Collector<'a> {
    base_uri: Option<&'a str>,
    namespaces: HashSet<String>,
    pub hints: Vec<Hint>,
}

const OTHER_NAME: u32 = 0;
const LOCATIONS: u32 = 1;
const NO_NAMESPACE_LOCATION: u32 = 2;

impl Collector<'_> {
    pub fn new(base_uri: Option<&str>) -> Collector<'_> {
        Collector { base_uri, namespaces: HashSet::new(), hints: Vec::new() }
    }

    fn add(&mut self, namespace: &str, location: &str) {
        if !self.namespaces.contains(namespace) {
            self.namespaces.insert(namespace.into());
            let uri = self.base_uri.map_or_else(|| location.into(), |base| uri::resolve(base, location));
            self.hints.push((namespace.into(), uri));
        }
    }
}

impl Events for Collector<'_> {
    fn name(&mut self, name: Name) -> u32 {
        match (name.uri, name.local) {
            (ns::XSI, "schemaLocation") => LOCATIONS,
            (ns::XSI, "noNamespaceSchemaLocation") => NO_NAMESPACE_LOCATION,
            _ => OTHER_NAME,
        }
    }

    fn attribute(&mut self, name: u32, value: &str) {
        if name == NO_NAMESPACE_LOCATION {
            self.add("", chars::trim(value));
        } else if name == LOCATIONS {
            let mut words = chars::tokens(value);
            while let Some((namespace, location)) = words.next().zip(words.next()) {
                self.add(namespace, location);
            }
        }
    }

    fn open(&mut self, _: u32, _: Position) {}

    fn enter(&mut self) -> xq4_xdm::Result<()> {
        limits::spend(16)
    }
}
