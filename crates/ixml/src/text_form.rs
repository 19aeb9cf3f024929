//! Reads a grammar in ixml notation.

use xq4_xdm::{Error, Location};

use crate::builder::{self, Builder, Fault, Naming, Sequence, is_name_follower, is_name_start};
use crate::charset::{CharSet, category};
use crate::grammar::{Grammar, Mark};

type Result<T> = std::result::Result<T, Fault>;

pub fn read(text: &str) -> xq4_xdm::Result<Grammar> {
    let mut reader = Reader { rest: text, builder: Builder::default() };
    reader.grammar().map_err(|fault| {
        let at = text.len() - reader.rest.len();
        Error::from(fault).in_input(Location::in_text(None, text.as_bytes(), at..at))
    })?;
    Ok(reader.builder.finish()?)
}

struct Reader<'a> {
    rest: &'a str,
    builder: Builder,
}

/// The text after any spaces and whole comments.
fn after_spacing(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(|c| matches!(c, '\t' | '\n') || category(c) == "Zs");
        if !text.starts_with('{') {
            return text;
        }
        let mut depth = 0;
        let end = text.find(|c| {
            depth += i64::from(c == '{') - i64::from(c == '}');
            depth == 0
        });
        let Some(end) = end else { return text };
        text = &text[end + 1..];
    }
}

impl<'a> Reader<'a> {
    /// Whether there was any.
    fn spacing(&mut self) -> bool {
        let rest = after_spacing(self.rest);
        std::mem::replace(&mut self.rest, rest).len() > rest.len()
    }

    /// Consumes a token and the spacing after it.
    fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = after_spacing(rest)).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("\"{token}\""))) }
    }

    fn expected(&self, wanted: &str) -> Fault {
        match self.rest.chars().next() {
            Some('{') => Fault::syntax("this comment is not closed"),
            Some(found) => Fault::syntax(format!("expected {wanted}, not {found:?}")),
            None => Fault::syntax(format!("expected {wanted} before the end")),
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = after_spacing(rest);
        taken
    }

    fn peek_while(&self, wanted: impl Fn(char) -> bool) -> &'a str {
        &self.rest[..self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len())]
    }

    fn grammar(&mut self) -> Result<()> {
        self.spacing();
        let start = self.rest;
        if self.keyword("ixml") && self.keyword("version") {
            let version = self.string()?;
            self.builder.version(&version);
            self.full_stop()?;
        } else {
            self.rest = start;
        }
        while !self.rest.is_empty() {
            let mark = self.mark();
            let naming = self.naming(mark, false)?;
            let rule = self.builder.declare(&naming)?;
            if !self.eat("=") {
                self.expect(":")?;
            }
            let alternatives = self.alternatives(0)?;
            self.builder.define(rule, alternatives);
            self.full_stop()?;
        }
        Ok(())
    }

    fn keyword(&mut self, word: &str) -> bool {
        self.rest.strip_prefix(word).map(|rest| self.rest = rest).is_some() && self.spacing()
    }

    fn full_stop(&mut self) -> Result<()> {
        self.rest = self.rest.strip_prefix('.').ok_or_else(|| self.expected("\".\""))?;
        if self.spacing() || self.rest.is_empty() {
            return Ok(());
        }
        Err(Fault::new("S01", "a space or a comment must separate rules"))
    }

    fn mark(&mut self) -> Option<Mark> {
        self.rest.chars().next().and_then(builder::mark).inspect(|_| _ = self.take(1))
    }

    fn naming(&mut self, mark: Option<Mark>, may_end_rule: bool) -> Result<Naming<'a>> {
        let name = self.name(may_end_rule)?;
        let alias = if self.eat(">") { Some(self.name(may_end_rule)?) } else { None };
        Ok(Naming { mark, name, alias })
    }

    fn name(&mut self, may_end_rule: bool) -> Result<&'a str> {
        if !self.rest.starts_with(is_name_start) {
            return Err(self.expected("a name"));
        }
        let name = self.peek_while(is_name_follower);
        let next = after_spacing(&self.rest[name.len()..]);
        // A name may hold full stops, so only what comes next shows whether one of them ends the rule.
        let length = match name.rfind('.') {
            Some(stop) if may_end_rule && !next.starts_with([',', ';', '|', ')', '.', '*', '+', '?', '>']) => stop,
            _ => name.len(),
        };
        Ok(self.take(length))
    }

    fn alternatives(&mut self, depth: usize) -> Result<Vec<Sequence>> {
        let mut alternatives = Vec::new();
        loop {
            let mut sequence = Vec::new();
            if !self.rest.starts_with([';', '|', ')', '.']) {
                sequence = self.term(depth)?;
                while self.eat(",") {
                    sequence.extend(self.term(depth)?);
                }
            }
            alternatives.push(sequence);
            if !self.eat(";") && !self.eat("|") {
                return Ok(alternatives);
            }
        }
    }

    fn term(&mut self, depth: usize) -> Result<Sequence> {
        let factor = self.factor(depth)?;
        Ok(match ["**", "++", "*", "+", "?"].into_iter().find(|operator| self.eat(operator)) {
            None => factor,
            Some("?") => self.builder.option(factor),
            Some(operator) => {
                let separator = if operator.len() == 2 { self.factor(depth)? } else { Vec::new() };
                self.builder.repeat(factor, separator, operator.starts_with('*'))
            }
        })
    }

    fn factor(&mut self, depth: usize) -> Result<Sequence> {
        if self.eat("(") {
            let alternatives = self.alternatives(builder::deeper(depth)?)?;
            self.expect(")")?;
            return Ok(self.builder.group(alternatives));
        }
        if self.eat("+") {
            let text = self.characters()?;
            return Ok(self.builder.insertion(&text));
        }
        let mark = self.mark();
        if self.rest.starts_with(['"', '\'', '#']) {
            let text = self.characters()?;
            self.builder.literal(&text, mark)
        } else if self.rest.starts_with(['[', '~']) {
            let set = self.set()?;
            Ok(vec![self.builder.terminal(set, mark)?])
        } else {
            let naming = self.naming(mark, true)?;
            self.builder.nonterminal(&naming)
        }
    }

    fn set(&mut self) -> Result<CharSet> {
        let mut set = CharSet::new(self.eat("~"));
        self.expect("[")?;
        if self.eat("]") {
            return Ok(set);
        }
        loop {
            if self.rest.starts_with(|c: char| c.is_ascii_uppercase()) {
                set.add_category(self.take(self.peek_while(|c| c.is_ascii_alphabetic()).len()))?;
            } else {
                let text = self.characters()?;
                if self.eat("-") {
                    set.add_range(&text, &self.characters()?)?;
                } else {
                    set.add_chars(&text);
                }
            }
            if !self.eat(";") && !self.eat("|") {
                return self.expect("]").map(|()| set);
            }
        }
    }

    /// A string or an encoded character.
    fn characters(&mut self) -> Result<String> {
        let Some(rest) = self.rest.strip_prefix('#') else { return self.string() };
        self.rest = rest;
        builder::encoded(self.take(self.peek_while(char::is_alphanumeric).len()))
    }

    fn string(&mut self) -> Result<String> {
        let quote =
            self.rest.chars().next().filter(|c| matches!(c, '"' | '\'')).ok_or_else(|| self.expected("a string"))?;
        let (mut text, mut rest) = (String::new(), self.rest);
        // A doubled quote reads as two strings that touch.
        loop {
            let (part, after) =
                rest[1..].split_once(quote).ok_or_else(|| Fault::syntax("this string is not closed"))?;
            text.push_str(part);
            if !after.starts_with(quote) {
                return builder::quoted(text).inspect(|_| self.rest = after_spacing(after));
            }
            text.push(quote);
            rest = after;
        }
    }
}
