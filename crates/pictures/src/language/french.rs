use super::{Names, followed_by, split_thousands};

#[rustfmt::skip]
pub static NAMES: Names = Names {
    months: [
        "janvier", "février", "mars", "avril", "mai", "juin", "juillet", "août", "septembre", "octobre", "novembre",
        "décembre",
    ],
    days: ["lundi", "mardi", "mercredi", "jeudi", "vendredi", "samedi", "dimanche"],
};

#[rustfmt::skip]
const SMALL: [&str; 20] = [
    "zéro", "un", "deux", "trois", "quatre", "cinq", "six", "sept", "huit", "neuf", "dix", "onze", "douze", "treize",
    "quatorze", "quinze", "seize", "dix-sept", "dix-huit", "dix-neuf",
];
const TENS: [&str; 5] = ["vingt", "trente", "quarante", "cinquante", "soixante"];
const SCALES: [&str; 5] = ["million", "milliard", "billion", "billiard", "trillion"];

pub fn cardinal(number: u64) -> String {
    match number {
        0..20 => SMALL[number as usize].into(),
        20..80 => {
            let tens = (number / 10).min(6);
            let joint = if number % 10 == 1 { " et " } else { "-" };
            followed_by(TENS[tens as usize - 2].into(), joint, number - tens * 10, cardinal)
        }
        80 => "quatre-vingts".into(),
        81..100 => followed_by("quatre-vingt".into(), "-", number - 80, cardinal),
        100..200 => followed_by("cent".into(), " ", number - 100, cardinal),
        200..1000 if number.is_multiple_of(100) => cardinal(number / 100) + " cents",
        200..1000 => followed_by(cardinal(number / 100) + " cent", " ", number % 100, cardinal),
        _ => {
            let (count, exponent, rest) = split_thousands(number);
            let words = match (count, exponent) {
                (1, 1) => "mille".into(),
                (_, 1) => singular(count) + " mille",
                _ => cardinal(count) + " " + SCALES[exponent - 2] + if count > 1 { "s" } else { "" },
            };
            followed_by(words, " ", rest, cardinal)
        }
    }
}

/// The cardinal without the plural that it may end in.
fn singular(number: u64) -> String {
    let words = cardinal(number);
    if number.is_multiple_of(10) { words.trim_end_matches('s').into() } else { words }
}

pub fn ordinal(number: u64, is_feminine: bool) -> String {
    if number == 1 {
        return if is_feminine { "première" } else { "premier" }.into();
    }
    let mut stem = singular(number);
    match stem.pop() {
        Some('q') => stem.push_str("qu"),
        Some('f') => stem.push('v'),
        last => stem.extend(last.filter(|&c| c != 'e')),
    }
    stem + "ième"
}
