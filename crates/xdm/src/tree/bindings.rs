//! The namespaces that the open elements of a tree under construction declare.

use std::ops::Deref;

use foldhash::HashMap;

use crate::Str;

/// The first this many bindings are searched one by one. Any after them are also indexed by prefix, so that a document
/// with very many declarations does not take quadratic time.
const SEARCHED: usize = 32;

/// Prefixes and their URIs, innermost last.
#[derive(Default)]
pub(super) struct Bindings {
    all: Vec<(Str, Str)>,
    indexes: HashMap<Box<str>, Vec<usize>>,
}

impl Deref for Bindings {
    type Target = [(Str, Str)];

    fn deref(&self) -> &[(Str, Str)] {
        &self.all
    }
}

impl Bindings {
    pub fn push(&mut self, prefix: &str, uri: &str) {
        if self.all.len() >= SEARCHED {
            self.indexes.entry(prefix.into()).or_default().push(self.all.len());
        }
        self.all.push((prefix.into(), uri.into()));
    }

    #[inline]
    pub fn truncate(&mut self, len: usize) {
        if self.all.len() <= len {
            return;
        }
        if self.all.len() > SEARCHED {
            self.unindex(len.max(SEARCHED));
        }
        self.all.truncate(len);
    }

    #[cold]
    fn unindex(&mut self, from: usize) {
        for (prefix, _) in self.all.iter().skip(from) {
            self.indexes.get_mut(prefix.as_str()).and_then(Vec::pop);
        }
    }

    /// The innermost URI of a prefix, if that binding is at `from` or later.
    #[inline]
    pub fn find(&self, prefix: &str, from: usize) -> Option<&str> {
        let indexed = (self.all.len() > SEARCHED).then(|| self.indexes.get(prefix)?.last().copied()).flatten();
        let index =
            indexed.or_else(|| self.all.iter().take(SEARCHED).rposition(|(bound, _)| bound.as_str() == prefix))?;
        (index >= from).then(|| self.all[index].1.as_str())
    }
}
