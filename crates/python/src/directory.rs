//! The directory that a query may read.

use std::io;
use std::path::{Path, PathBuf};

use xq4::{FileSystem, Purpose, Resolver, Resource};

use crate::gil;

pub struct NoFiles;

impl Resolver for NoFiles {}

/// Gives up the GIL before each access, since reading and parsing a file pass no checkpoint.
pub struct Directory(pub FileSystem);

impl Resolver for Directory {
    fn open(&self, uri: &str, purpose: Purpose) -> io::Result<Resource> {
        gil::expect_slow_work();
        self.0.open(uri, purpose)
    }

    fn collection_uris(&self, uri: Option<&str>) -> io::Result<Vec<String>> {
        gil::expect_slow_work();
        self.0.collection_uris(uri)
    }

    fn current_directory(&self) -> Option<PathBuf> {
        self.0.current_directory()
    }

    fn check_path(&self, path: &Path, is_writing: bool) -> io::Result<()> {
        gil::expect_slow_work();
        self.0.check_path(path, is_writing)
    }
}
