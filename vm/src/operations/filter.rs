//! `$items[. < $bound]` and its kin, where the result is stored. This does in Rust what a loop in bytecode would.

use xq4_bytecode::Test;
use xq4_xdm::{Result, Value};

use crate::operations::comparison::{holds, holds_plainly};
use crate::{Context, Unit, lazy};

/// How many items are tested between checks of the limits.
const BATCH: usize = 4096;

/// `items` may be lazy.
pub(crate) fn filter(mut items: Value, test: Test, bound: &Value, unit: &Unit, cx: &mut Context) -> Result<Value> {
    let mut kept = Vec::new();
    while let Some(piece) = lazy::next_piece(&mut items, cx)? {
        if let Value::Sequence(stored) = &piece {
            kept.reserve(stored.len());
        }
        for start in (0..piece.len()).step_by(BATCH) {
            let batch = piece.slice(start..start.saturating_add(BATCH));
            cx.spend(batch.len())?;
            xq4_xdm::check_growth(kept.len(), batch.len())?;
            for block in batch.items()?.chunks(u64::BITS as usize) {
                if let Some(mut passed) = test_integers(block, test, bound) {
                    kept.extend((0..passed.count_ones()).map(|_| {
                        let item = &block[passed.trailing_zeros() as usize];
                        passed &= passed - 1;
                        if let Value::Integer(n) = *item { Value::Integer(n) } else { Value::Empty }
                    }));
                    continue;
                }
                for item in block {
                    if holds_plainly(test, item, bound).map_or_else(|| holds(test, item, bound, unit, cx), Ok)? {
                        kept.push(item.clone());
                    }
                }
            }
        }
    }
    if kept.len() < kept.capacity() / 8 {
        kept.shrink_to_fit();
    }
    Ok(kept.into())
}

/// A bit for each item that passes, if all are integers. The outcomes are hard to predict, so nothing branches on them.
#[inline]
fn test_integers(items: &[Value], test: Test, bound: &Value) -> Option<u64> {
    let &Value::Integer(bound) = bound else { return None };
    (0..).zip(items).try_fold(0, |passed, (bit, item): (u32, _)| match *item {
        Value::Integer(n) => Some(passed | u64::from(test.holds_for_integers(n, bound)) << bit),
        _ => None,
    })
}
