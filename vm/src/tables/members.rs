//! `$x = $items`, where a loop changes only `$x`. The items are scanned at first, and indexed if the tests keep coming.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use xq4_bytecode::Test;
use xq4_xdm::atomic::{Comparer, Comparison};
use xq4_xdm::{Result, Value};

use crate::tables::keys::Keys;

/// Scanning this many items, or this many times, costs less than an index.
const FEW: usize = 8;
const FEW_INTEGERS: usize = 32;

struct Members {
    items: Value,
    tests: Cell<usize>,
    index: RefCell<Option<Keys>>,
}

pub(crate) fn new(items: Value) -> Value {
    Value::State(Rc::new(Members { items, tests: Cell::new(0), index: RefCell::new(None) }))
}

pub(crate) fn has(members: &Value, value: &Value, test: Test, comparer: &Comparer) -> Result<bool> {
    let Some(Members { items, tests, index }) =
        (if let Value::State(state) = members { state.downcast_ref() } else { None })
    else {
        return comparer.general(Comparison::Equal, value, members);
    };
    if let (Value::Integer(n), Value::Sequence(stored)) = (value, items)
        && stored.len() <= FEW_INTEGERS
        && let found @ (None | Some(Value::Integer(_))) =
            stored.iter().find(|item| !matches!(item, Value::Integer(other) if other != n))
    {
        return Ok(found.is_some());
    }
    // A range answers without a scan.
    if matches!(items, Value::Sequence(stored) if stored.len() > FEW) && !value.is_empty() {
        if tests.replace(tests.get() + 1) == FEW {
            index.replace(Some(Keys::new(test, items.atomize()?.into_vec()?)));
        }
        if let Some(keys) = &mut *index.borrow_mut()
            && let Some(is_found) = has_any(keys, &value.atomize()?, comparer)
        {
            return Ok(is_found);
        }
    }
    comparer.general(Comparison::Equal, value, items)
}

/// `None` if only a scan can tell.
fn has_any(keys: &mut Keys, atoms: &Value, comparer: &Comparer) -> Option<bool> {
    for atom in atoms.iter().take_while(|_| xq4_xdm::limits::may_go_on(1)) {
        let found = keys.find(&atom, comparer)?;
        if keys.rows(&found).next().is_some() {
            return Some(true);
        }
    }
    Some(false)
}
