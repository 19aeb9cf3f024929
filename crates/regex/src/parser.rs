//! Checks a pattern against the XPath grammar and builds its tree.

use xq4_xdm::chars::is_space;
use xq4_xdm::{Error, Result, bail, err};

use crate::ast::{Assertion, Flags, Group, Node, Quantifier, UNBOUNDED};
use crate::classes::Class;

/// Parsing and compiling recurse once for each level.
const MAX_DEPTH: usize = 200;

/// What follows the `(` of each look-around, whether it looks behind, and whether it is negated.
const LOOKS: [(&str, bool, bool); 8] = [
    ("?=", false, false),
    ("?!", false, true),
    ("?<=", true, false),
    ("?<!", true, true),
    ("*positive_lookahead:", false, false),
    ("*negative_lookahead:", false, true),
    ("*positive_lookbehind:", true, false),
    ("*negative_lookbehind:", true, true),
];

pub fn parse(pattern: &str, flags: Flags) -> Result<(Node, Vec<Group>)> {
    let mut parser = Parser {
        pattern,
        chars: significant_chars(pattern, flags),
        at: 0,
        flags,
        groups: vec![Group::default()],
        open_groups: Vec::new(),
        in_lookahead: false,
        depth: 0,
    };
    if flags.literal {
        return Ok((Node::sequence(pattern.chars().map(|c| parser.literal(c)).collect()), parser.groups));
    }
    let root = parser.choice()?;
    match parser.next() {
        Some(_) => Err(parser.error("this ) closes nothing")),
        None => Ok((root, parser.groups)),
    }
}

/// The characters, with their positions, that the `x` and `c` flags leave.
fn significant_chars(pattern: &str, flags: Flags) -> Vec<(usize, char)> {
    let mut kept = Vec::with_capacity(pattern.len());
    let (mut brackets, mut escaped) = (0usize, false);
    let mut chars = pattern.chars().enumerate();
    while let Some((position, c)) = chars.next() {
        match c {
            _ if flags.ignore_space && brackets == 0 && is_space(c) => continue,
            _ if escaped => escaped = false,
            '#' if flags.comments && brackets == 0 => {
                chars.find(|&(_, c)| c == '#');
                continue;
            }
            '\\' => escaped = true,
            '[' => brackets += 1,
            ']' => brackets = brackets.saturating_sub(1),
            _ => {}
        }
        kept.push((position, c));
    }
    kept
}

struct Parser<'a> {
    pattern: &'a str,
    chars: Vec<(usize, char)>,
    at: usize,
    flags: Flags,
    groups: Vec<Group>,
    open_groups: Vec<usize>,
    in_lookahead: bool,
    depth: usize,
}

enum Escape {
    Char(char),
    Class(Class),
}

impl Parser<'_> {
    fn peek(&self) -> Option<char> {
        self.chars.get(self.at).map(|&(_, c)| c)
    }

    fn next(&mut self) -> Option<char> {
        self.peek().inspect(|_| self.at += 1)
    }

    /// Whether this ASCII text comes next.
    #[inline]
    fn sees(&self, text: &str) -> bool {
        let next = self.chars.get(self.at..self.at + text.len());
        next.is_some_and(|next| next.iter().zip(text.bytes()).all(|(&(_, c), byte)| c == char::from(byte)))
    }

    #[inline]
    fn eat(&mut self, text: &str) -> bool {
        let found = self.sees(text);
        if found {
            self.at += text.len();
        }
        found
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.error(&format!("expected {text}"))) }
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> String {
        std::iter::from_fn(|| self.peek().filter(|&c| wanted(c)).and_then(|_| self.next())).collect()
    }

    fn error(&self, problem: &str) -> Error {
        let position = self.chars[..self.at].last().map_or(0, |&(position, _)| position) + 1;
        err!(FORX0002, "invalid regular expression \"{}\" at character {position}: {problem}", self.pattern)
    }

    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            bail!(XPDY0130, "the regular expression is nested more than {MAX_DEPTH} deep");
        }
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    fn choice(&mut self) -> Result<Node> {
        let mut branches = Vec::new();
        loop {
            let mut pieces = Vec::new();
            while !matches!(self.peek(), None | Some('|' | ')')) {
                pieces.push(self.piece()?);
            }
            branches.push(Node::sequence(pieces));
            if !self.eat("|") {
                return Ok(Node::choice(branches));
            }
        }
    }

    fn piece(&mut self) -> Result<Node> {
        if let Some(assertion) = self.assertion()? {
            return Ok(assertion);
        }
        let atom = if self.eat("(") {
            self.nested(Self::group)?
        } else if let Some(number) = self.back_reference()? {
            Node::BackReference(number)
        } else {
            self.single_char()?
        };
        Ok(match self.quantifier()? {
            Some(quantifier) => Node::Repeat(Box::new(atom), quantifier),
            None => atom,
        })
    }

    fn assertion(&mut self) -> Result<Option<Node>> {
        let lines = self.flags.multi_line;
        for (text, assertion) in [
            ("^", if lines { Assertion::LineStart } else { Assertion::Start }),
            ("$", if lines { Assertion::LineEnd } else { Assertion::End }),
            (r"\b", Assertion::Boundary),
            (r"\B", Assertion::NoBoundary),
        ] {
            if self.eat(text) {
                return Ok(Some(Node::Assert(assertion)));
            }
        }
        if self.eat("(") {
            let Some((_, behind, negated)) = LOOKS.into_iter().find(|look| self.eat(look.0)) else {
                self.at -= 1;
                return Ok(None);
            };
            let look = if behind { self.lookbehind(negated)? } else { self.lookahead(negated)? };
            self.expect(")")?;
            return Ok(Some(look));
        }
        Ok(None)
    }

    fn lookahead(&mut self, negated: bool) -> Result<Node> {
        let outer = std::mem::replace(&mut self.in_lookahead, true);
        let body = Box::new(self.nested(Self::choice)?);
        self.in_lookahead = outer;
        Ok(Node::Look { body, back: 0, negated })
    }

    /// Each alternative has a length of its own, so each becomes a look of its own.
    fn lookbehind(&mut self, negated: bool) -> Result<Node> {
        let mut looks = Vec::new();
        loop {
            let mut chars = Vec::new();
            while !matches!(self.peek(), None | Some('|' | ')')) {
                chars.push(self.single_char()?);
            }
            looks.push(Node::Look { back: chars.len(), body: Box::new(Node::sequence(chars)), negated });
            if !self.eat("|") {
                return Ok(if negated { Node::sequence(looks) } else { Node::choice(looks) });
            }
        }
    }

    fn group(&mut self) -> Result<Node> {
        if self.eat("?:") {
            let body = self.choice()?;
            self.expect(")")?;
            return Ok(body);
        }
        let name = if self.eat("?<") { Some(self.group_name()?) } else { None };
        if name.is_some() && self.groups.iter().any(|group| group.name == name) {
            return Err(self.error("two groups have this name"));
        }
        let number = self.groups.len();
        let parent = self.open_groups.last().copied().unwrap_or(0);
        self.groups.push(Group { name, parent, in_lookahead: self.in_lookahead });
        self.open_groups.push(number);
        let body = self.choice()?;
        self.expect(")")?;
        self.open_groups.pop();
        Ok(Node::Capture(number, Box::new(body)))
    }

    fn group_name(&mut self) -> Result<Box<str>> {
        let name = self.take_while(|c| c.is_ascii_alphanumeric());
        if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            return Err(self.error("a group name starts with an ASCII letter"));
        }
        self.expect(">")?;
        Ok(name.into())
    }

    fn back_reference(&mut self) -> Result<Option<usize>> {
        let number = if self.eat(r"\k<") {
            let name = Some(self.group_name()?);
            self.groups.iter().position(|group| group.name == name).unwrap_or(usize::MAX)
        } else if self.sees(r"\") && matches!(self.chars.get(self.at + 1), Some((_, '1'..='9'))) {
            self.at += 1;
            let mut number = 0;
            while let Some(longer) = self.peek().and_then(|c| Some(number * 10 + c.to_digit(10)? as usize))
                && (number == 0 || longer < self.groups.len())
            {
                number = longer;
                self.at += 1;
            }
            number
        } else {
            return Ok(None);
        };
        if number >= self.groups.len() || self.open_groups.contains(&number) {
            return Err(self.error("a back-reference must come after the end of its group"));
        }
        Ok(Some(number))
    }

    fn quantifier(&mut self) -> Result<Option<Quantifier>> {
        let (min, max) = if self.eat("?") {
            (0, 1)
        } else if self.eat("*") {
            (0, UNBOUNDED)
        } else if self.eat("+") {
            (1, UNBOUNDED)
        } else if self.eat("{") {
            let min = self.count().ok_or_else(|| self.error("expected a number"))?;
            let max = if self.eat(",") { self.count().unwrap_or(UNBOUNDED) } else { min };
            self.expect("}")?;
            if min > max {
                return Err(self.error("the minimum is above the maximum"));
            }
            (min, max)
        } else {
            return Ok(None);
        };
        Ok(Some(Quantifier { min, max, greedy: !self.eat("?") }))
    }

    fn count(&mut self) -> Option<usize> {
        let digits = self.take_while(|c| c.is_ascii_digit());
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(UNBOUNDED))
    }

    /// An atom that matches one character.
    fn single_char(&mut self) -> Result<Node> {
        Ok(match self.next() {
            Some('.') if self.flags.dot_all => Node::Class(Class::EMPTY.negated()),
            Some('.') => Node::Class(Class::of_ranges(&[('\n', '\n'), ('\r', '\r')]).negated()),
            Some('[') => Node::Class(self.bracketed_class()?),
            Some('\\') => match self.escape()? {
                Escape::Char(c) => self.literal(c),
                Escape::Class(class) => Node::Class(class),
            },
            Some(c @ ('?' | '*' | '+' | '{' | '}' | '(' | ']' | '^' | '$')) => {
                return Err(self.error(&format!("{c} is not allowed here; write \\{c} to match it")));
            }
            Some(c) => self.literal(c),
            None => return Err(self.error("expected a character")),
        })
    }

    fn literal(&self, c: char) -> Node {
        if self.flags.ignore_case { Node::Class(self.range(c, c)) } else { Node::Char(c) }
    }

    fn range(&self, first: char, last: char) -> Class {
        if self.flags.ignore_case { Class::with_case_variants(first, last) } else { Class::of_ranges(&[(first, last)]) }
    }

    fn escape(&mut self) -> Result<Escape> {
        Ok(match self.next().ok_or_else(|| self.error("nothing follows the backslash"))? {
            'n' => Escape::Char('\n'),
            'r' => Escape::Char('\r'),
            't' => Escape::Char('\t'),
            c if r"\|.?*+(){}$-[]^#".contains(c) => Escape::Char(c),
            letter @ ('p' | 'P') => {
                self.expect("{")?;
                let name = self.take_while(|c| c != '}');
                self.expect("}")?;
                let class = Class::of_property(&name).ok_or_else(|| self.error("unknown category or block"))?;
                Escape::Class(if letter == 'P' { class.negated() } else { class })
            }
            c => Escape::Class(Class::of_escape(c).ok_or_else(|| self.error(&format!("\\{c} is not allowed here")))?),
        })
    }

    fn bracketed_class(&mut self) -> Result<Class> {
        let is_negated = self.eat("^");
        let mut class = self.class_part()?;
        while !self.sees("]") && !self.sees("-[") {
            class = class.union(self.class_part()?);
        }
        if is_negated {
            class = class.negated();
        }
        if self.eat("-[") {
            class = class.without(self.nested(Self::bracketed_class)?);
        }
        self.expect("]")?;
        Ok(class)
    }

    fn class_part(&mut self) -> Result<Class> {
        let starts_with_hyphen = self.sees("-");
        let first = match self.class_member()? {
            Escape::Char(c) => c,
            Escape::Class(class) => return Ok(class),
        };
        if self.sees("-]") || self.sees("-[") || self.sees("--[") || !self.eat("-") {
            return Ok(self.range(first, first));
        }
        if starts_with_hyphen || self.sees("-") {
            return Err(self.error("a hyphen that bounds a range must be escaped"));
        }
        match self.class_member()? {
            Escape::Char(last) if first <= last => Ok(self.range(first, last)),
            Escape::Char(_) => Err(self.error("the range ends before it starts")),
            Escape::Class(_) => Err(self.error("a range must end with a single character")),
        }
    }

    fn class_member(&mut self) -> Result<Escape> {
        match self.next() {
            Some('\\') => self.escape(),
            Some('[' | ']') => Err(self.error("expected a character; a bracket in a class must be escaped")),
            Some(c) => Ok(Escape::Char(c)),
            None => Err(self.error("expected ]")),
        }
    }
}
