//! The rows of a join, by the text of their keys.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use xq4_xdm::atomic::key_hash;
use xq4_xdm::{AtomicType, Str, Value};

/// The table is small enough to stay in the processor's cache, and the links are in the order of their rows.
pub(crate) struct Texts {
    /// The hash and the first link of each text.
    table: HashTable<(u32, u32)>,
    links: Vec<Link>,
}

struct Link {
    text: Str,
    row: u32,
    /// The next link with this text.
    next: Option<u32>,
}

/// Gives a short hash the high bits that the table uses too.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << u32::BITS | u64::from(hash)
}

pub(crate) fn hashable_text(atom: &Value) -> Option<&Str> {
    match atom {
        Value::String(ty, text) if *ty != AtomicType::AnyUri => Some(text),
        _ => None,
    }
}

impl Texts {
    pub fn with_capacity(len: usize) -> Self {
        Texts { table: HashTable::with_capacity(len), links: Vec::with_capacity(len) }
    }

    /// `None` if the atom is not text.
    pub fn add(&mut self, atom: &Value, row: u32) -> Option<()> {
        let text = hashable_text(atom)?;
        let (hash, at) = (key_hash(atom) as u32, u32::try_from(self.links.len()).ok()?);
        let is_same = |&(own, link): &(u32, u32)| own == hash && self.links[link as usize].text == *text;
        let next = match self.table.entry(widened(hash), is_same, |&(hash, _)| widened(hash)) {
            Entry::Occupied(mut first) => Some(std::mem::replace(&mut first.get_mut().1, at)),
            Entry::Vacant(slot) => {
                slot.insert((hash, at));
                None
            }
        };
        self.links.push(Link { text: text.clone(), row, next });
        Some(())
    }

    /// The rows with a text, last first.
    #[inline]
    pub fn rows(&self, atom: &Value, text: &Str) -> impl Iterator<Item = u32> {
        let (hash, link) = (key_hash(atom) as u32, |at: u32| &self.links[at as usize]);
        let first = self.table.find(widened(hash), |&(own, at)| own == hash && link(at).text == *text);
        std::iter::successors(first.map(|&(_, at)| link(at)), move |last| last.next.map(link)).map(|link| link.row)
    }
}
