//! Keeps deeply nested values from overflowing the Rust stack.

use std::any::Any;
use std::cell::{Cell, RefCell};

use crate::Value;

/// Wraps each level of a recursion whose depth depends on the input. If the stack is nearly used up, `level` runs on a
/// newly allocated one.
#[inline]
pub fn deep<T>(level: impl FnOnce() -> T) -> T {
    match stacker::remaining_stack() {
        Some(left) if left >= WIDEST_MARGIN || left >= MARGIN.get() => level(),
        left => on_new_stack(left.unwrap_or(0), level),
    }
}

/// A new stack is taken once fewer bytes than the *margin* are left. The margin moves within these bounds.
const NARROWEST_MARGIN: usize = 192 << 10;
const WIDEST_MARGIN: usize = 384 << 10;
const MARGIN_STEP: usize = 32 << 10;
const NEW_STACK: usize = 4 << 20;

/// A loop that happens to run right at the margin would map and unmap a stack at every turn. So afterwards the margin
/// moves to where that loop no longer reaches it. When it can go no lower, it starts again from the top.
#[cold]
#[inline(never)]
fn on_new_stack<T>(left: usize, level: impl FnOnce() -> T) -> T {
    MARGIN.set(WIDEST_MARGIN);
    let result = stacker::grow(NEW_STACK, level);
    MARGIN.set(if left >= NARROWEST_MARGIN + MARGIN_STEP { left - MARGIN_STEP } else { WIDEST_MARGIN });
    result
}

const MAX_DROP_DEPTH: u32 = 48;

thread_local! {
    static MARGIN: Cell<usize> = const { Cell::new(WIDEST_MARGIN) };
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
