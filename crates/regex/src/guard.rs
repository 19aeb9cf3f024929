//! Works out what must come next in the text for the rest of a pattern to match.
//!
//! The backtracker tests such a *guard* before it tries an alternative, and so never starts most of those that fail.

use crate::ast::{Assertion, Node};
use crate::classes::Class;

/// The characters that may come next, and whether the text may end here. It may allow too much, but never too little.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Guard {
    /// One bit for each ASCII character.
    ascii: [u64; 2],
    beyond_ascii: bool,
    end: bool,
}

impl Guard {
    pub const ANYTHING: Guard = Guard::new(u128::MAX, true, true);
    const NOTHING: Guard = Guard::new(0, false, false);

    const fn new(ascii: u128, beyond_ascii: bool, end: bool) -> Guard {
        Guard { ascii: [ascii as u64, (ascii >> 64) as u64], beyond_ascii, end }
    }

    /// The guard for `node` followed by the rest of the pattern, whose own guard is `after`.
    pub fn of(node: &Node, after: Guard) -> Guard {
        match node {
            Node::Char(c) => Guard::new(1u128.checked_shl(*c as u32).unwrap_or(0), !c.is_ascii(), false),
            Node::Class(class) => Guard::new(class.ascii, !class.is_ascii(), false),
            Node::Sequence(nodes) => nodes.iter().rfold(after, |after, node| Guard::of(node, after)),
            Node::Choice(nodes) => nodes.iter().fold(Guard::NOTHING, |all, node| all.or(Guard::of(node, after))),
            Node::Repeat(body, quantifier) if quantifier.min == 0 => Guard::of(body, after).or(after),
            Node::Repeat(body, _) | Node::Capture(_, body) => Guard::of(body, after),
            Node::BackReference(_) => Guard::ANYTHING,
            Node::Assert(Assertion::End) => Guard::new(0, false, true),
            Node::Assert(Assertion::LineEnd) => Guard::new(1 << b'\n', false, true),
            Node::Assert(_) | Node::Look { .. } => after,
        }
    }

    fn ascii(self) -> u128 {
        u128::from(self.ascii[0]) | u128::from(self.ascii[1]) << 64
    }

    pub fn or(self, other: Guard) -> Guard {
        Guard::new(self.ascii() | other.ascii(), self.beyond_ascii || other.beyond_ascii, self.end || other.end)
    }

    /// Whether no place in any text passes both guards.
    pub fn excludes(self, other: Guard) -> bool {
        self.ascii() & other.ascii() == 0 && !(self.beyond_ascii && other.beyond_ascii || self.end && other.end)
    }

    #[inline(always)]
    pub fn passes(&self, text: &str, at: usize) -> bool {
        match text.as_bytes().get(at) {
            Some(&byte @ 0..0x80) => self.ascii[usize::from(byte / 64)] >> (byte % 64) & 1 == 1,
            Some(_) => self.beyond_ascii,
            None => self.end,
        }
    }

    /// The one byte that passes, if nothing else does.
    pub fn only_byte(self) -> Option<u8> {
        (self.ascii().is_power_of_two() && !self.beyond_ascii && !self.end).then(|| self.ascii().ilog2() as u8)
    }

    /// The characters that pass. `None` if the end of the text passes too.
    pub fn to_class(self) -> Option<Class> {
        let class =
            if self.beyond_ascii { Class::of_ascii(!self.ascii()).negated() } else { Class::of_ascii(self.ascii()) };
        (!self.end).then_some(class)
    }
}
