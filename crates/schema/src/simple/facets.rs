//! The constraining facets, and those of the built-in types.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use foldhash::HashSet;
use xq4_xdm::{AtomicType, chars};

use super::{Atom, Numeral};
use crate::components::{PatternId, Predicate};

/// The first five have a count as their value, and the next four a [`Bound`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Facet {
    Length,
    MinLength,
    MaxLength,
    TotalDigits,
    FractionDigits,
    MinInclusive,
    MinExclusive,
    MaxInclusive,
    MaxExclusive,
    Whitespace,
    Timezone,
    Enumeration,
    Pattern,
    Assertion,
}

impl Facet {
    const NAMED: [(Facet, &str); 14] = [
        (Facet::Length, "length"),
        (Facet::MinLength, "minLength"),
        (Facet::MaxLength, "maxLength"),
        (Facet::TotalDigits, "totalDigits"),
        (Facet::FractionDigits, "fractionDigits"),
        (Facet::MinInclusive, "minInclusive"),
        (Facet::MinExclusive, "minExclusive"),
        (Facet::MaxInclusive, "maxInclusive"),
        (Facet::MaxExclusive, "maxExclusive"),
        (Facet::Whitespace, "whiteSpace"),
        (Facet::Timezone, "explicitTimezone"),
        (Facet::Enumeration, "enumeration"),
        (Facet::Pattern, "pattern"),
        (Facet::Assertion, "assertion"),
    ];

    pub fn named(local: &str) -> Option<Facet> {
        Facet::NAMED.iter().find(|(_, name)| *name == local).map(|(facet, _)| *facet)
    }

    pub fn name(self) -> &'static str {
        Facet::NAMED[self as usize].1
    }

    pub fn bit(self) -> u16 {
        1 << self as u16
    }

    /// Whether a value that compares so with this bound is within it.
    fn admits(self, order: Ordering) -> bool {
        match self {
            Facet::MinInclusive => order.is_ge(),
            Facet::MinExclusive => order.is_gt(),
            Facet::MaxInclusive => order.is_le(),
            _ => order.is_lt(),
        }
    }
}

#[derive(Clone, Default)]
pub struct Facets {
    /// By [`Facet`].
    pub(crate) counts: [Option<u64>; 5],
    pub(crate) bounds: Vec<Arc<Bound>>,
    pub(crate) whitespace: Whitespace,
    pub(crate) timezone: Timezone,
    pub(crate) enumeration: Option<Arc<Enumeration>>,
    /// One for each step of derivation that has patterns. All must match.
    pub(crate) patterns: Vec<PatternId>,
    pub(crate) assertions: Vec<Arc<Predicate>>,
    /// The [bits](Facet::bit) of the facets that a restriction may not change.
    pub(crate) fixed: u16,
}

pub struct Bound {
    pub facet: Facet,
    pub value: Atom<'static>,
    pub text: Box<str>,
}

impl Bound {
    pub fn is_at(&self, value: &Atom) -> bool {
        self.value.compare(value) == Some(Ordering::Equal)
    }
}

#[derive(Default)]
pub struct Enumeration {
    /// The [keys](super::Checker::key) of the values.
    pub keys: HashSet<Box<[u8]>>,
    pub texts: Vec<Box<str>>,
}

/// From the one that changes least to the one that changes most.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Whitespace {
    #[default]
    Preserve,
    Replace,
    Collapse,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Timezone {
    #[default]
    Optional,
    Required,
    Prohibited,
}

impl Whitespace {
    #[inline]
    pub fn apply(self, text: &str) -> Cow<'_, str> {
        match self {
            Whitespace::Preserve => text.into(),
            _ if text.bytes().all(|byte| byte > b' ') => text.into(),
            Whitespace::Replace if text.contains(['\t', '\n', '\r']) => text.replace(chars::is_space, " ").into(),
            Whitespace::Replace => text.into(),
            Whitespace::Collapse => chars::collapse(text),
        }
    }
}

impl Facets {
    pub(crate) fn of_builtin(ty: AtomicType) -> Facets {
        let whitespace = match ty {
            AtomicType::AnyAtomic | AtomicType::String => Whitespace::Preserve,
            AtomicType::NormalizedString => Whitespace::Replace,
            _ => Whitespace::Collapse,
        };
        let mut facets = Facets { whitespace, ..Facets::default() };
        if ty == AtomicType::DateTimeStamp {
            facets.timezone = Timezone::Required;
        }
        if ty.derives_from(AtomicType::Integer) {
            facets.counts[Facet::FractionDigits as usize] = Some(0);
        }
        let (least, greatest) = ty.integer_bounds();
        for (facet, limit) in [(Facet::MinInclusive, least), (Facet::MaxInclusive, greatest)] {
            let text = if limit == i128::MIN || limit == i128::MAX { continue } else { limit.to_string() };
            let value = Numeral::parse(&text, true).map(|numeral| Atom::Decimal(numeral.into_owned()));
            facets.bounds.extend(value.map(|value| Arc::new(Bound { facet, value, text: text.into() })));
        }
        facets
    }

    pub(crate) fn of_list(min_length: Option<u64>) -> Facets {
        let mut facets = Facets { whitespace: Whitespace::Collapse, ..Facets::default() };
        facets.counts[Facet::MinLength as usize] = min_length;
        facets
    }

    /// Whether there is none that could refuse a string, a list or a member of a union.
    #[inline]
    pub fn is_empty(&self) -> bool {
        !self.has_lengths() && self.enumeration.is_none() && self.patterns.is_empty() && self.assertions.is_empty()
    }

    #[inline]
    fn has_lengths(&self) -> bool {
        self.counts[..=Facet::MaxLength as usize].iter().any(Option::is_some)
    }

    #[inline]
    pub(crate) fn count(&self, facet: Facet) -> Option<u64> {
        *self.counts.get(facet as usize)?
    }

    pub(crate) fn bound(&self, facet: Facet) -> Option<&Bound> {
        self.bounds.iter().find(|bound| bound.facet == facet).map(|bound| &**bound)
    }

    /// Checks all but the enumeration, the patterns and the assertions. The error is the facet that is broken.
    #[inline]
    pub(super) fn check_atom(&self, atom: &Atom) -> Result<(), Facet> {
        match atom {
            Atom::Decimal(Numeral { whole, fraction, .. }) => {
                self.check_count(Facet::FractionDigits, |most| fraction.len() as u64 <= most)?;
                self.check_count(Facet::TotalDigits, |most| (whole.len() + fraction.len()) as u64 <= most)?;
            }
            Atom::Calendar(_, value) => match (self.timezone, value.timezone) {
                (Timezone::Required, None) | (Timezone::Prohibited, Some(_)) => return Err(Facet::Timezone),
                _ => {}
            },
            _ if self.has_lengths() => return atom.length().map_or(Ok(()), |length| self.check_length(length)),
            _ => {}
        }
        let is_broken =
            |bound: &&Arc<Bound>| !atom.compare(&bound.value).is_some_and(|order| bound.facet.admits(order));
        // The latest bound is the tightest, so it says most.
        self.bounds.iter().rfind(is_broken).map_or(Ok(()), |bound| Err(bound.facet))
    }

    #[inline]
    pub(super) fn check_length(&self, length: usize) -> Result<(), Facet> {
        self.check_count(Facet::Length, |exact| length as u64 == exact)?;
        self.check_count(Facet::MinLength, |least| length as u64 >= least)?;
        self.check_count(Facet::MaxLength, |most| length as u64 <= most)
    }

    #[inline]
    fn check_count(&self, facet: Facet, is_met: impl Fn(u64) -> bool) -> Result<(), Facet> {
        if self.count(facet).is_none_or(is_met) { Ok(()) } else { Err(facet) }
    }
}
