//! `file:copy` and `file:move`.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use xq4_vm::{Call, FileChange, native};
use xq4_xdm::Result;

use super::{
    Access, check, check_contents, error_at, existing, failure_at, granted, listing, make_directories,
    reject_directory, remove,
};

pub const FUNCTIONS: crate::Family = &[COPY, MOVE];

/// The path with the links in its existing part resolved.
fn real(path: &Path) -> PathBuf {
    let resolve = |start: &Path| Some(start.canonicalize().ok()?.join(path.strip_prefix(start).ok()?));
    path.ancestors().find_map(resolve).unwrap_or_else(|| path.into())
}

/// The path that `source` is to have, whose parent then exists. `None` if it has that path already.
fn destination(cx: &Call, source: &Path, target: &str) -> Result<Option<PathBuf>> {
    let (is_directory, mut target) = (existing(source)?.is_dir(), granted(cx, target, Access::Write)?);
    let real_source = real(source);
    if target.is_dir() && real(&target) != real_source {
        target.extend(source.file_name());
        check(cx, &target, Access::Write)?;
    }
    match real(&target) {
        same if same == real_source => Ok(None),
        _ if is_directory && target.exists() && !target.is_dir() => Err(error_at("exists", &target, "is a file")),
        inner if is_directory && inner.starts_with(real_source) => {
            Err(error_at("cyclic", &target, format_args!("is inside `{}`", source.display())))
        }
        _ => target.parent().map_or(Ok(()), |parent| make_directories(cx, parent)).map(|()| Some(target)),
    }
}

fn copy_entry(cx: &Call, source: &Path, target: &Path) -> Result<()> {
    check(cx, source, Access::Read)?;
    check(cx, target, Access::Write)?;
    if source.is_dir() {
        return make_directories(cx, target);
    }
    reject_directory(target)?;
    // Copying a file onto itself would empty it.
    if real(source) == real(target) {
        return Ok(());
    }
    cx.resolver().change_files(FileChange::CopyFile { source, target }).map_err(failure_at(target))
}

fn copy_tree(cx: &mut Call, source: &Path, target: &Path) -> Result<()> {
    copy_entry(cx, source, target)?;
    if !source.is_dir() {
        return Ok(());
    }
    listing::walk(cx, source, |cx, entry| {
        let target = target.join(&entry.relative);
        if entry.is_link { copy_link(cx, &entry.path, &target) } else { copy_entry(cx, &entry.path, &target) }?;
        Ok(true)
    })
}

#[cfg(unix)]
fn copy_link(cx: &Call, source: &Path, target: &Path) -> Result<()> {
    check(cx, source, Access::Read)?;
    check(cx, target, Access::Write)?;
    if target.is_symlink() || target.is_file() {
        remove(cx, target)?;
    }
    cx.resolver().change_files(FileChange::CopyLink { source, target }).map_err(failure_at(target))
}

#[cfg(not(unix))]
fn copy_link(cx: &Call, source: &Path, target: &Path) -> Result<()> {
    if source.is_dir() {
        return Err(error_at("io-error", source, "is a link to a directory, which cannot be copied"));
    }
    copy_entry(cx, source, target)
}

#[native("file:copy($source as xs:string, $target as xs:string) as empty-sequence()", writes)]
fn copy(cx: &mut Call, source: &str, target: &str) -> Result<()> {
    let source = granted(cx, source, Access::Read)?;
    destination(cx, &source, target)?.map_or(Ok(()), |target| copy_tree(cx, &source, &target))
}

#[native("file:move($source as xs:string, $target as xs:string) as empty-sequence()", writes)]
fn move_(cx: &mut Call, source: &str, target: &str) -> Result<()> {
    let source = granted(cx, source, Access::Write)?;
    check(cx, &source, Access::Read)?;
    check_contents(cx, &source, || Ok(()))?;
    let Some(target) = destination(cx, &source, target)? else { return Ok(()) };
    reject_directory(&target)?;
    match cx.resolver().change_files(FileChange::Rename { source: &source, target: &target }) {
        Err(cause) if cause.kind() == ErrorKind::CrossesDevices => {
            copy_tree(cx, &source, &target).and_then(|()| remove(cx, &source))
        }
        outcome => outcome.map_err(failure_at(&source)),
    }
}
