//! XPath 4.0 regular expressions.
//!
//! Internal: use the `xq4` crate instead.
//!
//! A [`Regex`] is compiled once and shared. Each thread makes a [`Cache`] for it and passes that to every call, which
//! then takes no lock and, once the cache is warm, allocates nothing. All spans are byte ranges.
//!
//! | Function | Use |
//! |---|---|
//! | `fn:matches` | [`Regex::is_match`] |
//! | `fn:tokenize` | [`Regex::tokenize`] |
//! | `fn:replace` with a string | [`Regex::replacement`], then [`Regex::replace`] |
//! | `fn:replace` with a function, `fn:matching-segments` | [`Regex::captures`] and [`Regex::groups`] |
//! | `fn:analyze-string` | [`Regex::captures`] and [`Matches::outline`] |
//!
//! ```
//! let regex = xq4_regex::Regex::new(r"(\d+)-(?<unit>\w+)", "")?;
//! let mut cache = regex.cache();
//! let mut out = String::new();
//! regex.replace(&mut cache, "a 12-inch nail", &regex.replacement("$<unit> $1")?, &mut out)?;
//! assert_eq!(out, "a inch 12 nail");
//!
//! let mut matches = regex.captures(&mut cache, "1-a 2-b");
//! while let Some(span) = matches.advance()? {
//!     assert_eq!(matches.group(1), Some(span.start..span.start + 1));
//! }
//! # Ok::<(), xq4_xdm::Error>(())
//! ```
//!
//! Literals and single classes are scanned for directly. Other patterns start on a backtracker, which is cheap to set
//! up, and move to `regex-automata` if they prove hot or costly, so they run in linear time; `general.rs` has the rule.
//! Back-references, look-around, `\b` and huge counts stay on the backtracker, whose searches then fail with XPDY0130
//! when they exceed the run's limit.

mod ast;
mod automaton;
mod backtrack;
mod classes;
#[cfg(test)]
mod engines_agree;
mod general;
mod guard;
mod matches;
mod outline;
mod parser;
mod program;
mod replace;
mod search;
mod unicode;

use xq4_xdm::Result;

pub use ast::Group;
pub use matches::{Matches, TokenPosition, Tokens};
pub use outline::Piece;
pub use replace::Replacement;
pub use search::Cache;

use ast::Flags;
use search::Engine;

#[derive(Debug)]
pub struct Regex {
    engine: Engine,
    groups: Vec<Group>,
    flags: Flags,
}

impl Regex {
    /// Fails with FORX0001 for bad flags and FORX0002 for a bad pattern.
    pub fn new(pattern: &str, flags: &str) -> Result<Regex> {
        let flags = Flags::parse(flags)?;
        let (root, groups) = parser::parse(pattern, flags)?;
        Ok(Regex { engine: Engine::choose(root, groups.len(), flags), groups, flags })
    }

    /// Working memory for this regex, and for no other.
    pub fn cache(&self) -> Cache {
        Cache::new()
    }

    /// The groups by number. Group 0 is the whole match.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    #[inline]
    pub fn is_match(&self, cache: &mut Cache, text: &str) -> Result<bool> {
        self.engine.is_match(cache, text)
    }

    /// The disjoint matches, without their groups.
    #[inline]
    pub fn matches<'a>(&'a self, cache: &'a mut Cache, text: &'a str) -> Matches<'a> {
        Matches::new(self, cache, text, false)
    }

    /// The disjoint matches, with their groups.
    #[inline]
    pub fn captures<'a>(&'a self, cache: &'a mut Cache, text: &'a str) -> Matches<'a> {
        Matches::new(self, cache, text, self.groups.len() > 1)
    }

    /// The spans of the tokens that `fn:tokenize` returns.
    #[inline]
    pub fn tokenize<'a>(&'a self, cache: &'a mut Cache, text: &'a str) -> Tokens<'a> {
        Tokens::new(self.matches(cache, text))
    }
}
