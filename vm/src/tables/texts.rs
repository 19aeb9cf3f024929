//! The rows of a join, by the text of their keys.
//!
//! It is a hash table of *slots*, one for each distinct text. A slot leads to a chain of *links*, one for each row with
//! that text. On large data a probe spends its time waiting for memory. So slots are kept to eight bytes, and links are
//! stored in the order of their rows, which is often the order in which they are asked for.

use xq4_xdm::atomic::key_hash;
use xq4_xdm::{AtomicType, Str, Value};

pub(crate) struct Texts {
    /// Open addressing, at most two thirds full.
    slots: Vec<Slot>,
    links: Vec<Link>,
}

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    /// The last of the links with this slot's text.
    link: u32,
}

struct Link {
    text: Str,
    row: u32,
    /// The link before it with this text.
    previous: u32,
}

const NO_LINK: u32 = u32::MAX;

pub(crate) fn hashable_text(atom: &Value) -> Option<&Str> {
    match atom {
        Value::String(ty, text) if *ty != AtomicType::AnyUri => Some(text),
        _ => None,
    }
}

impl Texts {
    /// `keys` has the atoms of each row. `None` if any is not text.
    pub fn new(keys: &[Value]) -> Option<Self> {
        let mut hashes = Vec::with_capacity(keys.len());
        let mut links = Vec::with_capacity(keys.len());
        for (key, row) in keys.iter().zip(0..) {
            let atoms = if let Value::Range(..) = key { return None } else { key.items().ok()? };
            for atom in atoms.iter() {
                links.push(Link { text: hashable_text(atom)?.clone(), row, previous: NO_LINK });
                hashes.push(key_hash(atom) as u32);
            }
        }
        let len = Some(links.len()).filter(|&len| len < NO_LINK as usize)?;
        let mut texts = Texts { slots: vec![Slot { hash: 0, link: NO_LINK }; len + len / 2 + 1], links };
        for (hash, link) in hashes.into_iter().zip(0..) {
            let at = texts.slot_for(hash, &texts.links[link as usize].text);
            texts.links[link as usize].previous = std::mem::replace(&mut texts.slots[at], Slot { hash, link }).link;
        }
        Some(texts)
    }

    /// The slot that has the text, or else a free one.
    #[inline]
    fn slot_for(&self, hash: u32, text: &Str) -> usize {
        let mut at = ((u128::from(hash) * self.slots.len() as u128) >> u32::BITS) as usize;
        loop {
            let slot = self.slots[at];
            if slot.link == NO_LINK || slot.hash == hash && self.links[slot.link as usize].text == *text {
                return at;
            }
            at = if at + 1 < self.slots.len() { at + 1 } else { 0 };
        }
    }

    /// The chain of the rows with a text, as the number of its last link.
    #[inline]
    pub fn chain(&self, atom: &Value, text: &Str) -> u32 {
        self.slots[self.slot_for(key_hash(atom) as u32, text)].link
    }

    /// The rows of a chain, last first.
    #[inline]
    pub fn rows(&self, chain: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(self.links.get(chain as usize), |link| self.links.get(link.previous as usize))
            .map(|link| link.row)
    }
}
