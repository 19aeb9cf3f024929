//! Digit families, and patterns such as `#,##0`.

use std::iter::repeat_n;

use unicode_general_category::{GeneralCategory, get_general_category};

/// The zero of the family that a decimal digit belongs to.
pub fn zero_of(digit: char) -> Option<char> {
    if digit.is_ascii() {
        return digit.is_ascii_digit().then_some('0');
    }
    // Some families adjoin, but each is ten digits in order.
    let run = ('\0'..=digit).rev().take_while(|&c| get_general_category(c) == GeneralCategory::DecimalNumber).count();
    char::from_u32(digit as u32 - run.checked_sub(1)? as u32 % 10)
}

/// Moves an ASCII digit to the family of `zero`. With the ASCII family, letters pass through.
#[inline]
pub fn in_family(digit: u8, zero: char) -> char {
    char::from_u32(zero as u32 + u32::from(digit - b'0')).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// Where separators go, counted in digits from the units.
#[derive(Clone, Debug, Default)]
pub struct Grouping {
    separators: Vec<(usize, char)>,
    repeats: bool,
}

impl Grouping {
    pub fn fixed(separators: Vec<(usize, char)>) -> Grouping {
        Grouping { separators, repeats: false }
    }

    /// Repeats the separators for ever if they are regular over `width` digits. They are in ascending order.
    pub fn extrapolated(separators: Vec<(usize, char)>, width: usize) -> Grouping {
        let repeats = separators.first().is_some_and(|&(size, mark)| {
            separators.iter().zip(1..).all(|(&separator, n)| separator == (n * size, mark))
                && (separators.len() + 1) * size >= width
        });
        Grouping { separators, repeats }
    }

    pub fn is_empty(&self) -> bool {
        self.separators.is_empty()
    }

    #[inline]
    pub fn at(&self, position: usize) -> Option<char> {
        match self.separators.first() {
            Some(&(size, mark)) if self.repeats => (position > 0 && position.is_multiple_of(size)).then_some(mark),
            _ => self.separators.binary_search_by_key(&position, |s| s.0).ok().map(|found| self.separators[found].1),
        }
    }
}

#[derive(Clone, Debug)]
pub struct DigitPattern {
    pub zero: char,
    pub mandatory: usize,
    /// The mandatory and optional digits together.
    pub width: usize,
    pub grouping: Grouping,
}

impl DigitPattern {
    pub const fn ascii(width: usize) -> DigitPattern {
        DigitPattern {
            zero: '0',
            mandatory: width,
            width,
            grouping: Grouping { separators: Vec::new(), repeats: false },
        }
    }

    /// The pattern `00:00`.
    pub fn hours_and_minutes() -> DigitPattern {
        DigitPattern { grouping: Grouping::fixed(vec![(2, ':')]), ..DigitPattern::ascii(4) }
    }

    /// Reads a pattern from its units outwards. `zero_of` recognises the mandatory digits.
    pub fn parse(
        from_units: impl Iterator<Item = char>,
        zero_of: impl Fn(char) -> Option<char>,
    ) -> Result<DigitPattern, &'static str> {
        const MISPLACED: &str = "a grouping separator must stand between two digits";
        let mut pattern = DigitPattern::ascii(0);
        let mut separators = Vec::new();
        let mut needs_digit = true;
        for c in from_units {
            if let Some(zero) = zero_of(c) {
                if pattern.mandatory < pattern.width {
                    return Err("optional digits must stand outside the mandatory ones");
                } else if pattern.mandatory > 0 && zero != pattern.zero {
                    return Err("the digits must be of one family");
                }
                pattern.zero = zero;
                pattern.mandatory += 1;
            } else if get_general_category(c).abbreviation().starts_with(['L', 'N']) {
                return Err("a letter or number cannot be a grouping separator");
            } else if c != '#' {
                if std::mem::replace(&mut needs_digit, true) {
                    return Err(MISPLACED);
                }
                separators.push((pattern.width, c));
                continue;
            }
            pattern.width += 1;
            needs_digit = false;
        }
        if needs_digit {
            return Err(MISPLACED);
        }
        pattern.grouping = Grouping::extrapolated(separators, pattern.width);
        Ok(pattern)
    }

    pub fn write(&self, digits: &str, out: &mut String) {
        let length = digits.len().max(self.mandatory);
        let padded = repeat_n(b'0', length - digits.len()).chain(digits.bytes());
        for (digit, position) in padded.zip((0..length).rev()) {
            out.push(in_family(digit, self.zero));
            out.extend(self.grouping.at(position));
        }
    }

    pub fn write_number(&self, number: u64, out: &mut String) {
        self.write(itoa::Buffer::new().format(number), out);
    }

    /// Writes the digits after a decimal point, cut to the width.
    pub fn write_fraction(&self, digits: &[u8], out: &mut String) {
        let digits = &digits[..digits.len().min(self.width)];
        let significant = digits.iter().rposition(|&digit| digit != b'0').map_or(0, |last| last + 1);
        for position in 0..significant.max(self.mandatory) {
            out.extend(self.grouping.at(position));
            out.push(in_family(digits.get(position).copied().unwrap_or(b'0'), self.zero));
        }
    }
}
