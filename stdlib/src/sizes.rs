//! Keeps the strings and binary values that functions make within the limits of the run.

use xq4_vm::Context;
use xq4_xdm::{Result, Str, bail};

/// The longest string or binary value that a function makes.
pub const MAX_BYTES: usize = 1 << 31;

/// Refuses a string or binary value that is too large, before anything is allocated for it.
#[inline]
pub fn check_size(bytes: usize) -> Result<()> {
    check_growth(bytes, bytes)
}

/// Like [`check_size`], for a value that needs new room for only `added` of its bytes.
#[inline]
pub fn check_growth(bytes: usize, added: usize) -> Result<()> {
    if bytes > MAX_BYTES {
        bail!(XPDY0130, "a value of {bytes} bytes is too large; the limit is {MAX_BYTES}");
    }
    xq4_xdm::limits::grow(bytes, added)
}

/// Charges the run for a pass over some bytes.
#[inline]
pub fn spend_on(cx: &mut Context, bytes: usize) -> Result<()> {
    if bytes < 256 { Ok(()) } else { cx.spend(bytes / 16) }
}

/// The text that `write` appends to a buffer of the run's, so that a short result allocates nothing.
#[inline]
pub fn build_text(cx: &mut Context, write: impl FnOnce(&mut String) -> Result<()>) -> Result<Str> {
    const MAX_KEPT: usize = 4096;
    let buffer = &mut cx.text_buffer;
    buffer.clear();
    write(buffer)?;
    let text: Str = if buffer.len() > MAX_KEPT { std::mem::take(buffer).into() } else { buffer.as_str().into() };
    spend_on(cx, text.len())?;
    Ok(text)
}
