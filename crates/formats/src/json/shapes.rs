//! A [`Reach`] in the form that reading JSON needs. A *shape* stands for all the places that one value is at, and gives
//! the shape of each of its members.

use xq4_xdm::reach::{Edge, Reach};

/// The value is not needed.
pub const SKIPPED: u32 = 0;
/// All of it is needed.
pub const WHOLE: u32 = 1;

/// Past this many shapes, values are kept whole.
const MAX_SHAPES: usize = 4096;

#[derive(Default)]
pub struct Shape {
    /// The shapes of the entries with these keys.
    pub keys: Vec<(Box<str>, u32)>,
    /// The shape of any other entry, and of any member of an array.
    pub others: u32,
    pub is_record: bool,
}

pub struct Shapes {
    pub all: Vec<Shape>,
    pub root: u32,
}

impl Shapes {
    pub fn of(reach: &Reach) -> Shapes {
        let whole = Shape { keys: Vec::new(), others: WHOLE, is_record: true };
        let mut shapes = Shapes { all: vec![Shape::default(), whole], root: SKIPPED };
        shapes.root = shapes.add(reach, &[Reach::ROOT]);
        shapes
    }

    fn add(&mut self, reach: &Reach, places: &[usize]) -> u32 {
        if places.is_empty() {
            return SKIPPED;
        }
        if self.all.len() > MAX_SHAPES || places.iter().any(|&place| reach.places[place].is_whole) {
            return WHOLE;
        }
        let inside = || places.iter().flat_map(|&place| reach.inside(place));
        let along = |edge: &Edge| -> Vec<usize> {
            inside().filter(|(_, place)| [edge, &Edge::Members].contains(&&place.edge)).map(|(at, _)| at).collect()
        };
        let is_record = places.iter().any(|&place| reach.places[place].is_record);
        let mut shape = Shape { keys: Vec::new(), others: self.add(reach, &along(&Edge::Members)), is_record };
        for (_, place) in inside() {
            if let Edge::Key(key) = &place.edge
                && shape.keys.iter().all(|(known, _)| known != key)
            {
                shape.keys.push((key.clone(), self.add(reach, &along(&place.edge))));
            }
        }
        self.all.push(shape);
        self.all.len() as u32 - 1
    }
}
