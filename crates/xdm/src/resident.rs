//! The size of the process, which is what the memory limit measures.

use std::sync::atomic::{AtomicUsize, Ordering};

pub fn resident() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}

/// The size of the process at the start of a run. The memory limit applies to growth beyond it.
///
/// Memory that earlier runs freed but the allocator kept is part of that size, and a run can reuse it without growing.
/// Each run could thus use one `limit` more than the last. To prevent that, free memory is first returned to the
/// system, if the process has grown by a quarter of the limit since that was last done.
pub fn baseline(limit: usize) -> usize {
    static LEAST_SINCE_RELEASE: AtomicUsize = AtomicUsize::new(0);
    let mut size = resident();
    if size.saturating_sub(LEAST_SINCE_RELEASE.fetch_min(size, Ordering::Relaxed)) > limit / 4 {
        release_free_memory();
        size = resident();
        LEAST_SINCE_RELEASE.store(size, Ordering::Relaxed);
    }
    size
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
fn release_free_memory() {
    // SAFETY: this is glibc's signature, and any thread may call it at any time with any argument.
    unsafe extern "C" {
        safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
    }
    malloc_trim(0);
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn release_free_memory() {}
