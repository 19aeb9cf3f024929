//! OASIS XML catalogs, which say where the local copies of web resources are.

mod entries;
mod resolver;

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use xq4_xdm::uri;

use self::entries::{Action, Entries, Identifier};
use crate::{FileSystem, Resolver, Result};

/// Where a system keeps its catalog.
const SYSTEM_CATALOG: &str = "file:///etc/xml/catalog";

/// A list of OASIS XML catalog files. Threads can share it, and it is cheap to clone.
///
/// ```no_run
/// let catalog = xq4::Catalog::new().path("catalog.xml")?;
/// let files = catalog.over(xq4::FileSystem::directory("data"));
/// let query = xq4::Compiler::new().resolver(files).xpath("doc('https://example.org/codes.xml')")?;
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Catalog {
    /// The URIs of the files, in the order that they are asked.
    roots: Vec<String>,
    /// The files that have been needed so far, by URI. One that cannot be read is empty.
    loaded: Arc<Mutex<HashMap<String, Arc<Entries>>>>,
}

impl Catalog {
    /// One with no files.
    pub fn new() -> Catalog {
        Catalog::default()
    }

    /// The files that `$XML_CATALOG_FILES` lists, or else `/etc/xml/catalog`. They are read when first needed, and any
    /// that cannot be read is passed over.
    pub fn system() -> Catalog {
        let listed = std::env::var("XML_CATALOG_FILES").unwrap_or_else(|_| SYSTEM_CATALOG.into());
        let as_uri = |name: &str| if name.starts_with("file:") { name.to_owned() } else { FileSystem::uri_of(name) };
        Catalog { roots: listed.split_whitespace().map(as_uri).collect(), ..Catalog::default() }
    }

    /// Adds a file, to be asked after the others. The catalogs that it refers to are read when they are needed.
    pub fn path(mut self, path: impl AsRef<Path>) -> Result<Catalog> {
        let (uri, entries) = (FileSystem::uri_of(&path), Entries::read(path.as_ref())?);
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner).insert(uri.clone(), Arc::new(entries));
        self.roots.push(uri);
        Ok(self)
    }

    /// The URI that the catalog gives in place of a URI or a system identifier.
    pub fn resolve(&self, uri: &str) -> Option<String> {
        self.look_up(&[(Identifier::Uri, uri)]).or_else(|| self.resolve_entity(None, uri))
    }

    /// A resolver that reads the local file that the catalog gives for a URI, and leaves all else to `fallback`.
    ///
    /// The catalog grants those files for reading, whatever `fallback` grants.
    pub fn over<R: Resolver>(&self, fallback: R) -> impl Resolver + use<R> {
        resolver::Catalogued { catalog: self.clone(), fallback }
    }

    pub(crate) fn resolve_entity(&self, public: Option<&str>, system: &str) -> Option<String> {
        match public {
            Some(public) => self.look_up(&[(Identifier::System, system), (Identifier::Public, public)]),
            None => self.look_up(&[(Identifier::System, system)]),
        }
    }

    /// Each file is asked for each of the identifiers in turn.
    fn look_up(&self, identifiers: &[(Identifier, &str)]) -> Option<String> {
        let mut identifiers: Vec<_> = identifiers.iter().map(|&(kind, text)| (kind, kind.normalize(text))).collect();
        let (mut pending, mut asked): (Vec<_>, _) = (self.roots.iter().rev().cloned().collect(), HashSet::new());
        while let Some(file) = pending.pop() {
            // Catalogs may refer to each other in a circle.
            if !asked.insert((file.clone(), identifiers.len())) {
                continue;
            }
            let entries = self.entries(&file);
            let has_system = identifiers.len() > 1;
            match identifiers
                .iter()
                .find_map(|wanted| Some((wanted.clone(), entries.find(wanted.0, &wanted.1, has_system)?)))
            {
                Some((_, Action::Use(uri))) => return Some(uri),
                Some((wanted, Action::Delegate(files))) => (identifiers, pending) = (vec![wanted], files),
                None => pending.extend(entries.next.iter().rev().cloned()),
            }
        }
        None
    }

    fn entries(&self, file: &str) -> Arc<Entries> {
        let read = || uri::to_path(file).and_then(|path| Entries::read(&path).ok()).unwrap_or_default().into();
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner).entry(file.into()).or_insert_with(read).clone()
    }
}
