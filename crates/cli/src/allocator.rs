//! The command's allocator.

#[cfg(target_os = "linux")]
mod huge_pages;

#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: huge_pages::OnDemand = huge_pages::OnDemand;

#[cfg(not(target_os = "linux"))]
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
