//! mimalloc, without huge pages until the first large allocation.
//!
//! They make large documents faster to load and to query. For a small job, clearing them is a quarter of its time.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::{AtomicBool, Ordering};

use libc::{PR_GET_THP_DISABLE, PR_SET_THP_DISABLE, c_int, c_ulong};
use mimalloc::MiMalloc;

const LARGE: usize = 512 * 1024;

/// False too if whoever started the process had turned them off.
static ARE_WITHHELD: AtomicBool = AtomicBool::new(false);

/// The runtime allocates before `main`, so this runs earlier still.
#[used]
#[unsafe(link_section = ".init_array")]
static AT_START: extern "C" fn() = withhold;

extern "C" fn withhold() {
    ARE_WITHHELD.store(control(PR_GET_THP_DISABLE, 0) == 0 && control(PR_SET_THP_DISABLE, 1) == 0, Ordering::Relaxed);
}

#[inline(always)]
fn prepare_for(size: usize) {
    if size >= LARGE && ARE_WITHHELD.swap(false, Ordering::Relaxed) {
        control(PR_SET_THP_DISABLE, 0);
    }
}

#[cold]
fn control(option: c_int, value: c_ulong) -> c_int {
    const UNUSED: c_ulong = 0;
    // SAFETY: both options take only numbers.
    unsafe { libc::prctl(option, value, UNUSED, UNUSED, UNUSED) }
}

/// The caller of a large allocation may be ready for it to fail. Once a small one fails, nothing can go on, and Rust would
/// abort with no word of the cause.
#[inline(always)]
fn or_exit(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() && size < LARGE { out_of_memory() } else { block }
}

#[cold]
fn out_of_memory() -> ! {
    const MESSAGE: &str = "Error: XPDY0130: the system has no more memory; the input or the result is too large\n";
    // SAFETY: the pointer and the length are those of the message. Neither call allocates.
    unsafe {
        libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::_exit(5)
    }
}

pub struct OnDemand;

// SAFETY: every call goes to mimalloc unchanged.
unsafe impl GlobalAlloc for OnDemand {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        prepare_for(layout.size());
        // SAFETY: the caller makes the same promises.
        or_exit(unsafe { MiMalloc.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        prepare_for(layout.size());
        // SAFETY: the caller makes the same promises.
        or_exit(unsafe { MiMalloc.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        prepare_for(size);
        // SAFETY: the caller makes the same promises.
        or_exit(unsafe { MiMalloc.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller makes the same promises.
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}
