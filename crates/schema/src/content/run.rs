//! Runs a model over the children of an element.
//!
//! A state is the numbers at the end of a stack that all open elements share. It is one or more *countings*, each a
//! leaf followed by the counts of the particles above it. There are several only where counts nest: after `a a`, the
//! model `(a{1,2}){2}` may be in its first round or in its second. The state of an `xs:all` is one counting, with a
//! count for each leaf.

use xq4_xdm::{Result, bail};

use super::Model;
use crate::components::{ElementId, Processing, Schema, Symbol, Wildcard};
use crate::limits::COUNTINGS;

/// In place of a leaf: there has been no child yet.
const START: u64 = u64::MAX;
/// In place of a leaf: the particle is over, and only open content may follow.
const SUFFIX: u64 = u64::MAX - 1;

/// The name of a child.
#[derive(Clone, Copy)]
pub struct Child<'a> {
    pub name: Symbol,
    pub uri: &'a str,
}

/// What a child matched.
#[derive(Clone, Copy)]
pub enum Binding {
    Element(ElementId),
    Wildcard(Processing),
}

impl Model {
    /// Pushes the state before any child.
    #[inline]
    pub fn start(&self, stack: &mut Vec<u64>) {
        stack.push(START);
        if self.counters > 0 {
            stack.resize(stack.len() + self.counters, u64::from(!self.is_all));
        }
    }

    /// Takes a child, in the state that starts at `base`. If it is not allowed, the state stays as it was.
    #[inline(always)]
    pub fn step(&self, stack: &mut Vec<u64>, base: usize, child: Child, schema: &Schema) -> Result<Option<Binding>> {
        if stack[base] != SUFFIX {
            for entry in self.entries_for(child.name) {
                if self.go_to(entry.leaf, stack, base)? {
                    return Ok(Some(Binding::Element(entry.element)));
                }
            }
            for (leaf, wildcard) in &self.wildcards {
                if self.admits(wildcard, child, schema) && self.go_to(*leaf, stack, base)? {
                    return Ok(Some(Binding::Wildcard(wildcard.processing)));
                }
            }
        }
        let Some(open) = self.open.as_ref().filter(|open| self.admits(&open.wildcard, child, schema)) else {
            return Ok(None);
        };
        if !open.is_interleaved {
            if !self.may_end(&stack[base..]) {
                return Ok(None);
            }
            stack.truncate(base);
            self.start(stack);
            stack[base] = SUFFIX;
        }
        Ok(Some(Binding::Wildcard(open.wildcard.processing)))
    }

    pub(crate) fn admits(&self, wildcard: &Wildcard, child: Child, schema: &Schema) -> bool {
        wildcard.allows(child.name, child.uri)
            && !(wildcard.refuses_defined && schema.globals(child.name).element.is_some())
            && !(wildcard.refuses_siblings && self.declaration(child.name).is_some())
    }

    /// Moves to a leaf, if that may come next.
    #[inline(always)]
    fn go_to(&self, leaf: u32, stack: &mut Vec<u64>, base: usize) -> Result<bool> {
        let is_allowed = match stack[base] {
            _ if self.is_all => {
                let (node, count) = (self.node(leaf), &mut stack[base + leaf as usize]);
                (*count < node.max).then(|| *count = node.counted_up(*count)).is_some()
            }
            START => self.node(leaf).first_depth == 0,
            from if self.counters == 0 => self.moves(from as u32, leaf).next().is_some(),
            _ => return self.count_to(leaf, stack, base),
        };
        if is_allowed {
            stack[base] = leaf.into();
        }
        Ok(is_allowed)
    }

    /// Makes the next countings on top of the present ones, and then drops those.
    fn count_to(&self, leaf: u32, stack: &mut Vec<u64>, base: usize) -> Result<bool> {
        let (width, top) = (1 + self.counters, stack.len());
        for at in (base..top).step_by(width) {
            let from = stack[at] as u32;
            for step in self.moves(from, leaf) {
                if self.allows(from, &stack[at + 1..at + width], step) {
                    stack.push(leaf.into());
                    stack.extend_from_within(at + 1..at + width);
                    let counts = stack.len() - self.counters;
                    self.count(&mut stack[counts..], step);
                    self.drop_covered(leaf, stack, top)?;
                }
            }
        }
        let has_moved = stack.len() > top;
        if has_moved {
            stack.drain(base..top);
        }
        Ok(has_moved)
    }

    /// Compares the newest counting with the others from `first`, and keeps only those that no other makes needless.
    fn drop_covered(&self, leaf: u32, stack: &mut Vec<u64>, first: usize) -> Result<()> {
        let (width, mut at) = (1 + self.counters, first);
        while at + width < stack.len() {
            let newest = stack.len() - width;
            let (older, newer) = (&stack[at + 1..at + width], &stack[newest + 1..]);
            if self.covers(leaf, older, newer) {
                stack.truncate(newest);
                break;
            } else if self.covers(leaf, newer, older) {
                stack.drain(at..at + width);
            } else {
                at += width;
            }
        }
        if stack.len() - first > COUNTINGS * width {
            bail!(XPDY0130, "the nested counts of a content model can be met in more than {COUNTINGS} ways");
        }
        Ok(())
    }

    /// Whether the children so far are enough.
    #[inline]
    pub fn may_end(&self, state: &[u64]) -> bool {
        match state[0] {
            SUFFIX => true,
            START => self.node(0).min == 0,
            _ if self.is_all => self.nodes.iter().zip(state).skip(1).all(|(node, &count)| count >= node.min),
            leaf if self.node(leaf as u32).last_depth > 0 => false,
            _ if self.counters == 0 => true,
            leaf => state.chunks(1 + self.counters).any(|counting| self.may_leave(leaf as u32, &counting[1..], 0)),
        }
    }

    /// After a child that was not allowed, goes on from where the model does have its name.
    pub fn recover(&self, stack: &mut Vec<u64>, base: usize, name: Symbol) {
        let later = self.entries_for(name).find(|entry| u64::from(entry.leaf) > stack[base]);
        if let Some(entry) = later.or_else(|| self.entries_for(name).next()).filter(|_| !self.is_all)
            && u64::from(entry.leaf) != stack[base]
        {
            stack.truncate(base);
            self.start(stack);
            stack[base] = entry.leaf.into();
        }
    }

    /// The declarations, in the order of the model, and the wildcards that the next child could match. At the end of
    /// an `xs:all`, only those that are missing.
    pub fn expected(&self, state: &[u64], is_at_end: bool) -> (Vec<ElementId>, Vec<&Wildcard>) {
        let is_next = |leaf: u32| match state[0] {
            SUFFIX => false,
            _ if self.is_all => {
                state[leaf as usize] < if is_at_end { self.node(leaf).min } else { self.node(leaf).max }
            }
            _ => self.go_to(leaf, &mut state.to_vec(), 0).unwrap_or(true),
        };
        let mut entries: Vec<_> = self.entries.iter().filter(|entry| is_next(entry.leaf)).collect();
        entries.sort_by_key(|entry| (entry.leaf, entry.element));
        let wildcards = self.wildcards.iter().filter(|(leaf, _)| is_next(*leaf)).map(|(_, wildcard)| &**wildcard);
        let open = self.open.iter().filter(|open| !is_at_end && (open.is_interleaved || self.may_end(state)));
        let wildcards = wildcards.chain(open.map(|open| &*open.wildcard));
        (entries.iter().map(|entry| entry.element).collect(), wildcards.collect())
    }
}
