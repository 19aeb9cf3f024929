//! Text of up to 15 bytes, packed into one `u128`. Slicing, joining and changing case are then a few integer
//! operations, with no loop and no branch on the length.

use std::ops::Range;

pub(super) const CAPACITY: usize = 15;

/// The lowest byte is `length << 1 | 1`, the next bytes are the text, and the rest are zero. The set bit tells an
/// inline string from a pointer, which is even.
#[derive(Clone, Copy)]
pub(super) struct Packed(pub u128);

const EACH_BYTE: u128 = u128::MAX / 0xFF;
const HIGH_BITS: u128 = EACH_BYTE * 0x80;

/// For each length of text, a mask of the bytes that hold it.
const TEXT_BYTES: [u128; CAPACITY + 1] = {
    let (mut masks, mut len) = ([0; CAPACITY + 1], 1);
    while len <= CAPACITY {
        masks[len] = masks[len - 1] | 0xFF << (8 * len);
        len += 1;
    }
    masks
};

impl Packed {
    pub const EMPTY: Packed = Packed(1);

    /// Packs the lowest `len` bytes of `bytes`.
    #[inline(always)]
    pub fn first(bytes: u128, len: usize) -> Packed {
        Packed(bytes << 8 & TEXT_BYTES[len % TEXT_BYTES.len()] | (len << 1 | 1) as u128)
    }

    /// Packs up to [`CAPACITY`] bytes.
    #[inline]
    pub fn of(bytes: &[u8]) -> Packed {
        let len = bytes.len();
        // The text is read as two words that may overlap. A call to `memcpy` would cost more than the rest of most
        // string operations.
        let text = if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
            u128::from(u64::from_le_bytes(*head)) | u128::from(u64::from_le_bytes(*tail)) << (8 * (len - 8))
        } else if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
            u128::from(u64::from(u32::from_le_bytes(*head)) | u64::from(u32::from_le_bytes(*tail)) << (8 * (len - 4)))
        } else {
            u128::from(bytes.iter().rev().fold(0u32, |packed, &byte| packed << 8 | u32::from(byte)))
        };
        Packed(text << 8 | (len << 1 | 1) as u128)
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.0 as usize >> 1 & CAPACITY
    }

    #[inline(always)]
    pub fn is_ascii(self) -> bool {
        self.0 & HIGH_BITS == 0
    }

    /// `range` must lie within the text.
    #[inline(always)]
    pub fn slice(self, range: Range<usize>) -> Packed {
        Packed::first(self.0 >> 8 >> (8 * range.start), range.len())
    }

    #[inline(always)]
    pub fn joined(self, more: Packed) -> Option<Packed> {
        (self.len() + more.len() <= CAPACITY)
            .then(|| Packed((self.0 | more.0 >> 8 << 8 << (8 * self.len())) + 2 * more.len() as u128))
    }

    /// Flips the case of the 26 letters that start at `a`: pass `b'a'` to get upper case, and `b'A'` to get lower case.
    /// The text must be ASCII.
    #[inline(always)]
    pub fn switch_case(self, a: u8) -> Packed {
        let at_least = |byte: u8| self.0 + EACH_BYTE * u128::from(0x80 - byte);
        Packed(self.0 ^ (at_least(a) & !at_least(a + 26) & HIGH_BITS) >> 2)
    }
}
