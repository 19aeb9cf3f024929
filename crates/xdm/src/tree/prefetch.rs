//! Tells the processor which memory a walk is about to read. The rows that an index lists lie far apart, so without
//! this the walk would wait for a cache miss at each of them.

#![allow(unsafe_code)]

use super::Tree;
use crate::Value;

/// How many nodes ahead of the walk to fetch.
const NODES_AHEAD: usize = 8;

impl Tree {
    /// Prefetches for a walk through an index. `rows` are the rows that it has yet to visit.
    #[inline(always)]
    pub(super) fn prefetch_ahead(&self, rows: &[u32]) {
        /// The rows whose shapes fill a cache line, and how many lines of a subtree to fetch.
        const LINE: usize = 8;
        const LINES: usize = 4;
        self.prefetch_children(|ahead| rows.get(ahead).copied());
        let Some(&near) = rows.get(NODES_AHEAD / 2) else { return };
        for line in 1..(self.shape(near).size as usize).div_ceil(LINE).min(LINES) {
            prefetch(self.shapes.as_ptr().wrapping_add(near as usize + (line + 1) * LINE));
            prefetch(self.places.as_ptr().wrapping_add(near as usize).wrapping_byte_add(line * 64));
        }
    }

    /// Prefetches the rows just before `row`, where its nearest ancestors usually are. A walk upwards learns each
    /// ancestor from the one before, so it would otherwise wait for the cache misses one after another.
    #[inline(always)]
    pub(super) fn prefetch_behind(&self, row: u32) {
        for line in 0..4 {
            prefetch(self.shapes.as_ptr().wrapping_add(row as usize).wrapping_byte_sub(line * 64));
            prefetch(self.places.as_ptr().wrapping_add(row as usize).wrapping_byte_sub(line * 64));
        }
    }

    /// Prefetches both columns of a row, so that their two cache misses overlap.
    #[inline(always)]
    pub(super) fn prefetch_row(&self, row: u32) {
        prefetch(self.shapes.as_ptr().wrapping_add(row as usize));
        prefetch(self.places.as_ptr().wrapping_add(row as usize));
    }

    /// Prefetches the rows and the text of nodes that a walk will soon reach, but not their subtrees: a query seldom
    /// reads more of a child than its text or an attribute. `row_ahead(n)` is the row that comes `n` nodes later.
    #[inline(always)]
    pub(super) fn prefetch_children(&self, row_ahead: impl Fn(usize) -> Option<u32>) {
        let Some((far, near)) = row_ahead(NODES_AHEAD).zip(row_ahead(NODES_AHEAD / 2)) else { return };
        self.prefetch_row(far);
        prefetch(self.shapes.as_ptr().wrapping_add(far as usize).wrapping_byte_add(64));
        // An earlier call prefetched this nearer node's row, so reading where its text lies does not wait.
        let near = self.places[near as usize];
        prefetch(self.values.as_ptr().wrapping_add(near.value as usize));
        prefetch(self.text.as_ptr().wrapping_add(near.text as usize));
    }
}

impl Value {
    /// If this is a map, prefetches its storage. A loop calls this on an item that it will soon reach.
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
