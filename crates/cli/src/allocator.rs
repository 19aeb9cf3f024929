//! The command's allocator.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Gives free memory back to the system. The next run could otherwise use it without its limit seeing any growth.
#[allow(unsafe_code)]
pub fn release_free_memory() {
    // SAFETY: this is mimalloc's signature, and any thread may call it at any time.
    unsafe extern "C" {
        safe fn mi_collect(force: bool);
    }
    mi_collect(true);
}
