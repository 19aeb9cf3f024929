//! Searching text for bytes of a kind.

/// A table of the bytes that match a pattern, which is the quickest test where text is mostly short.
macro_rules! byte_set {
    ($bytes:pat) => {{
        let (mut table, mut byte) = ([false; 256], 0);
        while byte < 256 {
            table[byte] = matches!(byte as u8, $bytes);
            byte += 1;
        }
        table
    }};
}
pub(crate) use byte_set;

/// The offset of the first byte that `is_wanted`, or the length.
///
/// Given a predicate without branches (`|` and `&`, not `||` and `&&`), the loop over blocks compiles to vector code.
#[inline(always)]
pub fn find_byte(bytes: &[u8], is_wanted: impl Fn(u8) -> bool) -> usize {
    const BLOCK: usize = 32;
    let mut skipped = 0;
    for block in bytes.as_chunks::<BLOCK>().0 {
        if block.iter().fold(0, |any, &byte| any | u8::from(is_wanted(byte))) != 0 {
            break;
        }
        skipped += BLOCK;
    }
    bytes[skipped..].iter().position(|&byte| is_wanted(byte)).map_or(bytes.len(), |at| skipped + at)
}
