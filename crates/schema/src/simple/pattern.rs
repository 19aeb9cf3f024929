//! The `pattern` facet. Its syntax is checked here, and it runs as the XPath regular expression that means the same.

use std::sync::OnceLock;

use xq4_regex::{Cache, Regex};
use xq4_xdm::{Error, Result, bail, err};

use crate::limits::PATTERN_DEPTH;

/// The patterns of one step of derivation, of which one must match.
pub struct Pattern {
    pub sources: Vec<Box<str>>,
    translation: String,
    /// Built on first use, since a document meets few of the patterns of a large schema.
    regex: OnceLock<Result<Regex, String>>,
}

impl Pattern {
    pub(crate) fn new() -> Pattern {
        Pattern { sources: Vec::new(), translation: String::new(), regex: OnceLock::new() }
    }

    pub(crate) fn add(&mut self, source: &str) -> Result<()> {
        if !self.sources.is_empty() {
            self.translation.push('|');
        }
        self.sources.push(source.into());
        let mut translator = Translator { source, rest: source, out: &mut self.translation };
        translator.branches(0)?;
        if translator.rest.is_empty() { Ok(()) } else { Err(translator.error("a `)` closes nothing")) }
    }

    #[inline]
    pub(super) fn matches(&self, text: &str, cache: &mut Option<Cache>) -> Result<bool> {
        let build = || Regex::new(&format!("^(?:{})$", self.translation), "").map_err(|error| error.message.clone());
        let regex = self.regex.get_or_init(build).as_ref().map_err(|message| err!(XPDY0130, "{message}"))?;
        regex.is_match(cache.get_or_insert_with(|| regex.cache()), text)
    }
}

struct Translator<'a> {
    source: &'a str,
    rest: &'a str,
    out: &'a mut String,
}

impl<'a> Translator<'a> {
    fn error(&self, problem: &str) -> Error {
        err!(XQST0012, "`{}` is not a valid pattern: {problem}", self.source)
    }

    fn next(&mut self, missing: &str) -> Result<char> {
        let c = self.rest.chars().next().ok_or_else(|| self.error(missing))?;
        self.rest = &self.rest[c.len_utf8()..];
        Ok(c)
    }

    /// Copies `text` if it comes next.
    fn copy(&mut self, text: &str) -> bool {
        let rest = self.rest.strip_prefix(text).inspect(|_| self.out.push_str(text));
        rest.map(|rest| self.rest = rest).is_some()
    }

    /// Takes what is between the next character, a `{`, and its `}`.
    fn braced(&mut self) -> Result<&'a str> {
        let split = self.rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
        let (inside, rest) = split.ok_or_else(|| self.error("expected `{` and `}`"))?;
        self.rest = rest;
        Ok(inside)
    }

    fn literal(&mut self, c: char) {
        if r"\|.?*+(){}$-[]^".contains(c) {
            self.out.push('\\');
        }
        self.out.push(c);
    }

    fn branches(&mut self, depth: usize) -> Result<()> {
        while !self.rest.is_empty() && !self.rest.starts_with(')') {
            if !self.copy("|") {
                self.atom(depth)?;
                self.quantifier()?;
            }
        }
        Ok(())
    }

    fn atom(&mut self, depth: usize) -> Result<()> {
        match self.next("expected a character")? {
            '(' => {
                self.out.push_str("(?:");
                self.branches(deeper(depth)?)?;
                if !self.copy(")") {
                    return Err(self.error("a `(` is never closed"));
                }
            }
            '[' => {
                self.out.push('[');
                self.class(depth)?;
            }
            '.' => self.out.push('.'),
            '\\' => self.escape(false)?.into_iter().for_each(|c| self.literal(c)),
            c @ ('?' | '*' | '+' | '{' | '}' | ']') => {
                return Err(self.error(&format!("`{c}` is out of place; write `\\{c}` to match it")));
            }
            c => self.literal(c),
        }
        Ok(())
    }

    fn quantifier(&mut self) -> Result<()> {
        if self.copy("?") || self.copy("*") || self.copy("+") || !self.rest.starts_with('{') {
            return Ok(());
        }
        let counts = self.braced()?;
        let count = |text: &str| super::Numeral::count(text).filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()));
        let (min, max) = counts.split_once(',').filter(|(_, max)| !max.is_empty()).unwrap_or_else(|| {
            let only = counts.strip_suffix(',').unwrap_or(counts);
            (only, only)
        });
        if count(min).zip(count(max)).is_none_or(|(min, max)| min > max) {
            return Err(self.error(&format!("`{{{counts}}}` is not a range of counts")));
        }
        self.out.extend(["{", counts, "}"]);
        Ok(())
    }

    /// After its `[`.
    fn class(&mut self, depth: usize) -> Result<()> {
        self.copy("^");
        self.class_part()?;
        while !self.rest.starts_with(']') && !self.rest.starts_with("-[") {
            self.class_part()?;
        }
        if self.copy("-[") {
            self.class(deeper(depth)?)?;
        }
        if self.copy("]") { Ok(()) } else { Err(self.error("a subtraction must end its class")) }
    }

    fn class_part(&mut self) -> Result<()> {
        let starts_with_hyphen = self.rest.starts_with('-');
        let Some(first) = self.class_member()? else { return Ok(()) };
        if ["-]", "-[", "--["].iter().any(|text| self.rest.starts_with(text)) || !self.copy("-") {
            return Ok(());
        }
        if starts_with_hyphen || self.rest.starts_with('-') {
            return Err(self.error("a hyphen that bounds a range must be written `\\-`"));
        }
        match self.class_member()? {
            Some(last) if first <= last => Ok(()),
            _ => Err(self.error("a range must go from one character to a later one")),
        }
    }

    /// Gives the character, if it is a single one.
    fn class_member(&mut self) -> Result<Option<char>> {
        let member = match self.next("a `[` is never closed")? {
            '\\' => self.escape(true)?,
            '[' | ']' => return Err(self.error("a class needs a member, and a bracket in it must be escaped")),
            c => Some(c),
        };
        Ok(member.inspect(|&c| self.literal(c)))
    }

    /// After its backslash. Gives a single character, and writes a class.
    fn escape(&mut self, is_in_class: bool) -> Result<Option<char>> {
        match self.next("nothing follows the backslash")? {
            'n' => return Ok(Some('\n')),
            'r' => return Ok(Some('\r')),
            't' => return Ok(Some('\t')),
            c if r"\|.?*+(){}-[]^".contains(c) => return Ok(Some(c)),
            c if "sSiIcCdDwW".contains(c) => self.out.extend(['\\', c]),
            letter @ ('p' | 'P') => {
                let name = self.braced()?;
                let escape = format!("\\{letter}{{{name}}}");
                let is_block = |block: &str| {
                    !block.is_empty() && block.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
                };
                match Regex::new(&escape, "") {
                    Ok(_) => self.out.push_str(&escape),
                    // A block that this version of Unicode lacks matches every character.
                    Err(_) if name.strip_prefix("Is").is_some_and(is_block) => {
                        self.out.push_str(if is_in_class { r"\s\S" } else { r"[\s\S]" });
                    }
                    Err(_) => return Err(self.error(&format!("`{name}` is not a category of characters"))),
                }
            }
            c => return Err(self.error(&format!("`\\{c}` is not an escape"))),
        }
        Ok(None)
    }
}

fn deeper(depth: usize) -> Result<usize> {
    if depth == PATTERN_DEPTH {
        bail!(XPDY0130, "a pattern is nested more than {PATTERN_DEPTH} deep");
    }
    Ok(depth + 1)
}
