//! What XML 1.1 changes in the characters of a document: more of them end a line, and control characters may be
//! written, but only as references.

use std::borrow::Cow;

use xq4_xdm::{Result, chars, err};

use super::syntax::Declaration;
use crate::{decode, located};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Version {
    #[default]
    V1_0,
    V1_1,
}

const NEXT_LINE: char = '\u{85}';
const LINE_SEPARATOR: char = '\u{2028}';

impl Version {
    /// What the declaration at the start of a text says. The version of a document is that of its entities too.
    pub fn of(text: &str, is_entity: bool) -> Version {
        Declaration::read(text, is_entity).map_or(Version::V1_0, |declaration| declaration.version)
    }

    /// Turns each line end into a line feed, and checks that every character may be written as it is.
    #[inline]
    pub fn checked_lines(self, text: &str) -> Result<Cow<'_, str>> {
        if self == Version::V1_0 {
            return decode::checked_lines(text);
        }
        let lines = match text.contains([NEXT_LINE, LINE_SEPARATOR]) {
            false => decode::normalize_newlines(text),
            true => {
                let text = text.replace("\r\u{85}", "\r\n");
                decode::normalize_newlines(&text).replace([NEXT_LINE, LINE_SEPARATOR], "\n").into()
            }
        };
        match lines.char_indices().find(|&(_, c)| !chars::is_xml_char(c) || ('\u{7F}'..='\u{9F}').contains(&c)) {
            None => Ok(lines),
            Some((at, c)) => {
                let (code, advice) =
                    (u32::from(c), if self.allows_reference_to(c) { " except as a reference" } else { "" });
                Err(located(err!(FOUT1190, "the character U+{code:04X} is not allowed{advice}"), None, &lines, at))
            }
        }
    }

    pub fn allows_reference_to(self, c: char) -> bool {
        chars::is_xml_char(c) || self == Version::V1_1 && ('\u{1}'..' ').contains(&c)
    }
}
