//! The files of a directory that a collection's URI selects, as in `data?select=*.xml;recurse=yes`.

use std::path::{Path, PathBuf};
use std::{fs, io};

use xq4_regex::Regex;

#[derive(Default)]
pub(crate) struct Selection {
    /// What the name of a file must match.
    names: Option<Regex>,
    is_recursive: bool,
}

impl Selection {
    /// Reads the part of a URI after its `?`.
    pub fn parse(query: &str) -> io::Result<Selection> {
        let mut selection = Selection::default();
        for parameter in query.split([';', '&']).filter(|parameter| !parameter.is_empty()) {
            let parameter = percent_encoding::percent_decode_str(parameter).decode_utf8_lossy();
            let whole_name = |pattern: &str| {
                Regex::new(&format!("^(?:{pattern})$"), "s")
                    .map(Some)
                    .map_err(|error| io::Error::other(error.message.clone()))
            };
            match parameter.split_once('=').unwrap_or((&parameter, "")) {
                ("select", glob) => selection.names = whole_name(&glob_as_pattern(glob))?,
                ("match", pattern) => selection.names = whole_name(pattern)?,
                ("recurse", "yes" | "true" | "1") => selection.is_recursive = true,
                ("recurse", "no" | "false" | "0") => selection.is_recursive = false,
                _ => {
                    let known = "`select=GLOB`, `match=REGEX` and `recurse=yes|no`";
                    return Err(io::Error::other(format!(
                        "`{parameter}` is not understood; a collection takes {known}"
                    )));
                }
            }
        }
        Ok(selection)
    }

    /// The selected files, by path. Hidden files are left out, and links to directories are not followed.
    pub fn files(&self, directory: &Path) -> io::Result<Vec<PathBuf>> {
        let (mut files, mut pending) = (Vec::new(), vec![directory.to_owned()]);
        let mut matcher = self.names.as_ref().map(|names| (names, names.cache()));
        while let Some(directory) = pending.pop() {
            for entry in fs::read_dir(directory)? {
                let entry = entry?;
                let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
                let mut is_selected =
                    || matcher.as_mut().map_or(Ok(true), |(names, cache)| names.is_match(cache, &name));
                if name.starts_with('.') {
                    continue;
                } else if entry.file_type()?.is_dir() {
                    pending.extend(self.is_recursive.then_some(path));
                } else if path.is_file() && is_selected().map_err(|error| io::Error::other(error.message.clone()))? {
                    files.push(path);
                }
            }
        }
        files.sort();
        Ok(files)
    }
}

/// `*` and `?` are wildcards, and `(a|b)` and `[ab]` are choices.
fn glob_as_pattern(glob: &str) -> String {
    let translate = |c: char| match c {
        '*' => ".*".into(),
        '?' => ".".into(),
        _ if r"\.^$+{}".contains(c) => format!(r"\{c}"),
        _ => c.to_string(),
    };
    glob.chars().map(translate).collect()
}
