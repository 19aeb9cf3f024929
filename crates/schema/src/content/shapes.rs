//! Shows from their shapes alone that one content model restricts another. A `false` here proves nothing.

use xq4_xdm::Result;

use super::restriction::loosening;
use super::{Binding, Child};
use crate::components::{Children, Compositor, ElementId, Particle, Schema, Term};
use crate::limits::Budget;

pub struct Shapes<'a> {
    pub schema: &'a Schema,
    pub derived: &'a Children,
    pub base: &'a Children,
    pub steps: &'a mut Budget,
}

/// The least and the greatest number of something.
type Range = (u64, u64);

fn times(range: Range, particle: &Particle) -> Range {
    (range.0.saturating_mul(particle.min), range.1.saturating_mul(particle.max))
}

fn is_within(range: Range, particle: &Particle) -> bool {
    (range.0 >= particle.min || particle.is_emptiable()) && range.1 <= particle.max
}

impl Shapes<'_> {
    pub fn show_restriction(&mut self) -> Result<bool> {
        let is_less_open = self.derived.open.as_ref().is_none_or(|own| {
            self.base.open.as_ref().is_some_and(|inherited| {
                own.is_interleaved <= inherited.is_interleaved
                    && own.wildcard.processing >= inherited.wildcard.processing
                    && own.wildcard.is_subset_of(&inherited.wildcard, &self.schema.names)
            })
        });
        Ok(is_less_open && self.fits(&self.derived.particle, &self.base.particle)?)
    }

    fn fits(&mut self, own: &Particle, inherited: &Particle) -> Result<bool> {
        self.steps.spend(1)?;
        let Some(group) = inherited.group() else {
            return self.fits_unordered(own, std::slice::from_ref(inherited));
        };
        if group.compositor == Compositor::All {
            return Ok(own.min == 0 && inherited.min == 0 && own.max == 1 && {
                self.fits_unordered(&Particle { min: 1, ..own.clone() }, &group.particles)?
            } || self.fits_unordered(own, &group.particles)?);
        }
        if let Some(own_group) = own.group().filter(|own| own.compositor == group.compositor)
            && is_within((own.min, own.max), inherited)
            && self.fit_in_group(&own_group.particles, group.compositor, &group.particles)?
        {
            return Ok(true);
        }
        // The whole of `own` may be one round of the group, or each of its rounds may be.
        let round = Particle { min: 1, max: 1, ..own.clone() };
        for (range, part) in [((1, 1), own), ((own.min, own.max), &round)] {
            if is_within(range, inherited)
                && self.fit_in_group(std::slice::from_ref(part), group.compositor, &group.particles)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Compares the parts of two sequences, or of two choices.
    fn fit_in_group(&mut self, own: &[Particle], compositor: Compositor, inherited: &[Particle]) -> Result<bool> {
        let mut rest = inherited.iter();
        for part in own {
            if compositor == Compositor::Choice {
                rest = inherited.iter();
            }
            loop {
                let Some(candidate) = rest.next() else { return Ok(false) };
                if self.fits(part, candidate)? {
                    break;
                } else if compositor == Compositor::Sequence && !candidate.is_emptiable() {
                    return Ok(false);
                }
            }
        }
        Ok(compositor == Compositor::Choice || rest.all(Particle::is_emptiable))
    }

    /// Whether each child that `own` allows belongs to one of some leaves, and each of those gets a number it allows.
    fn fits_unordered(&mut self, own: &Particle, leaves: &[Particle]) -> Result<bool> {
        let ranges = self.ranges(own, leaves)?;
        Ok(ranges.is_some_and(|ranges| ranges.into_iter().zip(leaves).all(|(range, leaf)| is_within(range, leaf))))
    }

    /// How many children `own` may give to each of the leaves.
    fn ranges(&mut self, own: &Particle, leaves: &[Particle]) -> Result<Option<Vec<Range>>> {
        self.steps.spend(leaves.len())?;
        let mut ranges: Vec<Range> = vec![(0, 0); leaves.len()];
        if let Some(group) = own.group() {
            for (index, part) in group.particles.iter().enumerate() {
                let Some(more) = self.ranges(part, leaves)? else { return Ok(None) };
                for (range, more) in ranges.iter_mut().zip(more) {
                    *range = match group.compositor {
                        Compositor::Choice if index > 0 => (range.0.min(more.0), range.1.max(more.1)),
                        _ => (range.0.saturating_add(more.0), range.1.saturating_add(more.1)),
                    };
                }
            }
        } else if let Some(index) = leaves.iter().position(|leaf| self.is_covered(&own.term, &leaf.term)) {
            ranges[index] = (1, 1);
        } else {
            return Ok(None);
        }
        Ok(Some(ranges.into_iter().map(|range| times(range, own)).collect()))
    }

    /// Whether one leaf matches only what another does, and holds it to no less.
    fn is_covered(&self, own: &Term, inherited: &Term) -> bool {
        let schema = self.schema;
        let members = |head: ElementId| [head].into_iter().chain(schema[head].substitutes.iter().copied());
        match (own, inherited) {
            (Term::Element(own), Term::Element(inherited)) => {
                own == inherited
                    || members(*own).all(|own| {
                        let name = schema[own].name;
                        let namesake = members(*inherited).find(|&member| schema[member].name == name);
                        namesake.is_some_and(|inherited| {
                            loosening(Binding::Element(own), Binding::Element(inherited), name, schema).is_none()
                        })
                    })
            }
            (Term::Element(own), Term::Wildcard(wildcard)) => members(*own)
                .map(|own| schema[own].name)
                .all(|name| self.base.model.admits(wildcard, Child { name, uri: schema.names.get(name).uri }, schema)),
            (Term::Wildcard(own), Term::Wildcard(inherited)) => {
                own.processing >= inherited.processing && own.is_subset_of(inherited, &schema.names)
            }
            _ => false,
        }
    }
}
