use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xq4_vm as vm;

use crate::{Document, Value};

/// The one way from a query to the world. By default every method finds nothing.
///
/// URIs are absolute if the query has a [base URI](crate::Compiler::base_uri). [`FileSystem`](crate::FileSystem) is the
/// resolver for local files.
///
/// ```
/// struct Greeting;
///
/// impl xq4::Resolver for Greeting {
///     fn open(&self, uri: &str, _: xq4::Purpose) -> std::io::Result<xq4::Resource> {
///         match uri {
///             "app:greeting" => Ok(xq4::Resource::from_bytes("<p>Hello</p>")),
///             _ => Err(std::io::ErrorKind::NotFound.into()),
///         }
///     }
/// }
///
/// let query = xq4::Compiler::new().resolver(Greeting).xpath("doc('app:greeting')/p")?;
/// assert_eq!(query.run().get::<String>()?, "Hello");
/// # Ok::<(), xq4::Error>(())
/// ```
pub trait Resolver: Send + Sync {
    /// The content at a URI.
    fn open(&self, _uri: &str, _purpose: Purpose) -> io::Result<Resource> {
        Err(denied())
    }

    /// A document that is already loaded. `fn:doc` asks for this before it calls [`Resolver::open`].
    fn document(&self, _uri: &str) -> Option<Document> {
        None
    }

    /// The items of a collection that is already loaded. `None` asks for the default collection.
    fn collection(&self, _uri: Option<&str>) -> Option<Value> {
        None
    }

    /// The URIs of the members of a collection, which are then opened as they are needed.
    fn collection_uris(&self, _uri: Option<&str>) -> io::Result<Vec<String>> {
        Err(denied())
    }

    /// The URIs of the library modules with a namespace. If there are none, the query's `at` hints are used.
    fn module_locations(&self, _namespace: &str) -> Vec<String> {
        Vec::new()
    }

    /// The environment variables that the query may see.
    fn environment_variables(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// What the paths of the `file:` functions are relative to.
    fn current_directory(&self) -> Option<PathBuf> {
        None
    }

    /// Whether the `file:` functions may read an absolute path, or change it.
    fn check_path(&self, _path: &Path, _is_writing: bool) -> io::Result<()> {
        Err(denied())
    }
}

pub(crate) fn denied() -> io::Error {
    io::Error::new(io::ErrorKind::PermissionDenied, vm::NoAccess::MESSAGE)
}

/// Why a [`Resolver`] is asked to open a URI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// To parse it as a document.
    Document,
    /// To read it as text or as bytes.
    Text,
    /// To import it as a library module.
    Module,
    /// To load it as an external DTD or entity.
    Entity,
    /// To read it as a schema document.
    Schema,
}

/// The content that a [`Resolver`] found.
#[must_use]
pub struct Resource(
    pub(crate) vm::Resource,
    /// Where it really is, if a catalog sent the request elsewhere.
    #[cfg_attr(not(feature = "schema"), expect(dead_code))]
    pub(crate) Option<String>,
);

impl Resource {
    /// Content that is read as it is needed.
    pub fn from_reader(content: impl Read + 'static) -> Resource {
        Resource(vm::Resource { content: Box::new(content), size: None, encoding: None, media_type: None }, None)
    }

    /// Content in memory.
    pub fn from_bytes(content: impl Into<Vec<u8>>) -> Resource {
        let content = content.into();
        let size = content.len() as u64;
        Resource::from_reader(io::Cursor::new(content)).sized(size)
    }

    pub(crate) fn sized(mut self, size: u64) -> Resource {
        self.0.size = Some(size);
        self
    }

    /// Gives the encoding, as an HTTP header would.
    pub fn encoding(mut self, encoding: impl Into<String>) -> Resource {
        self.0.encoding = Some(encoding.into());
        self
    }

    /// Gives the media type, such as `application/xml`.
    pub fn media_type(mut self, media_type: impl Into<String>) -> Resource {
        self.0.media_type = Some(media_type.into());
        self
    }
}

/// The host's resolver, as the VM sees it.
struct Adapter<R>(R);

pub(crate) fn adapt(resolver: impl Resolver + 'static) -> Arc<dyn vm::Resolver> {
    Arc::new(Adapter(resolver))
}

impl<R: Resolver> vm::Resolver for Adapter<R> {
    fn open(&self, uri: &str, purpose: vm::Purpose) -> Result<vm::Resource, String> {
        let purpose = match purpose {
            vm::Purpose::Document => Purpose::Document,
            vm::Purpose::Text => Purpose::Text,
            vm::Purpose::Module => Purpose::Module,
            vm::Purpose::Entity => Purpose::Entity,
            vm::Purpose::Schema => Purpose::Schema,
        };
        self.0.open(uri, purpose).map(|resource| resource.0).map_err(|error| error.to_string())
    }

    fn document(&self, uri: &str) -> Option<xq4_xdm::Value> {
        self.0.document(uri).map(|document| document.local())
    }

    fn collection(&self, uri: Option<&str>) -> Option<xq4_xdm::Value> {
        self.0.collection(uri).map(|items| items.0)
    }

    fn collection_uris(&self, uri: Option<&str>) -> Result<Vec<String>, String> {
        self.0.collection_uris(uri).map_err(|error| error.to_string())
    }

    fn module_locations(&self, namespace: &str) -> Vec<String> {
        self.0.module_locations(namespace)
    }

    fn environment_variables(&self) -> Vec<(String, String)> {
        self.0.environment_variables()
    }

    fn current_directory(&self) -> Option<PathBuf> {
        self.0.current_directory()
    }

    fn check_path(&self, path: &Path, is_writing: bool) -> Result<(), String> {
        self.0.check_path(path, is_writing).map_err(|error| error.to_string())
    }

    fn change_files(&self, change: vm::FileChange) -> io::Result<()> {
        crate::system::change_files(change)
    }
}
