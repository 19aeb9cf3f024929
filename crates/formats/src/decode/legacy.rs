//! The encodings from before Unicode, through encoding_rs.
//!
//! encoding_rs follows the web, where a name such as `EUC-KR` stands for a Windows superset of that standard, and where
//! some characters are written as others that look alike. That suits reading, since files are often labelled loosely.
//! Writing is strict: it gives only bytes that the named standard has, and that read back as the same character.

use std::borrow::Cow;

use encoding_rs::{self as web, EncoderResult};

/// The escape sequence with which ISO-2022-JP goes back to ASCII.
const BACK_TO_ASCII: &[u8] = b"\x1B(B";
const ESCAPE: u8 = 0x1B;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Legacy {
    pub(super) web: &'static web::Encoding,
    /// What the label named, which may be narrower than `web`.
    name: &'static str,
}

/// How well an encoding holds a character.
#[derive(Clone, Copy, PartialEq)]
enum Fit {
    Exact,
    /// The standard has the bytes, but programs disagree on which of two similar characters they are.
    Disputed,
    Missing,
}

impl Legacy {
    /// `label` is in lower case.
    pub(super) fn new(web: &'static web::Encoding, label: &str) -> Legacy {
        let has = |parts: &[&str]| parts.iter().any(|part| label.contains(part));
        let name = match web.name() {
            "windows-1254" if !has(&["1254"]) => "ISO-8859-9",
            "windows-874" if has(&["tis"]) => "TIS-620",
            "windows-874" if !has(&["874"]) => "ISO-8859-11",
            "GBK" if !has(&["gbk"]) => "GB2312",
            "EUC-KR" if has(&["949", "ks_c_"]) => "windows-949",
            "Shift_JIS" if has(&["932", "31j"]) => "windows-31j",
            "Big5" if has(&["hkscs"]) => "Big5-HKSCS",
            "KOI8-U" if has(&["-ru"]) => "KOI8-RU",
            name => name,
        };
        Legacy { web, name }
    }

    pub fn name(self) -> &'static str {
        self.name
    }

    pub fn is_single_byte(self) -> bool {
        self.web.is_single_byte()
    }

    /// Whether what a byte means depends on the escape sequences before it.
    pub fn is_stateful(self) -> bool {
        self.web == web::ISO_2022_JP
    }

    /// Whether every reader would get `c` back.
    pub(super) fn has(self, c: char) -> bool {
        self.fit(c) == Fit::Exact
    }

    /// Appends `text`, or gives the first character that is missing. A stateful encoding ends in ASCII.
    pub(super) fn encode(self, text: &str, bytes: &mut Vec<u8>) -> Result<(), char> {
        text.chars().find(|&c| self.fit(c) == Fit::Missing).map_or(Ok(()), Err)?;
        let encoded = self.web.encode(text).0;
        // Browsers refuse two escape sequences in a row.
        if encoded.first() == Some(&ESCAPE) {
            bytes.truncate(bytes.len() - self.closing_len(bytes));
        }
        bytes.extend_from_slice(&encoded);
        Ok(())
    }

    /// How many of the last bytes only end the text, so that [`Legacy::encode`] may drop them to go on with it.
    pub(super) fn closing_len(self, bytes: &[u8]) -> usize {
        if self.is_stateful() && bytes.ends_with(BACK_TO_ASCII) { BACK_TO_ASCII.len() } else { 0 }
    }

    /// The bytes without any return to ASCII that another escape sequence follows, as where two files were joined.
    pub(super) fn without_idle_escapes(self, bytes: &[u8]) -> Cow<'_, [u8]> {
        if !self.is_stateful() {
            return bytes.into();
        }
        let mut kept = Vec::with_capacity(bytes.len());
        for &byte in bytes {
            if byte == ESCAPE {
                kept.truncate(kept.len() - self.closing_len(&kept));
            }
            kept.push(byte);
        }
        kept.into()
    }

    fn fit(self, c: char) -> Fit {
        if c.is_ascii() && !(self.is_stateful() && c.is_control()) {
            return Fit::Exact;
        }
        let (mut utf8, mut bytes, mut back) = ([0; 4], [0; 16], [0; 64]);
        let text = &*c.encode_utf8(&mut utf8);
        let (outcome, _, len) = self.web.new_encoder().encode_from_utf8_without_replacement(text, &mut bytes, true);
        let mut decoder = self.web.new_decoder_without_bom_handling();
        let (.., back_len) = decoder.decode_to_utf8_without_replacement(&bytes[..len], &mut back, true);
        if outcome != EncoderResult::InputEmpty || back[..back_len] != *text.as_bytes() {
            return Fit::Missing;
        }
        // Longer codes, which only GB18030 and ISO-2022-JP have, count as 0.
        let code = match bytes[..len] {
            [ESCAPE, b'$', _, row, cell, ..] => u16::from_be_bytes([row, cell]),
            [lead, trail] => u16::from_be_bytes([lead, trail]),
            [byte] => byte.into(),
            _ => 0,
        };
        if code != 0 && self.is_extension(c, code) {
            Fit::Missing
        } else if self.is_disputed(c, code) {
            Fit::Disputed
        } else {
            Fit::Exact
        }
    }

    /// Whether only the web's superset has `c`, which it writes as the one or two bytes of `code`.
    fn is_extension(self, c: char, code: u16) -> bool {
        let [lead, trail] = code.to_be_bytes();
        let is_private = ('\u{E000}'..='\u{F8FF}').contains(&c);
        match self.name {
            "ISO-8859-9" | "ISO-8859-11" => code < 0xA0,
            "TIS-620" => code <= 0xA0,
            "KOI8-U" => matches!(code, 0xAE | 0xBE),
            "GB2312" => {
                let is_added = matches!(code, 0xA2A1..=0xA2AA | 0xA2E3 | 0xA6D9..=0xA6FE | 0xA8BB..=0xA8C0);
                is_private || is_added || !(0xA1..=0xF7).contains(&lead) || trail < 0xA1
            }
            "GBK" => {
                let is_vertical_form = ('\u{FE10}'..='\u{FE19}').contains(&c);
                is_private || is_vertical_form || matches!(code, 0x80 | 0xA8BC | 0xA8BF | 0xA989..=0xA995 | 0xFE50..)
            }
            "EUC-KR" => lead < 0xA1 || trail < 0xA1,
            "Shift_JIS" => code == 0x80 || matches!(lead, 0x87 | 0xED..),
            "EUC-JP" => matches!(lead, 0xAD | 0xF5..),
            "ISO-2022-JP" => matches!(lead, 0x2D | 0x75..),
            "Big5" => !matches!(code, 0xA140..=0xA3BF | 0xA440..=0xC67E | 0xC940..=0xF9D5),
            "windows-1255" if code == 0xCA => true,
            // The web fills the gaps of the Windows code pages with control characters.
            name => name.starts_with("windows-") && c.is_control(),
        }
    }

    fn is_disputed(self, c: char, code: u16) -> bool {
        match self.name {
            "Shift_JIS" | "EUC-JP" | "ISO-2022-JP" => "＼～∥－￠￡￢".contains(c),
            "GB2312" => matches!(code, 0xA1A4 | 0xA1AA),
            "EUC-KR" => code == 0xA4D4,
            // Its editions of 2000, 2005 and 2022 differ on these.
            "gb18030" => {
                matches!(c, '\u{1E3F}' | '\u{9FB4}'..='\u{9FBB}' | '\u{E78D}'..='\u{E864}' | '\u{FE10}'..='\u{FE19}')
            }
            "Big5-HKSCS" if "仝嘅廐廴悤无猪癶隶".contains(c) => true,
            "Big5" | "Big5-HKSCS" => {
                let is_symbol = matches!(code, 0xA145 | 0xA14E | 0xA15A | 0xA1C2..=0xA1C5 | 0xA1E3 | 0xA1F2 | 0xA1F3);
                is_symbol || matches!(code, 0xA1FE..=0xA247 | 0xA3C0..=0xA3E1 | 0xF9FE)
            }
            "macintosh" => matches!(code, 0xC6 | 0xF0),
            _ => false,
        }
    }
}
