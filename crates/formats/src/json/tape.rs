//! Reads a part of a JSON input onto a *tape*: a list of the tokens that are within reach.
//!
//! Maps and arrays belong to one thread and a tape does not, so any thread can do this. A part starts and ends just
//! after a value, or between two outermost values.

use xq4_xdm::{Result, bail};

use super::scanner::{Container, Scanner, Sink};
use super::shapes::{SKIPPED, Shapes};
use super::values::{self, Builder, SAFE_DIGITS};
use super::{NumberFormat, Options};
use crate::Limits;
use crate::parts::{Ending, Landmark, Parsed};

/// An error this close to the end of a part may be only that of a token cut short, and its message may quote this far.
const MARGIN: usize = 80;

/// The text of each key, string and number follows that of the one before, so the token has only its length.
#[derive(Clone, Copy)]
enum Token {
    Open(Container),
    Close(Container),
    Key(usize),
    String(usize),
    Number(usize),
    Double(f64),
    Boolean(bool),
    Null,
}

#[derive(Default)]
pub struct Tape {
    tokens: Vec<Token>,
    text: String,
}

impl Tape {
    pub fn play(&self, values: &mut Builder) -> Result<()> {
        let mut rest = self.text.as_str();
        let mut take = |len: usize| {
            let taken;
            (taken, rest) = rest.split_at(len);
            taken
        };
        for &token in &self.tokens {
            match token {
                Token::Open(container) => values.open(container),
                Token::Close(container) => values.close(container)?,
                Token::Key(len) => values.key(take(len))?,
                Token::String(len) => values.string(take(len)),
                Token::Number(len) => values.number(take(len))?,
                Token::Double(number) => values.double(number),
                Token::Boolean(value) => values.boolean(value),
                Token::Null => values.null(),
            }
        }
        Ok(())
    }

    pub fn append(&mut self, other: &Tape) {
        self.tokens.extend_from_slice(&other.tokens);
        self.text.push_str(&other.text);
    }

    #[inline(always)]
    fn add(&mut self, token: fn(usize) -> Token, text: &str) {
        self.tokens.push(token(text.len()));
        self.text.push_str(text);
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Context {
    /// The open containers, outermost first.
    open: Vec<Frame>,
    has_value: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Frame {
    container: Container,
    shape: u32,
    /// For an object that batches share: a bit for each key of its shape that has come. Of two entries with one key the
    /// first counts, and the builder sees only those in its own batch.
    seen: u64,
}

/// What is the same for all the parts of an input.
pub struct Grammar {
    pub shapes: Shapes,
    /// Whether each part must be whole records, with copies of the containers around them.
    pub is_batched: bool,
    /// Whether a part must be whole outermost values.
    pub is_by_line: bool,
    pub is_one_value: bool,
    pub is_one_line: bool,
    pub are_doubles: bool,
    pub are_decimals: bool,
    pub limits: Limits,
}

/// The last place at which the part could end.
#[derive(Clone, Copy, Default)]
struct Border {
    at: usize,
    depth: usize,
    seen: u64,
    has_value: bool,
    tokens: usize,
    text: usize,
}

struct Recorder<'a> {
    grammar: &'a Grammar,
    scanner: Scanner<'a>,
    ending: Ending,
    tape: Tape,
    context: Context,
    /// How many of the open containers the part may end in. It is the greatest number unless a record is open.
    divisible: usize,
    border: Border,
    /// The depth and the offset of the last of the outermost commas, or of the last outermost value.
    outermost: (usize, usize),
}

impl Grammar {
    pub fn with_numbers(self, format: NumberFormat) -> Grammar {
        let are_doubles = matches!(format, NumberFormat::Double | NumberFormat::DoubleOrExact);
        Grammar { are_doubles, are_decimals: matches!(format, NumberFormat::Decimal), ..self }
    }

    /// An error has its place within the text.
    pub fn parse(&self, context: &Context, text: &str, ending: Ending) -> Result<Parsed<Context, Tape>> {
        let options = Options::of_input(self.limits);
        let mut scanner = Scanner::new("", &options)?;
        scanner.text = text;
        let mut recorder = Recorder {
            grammar: self,
            scanner,
            ending,
            tape: Tape::default(),
            context: context.clone(),
            divisible: usize::MAX,
            border: Border::default(),
            outermost: (usize::MAX, 0),
        };
        if self.is_batched {
            recorder.reopen();
        }
        if let Err(error) = recorder.read() {
            if ending == Ending::Last || recorder.scanner.at + MARGIN < text.len() {
                return Err(recorder.scanner.locate(error));
            }
            recorder.return_to_border();
        }
        let Recorder { mut tape, context, border, outermost: (depth, at), .. } = recorder;
        if self.is_batched {
            let stored = context.open.iter().rev().filter(|frame| frame.shape != SKIPPED);
            tape.tokens.extend(stored.map(|frame| Token::Close(frame.container)));
        }
        let landmark = context.open.get(..depth).map(|open| {
            let (text, lead) = if depth == 0 { line_start(&text[at..]) } else { (member_start(&text[at..]), 0) };
            Landmark { text, lead, context: Context { open: open.to_vec(), has_value: true } }
        });
        Ok(Parsed { content: tape, len: border.at, context, landmark })
    }
}

impl Context {
    pub fn depth(&self) -> usize {
        self.open.len()
    }
}

/// A line feed and the first character of a value, which goes after the cut.
fn line_start(value: &str) -> (String, usize) {
    (["\n", value.get(..1).filter(|first| ["{", "["].contains(first)).unwrap_or_default()].concat(), 1)
}

/// A comma, and as much of the member after it as the next is likely to have too: its bracket and its first key.
fn member_start(text: &str) -> String {
    const LONGEST: usize = 64;
    let rest = text[1..].trim_ascii_start();
    let rest = match rest.strip_prefix('{').map(str::trim_ascii_start) {
        Some(entry) => entry.strip_prefix('"').and_then(|key| key.split_once('"')).map_or(entry, |(_, rest)| rest),
        None => rest.strip_prefix(['[', '"']).unwrap_or(rest),
    };
    text[..text.floor_char_boundary(LONGEST.min(text.len() - rest.len()))].to_owned()
}

impl Recorder<'_> {
    /// Starts the tape with the containers that are open.
    fn reopen(&mut self) {
        let mut outer: Option<Frame> = None;
        for &frame in self.context.open.iter().take_while(|frame| frame.shape != SKIPPED) {
            let outer = outer.replace(frame).filter(|outer| outer.container == Container::Object);
            let keys = outer.iter().flat_map(|outer| &self.grammar.shapes.all[outer.shape as usize].keys);
            keys.filter(|(_, shape)| *shape == frame.shape).for_each(|(key, _)| self.tape.add(Token::Key, key));
            self.tape.tokens.push(Token::Open(frame.container));
        }
    }

    #[inline(always)]
    fn mark_border(&mut self) {
        let Recorder { context, tape, .. } = self;
        self.border = Border {
            at: self.scanner.at,
            depth: context.open.len(),
            seen: context.open.last().map_or(0, |frame| frame.seen),
            has_value: context.has_value,
            tokens: tape.tokens.len(),
            text: tape.text.len(),
        };
    }

    fn return_to_border(&mut self) {
        let Border { depth, seen, has_value, tokens, text, .. } = self.border;
        self.context.open.truncate(depth);
        self.context.open.last_mut().into_iter().for_each(|frame| frame.seen = seen);
        self.context.has_value = has_value;
        self.tape.tokens.truncate(tokens);
        self.tape.text.truncate(text);
    }

    fn read(&mut self) -> Result<()> {
        loop {
            let (next, depth) = (self.scanner.peek(), self.context.open.len());
            if depth <= self.divisible {
                self.mark_border();
                if next.is_none() && self.ending != Ending::Last {
                    return Ok(());
                }
            }
            let Some(&Frame { container, shape, .. }) = self.context.open.last() else {
                if next.is_none() {
                    return Ok(());
                }
                self.outermost_value()?;
                continue;
            };
            if next == Some(b',') {
                if depth <= self.outermost.0.min(self.divisible) {
                    self.outermost = (depth, self.scanner.at);
                }
                self.scanner.at += 1;
                let shape = self.member(container, shape)?;
                self.value(shape)?;
            } else if next == Some(container.closer()) {
                self.scanner.at += 1;
                self.context.open.pop();
                if shape != SKIPPED {
                    self.tape.tokens.push(Token::Close(container));
                }
                if depth - 1 == self.divisible {
                    self.divisible = usize::MAX;
                }
            } else {
                return Err(self.scanner.expected(if container == Container::Array {
                    "`,` or `]`"
                } else {
                    "`,` or `}`"
                }));
            }
        }
    }

    fn outermost_value(&mut self) -> Result<()> {
        let scanner = &mut self.scanner;
        if self.grammar.is_one_value && self.context.has_value {
            return Err(scanner.expected("the end of the input after one value"));
        }
        // RFC 7464 starts each value with U+001E, and files that were joined may each have had a byte-order mark.
        if !self.grammar.is_one_value && (scanner.eat_word("\u{1E}") || scanner.eat_word("\u{FEFF}")) {
            return Ok(());
        }
        (self.outermost, self.context.has_value) = ((0, scanner.at), true);
        self.value(self.grammar.shapes.root)?;
        if self.context.open.is_empty() && !self.grammar.is_one_value {
            let end = self.scanner.at;
            self.scanner.end_record(self.grammar.is_one_line)?;
            let (before, gap) = self.scanner.text.split_at(end);
            let may_go_on = self.scanner.at == self.scanner.text.len() && self.ending != Ending::Last;
            if may_go_on && !before.ends_with('"') && !gap.contains(['\n', '\r']) {
                return Err(self.scanner.expected("the end of the line"));
            }
        }
        Ok(())
    }

    /// Reads the key, if the container has those, and gives the shape of the member that follows.
    #[inline(always)]
    fn member(&mut self, container: Container, outer: u32) -> Result<u32> {
        let shape = &self.grammar.shapes.all[outer as usize];
        if container == Container::Array {
            return Ok(shape.others);
        }
        if self.scanner.peek() != Some(b'"') {
            return Err(self.scanner.expected("a key in double quotes"));
        }
        let mut inner = SKIPPED;
        if outer == SKIPPED {
            self.scanner.skip_string()?;
        } else {
            let key = self.scanner.string()?;
            let index = shape.keys.iter().position(|(wanted, _)| **wanted == *key);
            inner = index.map_or(shape.others, |index| shape.keys[index].1);
            if let Some(index) = index.filter(|_| self.grammar.is_batched && self.divisible == usize::MAX)
                && let Some(frame) = self.context.open.last_mut()
            {
                inner = if frame.seen >> index & 1 == 1 { SKIPPED } else { inner };
                frame.seen |= 1 << index;
            }
            if inner != SKIPPED {
                self.tape.add(Token::Key, key);
            }
        }
        if self.scanner.eat(b':') { Ok(inner) } else { Err(self.scanner.expected("`:`")) }
    }

    /// Reads a scalar, or else opens containers up to the first scalar or closing bracket in them.
    #[inline(always)]
    fn value(&mut self, mut shape: u32) -> Result<()> {
        loop {
            let token = match self.scanner.peek() {
                Some(b'"') if shape == SKIPPED => return self.scanner.skip_string(),
                Some(b'"') => return self.scanner.string().map(|text| self.tape.add(Token::String, text)),
                Some(b'0'..=b'9' | b'-' | b'+') => return self.number(shape),
                Some(opener @ (b'[' | b'{')) => {
                    let container = if opener == b'[' { Container::Array } else { Container::Object };
                    self.open(container, shape)?;
                    if self.scanner.peek() == Some(container.closer()) {
                        return Ok(());
                    }
                    shape = self.member(container, shape)?;
                    continue;
                }
                _ if self.scanner.eat_word("true") => Token::Boolean(true),
                _ if self.scanner.eat_word("false") => Token::Boolean(false),
                _ if self.scanner.eat_word("null") => Token::Null,
                _ => return Err(self.scanner.expected("a JSON value")),
            };
            if shape != SKIPPED {
                self.tape.tokens.push(token);
            }
            return Ok(());
        }
    }

    #[inline(always)]
    fn open(&mut self, container: Container, shape: u32) -> Result<()> {
        let (grammar, depth) = (self.grammar, self.context.open.len());
        if depth == grammar.limits.depth {
            bail!(XPDY0130, "arrays and objects are nested more than {depth} deep");
        }
        if self.divisible == usize::MAX {
            let own = &grammar.shapes.all[shape as usize];
            // The keys that have come in an object are remembered only if there are few to look for.
            let has_any_keys = container == Container::Object && (own.others != SKIPPED || own.keys.len() > 64);
            if grammar.is_by_line || grammar.is_batched && (own.is_record || has_any_keys) {
                self.divisible = depth;
            }
        }
        self.scanner.at += 1;
        self.context.open.push(Frame { container, shape, seen: 0 });
        if shape != SKIPPED {
            self.tape.tokens.push(Token::Open(container));
        }
        Ok(())
    }

    #[inline(always)]
    fn number(&mut self, shape: u32) -> Result<()> {
        let written = self.scanner.number()?;
        if self.ending == Ending::Open && self.scanner.at == self.scanner.text.len() {
            return Err(self.scanner.expected("the end of the number"));
        }
        if self.grammar.are_decimals && written.contains(['e', 'E']) {
            values::exact_number(written, false)?;
        }
        match shape {
            SKIPPED => {}
            _ if self.grammar.are_doubles && written.len() <= SAFE_DIGITS => {
                self.tape.tokens.push(Token::Double(values::double(written)))
            }
            _ => self.tape.add(Token::Number, written),
        }
        Ok(())
    }
}
