//! Steps through the disjoint matches of a regex, or the tokens between them.

use std::ops::Range;

use xq4_xdm::Result;

use crate::backtrack::after_char;
use crate::search::Search;
use crate::{Cache, Regex};

/// A cursor over the matches in one text.
pub struct Matches<'a> {
    pub(crate) regex: &'a Regex,
    cache: &'a mut Cache,
    text: &'a str,
    with_groups: bool,
    current: Range<usize>,
    /// Where the next search starts; past the end when there is none.
    from: usize,
}

impl<'a> Matches<'a> {
    #[inline]
    pub(crate) fn new(regex: &'a Regex, cache: &'a mut Cache, text: &'a str, with_groups: bool) -> Self {
        Matches { regex, cache, text, with_groups, current: 0..0, from: 0 }
    }

    /// Moves to the next match and gives its span. An empty match may directly follow one that is not empty.
    #[inline]
    pub fn advance(&mut self) -> Result<Option<Range<usize>>> {
        let from = std::mem::replace(&mut self.from, usize::MAX);
        if from > self.text.len() {
            return Ok(None);
        }
        let found =
            self.regex.engine.find(self.cache, Search { text: self.text, from, with_groups: self.with_groups })?;
        Ok(found.map(|(start, end)| {
            self.from = if start == end { after_char(self.text, end) } else { end };
            self.current = start..end;
            start..end
        }))
    }

    /// The span of a group of the current match, if it took part and the cursor came from [`Regex::captures`].
    #[inline]
    pub fn group(&self, number: usize) -> Option<Range<usize>> {
        match number {
            0 => Some(self.current.clone()),
            _ if self.with_groups && number < self.regex.groups.len() => self.cache.group(number),
            _ => None,
        }
    }
}

/// The spans between the matches in one text.
pub struct Tokens<'a> {
    separators: Matches<'a>,
    start: Option<usize>,
}

/// How far [`Tokens`] has come.
#[derive(Clone, Copy, Debug)]
pub struct TokenPosition {
    start: Option<usize>,
    from: usize,
}

impl TokenPosition {
    pub const START: TokenPosition = TokenPosition { start: Some(0), from: 0 };
}

impl<'a> Tokens<'a> {
    #[inline]
    pub(crate) fn new(separators: Matches<'a>) -> Self {
        Tokens { start: (!separators.text.is_empty()).then_some(0), separators }
    }

    /// Goes on from where another iterator over the same text stopped.
    #[inline]
    pub fn resume(mut self, position: TokenPosition) -> Self {
        (self.start, self.separators.from) = (self.start.and(position.start), position.from);
        self
    }

    #[inline]
    pub fn position(&self) -> TokenPosition {
        TokenPosition { start: self.start, from: self.separators.from }
    }
}

impl Iterator for Tokens<'_> {
    type Item = Result<Range<usize>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let start = self.start.take()?;
        let length = self.separators.text.len();
        loop {
            return Some(match self.separators.advance() {
                // An empty separator at either end of the text makes no empty token.
                Ok(Some(separator)) if separator.end == 0 => continue,
                Ok(Some(separator)) if separator.start < length => {
                    self.start = Some(separator.end);
                    Ok(start..separator.start)
                }
                Ok(_) => Ok(start..length),
                Err(error) => Err(error),
            });
        }
    }
}
