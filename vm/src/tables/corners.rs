//! Finds the rows that pass two tests of order at once, as a join on overlapping ranges needs.
//!
//! Think of each row as a point, placed by where its two keys come in their orders. The rows that pass both tests fill
//! one *corner* of the plane. A tree over the first order holds, for each run of rows, how near the best of them comes to
//! the corner in the second, so a search skips every run that has no match.

use std::ops::Range;

pub(crate) struct Corners {
    /// A complete binary tree in an array: the children of node `n` are `2n` and `2n + 1`, and the second half holds the
    /// leaves. Each node has the least rank below it.
    least: Vec<u32>,
}

impl Corners {
    /// `ranks` has a number for each position of the first order, which is lower the nearer that row is to the corner.
    pub fn new(ranks: impl ExactSizeIterator<Item = u32>) -> Corners {
        let leaves = ranks.len().next_power_of_two();
        let mut least = vec![u32::MAX; 2 * leaves];
        least[leaves..].iter_mut().zip(ranks).for_each(|(leaf, rank)| *leaf = rank);
        (1..leaves).rev().for_each(|node| least[node] = least[2 * node].min(least[2 * node + 1]));
        Corners { least }
    }

    /// Visits those of `positions` whose rank is below `limit`.
    pub fn search(&self, positions: &Range<usize>, limit: u32, visit: &mut impl FnMut(usize)) {
        self.search_below(1, 0..self.least.len() / 2, positions, limit, visit);
    }

    fn search_below(
        &self,
        node: usize,
        run: Range<usize>,
        positions: &Range<usize>,
        limit: u32,
        visit: &mut impl FnMut(usize),
    ) {
        if self.least[node] >= limit || run.end <= positions.start || positions.end <= run.start {
            return;
        }
        if run.len() == 1 {
            return visit(run.start);
        }
        let middle = run.start + run.len() / 2;
        self.search_below(2 * node, run.start..middle, positions, limit, visit);
        self.search_below(2 * node + 1, middle..run.end, positions, limit, visit);
    }
}
