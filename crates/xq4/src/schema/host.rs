//! Gives the schema compiler its documents, and compiles its XPath.

use std::io::{self, Read};

use xq4_formats::xml;
use xq4_schema::{Expression, Host, Test, Unloaded};
use xq4_xdm::{Error, Result, Tree, uri};

use super::SchemaCompiler;
use super::assertions::Assertion;
use super::compiler::Source;
use crate::Purpose;
use crate::resolver::denied;

pub struct Documents<'a> {
    pub compiler: &'a SchemaCompiler,
    pub reach: Option<Reach<'a>>,
}

/// What the program that asks for a schema may read.
#[derive(Clone, Copy)]
pub struct Reach<'a> {
    pub resolver: &'a dyn xq4_vm::Resolver,
    /// If it does not trust the schema to lead to other documents: the URIs that it has named itself.
    pub named_only: Option<&'a Vec<String>>,
}

fn options(base_uri: Option<&str>) -> xml::Options<'_> {
    xml::Options { base_uri, retain_location: true, ..xml::Options::default() }
}

fn broken(error: Error) -> Error {
    if error.is("XPDY0130") { error } else { error.recode("XQST0012") }
}

/// How messages name a document: a local file by its path, from the current directory if it is within that.
fn display_name(uri: &str) -> String {
    let Some(path) = uri::to_path(uri) else { return uri.into() };
    let within = std::env::current_dir().ok().and_then(|directory| path.strip_prefix(directory).ok());
    within.unwrap_or(&path).display().to_string()
}

impl Documents<'_> {
    pub fn parse_text(&self, text: &str, base_uri: Option<&str>) -> Result<Tree> {
        xml::parse(text, &options(base_uri)).map_err(broken)
    }

    /// The bytes of a document, and the URI that they really come from.
    fn read(&self, uri: &str) -> io::Result<(Vec<u8>, String)> {
        for source in &self.compiler.sources {
            if let Source::Path(path, own) = source
                && uri::to_path(own) == uri::to_path(uri)
            {
                return Ok((std::fs::read(path)?, own.clone()));
            }
        }
        let own = self.compiler.resolver.as_ref().ok_or_else(denied).and_then(|own| own.open(uri, Purpose::Schema));
        let is_imported = || {
            self.compiler.sources.iter().any(
                |source| matches!(source, Source::Import(own, uris) if own == uri || uris.iter().any(|own| own == uri)),
            )
        };
        let mut resource = match (own, self.reach) {
            (Err(_), Some(Reach { named_only: Some(named), .. }))
                if !named.iter().any(|own| own == uri) && !is_imported() =>
            {
                return Err(io::Error::other("the option `trusted` is off"));
            }
            (Err(_), Some(reach)) => {
                let bytes = crate::services::read_all(reach.resolver, uri, xq4_vm::Purpose::Schema)
                    .map_err(io::Error::other)?;
                return Ok((bytes, uri.into()));
            }
            (own, _) => own?,
        };
        let mut bytes = Vec::new();
        resource.0.content.read_to_end(&mut bytes)?;
        // One file may be written in several ways, as with a space or with `%20`.
        let found_at = resource.1.as_deref().unwrap_or(uri);
        Ok((bytes, uri::to_path(found_at).map_or_else(|| found_at.into(), |path| uri::from_path(&path))))
    }
}

impl Host for Documents<'_> {
    fn load(&self, uri: &str) -> Result<Tree, Unloaded> {
        let absent = |error| Unloaded::Absent(format!("cannot read {}: {error}", display_name(uri)));
        let (bytes, uri) = self.read(uri).map_err(absent)?;
        let name = display_name(&uri);
        let options = xml::Options { document_uri: Some(&name), ..options(Some(&uri)) };
        xml::parse_bytes(&bytes, &options).map_err(|error| Unloaded::Broken(broken(xq4_formats::named(error, &name))))
    }

    fn parse(&self, text: &str) -> Result<Tree> {
        self.parse_text(text, None)
    }

    fn compile(&self, expression: &Expression) -> Result<Box<dyn Test>> {
        Ok(Box::new(Assertion::compile(expression)?))
    }
}
