//! The `file:` functions that list directories.

use std::fs::{self, DirEntry};
use std::io;
use std::path::{Path, PathBuf};

use xq4_regex::Regex;
use xq4_vm::{Call, native};
use xq4_xdm::{Map, Result, Value};

use super::{Access, check, existing, failure_at, granted, path, require_directory};
use crate::options::Options;

pub const FUNCTIONS: crate::Family = &[LIST, CHILDREN, DESCENDANTS];

pub struct Entry {
    pub path: PathBuf,
    /// The path from the directory being walked.
    pub relative: PathBuf,
    pub is_directory: bool,
    pub is_link: bool,
    /// Whether the host lets the query look at more than its name.
    pub is_readable: bool,
}

/// Visits what is below `root` in order of name. `visit` says whether to enter a directory; links are never entered.
pub fn walk(cx: &mut Call, root: &Path, mut visit: impl FnMut(&mut Call, &Entry) -> Result<bool>) -> Result<()> {
    let read = |directory: &Path| {
        let entries = fs::read_dir(directory).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let mut entries = entries.map_err(failure_at(directory))?;
        entries.sort_by_cached_key(|entry| std::cmp::Reverse(entry.file_name()));
        Result::<Vec<DirEntry>>::Ok(entries)
    };
    let mut pending = read(root)?;
    while let Some(found) = pending.pop() {
        cx.spend(64)?;
        let path = found.path();
        let kind = found.file_type().map_err(failure_at(&path))?;
        let is_readable = check(cx, &path, Access::Read).is_ok();
        let entry = Entry {
            relative: path.strip_prefix(root).unwrap_or(&path).into(),
            is_directory: kind.is_dir() || kind.is_symlink() && is_readable && path.is_dir(),
            is_link: kind.is_symlink(),
            is_readable,
            path,
        };
        if visit(cx, &entry)? && kind.is_dir() {
            check(cx, &entry.path, Access::Read)?;
            pending.extend(read(&entry.path)?);
        }
    }
    Ok(())
}

fn directory(cx: &Call, written: &str) -> Result<PathBuf> {
    let path = granted(cx, written, Access::Read)?;
    existing(&path)?;
    require_directory(&path).map(|()| path)
}

fn glob(pattern: &str) -> Result<Regex> {
    let translate = |c: char| match c {
        '*' => ".*".into(),
        '?' => ".".into(),
        _ if r"\|.^$+{}()[]".contains(c) => format!(r"\{c}"),
        _ => c.to_string(),
    };
    Regex::new(&format!("^{}$", pattern.chars().map(translate).collect::<String>()), "s")
}

#[native(
    "file:list($dir as xs:string, $recursive as xs:boolean? := false(), $pattern as xs:string? := ()) \
     as xs:string*",
    effects
)]
fn list(cx: &mut Call, dir: &str, recursive: Option<bool>, pattern: Option<&str>) -> Result<Value> {
    let (root, pattern) = (directory(cx, dir)?, glob(pattern.unwrap_or("*"))?);
    let (mut cache, mut found) = (pattern.cache(), Value::Empty);
    walk(cx, &root, |_, entry| {
        if pattern.is_match(&mut cache, &entry.path.file_name().unwrap_or_default().to_string_lossy())? {
            found.append(path::written(&entry.relative, entry.is_directory).into())?;
        }
        Ok(recursive == Some(true))
    })?;
    Ok(found)
}

fn below(cx: &mut Call, dir: &str, depth: i64, [recurse, filter]: [Option<Value>; 2]) -> Result<Value> {
    let (root, supplied, mut found) = (directory(cx, dir)?, path::native(dir)?, Value::Empty);
    walk(cx, &root, |cx, entry| {
        let written = Value::from(path::written(&supplied.join(&entry.relative), entry.is_directory));
        let mut holds = |predicate: &Option<Value>| match predicate {
            Some(predicate) => cx.call(predicate, [written.clone()])?.truth(),
            None => Ok(true),
        };
        if holds(&filter)? {
            found.append(written.clone())?;
        }
        Ok(entry.is_directory && entry.relative.iter().count() as i64 <= depth && holds(&recurse)?)
    })?;
    Ok(found)
}

#[native("file:children($path as xs:string) as xs:string*", effects)]
fn children(cx: &mut Call, path: &str) -> Result<Value> {
    below(cx, path, 0, [None, None])
}

#[native("file:descendants($path as xs:string, $options as map(*)? := {}) as xs:string*", effects, calls(options))]
fn descendants(cx: &mut Call, path: &str, options: Option<&Map>) -> Result<Value> {
    const PREDICATE: &str = "fn(xs:string) as xs:boolean?";
    let options = Options::new(options, &["recurse", "filter", "depth"])?;
    let predicates = [options.get(cx, "recurse", PREDICATE)?, options.get(cx, "filter", PREDICATE)?];
    let depth = options.get(cx, "depth", "xs:integer?")?.and_then(|depth| depth.as_integer());
    below(cx, path, depth.unwrap_or(i64::MAX), predicates)
}
