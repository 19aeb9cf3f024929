//! Asks the processor for the rows that a walk through an index is about to reach. They lie far apart, so each would
//! otherwise be a cache miss that the walk waits for.

#![allow(unsafe_code)]

use super::Tree;

/// How many nodes ahead of the walk to fetch.
const LEAD: usize = 6;

impl Tree {
    /// `rows` are those that the walk has still to visit.
    #[inline(always)]
    pub(super) fn prefetch_ahead(&self, rows: &[u32]) {
        self.prefetch_rows(rows, 4, 4);
    }

    /// The same for children, of which a query seldom reads more than the text or an attribute.
    #[inline(always)]
    pub(super) fn prefetch_child(&self, rows: &[u32]) {
        self.prefetch_rows(rows, 2, 1);
    }

    #[inline(always)]
    fn prefetch_rows(&self, rows: &[u32], shape_lines: usize, place_lines: usize) {
        let Some(&far) = rows.get(LEAD) else { return };
        let shapes = self.shapes.as_ptr().wrapping_add(far as usize);
        (0..shape_lines).for_each(|line| prefetch(shapes.wrapping_byte_add(line * 64)));
        let places = self.places.as_ptr().wrapping_add(far as usize);
        (0..place_lines).for_each(|line| prefetch(places.wrapping_byte_add(line * 64)));
        // This node's place has arrived by now, and says where its text is.
        let near = self.places[rows[LEAD / 2] as usize];
        prefetch(self.values.as_ptr().wrapping_add(near.value as usize));
        prefetch(self.text.as_ptr().wrapping_add(near.text as usize));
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
