//! Character expansion: character maps, Unicode normalization and escaping.

use std::borrow::Cow;

use icu_normalizer::properties::CanonicalCombiningClassMapBorrowed;
use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};
use xq4_xdm::{Result, bail};

use super::output::Output;
use super::{NormalizationForm, Parameters, Writer};
use crate::scan::{byte_set, find_byte};

/// Where text stands, which decides what is escaped.
#[derive(Clone, Copy, PartialEq)]
pub enum Context {
    Raw,
    Text,
    Attribute,
    CanonicalText,
    CanonicalAttribute,
    HtmlAttribute,
    /// As `Attribute`, with the quotation mark as a number.
    OlderXhtmlAttribute,
}

/// Whether the byte may start a character that XML text must escape. 0xC2 starts the C1 controls, and 0xE2 U+2028.
#[inline(always)]
pub fn may_need_escape(byte: u8) -> bool {
    let is_control = (byte < b' ') & (byte != b'\n') & (byte != b'\t') | (byte == 0x7F);
    is_control | (byte | 2 == b'>') | (byte == b'&') | (byte | 0x20 == 0xE2)
}

/// The bytes that may start a character that some context must escape.
const IS_SUSPECT: [bool; 256] = byte_set!(..b' ' | b'"' | b'&' | b'<' | b'>' | 0x7F | 0xC2 | 0xE2);

impl Output<'_> {
    #[inline]
    pub fn escape(&mut self, text: &str, context: Context) {
        match context {
            Context::Raw => self.push(text),
            _ if !self.encoding.is_unicode() => self.escape_where(text, context, |byte| !byte.is_ascii_alphanumeric()),
            _ if text.len() < Output::BLOCK && !text.bytes().any(|byte| IS_SUSPECT[usize::from(byte)]) => {
                self.push(text)
            }
            Context::Text | Context::CanonicalText => self.escape_where(text, context, may_need_escape),
            _ => self.escape_where(text, context, |byte| may_need_escape(byte) | (byte < b' ') | (byte == b'"')),
        }
    }

    #[inline]
    fn escape_where(&mut self, mut text: &str, context: Context, is_suspect: impl Fn(u8) -> bool) {
        loop {
            let (plain, rest) = text.split_at(find_byte(text.as_bytes(), &is_suspect));
            self.push(plain);
            let mut rest = rest.chars();
            let Some(c) = rest.next() else { return };
            text = rest.as_str();
            self.escape_char(c, text, context);
        }
    }

    fn escape_char(&mut self, c: char, after: &str, context: Context) {
        use Context::*;
        match (c, context) {
            ('&', HtmlAttribute) if after.starts_with('{') => self.push("&"),
            ('&', _) => self.push("&amp;"),
            ('<', HtmlAttribute) | ('>', CanonicalAttribute) | ('"' | '\n' | '\t', Text | CanonicalText) => {
                self.text.push(c)
            }
            ('<', _) => self.push("&lt;"),
            ('>', _) => self.push("&gt;"),
            ('"', OlderXhtmlAttribute) => self.push("&#34;"),
            ('"', _) => self.push("&quot;"),
            (' '.., CanonicalText | CanonicalAttribute) => self.text.push(c),
            _ if self.needs_reference(c) => self.push_reference(c),
            _ => self.text.push(c),
        }
    }

    /// Whether `c` would not survive being written as itself.
    fn needs_reference(&self, c: char) -> bool {
        c.is_control() || c == '\u{2028}' || !self.encoding.has(c)
    }

    pub fn cdata(&mut self, text: &str) {
        let mut is_open = false;
        for (at, c) in text.char_indices() {
            let is_reference = !matches!(c, '\n' | '\t') && self.needs_reference(c);
            if is_open && (is_reference || c == '>' && text[..at].ends_with("]]")) {
                self.push("]]>");
                is_open = false;
            }
            if is_reference {
                self.push_reference(c);
            } else {
                self.push(if is_open { "" } else { "<![CDATA[" });
                self.text.push(c);
                is_open = true;
            }
        }
        self.push(if is_open { "]]>" } else { "" });
    }
}

impl Parameters {
    pub(super) fn changes_characters(&self) -> bool {
        self.normalization_form.is_some() || !self.use_character_maps.is_empty()
    }

    pub(super) fn normalize<'t>(&self, text: &'t str) -> Result<Cow<'t, str>> {
        let Some(form) = self.normalization_form else { return Ok(text.into()) };
        let is_combining = |c| CanonicalCombiningClassMapBorrowed::new().get_u8(c) != 0;
        if form == NormalizationForm::FullyNormalized && text.starts_with(is_combining) {
            bail!(SERE0012, "fully normalized text cannot start with a combining character");
        }
        Ok(normalized(text, form))
    }

    /// Passes on the pieces of `text`, each with whether it comes from a character map and so is final.
    pub(super) fn expand(&self, mut text: &str, mut write: impl FnMut(&str, bool)) -> Result<()> {
        let mapped = |(at, c): (usize, char)| Some((at, c, self.use_character_maps.get(&c)?));
        while !self.use_character_maps.is_empty()
            && let Some((at, c, replacement)) = text.char_indices().find_map(mapped)
        {
            write(&self.normalize(&text[..at])?, false);
            write(replacement, true);
            text = &text[at + c.len_utf8()..];
        }
        write(&self.normalize(text)?, false);
        Ok(())
    }
}

pub fn normalized(text: &str, form: NormalizationForm) -> Cow<'_, str> {
    match form {
        NormalizationForm::Nfc | NormalizationForm::FullyNormalized => {
            ComposingNormalizerBorrowed::new_nfc().normalize(text)
        }
        NormalizationForm::Nfkc => ComposingNormalizerBorrowed::new_nfkc().normalize(text),
        NormalizationForm::Nfd => DecomposingNormalizerBorrowed::new_nfd().normalize(text),
        NormalizationForm::Nfkd => DecomposingNormalizerBorrowed::new_nfkd().normalize(text),
    }
}

impl Writer<'_, '_> {
    /// Writes the content of a text node or an attribute.
    pub(super) fn characters(&mut self, text: &str, context: Context) -> Result<()> {
        if !self.parameters.changes_characters() {
            self.out.escape(text, context);
            return Ok(());
        }
        self.parameters
            .expand(text, |piece, is_final| self.out.escape(piece, if is_final { Context::Raw } else { context }))
    }
}
