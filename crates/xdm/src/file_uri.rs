//! Conversions between file paths and `file:` URIs.
//!
//! Windows has three forms of absolute path: a drive (`C:\data`), a share on another machine (`\\server\share`, called
//! UNC), and the *verbatim* form of either (`\\?\C:\data`, `\\?\UNC\server\share`), which `canonicalize` returns. The
//! conversions work on text and take the system as an argument, so that every system can test them all.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use crate::uri::{Uri, percent_encode};

/// How a system writes its paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathStyle {
    Unix,
    Windows,
}

/// The `file:` URI of an absolute path.
pub fn from_path(path: &Path) -> String {
    PathStyle::NATIVE.uri_of(&path.to_string_lossy())
}

/// The path that a `file:` URI names, if this system has a path for it.
pub fn to_path(uri: &str) -> Option<PathBuf> {
    PathStyle::NATIVE.path_of(uri).map(PathBuf::from)
}

impl PathStyle {
    pub const NATIVE: PathStyle = if cfg!(windows) { PathStyle::Windows } else { PathStyle::Unix };

    /// A path as people write it: a verbatim one loses its prefix.
    pub fn ordinary(self, path: &str) -> Cow<'_, str> {
        match path.strip_prefix(r"\\?\").filter(|_| self == PathStyle::Windows) {
            Some(rest) if starts_with_drive(rest) => rest.into(),
            Some(rest) => rest.strip_prefix(r"UNC\").map_or(path.into(), |share| format!(r"\\{share}").into()),
            None => path.into(),
        }
    }

    /// The server and share of a UNC path, as `server/share` in lower case. Even asking whether such a path exists
    /// contacts that server.
    pub fn share(self, path: &str) -> Option<String> {
        let path = self.with_slashes(path);
        let rest = path.strip_prefix("//").filter(|_| self == PathStyle::Windows)?;
        Some(rest.split('/').take(2).collect::<Vec<_>>().join("/").to_lowercase())
    }

    fn with_slashes(self, path: &str) -> String {
        if self == PathStyle::Windows { self.ordinary(path).replace('\\', "/") } else { path.to_owned() }
    }

    pub fn uri_of(self, path: &str) -> String {
        let is_safe = |c: char| c.is_ascii_alphanumeric() || "/-._~:@!$&'()*+,;=".contains(c);
        let path = percent_encode(&self.with_slashes(path), is_safe);
        let server =
            path.strip_prefix("//").filter(|_| self == PathStyle::Windows).and_then(|rest| rest.split('/').next());
        match server {
            // The host `localhost` means the local disks, so a share of that name has to stay in the URI's path.
            Some(server) if !server.eq_ignore_ascii_case("localhost") => format!("file:{path}"),
            _ if path.starts_with('/') => format!("file://{path}"),
            _ => format!("file:///{path}"),
        }
    }

    pub fn path_of(self, text: &str) -> Option<String> {
        let uri = Uri::split(text);
        let is_file = uri.scheme?.eq_ignore_ascii_case("file");
        let host = uri.authority.filter(|host| !host.is_empty() && !host.eq_ignore_ascii_case("localhost"));
        if self == PathStyle::Unix {
            return percent_decode(uri.path).filter(|_| is_file && host.is_none());
        }
        let path = match host {
            // `C:/data` looks like a URI with the scheme `C`.
            _ if starts_with_drive(text) => text.to_owned(),
            _ if !is_file => return None,
            Some(host) => format!("//{host}{}", uri.path),
            None => uri.path.to_owned(),
        };
        let path = percent_decode(&path)?.replace('/', r"\");
        // Programs disagree on how many slashes come before a drive or a server.
        let rest = path.trim_start_matches('\\');
        Some(match path.len() - rest.len() {
            _ if starts_with_drive(rest) => format!(r"{}:\{}", &rest[..1], rest.get(3..).unwrap_or("")),
            0 | 1 => path,
            _ => format!(r"\\{rest}"),
        })
    }
}

/// Whether the text starts with a drive such as `C:`, or `C|` as old URIs have it.
fn starts_with_drive(text: &str) -> bool {
    matches!(text.as_bytes(), [letter, b':' | b'|'] | [letter, b':' | b'|', b'/' | b'\\', ..] if letter.is_ascii_alphabetic())
}

fn percent_decode(text: &str) -> Option<String> {
    let mut parts = text.split('%');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend(rest.as_bytes());
    }
    String::from_utf8(bytes).ok()
}

#[cfg(test)]
mod tests {
    use super::PathStyle::{Unix, Windows};
    use crate::uri::resolve;

    #[test]
    fn paths_come_back_from_their_uris() {
        for (style, path, uri) in [
            (Unix, "/", "file:///"),
            (Unix, r"/a b/50%#?\é.xml", "file:///a%20b/50%25%23%3F%5C%C3%A9.xml"),
            (Unix, "/C:/a", "file:///C:/a"),
            (Windows, r"C:\", "file:///C:/"),
            (Windows, r"c:\My Data\é#1.xml", "file:///c:/My%20Data/%C3%A9%231.xml"),
            (Windows, r"\\server\share\a b.xml", "file://server/share/a%20b.xml"),
            (Windows, r"\\localhost\c$\a", "file:////localhost/c$/a"),
            (Windows, r"\\?\Volume{1}\a", "file://%3F/Volume%7B1%7D/a"),
        ] {
            assert_eq!(style.uri_of(path), uri);
            assert_eq!(style.path_of(uri).as_deref(), Some(path));
        }
    }

    #[test]
    fn a_reference_resolves_against_a_verbatim_directory() {
        for (directory, file) in [
            (r"\\?\C:\data\", r"C:\data\in\a.xml"),
            (r"\\?\UNC\server\share\", r"\\server\share\in\a.xml"),
            (r"\\?\UNC\localhost\share\", r"\\localhost\share\in\a.xml"),
        ] {
            assert!(file.starts_with(&*Windows.ordinary(directory)));
            assert_eq!(Windows.path_of(&resolve(&Windows.uri_of(directory), "in/a.xml")).as_deref(), Some(file));
        }
        assert_eq!(Unix.ordinary(r"\\?\C:\a"), r"\\?\C:\a");
    }

    #[test]
    fn other_spellings_of_uris() {
        for uri in
            ["file:/C:/a", "file:C:/a", "file://C:/a", "FILE://localhost/C|/a", "file:///C%3A/a", "C:/a", r"C:\a"]
        {
            assert_eq!(Windows.path_of(uri).as_deref(), Some(r"C:\a"), "{uri}");
        }
        for uri in ["file:////server/share", "file://///server/share"] {
            assert_eq!(Windows.path_of(uri).as_deref(), Some(r"\\server\share"), "{uri}");
        }
        assert_eq!(Windows.path_of("file:///C:").as_deref(), Some(r"C:\"));
        for uri in ["http://server/a", "a/b", "file:///a%2", "file:///a%FF"] {
            assert_eq!((Unix.path_of(uri), Windows.path_of(uri)), (None, None), "{uri}");
        }
        assert_eq!((Unix.path_of("file://server/a"), Unix.path_of("C:/a")), (None, None));
    }

    #[test]
    fn shares() {
        for path in [r"\\Server\Share\a", r"\\?\UNC\server\share", "//server/share/"] {
            assert_eq!(Windows.share(path).as_deref(), Some("server/share"), "{path}");
        }
        assert_eq!((Windows.share(r"\\?\C:\a"), Windows.share(r"C:\a"), Unix.share("//a/b")), (None, None, None));
    }
}
