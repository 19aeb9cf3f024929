//! Queries count in characters, and UTF-8 counts in bytes. A buffer remembers what it has counted for the slice that was
//! last asked about, so that a loop over `substring` or `string-length` does not read the whole text each time.

use super::Slice;

/// How many characters lie between two entries of an index.
const STRIDE: usize = 64;
/// A lookup this many characters from the last one simply walks there.
const NEAR: usize = 4 * STRIDE;

#[derive(Clone, Copy, Default)]
pub(super) struct Measured {
    /// The start and length of that slice, in bytes.
    slice: (u32, u32),
    pub chars: usize,
    /// The index of the character last looked up, and its byte offset in the slice.
    last_char: usize,
    last_byte: usize,
}

/// For a slice that is not all ASCII, and whose characters are looked up far apart.
#[derive(Default)]
pub(super) struct CharIndex {
    slice: (u32, u32),
    /// How many characters lookups have walked past. The index is built once that has cost as much as it will.
    walked: usize,
    /// The byte offset of every [`STRIDE`]th character.
    offsets: Vec<usize>,
}

impl Slice {
    pub(super) fn measure(&self) -> Measured {
        let mut measured = self.buffer.measured.get();
        if measured.slice != (self.start, self.len) {
            let chars = self.count_from(measured).unwrap_or_else(|| self.text().chars().count());
            measured = Measured { slice: (self.start, self.len), chars, last_char: 0, last_byte: 0 };
            self.buffer.measured.set(measured);
        }
        measured
    }

    /// The character count of this slice, if it is mostly the slice that `known` describes. Only the ends that differ are
    /// counted, which keeps a loop that adds or drops a character at a time linear.
    fn count_from(&self, known: Measured) -> Option<usize> {
        let (text, start, own_start) = (self.buffer.text(), known.slice.0 as usize, self.start as usize);
        let end = if known.slice.1 == super::WHOLE { text.len() } else { start + known.slice.1 as usize };
        let own_end = own_start + self.text().len();
        if start.abs_diff(own_start) + end.abs_diff(own_end) >= self.text().len() {
            return None;
        }
        let between = |from: usize, to: usize| text.get(from..to).map_or(0, |part| part.chars().count());
        let (added, cut) =
            (between(own_start, start) + between(end, own_end), between(start, own_start) + between(own_end, end));
        Some(known.chars + added - cut)
    }

    /// The byte offset of a character, or the length if there are fewer.
    pub(super) fn find_char(&self, index: usize) -> usize {
        let (text, known) = (self.text(), self.measure());
        if known.chars == text.len() || index >= known.chars {
            return if index >= known.chars { text.len() } else { index };
        }
        let (mut from, mut byte) = (known.last_char, known.last_byte);
        if index.abs_diff(from) > NEAR {
            (from, byte) = self.nearest_known(index, known);
        }
        byte = match index.checked_sub(from) {
            Some(ahead) => text[byte..].char_indices().nth(ahead).map_or(text.len(), |(at, _)| byte + at),
            None => text[..byte].char_indices().nth_back(from - index - 1).map_or(0, |(at, _)| at),
        };
        self.buffer.measured.set(Measured { last_char: index, last_byte: byte, ..known });
        byte
    }

    /// The character nearest to `index` whose byte offset is known, with that offset.
    fn nearest_known(&self, index: usize, known: Measured) -> (usize, usize) {
        let places = [(0, 0), (known.last_char, known.last_byte), (known.chars, self.text().len())];
        let nearest = places.into_iter().min_by_key(|(at, _)| at.abs_diff(index)).unwrap_or_default();
        let mut chars = self.buffer.char_index.take().filter(|chars| chars.slice == known.slice).unwrap_or_default();
        (chars.slice, chars.walked) = (known.slice, chars.walked.saturating_add(nearest.0.abs_diff(index)));
        if chars.offsets.is_empty() && chars.walked > known.chars {
            chars.offsets = self.text().char_indices().step_by(STRIDE).map(|(at, _)| at).collect();
        }
        let found = chars.offsets.get(index / STRIDE).map_or(nearest, |&byte| (index / STRIDE * STRIDE, byte));
        self.buffer.char_index.set(Some(chars));
        found
    }
}
