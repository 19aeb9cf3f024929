//! Replaces a file in one step, so that it is whole whatever happens meanwhile.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

/// New content in a file of its own, beside the one that it is to replace. Dropping it removes that file.
pub(crate) struct Staged {
    content: Content,
    target: PathBuf,
}

enum Content {
    Named(TempPath),
    /// It gets a name only at the last moment, so that a kill leaves nothing behind.
    #[cfg(target_os = "linux")]
    Nameless(File),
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
        let (mut file, content) = create(directory_of(&target), if existing.is_some() { 0o600 } else { 0o666 })?;
        fill(&mut file)?;
        existing.map_or(Ok(()), |existing| keep_access(&target, &existing, &file))?;
        // Some file systems report a full disk only now.
        file.sync_all().map(|()| Staged { content, target })
    }

    pub fn commit(self) -> io::Result<()> {
        #[allow(clippy::infallible_destructuring_match)]
        let name = match self.content {
            Content::Named(name) => name,
            #[cfg(target_os = "linux")]
            Content::Nameless(file) => linux::give_name(&file, directory_of(&self.target))?,
        };
        name.persist(&self.target).map_err(|failure| failure.error)
    }
}

fn directory_of(file: &Path) -> &Path {
    file.parent().unwrap_or(file)
}

#[cfg_attr(not(unix), expect(unused_variables))]
fn create(directory: &Path, mode: u32) -> io::Result<(File, Content)> {
    #[cfg(target_os = "linux")]
    if let Some(file) = linux::create_nameless(directory, mode) {
        return Ok((file.try_clone()?, Content::Nameless(file)));
    }
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
    let (file, name) = Builder::new().prefix(PREFIX).make_in(directory, |path| options.open(path))?.into_parts();
    Ok((file, Content::Named(name)))
}

#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
fn keep_access(target: &Path, existing: &Metadata, new: &File) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away. Others can still keep its group, if they belong to it.
        let _ = fchown(new, Some(existing.uid()), Some(existing.gid()))
            .or_else(|_| fchown(new, None, Some(existing.gid())));
    }
    #[cfg(target_os = "linux")]
    linux::copy_extended_attributes(target, new);
    new.set_permissions(existing.permissions())
}

const PREFIX: &str = ".xq4-";

/// The absolute path of the file that `path` leads to, so that a symbolic link stays one.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    match path.canonicalize() {
        Err(error) if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => std::path::absolute(path),
        found => found,
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, XattrFlags};

    use super::*;

    /// A nameless file stays open until it is committed, and a process may have only so many. So past this number of
    /// open files, new ones get names.
    const MAX_DESCRIPTOR: i32 = 256;

    fn descriptor_path(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    pub fn create_nameless(directory: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(directory, flags, Mode::from_raw_mode(mode)).ok()?);
        (file.as_raw_fd() < MAX_DESCRIPTOR && descriptor_path(&file).exists()).then_some(file)
    }

    pub fn give_name(file: &File, directory: &Path) -> io::Result<TempPath> {
        let link =
            |path: &Path| Ok(rustix::fs::linkat(CWD, descriptor_path(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?);
        Ok(Builder::new().prefix(PREFIX).make_in(directory, link)?.into_temp_path())
    }

    /// Access control lists are among them. One that this user may not set is left out.
    pub fn copy_extended_attributes(from: &Path, to: &File) {
        const MAX_SIZE: usize = 1 << 16;
        let (mut names, mut value) = (vec![0; MAX_SIZE], vec![0; MAX_SIZE]);
        let len = rustix::fs::listxattr(from, &mut names[..]).unwrap_or(0);
        for name in names[..len].split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
            if let Ok(len) = rustix::fs::getxattr(from, name, &mut value[..]) {
                let _ = rustix::fs::fsetxattr(to, name, &value[..len], XattrFlags::empty());
            }
        }
    }
}
