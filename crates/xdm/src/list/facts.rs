//! What has been found out about the values in a buffer, so that asking again takes constant time.

use std::ops::Range;

use super::List;
use crate::types::{ItemType, Occurrence, Passed, Requirement};
use crate::{Value, gnode};

/// A shorter list is checked again each time, which costs less than keeping facts about it.
const MIN_LEN: usize = 32;

/// Each fact holds for a range of slots, and so also for any view within that range.
#[derive(Default)]
pub(super) struct Facts {
    passed: Passed,
    /// The slots that hold nodes in document order, with no duplicates.
    sorted: Range<usize>,
}

impl List {
    fn with_facts<T>(&self, work: impl FnOnce(&mut Facts) -> T) -> T {
        let mut facts = self.buffer.facts().take().unwrap_or_default();
        let result = work(&mut facts);
        self.buffer.facts().set(Some(facts));
        result
    }

    /// Forgets all that is known about the slots outside `kept`, since they are about to change.
    #[inline]
    pub(super) fn keep_facts_within(&self, kept: Range<usize>) {
        if let Some(mut facts) = self.buffer.facts().take() {
            facts.sorted = facts.sorted.start.max(kept.start)..facts.sorted.end.min(kept.end);
            facts.passed.keep_within(kept);
            self.buffer.facts().set(Some(facts));
        }
    }

    /// Records that one slot of a flat list is about to get another value.
    #[inline]
    pub(super) fn note_change(&self, slot: usize) {
        if let Some(mut facts) = self.buffer.facts().take() {
            facts.sorted = 0..0;
            facts.passed.note_change(slot, |required, slot| self.meets(required, slot));
            self.buffer.facts().set(Some(facts));
        }
    }

    fn meets(&self, required: Requirement, slot: usize) -> bool {
        self.buffer.get(slot).is_some_and(|value| required.is_met_by(value))
    }

    /// The index of a value that does not meet a requirement. Only those that have not met it before are looked at.
    pub(crate) fn find_unfit(&self, required: Requirement) -> Option<usize> {
        let Some(joined) = self.buffer.joined() else {
            if self.len() < MIN_LEN {
                return self.iter().position(|value| !required.is_met_by(value));
            }
            let meets = |required: Requirement, slot| self.meets(required, slot);
            let slot = self.with_facts(|facts| facts.passed.find_unfit(required, self.slots(), meets));
            return slot.map(|slot| slot - self.start as usize);
        };
        if self.with_facts(|facts| facts.passed.covers(required, self.slots())) {
            return None;
        }
        let mut before = 0;
        for part in self.parts_of(joined).into_iter().flatten() {
            if let Some(index) = part.find_unfit(required) {
                return Some(before + index);
            }
            before += part.len();
        }
        self.with_facts(|facts| facts.passed = Passed::new(required, self.slots()));
        None
    }

    /// Whether each value is one item that coercion to `item` would leave as it is.
    #[inline]
    pub fn has_only(&self, item: &ItemType) -> bool {
        self.find_unfit(Requirement { item, occurrence: Occurrence::ONE }).is_none()
    }

    /// Records that the values are nodes in document order with no duplicates, which the caller knows.
    pub fn assume_document_order(&self) {
        let nodes = Requirement { item: &ItemType::GNode, occurrence: Occurrence::ONE };
        self.with_facts(|facts| {
            facts.sorted = self.slots();
            if !facts.passed.covers(nodes, self.slots()) && self.buffer.joined().is_some() {
                facts.passed = Passed::new(nodes, self.slots());
            }
        });
    }

    /// Whether the values are nodes in document order, with no duplicates.
    pub fn is_in_document_order(&self) -> bool {
        let precedes = |a: &Value, b: &Value| a.is_gnode() && b.is_gnode() && gnode::order(a, b).is_lt();
        if self.len() < MIN_LEN && self.buffer.joined().is_none() {
            return self.first().is_none_or(Value::is_gnode) && self.is_sorted_by(precedes);
        }
        let (slots, known) = (self.slots(), self.with_facts(|facts| facts.sorted.clone()));
        let is_known_in_part = known.start < slots.end && slots.start < known.end && !known.is_empty();
        let is_sorted = match self.buffer.joined().map(|joined| self.parts_of(joined)) {
            _ if known.start <= slots.start && slots.end <= known.end => return true,
            Some([Some(left), Some(right)]) => {
                let do_meet = left.at(left.len() - 1).zip(right.at(0)).is_some_and(|(a, b)| precedes(a, b));
                do_meet && left.is_in_document_order() && right.is_in_document_order()
            }
            Some(parts) => parts.iter().flatten().all(List::is_in_document_order),
            None if is_known_in_part => {
                // Each end that is not known yet is checked together with the nearest value that is.
                let (first, last) =
                    (known.start.max(slots.start) - slots.start, known.end.min(slots.end) - 1 - slots.start);
                self[..=first].is_sorted_by(precedes) && self[last..].is_sorted_by(precedes)
            }
            None => self.is_sorted_by(precedes),
        };
        if is_sorted {
            let all = if is_known_in_part { known.start.min(slots.start)..known.end.max(slots.end) } else { slots };
            self.with_facts(|facts| facts.sorted = all);
        }
        is_sorted
    }
}
