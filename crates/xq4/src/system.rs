//! What the engine needs from the operating system: the time, the size of the process, and changes to files.
//! The engine's own crates get these only from here, so that another host can supply others.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant, SystemTime};

use xq4_vm::{FileChange, WritePlace};
use xq4_xdm::limits::Meter;

/// The nanoseconds since 1970, in whole microseconds.
pub(crate) fn clock() -> i128 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_micros() as i128 * 1000)
}

/// Measures this process. Its memory is its resident size.
pub(crate) struct Process;

impl Meter for Process {
    fn time(&self) -> Duration {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        START.elapsed()
    }

    fn memory(&self) -> usize {
        memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
    }

    /// Memory that earlier runs freed, and that the allocator kept, is resident already. A new run could use it on top
    /// of its limit, so it is first given back to the system, once there may be enough of it to matter.
    fn memory_at_start(&self, limit: usize) -> usize {
        static LEAST_SINCE_RELEASE: AtomicUsize = AtomicUsize::new(0);
        let mut size = self.memory();
        if size.saturating_sub(LEAST_SINCE_RELEASE.fetch_min(size, Ordering::Relaxed)) > limit / 4 {
            release_free_memory();
            size = self.memory();
            LEAST_SINCE_RELEASE.store(size, Ordering::Relaxed);
        }
        size
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
fn release_free_memory() {
    // SAFETY: this is glibc's signature, and any thread may call it at any time with any argument.
    unsafe extern "C" {
        safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
    }
    malloc_trim(0);
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn release_free_memory() {}

pub(crate) fn change_files(change: FileChange) -> io::Result<()> {
    match change {
        FileChange::Write { path, bytes, place } => {
            let (is_appended, is_replaced) = (place == WritePlace::End, place == WritePlace::Whole);
            let mut file =
                File::options().write(true).create(true).append(is_appended).truncate(is_replaced).open(path)?;
            if let WritePlace::At(offset) = place {
                file.seek(SeekFrom::Start(offset))?;
            }
            file.write_all(bytes)
        }
        FileChange::CreateDirectories(path) => fs::create_dir_all(path),
        FileChange::CreatePrivate { path, is_directory } => create_private(path, is_directory),
        FileChange::Remove(path) if path.is_dir() && !path.is_symlink() => fs::remove_dir_all(path),
        FileChange::Remove(path) => fs::remove_file(path),
        FileChange::CopyFile { source, target } => fs::copy(source, target).map(drop),
        #[cfg(unix)]
        FileChange::CopyLink { source, target } => std::os::unix::fs::symlink(fs::read_link(source)?, target),
        #[cfg(not(unix))]
        FileChange::CopyLink { .. } => Err(io::ErrorKind::Unsupported.into()),
        FileChange::Rename { source, target } => fs::rename(source, target),
    }
}

fn create_private(path: &Path, is_directory: bool) -> io::Result<()> {
    let (mut directory, mut file) = (DirBuilder::new(), File::options());
    let (directory, file) = (directory.recursive(false), file.write(true).create_new(true));
    #[cfg(unix)]
    {
        use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
        directory.mode(0o700);
        file.mode(0o600);
    }
    if is_directory { directory.create(path) } else { file.open(path).map(drop) }
}
