//! The keys of an index, and the rows whose key compares in a given way with one atom.
//!
//! Text is hashed for a test of equality. Otherwise the keys are sorted. What an untyped key means depends on what it is
//! compared with, so there is one *order* for each primitive type that is asked about.

use std::cmp::Ordering;
use std::ops::Range;

use xq4_bytecode::Test;
use xq4_xdm::atomic::{Comparer, Comparison};
use xq4_xdm::{AtomicType, Value};

use crate::tables::texts::{Texts, hashable_text};

pub(crate) struct Keys {
    pub test: Test,
    /// The atoms of each row.
    pub atoms: Vec<Value>,
    /// Each of these is `None` if comparing the keys in that way could fail.
    by_text: Option<Option<Texts>>,
    orders: Vec<(AtomicType, Option<Order>)>,
}

struct Order {
    /// The atoms with their rows, ascending. NaN is left out, since it compares with nothing.
    sorted: Vec<(Value, u32)>,
    /// One of the atoms, to try a probe against.
    sample: Value,
}

/// Where the rows that match an atom are listed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Found {
    /// A chain of [`Texts`].
    Chain(u32),
    /// Positions in the order with this index.
    Sorted(usize, Range<usize>),
}

impl Keys {
    pub fn new(test: Test, atoms: Vec<Value>) -> Keys {
        Keys { test, atoms, by_text: None, orders: Vec::new() }
    }

    /// `None` if only a scan can tell.
    #[inline]
    pub fn find(&mut self, atom: &Value, comparer: &Comparer) -> Option<Found> {
        if let (Some(text), Comparison::Equal) = (hashable_text(atom), self.test.comparison()) {
            if self.by_text.is_none() {
                self.by_text = Some(self.are_valid().then(|| Texts::new(&self.atoms)).flatten());
            }
            if let Some(Some(by_text)) = &self.by_text {
                return Some(Found::Chain(by_text.chain(atom, text)));
            }
        }
        self.find_in_order(atom, comparer)
    }

    fn find_in_order(&mut self, atom: &Value, comparer: &Comparer) -> Option<Found> {
        let ty = atom.atomic_type()?.primitive();
        let index = self.orders.iter().position(|(known, _)| *known == ty).unwrap_or_else(|| {
            self.orders.push((ty, self.sort_for(atom, comparer)));
            self.orders.len() - 1
        });
        let Order { sorted, sample } = self.orders[index].1.as_ref()?;
        let probe = self.adapted(atom, sample, comparer)?;
        if sample.is_empty() || probe.is_nan() && sample.is_numeric() {
            return Some(Found::Sorted(index, 0..0));
        }
        comparer.try_order(sample, &probe)?;
        let count = |outcome: fn(Ordering) -> bool| {
            sorted.partition_point(|(key, _)| comparer.try_order(key, &probe).is_some_and(outcome))
        };
        let positions = match self.test.comparison() {
            Comparison::Less => 0..count(Ordering::is_lt),
            Comparison::LessOrEqual => 0..count(Ordering::is_le),
            Comparison::Equal => count(Ordering::is_lt)..count(Ordering::is_le),
            Comparison::GreaterOrEqual => count(Ordering::is_lt)..sorted.len(),
            Comparison::Greater => count(Ordering::is_le)..sorted.len(),
            Comparison::NotEqual => return None,
        };
        Some(Found::Sorted(index, positions))
    }

    /// The rows, in no particular order. One with several atoms may come more than once.
    #[inline]
    pub fn rows(&self, found: &Found) -> impl Iterator<Item = u32> {
        let (chain, sorted) = match (found, &self.by_text) {
            (Found::Chain(chain), Some(Some(by_text))) => (Some(by_text.rows(*chain)), &[][..]),
            (Found::Sorted(index, positions), _) => (None, &self.sorted(*index)[positions.clone()]),
            _ => (None, &[][..]),
        };
        chain.into_iter().flatten().chain(sorted.iter().map(|&(_, row)| row))
    }

    /// The atoms and rows of an order.
    pub fn sorted(&self, index: usize) -> &[(Value, u32)] {
        self.orders[index].1.as_ref().map_or(&[], |order| &order.sorted)
    }

    /// False if a value comparison would reject a key.
    fn are_valid(&self) -> bool {
        self.test.is_general() || self.atoms.iter().all(|key| key.len() <= 1)
    }

    /// An atom as the comparison would see it beside `other`.
    fn adapted(&self, atom: &Value, other: &Value, comparer: &Comparer) -> Option<Value> {
        if !self.test.is_general() || !atom.is_untyped() || other.is_untyped() {
            return Some(atom.clone());
        }
        let adapted = comparer.adapt(atom, other).ok()?;
        // Integers compare faster than decimals do.
        Some(adapted.as_decimal().filter(|exact| exact.is_integer()).map_or(adapted, |exact| exact.to_integer()))
    }

    fn sort_for(&self, probe: &Value, comparer: &Comparer) -> Option<Order> {
        // An untyped probe would be read differently for each type of key, and rounding one type of number to another
        // gives no single order.
        let needs_one_type = probe.is_untyped() || comparer.promotes_decimals;
        let primitive = |atom: &Value| atom.atomic_type().map(AtomicType::primitive);
        let (mut sorted, mut sample) = (Vec::with_capacity(self.atoms.len()), Value::Empty);
        for (key, row) in self.are_valid().then_some(&self.atoms)?.iter().zip(0..) {
            for atom in key.items().ok()?.iter() {
                let atom = self.adapted(atom, probe, comparer)?;
                if sample.is_empty() {
                    sample = atom.clone();
                }
                comparer
                    .try_order(&atom, &sample)
                    .filter(|_| !needs_one_type || primitive(&atom) == primitive(&sample))?;
                sorted.extend((!atom.is_nan()).then_some((atom, row)));
            }
        }
        sorted.sort_by(|(a, _), (b, _)| comparer.try_order(a, b).unwrap_or(Ordering::Equal));
        Some(Order { sorted, sample })
    }
}
