//! Validation with XML Schema 1.1.

mod assertions;
mod compiler;
mod hints;
mod host;
mod imports;
mod report;
mod validation;

use std::fmt;
use std::sync::{Arc, LazyLock};

pub use compiler::SchemaCompiler;
pub(crate) use imports::assemble;
pub use report::{Fault, Report};
pub use validation::Validation;

/// A compiled XML Schema, made by a [`SchemaCompiler`]. Threads can share it, and it is cheap to clone.
///
/// ```
/// let schema = xq4::SchemaCompiler::new()
///     .text(r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="age" type="unsignedByte"/></schema>"#)
///     .compile()?;
/// assert!(schema.validate().text("<age>42</age>")?.is_valid());
///
/// let report = schema.validate().text("<age>420</age>")?;
/// assert_eq!(report.faults()[0].to_string(), r#"1:1: /age: "420" must be at most 255 (cvc-facet-valid)"#);
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone)]
pub struct Schema {
    pub(crate) components: Arc<xq4_schema::Schema>,
    /// Present if each document may add to the schema.
    hinted: Option<Arc<hints::Hinted>>,
}

impl Schema {
    /// Prepares to validate one document.
    pub fn validate(&self) -> Validation<'_> {
        Validation::new(self)
    }

    /// The schema that has only the built-in types and the attributes of the namespace `xml`.
    pub(crate) fn built_in() -> &'static Schema {
        static BUILT_IN: LazyLock<Schema> = LazyLock::new(|| {
            let mut compiler = SchemaCompiler::new();
            compiler.sources.push(compiler::Source::Import(xq4_xdm::ns::XML.into(), Vec::new()));
            compiler.compile().expect("the built-in schema is valid")
        });
        &BUILT_IN
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schema").finish_non_exhaustive()
    }
}

const _: () = {
    const fn is_shared<T: Send + Sync + Clone>() {}
    is_shared::<(Schema, SchemaCompiler, Report, Fault)>();
};
