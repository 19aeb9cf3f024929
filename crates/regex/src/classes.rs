//! Sets of characters: the escapes, Unicode categories and blocks, and case variants.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};
use unicode_blocks::UnicodeBlock;

const CATEGORIES: &str =
    "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

#[rustfmt::skip]
const NAME_START: &[(char, char)] = &[
    (':', ':'), ('A', 'Z'), ('_', '_'), ('a', 'z'), ('\u{C0}', '\u{D6}'), ('\u{D8}', '\u{F6}'), ('\u{F8}', '\u{2FF}'),
    ('\u{370}', '\u{37D}'), ('\u{37F}', '\u{1FFF}'), ('\u{200C}', '\u{200D}'), ('\u{2070}', '\u{218F}'),
    ('\u{2C00}', '\u{2FEF}'), ('\u{3001}', '\u{D7FF}'), ('\u{F900}', '\u{FDCF}'), ('\u{FDF0}', '\u{FFFD}'),
    ('\u{10000}', '\u{EFFFF}'),
];
const NAME_REST: &[(char, char)] =
    &[('-', '.'), ('0', '9'), ('\u{B7}', '\u{B7}'), ('\u{300}', '\u{36F}'), ('\u{203F}', '\u{2040}')];

static WORD: LazyLock<ClassUnicode> = LazyLock::new(|| from_syntax(r"[^\p{P}\p{Z}\p{C}]"));

pub fn from_ranges(ranges: &[(char, char)]) -> ClassUnicode {
    ClassUnicode::new(ranges.iter().map(|&(first, last)| ClassUnicodeRange::new(first, last)))
}

pub fn negated(mut class: ClassUnicode) -> ClassUnicode {
    // Subtracting also copes with ranges that meet across the gap of the surrogates.
    let excluded = std::mem::replace(&mut class, from_ranges(&[('\0', char::MAX)]));
    class.difference(&excluded);
    class
}

/// Reads the Unicode tables of `regex-syntax`, which it offers only through its parser.
fn from_syntax(class: &str) -> ClassUnicode {
    match regex_syntax::parse(class).map(|hir| hir.into_kind()) {
        Ok(HirKind::Class(Class::Unicode(class))) => class,
        Ok(HirKind::Literal(only)) => {
            ClassUnicode::new(String::from_utf8_lossy(&only.0).chars().map(|c| ClassUnicodeRange::new(c, c)))
        }
        _ => ClassUnicode::empty(),
    }
}

/// The class of `\s`, `\W` and the like.
pub fn escape(letter: char) -> Option<ClassUnicode> {
    let class = match letter.to_ascii_lowercase() {
        's' => from_ranges(&[('\t', '\n'), ('\r', '\r'), (' ', ' ')]),
        'i' => from_ranges(NAME_START),
        'c' => from_ranges(&[NAME_START, NAME_REST].concat()),
        'd' => from_syntax(r"\p{Nd}"),
        'w' => WORD.clone(),
        _ => return None,
    };
    Some(if letter.is_ascii_uppercase() { negated(class) } else { class })
}

/// The class of `\p{name}`.
pub fn property(name: &str) -> Option<ClassUnicode> {
    match name.strip_prefix("Is") {
        Some(name) => block(name),
        None => CATEGORIES.split(' ').any(|known| known == name).then(|| from_syntax(&format!(r"\p{{gc={name}}}"))),
    }
}

fn block(name: &str) -> Option<ClassUnicode> {
    let name = match name {
        // XML Schema keeps the names from Unicode 3.1.
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => return Some(from_ranges(&[('\u{E000}', '\u{F8FF}'), ('\u{F0000}', char::MAX)])),
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" => return Some(ClassUnicode::empty()),
        _ => name,
    };
    let block = BLOCKS.iter().find(|block| block.name().chars().filter(|&c| c != ' ').eq(name.chars()))?;
    Some(from_ranges(&[(char::from_u32(block.start())?, char::from_u32(block.end())?)]))
}

/// The crate has no list of its blocks. They start at multiples of 16, and planes 4 to 13 have none.
static BLOCKS: LazyLock<Vec<UnicodeBlock>> = LazyLock::new(|| {
    let (mut blocks, mut code) = (Vec::new(), 0);
    while code <= char::MAX as u32 {
        let block = char::from_u32(code).and_then(unicode_blocks::find_unicode_block);
        code = block.map_or(if code == 0x4_0000 { 0xE_0000 } else { code + 16 }, |block| block.end() + 1);
        blocks.extend(block);
    }
    blocks
});

pub fn with_case_variants(first: char, last: char) -> ClassUnicode {
    let mut class = from_ranges(&[(first, last)]);
    class.case_fold_simple();
    // Case folding leaves out the dotless i, although its upper case is I.
    if ['i', 'I', 'ı'].iter().any(|c| (first..=last).contains(c)) {
        class.union(&from_ranges(&[('i', 'i'), ('I', 'I'), ('ı', 'ı')]));
    }
    class
}

pub fn are_case_variants(a: char, b: char) -> bool {
    a == b || a.to_lowercase().eq(b.to_lowercase()) || a.to_uppercase().eq(b.to_uppercase())
}

pub fn is_word(c: char) -> bool {
    if c.is_ascii() {
        return c.is_ascii_alphanumeric() || matches!(c, '$' | '+' | '<'..='>' | '^' | '`' | '|' | '~');
    }
    class_contains(&WORD, c)
}

fn class_contains(class: &ClassUnicode, c: char) -> bool {
    let ranges = class.ranges();
    ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|range| range.start() <= c)
}

/// A class prepared for scanning text.
#[derive(Debug)]
pub struct CharSet {
    ascii: [bool; 128],
    class: ClassUnicode,
}

impl CharSet {
    pub fn new(class: ClassUnicode) -> Self {
        CharSet { ascii: std::array::from_fn(|byte| class_contains(&class, byte as u8 as char)), class }
    }

    /// The position after the character at `at`, if there is one and it is in the set.
    #[inline]
    pub fn step(&self, text: &str, at: usize) -> Option<usize> {
        match self.ascii.get(usize::from(*text.as_bytes().get(at)?)) {
            Some(&is_member) => is_member.then_some(at + 1),
            None => self.step_beyond_ascii(text, at),
        }
    }

    fn step_beyond_ascii(&self, text: &str, at: usize) -> Option<usize> {
        let c = text.get(at..)?.chars().next()?;
        class_contains(&self.class, c).then(|| at + c.len_utf8())
    }

    /// The span of the first member at or after `from`.
    #[inline]
    pub fn find(&self, text: &str, from: usize) -> Option<(usize, usize)> {
        (from..text.len()).find_map(|at| Some((at, self.step(text, at)?)))
    }

    /// The end of the run of members that starts at `at`.
    #[inline]
    pub fn skip(&self, text: &str, mut at: usize) -> usize {
        while let Some(next) = self.step(text, at) {
            at = next;
        }
        at
    }
}
