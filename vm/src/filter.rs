//! `$items[. < $bound]` and its kin, where the result is stored. It is the loop of the bytecode, without dispatch.

use xq4_bytecode::Test;
use xq4_xdm::{Result, Value};

use crate::arithmetic::{holds, holds_plainly};
use crate::{Context, Unit, lazy};

/// How many items are tested between checks of the limits.
const BATCH: usize = 4096;

/// `items` may be lazy.
pub(crate) fn filter(mut items: Value, test: Test, bound: &Value, unit: &Unit, cx: &mut Context) -> Result<Value> {
    let mut kept = Vec::new();
    while let Some(piece) = lazy::next_piece(&mut items, cx)? {
        for start in (0..piece.len()).step_by(BATCH) {
            let batch = piece.slice(start..start.saturating_add(BATCH));
            cx.spend(batch.len())?;
            xq4_xdm::check_growth(kept.len(), batch.len())?;
            for item in batch.items()?.iter() {
                if let (&Value::Integer(a), &Value::Integer(b)) = (item, bound) {
                    if test.holds_for_integers(a, b) {
                        kept.extend(std::iter::once_with(|| Value::Integer(a)));
                    }
                } else if holds_plainly(test, item, bound).map_or_else(|| holds(test, item, bound, unit, cx), Ok)? {
                    kept.push(item.clone());
                }
            }
        }
    }
    Ok(kept.into())
}
