//! The host's resolver, through which a run reads resources and changes files.

use std::io;
use std::path::{Path, PathBuf};

use xq4_xdm::Value;

/// A change that a `file:` function asks the host to make. [`Resolver::check_path`] has allowed each of its paths.
#[derive(Clone, Copy, Debug)]
pub enum FileChange<'a> {
    Write {
        path: &'a Path,
        bytes: &'a [u8],
        place: WritePlace,
    },
    /// Creates a directory, and those above it that are missing.
    CreateDirectories(&'a Path),
    /// Creates a file or a directory that must not exist yet, and that only its owner can use.
    CreatePrivate {
        path: &'a Path,
        is_directory: bool,
    },
    /// Removes a file, a link, or a directory with all that is in it.
    Remove(&'a Path),
    CopyFile {
        source: &'a Path,
        target: &'a Path,
    },
    /// Makes a symbolic link that leads where the link `source` does.
    CopyLink {
        source: &'a Path,
        target: &'a Path,
    },
    Rename {
        source: &'a Path,
        target: &'a Path,
    },
}

/// Where in a file to write. The file is created if it is missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WritePlace {
    /// In place of all that the file holds.
    Whole,
    End,
    /// Over the bytes from this offset on.
    At(u64),
}

/// Why a resource is being read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Document,
    Text,
    Module,
    /// An external DTD or entity.
    Entity,
    Schema,
}

/// The content at a URI.
pub struct Resource {
    pub content: Box<dyn std::io::Read>,
    /// The size in bytes, if known.
    pub size: Option<u64>,
    /// The encoding, if something outside the content gives it.
    pub encoding: Option<String>,
    pub media_type: Option<String>,
}

/// The one way from a query to the world. URIs are absolute where the query has a base URI.
///
/// By default nothing is there. An error says why in words; the caller gives it its code.
pub trait Resolver: Send + Sync {
    fn open(&self, _uri: &str, _purpose: Purpose) -> Result<Resource, String> {
        Err(NoAccess::MESSAGE.into())
    }

    /// A document that the host has already loaded. It is asked for before [`Resolver::open`].
    fn document(&self, _uri: &str) -> Option<Value> {
        None
    }

    /// The items of a collection that the host has already loaded. `None` is the default collection.
    fn collection(&self, _uri: Option<&str>) -> Option<Value> {
        None
    }

    /// The URIs of the members of a collection.
    fn collection_uris(&self, _uri: Option<&str>) -> Result<Vec<String>, String> {
        Err(NoAccess::MESSAGE.into())
    }

    /// Where the modules with a namespace are, if the host knows better than the query's hints.
    fn module_locations(&self, _namespace: &str) -> Vec<String> {
        Vec::new()
    }

    fn environment_variables(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// What the paths of the `file:` functions are relative to.
    fn current_directory(&self) -> Option<PathBuf> {
        None
    }

    /// Whether the `file:` functions may use an absolute path.
    fn check_path(&self, _path: &Path, _is_writing: bool) -> Result<(), String> {
        Err(NoAccess::MESSAGE.into())
    }

    fn change_files(&self, _change: FileChange) -> io::Result<()> {
        Err(io::Error::new(io::ErrorKind::PermissionDenied, NoAccess::MESSAGE))
    }
}

/// The resolver that grants nothing.
pub struct NoAccess;

impl NoAccess {
    pub const MESSAGE: &str = "the host has not granted access to it";
}

impl Resolver for NoAccess {}
