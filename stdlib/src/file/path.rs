//! The `file:` functions on paths and on the properties of the system.

use std::path::{Component, MAIN_SEPARATOR, Path, PathBuf, is_separator};

use xq4_vm::{Call, NoAccess, native};
use xq4_xdm::{Result, Value, uri};

use super::{Access, check, error, error_at, existing, failure_at, granted};

pub const FUNCTIONS: crate::Family = &[
    IS_ABSOLUTE,
    NAME,
    PARENT,
    PATH_TO_NATIVE,
    PATH_TO_URI,
    RESOLVE_PATH,
    DIR_SEPARATOR,
    LINE_SEPARATOR,
    PATH_SEPARATOR,
    TEMP_DIR,
    BASE_DIR,
    CURRENT_DIR,
    LIST_ROOTS,
];

pub const NEWLINE: &str = if cfg!(windows) { "\r\n" } else { "\n" };

/// The path that a native path or a `file:` URI stands for.
pub fn native(written: &str) -> Result<PathBuf> {
    if !written.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("file:/")) {
        return Ok(written.into());
    }
    uri::to_path(written).ok_or_else(|| error("invalid-path", format_args!("`{written}` names no local file")))
}

/// Removes `.` and `..`, so that the host is asked about the very path that is used.
fn normalized(path: &Path) -> PathBuf {
    let mut normalized = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => _ = normalized.pop(),
            _ => normalized.push(component),
        }
    }
    normalized
}

pub fn absolute(cx: &Call, written: &str) -> Result<PathBuf> {
    let path = native(written)?;
    if path.is_absolute() {
        return Ok(normalized(&path));
    }
    let unknown = || error_at("io-error", &path, format_args!("cannot be resolved: {}", NoAccess::MESSAGE));
    Ok(normalized(&cx.resolver().current_directory().ok_or_else(unknown)?.join(&path)))
}

/// A path as the functions return it: a directory ends in a separator.
pub fn written(path: &Path, is_directory: bool) -> String {
    let mut text = path.to_string_lossy().into_owned();
    text.extend((is_directory && !text.ends_with(is_separator)).then_some(MAIN_SEPARATOR));
    text
}

/// Whether `text` is written as a directory, or its path is one that the query may see.
fn is_directory(cx: &Call, text: &str, path: &Path) -> bool {
    text.ends_with(is_separator) || check(cx, path, Access::Read).is_ok() && path.is_dir()
}

#[native("file:is-absolute($path as xs:string) as xs:boolean", effects)]
fn is_absolute(path: &str) -> bool {
    native(path).map_or(true, |path| path.is_absolute())
}

#[native("file:name($path as xs:string) as xs:string", effects)]
fn name(path: &str) -> Result<String> {
    let path = native(path)?;
    Ok(path.to_string_lossy().rsplit(is_separator).find(|segment| !segment.is_empty()).unwrap_or_default().into())
}

#[native("file:parent($path as xs:string) as xs:string?", effects)]
fn parent(cx: &mut Call, path: &str) -> Result<Option<String>> {
    Ok(absolute(cx, path)?.parent().map(|parent| written(parent, true)))
}

#[native("file:path-to-native($path as xs:string) as xs:string", effects)]
fn path_to_native(cx: &mut Call, path: &str) -> Result<String> {
    let path = granted(cx, path, Access::Read)?;
    let is_directory = existing(&path)?.is_dir();
    Ok(written(&path.canonicalize().map_err(failure_at(&path))?, is_directory))
}

#[native("file:path-to-uri($path as xs:string) as xs:anyURI", effects)]
fn path_to_uri(cx: &mut Call, path: &str) -> Result<Value> {
    Ok(Value::uri(uri::from_path(resolve_path(cx, path, None)?.as_ref())))
}

#[native("file:resolve-path($path as xs:string, $base as xs:string? := ()) as xs:string", effects)]
fn resolve_path(cx: &mut Call, path: &str, base: Option<&str>) -> Result<String> {
    let resolved = match base.filter(|_| !is_absolute(path)) {
        None => absolute(cx, path)?,
        Some(base) if !is_absolute(base) => return Err(error_at("is-relative", base.as_ref(), "is a relative path")),
        Some(base) => {
            let mut directory = absolute(cx, base)?;
            if !is_directory(cx, base, &directory) {
                directory.pop();
            }
            normalized(&directory.join(path))
        }
    };
    Ok(written(&resolved, is_directory(cx, path, &resolved)))
}

#[native("file:dir-separator() as xs:string", effects)]
fn dir_separator() -> char {
    MAIN_SEPARATOR
}

#[native("file:line-separator() as xs:string", effects)]
fn line_separator() -> &'static str {
    NEWLINE
}

#[native("file:path-separator() as xs:string", effects)]
fn path_separator() -> char {
    if cfg!(windows) { ';' } else { ':' }
}

/// Its path comes from an environment variable, so a query that may not use it does not learn it either.
#[native("file:temp-dir() as xs:string", effects)]
pub fn temp_dir(cx: &mut Call) -> Result<String> {
    let path = std::env::temp_dir();
    let refusal = |reason| error("io-error", format_args!("the temporary directory cannot be used: {reason}"));
    cx.resolver().check_path(&path, false).map_err(refusal)?;
    Ok(written(&path, true))
}

#[native("file:base-dir() as xs:string?", effects)]
fn base_dir(cx: &mut Call) -> Option<String> {
    let base = cx.base_uri();
    let path = uri::to_path(base)?;
    Some(written(if base.ends_with('/') { &path } else { path.parent()? }, true))
}

#[native("file:current-dir() as xs:string", effects)]
fn current_dir(cx: &mut Call) -> Result<String> {
    Ok(written(&absolute(cx, ".")?, true))
}

#[native("file:list-roots() as xs:string*", effects)]
fn list_roots(cx: &mut Call) -> Value {
    if !cfg!(windows) {
        return MAIN_SEPARATOR.into();
    }
    let drives = ('A'..='Z').map(|drive| format!("{drive}:\\"));
    drives.filter(|root| is_directory(cx, "", root.as_ref())).collect()
}
