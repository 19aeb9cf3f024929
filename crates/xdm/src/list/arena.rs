//! The memory that lists are stored in: blocks carved from a bump arena, of which each thread has its own.
//!
//! Blocks come in a few sizes, the *classes*. A freed block goes on the free list of its class and is the next to be
//! used, so a loop that makes and drops sequences runs in flat memory. Once no block is in use, the arena is reset.
#![allow(unsafe_code)]

use std::alloc::Layout;
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use bumpalo::Bump;

pub(super) const CLASSES: usize = 14;
const ALIGNMENT: usize = 8;
/// An idle arena that has handed out no more than this many bytes keeps its free lists, which are as good as a reset.
const WORTH_RESETTING: usize = 1 << 16;
/// An idle arena that is larger than this gives its memory back.
const MAX_KEPT: usize = 1 << 22;

/// The first word of a free block: the next free block of its class.
type Link = Option<NonNull<u8>>;

struct Arena {
    free: [Cell<Link>; CLASSES],
    blocks_in_use: Cell<usize>,
    /// How many bytes have been carved since the last reset. Once the thread is exiting, it is always over
    /// [`WORTH_RESETTING`] and [`MAX_KEPT`], so that the last block to be freed releases everything.
    carved: Cell<usize>,
    /// It has no destructor, since other thread-locals may drop lists after this one would have been destroyed.
    bump: RefCell<ManuallyDrop<Option<Bump>>>,
}

/// Releases the arena's memory when the thread exits, or has the last list do so if some are left.
struct ThreadExit;

thread_local! {
    static ARENA: Arena = const {
        let bump = RefCell::new(ManuallyDrop::new(None));
        Arena { free: [const { Cell::new(None) }; CLASSES], blocks_in_use: Cell::new(0), carved: Cell::new(0), bump }
    };
    static THREAD_EXIT: ThreadExit = const { ThreadExit };
}

/// A block of `size` bytes, aligned for a word. The caller must give the same `size`, at least a word, each time it
/// gives this `class`.
#[inline]
pub(super) fn allocate(class: usize, size: usize) -> NonNull<u8> {
    ARENA.with(|arena| {
        arena.blocks_in_use.set(arena.blocks_in_use.get() + 1);
        let Some(block) = arena.free[class].get() else { return arena.carve(size) };
        // SAFETY: `free` wrote a link at the start of this block, and nothing has used the block since.
        arena.free[class].set(unsafe { block.cast::<Link>().read() });
        block
    })
}

/// # Safety
///
/// `block` must have come from [`allocate`] with this `class`, on this thread, and must not be used again.
#[inline]
pub(super) unsafe fn free(block: NonNull<u8>, class: usize) {
    ARENA.with(|arena| {
        // SAFETY: the caller gives up the block, which has room for an aligned word.
        unsafe { block.cast::<Link>().write(arena.free[class].replace(Some(block))) };
        arena.blocks_in_use.set(arena.blocks_in_use.get() - 1);
        if arena.blocks_in_use.get() == 0 && arena.carved.get() > WORTH_RESETTING {
            arena.reset();
        }
    })
}

impl Arena {
    #[inline(never)]
    fn carve(&self, size: usize) -> NonNull<u8> {
        self.carved.set(self.carved.get() + size);
        let mut bump = self.bump.borrow_mut();
        let bump = bump.get_or_insert_with(|| {
            // Using this thread-local is what makes its destructor run. It fails if that has run already.
            if THREAD_EXIT.try_with(|_| ()).is_err() {
                self.carved.set(MAX_KEPT + 1);
            }
            Bump::new()
        });
        bump.alloc_layout(Layout::from_size_align(size, ALIGNMENT).expect("every class is small"))
    }

    /// Only for when no block is in use.
    #[cold]
    fn reset(&self) {
        self.free.iter().for_each(|list| list.set(None));
        let mut bump = self.bump.borrow_mut();
        if self.carved.replace(0) > MAX_KEPT {
            **bump = None;
        }
        bump.iter_mut().for_each(Bump::reset);
    }
}

impl Drop for ThreadExit {
    fn drop(&mut self) {
        ARENA.with(|arena| {
            arena.carved.set(MAX_KEPT + 1);
            if arena.blocks_in_use.get() == 0 {
                arena.reset();
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Value;

    #[test]
    fn freed_blocks_are_reused_and_an_idle_arena_is_reset() {
        let carved = || ARENA.with(|arena| arena.carved.get());
        let pair = |n: i64| Value::from_iter([n, n]);
        let kept = pair(0);
        (0..10_000).for_each(|n| drop(pair(n)));
        assert!(carved() < 1000);
        drop(Vec::from_iter((0..10_000).map(pair)));
        assert!(carved() > WORTH_RESETTING);
        drop(kept);
        assert_eq!(carved(), 0);
    }
}
