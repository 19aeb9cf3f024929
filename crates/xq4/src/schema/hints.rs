//! Schemas that documents name for themselves.

use std::sync::{Arc, Mutex, PoisonError};

use super::SchemaCompiler;
use crate::Result;

/// A namespace, and the URI of a schema document for it.
pub type Hint = (String, String);

/// How many compiled schemas are kept. The files of one batch mostly name the same few.
const REMEMBERED: usize = 8;

pub struct Hinted {
    compiler: SchemaCompiler,
    /// The latest last.
    compiled: Mutex<Vec<(Vec<Hint>, Arc<xq4_schema::Schema>)>>,
}

impl Hinted {
    pub fn new(compiler: SchemaCompiler) -> Hinted {
        Hinted { compiler, compiled: Mutex::default() }
    }

    pub fn components(&self, hints: Vec<Hint>) -> Result<Arc<xq4_schema::Schema>> {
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
