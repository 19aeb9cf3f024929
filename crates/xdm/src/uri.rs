//! URI references, as RFC 3986 splits and resolves them.

use std::fmt;

pub use crate::file_uri::{PathStyle, from_path, to_path};

/// The five components of a URI reference.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Uri<'a> {
    pub scheme: Option<&'a str>,
    pub authority: Option<&'a str>,
    pub path: &'a str,
    pub query: Option<&'a str>,
    pub fragment: Option<&'a str>,
}

fn cut(text: &str, separator: char) -> (&str, Option<&str>) {
    text.split_once(separator).map_or((text, None), |(before, after)| (before, Some(after)))
}

fn is_scheme(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.'))
}

impl<'a> Uri<'a> {
    pub fn split(text: &'a str) -> Self {
        let (text, fragment) = cut(text, '#');
        let (text, query) = cut(text, '?');
        let (scheme, text) = match text.split_once(':') {
            Some((scheme, rest)) if is_scheme(scheme) => (Some(scheme), rest),
            _ => (None, text),
        };
        let (authority, path) = match text.strip_prefix("//") {
            Some(rest) => {
                let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
                (Some(authority), path)
            }
            None => (None, text),
        };
        Uri { scheme, authority, path, query, fragment }
    }
}

impl fmt::Display for Uri<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.scheme.map_or(Ok(()), |scheme| write!(f, "{scheme}:"))?;
        self.authority.map_or(Ok(()), |authority| write!(f, "//{authority}"))?;
        f.write_str(self.path)?;
        self.query.map_or(Ok(()), |query| write!(f, "?{query}"))?;
        self.fragment.map_or(Ok(()), |fragment| write!(f, "#{fragment}"))
    }
}

pub fn is_absolute(text: &str) -> bool {
    Uri::split(text).scheme.is_some()
}

/// Whether escaping its illegal characters would make `text` a URI reference.
pub fn is_well_formed(text: &str) -> bool {
    let uri = Uri::split(text);
    let is_escape =
        |rest: &str| rest.as_bytes().get(..2).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
    let has_bad_scheme = uri.scheme.is_none() && uri.authority.is_none() && cut(uri.path, '/').0.contains(':');
    !has_bad_scheme && !uri.fragment.is_some_and(|f| f.contains('#')) && text.split('%').skip(1).all(is_escape)
}

/// Resolves `reference` against `base`. An absolute reference comes back as it is.
pub fn resolve(base: &str, reference: &str) -> String {
    let (base, relative) = (Uri::split(base), Uri::split(reference));
    if relative.scheme.is_some() {
        return reference.into();
    }
    let mut target = Uri { scheme: base.scheme, authority: relative.authority.or(base.authority), ..relative };
    let path = if relative.authority.is_some() || relative.path.starts_with('/') {
        remove_dot_segments(relative.path)
    } else if relative.path.is_empty() {
        target.query = relative.query.or(base.query);
        base.path.into()
    } else if base.authority.is_some() && base.path.is_empty() {
        remove_dot_segments(&format!("/{}", relative.path))
    } else {
        let directory = &base.path[..base.path.rfind('/').map_or(0, |at| at + 1)];
        remove_dot_segments(&[directory, relative.path].concat())
    };
    Uri { path: &path, ..target }.to_string()
}

fn remove_dot_segments(path: &str) -> String {
    let root = usize::from(path.starts_with('/'));
    let mut kept = Vec::new();
    for segment in path.split('/') {
        match segment {
            "." => {}
            ".." => kept.truncate(kept.len().saturating_sub(1).max(root)),
            _ => kept.push(segment),
        }
    }
    if matches!(path.rsplit('/').next(), Some("." | "..")) {
        kept.push("");
    }
    kept.join("/")
}

/// Percent-encodes the UTF-8 bytes of every character that `keep` rejects.
pub fn percent_encode(text: &str, keep: impl Fn(char) -> bool) -> String {
    let mut encoded = String::with_capacity(text.len());
    for c in text.chars() {
        if keep(c) {
            encoded.push(c);
        } else {
            encoded.extend(c.encode_utf8(&mut [0; 4]).bytes().map(|byte| format!("%{byte:02X}")));
        }
    }
    encoded
}
