use std::path::{Path, PathBuf};
use std::sync::Arc;

use xq4_schema::Root;
use xq4_xdm::uri;

use super::Schema;
use super::hints::{Hint, Hinted};
use super::host::{Documents, Reach};
use crate::{Error, ErrorKind, FileSystem, Resolver, Result};

/// Makes one [`Schema`] of some schema documents, and of all that they include and import.
///
/// It reads the files that [`path`](SchemaCompiler::path) names. Any other document comes from its [`Resolver`], and
/// by default there is none.
///
/// ```no_run
/// let schema = xq4::SchemaCompiler::new().allow_directory("schemas").path("schemas/invoice.xsd").compile()?;
/// for fault in schema.validate().path("invoice.xml")?.faults() {
///     println!("{fault}");
/// }
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct SchemaCompiler {
    pub(super) sources: Vec<Source>,
    pub(super) resolver: Option<Arc<dyn Resolver>>,
    base_uri: Option<String>,
    follows_hints: bool,
}

#[derive(Clone)]
pub(super) enum Source {
    /// With its URI.
    Path(PathBuf, String),
    Uri(String),
    Text(Arc<str>),
    /// A document or an `xs:schema` element that a program has.
    Node(crate::Node),
    /// A namespace that a program imports, and where it may be.
    Import(String, Vec<String>),
}

impl SchemaCompiler {
    /// One with no documents, and no access to any.
    pub fn new() -> SchemaCompiler {
        SchemaCompiler::default()
    }

    /// Adds the schema document in a file.
    pub fn path(mut self, path: impl AsRef<Path>) -> SchemaCompiler {
        // References to the file will have no `..` in them.
        let uri = FileSystem::uri_of(&path);
        let uri = uri::resolve(&uri, uri.trim_start_matches("file:"));
        self.sources.push(Source::Path(path.as_ref().to_owned(), uri));
        self
    }

    /// Adds the schema document that the resolver has for a URI.
    pub fn uri(mut self, uri: impl Into<String>) -> SchemaCompiler {
        self.sources.push(Source::Uri(uri.into()));
        self
    }

    /// Adds a schema document that is given as text.
    pub fn text(mut self, text: &str) -> SchemaCompiler {
        self.sources.push(Source::Text(text.into()));
        self
    }

    /// Sets the URI that relative ones are resolved against, where a document has none of its own.
    pub fn base_uri(mut self, uri: impl Into<String>) -> SchemaCompiler {
        self.base_uri = Some(uri.into());
        self
    }

    /// Sets the resolver, which is asked with [`Purpose::Schema`](crate::Purpose::Schema).
    ///
    /// If an `xs:import` finds no document, the resolver is also asked for the namespace itself.
    pub fn resolver(mut self, resolver: impl Resolver + 'static) -> SchemaCompiler {
        self.resolver = Some(Arc::new(resolver));
        self
    }

    /// Grants reading of one directory, which also becomes the base URI unless one is set. It replaces any resolver.
    pub fn allow_directory(mut self, path: impl AsRef<Path>) -> SchemaCompiler {
        let files = FileSystem::directory(path);
        self.base_uri.get_or_insert_with(|| files.base_uri());
        self.resolver(files)
    }

    /// Lets each document add to the schema what its `xsi:schemaLocation` and `xsi:noNamespaceSchemaLocation` name, as
    /// far as the resolver grants, for namespaces that have no schema document yet. Off by default, since a document can
    /// then choose its own rules.
    pub fn follow_hints(mut self, is_on: bool) -> SchemaCompiler {
        self.follows_hints = is_on;
        self
    }

    /// Compiles the schema. The error is the first of [`SchemaCompiler::errors`].
    pub fn compile(&self) -> Result<Schema> {
        let components = self.components(&[]).map_err(|mut errors| errors.swap_remove(0))?;
        Ok(Schema { components, hinted: self.follows_hints.then(|| Arc::new(Hinted::new(self.clone()))) })
    }

    /// What is wrong with the schema, if anything is. An error that hides others is the only one.
    ///
    /// The code is `XQST0059` for a document that cannot be read, `XPDY0130` past a limit, and otherwise `XQST0012`.
    pub fn errors(&self) -> Vec<Error> {
        self.components(&[]).err().unwrap_or_default()
    }

    pub(super) fn components(&self, hints: &[Hint]) -> Result<Arc<xq4_schema::Schema>, Vec<Error>> {
        let public = |error| Error::from_engine(ErrorKind::Static, error);
        self.components_within(hints, None).map_err(|errors| errors.into_iter().map(public).collect())
    }

    pub(super) fn components_within(
        &self,
        hints: &[Hint],
        reach: Option<Reach>,
    ) -> Result<Arc<xq4_schema::Schema>, Vec<xq4_xdm::Error>> {
        let host = Documents { compiler: self, reach };
        let absolute = |uri: &str| self.base_uri.as_ref().map_or_else(|| uri.into(), |base| uri::resolve(base, uri));
        let named = self.sources.iter().map(|source| match source {
            Source::Path(_, uri) => Ok(Root::Uri(uri.clone())),
            Source::Node(node) => Ok(Root::Node(node.local())),
            Source::Import(namespace, uris) => Ok(Root::Import { namespace: namespace.clone(), uris: uris.clone() }),
            Source::Uri(uri) => Ok(Root::Uri(absolute(uri))),
            Source::Text(text) => Ok(Root::Node(host.parse_text(text, self.base_uri.as_deref())?.into())),
        });
        let hinted =
            hints.iter().map(|(namespace, uri)| Ok(Root::Hint { namespace: namespace.clone(), uri: absolute(uri) }));
        let roots = named.chain(hinted).collect::<xq4_xdm::Result<Vec<_>>>().map_err(|error| vec![error]);
        Ok(xq4_schema::compile(&roots?, &host)?.shared(Box::new(self.clone())))
    }
}
