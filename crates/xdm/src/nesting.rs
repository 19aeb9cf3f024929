//! Keeps deeply nested values from overflowing the Rust stack.

use std::any::Any;
use std::cell::{Cell, RefCell};

use crate::Value;

/// Wraps each level of a recursion whose depth depends on the input. If the stack is nearly used up, `level` runs on a
/// newly allocated one.
#[inline]
pub fn deep<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(192 * 1024, 4 * 1024 * 1024, level)
}

const MAX_DROP_DEPTH: u32 = 48;

thread_local! {
    static DROP_DEPTH: Cell<u32> = const { Cell::new(0) };
    static HAS_DEFERRED: Cell<bool> = const { Cell::new(false) };
    static DEFERRED: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Drops the contents of a map, array or other container without deep recursion. Once drops are nested
/// [`MAX_DROP_DEPTH`] deep, the contents go into a queue, which the outermost call empties.
#[inline]
pub fn drop_nested<T: 'static>(contents: T) {
    let depth = DROP_DEPTH.get();
    if depth >= MAX_DROP_DEPTH {
        return defer(Box::new(contents));
    }
    one_level_down(depth, || drop(contents));
}

/// Like [`drop_nested`], for values that cannot be moved out of their container. They own nothing afterwards.
#[inline]
pub(crate) fn clear_nested(values: &mut [Value]) {
    let depth = DROP_DEPTH.get();
    if depth >= MAX_DROP_DEPTH {
        return defer(Box::new(Vec::from_iter(values.iter_mut().map(Value::take))));
    }
    one_level_down(depth, || values.iter_mut().for_each(Value::clear));
}

#[inline(always)]
fn one_level_down(depth: u32, release: impl FnOnce()) {
    DROP_DEPTH.set(depth + 1);
    release();
    if depth == 0 && HAS_DEFERRED.get() {
        drop_deferred();
    }
    DROP_DEPTH.set(depth);
}

#[cold]
fn defer(contents: Box<dyn Any>) {
    HAS_DEFERRED.set(true);
    // The queue is gone only while the thread exits; the contents are then dropped here.
    let _ = DEFERRED.try_with(|queue| queue.borrow_mut().push(contents));
}

#[cold]
fn drop_deferred() {
    while let Ok(Some(contents)) = DEFERRED.try_with(|queue| queue.borrow_mut().pop()) {
        drop(contents);
    }
    HAS_DEFERRED.set(false);
}
