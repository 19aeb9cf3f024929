//! Content models as the schema writes them.

use std::sync::Arc;

use super::{ElementId, Wildcard};

/// The `max` of a particle that has none.
pub const UNBOUNDED: u64 = u64::MAX;

/// A term, and how often it may occur. `max` is never zero.
#[derive(Clone)]
pub struct Particle {
    pub min: u64,
    pub max: u64,
    pub term: Term,
}

#[derive(Clone)]
pub enum Term {
    Element(ElementId),
    Wildcard(Arc<Wildcard>),
    Group(Arc<Group>),
}

pub struct Group {
    pub compositor: Compositor,
    pub particles: Vec<Particle>,
    is_emptiable: bool,
    /// How many levels of groups it has.
    pub(crate) height: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Compositor {
    Sequence,
    Choice,
    All,
}

/// Children that are allowed besides those of the particle.
#[derive(Clone)]
pub struct OpenContent {
    /// They may come anywhere, and not only at the end.
    pub is_interleaved: bool,
    pub wildcard: Arc<Wildcard>,
}

impl Group {
    pub(crate) fn new(compositor: Compositor, particles: Vec<Particle>) -> Arc<Group> {
        let is_emptiable = match compositor {
            Compositor::Choice => particles.iter().any(Particle::is_emptiable),
            _ => particles.iter().all(Particle::is_emptiable),
        };
        let height = 1 + particles.iter().filter_map(Particle::group).map(|group| group.height).max().unwrap_or(0);
        Arc::new(Group { compositor, particles, is_emptiable, height })
    }
}

impl Particle {
    pub(crate) fn once(group: Arc<Group>) -> Particle {
        Particle { min: 1, max: 1, term: Term::Group(group) }
    }

    pub(crate) fn nothing() -> Particle {
        Particle::once(Group::new(Compositor::Sequence, Vec::new()))
    }

    pub fn group(&self) -> Option<&Group> {
        match &self.term {
            Term::Group(group) => Some(group),
            _ => None,
        }
    }

    /// The particles of its group, if that is an `xs:all`.
    pub fn all(&self) -> Option<&[Particle]> {
        self.group().filter(|group| group.compositor == Compositor::All).map(|group| &*group.particles)
    }

    /// Whether it matches no children at all.
    pub fn is_emptiable(&self) -> bool {
        self.min == 0 || self.group().is_some_and(|group| group.is_emptiable)
    }
}
