//! XML Schema 1.1: schema documents to components, and the validator.
//!
//! Internal: use the `xq4` crate instead.
//!
//! ```text
//! schema documents → definitions → components → checked schema ⇄ validator ← events
//!     documents/                     build/         check/         validate/
//! ```
//!
//! [`components`] is what they all share. `simple/` checks text against a simple type, and `content/` checks a
//! sequence of children against a content model. `typing/` is the schema as programs see it.
//! Files and XPath come from the [`Host`].

mod build;
mod check;
pub mod components;
mod content;
mod documents;
mod host;
pub mod limits;
mod simple;
mod typing;
mod validate;
mod wording;

use xq4_xdm::Error;

pub use components::Schema;
pub use documents::Root;
pub use host::{Expression, Host, Subject, Test, Unloaded};
pub use validate::{Assessment, Fault, NameKey, Start, Validator};

/// Makes one schema of some documents and all that they include and import.
///
/// The errors are `XQST0059` for a document that cannot be read, `XPDY0130` past one of the [`limits`], and otherwise
/// `XQST0012`. There is at least one, and none follows from another.
pub fn compile(roots: &[Root], host: &dyn Host) -> Result<Schema, Vec<Error>> {
    let documents = documents::gather(roots, host).map_err(|error| vec![error])?;
    let (mut schema, origins) = build::components(&documents, host)?;
    check::complete(&mut schema, &origins)?;
    Ok(schema)
}
