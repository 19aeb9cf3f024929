//! The processor's vector instructions, behind a safe interface.
//!
//! Tokens are short, so they are searched 16 bytes at a time with what every x86-64 has. Long runs of text repay a call,
//! and use the widest instructions that the processor turns out to have.
#![allow(unsafe_code)]

use std::ops::BitOr;

pub const WIDTH: usize = 16;

/// Sixteen bytes, or what a test says about each of them.
#[derive(Clone, Copy)]
pub struct Block(Lanes);

#[cfg(target_arch = "x86_64")]
type Lanes = std::arch::x86_64::__m128i;

#[cfg(target_arch = "x86_64")]
mod sse2 {
    use std::arch::x86_64::*;

    use super::{BitOr, Block, WIDTH};

    impl Block {
        #[inline(always)]
        pub fn of(bytes: &[u8; WIDTH]) -> Block {
            // SAFETY: every x86-64 has SSE2, and the load reads just these bytes, at any alignment.
            Block(unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) })
        }

        #[inline(always)]
        pub fn is(self, byte: u8) -> Block {
            // SAFETY: every x86-64 has SSE2.
            Block(unsafe { _mm_cmpeq_epi8(self.0, _mm_set1_epi8(byte as i8)) })
        }

        #[inline(always)]
        pub fn is_at_most(self, byte: u8) -> Block {
            // SAFETY: every x86-64 has SSE2.
            Block(unsafe { _mm_cmpeq_epi8(_mm_min_epu8(self.0, _mm_set1_epi8(byte as i8)), self.0) })
        }

        /// A bit for each byte that passed.
        #[inline(always)]
        pub fn bits(self) -> u32 {
            // SAFETY: every x86-64 has SSE2.
            unsafe { _mm_movemask_epi8(self.0) as u32 }
        }
    }

    impl BitOr for Block {
        type Output = Block;

        #[inline(always)]
        fn bitor(self, other: Block) -> Block {
            // SAFETY: every x86-64 has SSE2.
            Block(unsafe { _mm_or_si128(self.0, other.0) })
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
type Lanes = [u8; WIDTH];

#[cfg(not(target_arch = "x86_64"))]
mod portable {
    use super::{BitOr, Block, WIDTH};

    impl Block {
        #[inline(always)]
        pub fn of(bytes: &[u8; WIDTH]) -> Block {
            Block(*bytes)
        }

        #[inline(always)]
        pub fn is(self, byte: u8) -> Block {
            Block(self.0.map(|own| u8::from(own == byte)))
        }

        #[inline(always)]
        pub fn is_at_most(self, byte: u8) -> Block {
            Block(self.0.map(|own| u8::from(own <= byte)))
        }

        /// A bit for each byte that passed. The product gathers the lowest bit of each byte into the highest byte.
        #[inline(always)]
        pub fn bits(self) -> u32 {
            let gather = |half: u64| (half.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u32;
            let all = u128::from_le_bytes(self.0);
            gather(all as u64) | gather((all >> 64) as u64) << 8
        }
    }

    impl BitOr for Block {
        type Output = Block;

        #[inline(always)]
        fn bitor(self, other: Block) -> Block {
            Block(std::array::from_fn(|lane| self.0[lane] | other.0[lane]))
        }
    }
}

/// The offset of the first byte from `at` on that passes the test, or the length.
#[inline(always)]
pub fn find(bytes: &[u8], mut at: usize, test: impl Fn(Block) -> Block) -> usize {
    while let Some(block) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
        let found = test(Block::of(block)).bits();
        if found != 0 {
            return at + found.trailing_zeros() as usize;
        }
        at += WIDTH;
    }
    let found = test(padded(bytes.get(at..).unwrap_or_default())).bits();
    bytes.len().min(at + found.trailing_zeros() as usize)
}

#[cold]
fn padded(bytes: &[u8]) -> Block {
    let mut block = [0; WIDTH];
    block[..bytes.len()].copy_from_slice(bytes);
    Block::of(&block)
}

/// Runs a loop that the compiler can vectorize, as compiled for the widest instructions that this processor has. The
/// closure must be marked `#[inline(always)]`.
#[inline(always)]
pub fn widest<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has just been found to have AVX2.
        return unsafe { with_avx2(work) };
    }
    work()
}
