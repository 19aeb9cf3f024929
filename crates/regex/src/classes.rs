//! Character classes.
//!
//! A class such as `\w` has hundreds of ranges, and most texts are ASCII. So a class holds its ASCII members as bits,
//! and for the others only a formula over the Unicode tables. Building one then copies no table.

use regex_syntax::hir::ClassUnicode;

use crate::unicode::{self, Category, ascii_range, ascii_set, from_ranges};

#[rustfmt::skip]
const NAME_START: &[(char, char)] = &[
    (':', ':'), ('A', 'Z'), ('_', '_'), ('a', 'z'), ('\u{C0}', '\u{D6}'), ('\u{D8}', '\u{F6}'), ('\u{F8}', '\u{2FF}'),
    ('\u{370}', '\u{37D}'), ('\u{37F}', '\u{1FFF}'), ('\u{200C}', '\u{200D}'), ('\u{2070}', '\u{218F}'),
    ('\u{2C00}', '\u{2FEF}'), ('\u{3001}', '\u{D7FF}'), ('\u{F900}', '\u{FDCF}'), ('\u{FDF0}', '\u{FFFD}'),
    ('\u{10000}', '\u{EFFFF}'),
];
const NAME_REST: &[(char, char)] =
    &[('-', '.'), ('0', '9'), ('\u{B7}', '\u{B7}'), ('\u{300}', '\u{36F}'), ('\u{203F}', '\u{2040}')];

#[derive(Clone, Debug)]
pub struct Class {
    /// Bit `n` is set if the character with code `n` is a member.
    pub ascii: u128,
    beyond_ascii: Formula,
}

/// Which characters beyond ASCII are members. What it says about ASCII is ignored.
#[derive(Clone, Debug, PartialEq)]
enum Formula {
    Nothing,
    Ranges(ClassUnicode),
    Category(Category),
    Not(Box<Formula>),
    /// No part is there twice, and at most one is `Ranges`, so the list stays short however long the class is.
    Union(Vec<Formula>),
}

impl Class {
    pub const EMPTY: Class = Class::of_ascii(0);

    pub const fn of_ascii(ascii: u128) -> Class {
        Class { ascii, beyond_ascii: Formula::Nothing }
    }

    pub fn of_ranges(ranges: &[(char, char)]) -> Class {
        let with_ascii = ranges.iter().filter(|(first, _)| first.is_ascii());
        let ascii = with_ascii.fold(0, |all, &(first, last)| all | ascii_range(first as u8, last.min('\x7F') as u8));
        if ranges.iter().all(|(_, last)| last.is_ascii()) {
            return Class::of_ascii(ascii);
        }
        Class { ascii, beyond_ascii: Formula::Ranges(from_ranges(ranges.iter().copied())) }
    }

    fn of_category(category: Category) -> Class {
        Class { ascii: category.ascii_members(), beyond_ascii: Formula::Category(category) }
    }

    /// The class of `\s`, `\W` and the like.
    pub fn of_escape(letter: char) -> Option<Class> {
        let class = match letter.to_ascii_lowercase() {
            's' => Class::of_ascii(const { ascii_set(b"\t\n\r ") }),
            'i' => Class::of_ranges(NAME_START),
            'c' => Class::of_ranges(&[NAME_START, NAME_REST].concat()),
            'd' => Class::of_category(Category::named("Nd")?),
            'w' => Class::of_category(Category::WORD),
            _ => return None,
        };
        Some(if letter.is_ascii_uppercase() { class.negated() } else { class })
    }

    /// The class of `\p{name}`.
    pub fn of_property(name: &str) -> Option<Class> {
        match name.strip_prefix("Is") {
            Some(name) => Some(Class::of_ranges(&unicode::block(name)?)),
            None => Category::named(name).map(Class::of_category),
        }
    }

    /// A range of characters under the `i` flag.
    pub fn with_case_variants(first: char, last: char) -> Class {
        if !last.is_ascii() {
            let class = unicode::with_case_variants(first, last);
            return Class::of_ranges(&class.iter().map(|range| (range.start(), range.end())).collect::<Vec<_>>());
        }
        let given = ascii_range(first as u8, last as u8);
        let ascii = given | (given & ascii_range(b'A', b'Z')) << 32 | (given & ascii_range(b'a', b'z')) >> 32;
        let variants = unicode::VARIANTS_OF_ASCII.iter().filter(|(letter, _)| ascii >> letter & 1 == 1);
        variants.fold(Class::of_ascii(ascii), |class, &(_, c)| class.union(Class::of_ranges(&[(c, c)])))
    }

    pub fn negated(self) -> Class {
        let beyond_ascii = match self.beyond_ascii {
            Formula::Not(formula) => *formula,
            formula => Formula::Not(Box::new(formula)),
        };
        Class { ascii: !self.ascii, beyond_ascii }
    }

    pub fn union(self, other: Class) -> Class {
        Class { ascii: self.ascii | other.ascii, beyond_ascii: self.beyond_ascii.union(other.beyond_ascii) }
    }

    pub fn without(self, other: Class) -> Class {
        self.negated().union(other).negated()
    }

    /// Whether every member is certain to be ASCII.
    pub fn is_ascii(&self) -> bool {
        matches!(self.beyond_ascii, Formula::Nothing)
    }

    /// Whether the class refers to a Unicode category, whose many ranges make an automaton slow to build.
    pub fn has_category(&self) -> bool {
        self.beyond_ascii.has_category()
    }

    /// All the members as ranges, which is how the automaton needs them.
    pub fn to_ranges(&self) -> ClassUnicode {
        let mut class = self.beyond_ascii.to_ranges();
        class.intersect(&from_ranges([('\u{80}', char::MAX)]));
        class.union(&from_ranges(('\0'..='\x7F').filter(|&c| self.ascii >> c as u32 & 1 == 1).map(|c| (c, c))));
        class
    }
}

impl Formula {
    fn union(self, other: Formula) -> Formula {
        let mut parts = match (self, &other) {
            (Formula::Nothing, _) => return other,
            (formula, Formula::Nothing) => return formula,
            (Formula::Union(parts), _) => parts,
            (formula, _) => vec![formula],
        };
        let known_ranges = parts.iter_mut().find(|part| matches!(part, Formula::Ranges(_)));
        if let (Some(Formula::Ranges(ranges)), Formula::Ranges(more)) = (known_ranges, &other) {
            ranges.union(more);
        } else if !parts.contains(&other) {
            parts.push(other);
        }
        if parts.len() == 1 { parts.swap_remove(0) } else { Formula::Union(parts) }
    }

    fn contains(&self, c: char) -> bool {
        match self {
            Formula::Nothing => false,
            Formula::Ranges(ranges) => unicode::contains(ranges, c),
            Formula::Category(category) => category.contains(c),
            Formula::Not(formula) => !formula.contains(c),
            Formula::Union(parts) => parts.iter().any(|part| part.contains(c)),
        }
    }

    fn has_category(&self) -> bool {
        match self {
            Formula::Nothing | Formula::Ranges(_) => false,
            Formula::Category(_) => true,
            Formula::Not(formula) => formula.has_category(),
            Formula::Union(parts) => parts.iter().any(Formula::has_category),
        }
    }

    fn to_ranges(&self) -> ClassUnicode {
        match self {
            Formula::Nothing => ClassUnicode::empty(),
            Formula::Ranges(ranges) => ranges.clone(),
            Formula::Category(category) => category.members().clone(),
            Formula::Not(formula) => {
                // Unlike `negate`, subtracting copes with ranges that meet across the gap of the surrogates.
                let mut all = from_ranges([('\0', char::MAX)]);
                all.difference(&formula.to_ranges());
                all
            }
            Formula::Union(parts) => parts.iter().fold(ClassUnicode::empty(), |mut all, part| {
                all.union(&part.to_ranges());
                all
            }),
        }
    }
}

/// What a byte of UTF-8 says about the character that it starts.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Verdict {
    /// It is no member, or the byte is in the middle of a character.
    Out,
    In,
    /// It is beyond ASCII, so it has to be decoded and looked up.
    Decode,
}

/// A class prepared for scanning text.
#[derive(Debug)]
pub struct CharSet {
    by_first_byte: [Verdict; 256],
    beyond_ascii: Formula,
}

impl CharSet {
    pub fn new(class: &Class) -> Box<CharSet> {
        let mut set =
            Box::new(CharSet { by_first_byte: [Verdict::Out; 256], beyond_ascii: class.beyond_ascii.clone() });
        for_each_bit(class.ascii, |byte| set.by_first_byte[byte] = Verdict::In);
        if !class.is_ascii() {
            set.by_first_byte[0xC0..].fill(Verdict::Decode);
        }
        set
    }

    /// The position after the character at `at`, if there is one and it is in the set.
    #[inline(always)]
    pub fn step(&self, text: &str, at: usize) -> Option<usize> {
        match self.by_first_byte[usize::from(*text.as_bytes().get(at)?)] {
            Verdict::In => Some(at + 1),
            Verdict::Out => None,
            Verdict::Decode => self.step_beyond_ascii(text, at),
        }
    }

    #[inline(never)]
    fn step_beyond_ascii(&self, text: &str, at: usize) -> Option<usize> {
        let c = text.get(at..)?.chars().next()?;
        self.beyond_ascii.contains(c).then(|| at + c.len_utf8())
    }

    /// The first position from `at` on whose byte does not have this verdict, or the end of the text.
    #[inline(always)]
    fn pass(&self, verdict: Verdict, bytes: &[u8], mut at: usize) -> usize {
        while bytes.get(at).is_some_and(|&byte| self.by_first_byte[usize::from(byte)] == verdict) {
            at += 1;
        }
        at
    }

    /// The span of the first member at or after `from`.
    #[inline(always)]
    pub fn find(&self, text: &str, mut from: usize) -> Option<(usize, usize)> {
        while from < text.len() {
            from = self.pass(Verdict::Out, text.as_bytes(), from);
            if let Some(end) = self.step(text, from) {
                return Some((from, end));
            }
            from += 1;
        }
        None
    }

    /// The end of the run of members that starts at `at`.
    #[inline(always)]
    pub fn skip(&self, text: &str, mut at: usize) -> usize {
        loop {
            at = self.pass(Verdict::In, text.as_bytes(), at);
            match self.step(text, at) {
                Some(next) => at = next,
                None => return at,
            }
        }
    }
}

/// Calls `visit` with the index of each bit that is set.
fn for_each_bit(bits: u128, mut visit: impl FnMut(usize)) {
    for (offset, mut half) in [(0, bits as u64), (64, (bits >> 64) as u64)] {
        while half != 0 {
            visit(offset + half.trailing_zeros() as usize);
            half &= half - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_case_variants_of_ascii_agree_with_the_tables() {
        for (first, last) in ('\0'..='\x7F').map(|c| (c, c)).chain([('X', 'c'), ('\0', '\x7F')]) {
            assert_eq!(Class::with_case_variants(first, last).to_ranges(), unicode::with_case_variants(first, last));
        }
    }
}
