//! A parsed pattern.

use std::borrow::Cow;

use xq4_xdm::{Result, bail};

use crate::classes::Class;

#[derive(Clone, Copy, Debug, Default)]
pub struct Flags {
    pub dot_all: bool,
    pub multi_line: bool,
    pub ignore_case: bool,
    pub ignore_space: bool,
    pub comments: bool,
    pub literal: bool,
}

impl Flags {
    pub fn parse(letters: &str) -> Result<Flags> {
        let mut flags = Flags::default();
        for letter in letters.chars() {
            match letter {
                's' => flags.dot_all = true,
                'm' => flags.multi_line = true,
                'i' => flags.ignore_case = true,
                'x' => flags.ignore_space = true,
                'c' => flags.comments = true,
                'q' => flags.literal = true,
                _ => bail!(FORX0001, "{letter:?} is not a regular expression flag; the flags are s, m, i, x, c and q"),
            }
        }
        Ok(flags)
    }
}

/// A capturing group.
#[derive(Clone, Debug, Default)]
pub struct Group {
    pub name: Option<Box<str>>,
    /// The number of the innermost group around this one.
    pub parent: usize,
    pub in_lookahead: bool,
}

/// The `max` of a repetition that has none.
pub const UNBOUNDED: usize = usize::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Quantifier {
    pub min: usize,
    pub max: usize,
    pub greedy: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Assertion {
    Start,
    End,
    LineStart,
    LineEnd,
    Boundary,
    NoBoundary,
}

#[derive(Debug)]
pub enum Node {
    Char(char),
    Class(Class),
    Sequence(Vec<Node>),
    Choice(Vec<Node>),
    Repeat(Box<Node>, Quantifier),
    Capture(usize, Box<Node>),
    BackReference(usize),
    Assert(Assertion),
    /// Tests `body` from `back` characters before the current position.
    Look {
        body: Box<Node>,
        back: usize,
        negated: bool,
    },
}

impl Node {
    pub fn sequence(mut nodes: Vec<Node>) -> Node {
        if nodes.len() == 1 { nodes.swap_remove(0) } else { Node::Sequence(nodes) }
    }

    pub fn choice(mut nodes: Vec<Node>) -> Node {
        if nodes.len() == 1 { nodes.swap_remove(0) } else { Node::Choice(nodes) }
    }

    /// The characters that this matches, if it always matches exactly one.
    pub fn as_class(&self) -> Option<Cow<'_, Class>> {
        match self {
            Node::Char(c) => Some(Cow::Owned(Class::of_ranges(&[(*c, *c)]))),
            Node::Class(class) => Some(Cow::Borrowed(class)),
            _ => None,
        }
    }

    /// Whether this may match without taking a character.
    pub fn can_be_empty(&self) -> bool {
        match self {
            Node::Char(_) | Node::Class(_) => false,
            Node::Sequence(nodes) => nodes.iter().all(Node::can_be_empty),
            Node::Choice(nodes) => nodes.iter().any(Node::can_be_empty),
            Node::Repeat(body, quantifier) => quantifier.min == 0 || body.can_be_empty(),
            Node::Capture(_, body) => body.can_be_empty(),
            Node::BackReference(_) | Node::Assert(_) | Node::Look { .. } => true,
        }
    }

    /// Whether this has a loop whose body may match nothing, as `(a*)+` does.
    pub fn has_empty_turn(&self) -> bool {
        match self {
            Node::Char(_) | Node::Class(_) | Node::BackReference(_) | Node::Assert(_) => false,
            Node::Sequence(nodes) | Node::Choice(nodes) => nodes.iter().any(Node::has_empty_turn),
            Node::Repeat(body, quantifier) => quantifier.max > 1 && body.can_be_empty() || body.has_empty_turn(),
            Node::Capture(_, body) | Node::Look { body, .. } => body.has_empty_turn(),
        }
    }

    /// The only string that this matches, if there is just one.
    pub fn as_literal(&self) -> Option<String> {
        match self {
            Node::Char(c) => Some(c.to_string()),
            Node::Sequence(nodes) => nodes.iter().try_fold(String::new(), |mut text, node| {
                if let Node::Char(c) = node {
                    text.push(*c)
                } else {
                    text.push_str(&node.as_literal()?)
                }
                Some(text)
            }),
            _ => None,
        }
    }
}
