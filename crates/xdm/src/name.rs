//! Expanded names and namespace bindings.

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};

use crate::{Result, chars, err, ns};

/// A borrowed name. Equality ignores the prefix.
#[derive(Clone, Copy, Debug, Default, Eq)]
pub struct Name<'a> {
    pub prefix: &'a str,
    pub uri: &'a str,
    pub local: &'a str,
}

impl<'a> Name<'a> {
    pub const fn new(prefix: &'a str, uri: &'a str, local: &'a str) -> Self {
        Name { prefix, uri, local }
    }

    /// A name in no namespace.
    pub const fn local(local: &'a str) -> Self {
        Name::new("", "", local)
    }

    #[inline]
    pub fn is(self, uri: &str, local: &str) -> bool {
        self.local == local && same_text(self.uri, uri)
    }

    #[inline]
    pub(crate) fn is_written_as(self, other: Name) -> bool {
        self == other && same_text(self.prefix, other.prefix)
    }

    /// The form `Q{uri}local`.
    pub fn expanded(self) -> String {
        format!("Q{{{}}}{}", self.uri, self.local)
    }

    /// The form for messages: lexical, unless that would hide the namespace.
    pub fn readable(self) -> String {
        if self.prefix.is_empty() && !self.uri.is_empty() { self.expanded() } else { self.to_string() }
    }

    pub(crate) fn digest(self) -> u64 {
        static STATE: std::sync::LazyLock<foldhash::fast::RandomState> = std::sync::LazyLock::new(Default::default);
        STATE.hash_one((self.local, self.uri))
    }
}

/// Compares two strings, but skips the call to `memcmp` for empty ones, which most URIs and prefixes are.
#[inline]
fn same_text(a: &str, b: &str) -> bool {
    a.len() == b.len() && (a.is_empty() || a == b)
}

impl PartialEq for Name<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.is(other.uri, other.local)
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.prefix.is_empty() {
            write!(f, "{}:", self.prefix)?;
        }
        f.write_str(self.local)
    }
}

/// An owned name, in one allocation. Equality ignores the prefix.
#[derive(Clone, Eq)]
pub struct QName {
    /// The local name, the URI and the prefix, end to end.
    text: Box<str>,
    uri_start: usize,
    prefix_start: usize,
    digest: u64,
}

impl QName {
    pub fn new(prefix: &str, uri: &str, local: &str) -> Self {
        Name::new(prefix, uri, local).into()
    }

    #[inline]
    pub fn local(&self) -> &str {
        &self.text[..self.uri_start]
    }

    #[inline]
    pub fn uri(&self) -> &str {
        &self.text[self.uri_start..self.prefix_start]
    }

    #[inline]
    pub fn prefix(&self) -> &str {
        &self.text[self.prefix_start..]
    }

    #[inline]
    pub fn name(&self) -> Name<'_> {
        Name::new(self.prefix(), self.uri(), self.local())
    }

    pub fn is(&self, uri: &str, local: &str) -> bool {
        self.name().is(uri, local)
    }

    pub fn digest(&self) -> u64 {
        self.digest
    }
}

impl From<Name<'_>> for QName {
    fn from(name: Name<'_>) -> Self {
        QName {
            text: [name.local, name.uri, name.prefix].concat().into(),
            uri_start: name.local.len(),
            prefix_start: name.local.len() + name.uri.len(),
            digest: name.digest(),
        }
    }
}

impl PartialEq for QName {
    fn eq(&self, other: &Self) -> bool {
        self.digest == other.digest && self.name() == other.name()
    }
}

impl Hash for QName {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.digest);
    }
}

impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name().fmt(f)
    }
}

impl fmt::Debug for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name().readable())
    }
}

/// The statically known namespaces: declared bindings over the predeclared ones.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Namespaces {
    /// Innermost last. The empty prefix is the default element namespace; an empty URI unbinds.
    bindings: Vec<(Box<str>, Box<str>)>,
}

impl Namespaces {
    /// No bindings but the predeclared ones.
    pub const PREDECLARED: &Namespaces = &Namespaces { bindings: Vec::new() };

    pub fn bind(&mut self, prefix: &str, uri: &str) {
        self.bindings.push((prefix.into(), uri.into()));
    }

    /// The URI of a prefix. The empty prefix always has one, which may be empty.
    pub fn resolve(&self, prefix: &str) -> Option<&str> {
        match self.bindings.iter().rfind(|(bound, _)| **bound == *prefix) {
            Some((_, uri)) => Some(&**uri).filter(|uri| prefix.is_empty() || !uri.is_empty()),
            None if prefix.is_empty() => Some(""),
            None => ns::predeclared(prefix),
        }
    }

    /// Expands a lexical QName or `Q{uri}local`; an unprefixed name gets `default`.
    pub fn expand(&self, text: &str, default: &str) -> Result<QName> {
        let text = chars::trim(text);
        let invalid = || err!(FOCA0002, "`{text}` is not a valid name");
        if let Some((uri, name)) = text.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
            let (prefix, local) = chars::split_qname(name).ok_or_else(invalid)?;
            let uri = chars::collapse(uri);
            if uri.contains('{') || uri.is_empty() && !prefix.is_empty() {
                return Err(invalid());
            }
            return Ok(QName::new(prefix, &uri, local));
        }
        let (prefix, local) = chars::split_qname(text).ok_or_else(invalid)?;
        let uri = if prefix.is_empty() { Some(default) } else { self.resolve(prefix) };
        let uri = uri.ok_or_else(|| err!(FONS0004, "the prefix `{prefix}` is not declared"))?;
        Ok(QName::new(prefix, uri, local))
    }

    pub fn default_element(&self) -> &str {
        self.resolve("").unwrap_or_default()
    }
}
