//! The index behind a join. It finds the items whose keys compare with a given value, the *probe*, and gives them in
//! the order in which they were added.
//!
//! Keys that are all text, or all numbers that doubles hold exactly, are hashed or sorted. Anything else is scanned
//! with the comparison itself, so the answers and the errors are those of the nested loop.

use std::cell::OnceCell;

use smallvec::SmallVec;
use xq4_bytecode::Test;
use xq4_xdm::atomic::{Comparer, Comparison, float};
use xq4_xdm::{AtomicType, Result, Value, chars};

use crate::tables::texts::{Texts, hashable_text};

pub(crate) struct Index {
    comparison: Comparison,
    is_general: bool,
    /// The atomized key of each item.
    keys: Vec<Value>,
    items: Vec<Value>,
    by_text: OnceCell<Option<Texts>>,
    by_number: OnceCell<Option<Numbers>>,
}

type Rows = SmallVec<[u32; 8]>;

struct Numbers {
    sorted: Vec<(f64, u32)>,
    has_untyped: bool,
    /// Whether all the keys are doubles. An untyped probe is then read as a double, and not as a decimal.
    are_doubles: bool,
}

impl Index {
    /// In `cells`, atomized keys alternate with their items.
    pub fn new(test: Test, mut cells: Vec<Value>) -> Index {
        let (keys, items) =
            cells.as_chunks_mut::<2>().0.iter_mut().map(|[key, item]| (key.take(), item.take())).unzip();
        let (comparison, is_general) = (test.comparison(), test.is_general());
        Index { comparison, is_general, keys, items, by_text: OnceCell::new(), by_number: OnceCell::new() }
    }

    /// An index for `=` that only [`Index::has_any`] is asked of.
    pub fn of_keys(keys: &Value) -> Result<Index> {
        let keys = keys.atomize()?.into_vec()?;
        Ok(Index {
            comparison: Comparison::Equal,
            is_general: true,
            keys,
            items: Vec::new(),
            by_text: OnceCell::new(),
            by_number: OnceCell::new(),
        })
    }

    /// Whether any key matches any of the atoms. `None` if only a scan can tell.
    pub fn has_any(&self, atoms: &Value) -> Option<bool> {
        let mut rows = Rows::new();
        for atom in atoms.iter().take_while(|_| xq4_xdm::limits::may_go_on(1)) {
            self.find(&atom, 1, &mut rows)?;
            if !rows.is_empty() {
                return Some(true);
            }
        }
        Some(false)
    }

    pub fn probe(&self, probe: &Value, comparer: &Comparer) -> Result<Value> {
        if self.items.is_empty() {
            return Ok(Value::Empty);
        }
        let (probe, mut rows) = (probe.atomize()?, Rows::new());
        let is_indexable = self.is_general || probe.len() <= 1;
        if is_indexable && probe.iter().all(|atom| self.find(&atom, usize::MAX, &mut rows).is_some()) {
            return Ok(self.items_at(rows));
        }
        let mut found = Vec::new();
        for (key, item) in self.keys.iter().zip(&self.items) {
            let holds = match self.is_general {
                true => comparer.general(self.comparison, key, &probe)?,
                false => comparer.value(self.comparison, key, &probe)? == Some(true),
            };
            found.extend(holds.then(|| item.clone()));
        }
        Ok(found.into())
    }

    fn items_at(&self, mut rows: Rows) -> Value {
        if rows.len() > self.items.len() / 32 + 16 {
            let mut is_found = vec![false; self.items.len()];
            rows.iter().for_each(|&row| is_found[row as usize] = true);
            let mut found = Vec::with_capacity(rows.len());
            found.extend(
                self.items.iter().zip(is_found).filter(|(_, is_found)| *is_found).map(|(item, _)| item.clone()),
            );
            return found.into();
        }
        if let [row] = rows[..] {
            return self.items[row as usize].clone();
        }
        rows.sort_unstable();
        rows.dedup();
        rows.iter().map(|&row| self.items[row as usize].clone()).collect()
    }

    /// Adds up to `limit` rows that match one atom. `None` if only a scan can tell.
    fn find(&self, atom: &Value, limit: usize, rows: &mut Rows) -> Option<()> {
        if let (Some(text), Comparison::Equal) = (hashable_text(atom), self.comparison)
            && let Some(by_text) = self.by_text.get_or_init(|| self.hash_texts())
        {
            rows.extend(by_text.rows(atom, text).take(limit));
            return Some(());
        }
        let numbers = self.by_number.get_or_init(|| self.sort_numbers()).as_ref()?;
        let is_comparable = match atom {
            Value::String(_, text) => !numbers.has_untyped && (numbers.are_doubles || is_small_integer(text)),
            _ => !numbers.has_untyped || matches!(atom, Value::Double(_)),
        };
        let x = self.exact_number(atom).filter(|_| is_comparable)?;
        let (sorted, op) = (&numbers.sorted, self.comparison as u8);
        let (below, through) =
            (sorted.partition_point(|(key, _)| *key < x), sorted.partition_point(|(key, _)| *key <= x));
        let parts = [
            (Comparison::Less, 0..below),
            (Comparison::Equal, below..through),
            (Comparison::Greater, through..sorted.len()),
        ];
        for (_, part) in parts.into_iter().filter(|(outcome, _)| op & *outcome as u8 != 0) {
            rows.extend(sorted[part].iter().take(limit).map(|&(_, row)| row));
        }
        Some(())
    }

    /// False if a value comparison would reject a key.
    fn has_valid_keys(&self) -> bool {
        self.is_general || self.keys.iter().all(|key| key.len() <= 1)
    }

    fn hash_texts(&self) -> Option<Texts> {
        self.has_valid_keys().then(|| Texts::new(&self.keys))?
    }

    fn sort_numbers(&self) -> Option<Numbers> {
        let mut numbers = Numbers { sorted: Vec::new(), has_untyped: false, are_doubles: true };
        let keys = self.has_valid_keys().then_some(&self.keys)?;
        for (atom, row) in keys.iter().zip(0..).flat_map(|(key, row)| key.iter().map(move |atom| (atom, row))) {
            numbers.has_untyped |= atom.is_untyped();
            numbers.are_doubles &= matches!(atom, Value::Double(_));
            numbers.sorted.push((self.exact_number(&atom)?, row));
        }
        numbers.sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some(numbers)
    }

    /// A double other than NaN that compares as the atom does.
    fn exact_number(&self, atom: &Value) -> Option<f64> {
        match atom {
            Value::Double(x) => Some(*x),
            Value::Integer(n) if n.unsigned_abs() < 1 << 53 => Some(*n as f64),
            Value::String(AtomicType::UntypedAtomic, text) if self.is_general => float::parse(chars::trim(text)),
            _ => None,
        }
        .filter(|x: &f64| !x.is_nan())
    }
}

/// Whether text reads the same as a decimal and as a double.
fn is_small_integer(text: &str) -> bool {
    chars::trim(text).parse::<i32>().is_ok()
}
