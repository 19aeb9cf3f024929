//! The collations that compare the code points of lower-case text.

use std::cmp::Ordering;
use std::ops::Range;

use xq4_xdm::{Anchor, Collator, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Caseless {
    Ascii,
    Unicode,
}

impl Caseless {
    fn folds_only_ascii(self, text: &str) -> bool {
        self == Caseless::Ascii || text.is_ascii()
    }

    fn fold(self, text: &str) -> String {
        if self == Caseless::Ascii { text.to_ascii_lowercase() } else { text.to_lowercase() }
    }

    /// The offset in `text` of the first character that starts at or after `folded_offset` once it is folded.
    fn unfold(self, text: &str, folded_offset: usize) -> usize {
        if self.folds_only_ascii(text) {
            return folded_offset;
        }
        let mut folded = 0;
        let is_reached = |c: char| {
            let start = folded;
            folded += c.to_lowercase().map(char::len_utf8).sum::<usize>();
            start >= folded_offset
        };
        text.find(is_reached).unwrap_or(text.len())
    }
}

impl Collator for Caseless {
    fn compare(&self, a: &str, b: &str) -> Ordering {
        if self.folds_only_ascii(a) && self.folds_only_ascii(b) {
            let lower = |byte: u8| byte.to_ascii_lowercase();
            a.bytes().map(lower).cmp(b.bytes().map(lower))
        } else {
            self.fold(a).cmp(&self.fold(b))
        }
    }

    fn key(&self, text: &str) -> Vec<u8> {
        self.fold(text).into_bytes()
    }

    fn find(&self, text: &str, needle: &str, anchor: Anchor) -> Result<Option<Range<usize>>> {
        let (folded, needle) = (self.fold(text), self.fold(needle));
        let start = match anchor {
            Anchor::Anywhere => folded.find(&needle),
            Anchor::Start => folded.starts_with(&needle).then_some(0),
            Anchor::End => folded.strip_suffix(&needle).map(str::len),
        };
        Ok(start.map(|start| self.unfold(text, start)..self.unfold(text, start + needle.len())))
    }
}
