//! Replaces a file in one step, so that it is whole whatever happens meanwhile.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// New content in a file of its own, beside the one that it is to replace. Dropping it removes that file.
pub(super) struct Staged {
    content: TempPath,
    target: PathBuf,
}

impl Staged {
    /// Has `fill` write the new content of `path`, which need not exist yet.
    pub fn write(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<Staged> {
        let target = behind_links(path)?;
        let existing = fs::metadata(&target).ok();
        if let Some(existing) = &existing {
            if !existing.is_file() {
                return Err(io::Error::other("it is not a regular file"));
            }
            // Renaming needs only the right to change the directory, and would get round a file's own protection.
            File::options().write(true).open(&target)?;
        }
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, if existing.is_some() { 0o600 } else { 0o666 });
        let directory = target.parent().unwrap_or(&target);
        let mut new = tempfile::Builder::new().prefix(".xq4-").make_in(directory, |path| options.open(path))?;
        fill(new.as_file_mut())?;
        existing.map_or(Ok(()), |existing| keep_access(new.as_file(), &existing))?;
        // Some file systems report a full disk only now.
        new.as_file().sync_all()?;
        Ok(Staged { content: new.into_temp_path(), target })
    }

    pub fn commit(self) -> io::Result<()> {
        self.content.persist(&self.target).map_err(|failure| failure.error)
    }
}

/// The absolute path of the file that `path` leads to, so that a symbolic link stays one.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    match path.canonicalize() {
        Err(error) if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => std::path::absolute(path),
        found => found,
    }
}

fn keep_access(new: &File, existing: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away. Others can still keep its group, if they belong to it.
        let _ = fchown(new, Some(existing.uid()), Some(existing.gid()))
            .or_else(|_| fchown(new, None, Some(existing.gid())));
    }
    new.set_permissions(existing.permissions())
}
