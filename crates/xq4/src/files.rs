use std::fs::File;
use std::io;
use std::path::{Component, Path, PathBuf};

use xq4_xdm::uri::{self, PathStyle};

use crate::collection::Selection;
use crate::resolver::denied;
use crate::{Purpose, Resolver, Resource};

/// The [`Resolver`] for local files. A collection is the files of a directory, by name. Its URI may narrow or widen
/// that, as in `data?select=*.xml;recurse=yes`.
///
/// ```
/// let files = xq4::FileSystem::directory(std::env::temp_dir()).writable();
/// let query = xq4::Compiler::new().base_uri(files.base_uri()).resolver(files).xpath("unparsed-text('../etc/passwd')")?;
/// assert_eq!(query.run().value().unwrap_err().code(), "FOUT1170");
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct FileSystem {
    /// `None` grants everything.
    root: Option<PathBuf>,
    is_writable: bool,
}

impl FileSystem {
    /// Grants reading of one directory and all that is below it. Neither `..` nor a symbolic link leads out of it.
    pub fn directory(path: impl AsRef<Path>) -> FileSystem {
        let root = real_path(path.as_ref()).unwrap_or_else(|_| path.as_ref().to_owned());
        FileSystem { root: Some(root), is_writable: false }
    }

    /// Grants all the files and environment variables of the process, for reading and for writing.
    pub fn unrestricted() -> FileSystem {
        FileSystem { root: None, is_writable: true }
    }

    /// Lets the `file:` functions change what is granted.
    pub fn writable(mut self) -> FileSystem {
        self.is_writable = true;
        self
    }

    /// The URI of the granted directory, or else of the current one.
    pub fn base_uri(&self) -> String {
        let directory = uri::from_path(&self.current_directory().unwrap_or_default());
        if directory.ends_with('/') { directory } else { directory + "/" }
    }

    /// The `file:` URI of a path.
    pub fn uri_of(path: impl AsRef<Path>) -> String {
        uri::from_path(&std::path::absolute(&path).unwrap_or_else(|_| path.as_ref().to_owned()))
    }

    /// The path of a `file:` URI.
    pub fn path_of(uri: &str) -> Option<PathBuf> {
        uri::to_path(uri)
    }

    fn readable(&self, uri: &str) -> io::Result<PathBuf> {
        let uri = if uri::is_absolute(uri) { uri.to_owned() } else { uri::resolve(&self.base_uri(), uri) };
        let path = uri::to_path(&uri).ok_or_else(|| io::Error::other("only local files can be read"))?;
        self.check_path(&path, false).map(|()| path)
    }
}

fn lies_within(path: &Path, root: &Path) -> bool {
    // Following the links of a path on another Windows share would already contact its server, so that is refused first.
    let share = |path: &Path| PathStyle::NATIVE.share(&path.to_string_lossy());
    share(path).is_none_or(|own| share(root) == Some(own)) && real_path(path).is_ok_and(|path| path.starts_with(root))
}

/// A path with its links followed. The part that does not exist yet must be plain names.
fn real_path(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    // A link counts as existing even if its target does not, so it is followed or refused.
    let existing = path.ancestors().find(|ancestor| ancestor.symlink_metadata().is_ok()).ok_or_else(denied)?;
    let rest = path.strip_prefix(existing).map_err(|_| denied())?;
    if !rest.components().all(|part| matches!(part, Component::Normal(_))) {
        return Err(denied());
    }
    Ok(existing.canonicalize()?.components().chain(rest.components()).collect())
}

impl Resolver for FileSystem {
    fn open(&self, uri: &str, _: Purpose) -> io::Result<Resource> {
        let file = File::open(self.readable(uri)?)?;
        let size = file.metadata()?.len();
        Ok(Resource::from_reader(file).sized(size))
    }

    fn collection_uris(&self, uri: Option<&str>) -> io::Result<Vec<String>> {
        let uri = uri.ok_or_else(|| io::Error::other("there is no default collection"))?;
        let (directory, query) = uri.split_once('?').unwrap_or((uri, ""));
        let paths = Selection::parse(query)?.files(&self.readable(directory)?)?;
        Ok(paths.iter().map(|path| uri::from_path(path)).collect())
    }

    fn environment_variables(&self) -> Vec<(String, String)> {
        let visible = std::env::vars_os().filter(|_| self.root.is_none());
        visible.filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?))).collect()
    }

    fn current_directory(&self) -> Option<PathBuf> {
        // On Windows the root is in the form `\\?\C:\…`, in which `/` and `..` have no special meaning.
        let ordinary =
            |root: &PathBuf| root.to_str().map_or(root.clone(), |text| (*PathStyle::NATIVE.ordinary(text)).into());
        self.root.as_ref().map(ordinary).or_else(|| std::env::current_dir().ok())
    }

    fn check_path(&self, path: &Path, is_writing: bool) -> io::Result<()> {
        let is_within = self.root.as_ref().is_none_or(|root| lies_within(path, root));
        if is_within && (self.is_writable || !is_writing) { Ok(()) } else { Err(denied()) }
    }
}
