//! The Unicode tables that classes refer to: general categories, blocks and case variants.
//!
//! Loading a category takes far longer than most searches, so its ASCII members are written out here, and the rest is
//! loaded when a text first has a character beyond ASCII.

use std::sync::{LazyLock, OnceLock};

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};
use unicode_blocks::UnicodeBlock;

/// The names that `\p{…}` accepts. The empty name stands for the members of `\w`.
const NAMES: [&str; 37] = [
    "", "L", "Lu", "Ll", "Lt", "Lm", "Lo", "M", "Mn", "Mc", "Me", "N", "Nd", "Nl", "No", "P", "Pc", "Pd", "Ps", "Pe",
    "Pi", "Pf", "Po", "Z", "Zs", "Zl", "Zp", "S", "Sm", "Sc", "Sk", "So", "C", "Cc", "Cf", "Co", "Cn",
];

/// The ASCII members of each category that has any, one bit for each character.
const ASCII_MEMBERS: [(&str, u128); 13] = [
    ("Lu", ascii_range(b'A', b'Z')),
    ("Ll", ascii_range(b'a', b'z')),
    ("Nd", ascii_range(b'0', b'9')),
    ("Pc", ascii_set(b"_")),
    ("Pd", ascii_set(b"-")),
    ("Ps", ascii_set(b"([{")),
    ("Pe", ascii_set(b")]}")),
    ("Po", ascii_set(b"!\"#%&'*,./:;?@\\")),
    ("Zs", ascii_set(b" ")),
    ("Sm", ascii_set(b"+<=>|~")),
    ("Sc", ascii_set(b"$")),
    ("Sk", ascii_set(b"^`")),
    ("Cc", ascii_range(0, 0x1F) | ascii_set(b"\x7F")),
];
pub const ASCII_WORD: u128 =
    ascii_range(b'A', b'Z') | ascii_range(b'a', b'z') | ascii_range(b'0', b'9') | ascii_set(b"+<=>|~$^`");

pub const fn ascii_range(first: u8, last: u8) -> u128 {
    u128::MAX << first & u128::MAX >> (127 - last)
}

pub const fn ascii_set(members: &[u8]) -> u128 {
    match members {
        [] => 0,
        [first, rest @ ..] => 1 << *first | ascii_set(rest),
    }
}

/// A general category, or the word characters, as an index of [`NAMES`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Category(usize);

struct Table {
    class: ClassUnicode,
    /// One bit for each character below U+10000, which saves nearly all text a binary search.
    common: Vec<u64>,
}

impl Category {
    pub const WORD: Category = Category(0);

    pub fn named(name: &str) -> Option<Category> {
        NAMES.iter().position(|known| *known == name).map(Category).filter(|&category| category != Category::WORD)
    }

    pub fn ascii_members(self) -> u128 {
        if self == Category::WORD {
            return ASCII_WORD;
        }
        let parts = ASCII_MEMBERS.iter().filter(|(name, _)| name.starts_with(NAMES[self.0]));
        parts.fold(0, |all, (_, members)| all | members)
    }

    #[inline]
    pub fn contains(self, c: char) -> bool {
        let (table, code) = (self.table(), c as usize);
        table.common.get(code / 64).map_or_else(|| contains(&table.class, c), |bits| bits >> (code % 64) & 1 == 1)
    }

    pub fn members(self) -> &'static ClassUnicode {
        &self.table().class
    }

    #[inline]
    fn table(self) -> &'static Table {
        static TABLES: [OnceLock<Table>; NAMES.len()] = [const { OnceLock::new() }; NAMES.len()];
        TABLES[self.0].get_or_init(|| self.load())
    }

    /// `regex-syntax` offers its Unicode tables only through its parser.
    #[cold]
    fn load(self) -> Table {
        let pattern = match NAMES[self.0] {
            "" => r"[^\p{P}\p{Z}\p{C}]".to_owned(),
            name => format!(r"\p{{gc={name}}}"),
        };
        let class = match regex_syntax::parse(&pattern).map(|hir| hir.into_kind()) {
            Ok(HirKind::Class(Class::Unicode(class))) => class,
            Ok(HirKind::Literal(only)) => from_ranges(String::from_utf8_lossy(&only.0).chars().map(|c| (c, c))),
            _ => ClassUnicode::empty(),
        };
        let mut common = vec![0; 0x1_0000 / 64];
        for code in class.iter().flat_map(|range| range.start() as usize..0x1_0000.min(range.end() as usize + 1)) {
            common[code / 64] |= 1 << (code % 64);
        }
        Table { class, common }
    }
}

pub fn from_ranges(ranges: impl IntoIterator<Item = (char, char)>) -> ClassUnicode {
    ClassUnicode::new(ranges.into_iter().map(|(first, last)| ClassUnicodeRange::new(first, last)))
}

pub fn contains(class: &ClassUnicode, c: char) -> bool {
    let ranges = class.ranges();
    ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|range| range.start() <= c)
}

/// The ranges of the block that `\p{IsName}` names.
pub fn block(name: &str) -> Option<Vec<(char, char)>> {
    let name = match name {
        // XML Schema keeps the names from Unicode 3.1.
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => return Some(vec![('\u{E000}', '\u{F8FF}'), ('\u{F0000}', char::MAX)]),
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" => return Some(Vec::new()),
        _ => name,
    };
    let block = BLOCKS.iter().find(|block| block.name().chars().filter(|&c| c != ' ').eq(name.chars()))?;
    Some(vec![(char::from_u32(block.start())?, char::from_u32(block.end())?)])
}

/// `unicode-blocks` has no list of its blocks, so they are found by probing. They start at multiples of 16, and planes 4
/// to 13 have none.
static BLOCKS: LazyLock<Vec<UnicodeBlock>> = LazyLock::new(|| {
    let (mut blocks, mut code) = (Vec::new(), 0);
    while code <= char::MAX as u32 {
        let block = char::from_u32(code).and_then(unicode_blocks::find_unicode_block);
        code = block.map_or(if code == 0x4_0000 { 0xE_0000 } else { code + 16 }, |block| block.end() + 1);
        blocks.extend(block);
    }
    blocks
});

/// The characters beyond ASCII that are case variants of ASCII letters: the dotless i, the long s and the Kelvin sign.
pub const VARIANTS_OF_ASCII: [(u8, char); 3] = [(b'i', 'ı'), (b's', 'ſ'), (b'k', '\u{212A}')];

pub fn with_case_variants(first: char, last: char) -> ClassUnicode {
    let mut class = from_ranges([(first, last)]);
    class.case_fold_simple();
    // Case folding leaves out the dotless i, although its upper case is I.
    if ['i', 'I', 'ı'].iter().any(|c| (first..=last).contains(c)) {
        class.union(&from_ranges([('i', 'i'), ('I', 'I'), ('ı', 'ı')]));
    }
    class
}

pub fn are_case_variants(a: char, b: char) -> bool {
    a == b || a.to_lowercase().eq(b.to_lowercase()) || a.to_uppercase().eq(b.to_uppercase())
}

pub fn is_word(c: char) -> bool {
    if c.is_ascii() { ASCII_WORD >> c as u32 & 1 == 1 } else { Category::WORD.contains(c) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_cuts_agree_with_the_tables() {
        for category in (0..NAMES.len()).map(Category) {
            for c in ('\0'..='\u{10100}').step_by(7).chain('\0'..='\x7F').chain(['\u{FFFF}', '\u{10000}']) {
                let is_member = contains(category.members(), c);
                assert_eq!(category.contains(c), is_member, "{c:?} in {category:?}");
                assert!(!c.is_ascii() || (category.ascii_members() >> c as u32 & 1 == 1) == is_member, "{c:?}");
            }
        }
    }
}
