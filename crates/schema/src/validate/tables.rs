//! Tables of keys and IDs. Their bytes lie end to end, so that an entry needs no allocation of its own.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::trail::Place;

/// The element that has a key.
#[derive(Clone, Copy)]
pub struct Owner {
    pub serial: u64,
    pub line: u32,
    /// Another element has it too, so a reference finds neither.
    pub is_contested: bool,
}

impl Owner {
    /// The end of a message about it.
    pub fn whereabouts(&self) -> String {
        if self.line > 0 { format!(" on line {}", self.line) } else { String::new() }
    }
}

#[derive(Default)]
pub struct Table {
    bytes: Vec<u8>,
    entries: HashTable<(Range<usize>, Owner)>,
    hasher: foldhash::fast::RandomState,
}

impl Table {
    /// Adds a key, or gives the owner that it already has.
    pub fn claim(&mut self, key: &[u8], owner: Owner) -> Option<&mut Owner> {
        let Table { bytes, entries, hasher } = self;
        let is_same = |(range, _): &(Range<usize>, Owner)| bytes[range.clone()] == *key;
        match entries.entry(hasher.hash_one(key), is_same, |(range, _)| hasher.hash_one(&bytes[range.clone()])) {
            Entry::Occupied(entry) => Some(&mut entry.into_mut().1),
            Entry::Vacant(entry) => {
                entry.insert((bytes.len()..bytes.len() + key.len(), owner));
                bytes.extend_from_slice(key);
                None
            }
        }
    }

    /// Whether exactly one element has the key.
    pub fn resolves(&self, key: &[u8]) -> bool {
        let entry = self.entries.find(self.hasher.hash_one(key), |(range, _)| self.bytes[range.clone()] == *key);
        entry.is_some_and(|(_, owner)| !owner.is_contested)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[u8], Owner)> {
        self.entries.iter().map(|(range, owner)| (&self.bytes[range.clone()], *owner))
    }

    /// Empties it. A large table gives its room back, which would otherwise have to be wiped again and again.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.entries.clear();
        self.entries.shrink_to(64, |_| 0);
    }
}

/// References to keys that have not been seen yet.
#[derive(Default)]
pub struct Forward {
    /// The key of each, and then the texts of its fields, each ending with a NUL.
    bytes: Vec<u8>,
    /// Where the key and the texts of each end, and its place.
    references: Vec<(usize, usize, Place)>,
}

impl Forward {
    pub fn push<'t>(&mut self, key: &[u8], texts: impl IntoIterator<Item = &'t str>, place: Place) {
        self.bytes.extend_from_slice(key);
        let key_end = self.bytes.len();
        for text in texts {
            self.bytes.extend_from_slice(text.as_bytes());
            self.bytes.push(0);
        }
        self.references.push((key_end, self.bytes.len(), place));
    }

    /// The texts and places of those that a test still does not find.
    pub fn unresolved(&self, resolves: impl Fn(&[u8]) -> bool) -> impl Iterator<Item = (Vec<&str>, Place)> {
        let starts = [0].into_iter().chain(self.references.iter().map(|(_, end, _)| *end));
        let unresolved =
            starts.zip(&self.references).filter(move |&(start, &(end, ..))| !resolves(&self.bytes[start..end]));
        unresolved.map(|(_, &(start, end, place))| {
            (str::from_utf8(&self.bytes[start..end]).unwrap_or_default().split_terminator('\0').collect(), place)
        })
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.references.clear();
    }
}
