//! Remembers which parts of a large sequence, array or map have passed a type check, so that a value which is checked
//! at every call of a recursive function is checked only where it has changed.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use smallvec::SmallVec;

use super::{ItemType, Occurrence};
use crate::Value;

/// How many replaced parts may wait to be checked. Before another is added, those are checked.
const MAX_CHANGED: usize = 4;

/// What each part must be: a value that coercion to this type would leave as it is.
#[derive(Clone, Copy)]
pub(crate) struct Requirement<'t> {
    pub item: &'t ItemType,
    pub occurrence: Occurrence,
}

/// The parts are numbered by whatever holds them: a list by its slots, and a map by its entries.
#[derive(Clone, Default)]
pub(crate) struct Passed {
    required: Option<(Rc<ItemType>, Occurrence)>,
    /// The parts that meet the requirement, apart from those in `changed`.
    parts: Range<usize>,
    changed: SmallVec<[u32; MAX_CHANGED]>,
}

impl Requirement<'_> {
    #[inline]
    pub fn is_met_by(self, value: &Value) -> bool {
        self.occurrence.allows(value.len()) && self.item.keeps_each(value)
    }

    /// Whether whatever meets this requirement also meets `other`.
    fn implies(self, other: Requirement) -> bool {
        self.occurrence.is_within(other.occurrence)
            && (self.item == other.item || !other.item.rebuilds_matching_items() && self.item.is_subtype_of(other.item))
    }
}

impl Passed {
    pub fn new(required: Requirement, parts: Range<usize>) -> Passed {
        Passed { required: Some((on_this_thread(required.item), required.occurrence)), parts, changed: SmallVec::new() }
    }

    fn requirement(&self) -> Option<Requirement<'_>> {
        self.required.as_ref().map(|(item, occurrence)| Requirement { item, occurrence: *occurrence })
    }

    /// Whether all these parts are known to meet a requirement.
    pub fn covers(&self, required: Requirement, parts: Range<usize>) -> bool {
        let is_within = self.parts.start <= parts.start && parts.end <= self.parts.end && self.changed.is_empty();
        is_within && self.requirement().is_some_and(|own| own.implies(required))
    }

    pub fn keep_within(&mut self, kept: Range<usize>) {
        self.parts = self.parts.start.max(kept.start)..self.parts.end.min(kept.end);
        self.changed.retain(|part| kept.contains(&(*part as usize)));
    }

    /// Records that a part is about to be replaced. `meets` checks a part as it is now.
    #[inline]
    pub fn note_change(&mut self, part: usize, meets: impl Fn(Requirement, usize) -> bool) {
        if self.parts.contains(&part) && !self.changed.contains(&(part as u32)) {
            self.add_changed(part, meets);
        }
    }

    #[inline(never)]
    fn add_changed(&mut self, part: usize, meets: impl Fn(Requirement, usize) -> bool) {
        if self.changed.len() == MAX_CHANGED {
            let changed = std::mem::take(&mut self.changed);
            if !self.requirement().is_some_and(|own| changed.iter().all(|&part| meets(own, part as usize))) {
                return *self = Passed::default();
            }
        }
        self.changed.push(part as u32);
    }

    /// One of `parts` that does not meet a requirement, if there is any. What is found on the way is remembered.
    pub fn find_unfit(
        &mut self,
        required: Requirement,
        parts: Range<usize>,
        meets: impl Fn(Requirement, usize) -> bool,
    ) -> Option<usize> {
        let is_adjoining = !self.parts.is_empty() && self.parts.start <= parts.end && parts.start <= self.parts.end;
        if !is_adjoining || !self.requirement().is_some_and(|own| own.implies(required)) {
            *self = Passed::new(required, parts.start..parts.start);
        }
        // The remembered requirement may be the stricter, and is kept for as long as the parts meet it.
        let unfit = self.extend(parts.clone(), &meets)?;
        if !meets(required, unfit) {
            return Some(unfit);
        }
        self.required = Some((on_this_thread(required.item), required.occurrence));
        self.extend(parts, &meets)
    }

    /// Checks those of `parts` that are not known to meet the remembered requirement, up to the first that does not.
    fn extend(&mut self, parts: Range<usize>, meets: &impl Fn(Requirement, usize) -> bool) -> Option<usize> {
        let (item, occurrence) = self.required.as_ref()?;
        let own = Requirement { item, occurrence: *occurrence };
        self.changed.retain(|part| !meets(own, *part as usize));
        if let Some(&part) = self.changed.iter().find(|&&part| parts.contains(&(part as usize))) {
            return Some(part as usize);
        }
        let unfit_after = (self.parts.end..parts.end).find(|&part| !meets(own, part));
        self.parts.end = unfit_after.unwrap_or(parts.end.max(self.parts.end));
        let unfit_before = (parts.start..self.parts.start).rfind(|&part| !meets(own, part));
        self.parts.start = unfit_before.map_or(parts.start.min(self.parts.start), |part| part + 1);
        unfit_after.or(unfit_before)
    }
}

/// A copy of a type that this thread can share without atomic counts. The last few are kept, so most calls find one.
fn on_this_thread(ty: &ItemType) -> Rc<ItemType> {
    const KEPT: usize = 16;
    thread_local!(static RECENT: RefCell<Vec<Rc<ItemType>>> = const { RefCell::new(Vec::new()) });
    let recent = RECENT.try_with(|recent| {
        let mut recent = recent.borrow_mut();
        recent.iter().find(|known| ***known == *ty).cloned().unwrap_or_else(|| {
            recent.truncate(KEPT - 1);
            recent.insert(0, Rc::new(ty.clone()));
            recent[0].clone()
        })
    });
    recent.unwrap_or_else(|_| Rc::new(ty.clone()))
}
