//! Replacement strings.

use xq4_xdm::{Result, bail, err};

use crate::{Cache, Regex};

/// A replacement string, parsed for one regex.
#[derive(Clone, Debug, Default)]
pub struct Replacement {
    /// Each group to insert, with the text before it.
    parts: Vec<(String, usize)>,
    tail: String,
}

impl Regex {
    /// Parses a replacement string, or fails with FORX0004.
    pub fn replacement(&self, text: &str) -> Result<Replacement> {
        if self.flags.literal {
            return Ok(Replacement { parts: Vec::new(), tail: text.to_owned() });
        }
        let mut replacement = Replacement::default();
        let mut chars = text.chars();
        while let Some(c) = chars.next() {
            match c {
                '\\' => match chars.next() {
                    Some(escaped @ ('\\' | '$')) => replacement.tail.push(escaped),
                    _ => bail!(FORX0004, "in the replacement \"{text}\", \\ must be followed by \\ or $"),
                },
                '$' => {
                    let (number, rest) = self.group_reference(chars.as_str()).ok_or_else(|| {
                        err!(
                            FORX0004,
                            "in the replacement \"{text}\", $ must be followed by a digit or a group's <name>"
                        )
                    })?;
                    replacement.parts.push((std::mem::take(&mut replacement.tail), number));
                    chars = rest.chars();
                }
                _ => replacement.tail.push(c),
            }
        }
        Ok(replacement)
    }

    /// The group that `text` starts by naming, and the rest of `text`.
    fn group_reference<'t>(&self, text: &'t str) -> Option<(usize, &'t str)> {
        if let Some(named) = text.strip_prefix('<') {
            let (name, rest) = named.split_once('>')?;
            return Some((self.groups.iter().position(|group| group.name.as_deref() == Some(name))?, rest));
        }
        let (mut number, mut length) = (0, 0);
        for digit in text.chars().map_while(|c| c.to_digit(10)) {
            let longer = number * 10 + digit as usize;
            if longer > 9 && longer >= self.groups.len() {
                break;
            }
            (number, length) = (longer, length + 1);
        }
        (length > 0).then(|| (number, &text[length..]))
    }

    /// Appends `text` to `out` with every match replaced. If nothing matches, appends nothing and returns false, so
    /// that the caller can keep the string it has.
    pub fn replace(&self, cache: &mut Cache, text: &str, replacement: &Replacement, out: &mut String) -> Result<bool> {
        let uses_groups = replacement.parts.iter().any(|&(_, number)| number > 0);
        let mut matches = if uses_groups { self.captures(cache, text) } else { self.matches(cache, text) };
        let mut copied = None;
        while let Some(span) = matches.advance()? {
            out.push_str(&text[copied.unwrap_or(0)..span.start]);
            for (before, number) in &replacement.parts {
                out.push_str(before);
                let group = matches.group(*number).map_or("", |group| &text[group]);
                xq4_xdm::limits::grow(out.len() + group.len(), before.len() + group.len())?;
                out.push_str(group);
            }
            xq4_xdm::limits::grow(out.len(), replacement.tail.len())?;
            out.push_str(&replacement.tail);
            copied = Some(span.end);
        }
        if let Some(copied) = copied {
            out.push_str(&text[copied..]);
        }
        Ok(copied.is_some())
    }
}
