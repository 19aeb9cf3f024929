//! Where the items of a sequence are, for a sequence that `fn:index-of` searches again and again.

use foldhash::HashMap;
use smallvec::SmallVec;
use xq4_xdm::{List, Value};

/// Scanning this many items, or this many times, costs less than an index.
const FEW_ITEMS: usize = 32;
const FEW_SEARCHES: u32 = 8;
const ENTRIES: usize = 4;

/// The sequences that were last searched, the latest first.
#[derive(Default)]
pub struct Searched([Entry; ENTRIES]);

#[derive(Default)]
struct Entry {
    identity: (usize, u32, u32),
    searches: u32,
    /// The sequence is held only from here on, as that stops it from growing in place.
    index: Option<(List, ByHash)>,
}

type ByHash = HashMap<u64, SmallVec<[u32; 4]>>;

impl Searched {
    /// The indexes of the items that hash as `target` does, ascending. `None` means that the caller is to scan.
    /// The hash function must be the same each time.
    pub fn candidates(&mut self, items: &List, hash: impl Fn(&Value) -> u64, target: &Value) -> Option<&[u32]> {
        let identity = Some(items.identity()).filter(|_| items.len() > FEW_ITEMS)?;
        let known = self.0.iter().position(|entry| entry.identity == identity);
        self.0[..=known.unwrap_or(ENTRIES - 1)].rotate_right(1);
        let entry = &mut self.0[0];
        if known.is_none() {
            *entry = Entry { identity, ..Entry::default() };
        }
        entry.searches = entry.searches.saturating_add(1);
        if entry.searches <= FEW_SEARCHES {
            return None;
        }
        let (_, by_hash) = entry.index.get_or_insert_with(|| {
            let mut by_hash = ByHash::default();
            items.iter().zip(0..).for_each(|(item, index)| by_hash.entry(hash(item)).or_default().push(index));
            (items.clone(), by_hash)
        });
        Some(by_hash.get(&hash(target)).map_or(&[], |indexes| indexes))
    }
}
