//! Asks the processor for the rows that a query is about to reach. A walk jumps from subtree to subtree, so each row
//! would otherwise be a cache miss that the next jump waits for.

#![allow(unsafe_code)]

use super::Tree;

/// How many nodes ahead of a walk through an index to fetch.
const LEAD: usize = 8;
/// The sizes of subtree that are worth fetching whole.
const RECORD_ROWS: std::ops::Range<u32> = 16..512;
const MOST_ROWS_FETCHED: u32 = 160;

impl Tree {
    /// `rows` are those that the walk has still to visit.
    #[inline(always)]
    pub(super) fn prefetch_ahead(&self, rows: &[u32]) {
        let Some(&far) = rows.get(LEAD) else { return };
        prefetch(self.shapes.as_ptr().wrapping_add(far as usize + 1));
        prefetch(self.places.as_ptr().wrapping_add(far as usize));
        prefetch(self.places.as_ptr().wrapping_add(far as usize + 3));
        // This node's place has arrived by now, and says where its text is.
        let near = self.places[rows[LEAD / 2] as usize];
        prefetch(self.values.as_ptr().wrapping_add(near.value as usize));
        prefetch(self.text.as_ptr().wrapping_add(near.text as usize));
    }

    /// A query that looks inside one record usually looks inside the next, which is about as large.
    #[inline(always)]
    pub(super) fn prefetch_after(&self, subtree: std::ops::Range<u32>) {
        let size = subtree.end.wrapping_sub(subtree.start);
        if RECORD_ROWS.contains(&size) {
            // Sixteen rows are two cache lines of shapes and three of places.
            for step in 0..size.min(MOST_ROWS_FETCHED) / 16 + 1 {
                let row = subtree.end as usize + step as usize * 16;
                (0..2).for_each(|line| prefetch(self.shapes.as_ptr().wrapping_add(row).wrapping_byte_add(line * 64)));
                (0..3).for_each(|line| prefetch(self.places.as_ptr().wrapping_add(row).wrapping_byte_add(line * 64)));
            }
        }
    }
}

#[inline(always)]
fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch reads nothing that the program can see, from any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}
