//! Asks the processor for the rows that a walk through an index is about to reach. They lie far apart, so each would
//! otherwise be a cache miss that the walk waits for.

#![allow(unsafe_code)]

use super::Tree;
use crate::Value;

/// How many nodes ahead of the walk to fetch.
const LEAD: usize = 8;

impl Tree {
    /// `rows` are those that the walk has still to visit.
    #[inline(always)]
    pub(super) fn prefetch_ahead(&self, rows: &[u32]) {
        /// The rows whose shapes fill a cache line, and how many lines of a subtree to fetch.
        const LINE: usize = 8;
        const LINES: usize = 4;
        self.prefetch_children(|ahead| rows.get(ahead).copied());
        let Some(&near) = rows.get(LEAD / 2) else { return };
        for line in 1..(self.shape(near).size as usize).div_ceil(LINE).min(LINES) {
            prefetch(self.shapes.as_ptr().wrapping_add(near as usize + (line + 1) * LINE));
            prefetch(self.places.as_ptr().wrapping_add(near as usize).wrapping_byte_add(line * 64));
        }
    }

    /// The nearest ancestors of a row mostly lie just before it, and each is found only once the last has arrived.
    #[inline(always)]
    pub(super) fn prefetch_behind(&self, row: u32) {
        for line in 0..4 {
            prefetch(self.shapes.as_ptr().wrapping_add(row as usize).wrapping_byte_sub(line * 64));
            prefetch(self.places.as_ptr().wrapping_add(row as usize).wrapping_byte_sub(line * 64));
        }
    }

    /// Both columns at once, where a reader would wait for one and then for the other.
    #[inline(always)]
    pub(super) fn prefetch_row(&self, row: u32) {
        prefetch(self.shapes.as_ptr().wrapping_add(row as usize));
        prefetch(self.places.as_ptr().wrapping_add(row as usize));
    }

    /// Of a child, a query seldom reads more than the text or an attribute.
    #[inline(always)]
    pub(super) fn prefetch_children(&self, row_ahead: impl Fn(usize) -> Option<u32>) {
        let Some((far, near)) = row_ahead(LEAD).zip(row_ahead(LEAD / 2)) else { return };
        self.prefetch_row(far);
        prefetch(self.shapes.as_ptr().wrapping_add(far as usize).wrapping_byte_add(64));
        // This node's place has arrived by now, and says where its text is.
        let near = self.places[near as usize];
        prefetch(self.values.as_ptr().wrapping_add(near.value as usize));
        prefetch(self.text.as_ptr().wrapping_add(near.text as usize));
    }
}

impl Value {
    /// Asks for a map that a loop is about to reach.
    #[inline(always)]
    pub fn prefetch(&self) {
        if let Value::Map(map) = self {
            (0..3).for_each(|line| prefetch(std::ptr::without_provenance::<u8>(map.identity() - 16 + line * 64)));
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
