//! Stored sequences and arrays come from the arena, and not from the global allocator.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

struct Counting;

thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });

// SAFETY: it passes each call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: the caller's promises are the ones that this needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[track_caller]
fn check(query: &str, result: i64) {
    let query = xq4::Compiler::new().xquery(query).unwrap();
    let before = CALLS.get();
    assert_eq!(query.run().get::<i64>().unwrap(), result);
    let calls = CALLS.get() - before;
    assert!((1..1000).contains(&calls), "{calls} calls to the global allocator");
}

#[test]
fn a_million_short_sequences_that_are_all_kept() {
    let rows = "fold-left(1 to 1000000, [], fn($rows, $i) { array:append($rows, ($i, $i + 1, 7)) })";
    check(&format!("let $rows := {rows} return count($rows?*) + $rows(500)[2]"), 3_000_501);
}

#[test]
fn a_million_short_sequences_one_after_another() {
    check(
        "sum(for $i in 1 to 1000000 let $s := ($i, 1, 2, 3) return $s[$i mod 3 + 2] + count(reverse($s)) - count(tail($s)))",
        3_000_000,
    );
}

#[test]
fn a_million_short_arrays() {
    check("count(array { for $i in 1 to 1000000 return [$i, ($i, 2)] }?*?2)", 2_000_000);
}
