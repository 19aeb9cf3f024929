//! Content models as automata with counters.
//!
//! A model is its tree of particles, with references to groups expanded but no count unrolled. The *leaves* are its
//! element and wildcard particles, and the automaton's state is the leaf that matched last. There is no table of
//! transitions, which would be quadratic: a child's name gives its few possible leaves, and the tree tells at once
//! whether one of them may follow the current leaf (`moves.rs`).

mod ambiguity;
mod moves;
mod restriction;
mod run;
mod shapes;

use std::sync::Arc;

use xq4_xdm::Result;

pub use restriction::check_restriction;
pub use run::{Binding, Child};

use crate::components::{Compositor, ElementId, OpenContent, Particle, Schema, Symbol, Term, UNBOUNDED, Wildcard};
use crate::limits::Budget;

#[derive(Default)]
pub struct Model {
    /// In preorder. The first is the root.
    nodes: Vec<Node>,
    /// Sorted. It has an entry for each member of a substitution group too.
    entries: Vec<Entry>,
    /// The wildcard leaves.
    wildcards: Vec<(u32, Arc<Wildcard>)>,
    open: Option<OpenContent>,
    /// The root is an `xs:all`, and the other nodes are its leaves.
    is_all: bool,
    /// How many counters a state has room for.
    counters: usize,
}

/// A name that a leaf matches, with the declaration that it then gets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    name: Symbol,
    leaf: u32,
    element: ElementId,
}

/// A particle at one place in the tree.
#[derive(Clone, Copy, Default)]
struct Node {
    /// Zero if the particle is emptiable, since empty rounds then make up any count.
    min: u64,
    max: u64,
    parent: u32,
    /// The index after its last descendant.
    end: u32,
    /// How many of its earlier siblings are not emptiable.
    required_before: u32,
    depth: u16,
    /// The depth of the outermost particle that may start with this one.
    first_depth: u16,
    /// The depth of the outermost particle that may end with this one.
    last_depth: u16,
    /// How many particles need a counter, from the root down to this one.
    counters: u16,
    is_sequence: bool,
}

impl Node {
    /// `?`, `*` and `+` need none.
    fn needs_counter(&self) -> bool {
        self.min > 1 || self.max > 1 && self.max != UNBOUNDED
    }

    /// The count after one more round. With no maximum, all counts from the minimum on are alike.
    fn counted_up(&self, count: u64) -> u64 {
        if self.max == UNBOUNDED { self.min.min(count + 1) } else { count + 1 }
    }
}

impl Model {
    pub fn new(particle: &Particle, open: Option<OpenContent>, schema: &Schema, size: &mut Budget) -> Result<Model> {
        let mut model = Model { open, is_all: particle.all().is_some(), ..Model::default() };
        model.add(particle, Node::default(), schema, size)?;
        model.entries.sort_unstable();
        if model.is_all {
            model.counters = model.nodes.len() - 1;
        }
        Ok(model)
    }

    /// `place` has the fields that come from the parent.
    fn add(&mut self, particle: &Particle, place: Node, schema: &Schema, size: &mut Budget) -> Result<()> {
        size.spend(1)?;
        let index = self.nodes.len() as u32;
        let mut node = Node { min: if particle.is_emptiable() { 0 } else { particle.min }, max: particle.max, ..place };
        node.is_sequence = particle.group().is_some_and(|group| group.compositor == Compositor::Sequence);
        node.counters += u16::from(node.needs_counter());
        self.counters = self.counters.max(node.counters.into());
        self.nodes.push(node);
        match &particle.term {
            Term::Element(head) => {
                size.spend(schema[*head].substitutes.len())?;
                let members = [head].into_iter().chain(&schema[*head].substitutes);
                self.entries.extend(members.map(|&element| Entry { name: schema[element].name, leaf: index, element }));
            }
            Term::Wildcard(wildcard) => self.wildcards.push((index, wildcard.clone())),
            Term::Group(group) => {
                let is_required = |particle: &Particle| u32::from(node.is_sequence && !particle.is_emptiable());
                let (mut before, mut after) = (0, group.particles.iter().map(is_required).sum::<u32>());
                for child in &group.particles {
                    after -= is_required(child);
                    let depth = node.depth + 1;
                    let first_depth = if before == 0 { node.first_depth } else { depth };
                    let last_depth = if after == 0 { node.last_depth } else { depth };
                    let place = Node { parent: index, required_before: before, depth, first_depth, last_depth, ..node };
                    self.add(child, place, schema, size)?;
                    before += is_required(child);
                }
            }
        }
        self.nodes[index as usize].end = self.nodes.len() as u32;
        Ok(())
    }

    #[inline]
    fn node(&self, index: u32) -> &Node {
        &self.nodes[index as usize]
    }

    #[inline]
    fn entries_for(&self, name: Symbol) -> impl Iterator<Item = &Entry> {
        let first = self.entries.partition_point(|entry| entry.name < name);
        self.entries[first..].iter().take_while(move |entry| entry.name == name)
    }

    /// A declaration that the model has for a name, wherever that is.
    pub fn declaration(&self, name: Symbol) -> Option<ElementId> {
        self.entries_for(name).next().map(|entry| entry.element)
    }

    /// Its declarations, sorted by name.
    pub fn declarations(&self) -> impl Iterator<Item = ElementId> {
        self.entries.iter().map(|entry| entry.element)
    }

    /// Its wildcards, that of the open content included.
    pub fn all_wildcards(&self) -> impl Iterator<Item = &Wildcard> {
        let open = self.open.iter().map(|open| &*open.wildcard);
        self.wildcards.iter().map(|(_, wildcard)| &**wildcard).chain(open)
    }
}
