//! What a case's query can reach: what its environment lists, and the files of the suite.

use std::collections::HashMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;
use xq4::{Document, FileSystem, Purpose, Query, Resolver, Resource, Value};

use crate::catalog::Element;

/// What the suite's cases on `fn:environment-variable` ask to have set.
const VARIABLES: [(&str, &str); 3] = [("QTTEST", "42"), ("QTTEST2", "other"), ("QTTESTEMPTY", "")];

/// The name that cases expect the copy of a sandpit to have.
const SANDPIT: &str = "sandpit";

#[derive(Clone)]
pub struct Resources {
    suite: FileSystem,
    files: HashMap<String, File>,
    pub documents: HashMap<String, Document>,
    /// The default collection has no URI.
    pub collections: HashMap<Option<String>, Collection>,
    /// The namespace and the location of each module that needs no hint.
    modules: Vec<(String, String)>,
    sandpit: Option<Arc<TempDir>>,
}

#[derive(Clone)]
struct File {
    path: PathBuf,
    encoding: Option<String>,
    media_type: Option<String>,
}

#[derive(Clone, Default)]
pub struct Collection {
    pub documents: Vec<(String, Document)>,
    pub queries: Vec<Query>,
}

impl Resources {
    pub fn new(suite: FileSystem) -> Resources {
        let (files, documents, collections, modules) = Default::default();
        Resources { suite, files, documents, collections, modules, sandpit: None }
    }

    /// Serves the file that an element names under a URI.
    pub fn add_file(&mut self, uri: String, element: &Element) {
        let [encoding, media_type] = ["encoding", "media-type"].map(|name| element.get(name).map(str::to_owned));
        self.files.insert(uri, File { path: element.path("file").unwrap_or_default(), encoding, media_type });
    }

    /// A module is found by its `location`. Without one, or if that is its namespace, an import needs no hint.
    pub fn add_module(&mut self, module: &Element) {
        let (namespace, location) = (module.value("uri"), module.uri("location"));
        if location.as_deref().is_none_or(|location| location == namespace) {
            self.modules.extend(location.clone().or_else(|| module.uri("file")).map(|uri| (namespace.into(), uri)));
        }
        if let Some(location) = location {
            self.add_file(location, module);
        }
    }

    /// Makes the current directory a temporary copy of `original`.
    pub fn add_sandpit(&mut self, original: &Path) -> io::Result<()> {
        let directory = tempfile::tempdir()?;
        copy_directory(original, &directory.path().join(SANDPIT))?;
        self.sandpit = Some(Arc::new(directory));
        Ok(())
    }
}

/// The copies are writable, even if the suite is not.
fn copy_directory(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        let entry = entry?;
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() { copy_directory(&from, &to) } else { fs::write(to, fs::read(from)?) }
    })
}

/// The worker's own temporary directory, which holds any sandpit.
fn scratch() -> FileSystem {
    FileSystem::directory(std::env::temp_dir()).writable()
}

impl Resolver for Resources {
    fn open(&self, uri: &str, purpose: Purpose) -> io::Result<Resource> {
        let Some(file) = self.files.get(uri) else {
            return self.suite.open(uri, purpose).or_else(|error| scratch().open(uri, purpose).map_err(|_| error));
        };
        let mut resource = Resource::from_bytes(fs::read(&file.path)?);
        if let Some(encoding) = &file.encoding {
            resource = resource.encoding(encoding);
        }
        if let Some(media_type) = &file.media_type {
            resource = resource.media_type(media_type);
        }
        Ok(resource)
    }

    fn document(&self, uri: &str) -> Option<Document> {
        self.documents.get(uri).cloned()
    }

    fn collection(&self, uri: Option<&str>) -> Option<Value> {
        let collection = self.collections.get(&uri.map(str::to_owned))?;
        let documents = collection.documents.iter().map(|(_, document)| Some(Value::from(document)));
        documents.chain(collection.queries.iter().map(|query| query.run().value().ok())).collect()
    }

    fn collection_uris(&self, uri: Option<&str>) -> io::Result<Vec<String>> {
        match self.collections.get(&uri.map(str::to_owned)) {
            Some(collection) => Ok(collection.documents.iter().map(|(uri, _)| uri.clone()).collect()),
            None => self.suite.collection_uris(uri),
        }
    }

    fn module_locations(&self, namespace: &str) -> Vec<String> {
        self.modules.iter().filter(|(own, _)| own == namespace).map(|(_, location)| location.clone()).collect()
    }

    fn environment_variables(&self) -> Vec<(String, String)> {
        VARIABLES.map(|(name, value)| (name.into(), value.into())).into()
    }

    fn current_directory(&self) -> Option<PathBuf> {
        self.sandpit.as_ref().map(|directory| directory.path().join(SANDPIT)).or_else(|| self.suite.current_directory())
    }

    fn check_path(&self, path: &Path, is_writing: bool) -> io::Result<()> {
        if is_writing { scratch().check_path(path, true) } else { Ok(()) }
    }
}
