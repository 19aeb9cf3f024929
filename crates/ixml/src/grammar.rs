//! A compiled grammar: plain productions, laid end to end.

use crate::charset::CharSet;
use crate::lookahead::Lookahead;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mark {
    #[default]
    Element,
    Attribute,
    Hidden,
}

/// An index into `Grammar::strings`.
pub type StringId = u32;

#[derive(Clone, Copy, Debug)]
pub enum Symbol {
    Terminal {
        set: u32,
        is_hidden: bool,
    },
    Nonterminal {
        rule: u32,
        mark: Option<Mark>,
        alias: Option<StringId>,
    },
    Insertion(StringId),
    /// Ends a production.
    End,
}

#[derive(Debug, Default)]
pub struct Rule {
    /// The name that it has in the output.
    pub name: StringId,
    pub mark: Mark,
    /// Where each production starts in `Grammar::symbols`.
    pub productions: Vec<u32>,
}

/// The first rule is the root.
#[derive(Debug, Default)]
pub struct Grammar {
    pub(crate) rules: Vec<Rule>,
    /// An index into this is a slot: a production with a dot before one of its symbols.
    pub(crate) symbols: Vec<Symbol>,
    /// What may come next in the input at each slot.
    pub(crate) lookaheads: Vec<Lookahead>,
    pub(crate) sets: Vec<CharSet>,
    /// Names and insertions, each once.
    pub(crate) strings: Vec<String>,
    pub(crate) has_unknown_version: bool,
}

impl Grammar {
    pub(crate) fn string(&self, id: StringId) -> &str {
        &self.strings[id as usize]
    }
}
