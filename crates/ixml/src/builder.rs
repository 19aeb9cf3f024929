//! Lowers what either form of a grammar says to plain productions, and checks it.

use foldhash::HashMap;
use xq4_xdm::{Error, err};

use crate::charset::{CharSet, category};
use crate::grammar::{Grammar, Mark, Rule, StringId, Symbol};
use crate::lookahead;

/// Reading a grammar recurses once for each level of its brackets.
const MAX_DEPTH: usize = 200;

/// What is wrong with a grammar.
pub struct Fault {
    code: &'static str,
    message: String,
}

impl Fault {
    pub fn new(code: &'static str, message: impl Into<String>) -> Fault {
        Fault { code, message: message.into() }
    }

    pub fn syntax(message: impl Into<String>) -> Fault {
        Fault::new("S12", message)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Error {
        err!(FOIX0001, "{} in the ixml grammar: {}", fault.code, fault.message)
    }
}

pub type Sequence = Vec<Symbol>;

/// How a rule or a nonterminal is written.
pub struct Naming<'a> {
    pub mark: Option<Mark>,
    pub name: &'a str,
    pub alias: Option<&'a str>,
}

#[derive(Default)]
pub struct Builder {
    grammar: Grammar,
    rule_ids: HashMap<StringId, u32>,
    string_ids: HashMap<String, StringId>,
    set_ids: HashMap<CharSet, u32>,
}

impl Builder {
    pub fn version(&mut self, version: &str) {
        self.grammar.has_unknown_version = !matches!(version, "1.0" | "1.1");
    }

    /// Comes before the rule's alternatives are read, so that the first rule is the root.
    pub fn declare(&mut self, naming: &Naming) -> Result<u32, Fault> {
        let id = self.rule_id(naming.name)?;
        let name = self.name(naming.alias.unwrap_or(naming.name))?;
        let rule = &mut self.grammar.rules[id as usize];
        if !rule.productions.is_empty() {
            return Err(Fault::new("S03", format!("there are two rules for {}", naming.name)));
        }
        (rule.name, rule.mark) = (name, naming.mark.unwrap_or_default());
        Ok(id)
    }

    pub fn define(&mut self, rule: u32, alternatives: Vec<Sequence>) {
        for alternative in alternatives {
            self.grammar.rules[rule as usize].productions.push(self.grammar.symbols.len() as u32);
            self.grammar.symbols.extend(alternative.into_iter().chain([Symbol::End]));
        }
    }

    pub fn nonterminal(&mut self, naming: &Naming) -> Result<Sequence, Fault> {
        let alias = naming.alias.map(|alias| self.name(alias)).transpose()?;
        Ok(vec![Symbol::Nonterminal { rule: self.rule_id(naming.name)?, mark: naming.mark, alias }])
    }

    pub fn literal(&mut self, text: &str, mark: Option<Mark>) -> Result<Sequence, Fault> {
        text.chars().map(|c| self.terminal(CharSet::single(c), mark)).collect()
    }

    pub fn terminal(&mut self, set: CharSet, mark: Option<Mark>) -> Result<Symbol, Fault> {
        if mark == Some(Mark::Attribute) {
            return Err(Fault::syntax("a terminal cannot be an attribute"));
        }
        let sets = &mut self.grammar.sets;
        let set = *self.set_ids.entry(set).or_insert_with_key(|set| push(sets, set.clone()));
        Ok(Symbol::Terminal { set, is_hidden: mark == Some(Mark::Hidden) })
    }

    pub fn insertion(&mut self, text: &str) -> Sequence {
        vec![Symbol::Insertion(self.string(text))]
    }

    pub fn group(&mut self, alternatives: Vec<Sequence>) -> Sequence {
        self.hidden_rule(|_| alternatives)
    }

    pub fn option(&mut self, factor: Sequence) -> Sequence {
        self.group(vec![factor, Vec::new()])
    }

    /// Recurses on the left, which an Earley parser does in linear time.
    pub fn repeat(&mut self, factor: Sequence, separator: Sequence, may_be_empty: bool) -> Sequence {
        let repeated = self.hidden_rule(|itself| vec![[&[itself], &separator[..], &factor].concat(), factor]);
        if may_be_empty { self.option(repeated) } else { repeated }
    }

    pub fn finish(mut self) -> Result<Grammar, Fault> {
        if self.grammar.rules.is_empty() {
            return Err(Fault::syntax("there is no rule"));
        }
        if let Some(rule) = self.grammar.rules.iter().find(|rule| rule.productions.is_empty()) {
            return Err(Fault::new("S02", format!("there is no rule for {}", self.grammar.string(rule.name))));
        }
        self.grammar.lookaheads = lookahead::of_slots(&self.grammar);
        Ok(self.grammar)
    }

    fn hidden_rule(&mut self, alternatives: impl FnOnce(Symbol) -> Vec<Sequence>) -> Sequence {
        let rule = push(&mut self.grammar.rules, Rule { mark: Mark::Hidden, ..Rule::default() });
        let itself = Symbol::Nonterminal { rule, mark: None, alias: None };
        self.define(rule, alternatives(itself));
        vec![itself]
    }

    fn rule_id(&mut self, name: &str) -> Result<u32, Fault> {
        let name = self.name(name)?;
        Ok(*self
            .rule_ids
            .entry(name)
            .or_insert_with(|| push(&mut self.grammar.rules, Rule { name, ..Rule::default() })))
    }

    fn name(&mut self, name: &str) -> Result<StringId, Fault> {
        if !name.starts_with(is_name_start) || !name.chars().all(is_name_follower) {
            return Err(Fault::syntax(format!("\"{name}\" is not a name")));
        }
        Ok(self.string(name))
    }

    fn string(&mut self, text: &str) -> StringId {
        *self.string_ids.entry(text.to_owned()).or_insert_with(|| push(&mut self.grammar.strings, text.to_owned()))
    }
}

fn push<T>(list: &mut Vec<T>, entry: T) -> u32 {
    list.push(entry);
    list.len() as u32 - 1
}

pub fn deeper(depth: usize) -> Result<usize, Fault> {
    if depth < MAX_DEPTH {
        Ok(depth + 1)
    } else {
        Err(Fault::syntax(format!("it is nested more than {MAX_DEPTH} deep")))
    }
}

pub fn is_name_start(c: char) -> bool {
    c == '_' || category(c).starts_with('L')
}

pub fn is_name_follower(c: char) -> bool {
    is_name_start(c) || "-.·‿⁀".contains(c) || matches!(category(c), "Nd" | "Mn")
}

pub fn mark(sign: char) -> Option<Mark> {
    match sign {
        '^' => Some(Mark::Element),
        '@' => Some(Mark::Attribute),
        '-' => Some(Mark::Hidden),
        _ => None,
    }
}

/// Checks the content of a quoted string.
pub fn quoted(text: String) -> Result<String, Fault> {
    if text.is_empty() {
        Err(Fault::syntax("a string must not be empty"))
    } else if text.contains(char::is_control) {
        Err(Fault::new("S11", "a string must not hold a line break or other control character"))
    } else {
        Ok(text)
    }
}

/// The character that hexadecimal digits stand for.
pub fn encoded(hex: &str) -> Result<String, Fault> {
    if hex.is_empty() || !hex.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return Err(Fault::new("S06", format!("#{hex} is not hexadecimal")));
    }
    let Ok(code @ ..=0x10FFFF) = u32::from_str_radix(hex, 16) else {
        return Err(Fault::new("S07", format!("#{hex} is beyond Unicode")));
    };
    let is_noncharacter = code & 0xFFFE == 0xFFFE || (0xFDD0..=0xFDEF).contains(&code);
    let c = char::from_u32(code).filter(|_| !is_noncharacter);
    c.map(String::from).ok_or_else(|| Fault::new("S08", format!("#{hex} is a surrogate or a noncharacter")))
}
