//! The index behind a join. It finds the items whose keys compare with a given value, the *probe*, and gives them in
//! the order in which they were added.
//!
//! Where the keys cannot be hashed or sorted, they are scanned with the comparison itself, so the answers and the errors
//! are those of the nested loop.

use foldhash::HashMap;
use smallvec::SmallVec;
use xq4_bytecode::Test;
use xq4_xdm::atomic::{Comparer, Comparison};
use xq4_xdm::{Result, Value};

use crate::tables::corners::Corners;
use crate::tables::keys::{Found, Keys};

/// The items of a key with this many rows are gathered only once.
const LARGE_GROUP: usize = 16;

pub(crate) struct Index {
    keys: Keys,
    second: Option<Keys>,
    items: Vec<Value>,
    large_groups: HashMap<Found, Value>,
    /// For an index with two keys: a tree for each pair of orders that has been asked about.
    corners: HashMap<(usize, usize), Corners>,
}

type Rows = SmallVec<[u32; 8]>;

impl Index {
    /// `cells` has the atomized keys and the item of each row.
    pub fn new(test: Test, second: Option<Test>, mut cells: Vec<Value>) -> Index {
        let width = 2 + usize::from(second.is_some());
        let mut column = |at: usize| cells.iter_mut().skip(at).step_by(width).map(Value::take).collect();
        let (keys, second) = (Keys::new(test, column(0)), second.map(|test| Keys::new(test, column(1))));
        Index { keys, second, items: column(width - 1), large_groups: HashMap::default(), corners: HashMap::default() }
    }

    /// `None` if the caller must search without the index.
    pub fn probe(&mut self, probes: &[Value], comparer: &Comparer) -> Result<Option<Value>> {
        match probes {
            _ if self.items.is_empty() => Ok(Some(Value::Empty)),
            [probe] => self.probe_one(&probe.atomize()?, comparer).map(Some),
            [first, second] => Ok(self.probe_two(&first.atomize()?, &second.atomize()?, comparer)),
            _ => Ok(None),
        }
    }

    fn probe_one(&mut self, probe: &Value, comparer: &Comparer) -> Result<Value> {
        let test = self.keys.test;
        if probe.len() == 1
            && let Some(found) = self.keys.find(probe, comparer)
        {
            return Ok(self.group(found));
        }
        let mut rows = Rows::new();
        let mut add = |atom: Value| self.keys.find(&atom, comparer).map(|found| rows.extend(self.keys.rows(&found)));
        let is_long_range = matches!(probe, Value::Range(_, len) if *len > self.items.len());
        if test.is_general() && !is_long_range && probe.iter().all(|atom| add(atom).is_some()) {
            return Ok(self.items_at(rows));
        }
        let mut found = Vec::new();
        for (key, item) in self.keys.atoms.iter().zip(&self.items) {
            let holds = match test.is_general() {
                true => comparer.general(test.comparison(), key, probe)?,
                false => comparer.value(test.comparison(), key, probe)? == Some(true),
            };
            found.extend(holds.then(|| item.clone()));
        }
        Ok(found.into())
    }

    #[inline]
    fn group(&mut self, found: Found) -> Value {
        if !self.large_groups.is_empty()
            && let Some(items) = self.large_groups.get(&found)
        {
            return items.clone();
        }
        let items = self.items_at(self.keys.rows(&found).collect());
        if items.len() >= LARGE_GROUP && self.keys.test.comparison() == Comparison::Equal {
            self.large_groups.insert(found, items.clone());
        }
        items
    }

    fn probe_two(&mut self, first: &Value, second: &Value, comparer: &Comparer) -> Option<Value> {
        let (Found::Sorted(a, positions), Found::Sorted(b, passing)) =
            (self.keys.find(first, comparer)?, self.second.as_mut()?.find(second, comparer)?)
        else {
            return None;
        };
        let (sorted, others) = (self.keys.sorted(a), self.second.as_ref()?);
        let corners = self.corners.entry((a, b)).or_insert_with(|| {
            // The rows that pass the second test are those at one end of its order. Ranks count from that end.
            let (order, mut ranks) = (others.sorted(b), vec![u32::MAX; self.items.len()]);
            let is_low_end = matches!(others.test.comparison(), Comparison::Less | Comparison::LessOrEqual);
            for (position, &(_, row)) in order.iter().enumerate() {
                let rank = if is_low_end { position } else { order.len() - 1 - position };
                ranks[row as usize] = ranks[row as usize].min(rank as u32);
            }
            Corners::new(sorted.iter().map(|&(_, row)| ranks[row as usize]))
        });
        let mut rows = Rows::new();
        corners.search(&positions, passing.len() as u32, &mut |position| rows.push(sorted[position].1));
        Some(self.items_at(rows))
    }

    #[inline]
    fn items_at(&self, mut rows: Rows) -> Value {
        if let [row] = rows[..] {
            return self.items[row as usize].clone();
        }
        if rows.len() > self.items.len() / 32 + 16 {
            let mut is_found = vec![false; self.items.len()];
            rows.iter().for_each(|&row| is_found[row as usize] = true);
            let mut found = Vec::with_capacity(rows.len());
            found.extend(
                self.items.iter().zip(is_found).filter(|(_, is_found)| *is_found).map(|(item, _)| item.clone()),
            );
            return found.into();
        }
        rows.sort_unstable();
        rows.dedup();
        rows.iter().map(|&row| self.items[row as usize].clone()).collect()
    }
}
