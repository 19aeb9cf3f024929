//! The small productions of XML that both the DTD and the content use.

use xq4_xdm::tree::TreeBuilder;
use xq4_xdm::{Result, bail, chars, err};

use super::version::Version;
use crate::found;

#[inline]
pub fn space_len(text: &str) -> usize {
    text.bytes().take_while(|&byte| chars::is_space(byte.into())).count()
}

/// The length of the name characters that start `text`, colons included.
pub fn token_len(text: &str) -> usize {
    text.find(|c| c != ':' && !chars::is_name_char(c)).unwrap_or(text.len())
}

/// The length of the name that starts `text`, colons included.
pub fn name_len(text: &str) -> usize {
    if text.starts_with(|c| c == ':' || chars::is_name_start(c)) { token_len(text) } else { 0 }
}

/// What the quotes that start `text` enclose.
#[inline]
pub fn quoted(text: &str) -> Option<&str> {
    let quote = *text.as_bytes().first().filter(|byte| matches!(byte, b'"' | b'\''))?;
    Some(&text[1..=memchr::memchr(quote, &text.as_bytes()[1..])?])
}

/// What stands between the `&` or `%` that starts `text` and its `;`.
pub fn reference(text: &str) -> Result<&str> {
    let hash = usize::from(text.starts_with("&#"));
    let end = 1 + hash + token_len(&text[1 + hash..]);
    if !text[end..].starts_with(';') || hash == 0 && !chars::is_ncname(&text[1..end]) {
        let advice = if text.starts_with('&') { "&amp;" } else { "&#37;" };
        bail!(FODC0006, "{} is not a reference; write `{advice}` for the character itself", found(text));
    }
    Ok(&text[1..end])
}

/// The character for a reference such as `#65` or `amp`, or none if it names a declared entity.
pub fn referenced_char(reference: &str, version: Version) -> Result<Option<char>> {
    let Some(number) = reference.strip_prefix('#') else {
        let predefined = [("amp", '&'), ("lt", '<'), ("gt", '>'), ("quot", '"'), ("apos", '\'')];
        return Ok(predefined.into_iter().find(|(name, _)| *name == reference).map(|(_, c)| c));
    };
    let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |hex| (hex, 16));
    match u32::from_str_radix(digits, radix).ok().and_then(char::from_u32) {
        Some(c) if version.allows_reference_to(c) && !digits.starts_with('+') => Ok(Some(c)),
        _ => bail!(FODC0006, "`&{reference};` does not refer to a character that XML allows"),
    }
}

/// A comment or a processing instruction.
pub struct Note<'a> {
    target: Option<&'a str>,
    text: &'a str,
}

impl<'a> Note<'a> {
    /// The note that starts `text`, and its length.
    pub fn read(text: &'a str) -> Result<Option<(Self, usize)>> {
        let inside = |open: &str, close: &str| match text.strip_prefix(open).map(|rest| rest.split_once(close)) {
            Some(None) => Err(err!(FODC0006, "this `{open}` is never closed by `{close}`")),
            split => Ok(split.flatten().map(|(inside, rest)| (inside, text.len() - rest.len()))),
        };
        Ok(match (inside("<!--", "-->")?, inside("<?", "?>")?) {
            (Some((inside, len)), _) => Some((Note::comment(inside)?, len)),
            (_, Some((inside, len))) => Some((Note::instruction(inside)?, len)),
            _ => None,
        })
    }

    pub fn comment(text: &'a str) -> Result<Self> {
        if text.contains("--") || text.ends_with('-') {
            bail!(FODC0006, "a comment cannot contain `--`");
        }
        Ok(Note { target: None, text })
    }

    pub fn instruction(inside: &'a str) -> Result<Self> {
        let (target, data) = inside.split_once(chars::is_space).unwrap_or((inside, ""));
        if target.eq_ignore_ascii_case("xml") {
            bail!(FODC0006, "an XML declaration must be the very first thing in the input, and in lower case");
        }
        if !chars::is_ncname(target) {
            bail!(FODC0006, "a processing instruction must start with a name without a colon, not {}", found(inside));
        }
        Ok(Note { target: Some(target), text: &data[space_len(data)..] })
    }

    pub fn add_to(self, builder: &mut TreeBuilder) {
        match self.target {
            Some(target) => builder.processing_instruction(target, self.text),
            None => builder.comment(self.text),
        }
    }
}

/// The XML declaration of a document, or the text declaration of an entity. Its length is zero if there is none.
#[derive(Default)]
pub struct Declaration {
    pub len: usize,
    pub is_standalone: bool,
    pub version: Version,
}

impl Declaration {
    pub fn read(text: &str, is_entity: bool) -> Result<Declaration> {
        let Some(mut rest) = text.strip_prefix("<?xml").filter(|rest| space_len(rest) > 0) else {
            return Ok(Declaration::default());
        };
        let mut setting = |name: &str, is_valid: fn(&str) -> bool| {
            let skip_space = |text| str::trim_start_matches(text, chars::is_space);
            let after_name = skip_space(rest).strip_prefix(name).filter(|_| space_len(rest) > 0);
            let Some(after_name) = after_name else { return Ok(None) };
            let literal = skip_space(after_name).strip_prefix('=').map_or("", skip_space);
            let value = quoted(literal).filter(|value| is_valid(value));
            let value = value.ok_or_else(|| err!(FODC0006, "the XML declaration has no valid value for `{name}`"))?;
            rest = &literal[value.len() + 2..];
            Ok(Some(value))
        };
        let version = setting("version", |value| {
            value.strip_prefix("1.").is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|b| b.is_ascii_digit()))
        })?;
        let encoding = setting("encoding", |value| {
            value.starts_with(|c: char| c.is_ascii_alphabetic())
                && value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
        })?;
        let standalone = if is_entity { None } else { setting("standalone", |value| matches!(value, "yes" | "no"))? };
        let rest = &rest[space_len(rest)..];
        if !rest.starts_with("?>") {
            bail!(FODC0006, "expected `?>` to end the XML declaration, found {}", found(rest));
        }
        match (is_entity, version, encoding) {
            (true, _, None) => bail!(FODC0006, "the declaration of an entity or fragment must give its `encoding`"),
            (false, None, _) => bail!(FODC0006, "the XML declaration must give the `version`"),
            _ => Ok(Declaration {
                len: text.len() - rest.len() + 2,
                is_standalone: standalone == Some("yes"),
                version: if version == Some("1.1") { Version::V1_1 } else { Version::V1_0 },
            }),
        }
    }
}
