//! The extension's allocator. The engine allocates many small values.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Returns free pages to the system, since a memory limit sees only the growth of the process.
#[allow(unsafe_code)]
pub fn release_free_memory() {
    // SAFETY: mimalloc declares it so, and allows the call on any thread.
    unsafe extern "C" {
        safe fn mi_collect(force: bool);
    }
    mi_collect(true);
}
