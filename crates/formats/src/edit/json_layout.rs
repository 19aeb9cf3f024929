//! Where the values of a JSON text are, and the habits of whoever wrote it.

use std::ops::Range;

use memchr::memchr2;

/// One value, or the key of one.
#[derive(Clone, Copy)]
struct Entry {
    start: usize,
    end: usize,
    /// The index of the entry after all that this one contains.
    next: usize,
}

/// The values and keys of a text that is known to be JSON, numbered in the order in which they start.
pub(super) struct Layout<'a> {
    pub text: &'a str,
    entries: Vec<Entry>,
}

/// A member of an array, an entry of an object, or one of the outermost values.
#[derive(Clone)]
pub(super) struct Member {
    /// With its quotes. It is empty if there is no key.
    pub key: Range<usize>,
    pub value: usize,
}

/// How to write values that have no model in the text.
pub(super) struct Habits<'a> {
    /// One level of indentation. `None` if the text puts its values on one line.
    pub indent: Option<&'a str>,
    pub colon: &'a str,
    /// The separator within a line.
    pub comma: &'a str,
    pub is_ascii_only: bool,
}

pub(super) fn has_line_break(text: &str) -> bool {
    memchr2(b'\n', b'\r', text.as_bytes()).is_some()
}

/// The indentation of the last line of a text.
pub(super) fn last_indent(text: &str) -> &str {
    let line = &text[memchr::memrchr2(b'\n', b'\r', text.as_bytes()).map_or(0, |at| at + 1)..];
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}

impl<'a> Layout<'a> {
    pub fn new(text: &'a str) -> Layout<'a> {
        let (bytes, mut entries, mut open, mut at) = (text.as_bytes(), Vec::<Entry>::new(), Vec::new(), 0);
        while let Some(&byte) = bytes.get(at) {
            let start = at;
            at += 1;
            match byte {
                b'[' | b'{' => open.push(entries.len()),
                b']' | b'}' => {
                    if let Some(index) = open.pop() {
                        entries[index] = Entry { end: at, next: entries.len(), ..entries[index] };
                    }
                    continue;
                }
                b'"' => {
                    while let Some(found) = memchr2(b'"', b'\\', bytes.get(at..).unwrap_or_default()) {
                        let is_escape = bytes[at + found] == b'\\';
                        at += found + 1 + usize::from(is_escape);
                        if !is_escape {
                            break;
                        }
                    }
                }
                b'-' | b'0'..=b'9' | b'a'..=b'z' => {
                    at += bytes[at..].iter().take_while(|it| it.is_ascii_alphanumeric() || b".+-".contains(it)).count()
                }
                _ => continue,
            }
            entries.push(Entry { start, end: at, next: entries.len() + 1 });
        }
        Layout { text, entries }
    }

    pub fn range(&self, index: usize) -> Range<usize> {
        self.entries[index].start..self.entries[index].end
    }

    pub fn written(&self, index: usize) -> &'a str {
        &self.text[self.range(index)]
    }

    /// The members of a container, or else the outermost values.
    pub fn members(&self, container: Option<usize>) -> Vec<Member> {
        let (mut index, end) = container.map_or((0, self.entries.len()), |it| (it + 1, self.entries[it].next));
        let (has_keys, mut members) = (container.is_some_and(|it| self.written(it).starts_with('{')), Vec::new());
        while index < end {
            let start = self.entries[index].start;
            let (key, value) = if has_keys { (self.range(index), index + 1) } else { (start..start, index) };
            members.push(Member { key, value });
            index = self.entries[value].next;
        }
        members
    }

    /// The first example of each habit is followed.
    pub fn habits(&self) -> Habits<'a> {
        let gap = |index: usize| {
            let (this, next) = (self.entries[index], self.entries[index + 1]);
            &self.text[if this.next > index + 1 { this.start } else { this.end }..next.start]
        };
        let gaps = || (0..self.entries.len().saturating_sub(1)).map(gap);
        let inline = |mark| gaps().find(|gap| gap.trim() == mark && !has_line_break(gap));
        let first_break = gaps().find(|gap| gap.starts_with(['[', '{']) && has_line_break(gap));
        let indent = first_break.map(last_indent);
        let colon = inline(":").unwrap_or(if indent.is_some() || inline(",") == Some(", ") { ": " } else { ":" });
        let comma = inline(",").unwrap_or(if colon.ends_with(' ') { ", " } else { "," });
        let escapes_letters = self.text.split("\\u").skip(1).any(|code| !code.starts_with("00") || code > "008");
        Habits { indent, colon, comma, is_ascii_only: escapes_letters && self.text.is_ascii() }
    }
}
