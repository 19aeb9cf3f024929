//! Sums up what a type allows, for those who convert its elements to data.

use std::sync::Arc;

use foldhash::HashMap;
use xq4_xdm::deep;
use xq4_xdm::types::Outline;

use crate::components::{Compositor, Content, Group, Particle, Schema, Symbol, Term, TypeId};
use crate::simple::Facet;

/// Names, each with whether it can occur more than once.
type Occurrences = Vec<(Symbol, bool)>;

pub(super) fn of(schema: &Schema, ty: TypeId) -> Outline {
    let complex = schema[ty].complex();
    let facets = schema.text_type(ty).and_then(|text| schema[text].simple()).map(|simple| &simple.facets);
    let children = match complex.map(|complex| &complex.content) {
        Some(Content::Children(children)) if children.open.is_some() => None,
        Some(Content::Children(children)) => occurrences(schema, &children.particle, &mut HashMap::default()),
        _ => Some(Vec::new()),
    };
    Outline {
        has_attributes: complex.is_some_and(|complex| !complex.attributes.is_empty() || complex.wildcard.is_some()),
        has_no_text: facets.is_some_and(|facets| {
            [Facet::Length, Facet::MaxLength].iter().any(|&facet| facets.counts[facet as usize] == Some(0))
                || facets.enumeration.as_ref().is_some_and(|values| values.texts.iter().all(|text| text.is_empty()))
        }),
        children: children
            .map(|names| names.into_iter().map(|(name, repeats)| (schema.names.get(name).into(), repeats)).collect()),
    }
}

/// `None` if there is a wildcard. A group may be used in many places, so `known` has the answer for those already seen.
fn occurrences(
    schema: &Schema,
    particle: &Particle,
    known: &mut HashMap<*const Group, Occurrences>,
) -> Option<Occurrences> {
    let mut names = match &particle.term {
        Term::Wildcard(_) => return None,
        Term::Element(element) => vec![(schema[*element].name, false)],
        Term::Group(group) if let Some(names) = known.get(&Arc::as_ptr(group)) => names.clone(),
        Term::Group(group) => {
            let mut names = HashMap::<Symbol, bool>::default();
            for part in &group.particles {
                for (name, repeats) in deep(|| occurrences(schema, part, known))? {
                    let adds_up = group.compositor != Compositor::Choice;
                    names.entry(name).and_modify(|own| *own |= repeats || adds_up).or_insert(repeats);
                }
            }
            known.entry(Arc::as_ptr(group)).or_insert(names.into_iter().collect()).clone()
        }
    };
    names.iter_mut().for_each(|(_, repeats)| *repeats |= particle.max > 1);
    Some(names)
}
