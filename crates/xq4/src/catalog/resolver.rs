//! A catalog in front of another resolver.

use std::io;
use std::path::{Path, PathBuf};

use super::Catalog;
use crate::{Document, FileSystem, Purpose, Resolver, Resource, Value};

pub struct Catalogued<R> {
    pub catalog: Catalog,
    pub fallback: R,
}

impl<R: Resolver> Resolver for Catalogued<R> {
    fn open(&self, uri: &str, purpose: Purpose) -> io::Result<Resource> {
        let Some(local) = self.catalog.resolve(uri) else { return self.fallback.open(uri, purpose) };
        match self.fallback.open(&local, purpose) {
            Ok(resource) => Ok(Resource(resource.0, Some(local))),
            // Its neighbours are out of reach too, so it keeps its address, and references to them come back here.
            Err(_) => FileSystem::unrestricted()
                .open(&local, purpose)
                .map_err(|error| io::Error::new(error.kind(), format!("the catalog gives {local} for it: {error}"))),
        }
    }

    fn document(&self, uri: &str) -> Option<Document> {
        self.fallback.document(uri)
    }

    fn collection(&self, uri: Option<&str>) -> Option<Value> {
        self.fallback.collection(uri)
    }

    fn collection_uris(&self, uri: Option<&str>) -> io::Result<Vec<String>> {
        self.fallback.collection_uris(uri)
    }

    fn module_locations(&self, namespace: &str) -> Vec<String> {
        self.fallback.module_locations(namespace)
    }

    fn environment_variables(&self) -> Vec<(String, String)> {
        self.fallback.environment_variables()
    }

    fn current_directory(&self) -> Option<PathBuf> {
        self.fallback.current_directory()
    }

    fn check_path(&self, path: &Path, is_writing: bool) -> io::Result<()> {
        self.fallback.check_path(path, is_writing)
    }
}
