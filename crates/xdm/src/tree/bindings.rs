//! The namespaces that the open elements of a tree under construction declare.

use std::ops::Deref;

use foldhash::HashMap;

use crate::Str;

/// The first this many bindings are searched one by one. Any after them are also indexed by prefix, so that a document
/// with very many declarations does not take quadratic time.
const SEARCHED: usize = BindingSet::BITS as usize;

/// A set of bindings, with a bit for each of the first few.
pub(super) type BindingSet = u32;

/// Prefixes and their URIs, innermost last.
#[derive(Default)]
pub(super) struct Bindings {
    all: Vec<(Str, Str)>,
    indexes: HashMap<Box<str>, Vec<usize>>,
    /// Counts the changes, so that what was found out about the bindings can be known to hold still.
    pub version: u64,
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
        self.version += 1;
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
        self.version += 1;
    }

    #[cold]
    fn unindex(&mut self, from: usize) {
        for (prefix, _) in self.all.iter().skip(from) {
            self.indexes.get_mut(prefix.as_str()).and_then(Vec::pop);
        }
    }

    /// The index of the innermost binding of a prefix, and its URI.
    #[inline]
    pub fn find(&self, prefix: &str) -> Option<(usize, &str)> {
        let indexed = (self.all.len() > SEARCHED).then(|| self.indexes.get(prefix)?.last().copied()).flatten();
        let index =
            indexed.or_else(|| self.all.iter().take(SEARCHED).rposition(|(bound, _)| bound.as_str() == prefix))?;
        Some((index, self.all[index].1.as_str()))
    }
}

/// The set of just one binding. It is empty if the index is too great.
#[inline]
pub(super) fn only(index: usize) -> BindingSet {
    if index < SEARCHED { 1 << index } else { 0 }
}
