//! Immutable descriptions of the values that a generator has still to give.

use std::rc::Rc;

use xq4_xdm::{Array, Map, Value, drop_nested};

use super::cursor::Cursor;
use super::seen::Seen;

/// A source behind any number of stages. Copies share their links.
#[derive(Clone, Default)]
pub struct Stream(Option<Rc<Link>>);

struct Link {
    part: Part,
    /// The length of the longest chain of links from this one.
    depth: usize,
}

#[derive(Clone)]
pub enum Part {
    Source(Source),
    Stage(Stage, Stream),
}

#[derive(Clone, Default)]
pub enum Source {
    #[default]
    Ended,
    /// A sequence, from this index on.
    Items(Value, usize),
    /// An array, from this index on.
    Members(Array, usize),
    Provider {
        provider: Value,
        state: Value,
    },
    /// An initialized generator that the query wrote, and whether its current value is used up.
    Written {
        instance: Map,
        is_spent: bool,
    },
    /// A value that is known, and those after it.
    Known(Value, Stream),
    /// A stream that no cursor has had to look into.
    Unopened(Stream),
}

/// What happens to each value on its way out.
#[derive(Clone)]
pub enum Stage {
    ForEach(Value),
    /// Keeps the values for which the predicate gives this.
    Filter(Value, bool),
    /// At least 1.
    Take(u64),
    TakeWhile(Value),
    /// Goes on with another stream at the end.
    Then(Stream),
    Chunk {
        size: usize,
        members: Vec<Value>,
    },
    Distinct(Seen),
    Replace {
        predicate: Value,
        replacement: Value,
    },
    Scan {
        action: Value,
        total: Value,
    },
    /// Pairs each value with one from `other`, in an array if there is no action.
    Pair {
        other: Box<Cursor>,
        action: Option<Value>,
        is_other_first: bool,
    },
}

impl Stream {
    fn link(part: Part, depth: usize) -> Stream {
        Stream(Some(Rc::new(Link { part, depth })))
    }

    pub fn depth(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.depth)
    }

    pub fn through(self, stage: Stage) -> Stream {
        let beside = match &stage {
            Stage::Then(next) => next.depth(),
            Stage::Pair { other, .. } => other.depth(),
            _ => 0,
        };
        let depth = self.depth().max(beside) + 1;
        Stream::link(Part::Stage(stage, self), depth)
    }

    pub fn then(self, next: Stream) -> Stream {
        if self.0.is_none() { next } else { self.through(Stage::Then(next)) }
    }

    pub fn after(self, first: Value) -> Stream {
        Source::Known(first, self).into()
    }

    pub fn take(self, count: u64) -> Stream {
        if count == 0 { Stream::default() } else { self.through(Stage::Take(count)) }
    }

    /// The outermost part.
    pub fn open(self) -> Part {
        match self.0.map(Rc::try_unwrap) {
            None => Part::Source(Source::Ended),
            Some(Ok(mut link)) => link.take(),
            Some(Err(shared)) => shared.part.clone(),
        }
    }
}

impl Source {
    pub fn depth(&self) -> usize {
        match self {
            Source::Known(_, rest) | Source::Unopened(rest) => rest.depth(),
            _ => 0,
        }
    }
}

impl From<Source> for Stream {
    fn from(source: Source) -> Stream {
        let depth = source.depth() + 1;
        match source {
            Source::Ended => Stream::default(),
            Source::Unopened(stream) => stream,
            source => Stream::link(Part::Source(source), depth),
        }
    }
}

impl Link {
    fn take(&mut self) -> Part {
        std::mem::replace(&mut self.part, Part::Source(Source::Ended))
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        drop_nested(self.take());
    }
}
