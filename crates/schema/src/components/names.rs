//! The names that a schema mentions, numbered so that comparing two is comparing integers.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use xq4_xdm::{Name, QName};

/// The number of an expanded name in one schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);

impl Symbol {
    /// Stands for every name that the schema does not mention.
    pub const UNKNOWN: Symbol = Symbol(u32::MAX);

    /// Its bit in a word that stands for a set of names. Many names share each bit.
    #[inline]
    pub(crate) fn bit(self) -> u64 {
        1 << (self.0 % u64::BITS)
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Default)]
pub struct Names {
    names: Vec<QName>,
    symbols: HashTable<Symbol>,
    hasher: foldhash::fast::RandomState,
}

impl Names {
    pub fn get(&self, symbol: Symbol) -> Name<'_> {
        self.names[symbol.index()].name()
    }

    pub fn find(&self, name: Name) -> Symbol {
        let hash = self.hasher.hash_one((name.uri, name.local));
        self.symbols.find(hash, |&symbol| self.get(symbol) == name).copied().unwrap_or(Symbol::UNKNOWN)
    }

    pub(crate) fn intern(&mut self, uri: &str, local: &str) -> Symbol {
        let Names { names, symbols, hasher } = self;
        let is_same = |symbol: &Symbol| names[symbol.index()].is(uri, local);
        let rehash = |symbol: &Symbol| hasher.hash_one((names[symbol.index()].uri(), names[symbol.index()].local()));
        let next = Symbol(names.len() as u32);
        let symbol = *symbols.entry(hasher.hash_one((uri, local)), is_same, rehash).or_insert(next).get();
        if symbol == next {
            names.push(QName::new("", uri, local));
        }
        symbol
    }

    pub(super) fn all(&self) -> impl Iterator<Item = Name<'_>> {
        self.names.iter().map(QName::name)
    }
}
