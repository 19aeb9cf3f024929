//! Collations: orders on strings.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

/// An order other than that of code points. The library supplies these.
pub trait Collator: Send + Sync {
    fn compare(&self, a: &str, b: &str) -> Ordering;

    /// Bytes that compare as the string does.
    fn key(&self, text: &str) -> Vec<u8>;

    /// The byte range of the first minimal match of `needle` at `anchor`, or FOCH0004.
    fn find(&self, text: &str, needle: &str, anchor: Anchor) -> crate::Result<Option<std::ops::Range<usize>>>;
}

/// Where a substring has to match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    Anywhere,
    Start,
    End,
}

#[derive(Clone, Default)]
pub enum Collation {
    #[default]
    Codepoint,
    Custom(Arc<dyn Collator>),
}

impl Collation {
    pub const CODEPOINT_URI: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";

    #[inline]
    pub fn is_codepoint(&self) -> bool {
        matches!(self, Collation::Codepoint)
    }

    #[inline]
    pub fn compare(&self, a: &str, b: &str) -> Ordering {
        match self {
            // UTF-8 sorts as code points do.
            Collation::Codepoint => a.cmp(b),
            Collation::Custom(collator) => collator.compare(a, b),
        }
    }

    #[inline]
    pub fn equal(&self, a: &str, b: &str) -> bool {
        match self {
            Collation::Codepoint => a == b,
            Collation::Custom(collator) => collator.compare(a, b).is_eq(),
        }
    }

    pub fn key<'a>(&self, text: &'a str) -> Cow<'a, [u8]> {
        match self {
            Collation::Codepoint => text.as_bytes().into(),
            Collation::Custom(collator) => collator.key(text).into(),
        }
    }
}

impl fmt::Debug for Collation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_codepoint() { "Codepoint" } else { "Custom" })
    }
}
