//! The `file:` functions. This file has those that inspect, create and delete files and directories.
//!
//! The file system is touched only at paths that went through [`check`], and the host makes every change.

mod content;
mod listing;
mod path;
mod transfer;

use std::fmt::Display;
use std::fs::{self, Metadata};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use xq4_vm::{Call, FileChange, native};
use xq4_xdm::{AtomicType, DateTime, Error, QName, Result, Value, ns};

pub const FAMILIES: &[crate::Family] =
    &[FUNCTIONS, content::FUNCTIONS, listing::FUNCTIONS, path::FUNCTIONS, transfer::FUNCTIONS];

const FUNCTIONS: crate::Family =
    &[EXISTS, IS_DIR, IS_FILE, LAST_MODIFIED, SIZE, CREATE_DIR, CREATE_TEMP_DIR, CREATE_TEMP_FILE, DELETE];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Read,
    Write,
}

#[cold]
fn error(code: &str, message: impl Display) -> Error {
    Error::new(QName::new("file", ns::FILE, code), message.to_string())
}

#[cold]
fn error_at(code: &str, path: &Path, problem: impl Display) -> Error {
    error(code, format_args!("`{}` {problem}", path.display()))
}

fn failure_at(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| error_at("io-error", path, format_args!("cannot be used: {cause}"))
}

/// Asks the host whether the query may use an absolute path.
fn check(cx: &Call, path: &Path, access: Access) -> Result<()> {
    // A run that a limit has stopped may have taken a wrong branch on its way out.
    cx.watch.verdict()?;
    let verb = if access == Access::Write { "written" } else { "read" };
    let verdict = cx.resolver().check_path(path, access == Access::Write);
    verdict.map_err(|reason| error_at("io-error", path, format_args!("cannot be {verb}: {reason}")))
}

/// The absolute path that an argument names, if the query may use it.
fn granted(cx: &Call, written: &str, access: Access) -> Result<PathBuf> {
    let path = path::absolute(cx, written)?;
    check(cx, &path, access).map(|()| path)
}

fn existing(path: &Path) -> Result<Metadata> {
    fs::metadata(path).map_err(|cause| match cause.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => error_at("not-found", path, "does not exist"),
        _ => failure_at(path)(cause),
    })
}

fn require_directory(path: &Path) -> Result<()> {
    if path.is_dir() { Ok(()) } else { Err(error_at("no-dir", path, "is not a directory")) }
}

fn reject_directory(path: &Path) -> Result<()> {
    if path.is_dir() { Err(error_at("is-dir", path, "is a directory")) } else { Ok(()) }
}

#[native("file:exists($path as xs:string) as xs:boolean", effects)]
fn exists(cx: &mut Call, path: &str) -> Result<bool> {
    Ok(granted(cx, path, Access::Read)?.exists())
}

#[native("file:is-dir($path as xs:string) as xs:boolean", effects)]
fn is_dir(cx: &mut Call, path: &str) -> Result<bool> {
    Ok(granted(cx, path, Access::Read)?.is_dir())
}

#[native("file:is-file($path as xs:string) as xs:boolean", effects)]
fn is_file(cx: &mut Call, path: &str) -> Result<bool> {
    Ok(granted(cx, path, Access::Read)?.is_file())
}

#[native("file:last-modified($path as xs:string) as xs:dateTime", effects)]
fn last_modified(cx: &mut Call, path: &str) -> Result<Value> {
    let path = granted(cx, path, Access::Read)?;
    let since_epoch = existing(&path)?.modified().map_err(failure_at(&path))?.duration_since(SystemTime::UNIX_EPOCH);
    let instant =
        since_epoch.map_or_else(|before| -(before.duration().as_nanos() as i128), |after| after.as_nanos() as i128);
    Ok(Value::DateTime(AtomicType::DateTime, DateTime::from_instant(instant, cx.timezone())?))
}

#[native("file:size($path as xs:string, $recursive as xs:boolean? := false()) as xs:integer", effects)]
fn size(cx: &mut Call, path: &str, recursive: Option<bool>) -> Result<i128> {
    let path = granted(cx, path, Access::Read)?;
    let size_of = |metadata: Metadata| if metadata.is_dir() { 0 } else { i128::from(metadata.len()) };
    let mut total = size_of(existing(&path)?);
    if recursive == Some(true) && path.is_dir() {
        listing::walk(cx, &path, |_, entry| {
            total += fs::metadata(&entry.path).ok().filter(|_| entry.is_readable).map_or(0, size_of);
            Ok(true)
        })?;
    }
    Ok(total)
}

fn make_directories(cx: &Call, path: &Path) -> Result<()> {
    for missing in path.ancestors().take_while(|ancestor| !ancestor.is_dir()) {
        check(cx, missing, Access::Write)?;
        if missing.exists() {
            return Err(error_at("exists", missing, "is a file"));
        }
    }
    cx.resolver().change_files(FileChange::CreateDirectories(path)).map_err(failure_at(path))
}

#[native("file:create-dir($dir as xs:string) as empty-sequence()", writes)]
fn create_dir(cx: &mut Call, dir: &str) -> Result<()> {
    make_directories(cx, &granted(cx, dir, Access::Write)?)
}

fn create_temporary(
    cx: &mut Call,
    [prefix, suffix]: [&str; 2],
    dir: Option<&str>,
    is_directory: bool,
) -> Result<String> {
    let dir = dir.map_or_else(|| path::temp_dir(cx), |dir| Ok(dir.into()))?;
    let dir = granted(cx, &dir, Access::Write)?;
    require_directory(&dir)?;
    if [prefix, suffix].iter().any(|part| part.contains(std::path::is_separator)) {
        return Err(error("invalid-path", "a prefix or suffix cannot contain a directory separator"));
    }
    let path = dir.join(format!("{prefix}{:016x}{suffix}", RandomState::new().hash_one(&dir)));
    check(cx, &path, Access::Write)?;
    cx.resolver().change_files(FileChange::CreatePrivate { path: &path, is_directory }).map_err(failure_at(&path))?;
    Ok(path::written(&path, is_directory))
}

#[native(
    "file:create-temp-dir($prefix as xs:string? := (), $suffix as xs:string? := (), $dir as xs:string? := ()) \
     as xs:string",
    writes
)]
fn create_temp_dir(cx: &mut Call, prefix: &str, suffix: &str, dir: Option<&str>) -> Result<String> {
    create_temporary(cx, [prefix, suffix], dir, true)
}

#[native(
    "file:create-temp-file($prefix as xs:string? := (), $suffix as xs:string? := (), $dir as xs:string? := ()) \
     as xs:string",
    writes
)]
fn create_temp_file(cx: &mut Call, prefix: &str, suffix: &str, dir: Option<&str>) -> Result<String> {
    create_temporary(cx, [prefix, suffix], dir, false)
}

/// Removes a file, a link, or a directory with what is in it.
fn remove(cx: &Call, path: &Path) -> Result<()> {
    cx.resolver().change_files(FileChange::Remove(path)).map_err(failure_at(path))
}

/// Checks that the query may change everything below `path`.
fn check_contents(cx: &mut Call, path: &Path, mut also: impl FnMut() -> Result<()>) -> Result<()> {
    if !path.is_dir() || path.is_symlink() {
        return Ok(());
    }
    listing::walk(cx, path, |cx, entry| {
        also()?;
        // A link goes with its directory, wherever it leads.
        if entry.is_link { Ok(false) } else { check(cx, &entry.path, Access::Write).map(|()| true) }
    })
}

#[native("file:delete($path as xs:string, $recursive as xs:boolean? := false()) as empty-sequence()", writes)]
fn delete(cx: &mut Call, path: &str, recursive: Option<bool>) -> Result<()> {
    let path = granted(cx, path, Access::Write)?;
    let allow_entry = || match recursive {
        Some(true) => Ok(()),
        _ => Err(error_at("is-dir", &path, "is a directory that is not empty")),
    };
    check_contents(cx, &path, allow_entry)?;
    if path.exists() || path.is_symlink() { remove(cx, &path) } else { Ok(()) }
}
