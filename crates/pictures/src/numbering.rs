//! The numbering sequences that a format token selects.

use crate::Language;
use crate::digits::{DigitPattern, zero_of};
use crate::language::Case;

const ALPHABETS: [&str; 6] = [
    "abcdefghijklmnopqrstuvwxyz",
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ",
    "αβγδεζηθικλμνξοπρστυφχψω",
    "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ",
    "абвгдежзиклмнопрстуфхцчшщэюя",
    "АБВГДЕЖЗИКЛМНОПРСТУФХЦЧШЩЭЮЯ",
];

#[rustfmt::skip]
const ROMAN: [(u64, &str); 13] = [
    (1000, "m"), (900, "cm"), (500, "d"), (400, "cd"), (100, "c"), (90, "xc"), (50, "l"), (40, "xl"), (10, "x"),
    (9, "ix"), (5, "v"), (4, "iv"), (1, "i"),
];

#[derive(Clone, Debug)]
pub enum Numbering {
    Digits(DigitPattern),
    Letters(&'static str),
    Roman(Case),
    Words(Case),
    Kanji,
    /// A character for each of 1 to 20, starting with this one.
    Enclosed(char),
}

/// The format modifier.
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub is_ordinal: bool,
    /// The text in parentheses: an ending such as `-er`, or the name of a CLDR rule set.
    pub variant: String,
}

impl Numbering {
    /// `None` for a token that is valid but unknown.
    pub fn parse(token: &str) -> Result<Option<Numbering>, &'static str> {
        if token.chars().any(|c| zero_of(c).is_some()) {
            return Ok(Some(Numbering::Digits(DigitPattern::parse(token.chars().rev(), zero_of)?)));
        }
        Ok(match token {
            "i" => Some(Numbering::Roman(Case::Lower)),
            "I" => Some(Numbering::Roman(Case::Upper)),
            "w" => Some(Numbering::Words(Case::Lower)),
            "W" => Some(Numbering::Words(Case::Upper)),
            "Ww" => Some(Numbering::Words(Case::Title)),
            "一" => Some(Numbering::Kanji),
            "①" | "⑴" | "⒈" => token.chars().next().map(Numbering::Enclosed),
            _ => (token.parse::<char>().ok())
                .and_then(|first| ALPHABETS.into_iter().find(|alphabet| alphabet.starts_with(first)))
                .map(Numbering::Letters),
        })
    }

    /// A number that the sequence lacks is written in digits.
    pub fn write(&self, number: u64, form: &Form, language: Language, out: &mut String) {
        match (self, number) {
            (Numbering::Letters(alphabet), 1..) => write_letters(number, alphabet, out),
            (Numbering::Roman(case), 1..5000) => write_roman(number, *case, out),
            (Numbering::Words(case), _) => case.write(&language.words(number, form), out),
            (Numbering::Kanji, _) => write_kanji(number, out),
            (Numbering::Enclosed('①'), 0) => out.push('⓪'),
            (Numbering::Enclosed('①'), 21..=35) => out.extend(('㉑'..).nth(number as usize - 21)),
            (Numbering::Enclosed('①'), 36..=50) => out.extend(('㊱'..).nth(number as usize - 36)),
            (Numbering::Enclosed('⒈'), 0) => out.push('🄀'),
            (Numbering::Enclosed(one), 1..=20) => out.extend((*one..).nth(number as usize - 1)),
            _ => {
                self.digits().write_number(number, out);
                out.push_str(language.suffix(number, form));
            }
        }
    }

    /// The pattern for writing in digits.
    pub fn digits(&self) -> &DigitPattern {
        static PLAIN: DigitPattern = DigitPattern::ascii(1);
        if let Numbering::Digits(pattern) = self { pattern } else { &PLAIN }
    }
}

fn write_letters(mut number: u64, alphabet: &str, out: &mut String) {
    let (start, size) = (out.len(), alphabet.chars().count() as u64);
    while number > 0 {
        out.insert(start, alphabet.chars().nth(((number - 1) % size) as usize).unwrap_or_default());
        number = (number - 1) / size;
    }
}

fn write_roman(mut number: u64, case: Case, out: &mut String) {
    for (value, letters) in ROMAN {
        while number >= value {
            case.write(letters, out);
            number -= value;
        }
    }
}

fn write_kanji(mut number: u64, out: &mut String) {
    const DIGITS: [char; 10] = ['〇', '一', '二', '三', '四', '五', '六', '七', '八', '九'];
    if number < 10 {
        return out.push(DIGITS[number as usize]);
    }
    for (power, name) in [(16, '京'), (12, '兆'), (8, '億'), (4, '万'), (3, '千'), (2, '百'), (1, '十')] {
        let unit = 10u64.pow(power);
        if number >= unit {
            if number / unit > 1 || power >= 4 {
                write_kanji(number / unit, out);
            }
            out.push(name);
            number %= unit;
        }
    }
    if number > 0 {
        out.push(DIGITS[number as usize]);
    }
}
