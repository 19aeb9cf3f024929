//! The registers, constants and comparisons that instructions name.

use std::fmt;

use xq4_xdm::atomic::Comparison;

/// A register of the current frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reg(pub u16);

impl Reg {
    /// How many registers a frame can have.
    pub const LIMIT: usize = Operand::FIRST_CONSTANT as usize;

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0.into()
    }

    #[inline(always)]
    pub fn plus(self, offset: usize) -> Reg {
        Reg(self.0.wrapping_add(offset as u16))
    }
}

/// A register, or from [`Operand::FIRST_CONSTANT`] on an index into the program's constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand(pub u16);

impl Operand {
    pub const FIRST_CONSTANT: u16 = 0x8000;

    /// `None` if the index is too large. Such a constant needs a `Load` instruction.
    pub fn constant(index: u32) -> Option<Operand> {
        u16::try_from(index).ok()?.checked_add(Operand::FIRST_CONSTANT).map(Operand)
    }

    #[inline(always)]
    pub fn register(self) -> Option<Reg> {
        (self.0 < Operand::FIRST_CONSTANT).then_some(Reg(self.0))
    }

    pub fn constant_index(self) -> Option<usize> {
        self.0.checked_sub(Operand::FIRST_CONSTANT).map(usize::from)
    }
}

impl From<Reg> for Operand {
    fn from(register: Reg) -> Operand {
        Operand(register.0)
    }
}

/// A value or general comparison under the codepoint collation, perhaps negated.
///
/// Comparing two numbers has one of four outcomes: less, equal, greater or unordered. The low four bits say for which
/// of them the whole test holds, negation included, so the VM tests numbers with one shift.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Test(u8);

impl Test {
    const OUTCOMES: u8 = 0b00_1111;
    const GENERAL: u8 = 0b01_0000;
    const NEGATED: u8 = 0b10_0000;
    const PROMOTES: u8 = 0b100_0000;

    pub fn new(comparison: Comparison, is_general: bool) -> Test {
        Test(comparison as u8 | if is_general { Test::GENERAL } else { 0 })
    }

    /// The test for a module that compares a decimal with a double as version 3.1 does, if `promotes_decimals`.
    pub fn promoting(self, promotes_decimals: bool) -> Test {
        Test(self.0 | if promotes_decimals { Test::PROMOTES } else { 0 })
    }

    #[inline]
    pub fn promotes_decimals(self) -> bool {
        self.0 & Test::PROMOTES != 0
    }

    /// The test that gives the same answer when the operands are swapped.
    pub fn mirrored(self) -> Test {
        Test(self.0 & !0b0101 | (self.0 & 0b0001) << 2 | (self.0 & 0b0100) >> 2)
    }

    pub fn negated(self) -> Test {
        Test(self.0 ^ (Test::OUTCOMES | Test::NEGATED))
    }

    #[inline(always)]
    pub fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        // Less is bit 0, equal bit 1, greater bit 2, and none of them bit 3.
        let outcome = 3 - u8::from(a <= b) * 2 - u8::from(a != b && a.partial_cmp(&b).is_some());
        self.0 >> outcome & 1 == 1
    }

    #[inline(always)]
    pub fn holds_for_integers(self, a: i64, b: i64) -> bool {
        u32::from(self.0) >> (u32::from(a >= b) + u32::from(a > b)) & 1 == 1
    }

    /// Whether it is `eq` or `ne`, and so treats less and greater alike.
    #[inline]
    pub fn is_equality(self) -> bool {
        (self.0 ^ self.0 >> 2) & 1 == 0
    }

    #[inline]
    pub fn is_general(self) -> bool {
        self.0 & Test::GENERAL != 0
    }

    #[inline]
    pub fn is_negated(self) -> bool {
        self.0 & Test::NEGATED != 0
    }

    /// The operator, before any negation.
    #[inline]
    pub fn comparison(self) -> Comparison {
        match if self.is_negated() { !self.0 } else { self.0 } & Test::OUTCOMES {
            0b0001 => Comparison::Less,
            0b0010 => Comparison::Equal,
            0b0011 => Comparison::LessOrEqual,
            0b0100 => Comparison::Greater,
            0b0110 => Comparison::GreaterOrEqual,
            _ => Comparison::NotEqual,
        }
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (not, any) = (if self.is_negated() { "not-" } else { "" }, if self.is_general() { "any-" } else { "" });
        write!(f, "{not}{any}{}", self.comparison())
    }
}
