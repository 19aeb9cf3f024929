//! The sink that stores only what a program can reach.
//!
//! Each open element has a *state*, which stands for the places of the [`Reach`] that it is at, and for those around it
//! from which descendants are looked for. The state of a child follows from its name, and is worked out once.

use xq4_xdm::reach::{Edge, Reach};
use xq4_xdm::tree::{NameId, Position, TreeBuilder};
use xq4_xdm::{Name, Result};

use super::sink::Sink;

/// Nothing inside the element is needed, nor the element itself.
const SKIPPED: u32 = 0;
/// All of it is needed.
const WHOLE: u32 = 1;
const UNKNOWN: u32 = u32::MAX;

#[derive(Default)]
struct State {
    places: Vec<usize>,
    /// The places that any descendant with the right name is at.
    sought: Vec<usize>,
    is_record: bool,
    has_attributes: bool,
    /// By the id of a name: the state of such a child, and [`WHOLE`] or [`SKIPPED`] for such an attribute.
    next: Vec<[u32; 2]>,
}

/// The document, or an open element outside any that is skipped or whole.
#[derive(Clone, Copy)]
struct Level {
    state: u32,
    /// For an element that is stored only in case something is found in it: the rows that the tree has if nothing is.
    rows_if_empty: usize,
}

pub struct Selector<'a> {
    tree: &'a mut TreeBuilder,
    reach: &'a Reach,
    states: Vec<State>,
    level: Level,
    outer: Vec<Level>,
    /// How many elements are open inside one that is skipped or whole.
    nested: usize,
    /// Whether the last element or attribute was stored, and its start tag is not yet complete.
    is_last_stored: bool,
    /// Set while it is given the elements that an earlier part left open, if the tree is not to have them again.
    pub is_muted: bool,
    /// For each of those that has been closed, how many rows the tree had by then.
    pub closings: Vec<u32>,
}

impl<'a> Selector<'a> {
    pub fn new(tree: &'a mut TreeBuilder, reach: &'a Reach) -> Self {
        let whole = State { is_record: true, has_attributes: true, ..State::default() };
        let mut selector = Selector {
            tree,
            reach,
            states: vec![State::default(), whole],
            level: Level { state: SKIPPED, rows_if_empty: usize::MAX },
            outer: Vec::new(),
            nested: 0,
            is_last_stored: false,
            is_muted: false,
            closings: Vec::new(),
        };
        selector.level.state = selector.state_of(vec![Reach::ROOT], Vec::new());
        selector
    }

    /// How many elements are around the outermost record that is still open, if there is one.
    pub fn open_record(&self) -> Option<usize> {
        self.outer.iter().chain([&self.level]).skip(1).position(|level| self.states[level.state as usize].is_record)
    }

    /// Removes the open element that has this many around it, with all that is in it.
    pub fn take_back(&mut self, depth: usize) -> Result<()> {
        while self.outer.len() + self.nested > depth + 1 {
            self.close()?;
        }
        self.tree.take_back_open();
        Ok(())
    }

    /// `sought` is what the parent's state has.
    fn state_of(&mut self, places: Vec<usize>, mut sought: Vec<usize>) -> u32 {
        let reach = self.reach;
        if places.iter().any(|&place| reach.places[place].is_whole) {
            return WHOLE;
        }
        let inside = || places.iter().flat_map(|&place| reach.inside(place));
        sought.extend(inside().filter(|(_, place)| matches!(place.edge, Edge::Descendant(_))).map(|(index, _)| index));
        sought.sort_unstable();
        sought.dedup();
        let has_attributes = inside().any(|(_, place)| matches!(place.edge, Edge::Attribute(_)));
        let is_record = places.iter().any(|&place| reach.places[place].is_record);
        let known = self.states.iter().position(|state| state.places == places && state.sought == sought);
        known.unwrap_or_else(|| {
            self.states.push(State { places, sought, is_record, has_attributes, next: Vec::new() });
            self.states.len() - 1
        }) as u32
    }

    #[inline(always)]
    fn next(&mut self, name: NameId, is_attribute: bool) -> u32 {
        match self.states[self.level.state as usize].next.get(name.index()) {
            Some(next) if next[usize::from(is_attribute)] != UNKNOWN => next[usize::from(is_attribute)],
            _ => self.work_out(name, is_attribute),
        }
    }

    #[cold]
    fn work_out(&mut self, id: NameId, is_attribute: bool) -> u32 {
        let (reach, state, name) = (self.reach, &self.states[self.level.state as usize], self.tree.name(id));
        let inside = state.places.iter().flat_map(|&place| reach.inside(place)).map(|(index, _)| index);
        let candidates = inside.chain(state.sought.iter().copied());
        let mut places = Vec::from_iter(candidates.filter(|&at| leads_to(&reach.places[at].edge, name, is_attribute)));
        places.sort_unstable();
        places.dedup();
        let next = match is_attribute {
            true if places.is_empty() => SKIPPED,
            true => WHOLE,
            false => self.state_of(places, state.sought.clone()),
        };
        let known = &mut self.states[self.level.state as usize].next;
        known.resize(known.len().max(id.index() + 1), [UNKNOWN; 2]);
        known[id.index()][usize::from(is_attribute)] = next;
        next
    }
}

fn leads_to(edge: &Edge, name: Name, is_attribute: bool) -> bool {
    match edge {
        Edge::Child(test) | Edge::Descendant(test) => !is_attribute && test.matches(name),
        Edge::Attribute(test) => is_attribute && test.matches(name),
        _ => false,
    }
}

impl Sink for Selector<'_> {
    #[inline(always)]
    fn names(&mut self) -> &mut TreeBuilder {
        self.tree
    }

    #[inline(always)]
    fn tree(&mut self) -> Option<&mut TreeBuilder> {
        (self.level.state == WHOLE || self.is_last_stored).then_some(self.tree)
    }

    #[inline(always)]
    fn open(&mut self, name: NameId) {
        if self.level.state <= WHOLE {
            self.nested += 1;
        } else {
            let level = Level { state: self.next(name, false), rows_if_empty: usize::MAX };
            self.outer.push(std::mem::replace(&mut self.level, level));
        }
        self.is_last_stored = self.level.state != SKIPPED && !self.is_muted;
        if self.is_last_stored {
            self.tree.open_element(name);
        }
    }

    #[inline(always)]
    fn locate(&mut self, position: Position) {
        if let Some(tree) = self.tree() {
            tree.locate(position);
        }
    }

    fn namespace(&mut self, prefix: &str, uri: &str) {
        if self.is_last_stored {
            self.tree.namespace(prefix, uri);
        }
    }

    #[inline(always)]
    fn takes_attributes(&self) -> bool {
        self.states[self.level.state as usize].has_attributes
    }

    #[inline(always)]
    fn attribute(&mut self, name: NameId, value: &str) {
        self.is_last_stored = self.level.state == WHOLE || self.takes_attributes() && self.next(name, true) == WHOLE;
        if self.is_last_stored {
            self.tree.attribute(name, value);
        }
    }

    #[inline(always)]
    fn enter(&mut self) -> Result<()> {
        self.is_last_stored = false;
        if self.level.state > WHOLE && !self.is_muted && self.states[self.level.state as usize].places.is_empty() {
            self.level.rows_if_empty = self.tree.rows();
        }
        Ok(())
    }

    #[inline(always)]
    fn takes_text(&self) -> bool {
        self.level.state == WHOLE
    }

    #[inline(always)]
    fn text(&mut self, text: &str) -> Result<()> {
        if self.takes_text() {
            self.tree.text(text);
        }
        Ok(())
    }

    #[inline(always)]
    fn close(&mut self) -> Result<()> {
        match self.level {
            Level { state: SKIPPED, .. } => {}
            Level { rows_if_empty, .. } if rows_if_empty == self.tree.rows() => self.tree.take_back_open(),
            _ => {
                if !self.tree.has_open_node() {
                    self.closings.push(self.tree.rows() as u32);
                }
                // Even with nothing to close, this keeps the text after the end tag apart from the text before it.
                self.tree.close();
            }
        }
        match self.nested.checked_sub(1) {
            Some(fewer) => self.nested = fewer,
            None => self.level = self.outer.pop().unwrap_or(self.level),
        }
        Ok(())
    }
}
