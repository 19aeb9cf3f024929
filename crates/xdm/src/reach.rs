//! What a program can reach of its input. The compiler works it out, and the readers store nothing else.
//!
//! A *place* stands for all the nodes, or all the JSON values, at the end of one path from the root. The places form a
//! tree. What is at a place is stored without its content, unless the place is whole or other places lie inside it.

use std::fmt::Write;

use crate::types::NameTest;

/// How a place is reached from its parent.
#[derive(Clone, Debug, PartialEq)]
pub enum Edge {
    /// For XML this is the document node. For other formats it is each item of the context value.
    Root,
    Child(NameTest),
    Descendant(NameTest),
    Attribute(NameTest),
    /// The entry of a map with this key.
    Key(Box<str>),
    /// Any member of an array, or any entry of a map.
    Members,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub parent: usize,
    pub edge: Edge,
    /// All that lies inside is needed.
    pub is_whole: bool,
    /// An input that is streamed must not be cut inside what is here.
    pub is_record: bool,
}

#[derive(Clone, Debug)]
pub struct Reach {
    /// The root is first, and each other place comes after its parent.
    pub places: Vec<Place>,
}

impl Reach {
    pub const ROOT: usize = 0;

    /// That of a program which reaches only the root.
    pub fn nothing() -> Reach {
        Reach { places: vec![Place { parent: Reach::ROOT, edge: Edge::Root, is_whole: false, is_record: false }] }
    }

    pub fn everything() -> Reach {
        Reach { places: vec![Place { parent: Reach::ROOT, edge: Edge::Root, is_whole: true, is_record: false }] }
    }

    pub fn is_everything(&self) -> bool {
        self.places[Reach::ROOT].is_whole
    }

    /// The place along an edge from another. It is added if it is new.
    pub fn follow(&mut self, parent: usize, edge: Edge) -> usize {
        let known = self.inside(parent).find(|(_, place)| place.edge == edge).map(|(index, _)| index);
        known.unwrap_or_else(|| {
            self.places.push(Place { parent, edge, is_whole: false, is_record: false });
            self.places.len() - 1
        })
    }

    /// The places that are one edge from this one, with their indexes.
    pub fn inside(&self, parent: usize) -> impl Iterator<Item = (usize, &Place)> {
        self.places.iter().enumerate().skip(1).filter(move |(_, place)| place.parent == parent)
    }

    /// This place and those around it, innermost first.
    pub fn around(&self, place: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(place), |&place| (place != Reach::ROOT).then(|| self.places[place].parent))
    }

    /// The path to a place, as a query would write it.
    pub fn path(&self, place: usize) -> String {
        let mut path = String::new();
        for place in Vec::from_iter(self.around(place)).into_iter().rev() {
            let _ = match &self.places[place].edge {
                Edge::Root => Ok(()),
                Edge::Child(name) => write!(path, "/{name}"),
                Edge::Descendant(name) => write!(path, "//{name}"),
                Edge::Attribute(name) => write!(path, "/@{name}"),
                Edge::Key(key) if crate::chars::is_ncname(key) => write!(path, "?{key}"),
                Edge::Key(key) => write!(path, "?{key:?}"),
                Edge::Members => write!(path, "?*"),
            };
        }
        if path.is_empty() { ".".into() } else { path }
    }
}
