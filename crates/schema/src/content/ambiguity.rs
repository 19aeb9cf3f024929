//! Unique Particle Attribution: a child may never have a choice of two element particles, or of two wildcards.

use foldhash::HashSet;
use xq4_xdm::{Result, bail};

use super::Model;
use super::moves::Move;
use crate::components::Schema;
use crate::limits::Budget;

impl Model {
    pub fn check_unambiguous(&self, schema: &Schema, steps: &mut Budget) -> Result<()> {
        // Members of a substitution group have the same leaves again and again.
        let mut checked = HashSet::default();
        for namesakes in self.entries.chunk_by(|a, b| a.name == b.name).filter(|entries| entries.len() > 1) {
            let leaves: Vec<u32> = namesakes.iter().map(|entry| entry.leaf).collect();
            if checked.insert(leaves.clone()) && self.compete(&leaves, |_, _| true, steps)? {
                let name = schema.names.get(namesakes[0].name).local;
                bail!(XQST0012, "the content model is ambiguous: <{name}> could match two of its particles");
            }
        }
        let leaves: Vec<u32> = self.wildcards.iter().map(|(leaf, _)| *leaf).collect();
        if leaves.len() > 1
            && self.compete(&leaves, |a, b| self.wildcards[a].1.overlaps(&self.wildcards[b].1), steps)?
        {
            bail!(XQST0012, "the content model is ambiguous: an element could match two of its wildcards");
        }
        Ok(())
    }

    /// Whether two of the leaves may come next at once. `overlap` says, by index, whether two match the same name.
    fn compete(&self, leaves: &[u32], overlap: impl Fn(usize, usize) -> bool, steps: &mut Budget) -> Result<bool> {
        let is_leaf = |&index: &u32| self.node(index).end == index + 1;
        let origins = (0..self.nodes.len() as u32).filter(|_| !self.is_all).filter(is_leaf);
        let mut next: Vec<(usize, Option<Move>)> = Vec::new();
        for origin in [None].into_iter().chain(origins.map(Some)) {
            next.clear();
            for (index, &leaf) in leaves.iter().enumerate() {
                match origin {
                    Some(origin) => next.extend(self.moves(origin, leaf).map(|step| (index, Some(step)))),
                    None if self.node(leaf).first_depth == 0 => next.push((index, None)),
                    None => {}
                }
            }
            steps.spend(leaves.len())?;
            for (at, &(a, first)) in next.iter().enumerate() {
                steps.spend(at)?;
                let is_rival = |&(b, second): &(usize, Option<Move>)| {
                    let are_exclusive = |(x, y)| self.excludes(x, y, origin) || self.excludes(y, x, origin);
                    a != b && overlap(a, b) && !first.zip(second).is_some_and(are_exclusive)
                };
                if next[..at].iter().any(is_rival) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether `inner` repeats a particle that `outer` leaves, and the children always tell which of the two is due.
    fn excludes(&self, inner: Move, outer: Move, origin: Option<u32>) -> bool {
        let repeated = self.node(inner.pivot);
        inner.is_repeat
            && self.node(outer.pivot).depth < repeated.depth
            && repeated.min == repeated.max
            && !origin.is_some_and(|origin| self.has_uncertain_count(inner.pivot, origin))
    }

    /// Whether the same children can make different numbers of rounds of a particle with a fixed count, as six make
    /// two or three rounds of `(a{2,3}){3}`. That needs a particle within it that can be a whole round.
    fn has_uncertain_count(&self, fixed: u32, leaf: u32) -> bool {
        let outer = self.node(fixed);
        let within = self.ancestry(leaf).take_while(|(index, _)| *index != fixed);
        let whole_rounds = within.filter(|(_, node)| node.first_depth.max(node.last_depth) <= outer.depth);
        let stretch: f64 = whole_rounds.map(|(_, node)| node.max as f64 / node.min.max(1) as f64).product();
        stretch > 1.0 && stretch * (outer.max - 1) as f64 >= outer.max as f64
    }
}
