//! The table of the names in a tree. Small trees may share one.
//!
//! The text of each name is copied into the table, so that a tree holds no reference count of the query that built it.
//! A name's *digest* is a hash of its URI and local name, which a `QName` computes once.

use std::sync::Arc;

use hashbrown::HashTable;

use crate::{Name, QName};

/// A name with its prefix, within one tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NameId(pub(super) u32);

impl NameId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A table with up to this many names is searched one name after another, and has no hash index.
const MAX_UNINDEXED: usize = 12;

/// Id 0 is the empty name and has no entry.
#[derive(Clone, Default)]
pub(super) struct NameTable {
    text: String,
    entries: Vec<Entry>,
    by_digest: HashTable<u32>,
}

#[derive(Clone, Copy)]
struct Entry {
    digest: u64,
    /// Where the local name, the URI and the prefix start, and where the last ends.
    bounds: [usize; 4],
    /// The id of the first name with this URI and local name.
    expanded: u32,
}

impl NameTable {
    pub fn len(&self) -> usize {
        self.entries.len() + 1
    }

    #[inline(always)]
    pub fn get(&self, id: NameId) -> Name<'_> {
        let Some(&Entry { bounds: [local, uri, prefix, end], .. }) = self.entries.get(id.index().wrapping_sub(1))
        else {
            return Name::default();
        };
        let local = &self.text[local..uri];
        if uri == end { Name::local(local) } else { Name::new(&self.text[prefix..end], &self.text[uri..prefix], local) }
    }

    #[inline]
    pub fn expanded(&self, id: NameId) -> u32 {
        self.entries.get(id.index().wrapping_sub(1)).map_or(0, |entry| entry.expanded)
    }

    #[inline]
    pub fn digest(&self, id: NameId) -> u64 {
        self.entries.get(id.index().wrapping_sub(1)).map_or(0, |entry| entry.digest)
    }

    #[inline]
    fn search(&self, digest: u64, accept: impl Fn(Name) -> bool) -> Option<NameId> {
        let matches = |id: &u32| self.entries[*id as usize - 1].digest == digest && accept(self.get(NameId(*id)));
        let id = if self.entries.len() <= MAX_UNINDEXED {
            (1..=self.entries.len() as u32).find(matches)
        } else {
            self.by_digest.find(digest, matches).copied()
        };
        id.map(NameId)
    }

    /// The id that tags use for an expanded name.
    pub fn find(&self, name: &QName) -> Option<u32> {
        self.search(name.digest(), |known| known == name.name()).map(|id| self.expanded(id))
    }

    #[inline]
    pub fn intern(self: &mut Arc<Self>, name: Name, digest: u64) -> NameId {
        if name.local.is_empty() {
            return NameId(0);
        }
        self.find_plain(name, digest)
            .or_else(|| self.search(digest, |known| known.is_written_as(name)))
            .unwrap_or_else(|| Arc::make_mut(self).add(name, digest))
    }

    /// The fast path of `intern`, for a name with no namespace among the first few of the table. Most constructed trees
    /// have no others.
    #[inline(always)]
    fn find_plain(&self, name: Name, digest: u64) -> Option<NameId> {
        let (index, entry) =
            self.entries.iter().take(MAX_UNINDEXED).enumerate().find(|(_, entry)| entry.digest == digest)?;
        let [start, uri, _, end] = entry.bounds;
        let is_plain = uri == end && name.uri.is_empty() && name.prefix.is_empty() && end - start == name.local.len();
        // Names are too short to repay a call to `memcmp`.
        let is_same = is_plain && self.text.as_bytes()[start..end].iter().zip(name.local.bytes()).all(|(a, b)| *a == b);
        is_same.then_some(NameId(index as u32 + 1))
    }

    fn add(&mut self, name: Name, digest: u64) -> NameId {
        let id = self.len() as u32;
        let expanded = self.search(digest, |known| known == name).map_or(id, |first| self.expanded(first));
        let mut bounds = [self.text.len(); 4];
        self.text.reserve(64);
        for (part, end) in [name.local, name.uri, name.prefix].into_iter().zip(&mut bounds[1..]) {
            self.text.push_str(part);
            *end = self.text.len();
        }
        self.entries.push(Entry { digest, bounds, expanded });
        if self.entries.len() > MAX_UNINDEXED {
            let digest_of = |id: &u32| self.entries[*id as usize - 1].digest;
            for id in self.by_digest.len() as u32 + 1..=id {
                self.by_digest.insert_unique(digest_of(&id), id, digest_of);
            }
        }
        NameId(id)
    }
}
